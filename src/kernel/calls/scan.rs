//! The second hot loop: finding the digests that a filter lacks.

use core::mem::MaybeUninit;

use super::dispatch::{Job, dispatch};
use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::schedule::Schedule;
use crate::kernel::isa::simd::{BATCH, Mask, Simd};
use crate::kernel::loops::blocks::Blocks;
use crate::kernel::loops::plain;
use crate::kernel::loops::scattered::classic::Classic;
use crate::kernel::loops::scattered::{self, Positions};
use crate::kernel::parts::batches::Batches;
use crate::mapping::{Mapping, PROBES_PER_KEY, is_simple};
use crate::value::digest::Digest;
use crate::value::params::Params;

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
    dispatch(backend, mapping, &mut Scan { bits, digests, masks, schedule: backend.schedule });
    drop_filling(masks, digests.len());
}

/// Whether [`find_absent_in_shards`] takes this backend and shape.
pub(crate) fn scans_shards(backend: Backend, params: Params) -> bool {
    is_simple(params) && with_simd!(backend, |_simd| true, || false)
}

/// [`find_absent`] for a filter of each prefix of some length, all of one mapping and side by side.
pub(crate) fn find_absent_in_shards(
    backend: Backend,
    mapping: Mapping<'_>,
    (prefix_bits, bits): (u32, &[u8]),
    digests: &[Digest],
    masks: &mut [Mask],
) {
    let params = *mapping.params;
    assert!(scans_shards(backend, params) && (1..32).contains(&prefix_bits));
    assert!(u32::try_from(bits.len()).is_ok() && bits.len() >> prefix_bits == params.byte_len());
    let positions =
        Classic::<PROBES_PER_KEY>::new(&mapping.keys[0], params.bits(), params.probes() as usize);
    let room = &mut MaybeUninit::uninit();
    let batches = Batches::new(digests, backend.schedule, room);
    with_simd!(
        backend,
        // SAFETY: the lengths were just checked.
        |simd| unsafe {
            scattered::find_absent_in_shards(simd, positions, batches, (prefix_bits, bits), masks)
        },
        || {}
    );
    drop_filling(masks, digests.len());
}

/// Clears the lanes that only fill up the last batch.
fn drop_filling(masks: &mut [Mask], len: usize) {
    if let Some(last) = masks.get_mut(len / BATCH) {
        *last &= (1 << (len % BATCH)) - 1;
    }
}

/// Made only by [`find_absent`], so the bits are long enough for whatever is dispatched.
struct Scan<'a> {
    bits: &'a [u8],
    digests: &'a [Digest],
    masks: &'a mut [Mask],
    schedule: Schedule,
}

impl Job for Scan<'_> {
    fn digest_count(&self) -> usize {
        self.digests.len()
    }

    fn scattered<S: Simd, P: Positions>(&mut self, simd: S, positions: P) {
        // SAFETY: the bits are long enough.
        unsafe {
            scattered::find_absent(
                simd,
                positions,
                (self.digests, self.schedule),
                self.bits,
                self.masks,
            )
        }
    }

    fn blocks<S: Simd, const WORDS: usize, const ROWS: usize, const KEYS: usize>(
        &mut self,
        simd: S,
        blocks: Blocks<'_, WORDS, ROWS, KEYS>,
    ) {
        let room = &mut MaybeUninit::uninit();
        // SAFETY: the bits are long enough.
        unsafe {
            blocks.test(
                simd,
                Batches::new(self.digests, self.schedule, room),
                self.bits,
                self.masks,
            )
        }
    }

    fn plain(&mut self, mapping: Mapping<'_>) {
        plain::find_absent(mapping, self.digests, self.bits, self.masks);
    }
}
