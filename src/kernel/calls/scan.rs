//! The second hot loop: finding the digests that a filter lacks.

use core::mem::MaybeUninit;

use super::dispatch::{Job, dispatch};
use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::schedule::Schedule;
use crate::kernel::isa::simd::{BATCH, Mask, Simd};
use crate::kernel::loops::blocks::Blocks;
use crate::kernel::loops::plain;
use crate::kernel::loops::scattered::{self, Positions};
use crate::kernel::parts::batches::{Batches, Feed};
use crate::kernel::parts::starts::{Starts, Zeros};
use crate::mapping::Mapping;

/// Sets a bit in `masks`, which start as zeros, for each digest that the filter lacks.
pub(crate) fn find_absent(
    backend: Backend,
    mapping: Mapping<'_>,
    bits: &[u8],
    feed: Feed<'_>,
    masks: &mut [Mask],
) {
    find_absent_from(backend, mapping, (bits, Zeros), feed, masks);
}

/// The same with a filter from each start.
#[inline]
pub(super) fn find_absent_from(
    backend: Backend,
    mapping: Mapping<'_>,
    (bits, starts): (&[u8], impl Starts),
    feed: Feed<'_>,
    masks: &mut [Mask],
) {
    assert!(bits.len() >= starts.last() + mapping.params.byte_len());
    let (len, schedule) = (feed.digests.len(), backend.schedule);
    let masks = &mut masks[..len.div_ceil(BATCH)];
    dispatch(backend, mapping, &mut Scan { bits, starts, feed, masks, schedule });
    // The lanes that only fill up the last batch.
    if let Some(last) = masks.get_mut(len / BATCH) {
        *last &= (1 << (len % BATCH)) - 1;
    }
}

/// Made only by [`find_absent_from`], so the bits are long enough for whatever is dispatched.
struct Scan<'a, T> {
    bits: &'a [u8],
    starts: T,
    feed: Feed<'a>,
    masks: &'a mut [Mask],
    schedule: Schedule,
}

impl<T: Starts> Job for Scan<'_, T> {
    const HAS_EVERY_LOOP: bool = T::ARE_ZERO;

    fn digest_count(&self) -> usize {
        self.feed.digests.len()
    }

    fn scattered<S: Simd, P: Positions>(&mut self, simd: S, positions: P) {
        let (input, bits) = ((self.feed, self.schedule), (self.bits, self.starts));
        // SAFETY: the bits are long enough.
        unsafe { scattered::find_absent(simd, positions, input, bits, self.masks) }
    }

    fn blocks<S: Simd, const WORDS: usize, const ROWS: usize, const KEYS: usize>(
        &mut self,
        simd: S,
        blocks: Blocks<'_, WORDS, ROWS, KEYS>,
    ) {
        let room = &mut MaybeUninit::uninit();
        let batches = Batches::new(self.feed, self.schedule, room);
        // SAFETY: the bits are long enough.
        unsafe { blocks.test(simd, batches, (self.bits, self.starts), self.masks) }
    }

    fn plain(&mut self, mapping: Mapping<'_>) {
        plain::find_absent(mapping, self.feed.digests, (self.bits, self.starts), self.masks);
    }
}
