//! Finds the place of a digest in a set's list, from its id.
//!
//! A general hash table would do, but none lets its caller prefetch, and every batch here is bound
//! by cache misses. A *bucket* is one cache line. An entry goes to the first of a few buckets that
//! has room, or else to the [`Spill`]. So however many digests share an id, a lookup takes a
//! bounded number of steps and a binary search.
//!
//! Each leaf has its own buckets, and an entry's tag is its slice, so a range of ids can be read
//! without the rest. A leaf that someone has crowded overflows into the spill.

use alloc::vec::Vec;
use core::iter;

use super::spill::Spill;
use crate::kernel::{Bucket, prefetch_value};
use crate::mapping::ids::{LEAF_SHIFT, slice};
use crate::mapping::keys::split_mix;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::{memory, threshold};

/// The entries for each bucket, on average, of a full index.
const LOAD: usize = 9;

/// The buckets that an entry can be in.
pub(super) const PROBES: usize = threshold(6, 2);

/// An id, with the first bucket and the tag that an index of some size gives it.
#[derive(Clone, Copy, Default)]
pub(super) struct Located {
    pub(super) id: u64,
    first: u32,
    tag: u8,
}

/// Where a search of the buckets ended.
enum Search {
    Found { bucket: usize, slot: usize },
    Absent,
    MaybeSpilled,
}

#[derive(Clone)]
pub(super) struct Index {
    /// Their values are places in the list. The last few are nobody's first, so that no search
    /// wraps around.
    pub(super) buckets: Vec<Bucket>,
    pub(super) spill: Spill,
    /// It picks an id's bucket among those of its leaf.
    key: [u64; 2],
}

impl Index {
    /// It needs a [key](Self::derive_key) before its first entry.
    pub(super) fn with_capacity(capacity: usize) -> Result<Self, Error> {
        let len = capacity.div_ceil(LOAD).max(1) + PROBES - 1;
        let buckets = memory::collect(iter::repeat_n(Bucket::default(), len))?;
        Ok(Self { buckets, spill: Spill::default(), key: [0; 2] })
    }

    /// Gives an empty index its key, from the id of its first entry.
    ///
    /// A peer sends its elements in the order of its index, and under the same key they would
    /// overflow one bucket after another. A random key would avoid that too, but then the same
    /// calls would not give the same messages. Whoever knows a set's first digest and its capacity
    /// can overflow a part of a leaf, which is no worse than crowding the whole leaf.
    pub(super) fn derive_key(&mut self, first_id: u64) {
        let mut state = split_mix(&mut (self.buckets.len() as u64)) ^ first_id;
        self.key = [split_mix(&mut state), split_mix(&mut state) | 1];
    }

    pub(super) fn clear(&mut self) {
        self.buckets.fill(Bucket::default());
        self.spill = Spill::default();
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        (self.buckets.len() + 1 - PROBES) * LOAD
    }

