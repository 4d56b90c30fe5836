//! Gathers digests from an iterator into the contiguous runs that the kernels take.

use core::borrow::Borrow;

use arrayvec::ArrayVec;

use crate::digest::Digest;

/// Long enough to spread the cost of entering a kernel, short enough to stay in the first cache.
pub(crate) const RUN: usize = 256;

pub(crate) type Run = ArrayVec<Digest, RUN>;

#[inline]
pub(crate) fn for_each_run(
    digests: impl IntoIterator<Item: Borrow<Digest>>,
    mut consume: impl FnMut(&[Digest]),
) {
    let mut digests = digests.into_iter().map(|digest| *digest.borrow());
    let mut run = Run::new();
    loop {
        run.extend(digests.by_ref().take(RUN));
        consume(&run);
        if !run.is_full() {
            return;
        }
        run.clear();
    }
}
