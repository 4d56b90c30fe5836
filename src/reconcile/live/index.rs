//! Finds the place of a digest in a set's list, from its id.
//!
//! A general hash table would do, but none lets its caller prefetch, and every batch here is bound
//! by cache misses. A bucket is one cache line. An entry goes to the first of a few buckets that
//! has room, or else to an ordered map. So however many digests share an id, and whether or not
//! the key stays secret, a call takes a bounded number of steps and a logarithm.
//!
//! Each leaf has its own stretch of the buckets, and an entry's tag is its slice, so a range of ids
//! can be read without the rest. Only the place within that stretch is private. A leaf that someone
//! has crowded overflows into the map.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::iter;

use xxhash_rust::xxh3::xxh3_128;

use crate::kernel::{SLOTS, Tagged, equal_bytes, prefetch_value};
use crate::mapping::ids::{BUCKET_SHIFT, Lows, slice};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::{memory, threshold};

/// The entries for each bucket, on average, of a full index.
const LOAD: usize = 9;

/// The buckets that an entry can be in.
pub(super) const PROBES: usize = threshold(6, 2);

/// Its values are places in the list. Its head has a tag for each, or zero for a free slot, and
/// then the number of entries that found it full and went on.
type Bucket = Tagged;

impl Bucket {
    #[inline(always)]
    fn slots_with(&self, tag: u8) -> impl Iterator<Item = usize> + use<> {
        let mut slots = equal_bytes(&self.head, tag) % (1 << SLOTS);
        iter::from_fn(move || {
            let slot = (slots != 0).then(|| slots.trailing_zeros() as usize)?;
            slots &= slots - 1;
            Some(slot)
        })
    }

    #[inline(always)]
    pub(super) fn passed(&self) -> u32 {
        u32::from_ne_bytes(self.head.as_chunks().0[SLOTS / 4])
    }

    #[inline(always)]
    fn set_passed(&mut self, passed: u32) {
        self.head.as_chunks_mut().0[SLOTS / 4] = passed.to_ne_bytes();
    }
}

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
    /// The last few are nobody's first, so that no search wraps around.
    pub(super) buckets: Vec<Bucket>,
    /// Ordered by [`spill_key`].
    spilled: BTreeMap<(u64, Digest), u32>,
    /// Peers know the ids, but not this.
    key: [u64; 2],
}

impl Index {
    pub(super) fn with_capacity(capacity: usize) -> Result<Self, Error> {
        let len = capacity.div_ceil(LOAD).max(1) + PROBES - 1;
        let buckets = memory::collect(iter::repeat_n(Bucket::default(), len))?;
        Ok(Self { key: private_key(&buckets), buckets, spilled: BTreeMap::new() })
    }

    pub(super) fn clear(&mut self) {
        self.buckets.fill(Bucket::default());
        self.spilled.clear();
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        (self.buckets.len() + 1 - PROBES) * LOAD
    }

    #[inline(always)]
    pub(super) fn locate(&self, id: u64) -> Located {
        let wide = u128::from(id ^ self.key[0]) * u128::from(self.key[1]);
        let hash = (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (leaf, within) = (id as u32 >> BUCKET_SHIFT, (hash >> (64 - BUCKET_SHIFT)) as u32);
        Located {
            id,
            first: self.first_of(leaf << BUCKET_SHIFT | within) as u32,
            tag: tag(id as u32),
        }
    }

    /// The first bucket that is so far through the index, as a fraction of 2^32.
    #[inline(always)]
    pub(super) fn first_of(&self, fraction: u32) -> usize {
        ((u64::from(fraction) * (self.buckets.len() + 1 - PROBES) as u64) >> 32) as usize
    }

    pub(super) fn has_spilled(&self) -> bool {
        !self.spilled.is_empty()
    }

    /// The entries of a range that are in the map: each id's low half, ascending, and its place.
    pub(super) fn spilled_within(&self, lows: Lows) -> impl Iterator<Item = (u32, u32)> {
        let (first, last) = (u64::from(*lows.start()), u64::from(*lows.end()) | u64::MAX << 32);
        let entries = self.spilled.range(spill_key(first, &[0; 32])..=spill_key(last, &[0xff; 32]));
        entries.map(|(&(key, _), &place)| ((key >> 32) as u32, place))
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
            Search::Found { bucket, slot } => Some(self.buckets[bucket].values[slot] as usize),
            Search::Absent => None,
            Search::MaybeSpilled => {
                let spilled =
                    self.spilled.range(spill_key(at.id, &[0; 32])..=spill_key(at.id, &[0xff; 32]));
                spilled.map(|(_, &place)| place as usize).find(|&place| is_wanted(place))
            }
        }
    }

