//! The first hot loop: setting the bits of a set.

use core::mem::MaybeUninit;

use super::dispatch::{Job, dispatch};
use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::schedule::Schedule;
use crate::kernel::isa::simd::Simd;
use crate::kernel::loops::blocks::Blocks;
use crate::kernel::loops::plain;
use crate::kernel::loops::scattered::{self, Positions};
use crate::kernel::parts::batches::{Batches, Feed};
use crate::kernel::parts::starts::{Starts, Zeros};
use crate::mapping::Mapping;
use crate::value::storage::LINE_BYTES;

/// Sets the bits of every digest, in a filter of whole lines.
pub(crate) fn build(backend: Backend, mapping: Mapping<'_>, bits: &mut [u8], feed: Feed<'_>) {
    build_from(backend, mapping, (bits, Zeros), feed);
}

/// The same with a filter from each start.
#[inline]
pub(super) fn build_from(
    backend: Backend,
    mapping: Mapping<'_>,
    (bits, starts): (&mut [u8], impl Starts),
    feed: Feed<'_>,
) {
    assert!(bits.len() >= (starts.last() + mapping.params.byte_len()).next_multiple_of(LINE_BYTES));
    dispatch(backend, mapping, &mut Build { bits, starts, feed, schedule: backend.schedule });
}

/// Made only by [`build_from`], so the bits are long enough for whatever is dispatched.
struct Build<'a, T> {
    bits: &'a mut [u8],
    starts: T,
    feed: Feed<'a>,
    schedule: Schedule,
}

impl<T: Starts> Job for Build<'_, T> {
    fn digest_count(&self) -> usize {
        self.feed.digests.len()
    }

    fn scattered<S: Simd, P: Positions>(&mut self, simd: S, positions: P) {
        let room = &mut MaybeUninit::uninit();
        let batches = Batches::new(self.feed, self.schedule, room);
        // SAFETY: the bits are long enough.
        unsafe {
            if const { S::PACKS_FAST && P::MAY_BE_SMALL && T::ARE_ZERO }
                && scattered::repays_flags(self.bits.len(), self.digest_count() * positions.rows())
            {
                scattered::set_through_flags(simd, positions, batches, self.bits);
            } else {
                scattered::set(simd, positions, batches, (self.bits, self.starts));
            }
        }
    }

    fn blocks<S: Simd, const WORDS: usize, const ROWS: usize, const KEYS: usize>(
        &mut self,
        simd: S,
        blocks: Blocks<'_, WORDS, ROWS, KEYS>,
    ) {
        let room = &mut MaybeUninit::uninit();
        let batches = Batches::new(self.feed, self.schedule, room);
        // SAFETY: the bits are long enough.
        unsafe { blocks.set(simd, batches, (self.bits, self.starts)) }
    }

    fn plain(&mut self, mapping: Mapping<'_>) {
        plain::set(mapping, self.feed.digests, (self.bits, self.starts));
    }
}
