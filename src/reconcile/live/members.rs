//! A set of digests as one flat list, with an index by their ids.

use alloc::vec::Vec;

use super::ID_BITS;
use super::index::{Index, Located};
use crate::kernel::{Backend, Hashes, RUN, prefetch_value};
use crate::mapping::ids::{self, IdKeys, Sum, low_bits};
use crate::value::digest::Digest;

/// The index holds places in 32 bits.
pub(super) const MAX_LEN: usize = u32::MAX as usize;

/// Up to this size a set doubles its room. A larger one takes smaller steps, to waste less.
const DOUBLES_UP_TO: usize = 1 << 18;

#[derive(Clone)]
pub(super) struct Members {
    digests: Vec<Digest>,
    index: Index,
    keys: IdKeys,
}

impl Members {
    pub(super) fn new(keys: IdKeys) -> Self {
        Self { digests: Vec::new(), index: Index::with_capacity(0), keys }
    }

    #[inline]
    pub(super) fn keys(&self) -> &IdKeys {
        &self.keys
    }

    #[inline]
    pub(super) fn as_slice(&self) -> &[Digest] {
        &self.digests
    }

    pub(super) fn into_vec(self) -> Vec<Digest> {
        self.digests
    }

    /// The id of a digest, and its term of the check.
    #[inline(always)]
    pub(super) fn hash(&self, digest: &Digest) -> (u64, Sum) {
        let (hash, term) = ids::hash(&self.keys, digest);
        (hash & low_bits(ID_BITS), term)
    }

    #[inline]
    pub(super) fn contains(&self, digest: &Digest) -> bool {
        self.index.contains(self.index.locate(self.hash(digest).0), digest, &self.digests)
    }

    /// Visits each id in turn, with a digest that has it and that one's term, if there is any.
    pub(super) fn find(&self, ids: &[u64], mut visit: impl FnMut(u64, Option<(&Digest, Sum)>)) {
        let (mut room, mut places) = ([Located::default(); RUN], [0; RUN]);
        // A lookup misses the cache twice, at its bucket and then at its digest.
        for run in ids.chunks(RUN) {
            let located = self.index.locate_all(run.iter().copied(), &mut room);
            for (place, &at) in places.iter_mut().zip(located) {
                *place = self.index.likely_place(at);
            }
            let likely = places[..run.len()].iter().filter_map(|&place| self.digests.get(place));
            likely.for_each(prefetch_value);
            for &at in located {
                let mut hashed = (0, Sum::default());
                let place = self.index.find(at, |place| {
                    hashed = self.hash(&self.digests[place]);
                    hashed.0 == at.id
                });
                visit(at.id, place.map(|place| (&self.digests[place], hashed.1)));
            }
        }
    }

    /// Returns whether it is new.
    #[inline(always)]
    pub(super) fn insert(&mut self, id: u64, digest: &Digest) -> bool {
        let mut at = self.index.locate(id);
        if self.index.contains(at, digest, &self.digests) {
            return false;
        }
        if self.digests.len() == self.capacity() {
            self.grow(1);
            at = self.index.locate(id);
        }
        self.push(at, digest);
        true
    }

    /// Appends those of up to [`RUN`] digests that are new.
    pub(super) fn insert_run(&mut self, mut run: &[Digest], scratch: &mut Scratch) {
        while !run.is_empty() {
            for (&at, digest) in scratch.locate(&self.index, &self.keys, run).iter().zip(run) {
                if !self.index.contains(at, digest, &self.digests) {
                    if self.digests.len() == self.capacity() {
                        // That moves every id, so the rest of the run is located anew.
                        self.grow(1);
                        break;
                    }
                    self.push(at, digest);
                }
                run = &run[1..];
            }
        }
    }

    /// Returns whether it was there.
    #[inline(always)]
    pub(super) fn remove(&mut self, id: u64, digest: &Digest) -> bool {
        let Some(last) = self.digests.last() else { return false };
        // So that the two buckets wait for memory together.
        let (at, last) = (self.index.locate(id), self.index.locate(self.hash(last).0));
        self.index.prefetch(last);
        let Some(place) = self.index.remove(at, digest, &self.digests) else { return false };
        self.digests.swap_remove(place);
        if let Some(moved) = self.digests.get(place) {
            self.index.repoint(last, moved, self.digests.len(), place);
        }
        true
    }

    pub(super) fn clear(&mut self) {
        self.digests.clear();
        self.index.clear();
    }

    pub(super) fn rekey(&mut self, keys: IdKeys) {
        self.keys = keys;
        self.reindex(self.index.capacity());
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.digests.capacity().min(self.index.capacity()).min(MAX_LEN)
    }

    #[cold]
    pub(super) fn grow(&mut self, additional: usize) {
        let len = self.digests.len();
        assert!(additional <= MAX_LEN - len, "a set of {len} has no room for {additional} more");
        let step = |small| additional.max(if len <= DOUBLES_UP_TO { len.max(32) } else { small });
        if len + additional > self.digests.capacity() {
            self.digests.reserve_exact(step(len / 8));
        }
        if len + additional > self.index.capacity() {
            self.reindex(len + step(len / 2));
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.digests.shrink_to_fit();
        self.reindex(self.digests.len());
    }

    #[inline(always)]
    fn push(&mut self, at: Located, digest: &Digest) {
        self.index.insert(at, digest, self.digests.len());
        self.digests.push(*digest);
    }

    /// Hashing the digests in order is quicker than following the old index to each.
    fn reindex(&mut self, capacity: usize) {
        // So that the two are never in memory together.
        self.index = Index::with_capacity(0);
        self.index = Index::with_capacity(capacity);
        let mut scratch = Scratch::new();
        for (number, run) in self.digests.chunks(RUN).enumerate() {
            let located = scratch.locate(&self.index, &self.keys, run);
            for ((place, &at), digest) in (number * RUN..).zip(located).zip(run) {
                self.index.insert(at, digest, place);
            }
        }
    }
}

/// Room to work on a run of digests.
pub(super) struct Scratch {
    pub(super) hashes: Hashes,
    located: [Located; RUN],
}

impl Scratch {
    pub(super) fn new() -> Self {
        Self { hashes: Hashes::new(), located: [Located::default(); RUN] }
    }

    fn locate(&mut self, index: &Index, keys: &IdKeys, run: &[Digest]) -> &[Located] {
        self.hashes.fill(Backend::best(), keys, run, None);
        let ids = (0..run.len()).map(|place| self.hashes.id(place, ID_BITS));
        index.locate_all(ids, &mut self.located)
    }
}
