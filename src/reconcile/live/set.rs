//! The set that keeps its sums up to date.

use alloc::vec;
use core::borrow::Borrow;
use core::{fmt, slice};

use super::journal::Write;
use super::ledger::Ledger;
use super::members::{self, Members, Scratch};
use crate::kernel::{self, Terms};
use crate::mapping::ids::live_keys;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory::or_abort;
use crate::value::seed::Seed;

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
/// A million elements take 39 to 47 bytes each. A smaller set doubles its room as it grows, and
/// keeps up to 510 KB of sums and last writes. Like a `Vec`, it aborts if memory is short, and it
/// panics beyond [`MAX_LEN`](Self::MAX_LEN).
#[derive(Clone)]
pub struct LiveSet {
    pub(super) members: Members,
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

    /// Adds a digest, and returns whether it is new. For many, [`Extend`] is faster.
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
    #[must_use]
    pub fn contains(&self, digest: &Digest) -> bool {
        self.members.contains(digest)
    }

    /// Removes the digests that are not to be kept.
    pub fn retain(&mut self, mut keep: impl FnMut(&Digest) -> bool) {
        // From the end, so that whatever moves has had its turn.
        for place in (0..self.len()).rev() {
            let digest = self.as_slice()[place];
            if !keep(&digest) {
                self.remove(&digest);
            }
        }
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

    /// All digests, in no promised order.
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

    /// Gives back the memory that it does not need now. It takes two passes over the set.
    pub fn shrink_to_fit(&mut self) {
        self.members.shrink_to_fit();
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

    fn insert_run(&mut self, run: &[Digest], scratch: &mut Scratch) {
        let before = self.len();
        self.members.insert_run(run, scratch);
        if let Some(ledger) = &mut self.ledger {
            let new = &self.members.as_slice()[before..];
            let terms = scratch.terms.get_or_insert_with(Terms::new);
            ledger.count_inserts(self.members.keys(), new, &mut scratch.hashes, terms);
        }
        self.keep_up();
    }
}

/// Adds digests from wherever they live, on the vector kernels.
impl<D: Borrow<Digest>> Extend<D> for LiveSet {
    fn extend<I: IntoIterator<Item = D>>(&mut self, digests: I) {
        let (digests, mut scratch) = (digests.into_iter(), Scratch::new());
        // A set that has elements may have many of these already.
        let expected = digests.size_hint().0 / if self.is_empty() { 1 } else { 2 };
        self.reserve(expected.min(Self::MAX_LEN - self.len()));
        kernel::for_each_run(digests, |run| self.insert_run(run, &mut scratch));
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
