//! Gathers digests from an iterator into the contiguous runs that the kernels take.

use core::borrow::Borrow;

use crate::kernel::Backend;
use crate::value::digest::Digest;

/// Long enough to spread the cost of entering a kernel, short enough to stay in the first cache.
pub(crate) const RUN: usize = 256;

/// Aligned, so that no load or store crosses a cache line.
#[repr(align(64))]
pub(crate) struct Run(pub(crate) [Digest; RUN]);

impl Run {
    pub(crate) const EMPTY: Self = Self([[0; _]; _]);
}

#[inline]
pub(crate) fn for_each_run(
    backend: Backend,
    digests: impl IntoIterator<Item: Borrow<Digest>>,
    mut consume: impl FnMut(&[Digest]),
) {
    let (mut left, mut run) = (Some(digests.into_iter()), Run::EMPTY);
    while let Some(digests) = left {
        let len;
        let slots = &mut run.0;
        (len, left) = fill(backend, digests, move |place, digest| {
            slots[place] = *digest.borrow();
            true
        });
        consume(&run.0[..len]);
    }
}

/// Offers items to `put`, with their places, until it has taken [`RUN`] of them. Returns their
/// number, and the iterator unless it has ended.
///
/// It runs on the backend so that a digest moves in one instruction, and takes the iterator by
/// value so that it stays in registers.
#[inline]
pub(crate) fn fill<I: Iterator>(
    backend: Backend,
    items: I,
    put: impl FnMut(usize, I::Item) -> bool,
) -> (usize, Option<I>) {
    backend.enter(
        #[inline(always)]
        move || {
            let (mut items, mut put, mut len) = (items, put, 0);
            while len < RUN {
                let Some(item) = items.next() else { return (len, None) };
                len += usize::from(put(len, item));
            }
            (len, Some(items))
        },
    )
}
