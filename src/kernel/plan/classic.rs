//! The positions of `Classic`: draws, scaled to the filter's size.

use core::array;

use super::huge::HugePositions;
use super::scattered::Positions;
use crate::kernel::draws::{Halves, draw, mul_high_64, scale};
use crate::kernel::simd::Simd;
use crate::mapping::Key;

/// The probes of one key. As [`Positions`] each takes one draw, and as [`HugePositions`] two.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Classic<'a, Bits> {
    pub key: &'a Key,
    pub bits: Bits,
}

// SAFETY: `scale` stays below its bound, which is a filter's size and so not zero.
unsafe impl<'a> Positions for Classic<'a, u32> {
    type Source = &'a [Key; 1];

    #[inline(always)]
    fn source(&self) -> Self::Source {
        array::from_ref(self.key)
    }

    #[inline(always)]
    fn bits(&self) -> u32 {
        self.bits
    }

    #[inline(always)]
    fn position<S: Simd>(&self, simd: S, [stream]: &mut [Halves<S>; 1], _: usize) -> S::Vector {
        scale(simd, draw(simd, stream), self.bits)
    }
}

impl<'a> HugePositions for Classic<'a, u64> {
    type Source = &'a [Key; 1];

    #[inline(always)]
    fn source(&self) -> Self::Source {
        array::from_ref(self.key)
    }

    #[inline(always)]
    fn value<S: Simd>(&self, simd: S, [stream]: &mut [Halves<S>; 1], _: usize) -> Halves<S> {
        let high = draw(simd, stream);
        [draw(simd, stream), high]
    }

    #[inline(always)]
    fn reduce(&self, value: u64) -> u64 {
        mul_high_64(value, self.bits)
    }
}
