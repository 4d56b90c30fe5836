//! The positions of `Paper`: an exact 64-bit modulo in 32-bit lanes, without a division.

use super::Positions;
use crate::kernel::isa::simd::{Batch, Simd};
use crate::kernel::parts::draws::Halves;
use crate::mapping::Mapping;
use crate::value::params::Params;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Paper<'a> {
    hashes: &'a [[u8; 8]],
    modulus: u32,
    /// 2^32 modulo the modulus, which is what the high half counts for.
    high_weight: u32,
    /// The weights of the low and high halves, as 32-bit fractions of the modulus.
    fractions: [u32; 2],
}

impl<'a> Paper<'a> {
    /// Before its corrections a remainder is below four times the modulus, and must fit a lane.
    pub(in crate::kernel) const MAX_BITS: u64 = 1 << 30;

    #[inline]
    pub(in crate::kernel) fn new(mapping: Mapping<'a>) -> Self {
        let bits = mapping.params.bits();
        assert!(bits <= Self::MAX_BITS);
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
unsafe impl Positions for Paper<'_> {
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn position<S: Simd>(&self, simd: S, leading: &mut Halves<S>, row: usize) -> S::Vector {
        let hash = u64::from_be_bytes(self.hashes[row]);
        let low = simd.xor(leading[0], simd.splat(hash as u32));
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
