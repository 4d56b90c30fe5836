//! The positions of `Classic`: draws, scaled to the filter's size.

use super::Positions;
use crate::kernel::isa::simd::{Batch, Simd};
use crate::kernel::parts::draws::{Halves, draw, warm_up};
use crate::mapping::keys::Key;

/// As `MAX_PROBES`, it gives the rate of 50% a type of its own, free of the loop over probes.
pub(in crate::kernel) const ONE_PROBE: usize = 1;

/// The probes that one key serves.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Classic<const MAX_PROBES: usize> {
    key: Key,
    bits: u32,
    probes: usize,
}

impl<const MAX_PROBES: usize> Classic<MAX_PROBES> {
    #[inline]
    pub(in crate::kernel) fn new(key: &Key, bits: u64, probes: usize) -> Self {
        Self { key: *key, bits: bits as u32, probes }
    }
}

// SAFETY: a draw scaled to `bits` is below it, or zero.
unsafe impl<const MAX_PROBES: usize> Positions for Classic<MAX_PROBES> {
    const MAX_ROWS: usize = MAX_PROBES;
    const IS_COMMON: bool = true;

    #[inline(always)]
    fn rows(&self) -> usize {
        if MAX_PROBES == ONE_PROBE { 1 } else { self.probes }
    }

    #[inline(always)]
    fn start<S: Simd>(&self, simd: S, digests: &Batch) -> Halves<S> {
        simd.fold(digests, &self.key)
    }

    #[inline(always)]
    fn warm<S: Simd>(&self, simd: S, stream: &mut Halves<S>) {
        warm_up(simd, stream);
    }

    #[cfg_attr(optimised, inline(always))]
    fn position<S: Simd>(&self, simd: S, stream: &mut Halves<S>, _: usize) -> S::Vector {
        simd.mul_high(draw(simd, stream), self.bits)
    }
}
