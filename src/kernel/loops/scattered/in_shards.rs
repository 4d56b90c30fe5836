//! Testing each digest against its own shard, where the shards' bits lie side by side.

use super::Positions;
use crate::kernel::isa::prefetch::prefetch_row;
use crate::kernel::isa::simd::{Mask, Simd};
use crate::kernel::parts::batches::Batches;
use crate::kernel::parts::pipeline::Pipeline;
use crate::kernel::parts::target::is_far;

/// Sets a bit in `masks` for each digest that has a clear bit.
///
/// # Safety
///
/// The bits must be under 4 GB, in an equal part for each prefix of 1 to 31 bits, and each part
/// must hold every position.
pub(in crate::kernel) unsafe fn find_absent_in_shards<S: Simd, P: Positions>(
    simd: S,
    positions: P,
    batches: Batches<'_>,
    (prefix_bits, bits): (u32, &[u8]),
    masks: &mut [Mask],
) {
    simd.enter(
        #[inline(always)]
        move || {
            let (positions, batches) = (positions, batches);
            let (part_len, far, bits) =
                (bits.len() >> prefix_bits, is_far(bits.len()), bits.as_ptr());
            Pipeline::new(batches.len(), positions.rows(), far)
                .start(
                    #[inline(always)]
                    |batch| {
                        let digests = batches.get(batch, P::INPUT);
                        let prefixes = simd.shr(simd.leading(digests)[1], 32 - prefix_bits);
                        (
                            positions.start(simd, digests),
                            simd.mul_low(prefixes, simd.splat(part_len as u32)),
                        )
                    },
                )
                .warm(
                    #[inline(always)]
                    |(state, _)| positions.warm(simd, state),
                )
                .mark(
                    #[inline(always)]
                    |(state, parts), row| {
                        let positions = positions.position(simd, state, row);
                        (simd.add(*parts, simd.shr(positions, 3)), positions)
                    },
                )
                .finish(|_, _| {})
                .prefetch(
                    #[inline(always)]
                    |(offsets, _), _| prefetch_row(bits, offsets),
                )
                .apply(
                    #[inline(always)]
                    |(offsets, positions), batch| {
                        let mask = &mut masks[batch];
                        // SAFETY: each byte is within its digest's part.
                        *mask |= unsafe { simd.bits_lack(bits, offsets, *positions) };
                    },
                );
        },
    );
}
