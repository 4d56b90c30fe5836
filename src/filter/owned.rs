//! The owned filter, and putting digests into it.

use core::borrow::Borrow;

use crate::filter::borrowed::FilterRef;
use crate::filter::header::Header;
use crate::filter::runs::for_each_run;
use crate::kernel;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::shard::Shard;
use crate::value::storage::Storage;

/// A seeded Bloom filter that owns its bits.
///
/// A sync loop can keep one filter and two buffers, and never allocate again:
///
/// ```
/// use distbloom::{Digest, Filter, FilterRef, Layout, Params, Seed};
///
/// let theirs: Vec<Digest> = (0..200).map(|i| [i; 32]).collect();
/// let mut mine = theirs[..100].to_vec();
///
/// let mut filter = Filter::new(Params::for_rate(Layout::Classic, 200, 0.5)?, &Seed::from(0));
/// let (mut packet, mut lacking) = (Vec::new(), Vec::new());
/// for round in 0..30 {
///     filter.refill(&Seed::from(round), &mine);
///     packet.clear();
///     filter.write_to(&mut packet);
///
///     FilterRef::from_bytes(&packet)?.missing_into(&theirs, &mut lacking);
///     mine.extend(lacking.iter().map(|&i| theirs[i]));
/// }
/// assert_eq!(mine.len(), 200);
/// # Ok::<(), distbloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Filter {
    pub(crate) header: Header,
    pub(crate) storage: Storage,
}

impl Filter {
    /// An empty filter.
    ///
    /// Like a `Vec`, it aborts if memory is short. [`try_new`](Self::try_new) does not.
    #[inline]
    #[must_use]
    pub fn new(params: Params, seed: &Seed) -> Self {
        let storage = Storage::zeroed(params.byte_len());
        Self { header: Header::new(params, seed, Shard::WHOLE), storage }
    }

    /// An empty filter, if there is memory for it.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn try_new(params: Params, seed: &Seed) -> Result<Self, Error> {
        let storage = Storage::try_zeroed(params.byte_len())?;
        Ok(Self { header: Header::new(params, seed, Shard::WHOLE), storage })
    }

    /// The filter of a set: [`new`](Self::new), then [`insert_all`](Self::insert_all).
    #[must_use]
    pub fn build(params: Params, seed: &Seed, digests: &[Digest]) -> Self {
        let mut filter = Self::new(params, seed);
        filter.insert_all(digests);
        filter
    }

    /// Copies a filter out of a packet. To scan against it, [`FilterRef`] needs no copy.
    ///
    /// # Errors
    ///
    /// Those of [`FilterRef::from_bytes`], and [`Error::OutOfMemory`].
    pub fn from_bytes(packet: &[u8]) -> Result<Self, Error> {
        let view = FilterRef::from_bytes(packet)?;
        Ok(Self::copy_of(&view, Storage::try_zeroed(view.bits.len())?))
    }

    /// Adds one digest. For more than a few, [`insert_all`](Self::insert_all) is much faster.
    ///
    /// The filter of a [`Shard`] passes over the digests of other shards, here and in every
    /// other way of adding them.
    #[inline]
    pub fn insert(&mut self, digest: &Digest) {
        if self.header.shard.covers(digest) {
            kernel::insert(&self.header.mapping, &mut self.storage, digest);
        }
    }

    /// Adds the digests of a slice. For those of an iterator, use [`Extend`].
    pub fn insert_all(&mut self, digests: &[Digest]) {
        if self.header.shard == Shard::WHOLE {
            kernel::build(self.header.backend, &self.header.mapping, &mut self.storage, digests);
        } else {
            self.extend(digests);
        }
    }

    /// Starts over with a new seed and set, in the same memory. The shape, shard and backend stay.
    pub fn refill(&mut self, seed: &Seed, digests: &[Digest]) {
        self.header.seed = *seed;
        self.header.mapping.reseed(seed);
        self.storage.lines_mut().fill(0);
        self.insert_all(digests);
    }

    /// The ⌈m / 8⌉ bytes of the bits, which start on a 64-byte boundary. Bit `i` is
    /// `bytes[i / 8] >> (i % 8) & 1`.
    #[inline]
    #[must_use]
    pub fn as_bits(&self) -> &[u8] {
        &self.storage.lines()[..self.header.params().byte_len()]
    }

    fn copy_of(view: &FilterRef<'_>, mut storage: Storage) -> Self {
        storage.lines_mut()[..view.bits.len()].copy_from_slice(view.bits);
        Self { header: view.header, storage }
    }
}

/// Adds digests from wherever they live, on the same kernels as a slice.
///
/// ```
/// use std::collections::HashMap;
/// use distbloom::{Digest, Filter, Layout, Params, Seed};
///
/// let pool: HashMap<Digest, &str> = [([1; 32], "pay"), ([2; 32], "vote")].into();
/// let params = Params::for_rate(Layout::Classic, pool.len(), 0.01)?;
/// let mut filter = Filter::new(params, &Seed::from(1));
/// filter.extend(pool.keys());
/// assert!(filter.contains(&[2; 32]));
/// # Ok::<(), distbloom::Error>(())
/// ```
impl<D: Borrow<Digest>> Extend<D> for Filter {
    fn extend<I: IntoIterator<Item = D>>(&mut self, digests: I) {
        let Header { mapping, shard, backend, .. } = &self.header;
        let add = |run: &[Digest]| kernel::build(*backend, mapping, &mut self.storage, run);
        if *shard == Shard::WHOLE {
            for_each_run(*backend, digests, add);
        } else {
            for_each_run(
                *backend,
                digests.into_iter().filter(|digest| shard.covers(digest.borrow())),
                add,
            );
        }
    }
}

impl From<FilterRef<'_>> for Filter {
    /// Copies the bits.
    fn from(view: FilterRef<'_>) -> Self {
        Self::copy_of(&view, Storage::zeroed(view.bits.len()))
    }
}

impl<'a> From<&'a Filter> for FilterRef<'a> {
    fn from(filter: &'a Filter) -> Self {
        Self { header: filter.header, bits: filter.as_bits() }
    }
}
