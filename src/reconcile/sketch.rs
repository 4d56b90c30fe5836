//! One table that gives an exact difference, if that is small enough.

use alloc::vec::Vec;
use core::borrow::Borrow;
use core::{fmt, mem};

use crate::kernel::{self, Backend, Hashes, RUN};
use crate::mapping::ids::{IdKeys, MAX_ID_BITS, PARTS, Sum, id_keys};
use crate::reconcile::parts::codec::{Reader, Writer};
use crate::reconcile::parts::difference::Difference;
use crate::reconcile::parts::hashed::Hashed;
use crate::reconcile::parts::subset::Subset;
use crate::reconcile::parts::table::{MAX_PART_LEN, Table, part_len_for};
use crate::value::digest::Digest;
use crate::value::error::{Error, check_range};
use crate::value::memory::{self, or_abort};
use crate::value::seed::Seed;

const MAGIC: [u8; 2] = *b"DS";

/// One table of a set's ids, which tells a peer exactly what the set lacks if the two differ
/// little.
///
/// The *difference* is what only the sender has, together with what only the receiver has. A sketch
/// is sized for a difference of so many elements, and costs about 11 bytes for each, whatever the
/// set's size. If you cannot guess that number, use a [`Reconciler`](crate::Reconciler).
///
/// ```
/// use distbloom::{Digest, Seed, Sketch, digest};
///
/// let theirs: Vec<Digest> = (0..10_000_u32).map(|i| digest::sha256(&i.to_le_bytes())).collect();
/// let encoded = Sketch::build(80, &Seed::from(1), &theirs[3..])?.to_bytes();
/// assert!(encoded.len() <= 1_232);
///
/// // On the peer: the indices of the elements that the sender lacks.
/// let sketch = Sketch::from_bytes(&encoded)?;
/// assert_eq!(sketch.missing(&theirs), Some(vec![0, 1, 2]));
/// assert_eq!(sketch.missing(&theirs[500..]), None);
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// An answer is wrong with a chance below (d² + 2) / 2<sup>63</sup> for a difference of d, unless
/// someone chose elements knowing the seed. The manual
/// [says why](crate::manual::security#the-chance-of-a-wrong-answer).
#[derive(Clone)]
pub struct Sketch {
    seed: Seed,
    keys: IdKeys,
    table: Table,
    /// Of the digests, where the table knows only their ids.
    check: Sum,
    /// Local to this machine: neither sent nor compared.
    backend: Backend,
}

impl Sketch {
    /// The largest difference that a sketch can be sized for.
    pub const MAX_DIFFERENCES: usize = 100_000_000;

    /// The sketch of the empty set. It decodes a difference of up to so many elements at least 99%
    /// of the time.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] for more than [`MAX_DIFFERENCES`](Self::MAX_DIFFERENCES), and
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn new(differences: usize, seed: &Seed) -> Result<Self, Error> {
        check_range("differences", differences as u64, 0..=Self::MAX_DIFFERENCES as u64)?;
        let len = PARTS * part_len_for(differences);
        let cells = memory::zeroed(len).map_err(|_| no_memory(len))?;
        Ok(Self::of(*seed, cells, Sum::default(), Sum::default()))
    }

    /// The sketch of a set. A digest that is repeated counts once.
    ///
    /// Finding the repeats takes about 8 bytes for each digest, and most of the time. For a set
    /// that has none, [`new`](Self::new) and [`insert_all`](Self::insert_all) give the same sketch.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new).
    pub fn build(differences: usize, seed: &Seed, digests: &[Digest]) -> Result<Self, Error> {
        let mut sketch = Self::new(differences, seed)?;
        let hashed = Hashed::new(digests, seed, sketch.backend);
        let repeats = hashed.repeats()?;
        hashed.add_to(&mut sketch.table, &repeats, Some(&mut sketch.check));
        sketch.check = hashed.check_without(&repeats, sketch.check)?;
        Ok(sketch)
    }

    /// Opens the bytes from [`to_bytes`](Self::to_bytes). Any bytes are safe to pass.
    ///
    /// # Errors
    ///
    /// An [`Error`] that names the field, if one is unknown or out of range, or if the bytes are
    /// not exactly as long as they say. [`Error::OutOfMemory`] if the allocator refuses.
    pub fn from_bytes(encoded: &[u8]) -> Result<Self, Error> {
        Self::read(encoded, Reader::end).map(|(sketch, ())| sketch)
    }

