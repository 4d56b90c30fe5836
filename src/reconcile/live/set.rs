//! The set that keeps its summaries up to date.

use alloc::boxed::Box;
use alloc::vec::{self, Vec};
use core::borrow::Borrow;
use core::{fmt, slice};

use super::ID_BITS;
use super::index::Index;
use super::journal::Write;
use super::summaries::Summaries;
use crate::kernel::{self, Backend, Hashes, RUN, prefetch_value};
use crate::mapping::ids::{self, IdKeys, Sum, id_keys, low_bits};
use crate::reconcile::exchange::whole::id_seed;
use crate::value::digest::Digest;
use crate::value::seed::Seed;

/// How many lookups ahead a batch starts to load what it will need.
const LOOKAHEAD: usize = 16;

/// A set of digests that an [`Exchange`](crate::Exchange) can sync at the cost of the difference,
/// while it keeps changing.
///
/// Use it in place of a `HashSet<Digest>`. Each write also updates a few sums under the set's
/// seed, so an exchange with a peer that has **the same seed** need not read the set. Peers know
/// that seed: `docs/security.md` says what that lets them do.
///
/// ```
/// use distbloom::{Filter, Layout, LiveSet, Params, Seed};
///
/// let mut set = LiveSet::new(&Seed::from(1));
/// set.extend([[1; 32], [2; 32]]);
/// assert!(set.insert(&[3; 32]) && !set.insert(&[3; 32]));
/// assert!(set.remove(&[1; 32]) && !set.contains(&[1; 32]));
///
/// // The filter kernels read it in place.
/// let params = Params::for_rate(Layout::Classic, set.len(), 0.01)?;
/// assert!(Filter::build(params, &Seed::from(2), set.as_slice()).contains(&[2; 32]));
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// It takes 39 to 47 bytes for each element, and up to 510 KB for the sums and its last writes.
/// Like a `Vec`, it aborts if memory is short, and panics beyond [`MAX_LEN`](Self::MAX_LEN).
#[derive(Clone)]
pub struct LiveSet {
    digests: Vec<Digest>,
    index: Index,
    seed: Seed,
    pub(super) keys: IdKeys,
    /// From when the set first has enough elements for them to pay.
    pub(super) summaries: Option<Box<Summaries>>,
}

impl LiveSet {
    /// The most elements in a set.
    pub const MAX_LEN: usize = u32::MAX as usize;

    /// An empty set. Give every node of a cluster the same seed.
    #[must_use]
    pub fn new(seed: &Seed) -> Self {
        let (digests, index) = (Vec::new(), Index::with_capacity(0));
        Self { digests, index, seed: *seed, keys: id_keys(&id_seed(seed)), summaries: None }
    }

    /// An empty set with room for so many elements.
    #[must_use]
    pub fn with_capacity(capacity: usize, seed: &Seed) -> Self {
        let mut set = Self::new(seed);
        set.reserve(capacity);
        set
    }

    /// Adds a digest, and returns whether it is new. For many, [`Extend`] is faster.
    pub fn insert(&mut self, digest: &Digest) -> bool {
        let (id, term) = self.hash(digest);
        if self.index.contains(id, digest, &self.digests) {
            return false;
        }
        self.reserve(1);
        self.push(id, digest);
        if let Some(summaries) = &mut self.summaries {
            summaries.count(Write::new(digest, id, true), term);
        }
        self.keep_up();
        true
    }

    /// Takes a digest out, and returns whether it was there. The last one moves to its place.
    pub fn remove(&mut self, digest: &Digest) -> bool {
        let (id, term) = self.hash(digest);
        let Some(place) = self.index.remove(id, digest, &self.digests) else { return false };
        self.digests.swap_remove(place);
        if let Some(moved) = self.digests.get(place) {
            self.index.repoint(self.hash(moved).0, moved, self.digests.len(), place);
        }
        if let Some(summaries) = &mut self.summaries {
            summaries.count(Write::new(digest, id, false), term);
        }
        true
    }

