//! The positions of `Classic`: draws, scaled to the filter's size.

use super::huge::HugePositions;
use super::scattered::Positions;
use crate::digest::Digest;
use crate::kernel::draws::{Draws, Range, mul_high_64};
use crate::kernel::simd::Simd;
use crate::mapping::Key;

/// One draw for each probe.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Classic {
    pub key: Key,
    pub range: Range,
}

impl Positions for Classic {
    type State<S: Simd> = Draws<S>;

    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, digests: &[Digest]) -> Draws<S> {
        Draws::new(simd, digests, &self.key)
    }

    #[inline(always)]
    fn position<S: Simd>(&self, simd: S, draws: &mut Draws<S>, _: usize) -> S::Vector {
        self.range.scale(simd, draws.draw())
    }
}

/// Two draws for each probe.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct HugeClassic {
    pub key: Key,
    pub bits: u64,
}

impl HugePositions for HugeClassic {
    type State<S: Simd> = Draws<S>;

    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, digests: &[Digest]) -> Draws<S> {
        Draws::new(simd, digests, &self.key)
    }

    #[inline(always)]
    fn value<S: Simd>(&self, _: S, draws: &mut Draws<S>, _: usize) -> [S::Vector; 2] {
        let high = draws.draw();
        [draws.draw(), high]
    }

    #[inline(always)]
    fn reduce(&self, value: u64) -> u64 {
        mul_high_64(value, self.bits)
    }
}
