//! A set of digests as one flat list, with an index by their ids.

use alloc::vec::Vec;

use super::index::{Index, Located};
use crate::kernel::{self, Backend, Hashes, RUN, prefetch_value};
use crate::mapping::ids::{IdKeys, Sum};
use crate::mapping::leaf::ID_BITS;
use crate::reconcile::parts::subset::Subset;
use crate::value::digest::Digest;
use crate::value::error::{Error, check_range};
use crate::value::memory::{self, or_abort};
use crate::value::threshold;

/// The index holds places in 32 bits.
pub(super) const MAX_LEN: usize = u32::MAX as usize;

/// Up to this size a set doubles its room. A larger one takes smaller steps, to waste less.
const DOUBLES_UP_TO: usize = 1 << 18;
const LIST_STEPS: usize = 8;
const INDEX_STEPS: usize = 2;

/// Clearing so much of an index takes about as long as removing one digest from it.
const CLEARED_FOR_A_REMOVAL: usize = threshold(256, 4);

/// The ids that are looked up together.
const LOOKUPS: usize = 64;

#[derive(Clone)]
pub(crate) struct Members {
    digests: Vec<Digest>,
    index: Index,
    keys: IdKeys,
}

impl Members {
    pub(super) fn new(keys: IdKeys) -> Self {
        Self { digests: Vec::new(), index: or_abort(Index::with_capacity(0)), keys }
    }

    #[inline]
    pub(super) fn keys(&self) -> &IdKeys {
        &self.keys
    }

    #[inline]
    pub(super) fn as_slice(&self) -> &[Digest] {
        &self.digests
    }

    #[inline]
    pub(super) fn index(&self) -> &Index {
        &self.index
    }

    pub(super) fn into_vec(self) -> Vec<Digest> {
        self.digests
    }

    /// The id of a digest, and its term of the check.
    #[inline(always)]
    pub(super) fn hash(&self, digest: &Digest) -> (u64, Sum) {
        kernel::id_and_term(&self.keys, digest, ID_BITS)
    }

    #[inline]
    pub(super) fn place_of(&self, digest: &Digest) -> Option<usize> {
        self.index.place_of(self.index.locate(self.id(digest)), digest, &self.digests)
    }

    #[inline(always)]
    pub(super) fn id(&self, digest: &Digest) -> u64 {
        self.hash(digest).0
    }

    /// Visits each id in turn, with a digest that has it and that one's term, if there is any.
    pub(super) fn find_first(
        &self,
        ids: &[u64],
        mut visit: impl FnMut(u64, Option<(&Digest, Sum)>),
    ) {
        self.for_each_located(ids, |at| {
            let mut hashed = (0, Sum::default());
            let place = self.index.find(at, |place| {
                hashed = self.hash(&self.digests[place]);
                hashed.0 == at.id
            });
            visit(at.id, place.map(|place| (&self.digests[place], hashed.1)));
        });
    }

    /// Every digest that has one of the ids.
    pub(crate) fn find_all(&self, ids: &[u64]) -> Result<Vec<Digest>, Error> {
        let (mut found, mut outcome) =
            (memory::with_room(ids.len().min(self.digests.len()))?, Ok(()));
        // Each of these is answered once, or a peer could ask for a crowd again and again.
        let mut shared = Vec::new();
        self.for_each_located(ids, |at| {
            let Err(slot) = shared.binary_search(&at.id) else { return };
            let before = found.len();
            self.index.find(at, |place| {
                let digest = &self.digests[place];
                if self.id(digest) == at.id
                    && let Err(refused) = memory::push(&mut found, *digest)
                {
                    outcome = Err(refused);
                }
                false
            });
            if found.len() > before + 1 {
                match memory::push(&mut shared, at.id) {
                    Ok(()) => shared[slot..].rotate_right(1),
                    refused => outcome = refused,
                }
            }
        });
        outcome.map(|()| found)
    }

