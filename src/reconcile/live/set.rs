//! The set that keeps its sums up to date.

use alloc::vec;
use core::{fmt, mem, slice};

use super::journal::{Journal, Write};
use super::ledger::Ledger;
use super::members::{self, Members, Scratch};
use crate::mapping::ids::live_keys;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory::or_abort;
use crate::value::seed::Seed;

/// A set of digests that syncs at the cost of the difference, while it keeps changing.
///
/// Use it in place of a `HashSet<Digest>`. Each write also updates a few sums under the set's
/// seed. With a peer that has **the same seed**, [`Gossip`](crate::Gossip) finds a small difference
/// from those sums alone. Peers know the seed, and the manual says
/// [what that lets them do](crate::manual::security#the-seed-of-a-live-set).
///
/// ```
/// use distbloom::{Gossip, LiveSet, Seed};
///
/// let (mut mine, mut theirs) = (LiveSet::new(&Seed::from(1)), LiveSet::new(&Seed::from(1)));
/// mine.extend([[1; 32], [2; 32]]);
/// assert!(theirs.insert(&[2; 32]) && !theirs.insert(&[2; 32]));
///
/// // The peer opens a round, and our answer names what it lacks.
/// let gossip = Gossip::new(1_232)?;
/// for message in gossip.open(&theirs, fastrand::u64(..))? {
///     theirs.extend(gossip.answer(&mine, &message, fastrand::u64(..))?.elements);
/// }
/// assert_eq!(mine, theirs);
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// A million elements take 39 to 48 bytes each. A smaller set doubles its room as it grows, and
/// keeps up to 940 KB of sums and last writes. Growing pauses one `insert` for a pass over the set,
/// unless you [`reserve`](Self::reserve). Like a `Vec`, it aborts if memory is short, and
/// it panics beyond [`MAX_LEN`](Self::MAX_LEN). [`try_insert`](Self::try_insert) does neither.
///
/// # Values beside it
///
/// Digests have places in [`as_slice`](Self::as_slice), which a `Vec` of your own can follow.
/// `insert` and `extend` append each new digest, and `remove` is a `swap_remove`. To remove many,
/// use [`retain_with`](Self::retain_with), since a plain `retain` moves any. No other call moves
/// one.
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

    /// [`insert`](Self::insert) that cannot abort.
    ///
    /// ```
    /// let mut set = distbloom::LiveSet::new(&1.into());
    /// assert!(set.try_insert(&[7; 32])? && !set.try_insert(&[7; 32])?);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] beyond [`MAX_LEN`](Self::MAX_LEN), and [`Error::OutOfMemory`] if the
    /// allocator refuses. The set is then as it was.
    pub fn try_insert(&mut self, digest: &Digest) -> Result<bool, Error> {
        let ((id, term), len) = (self.members.hash(digest), self.len().saturating_add(1));
        if self.members.has(id, digest) {
            return Ok(false);
        }
        if len < Ledger::outgrown_at(self.ledger.as_ref()) {
            self.append(id, digest)?;
        } else {
            self.append_and_renew_ledger(id, digest)?;
        }
        if let Some(ledger) = &mut self.ledger {
            ledger.count(Write::new(digest, id, true), term);
        }
        Ok(true)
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

    /// Removes all digests, and keeps the room for them and for their sums.
    pub fn clear(&mut self) {
        self.members.clear();
        self.refill_ledger();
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

    /// The seed, which a peer must share.
    #[must_use]
    pub fn seed(&self) -> &Seed {
        &self.seed
    }

    /// Takes another seed, in two passes over the set. Exchanges that are under way still finish.
    pub fn reseed(&mut self, seed: &Seed) {
        self.members.rekey(live_keys(seed));
        self.seed = *seed;
        self.refill_ledger();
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

    /// [`reserve`](Self::reserve) that cannot abort. It makes room for the sums too.
    ///
    /// An insert can still allocate, if its leaf has more than its share of the set. That is common
    /// in a join, where gossip brings a leaf at a time. Only [`try_insert`](Self::try_insert) never
    /// aborts.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] beyond [`MAX_LEN`](Self::MAX_LEN), and [`Error::OutOfMemory`] if the
    /// allocator refuses. The set is then as it was, and has taken no memory.
    pub fn try_reserve(&mut self, additional: usize) -> Result<(), Error> {
        self.members.check_room(additional)?;
        let (len, old) = (self.len() + additional, self.ledger.as_ref());
        // Nothing is put in place until all is allocated.
        let is_outgrown = len >= Ledger::outgrown_at(old);
        let ledger = is_outgrown.then(|| self.new_ledger(len)).transpose()?;
        let journal = match old.or(ledger.as_ref()) {
            Some(ledger) => ledger.journal.grown_for(len)?,
            None => None,
        };
        self.members.try_grow(additional)?;
        self.replace_ledger(ledger, journal);
        Ok(())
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
            self.renew_ledger();
        }
    }

    #[cold]
    fn renew_ledger(&mut self) {
        self.replace_ledger(Some(or_abort(self.new_ledger(self.len()))), None);
    }

    /// Takes a new digest, and leaves the ledger ready to count it. If it fails, it changes
    /// nothing.
    fn append(&mut self, id: u64, digest: &Digest) -> Result<(), Error> {
        let len = self.len().saturating_add(1);
        self.ledger.as_mut().map_or(Ok(()), |ledger| ledger.journal.make_room(len))?;
        self.members.try_append(id, digest)
    }

    #[cold]
    fn append_and_renew_ledger(&mut self, id: u64, digest: &Digest) -> Result<(), Error> {
        let mut ledger = self.new_ledger(self.len() + 1)?;
        // It keeps its own journal only if there is no older one.
        ledger.journal.make_room(self.len() + 1)?;
        self.append(id, digest)?;
        self.replace_ledger(Some(ledger), None);
        Ok(())
    }

    /// For a set of this size.
    fn new_ledger(&self, len: usize) -> Result<Ledger, Error> {
        Ledger::new(self.members.keys(), self.members.as_slice(), len)
    }

    /// What is not given stays. So exchanges that are under way keep their journal.
    fn replace_ledger(&mut self, ledger: Option<Ledger>, journal: Option<Journal>) {
        let journal =
            journal.or_else(|| self.ledger.as_mut().map(|old| mem::take(&mut old.journal)));
        self.ledger = ledger.or(self.ledger.take());
        if let Some((ledger, journal)) = self.ledger.as_mut().zip(journal) {
            ledger.journal = journal;
        }
    }

    /// It keeps the memory, which `try_reserve` may have promised.
    pub(super) fn refill_ledger(&mut self) {
        if let Some(ledger) = &mut self.ledger {
            ledger.refill(self.members.keys(), self.members.as_slice());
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
