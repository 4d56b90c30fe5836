//! The positions of `Paper`: an exact 64-bit modulo in 32-bit lanes, without a division.
//! A power of two takes only a mask.

use super::Positions;
use crate::kernel::isa::simd::{Batch, Simd};
use crate::kernel::parts::draws::Halves;
use crate::mapping::Mapping;
use crate::value::params::Params;

/// Before its corrections a remainder is below four times the modulus, and must fit a lane.
pub(in crate::kernel) const MAX_BITS: u64 = 1 << 30;

/// Values for `MASKED`.
pub(in crate::kernel) const POWER_OF_TWO: bool = true;
pub(in crate::kernel) const ANY_SIZE: bool = false;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Paper<'a, const MASKED: bool> {
    hashes: &'a [[u8; 8]],
    modulus: u32,
    /// 2^32 modulo the modulus, which is what the high half counts for.
    high_weight: u32,
    /// The weights of the low and high halves, as 32-bit fractions of the modulus.
    fractions: [u32; 2],
}

impl<'a, const MASKED: bool> Paper<'a, MASKED> {
    #[inline]
    pub(in crate::kernel) fn new(mapping: Mapping<'a>) -> Self {
        let bits = mapping.params.bits();
        assert!(bits <= MAX_BITS && (bits.is_power_of_two() || !MASKED));
        let high_weight = (1 << 32) % bits;
        // Only a modulus of 1 has a fraction that does not fit.
        let fraction = |weight: u64| u32::try_from((weight << 32) / bits).unwrap_or(u32::MAX);
        Self {
            hashes: mapping.paper_hashes(),
            modulus: bits as u32,
            high_weight: high_weight as u32,
            fractions: [fraction(1), fraction(high_weight)],
        }
    }
}

// SAFETY: a position is a remainder of the modulus, which `new` keeps small enough to be exact.
unsafe impl<const MASKED: bool> Positions for Paper<'_, MASKED> {
    const MAX_ROWS: usize = Params::MAX_PROBES as usize;

    #[inline(always)]
    fn rows(&self) -> usize {
        self.hashes.len()
    }

    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, digests: &Batch) -> Halves<S> {
        simd.leading(digests)
    }

    #[inline(always)]
    fn warm<S: Simd>(&self, _: S, _: &mut Halves<S>) {}

    #[cfg_attr(optimised, inline(always))]
    fn position<S: Simd>(&self, simd: S, leading: &mut Halves<S>, row: usize) -> S::Vector {
        let hash = u64::from_be_bytes(self.hashes[row]);
        let low = simd.xor(leading[0], simd.splat(hash as u32));
        if MASKED {
            return simd.and(low, simd.splat(self.modulus - 1));
        }
        let high = simd.xor(leading[1], simd.splat((hash >> 32) as u32));
        // Each half's quotient is at most one too small, so the wrapped difference is exact.
        let quotient =
            simd.add(simd.mul_high(low, self.fractions[0]), simd.mul_high(high, self.fractions[1]));
        let value = simd.add(low, simd.mul_low(high, simd.splat(self.high_weight)));
        let rest = simd.sub(value, simd.mul_low(quotient, simd.splat(self.modulus)));
        // A subtraction that wraps around loses the `min`.
        let rest = simd.min(rest, simd.sub(rest, simd.splat(2 * self.modulus)));
        simd.min(rest, simd.sub(rest, simd.splat(self.modulus)))
    }
}