    /// Visits each id in turn, once what its lookup reads is on its way. That is its buckets, and
    /// then their digests.
    #[inline(always)]
    fn for_each_located(&self, ids: &[u64], mut visit: impl FnMut(Located)) {
        let mut room = [Located::default(); LOOKUPS];
        for ids in ids.chunks(LOOKUPS) {
            let located = self.index.locate_all(ids.iter().copied(), &mut room);
            self.prefetch_owners(located);
            located.iter().for_each(|&at| visit(at));
        }
    }

    /// A prefetch waits for its page's address, so only in a loop of nothing else do many overlap.
    fn prefetch_owners(&self, located: &[Located]) {
        located.iter().for_each(|&at| self.index.prefetch_overflow(at));
        let (mut places, mut len) = ([0; 2 * LOOKUPS], 0);
        for &at in located {
            self.index.for_each_likely(at, |place| {
                places[len % (2 * LOOKUPS)] = place as u32;
                len += 1;
            });
        }
        let digests = places.iter().take(len).filter_map(|&place| self.digests.get(place as usize));
        digests.for_each(prefetch_value);
    }

    /// Returns whether it is new.
    #[inline(always)]
    pub(super) fn insert(&mut self, id: u64, digest: &Digest) -> bool {
        if self.digests.is_empty() {
            self.begin_with(id);
        }
        let mut at = self.index.locate(id);
        if self.index.place_of(at, digest, &self.digests).is_some() {
            return false;
        }
        if self.digests.len() == self.capacity() {
            self.grow(1);
            at = self.index.locate(id);
        }
        self.push(at, digest);
        true
    }

    #[inline]
    pub(super) fn has(&self, id: u64, digest: &Digest) -> bool {
        self.index.place_of(self.index.locate(id), digest, &self.digests).is_some()
    }

    /// Takes a digest that it does not hold. If it fails, it has changed nothing.
    pub(super) fn try_append(&mut self, id: u64, digest: &Digest) -> Result<(), Error> {
        self.check_room(1)?;
        let len = self.digests.len();
        let mut grown = self.index_needed(1).map(|room| self.new_index(room, None)).transpose()?;
        let index = grown.as_mut().unwrap_or(&mut self.index);
        if len == 0 {
            index.derive_key(id);
        }
        let at = index.locate(id);
        index.insert(at, digest, len)?;
        // The list comes last, since its growth cannot be taken back.
        if let Err(refused) = self.grow_list(1) {
            grown.as_mut().unwrap_or(&mut self.index).remove(at, digest, |place| place == len);
            return Err(refused);
        }
        if let Some(index) = grown {
            self.index = index;
        }
        self.digests.push(*digest);
        Ok(())
    }

