//! Gathers digests from wherever they live into the contiguous runs that the loops take.

use core::borrow::Borrow;
use core::mem::{MaybeUninit, transmute};
use core::slice;

use crate::kernel::isa::simd::Quad;
use crate::value::digest::Digest;

/// Long enough to spread the cost of entering a loop, short enough to stay in the first cache.
pub(crate) const RUN: usize = 256;

/// Room for a run. It starts uninitialised, since clearing it would cost as much as a small
/// build, and aligned, so that no load or store crosses a cache line.
#[repr(align(64))]
pub(crate) struct Run([MaybeUninit<[Quad; 2]>; RUN]);

impl Run {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self([const { MaybeUninit::uninit() }; _])
    }

    /// Takes the digests that `next` gives, for places 0, 1, 2 and so on. The run is shorter than
    /// [`RUN`] only if it gave `None`.
    #[inline(always)]
    #[allow(unnecessary_transmutes, reason = "only where a quad is a plain number")]
    pub(crate) fn fill<D: Borrow<Digest>>(
        &mut self,
        mut next: impl FnMut(usize) -> Option<D>,
    ) -> &[Digest] {
        let mut len = 0;
        'run: for four in 0..RUN / 4 {
            // This is unrolled.
            for place in 4 * four..4 * four + 4 {
                let Some(digest) = next(place) else { break 'run };
                // As vectors, a digest that was just put together stays in registers. As bytes it
                // would be stored in pieces and loaded whole, which stalls.
                // SAFETY: a digest is two halves, and any bytes are a vector. The safe casts
                // would cost ten calls in a caller's debug build, which compiles this loop.
                self.0[place].write(unsafe {
                    let [low, high] = transmute::<&Digest, &[[u8; 16]; 2]>(digest.borrow());
                    [transmute::<[u8; 16], Quad>(*low), transmute::<[u8; 16], Quad>(*high)]
                });
                len = place + 1;
            }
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
        let run = room.fill(|_| digests.next());
        consume(run);
        if run.len() < RUN {
            return;
        }
    }
}
