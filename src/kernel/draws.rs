//! The mixer of `Classic` and `Blocked`: a stream of random words from a digest and a key.

use super::simd::Simd;
use crate::digest::Digest;
use crate::mapping::{Key, MULTIPLIER, WARM_UP_STEPS};

/// One stream in each lane. A step is a bijection of the 64-bit state, so digests that fold
/// differently never fall into step.
pub(super) struct Draws<S: Simd> {
    simd: S,
    previous: S::Vector,
    current: S::Vector,
}

impl<S: Simd> Draws<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, digests: &[Digest], key: &Key) -> Self {
        let [previous, current] = simd.fold(digests, key);
        let mut draws = Self { simd, previous, current };
        for _ in 0..WARM_UP_STEPS {
            draws.draw();
        }
        draws
    }

    #[inline(always)]
    pub(super) fn draw(&mut self) -> S::Vector {
        let simd = self.simd;
        let mixed = simd.xor(simd.swap_halves(self.current), self.previous);
        self.previous = self.current;
        self.current = simd.mul_low(mixed, simd.splat(MULTIPLIER));
        self.current
    }
}

/// Scales draws to numbers below a bound: fast-range, or the shift that equals it.
#[derive(Clone, Copy)]
pub(super) enum Range {
    Multiply(u32),
    Shift(u32),
}

impl Range {
    #[inline]
    pub(super) fn below(bound: u32) -> Self {
        // A bound of 1 would shift by 32, which instruction sets disagree on.
        if bound > 1 && bound.is_power_of_two() {
            Self::Shift(32 - bound.ilog2())
        } else {
            Self::Multiply(bound)
        }
    }

    #[inline(always)]
    pub(super) fn scale<S: Simd>(self, simd: S, draw: S::Vector) -> S::Vector {
        match self {
            Self::Multiply(bound) => simd.mul_high(draw, bound),
            Self::Shift(count) => simd.shr(draw, count),
        }
    }
}

/// Fast-range for 64 bits, as the two draws of a large `Classic` filter need.
#[inline(always)]
pub(super) fn mul_high_64(a: u64, b: u64) -> u64 {
    ((u128::from(a) * u128::from(b)) >> 64) as u64
}
