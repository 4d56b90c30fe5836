//! The second hot loop: finding the digests that a filter lacks.

use core::mem::MaybeUninit;

use super::dispatch::{Job, dispatch};
use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::simd::{BATCH, Mask, Simd};
use crate::kernel::loops::blocks::Blocks;
use crate::kernel::loops::plain;
use crate::kernel::loops::scattered::{self, Positions};
use crate::kernel::parts::pipeline::Batches;
use crate::mapping::Mapping;
use crate::value::digest::Digest;

/// Sets a bit in `masks`, which start as zeros, for each digest that the filter lacks.
pub(crate) fn find_absent(
    backend: Backend,
    mapping: Mapping<'_>,
    bits: &[u8],
    digests: &[Digest],
    masks: &mut [Mask],
) {
    assert!(bits.len() >= mapping.params.byte_len());
    let masks = &mut masks[..digests.len().div_ceil(BATCH)];
    dispatch(backend, mapping, &mut Scan { bits, digests, masks });
    // The lanes that only fill up the last batch.
    if let Some(last) = masks.get_mut(digests.len() / BATCH) {
        *last &= (1 << (digests.len() % BATCH)) - 1;
    }
}

/// Made only by [`find_absent`], so the bits are long enough for whatever is dispatched.
struct Scan<'a> {
    bits: &'a [u8],
    digests: &'a [Digest],
    masks: &'a mut [Mask],
}

impl Job for Scan<'_> {
    fn digest_count(&self) -> usize {
        self.digests.len()
    }

    fn scattered<S: Simd, P: Positions>(&mut self, simd: S, positions: P) {
        // SAFETY: the bits are long enough.
        unsafe { scattered::find_absent(simd, positions, self.digests, self.bits, self.masks) }
    }

    fn blocks<S: Simd, const WORDS: usize, const KEYS: usize>(
        &mut self,
        simd: S,
        blocks: Blocks<'_, WORDS, KEYS>,
    ) {
        let room = &mut MaybeUninit::uninit();
        // SAFETY: the bits are long enough.
        unsafe { blocks.test(simd, Batches::new(self.digests, room), self.bits, self.masks) }
    }

    fn plain(&mut self, mapping: Mapping<'_>) {
        plain::find_absent(mapping, self.digests, self.bits, self.masks);
    }
}
