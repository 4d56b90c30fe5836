//! The mixer of `Classic` and `Blocked`: a stream of random words from a folded digest.

use super::simd::Simd;
use crate::mapping::MULTIPLIER;

/// 64 bits in each lane, as the low halves and the high halves.
pub(super) type Halves<S> = [<S as Simd>::Vector; 2];

/// Steps each lane's stream, and returns the new word.
///
/// A step is a bijection of the state, so digests that fold differently never fall into step.
#[inline(always)]
pub(super) fn draw<S: Simd>(simd: S, state: &mut Halves<S>) -> S::Vector {
    let [previous, current] = *state;
    let next = simd.mul_low(simd.xor(simd.swap_halves(current), previous), simd.splat(MULTIPLIER));
    *state = [current, next];
    next
}

/// Scales draws to numbers below `bound`: fast-range, or the shift that equals it.
#[inline(always)]
pub(super) fn scale<S: Simd>(simd: S, draw: S::Vector, bound: u32) -> S::Vector {
    // Scalar code multiplies as fast as it tests. A bound of 1 would shift by 32.
    if S::VECTORISED && bound > 1 && bound.is_power_of_two() {
        simd.shr(draw, 32 - bound.trailing_zeros())
    } else {
        simd.mul_high(draw, bound)
    }
}

/// Fast-range for 64 bits.
#[inline(always)]
pub(super) fn mul_high_64(a: u64, b: u64) -> u64 {
    ((u128::from(a) * u128::from(b)) >> 64) as u64
}