    /// Whether the digest is in the set.
    #[must_use]
    pub fn contains(&self, digest: &Digest) -> bool {
        self.index.contains(self.hash(digest).0, digest, &self.digests)
    }

    /// Removes the digests that are not to be kept.
    pub fn retain(&mut self, mut keep: impl FnMut(&Digest) -> bool) {
        // From the end, so that whatever moves has had its turn.
        for place in (0..self.len()).rev() {
            let digest = self.digests[place];
            if !keep(&digest) {
                self.remove(&digest);
            }
        }
    }

    /// Removes all digests, and keeps the room for them.
    pub fn clear(&mut self) {
        self.digests.clear();
        self.index.clear();
        self.summaries = None;
    }

    /// The number of digests.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.digests.len()
    }

    /// Whether there are none.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.digests.is_empty()
    }

    /// All digests, in no promised order.
    #[inline]
    #[must_use]
    pub fn as_slice(&self) -> &[Digest] {
        &self.digests
    }

    /// Goes through [`as_slice`](Self::as_slice).
    #[inline]
    pub fn iter(&self) -> slice::Iter<'_, Digest> {
        self.digests.iter()
    }

    /// The seed under which an exchange is quick.
    #[must_use]
    pub fn seed(&self) -> &Seed {
        &self.seed
    }

    /// Takes another seed, in two passes over the set. Exchanges that are under way still finish.
    pub fn reseed(&mut self, seed: &Seed) {
        (self.seed, self.keys) = (*seed, id_keys(&id_seed(seed)));
        self.rebuild(self.index.capacity());
    }

    /// How many digests it can hold before it grows.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.digests.capacity().min(self.index.capacity()).min(Self::MAX_LEN)
    }

    /// Makes room for at least so many more digests.
    #[inline]
    pub fn reserve(&mut self, additional: usize) {
        if additional > self.capacity() - self.len() {
            self.grow(additional);
        }
    }

    /// Gives back the memory that it does not need now.
    pub fn shrink_to_fit(&mut self) {
        self.digests.shrink_to_fit();
        self.rebuild(self.len());
    }

    /// The id of a digest, and its term of the check.
    #[inline]
    pub(super) fn hash(&self, digest: &Digest) -> (u64, Sum) {
        let (hash, term) = ids::hash(&self.keys, digest);
        (hash & low_bits(ID_BITS), term)
    }

    /// Visits each id in turn, with a digest that has it and that one's term, if there is any.
    pub(super) fn find(&self, ids: &[u64], mut visit: impl FnMut(u64, Option<(&Digest, Sum)>)) {
        // A lookup misses the cache twice, at its bucket and then at its digest.
        for turn in 0..ids.len() + 2 * LOOKAHEAD {
            let behind = |steps: usize| ids.get(turn.wrapping_sub(steps * LOOKAHEAD)).copied();
            if let Some(id) = behind(0) {
                self.index.prefetch(id);
            }
            if let Some(id) = behind(1) {
                self.index.likely_places(id).for_each(|place| prefetch_value(&self.digests[place]));
            }
            let Some(id) = behind(2) else { continue };
            let mut hashed = (0, Sum::default());
            let place = self.index.find(id, |place| {
                hashed = self.hash(&self.digests[place]);
                hashed.0 == id
            });
            visit(id, place.map(|place| (&self.digests[place], hashed.1)));
        }
    }

    #[inline]
    fn push(&mut self, id: u64, digest: &Digest) {
        self.index.insert(id, digest, self.digests.len());
        self.digests.push(*digest);
    }

    /// Starts to keep whichever summaries the set has grown enough for.
    #[inline]
    fn keep_up(&mut self) {
        match &mut self.summaries {
            Some(summaries) => summaries.keep_up_with(&self.keys, &self.digests),
            None if self.digests.len() < Summaries::FROM_LEN => {}
            None => self.summaries = Some(Box::new(Summaries::new(&self.keys, &self.digests))),
        }
    }

    fn insert_run(&mut self, run: &[Digest], hashes: &mut Hashes) {
        let before = self.len();
        hashes.fill(Backend::best(), &self.keys, run, None);
        for (place, digest) in run.iter().enumerate() {
            let id = id_prefetching(&self.index, hashes, place);
            if !self.index.contains(id, digest, &self.digests) {
                self.reserve(1);
                self.push(id, digest);
            }
        }
        if let Some(summaries) = &mut self.summaries {
            summaries.count_inserts(&self.keys, &self.digests[before..], hashes);
        }
        self.keep_up();
    }

    #[cold]
    fn grow(&mut self, additional: usize) {
        let (len, wanted) = (self.len(), self.len().saturating_add(additional));
        assert!(wanted - len <= Self::MAX_LEN - len, "a set of {wanted} digests is too large");
        // Doubling would leave up to half of a large set's memory unused.
        if wanted > self.digests.capacity() {
            self.digests.reserve_exact(additional.max(len.clamp(4, 1_024)).max(len / 8));
        }
        if wanted > self.index.capacity() {
            self.reindex(wanted.max(len + len / 2));
        }
    }

    fn rebuild(&mut self, capacity: usize) {
        self.reindex(capacity);
        self.summaries = None;
        self.keep_up();
    }

    /// Hashing the digests in order is quicker than following the old index to each.
    fn reindex(&mut self, capacity: usize) {
        // So that the two are never in memory together.
        self.index = Index::with_capacity(0);
        self.index = Index::with_capacity(capacity);
        let mut hashes = Hashes::new();
        for (number, run) in self.digests.chunks(RUN).enumerate() {
            hashes.fill(Backend::best(), &self.keys, run, None);
            for (place, digest) in run.iter().enumerate() {
                let id = id_prefetching(&self.index, &hashes, place);
                self.index.insert(id, digest, number * RUN + place);
            }
        }
    }
}

