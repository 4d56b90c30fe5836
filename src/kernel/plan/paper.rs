//! The positions of `Paper`: an exact modulo, without a division for each probe.

use super::huge::HugePositions;
use super::scattered::Positions;
use super::source::Leading;
use crate::kernel::draws::{Halves, mul_high_64};
use crate::kernel::simd::Simd;

/// Each lane's value for one probe.
#[inline(always)]
fn xor_hash<S: Simd>(simd: S, [low, high]: Halves<S>, hash: [u32; 2]) -> Halves<S> {
    [simd.xor(low, simd.splat(hash[0])), simd.xor(high, simd.splat(hash[1]))]
}

/// Reduces 64-bit values in 32-bit lanes.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Paper<'a> {
    hashes: &'a [[u32; 2]],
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
    pub(in crate::kernel) fn new(hashes: &'a [[u32; 2]], bits: u64) -> Self {
        assert!(bits <= Self::MAX_BITS);
        let high_weight = (1 << 32) % bits;
        let fractions = [1, high_weight].map(|weight| ((weight << 32) / bits) as u32);
        Self { hashes, modulus: bits as u32, high_weight: high_weight as u32, fractions }
    }
}

// SAFETY: a position is a remainder of the modulus, which `new` keeps small enough to be exact.
unsafe impl Positions for Paper<'_> {
    type Source = Leading;

    #[inline(always)]
    fn bits(&self) -> u32 {
        self.modulus
    }

    #[inline(always)]
    fn source(&self) -> Leading {
        Leading
    }

    #[inline(always)]
    fn position<S: Simd>(&self, simd: S, leading: &mut Halves<S>, probe: usize) -> S::Vector {
        let [low, high] = xor_hash(simd, *leading, self.hashes[probe]);
        if self.modulus.is_power_of_two() {
            return simd.and(low, simd.splat(self.modulus - 1));
        }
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

/// Reduces by Barrett's method, which is also the faster way for scalar code at any size.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct HugePaper<'a> {
    hashes: &'a [[u32; 2]],
    modulus: u64,
    reciprocal: u64,
}

impl<'a> HugePaper<'a> {
    #[inline]
    pub(in crate::kernel) fn new(hashes: &'a [[u32; 2]], bits: u64) -> Self {
        Self { hashes, modulus: bits, reciprocal: u64::MAX / bits }
    }
}

impl HugePositions for HugePaper<'_> {
    type Source = Leading;

    #[inline(always)]
    fn source(&self) -> Leading {
        Leading
    }

    #[inline(always)]
    fn value<S: Simd>(&self, simd: S, leading: &mut Halves<S>, probe: usize) -> Halves<S> {
        xor_hash(simd, *leading, self.hashes[probe])
    }

    #[inline(always)]
    fn reduce(&self, value: u64) -> u64 {
        if self.modulus.is_power_of_two() {
            return value & (self.modulus - 1);
        }
        // The quotient is at most one too small.
        let rest = value - mul_high_64(value, self.reciprocal) * self.modulus;
        rest.min(rest.wrapping_sub(self.modulus))
    }
}
