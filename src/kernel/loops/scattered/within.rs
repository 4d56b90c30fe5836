//! Setting only those scattered bits that fall in a region of the filter.

use core::mem::MaybeUninit;

use super::Positions;
use crate::kernel::isa::prefetch::prefetch_bits;
use crate::kernel::isa::simd::{BATCH, Simd};
use crate::kernel::parts::batches::Batches;
use crate::kernel::parts::pipeline::Pipeline;
use crate::value::threshold;

/// Positions that wait for their lines.
const AHEAD: usize = threshold(128, 8);

/// Positions that are gathered between two rounds of setting.
const ROUND: usize = threshold(64, 8);

/// `bits` are `start` bytes into the filter. Vectors drop the positions of other regions, so that
/// each thread makes only its share of the accesses.
pub(in crate::kernel) fn set_within<S: Simd, P: Positions>(
    simd: S,
    positions: P,
    batches: Batches<'_>,
    (start, bits): (usize, &mut [u8]),
) {
    let Some(last) = bits.len().checked_sub(1) else { return };
    simd.enter(
        #[inline(always)]
        move || {
            let (positions, batches) = (positions, batches);
            let mut queue = [MaybeUninit::new(0); AHEAD + ROUND + BATCH];
            let mut len = 0;
            Pipeline::new(batches.len(), positions.rows(), false)
                .start(
                    #[inline(always)]
                    |batch| positions.start(simd, batches.get(batch, P::INPUT)),
                )
                .warm(
                    #[inline(always)]
                    |state| positions.warm(simd, state),
                )
                .mark(
                    #[inline(always)]
                    |state, row| positions.position(simd, state, row),
                )
                .finish(|_, _| {})
                .prefetch(|_, _| {})
                .apply(
                    #[inline(always)]
                    |&row, _| {
                        let offsets = simd.sub(simd.shr(row, 3), simd.splat(start as u32));
                        let capped = simd.min(offsets, simd.splat(last as u32));
                        let own = !simd.nonzero(simd.xor(offsets, capped));
                        simd.compress(row, own, &mut queue[len..][..BATCH]);
                        len += own.count_ones() as usize;
                        if len >= AHEAD + ROUND {
                            // SAFETY: the queue began as zeros, and has only been given lanes.
                            len = set_all_but(
                                AHEAD,
                                unsafe { written(&mut queue[..len]) },
                                start,
                                bits,
                            );
                        }
                    },
                );
            // SAFETY: as above.
            set_all_but(0, unsafe { written(&mut queue[..len]) }, start, bits);
        },
    );
}

/// Sets all but the last `kept` positions. Those it prefetches, and moves to the front.
#[inline(never)]
fn set_all_but(kept: usize, queue: &mut [u32], start: usize, bits: &mut [u8]) -> usize {
    let offset = |position: u32| position as usize / 8 - start;
    for (&position, &later) in queue.iter().zip(&queue[kept..]) {
        prefetch_bits(bits.as_ptr().wrapping_add(offset(later)));
        bits[offset(position)] |= 1 << (position % 8);
    }
    queue.copy_within(queue.len() - kept.., 0);
    kept
}

/// # Safety
///
/// Every slot must be initialised.
#[inline(always)]
unsafe fn written(slots: &mut [MaybeUninit<u32>]) -> &mut [u32] {
    // SAFETY: the caller vouches for the slots, and the types have one layout.
    unsafe { core::slice::from_raw_parts_mut(slots.as_mut_ptr().cast(), slots.len()) }
}
