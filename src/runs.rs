//! Gathers digests from an iterator into the contiguous runs that the kernels take.

use core::borrow::Borrow;

use crate::digest::Digest;
use crate::kernel::Backend;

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
    let (mut digests, mut run) = (digests.into_iter(), Run::EMPTY);
    loop {
        let len = fill(backend, &mut digests, |place, digest| run.0[place] = *digest.borrow());
        consume(&run.0[..len]);
        if len < RUN {
            return;
        }
    }
}

/// Hands up to [`RUN`] items to `put`, with their places, and returns their number.
///
/// It runs on the backend so that a digest moves in one instruction.
#[inline]
pub(crate) fn fill<I: Iterator>(
    backend: Backend,
    items: &mut I,
    put: impl FnMut(usize, I::Item),
) -> usize {
    backend.enter(
        #[inline(always)]
        move || fill_with(items, put),
    )
}

/// A function of its own, which tells the compiler that nothing else points to `items`.
#[inline(always)]
fn fill_with<I: Iterator>(items: &mut I, mut put: impl FnMut(usize, I::Item)) -> usize {
    for place in 0..RUN {
        let Some(item) = items.next() else { return place };
        put(place, item);
    }
    RUN
}