    #[inline(always)]
    pub(super) fn place_of(&self, at: Located, digest: &Digest, list: &[Digest]) -> Option<usize> {
        match self.search(at, |place| list[place] == *digest) {
            Search::Found { bucket, slot } => Some(self.buckets[bucket].values[slot] as usize),
            Search::Absent => None,
            Search::MaybeSpilled => self.spilled_place(at.id, digest),
        }
    }

    /// Takes a digest that it does not hold.
    #[inline(always)]
    pub(super) fn insert(&mut self, at: Located, digest: &Digest, place: usize) {
        for bucket in &mut self.buckets[at.first as usize..][..PROBES] {
            if let Some(slot) = bucket.slots_with(0).next() {
                (bucket.head[slot], bucket.values[slot]) = (at.tag, place as u32);
                return;
            }
            bucket.set_passed(bucket.passed() + 1);
        }
        self.spill(at.id, digest, place);
    }

    /// Returns the place that the digest had.
    #[inline]
    pub(super) fn remove(
        &mut self,
        at: Located,
        digest: &Digest,
        list: &[Digest],
    ) -> Option<usize> {
        let first = at.first as usize;
        let (end, place) = match self.search(at, |place| list[place] == *digest) {
            Search::Found { bucket, slot } => {
                self.buckets[bucket].head[slot] = 0;
                (bucket, self.buckets[bucket].values[slot])
            }
            Search::Absent => return None,
            Search::MaybeSpilled => {
                (first + PROBES, self.spilled.remove(&spill_key(at.id, digest))?)
            }
        };
        self.buckets[first..end]
            .iter_mut()
            .for_each(|bucket| bucket.set_passed(bucket.passed() - 1));
        Some(place as usize)
    }

    /// Follows a digest that it holds from one place to another.
    #[inline]
    pub(super) fn repoint(&mut self, at: Located, digest: &Digest, from: usize, to: usize) {
        match self.search(at, |place| place == from) {
            Search::Found { bucket, slot } => self.buckets[bucket].values[slot] = to as u32,
            _ => self.spill(at.id, digest, to),
        }
    }

    #[inline(always)]
    fn search(&self, at: Located, mut is_wanted: impl FnMut(usize) -> bool) -> Search {
        let first = at.first as usize;
        for (number, bucket) in (first..).zip(&self.buckets[first..][..PROBES]) {
            for slot in bucket.slots_with(at.tag) {
                if is_wanted(bucket.values[slot] as usize) {
                    return Search::Found { bucket: number, slot };
                }
            }
            if bucket.passed() == 0 {
                return Search::Absent;
            }
        }
        Search::MaybeSpilled
    }

    #[cold]
    fn spilled_place(&self, id: u64, digest: &Digest) -> Option<usize> {
        self.spilled.get(&spill_key(id, digest)).map(|&place| place as usize)
    }

    #[cold]
    fn spill(&mut self, id: u64, digest: &Digest, place: usize) {
        self.spilled.insert(spill_key(id, digest), place as u32);
    }
}

/// The tag of an id, from its low half. It is never zero.
#[inline(always)]
pub(super) fn tag(low: u32) -> u8 {
    (slice(low) as u8).max(1)
}

/// The low half of the id comes first, so that a range's entries are neighbours.
fn spill_key(id: u64, digest: &Digest) -> (u64, Digest) {
    (id.rotate_left(32), *digest)
}

/// Random with `std`. Without it there are only addresses, which some systems randomise.
fn private_key(buckets: &[Bucket]) -> [u64; 2] {
    let addresses = [buckets.as_ptr().addr(), (&raw const buckets).addr()];
    #[cfg(feature = "std")]
    let addresses = [std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), addresses)];
    // A fuzzer must be able to repeat a run.
    let key = xxh3_128(if cfg!(fuzzing) { &[] } else { bytemuck::bytes_of(&addresses) });
    [key as u64, (key >> 64) as u64 | 1]
}