    /// Appends those of up to [`RUN`] digests that are new.
    pub(super) fn insert_run(&mut self, mut run: &[Digest], scratch: &mut Scratch) {
        if self.digests.is_empty()
            && let Some(first) = run.first()
        {
            self.begin_with(self.id(first));
        }
        while !run.is_empty() {
            for (&at, digest) in scratch.locate(&self.index, &self.keys, run).iter().zip(run) {
                if self.index.place_of(at, digest, &self.digests).is_none() {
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
        let (at, last) = (self.index.locate(id), self.index.locate(self.id(last)));
        self.index.prefetch(last);
        let has_it = |place| self.digests[place] == *digest;
        let Some(place) = self.index.remove(at, digest, has_it) else { return false };
        self.digests.swap_remove(place);
        if let Some(moved) = self.digests.get(place) {
            self.index.repoint(last, moved, self.digests.len(), place);
        }
        true
    }

    /// Removes many at once, by indexing the others anew. If it fails, it has changed nothing.
    pub(super) fn remove_all(&mut self, dropped: &Subset) -> Result<(), Error> {
        let kept = dropped.others(self.digests.len())?;
        self.index = self.new_index(self.index.capacity(), Some(&kept))?;
        let mut len = 0;
        for place in kept.iter() {
            self.digests[len] = self.digests[place];
            len += 1;
        }
        self.digests.truncate(len);
        Ok(())
    }

    pub(super) fn clear(&mut self) {
        self.clear_index();
        self.digests.clear();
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
        or_abort(self.grow_list(additional));
        if let Some(capacity) = self.index_needed(additional) {
            self.reindex(capacity);
        }
    }

    /// If it fails, it has changed nothing and keeps no memory.
    pub(super) fn try_grow(&mut self, additional: usize) -> Result<(), Error> {
        self.check_room(additional)?;
        // The list comes last, since its growth cannot be taken back.
        let index = self.index_needed(additional).map(|room| self.new_index(room, None));
        let index = index.transpose()?;
        self.grow_list(additional)?;
        if let Some(index) = index {
            self.index = index;
        }
        Ok(())
    }

    pub(super) fn check_room(&self, additional: usize) -> Result<(), Error> {
        let most = MAX_LEN - self.digests.len();
        check_range("more elements", additional as u64, 0..=most as u64).map(drop)
    }

    /// The most room that growing step by step leaves a set of this size.
    pub(super) fn usual_capacity(&self) -> usize {
        self.digests.len() + self.step(LIST_STEPS)
    }

    /// The capacity is at least the length.
    pub(super) fn shrink_to(&mut self, capacity: usize) {
        // The index goes first, in case shrinking the list takes memory.
        self.index = or_abort(Index::with_capacity(0));
        kernel::try_shrink_to(&mut self.digests, capacity);
        self.reindex(capacity);
    }

    fn grow_list(&mut self, additional: usize) -> Result<(), Error> {
        if additional <= self.digests.capacity() - self.digests.len() {
            return Ok(());
        }
        let more = additional.max(self.step(LIST_STEPS));
        memory::reserve(&mut self.digests, more)
    }

    /// The capacity for a new index, if this one is too small.
    fn index_needed(&self, additional: usize) -> Option<usize> {
        let len = self.digests.len();
        (len + additional > self.index.capacity())
            .then(|| len + additional.max(self.step(INDEX_STEPS)))
    }

    fn step(&self, steps_to_double: usize) -> usize {
        let len = self.digests.len();
        if len <= DOUBLES_UP_TO { len.max(32) } else { len / steps_to_double }
    }

    /// Makes an empty set ready for the digest with this id.
    #[cold]
    fn begin_with(&mut self, id: u64) {
        self.grow(1);
        self.index.derive_key(id);
    }

    #[inline(always)]
    fn push(&mut self, at: Located, digest: &Digest) {
        or_abort(self.index.insert(at, digest, self.digests.len()));
        self.digests.push(*digest);
    }

    fn clear_index(&mut self) {
        if self.digests.len() > self.index.capacity() / CLEARED_FOR_A_REMOVAL {
            return self.index.clear();
        }
        for (place, digest) in self.digests.iter().enumerate() {
            self.index.remove(self.index.locate(self.id(digest)), digest, |at| at == place);
        }
    }

    fn reindex(&mut self, capacity: usize) {
        // So that the two are never in memory together.
        self.index = or_abort(Index::with_capacity(0));
        self.index = or_abort(self.new_index(capacity, None));
    }

    /// An index of all digests, or of some as if they were the whole list. Hashing them in order is
    /// quicker than following an old index to each.
    fn new_index(&self, capacity: usize, only: Option<&Subset>) -> Result<Index, Error> {
        let (mut index, mut scratch) = (Index::with_capacity(capacity)?, Scratch::new());
        let (mut len, mut outcome) = (0, Ok(()));
        let mut add = |run: &[Digest]| {
            if let (0, Some(first)) = (len, run.first()) {
                index.derive_key(self.id(first));
            }
            let located = scratch.locate(&index, &self.keys, run);
            for ((place, &at), digest) in (len..).zip(located).zip(run) {
                if let Err(refused) = index.insert(at, digest, place) {
                    outcome = Err(refused);
                }
            }
            len += run.len();
        };
        match only {
            Some(subset) => subset.for_each_run(&self.digests, &mut add),
            None => self.digests.chunks(RUN).for_each(add),
        }
        outcome.map(|()| index)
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