    /// Opens the sketch at the front of a buffer, and returns the bytes after it too.
    ///
    /// # Errors
    ///
    /// Those of [`from_bytes`](Self::from_bytes), but for [`Error::TrailingBytes`].
    pub fn from_front(buffer: &[u8]) -> Result<(Self, &[u8]), Error> {
        Self::read(buffer, |reader| Ok(reader.rest()))
    }

    /// Counts an element in. A sketch does not know what it holds, so insert only what is new.
    ///
    /// **A slip can be silent.** The sketch then holds an element twice, or minus once:
    ///
    /// | slip | the peer's [`missing`](Self::missing) | after one more call, itself right |
    /// |---|---|---|
    /// | a second `insert` | is right if the peer has the element, and else `None` | a `remove` leaves it in, so the peer is never told that you lack it |
    /// | a `remove` of what is not there | is `None` | an `insert` leaves it out, so the peer is told that you lack it |
    ///
    /// [`difference`](Self::difference) can name such an element wrongly at once. Insert and
    /// remove only when your set says that it has changed, or use a [`LiveSet`](crate::LiveSet),
    /// which knows what it holds and cannot slip.
    ///
    /// ```
    /// use distbloom::{Seed, Sketch};
    ///
    /// let mut pool = Sketch::new(10, &Seed::from(1))?;
    /// pool.extend([[1; 32], [2; 32]]);
    /// pool.insert(&[3; 32]);
    /// pool.remove(&[1; 32]);
    /// assert_eq!(pool, Sketch::build(10, &Seed::from(1), &[[2; 32], [3; 32]])?);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    pub fn insert(&mut self, digest: &Digest) {
        let (id, term) = kernel::id_and_term(&self.keys, digest, MAX_ID_BITS);
        self.table.count(id, 1);
        self.check += term;
    }

    /// Counts an element out. Remove only what is there.
    pub fn remove(&mut self, digest: &Digest) {
        let (id, term) = kernel::id_and_term(&self.keys, digest, MAX_ID_BITS);
        self.table.count(id, -1);
        self.check = self.check - term;
    }

    /// [`insert`](Self::insert) for each digest of a slice. For those of an iterator, use
    /// [`Extend`]. Neither allocates.
    pub fn insert_all(&mut self, digests: &[Digest]) {
        let mut hashes = Hashes::new();
        for run in digests.chunks(RUN) {
            hashes.fill(self.backend, &self.keys, run, Some(&mut self.check));
            self.table.add_all(self.backend, &hashes);
        }
    }

    /// The indices, ascending, of exactly those digests that the sketch's set lacks, or `None` if
    /// the sets differ too much.
    ///
    /// A digest that is repeated counts as one element, and all its indices are given.
    #[must_use]
    pub fn missing(&self, digests: &[Digest]) -> Option<Vec<usize>> {
        or_abort(self.try_missing(digests))
    }

    /// The ids that only one of two sketches holds, or `None` if they differ too much.
    ///
    /// It needs neither set. Whoever has the elements finds them by their [`id`](Self::id).
    ///
    /// ```
    /// use distbloom::{Seed, Sketch};
    ///
    /// let ours = Sketch::build(10, &Seed::from(1), &[[1; 32], [2; 32]])?;
    /// let theirs = Sketch::build(10, &Seed::from(1), &[[2; 32], [3; 32]])?;
    /// let difference = ours.difference(&theirs)?.unwrap();
    /// assert_eq!(difference.ours(), [ours.id(&[1; 32])]);
    /// assert_eq!(difference.theirs(), [ours.id(&[3; 32])]);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::SeedMismatch`] or [`Error::SizeMismatch`] unless both were made with the same seed
    /// and size, and [`Error::OutOfMemory`] if the allocator refuses.
    pub fn difference(&self, other: &Self) -> Result<Option<Difference>, Error> {
        self.seed.check_same(&other.seed)?;
        let (ours, theirs) = (self.table.cells.len(), other.table.cells.len());
        if ours != theirs {
            return Err(Error::SizeMismatch { ours, theirs });
        }
        let mut table = other.table.try_clone()?.negated();
        table.add_folded(&self.table);
        // Equal ids with unequal checks are different digests that share an id.
        let is_clear = |ids: &Difference| !ids.is_empty() || self.check == other.check;
        Ok(table.peel(self.backend)?.filter(is_clear))
    }

    /// The 63-bit id of a digest under this sketch's seed. It is the same in every release.
    #[must_use]
    pub fn id(&self, digest: &Digest) -> u64 {
        kernel::id_and_term(&self.keys, digest, MAX_ID_BITS).0
    }

    /// The encoded sketch: a header of 24 bytes, the seed, and 8 bytes for each cell.
    ///
    /// Every later release, on every CPU, opens it with the same answers.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut encoded = Vec::new();
        self.write_to(&mut encoded);
        encoded
    }

    /// Appends [`to_bytes`](Self::to_bytes) to a buffer, after any framing of the caller's.
    pub fn write_to(&self, buffer: &mut Vec<u8>) {
        let mut writer = Writer(mem::take(buffer));
        writer.start(MAGIC);
        writer.seed(&self.seed);
        writer.number(self.table.part_len() as u64, 4);
        writer.sum(self.check);
        writer.sum(self.table.guard);
        writer.packed(&self.table.cells, u64::BITS);
        *buffer = writer.0;
    }

    /// The seed.
    #[must_use]
    pub fn seed(&self) -> &Seed {
        &self.seed
    }

    /// The same sketch, with its batch calls on another backend than [`Backend::best`].
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// `end` deals with what follows the sketch, before any memory is spent.
    fn read<'a, T>(
        bytes: &'a [u8],
        end: fn(Reader<'a>) -> Result<T, Error>,
    ) -> Result<(Self, T), Error> {
        let mut reader = Reader::start("sketch", MAGIC, bytes)?;
        let seed = reader.seed()?;
        let part_len = reader.within("cells in a part", 4, 1..=MAX_PART_LEN as u64)?;
        let (check, guard) = (reader.sum()?, reader.sum()?);
        let cells = reader.packed(PARTS as u64 * part_len, u64::BITS)?;
        let rest = end(reader)?;
        let cells = cells.unpack().map_err(|_| no_memory(PARTS * part_len as usize))?;
        Ok((Self::of(seed, cells, check, guard), rest))
    }

    fn of(seed: Seed, cells: Vec<u64>, check: Sum, guard: Sum) -> Self {
        let table = Table { cells, id_bits: MAX_ID_BITS, guard };
        Self { seed, keys: id_keys(&seed), table, check, backend: Backend::best() }
    }

    fn try_missing(&self, digests: &[Digest]) -> Result<Option<Vec<usize>>, Error> {
        let hashed = Hashed::new(digests, &self.seed, self.backend);
        let mut lacking = self.lacking(&hashed, &Subset::none(digests.len())?)?;
        // Few sets have repeats, so look for them only if they could be the trouble.
        if lacking.is_none()
            && let repeats = hashed.repeats()?
            && repeats.count() > 0
        {
            lacking = self.lacking(&hashed, &repeats)?;
        }
        lacking.map(|lacking| lacking.to_indices(self.backend)).transpose()
    }

    fn lacking(&self, hashed: &Hashed<'_>, repeats: &Subset) -> Result<Option<Subset>, Error> {
        let (mut table, mut check) = (self.table.try_clone()?.negated(), Sum::default());
        hashed.add_to(&mut table, repeats, Some(&mut check));
        let Some(difference) = table.peel(self.backend)? else { return Ok(None) };

        let mut lacking = Subset(memory::zeroed(repeats.0.len())?);
        let mut owners = memory::zeroed::<u8>(difference.ours.len())?;
        hashed.find(&difference.ours, MAX_ID_BITS, &mut |index, place| {
            lacking.insert(index);
            owners[place] = owners[place].saturating_add(u8::from(!repeats.has(index)));
        })?;
        // With a second owner, the id might stand for a copy of something that the sender has.
        let is_clear = owners.iter().all(|&owners| owners == 1)
            // If the sender has nothing more, its digests must be the rest of ours.
            && (!difference.theirs.is_empty()
                || hashed.check_without(&lacking.union(repeats)?, check)? == self.check);
        Ok(is_clear.then_some(lacking))
    }
}

fn no_memory(cells: usize) -> Error {
    Error::OutOfMemory { what: "sketch", bytes: cells * size_of::<u64>() }
}

/// Counts digests in from wherever they live, as [`Sketch::insert`] does.
impl<D: Borrow<Digest>> Extend<D> for Sketch {
    fn extend<I: IntoIterator<Item = D>>(&mut self, digests: I) {
        kernel::for_each_run(digests.into_iter(), |run| self.insert_all(run));
    }
}

/// Sketches are equal if they encode to the same bytes.
impl PartialEq for Sketch {
    fn eq(&self, other: &Self) -> bool {
        (self.seed, self.check, &self.table) == (other.seed, other.check, &other.table)
    }
}

impl Eq for Sketch {}

impl fmt::Debug for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Sketch");
        fields
            .field("cells", &self.table.cells.len())
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