    #[inline(always)]
    pub(super) fn locate(&self, id: u64) -> Located {
        let wide = u128::from(id ^ self.key[0]) * u128::from(self.key[1]);
        let hash = (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (leaf, within) = (id as u32 >> LEAF_SHIFT, (hash >> (64 - LEAF_SHIFT)) as u32);
        Located {
            id,
            first: self.first_of(leaf << LEAF_SHIFT | within) as u32,
            tag: tag(id as u32),
        }
    }

    /// The first bucket that is so far through the index, as a fraction of 2^32.
    #[inline(always)]
    pub(super) fn first_of(&self, fraction: u32) -> usize {
        ((u64::from(fraction) * (self.buckets.len() + 1 - PROBES) as u64) >> 32) as usize
    }

    /// Locates ids, for which there must be room, and starts to load their buckets. In a loop this
    /// short, many loads are under way at once.
    #[inline]
    pub(super) fn locate_all<'a>(
        &self,
        ids: impl ExactSizeIterator<Item = u64>,
        room: &'a mut [Located],
    ) -> &'a [Located] {
        let located = &mut room[..ids.len()];
        located.iter_mut().zip(ids).for_each(|(at, id)| *at = self.locate(id));
        located.iter().for_each(|&at| self.prefetch(at));
        located
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, at: Located) {
        prefetch_value(&self.buckets[at.first as usize]);
    }

    /// Starts to load the bucket after the first, if a search can go on to that.
    #[inline(always)]
    pub(super) fn prefetch_overflow(&self, at: Located) {
        let buckets = &self.buckets[at.first as usize..];
        prefetch_value(&buckets[usize::from(buckets[0].passed() != 0)]);
    }

    /// Visits the places in the buckets that can be an id's.
    #[inline(always)]
    pub(super) fn for_each_likely(&self, at: Located, mut visit: impl FnMut(usize)) {
        self.search(at, |place| {
            visit(place);
            false
        });
    }

    /// The first of the places that can be an id's which is wanted.
    #[inline]
    pub(super) fn find(
        &self,
        at: Located,
        mut is_wanted: impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        match self.search(at, &mut is_wanted) {
            Search::Found { bucket, slot } => Some(self.buckets[bucket].value(slot) as usize),
            Search::Absent => None,
            Search::MaybeSpilled => {
                self.spill.with_id(at.id).map(|place| place as usize).find(|&at| is_wanted(at))
            }
        }
    }

    #[inline(always)]
    pub(super) fn place_of(&self, at: Located, digest: &Digest, list: &[Digest]) -> Option<usize> {
        match self.search(at, |place| list[place] == *digest) {
            Search::Found { bucket, slot } => Some(self.buckets[bucket].value(slot) as usize),
            Search::Absent => None,
            Search::MaybeSpilled => self.spill.place_of(at.id, digest),
        }
    }

    /// Takes a digest that it does not hold. After an error it holds what it did.
    #[inline(always)]
    pub(super) fn insert(
        &mut self,
        at: Located,
        digest: &Digest,
        place: usize,
    ) -> Result<(), Error> {
        for bucket in &mut self.buckets[at.first as usize..][..PROBES] {
            if let Some(slot) = bucket.slots_with(Bucket::FREE).next() {
                bucket.set(slot, at.tag, place as u32);
                return Ok(());
            }
            bucket.set_passed(bucket.passed() + 1);
        }
        self.spill.insert(at.id, digest, place).inspect_err(|_| self.unpass(at, PROBES))
    }

    /// Returns the place that the digest had. `has_it` says whether a place is that one.
    #[inline]
    pub(super) fn remove(
        &mut self,
        at: Located,
        digest: &Digest,
        has_it: impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let first = at.first as usize;
        let (passed, place) = match self.search(at, has_it) {
            Search::Found { bucket, slot } => (bucket - first, self.buckets[bucket].take(slot)),
            Search::Absent => return None,
            Search::MaybeSpilled => (PROBES, self.spill.remove(at.id, digest)?),
        };
        self.unpass(at, passed);
        Some(place as usize)
    }

    /// Takes back that an entry has passed so many buckets.
    #[inline]
    fn unpass(&mut self, at: Located, buckets: usize) {
        for bucket in &mut self.buckets[at.first as usize..][..buckets] {
            bucket.set_passed(bucket.passed() - 1);
        }
    }

    /// Follows a digest that it holds from one place to another.
    #[inline]
    pub(super) fn repoint(&mut self, at: Located, digest: &Digest, from: usize, to: usize) {
        match self.search(at, |place| place == from) {
            Search::Found { bucket, slot } => self.buckets[bucket].set_value(slot, to as u32),
            _ => self.spill.repoint(at.id, digest, to),
        }
    }

    #[inline(always)]
    fn search(&self, at: Located, mut is_wanted: impl FnMut(usize) -> bool) -> Search {
        let first = at.first as usize;
        for (number, bucket) in (first..).zip(&self.buckets[first..][..PROBES]) {
            for slot in bucket.slots_with(at.tag) {
                if is_wanted(bucket.value(slot) as usize) {
                    return Search::Found { bucket: number, slot };
                }
            }
            if bucket.passed() == 0 {
                return Search::Absent;
            }
        }
        Search::MaybeSpilled
    }
}

/// The tag of an id, from its low half. It is never that of a free slot.
#[inline(always)]
pub(super) fn tag(low: u32) -> u8 {
    (slice(low) as u8).max(1)
}
