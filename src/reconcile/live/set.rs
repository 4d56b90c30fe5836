//! The set that keeps its sums up to date.

use alloc::vec;
use core::{fmt, slice};

use super::journal::Write;
use super::ledger::Ledger;
use super::members::{self, Members, Scratch};
use crate::mapping::ids::live_keys;
use crate::reconcile::parts::subset::Subset;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory::or_abort;
use crate::value::seed::Seed;
use crate::value::threshold;

/// Removing one digest takes about as long as indexing and summing so many anew.
const REBUILT_FOR_A_REMOVAL: usize = 4;

/// Fewer are always removed one by one, which exchanges that are under way can follow.
const FEWEST_TO_REBUILD: usize = threshold(256, 8);

/// A set of digests that syncs at the cost of the difference, while it keeps changing.
///
/// Use it in place of a `HashSet<Digest>`. Each write also updates a few sums under the set's
/// seed. So with a peer that has **the same seed**, neither [`packets`](Self::packets) nor an
/// [`Exchange`](crate::Exchange) need read the set. Peers know that seed: `docs/security.md` says
/// what that lets them do.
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
/// A million elements take 39 to 48 bytes each. A smaller set doubles its room as it grows, and
/// keeps up to 940 KB of sums and last writes. Growing pauses one `insert` for a pass over the set,
/// about 0.3 s at ten million, unless you [`reserve`](Self::reserve). Like a `Vec`, it aborts if
/// memory is short, and it panics beyond [`MAX_LEN`](Self::MAX_LEN).
///
/// # Values beside it
///
/// Digests have places in [`as_slice`](Self::as_slice), which a `Vec` of your own can follow.
/// `insert` and `extend` append each new digest, and `remove` is a `swap_remove`. `retain` moves
/// any, and no other call moves one.
///
/// ```
/// let (mut set, mut values) = (distbloom::LiveSet::new(&1.into()), Vec::new());
/// for (digest, value) in [([1; 32], "one"), ([2; 32], "two"), ([3; 32], "three")] {
///     if set.insert(&digest) {
///         values.push(value);
///     }
/// }
/// if let Some(place) = set.index_of(&[1; 32]) {
///     set.remove(&[1; 32]);
///     values.swap_remove(place);
/// }
/// assert_eq!(set.index_of(&[3; 32]).map(|place| values[place]), Some("three"));
/// ```
#[derive(Clone)]
pub struct LiveSet {
    pub(crate) members: Members,
    seed: Seed,
    /// From when the set first has enough elements for one to pay.
    pub(super) ledger: Option<Ledger>,
}

impl LiveSet {
    /// The most elements in a set.
    pub const MAX_LEN: usize = members::MAX_LEN;

    /// An empty set. Give every node of a cluster the same seed.
    #[must_use]
    pub fn new(seed: &Seed) -> Self {
        Self { members: Members::new(live_keys(seed)), seed: *seed, ledger: None }
    }

    /// An empty set with room for so many elements.
    #[must_use]
    pub fn with_capacity(capacity: usize, seed: &Seed) -> Self {
        let mut set = Self::new(seed);
        set.reserve(capacity);
        set
    }

    /// Appends a digest, and returns whether it is new. For many, [`Extend`] is faster.
    pub fn insert(&mut self, digest: &Digest) -> bool {
        let (id, term) = self.members.hash(digest);
        if !self.members.insert(id, digest) {
            return false;
        }
        if let Some(ledger) = &mut self.ledger {
            ledger.count(Write::new(digest, id, true), term);
        }
        self.keep_up();
        true
    }

    /// Takes a digest out, and returns whether it was there. The last one moves to its place.
    pub fn remove(&mut self, digest: &Digest) -> bool {
        let (id, term) = self.members.hash(digest);
        if !self.members.remove(id, digest) {
            return false;
        }
        if let Some(ledger) = &mut self.ledger {
            ledger.count(Write::new(digest, id, false), term);
        }
        true
    }

    /// Whether the digest is in the set.
    #[inline]
    #[must_use]
    pub fn contains(&self, digest: &Digest) -> bool {
        self.index_of(digest).is_some()
    }

    /// The digest's place in [`as_slice`](Self::as_slice), if it is in the set.
    #[inline]
    #[must_use]
    pub fn index_of(&self, digest: &Digest) -> Option<usize> {
        self.members.place_of(digest)
    }

