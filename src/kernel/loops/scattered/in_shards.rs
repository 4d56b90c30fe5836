//! Testing each digest against its own shard, where the shards' bits lie side by side.

use super::Positions;
use crate::kernel::isa::prefetch::{Cache, prefetch_row};
use crate::kernel::isa::schedule::Input;
use crate::kernel::isa::simd::{Mask, Simd};
use crate::kernel::parts::batches::Batches;
use crate::kernel::parts::draws::Halves;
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
            let part_len = (bits.len() >> prefix_bits) as u32;
            let (schedule, far) = (batches.schedule, is_far(bits.len()));
            let input = schedule.input_beside(P::MAX_ROWS, far);
            let testing =
                Testing { simd, positions, batches, input, prefix_bits, part_len, bits, masks };
            testing.run(batches.len(), positions.rows(), schedule, far);
        },
    );
}

/// Made only by [`find_absent_in_shards`], so each part of the bits holds every position.
struct Testing<'a, S, P> {
    simd: S,
    positions: P,
    batches: Batches<'a>,
    input: Input,
    prefix_bits: u32,
    part_len: u32,
    bits: &'a [u8],
    masks: &'a mut [Mask],
}

impl<S: Simd, P: Positions> Pipeline for Testing<'_, S, P> {
    /// With the offset of each digest's part.
    type State = (Halves<S>, S::Vector);
    /// The offsets of bytes, and positions.
    type Marks = [S::Vector; 2];

    #[inline(always)]
    fn start(&self, batch: usize) -> Self::State {
        let (simd, digests) = (self.simd, self.batches.get(batch, self.input));
        let prefixes = simd.shr(simd.leading(digests)[1], 32 - self.prefix_bits);
        (self.positions.start(simd, digests), simd.mul_low(prefixes, simd.splat(self.part_len)))
    }

    #[inline(always)]
    fn warm(&self, (state, _): &mut Self::State) {
        self.positions.warm(self.simd, state);
    }

    #[inline(always)]
    fn mark(&self, (state, parts): &mut Self::State, row: usize) -> Self::Marks {
        let positions = self.positions.position(self.simd, state, row);
        [self.simd.add(*parts, self.simd.shr(positions, 3)), positions]
    }

    #[inline(always)]
    fn prefetch(&self, [offsets, _]: &Self::Marks, _: usize, cache: Cache) {
        prefetch_row(self.bits.as_ptr(), offsets, cache);
    }

    #[inline(always)]
    fn apply(&mut self, [offsets, positions]: &Self::Marks, batch: usize) {
        let mask = &mut self.masks[batch];
        // SAFETY: each byte is within its digest's part.
        *mask |= unsafe { self.simd.bits_lack(self.bits.as_ptr(), offsets, *positions) };
    }
}