/// The id at a place in a run. For each place in turn, it loads the buckets of those to come.
#[inline]
fn id_prefetching(index: &Index, hashes: &Hashes, place: usize) -> u64 {
    let ahead = if place == 0 { 0 } else { place + LOOKAHEAD };
    for ahead in ahead..hashes.lows().len().min(place + LOOKAHEAD + 1) {
        index.prefetch(hashes.id(ahead, ID_BITS));
    }
    hashes.id(place, ID_BITS)
}

/// Adds digests from wherever they live, on the vector kernels.
impl<D: Borrow<Digest>> Extend<D> for LiveSet {
    fn extend<I: IntoIterator<Item = D>>(&mut self, digests: I) {
        let (digests, mut hashes) = (digests.into_iter(), Hashes::new());
        // A set that has elements may have many of these already.
        let expected = digests.size_hint().0 / if self.is_empty() { 1 } else { 2 };
        self.reserve(expected.min(Self::MAX_LEN - self.len()));
        kernel::for_each_run(digests, |run| self.insert_run(run, &mut hashes));
    }
}

impl AsRef<[Digest]> for LiveSet {
    fn as_ref(&self) -> &[Digest] {
        &self.digests
    }
}

impl<'a> IntoIterator for &'a LiveSet {
    type Item = &'a Digest;
    type IntoIter = slice::Iter<'a, Digest>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl IntoIterator for LiveSet {
    type Item = Digest;
    type IntoIter = vec::IntoIter<Digest>;

    fn into_iter(self) -> Self::IntoIter {
        self.digests.into_iter()
    }
}

/// Sets are equal if they hold the same digests, whatever their seeds.
impl PartialEq for LiveSet {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().all(|digest| other.contains(digest))
    }
}

impl Eq for LiveSet {}

impl fmt::Debug for LiveSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("LiveSet");
        fields.field("len", &self.len()).field("seed", &self.seed).finish_non_exhaustive()
    }
}
