//! The sums of a set, without its digests.

use core::borrow::Borrow;
use core::fmt;

use super::compare::Comparison;
use super::iterator::Packets;
use super::source::Source;
use super::sums::Sums;
use crate::kernel::{self, Backend, Hashes};
use crate::mapping::ids::{IdKeys, Placed, live_keys, low_bits};
use crate::mapping::leaf::{ID_BITS, Subtotal};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory::or_abort;
use crate::value::seed::Seed;

/// The sums of a [`LiveSet`](crate::LiveSet) without its digests, in 430 KB for a set of any size.
///
/// It is for elements that live in a database. Keep each one's [`id`](Self::id) in an indexed
/// column, and tell the summary of every write. [`Gossip`](crate::Gossip) then syncs it through a
/// [`Lookup`](crate::Lookup) of yours, with a peer that has either a summary or a live set under
/// the same seed. Bare packets need no lookup, since they name only ids:
///
/// ```
/// use distbloom::{Comparison, Seed, Summary, digest};
///
/// let (seed, item) = (Seed::from(1), |i: u32| digest::sha256(&i.to_le_bytes()));
/// let (mut mine, mut theirs) = (Summary::new(&seed), Summary::new(&seed));
/// mine.extend((0..10_000).map(item));
/// theirs.extend((1..10_001).map(item));
///
/// let packet = theirs.packets(24, 1_232)?.next().unwrap();
/// let Comparison::Found(ids) = mine.compare(&packet, 1_232)? else { panic!() };
/// assert_eq!(ids.ours(), [mine.id(&item(0))]);
/// assert_eq!(ids.theirs(), [mine.id(&item(10_000))]);
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// # It cannot notice a slip
///
/// A summary does not know what it holds. So insert and remove only when your store says that it
/// has changed. Otherwise it holds an element twice, or minus once, until it is built anew. Gossip
/// still syncs all other elements then. It can also
/// [lack an element that your store has](crate::manual::gossip#elements-in-a-database). Bare
/// packets do this:
///
/// | slip | if the peer has the element | if the peer lacks it |
/// |---|---|---|
/// | a second `insert` | its id is named as only ours, in every sync | its leaf is [`TooFar`](Comparison::TooFar) |
/// | that, and then the right `remove` | nothing is named, though we lack it | its id is named as ours, though we lack it |
/// | a `remove` of what is not there | its leaf is `TooFar` | its id is named as theirs, though nobody has it |
#[derive(Clone)]
pub struct Summary {
    seed: Seed,
    keys: IdKeys,
    pub(super) sums: Sums,
    /// Local to this machine: neither saved nor compared.
    backend: Backend,
}

impl Summary {
    /// The summary of the empty set. Give every node of a cluster the same seed.
    #[must_use]
    pub fn new(seed: &Seed) -> Self {
        or_abort(Self::try_new(seed))
    }

    /// Counts an element in. Insert only what is new. For many, [`Extend`] is faster.
    pub fn insert(&mut self, digest: &Digest) {
        self.count(digest, 1);
    }

    /// Counts an element out. Remove only what is there.
    pub fn remove(&mut self, digest: &Digest) {
        self.count(digest, -1);
    }

    /// Adds the elements of a set that has none of ours: another hour, thread or machine.
    ///
    /// ```
    /// use distbloom::{Seed, Summary};
    ///
    /// let [mut window, mut hour, mut both] = [(); 3].map(|()| Summary::new(&Seed::from(1)));
    /// window.insert(&[1; 32]);
    /// hour.insert(&[2; 32]);
    /// window.merge(&hour)?;
    /// both.extend([[1; 32], [2; 32]]);
    /// assert_eq!(window, both);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::SeedMismatch`] unless both have the same seed.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        self.seed.check_same(&other.seed)?;
        self.sums.add(self.backend, &other.sums);
        Ok(())
    }

    /// The same as [`LiveSet::packets`](crate::LiveSet::packets).
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`] if `max_bytes` is below 256.
    #[inline]
    pub fn packets(
        &self,
        expected_differences: usize,
        max_bytes: usize,
    ) -> Result<Packets<'_>, Error> {
        Packets::first(self.source(), expected_differences, max_bytes)
    }

    /// The same as [`LiveSet::compare`](crate::LiveSet::compare). Look the ids up in your store,
    /// and take every element that has one: now and then two share an id.
    ///
    /// # Errors
    ///
    /// Those of [`LiveSet::compare`](crate::LiveSet::compare).
    #[inline]
    pub fn compare(&self, packet: &[u8], max_bytes: usize) -> Result<Comparison<'_>, Error> {
        Comparison::of(self.source(), packet, max_bytes)
    }

    /// The id of a digest under this seed, which is below 2<sup>48</sup>. It is the same in every
    /// release, so you can store it.
    #[must_use]
    pub fn id(&self, digest: &Digest) -> u64 {
        kernel::id_and_term(&self.keys, digest, ID_BITS).0
    }

    /// The inserts less the removals. That is 0 if it would be negative, and `usize::MAX` if it
    /// would be more.
    #[must_use]
    pub fn len(&self) -> usize {
        usize::try_from((self.sums.all().size as i64).max(0)).unwrap_or(usize::MAX)
    }

    /// Whether [`len`](Self::len) is 0.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The seed.
    #[must_use]
    pub fn seed(&self) -> &Seed {
        &self.seed
    }

    /// The same summary, with its kernels on another backend than [`Backend::best`].
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    pub(super) fn try_new(seed: &Seed) -> Result<Self, Error> {
        let (keys, sums) = (live_keys(seed), Sums::new(true)?);
        Ok(Self { seed: *seed, keys, sums, backend: Backend::best() })
    }

    #[inline]
    pub(crate) fn source(&self) -> Source<'_> {
        Source { keys: &self.keys, backend: self.backend, sums: Some(&self.sums), digests: None }
    }

    fn count(&mut self, digest: &Digest, times: i32) {
        let (id, term) = kernel::id_and_term(&self.keys, digest, ID_BITS);
        self.sums.count(id, Placed::new(id), term, times);
    }
}

/// Counts digests in from wherever they live, on the vector kernels. If the iterator panics, up to
/// 255 of its last digests are left out.
impl<D: Borrow<Digest>> Extend<D> for Summary {
    fn extend<I: IntoIterator<Item = D>>(&mut self, digests: I) {
        let (Self { keys, sums, backend, .. }, mut hashes) = (self, Hashes::new());
        kernel::for_each_run(digests.into_iter(), |run| {
            sums.add_run(*backend, keys, run, &mut hashes)
        });
    }
}

/// Summaries are equal if they are saved as the same bytes.
impl PartialEq for Summary {
    fn eq(&self, other: &Self) -> bool {
        let are_equal = |(a, b): (&Subtotal, &Subtotal)| {
            let unequal_bits = a.cells.iter().zip(&b.cells).fold(0, |bits, (a, b)| bits | (a ^ b));
            (a.size, a.check, a.guard) == (b.size, b.check, b.guard)
                && unequal_bits & low_bits(ID_BITS + 1) == 0
        };
        self.seed == other.seed && self.sums.leaves().iter().zip(other.sums.leaves()).all(are_equal)
    }
}

impl Eq for Summary {}

impl fmt::Debug for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Summary");
        fields.field("len", &self.len()).field("seed", &self.seed).finish_non_exhaustive()
    }
}
