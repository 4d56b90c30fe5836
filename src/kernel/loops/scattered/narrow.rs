//! The positions of `Blocked` with one or two probes, whose blocks are too narrow for a vector.

use super::Positions;
use crate::kernel::isa::simd::{Batch, Simd};
use crate::kernel::parts::draws::{Halves, draw, warm_up};
use crate::mapping::Mapping;
use crate::mapping::keys::Key;
use crate::value::layout::LINE_BITS;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct NarrowBlocks {
    key: Key,
    lines: u32,
    probes: u32,
}

impl NarrowBlocks {
    /// A position must fit a lane.
    pub(in crate::kernel) const MAX_BITS: u64 = 1 << 32;

    #[inline]
    pub(in crate::kernel) fn new(mapping: Mapping<'_>) -> Self {
        let (bits, probes) = (mapping.params.bits(), mapping.params.probes());
        assert!(bits >= LINE_BITS && probes as usize <= Self::MAX_ROWS);
        Self { key: mapping.keys[0], lines: (bits / LINE_BITS) as u32, probes }
    }
}

// SAFETY: the line is below `lines`, and a block starts at a multiple of its own size within it.
unsafe impl Positions for NarrowBlocks {
    const MAX_ROWS: usize = 2;

    #[inline(always)]
    fn rows(&self) -> usize {
        self.probes as usize
    }

    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, digests: &Batch) -> Halves<S> {
        simd.fold(digests, &self.key)
    }

    /// Leaves the position of each block, and the draw whose bytes pick its bits.
    #[cfg_attr(optimised, inline(always))]
    fn warm<S: Simd>(&self, simd: S, state: &mut Halves<S>) {
        warm_up(simd, state);
        let (line, source) = (simd.mul_high(draw(simd, state), self.lines), draw(simd, state));
        let block = simd.and(simd.shr(source, 28 - 5), simd.splat((16 - self.probes) << 5));
        *state = [simd.or(simd.shl(line, 9), block), source];
    }

    #[cfg_attr(optimised, inline(always))]
    fn position<S: Simd>(&self, simd: S, state: &mut Halves<S>, _: usize) -> S::Vector {
        let [word, source] = *state;
        *state = [simd.add(word, simd.splat(32)), simd.shr(source, 8)];
        simd.or(word, simd.and(source, simd.splat(31)))
    }
}
