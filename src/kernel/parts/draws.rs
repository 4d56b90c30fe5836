//! The streams of [`Draws`](crate::mapping::draws::Draws), one in each lane.

use crate::kernel::isa::simd::{Simd, step};
use crate::mapping::draws::{MULTIPLIER, WARM_UP_STEPS};

/// 64 bits in each lane, as the low halves and the high halves.
pub(in crate::kernel) type Halves<S> = [<S as Simd>::Vector; 2];

/// Steps each lane's stream, and returns the new word.
#[inline(always)]
pub(in crate::kernel) fn draw<S: Simd>(simd: S, state: &mut Halves<S>) -> S::Vector {
    step!(simd, {
        let [previous, current] = *state;
        let mixed = simd.xor(simd.swap_halves(current), previous);
        *state = [current, simd.mul_low(mixed, simd.splat(MULTIPLIER))];
        state[1]
    })
}

/// Makes a folded digest ready for its first draw.
#[cfg_attr(optimised, inline(always))]
pub(in crate::kernel) fn warm_up<S: Simd>(simd: S, state: &mut Halves<S>) {
    for _ in 0..WARM_UP_STEPS {
        draw(simd, state);
    }
}