    /// Removes the digests that are not to be kept. The others can change places.
    pub fn retain(&mut self, mut keep: impl FnMut(&Digest) -> bool) {
        let mut dropped = or_abort(Subset::none(self.len()));
        for (place, digest) in self.iter().enumerate().rev() {
            dropped.insert_if(!keep(digest), place);
        }
        self.remove_all(&dropped);
    }

    /// Removes all digests, and keeps the room for them.
    pub fn clear(&mut self) {
        self.members.clear();
        self.ledger = None;
    }

    /// The number of digests.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.as_slice().len()
    }

    /// Whether there are none.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.as_slice().is_empty()
    }

    /// All digests, in their [places](Self#values-beside-it).
    #[inline]
    #[must_use]
    pub fn as_slice(&self) -> &[Digest] {
        self.members.as_slice()
    }

    /// Goes through [`as_slice`](Self::as_slice).
    #[inline]
    pub fn iter(&self) -> slice::Iter<'_, Digest> {
        self.as_slice().iter()
    }

    /// The seed under which an exchange is quick.
    #[must_use]
    pub fn seed(&self) -> &Seed {
        &self.seed
    }

    /// Takes another seed, in two passes over the set. Exchanges that are under way still finish.
    pub fn reseed(&mut self, seed: &Seed) {
        self.members.rekey(live_keys(seed));
        (self.seed, self.ledger) = (*seed, None);
        self.keep_up();
    }

    /// How many digests it can hold before it grows.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.members.capacity()
    }

    /// Makes room for at least so many more digests.
    pub fn reserve(&mut self, additional: usize) {
        if additional > self.capacity() - self.len() {
            self.members.grow(additional);
        }
    }

    /// [`reserve`](Self::reserve) that cannot abort. It makes room for the sums too, so that many
    /// inserts allocate nothing more, but for a rare digest that finds its part of the index full.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] beyond [`MAX_LEN`](Self::MAX_LEN), and [`Error::OutOfMemory`] if the
    /// allocator refuses. The set then holds what it did.
    pub fn try_reserve(&mut self, additional: usize) -> Result<(), Error> {
        self.members.try_grow(additional)?;
        let len = self.len() + additional;
        if len >= Ledger::outgrown_at(self.ledger.as_ref()) {
            self.renew_ledger(len)?;
        }
        self.ledger.as_mut().map_or(Ok(()), |ledger| ledger.journal.reserve_for(len))
    }

    /// Gives back the memory that it does not need now. It takes two passes over the set.
    pub fn shrink_to_fit(&mut self) {
        self.members.shrink_to(self.len());
        self.ledger = None;
        self.keep_up();
    }

    /// Starts to keep whatever the set has grown enough for.
    #[inline]
    fn keep_up(&mut self) {
        if self.len() >= Ledger::outgrown_at(self.ledger.as_ref()) {
            or_abort(self.renew_ledger(self.len()));
        }
    }

    /// For a set of this size. Exchanges that are under way keep their journal.
    #[cold]
    fn renew_ledger(&mut self, len: usize) -> Result<(), Error> {
        let mut ledger = Ledger::new(self.members.keys(), self.members.as_slice(), len)?;
        if let Some(old) = self.ledger.take() {
            ledger.journal = old.journal;
        }
        self.ledger = Some(ledger);
        Ok(())
    }

    fn remove_all(&mut self, dropped: &Subset) {
        let count = dropped.count();
        if count > FEWEST_TO_REBUILD.max((self.len() - count) / REBUILT_FOR_A_REMOVAL) {
            self.members.remove_all(dropped);
            self.ledger = None;
            return self.keep_up();
        }
        // From the end, so that whatever moves is to be kept.
        for place in (0..self.len()).rev().filter(|&place| dropped.has(place)) {
            let digest = self.as_slice()[place];
            self.remove(&digest);
        }
    }

    pub(super) fn insert_run(&mut self, run: &[Digest], scratch: &mut Scratch) {
        let before = self.len();
        self.members.insert_run(run, scratch);
        if let Some(ledger) = &mut self.ledger {
            let new = &self.members.as_slice()[before..];
            ledger.count_inserts(self.members.keys(), new, &mut scratch.hashes);
        }
        self.keep_up();
    }
}

impl AsRef<[Digest]> for LiveSet {
    fn as_ref(&self) -> &[Digest] {
        self.as_slice()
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
        self.members.into_vec().into_iter()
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
