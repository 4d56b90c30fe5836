//! The streams of [`Draws`](crate::mapping::draws::Draws), one in each lane.

use crate::kernel::isa::simd::Simd;
use crate::mapping::draws::{MULTIPLIER, WARM_UP_STEPS};

/// 64 bits in each lane, as the low halves and the high halves.
pub(in crate::kernel) type Halves<S> = [<S as Simd>::Vector; 2];

/// Steps each lane's stream, and returns the new word.
#[inline(always)]
pub(in crate::kernel) fn draw<S: Simd>(simd: S, state: &mut Halves<S>) -> S::Vector {
    let [previous, current] = *state;
    let next = simd.mul_low(simd.xor(simd.swap_halves(current), previous), simd.splat(MULTIPLIER));
    *state = [current, next];
    next
}

/// Makes a folded digest ready for its first draw.
#[cfg_attr(optimised, inline(always))]
pub(in crate::kernel) fn warm_up<S: Simd>(simd: S, state: &mut Halves<S>) {
    for _ in 0..WARM_UP_STEPS {
        draw(simd, state);
    }
}
