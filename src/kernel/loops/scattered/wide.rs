//! The positions of a `Classic` so large that each takes two draws.

use super::Positions;
use crate::kernel::isa::simd::{Batch, Simd};
use crate::kernel::parts::draws::{Halves, draw, warm_up};
use crate::mapping::WIDE_PROBES_PER_KEY;
use crate::mapping::keys::Key;

/// The probes that one key serves.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct WideClassic {
    key: Key,
    bits: u32,
    probes: usize,
}

impl WideClassic {
    /// The size must fit a lane.
    pub(in crate::kernel) const MAX_BITS: u64 = u32::MAX as u64;

    #[inline]
    pub(in crate::kernel) fn new(key: &Key, bits: u64, probes: usize) -> Self {
        Self { key: *key, bits: bits as u32, probes }
    }
}

// SAFETY: 64 bits scaled to `bits` are below it, or zero.
unsafe impl Positions for WideClassic {
    const MAX_ROWS: usize = WIDE_PROBES_PER_KEY;
    const MAY_BE_SMALL: bool = false;
    const IS_COMMON: bool = true;

    #[inline(always)]
    fn rows(&self) -> usize {
        self.probes
    }

    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, digests: &Batch) -> Halves<S> {
        simd.fold(digests, &self.key)
    }

    #[inline(always)]
    fn warm<S: Simd>(&self, simd: S, stream: &mut Halves<S>) {
        warm_up(simd, stream);
    }

    /// The low draw can only carry into the high one's position. The carry of a sum is the top bit
    /// of the mean, which does not overflow.
    #[cfg_attr(optimised, inline(always))]
    fn position<S: Simd>(&self, simd: S, stream: &mut Halves<S>, _: usize) -> S::Vector {
        let (high, low) = (draw(simd, stream), draw(simd, stream));
        let (a, b) = (simd.mul_low(high, simd.splat(self.bits)), simd.mul_high(low, self.bits));
        let mean = simd.add(simd.and(a, b), simd.shr(simd.xor(a, b), 1));
        simd.add(simd.mul_high(high, self.bits), simd.shr(mean, 31))
    }
}
