//! Finds the place of a digest in a set's list, from its id.
//!
//! A general hash table would do, but none lets its caller prefetch, and every batch here is bound
//! by cache misses. A bucket is one cache line. An entry goes to the first of a few buckets that
//! has room, or else to an ordered map. So however many digests share an id, and whether or not
//! the key stays secret, a call takes a bounded number of steps and a logarithm.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;
use core::iter;

use xxhash_rust::xxh3::xxh3_128;

use crate::kernel::prefetch_value;
use crate::value::digest::Digest;
use crate::value::threshold;

const SLOTS: usize = 12;

/// The entries for each bucket, on average, of a full index.
const LOAD: usize = 9;

/// The buckets that an entry can be in.
const PROBES: usize = threshold(6, 2);

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Bucket {
    /// Zero for a free slot.
    tags: [u8; SLOTS],
    /// The entries that found it full, and went on.
    passed: u32,
    places: [u32; SLOTS],
}

impl Bucket {
    #[inline]
    fn slots_with(&self, tag: u8) -> impl Iterator<Item = usize> + use<> {
        const ONES: u128 = (u128::MAX / 0xff) >> (8 * (16 - SLOTS));
        let mut bytes = [0; 16];
        bytes[..SLOTS].copy_from_slice(&self.tags);
        // The top bit of each byte that the XOR makes zero.
        let others = u128::from_le_bytes(bytes) ^ u128::from_le_bytes([tag; 16]);
        let mut equal = !(((others & (ONES * 0x7f)) + ONES * 0x7f) | others) & (ONES * 0x80);
        iter::from_fn(move || {
            let slot = (equal != 0).then(|| equal.trailing_zeros() as usize / 8)?;
            equal &= equal - 1;
            Some(slot)
        })
    }
}

/// Where a search of the buckets ended.
enum Search {
    Found { step: usize, slot: usize },
    Absent,
    MaybeSpilled,
}

#[derive(Clone)]
pub(super) struct Index {
    /// The last few are nobody's first, so that no search wraps around.
    buckets: Vec<Bucket>,
    spilled: BTreeMap<(u64, Digest), u32>,
    /// Peers know the ids, but not this.
    key: [u64; 2],
}

impl Index {
    pub(super) fn with_capacity(capacity: usize) -> Self {
        let buckets = vec![Bucket::default(); capacity.div_ceil(LOAD).max(1) + PROBES - 1];
        Self { key: private_key(&buckets), buckets, spilled: BTreeMap::new() }
    }

    pub(super) fn clear(&mut self) {
        self.buckets.fill(Bucket::default());
        self.spilled.clear();
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        (self.buckets.len() + 1 - PROBES) * LOAD
    }

    #[inline]
    pub(super) fn prefetch(&self, id: u64) {
        prefetch_value(&self.buckets[self.locate(id).0]);
    }

    /// The places in its first bucket that can be an id's. One of them mostly is.
    #[inline]
    pub(super) fn likely_places(&self, id: u64) -> impl Iterator<Item = usize> {
        let (first, tag) = self.locate(id);
        let bucket = &self.buckets[first];
        bucket.slots_with(tag).map(|slot| bucket.places[slot] as usize)
    }

    /// The first of the places that can be an id's which is wanted.
    #[inline]
    pub(super) fn find(&self, id: u64, mut is_wanted: impl FnMut(usize) -> bool) -> Option<usize> {
        let (first, tag) = self.locate(id);
        match self.search(first, tag, &mut is_wanted) {
            Search::Found { step, slot } => Some(self.buckets[first + step].places[slot] as usize),
            Search::Absent => None,
            Search::MaybeSpilled => {
                let spilled = self.spilled.range((id, [0; 32])..=(id, [0xff; 32]));
                spilled.map(|(_, &place)| place as usize).find(|&place| is_wanted(place))
            }
        }
    }

    #[inline]
    pub(super) fn contains(&self, id: u64, digest: &Digest, list: &[Digest]) -> bool {
        let (first, tag) = self.locate(id);
        match self.search(first, tag, |place| list[place] == *digest) {
            Search::Found { .. } => true,
            Search::Absent => false,
            Search::MaybeSpilled => self.spilled.contains_key(&(id, *digest)),
        }
    }

    /// Takes a digest that it does not hold.
    #[inline]
    pub(super) fn insert(&mut self, id: u64, digest: &Digest, place: usize) {
        let (first, tag) = self.locate(id);
        for bucket in &mut self.buckets[first..first + PROBES] {
            if let Some(slot) = bucket.slots_with(0).next() {
                (bucket.tags[slot], bucket.places[slot]) = (tag, place as u32);
                return;
            }
            bucket.passed += 1;
        }
        self.spilled.insert((id, *digest), place as u32);
    }

    /// Returns the place that the digest had.
    #[inline]
    pub(super) fn remove(&mut self, id: u64, digest: &Digest, list: &[Digest]) -> Option<usize> {
        let (first, tag) = self.locate(id);
        let (steps, place) = match self.search(first, tag, |place| list[place] == *digest) {
            Search::Found { step, slot } => {
                let bucket = &mut self.buckets[first + step];
                bucket.tags[slot] = 0;
                (step, bucket.places[slot])
            }
            Search::Absent => return None,
            Search::MaybeSpilled => (PROBES, self.spilled.remove(&(id, *digest))?),
        };
        self.buckets[first..first + steps].iter_mut().for_each(|bucket| bucket.passed -= 1);
        Some(place as usize)
    }

    /// Follows a digest that it holds from one place to another.
    #[inline]
    pub(super) fn repoint(&mut self, id: u64, digest: &Digest, from: usize, to: usize) {
        let (first, tag) = self.locate(id);
        match self.search(first, tag, |place| place == from) {
            Search::Found { step, slot } => self.buckets[first + step].places[slot] = to as u32,
            _ => _ = self.spilled.insert((id, *digest), to as u32),
        }
    }

    #[inline]
    fn search(&self, first: usize, tag: u8, mut is_wanted: impl FnMut(usize) -> bool) -> Search {
        for (step, bucket) in self.buckets[first..first + PROBES].iter().enumerate() {
            for slot in bucket.slots_with(tag) {
                if is_wanted(bucket.places[slot] as usize) {
                    return Search::Found { step, slot };
                }
            }
            if bucket.passed == 0 {
                return Search::Absent;
            }
        }
        Search::MaybeSpilled
    }

    /// The first bucket of an id, and its tag.
    #[inline]
    fn locate(&self, id: u64) -> (usize, u8) {
        let wide = u128::from(id ^ self.key[0]) * u128::from(self.key[1]);
        let hash = (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let firsts = (self.buckets.len() + 1 - PROBES) as u64;
        ((((hash >> 32) * firsts) >> 32) as usize, ((hash >> 24) as u8).max(1))
    }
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
