//! Gathers digests from wherever they live into the contiguous runs that the loops take.

use core::borrow::Borrow;
use core::mem::MaybeUninit;
use core::slice;

use crate::value::digest::Digest;

/// Long enough to spread the cost of entering a loop, short enough to stay in the first cache.
pub(crate) const RUN: usize = 256;

/// Room for a run. It starts uninitialised, since clearing it would cost as much as a small
/// build, and aligned, so that no load or store crosses a cache line.
#[repr(align(64))]
pub(crate) struct Run([MaybeUninit<Digest>; RUN]);

impl Run {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; _])
    }

    /// Takes the digests that `next` gives, for places 0, 1, 2 and so on. The run is shorter than
    /// [`RUN`] only if it gave `None`.
    #[inline(always)]
    pub(crate) fn fill(&mut self, mut next: impl FnMut(usize) -> Option<Digest>) -> &[Digest] {
        let mut len = 0;
        while len < RUN
            && let Some(digest) = next(len)
        {
            self.0[len].write(digest);
            len += 1;
        }
        // SAFETY: that many digests were just written.
        unsafe { slice::from_raw_parts(self.0.as_ptr().cast(), len) }
    }
}

/// Takes the digests of an iterator a run at a time.
#[inline]
pub(crate) fn for_each_run(
    mut digests: impl Iterator<Item: Borrow<Digest>>,
    mut consume: impl FnMut(&[Digest]),
) {
    let mut room = Run::new();
    loop {
        let run = room.fill(|_| digests.next().map(|digest| *digest.borrow()));
        consume(run);
        if run.len() < RUN {
            return;
        }
    }
}
