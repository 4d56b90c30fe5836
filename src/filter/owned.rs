//! The owned filter, and putting digests into it.

use core::borrow::Borrow;

use crate::filter::borrowed::FilterRef;
use crate::filter::header::Header;
use crate::filter::pieces::{Delivery, deliver_own};
use crate::filter::view::View;
use crate::filter::wire;
use crate::kernel::{self, Feed, for_each_run};
use crate::mapping::keys::Key;
use crate::mapping::{Mapping, derive_keys, key_count};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::shard::Shard;
use crate::value::storage::{Extent, Storage};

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
/// let (mut encoded, mut lacking) = (Vec::new(), Vec::new());
/// for round in 0..30 {
///     filter.refill(&Seed::from(round), &mine);
///     encoded.clear();
///     filter.write_to(&mut encoded);
///
///     FilterRef::from_bytes(&encoded)?.missing_into(&theirs, &mut lacking);
///     mine.extend(lacking.iter().map(|&i| theirs[i]));
/// }
/// assert_eq!(mine.len(), 200);
/// # Ok::<(), distbloom::Error>(())
/// ```
pub struct Filter {
    pub(crate) header: Header,
    storage: Storage,
}

impl Filter {
    /// An empty filter.
    ///
    /// Like a `Vec`, it aborts if memory is short. [`try_new`](Self::try_new) does not.
    #[inline]
    #[must_use]
    pub fn new(params: Params, seed: &Seed) -> Self {
        Self::empty(Header::new(params, seed, Shard::WHOLE))
    }

    /// An empty filter, if there is memory for it.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn try_new(params: Params, seed: &Seed) -> Result<Self, Error> {
        Self::try_empty(Header::new(params, seed, Shard::WHOLE))
    }

    /// An empty filter that speaks only of one shard, and passes over all other digests.
    ///
    /// Use it to send a few shards each round. Unlike those of [`Sharding`](crate::Sharding), its
    /// shape does not depend on the set, so shards from different nodes merge.
    /// [`build_many`](crate::build_many) fills several in one pass.
    ///
    /// ```
    /// use distbloom::{Filter, Layout, Params, Seed, Shard};
    ///
    /// let (params, seed) = (Params::for_bytes(Layout::Classic, 1_500, 1_200)?, Seed::from(1));
    /// let mut filter = Filter::for_shard(params, &seed, Shard::new(4, 0xa)?);
    /// filter.insert_all(&[[0xa1; 32], [0xb1; 32]]);
    /// assert_eq!(filter.missing(&[[0xa1; 32], [0xa2; 32], [0xb2; 32]]), [1]);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    #[must_use]
    pub fn for_shard(params: Params, seed: &Seed, shard: Shard) -> Self {
        Self::empty(Header::new(params, seed, shard))
    }

    /// The filter of a set: [`new`](Self::new), then [`insert_all`](Self::insert_all).
    #[inline]
    #[must_use]
    pub fn build(params: Params, seed: &Seed, digests: &[Digest]) -> Self {
        let mut filter = Self::new(params, seed);
        filter.insert_all(digests);
        filter
    }

    /// Copies a filter out of its encoding. To scan against it, [`FilterRef`] needs no copy.
    ///
    /// # Errors
    ///
    /// Those of [`FilterRef::from_bytes`], and [`Error::OutOfMemory`].
    pub fn from_bytes(encoded: &[u8]) -> Result<Self, Error> {
        let (header, bits) = wire::decode(encoded)?;
        let mut filter = Self::try_empty(header)?;
        filter.parts_mut().1[..bits.len()].copy_from_slice(bits);
        Ok(filter)
    }

    /// Copies a filter out of the front of a buffer, and returns the bytes after it too.
    ///
    /// # Errors
    ///
    /// Those of [`FilterRef::from_front`], and [`Error::OutOfMemory`].
    pub fn from_front(buffer: &[u8]) -> Result<(Self, &[u8]), Error> {
        let (encoded, rest) = wire::split(buffer)?;
        Ok((Self::from_bytes(encoded)?, rest))
    }

    /// Adds one digest. For more than a few, [`insert_all`](Self::insert_all) is much faster.
    ///
    /// The filter of a [`Shard`] passes over the digests of other shards, here and in every
    /// other way of adding them.
    #[inline(always)]
    pub fn insert(&mut self, digest: &Digest) {
        let (header, (keys, lines)) = (&self.header, self.storage.parts_mut());
        if header.is_inlined {
            kernel::insert_inline(Mapping { params: &header.params, keys }, lines, digest);
        } else if header.shard.covers(digest) {
            // A copy: if the call could see the filter, the caller's loop would reload its fields.
            kernel::insert(Mapping { params: &{ header.params }, keys }, lines, digest);
        }
    }

    /// Adds the digests of a slice. For those of an iterator, use [`Extend`].
    pub fn insert_all(&mut self, digests: &[Digest]) {
        if self.header.shard == Shard::WHOLE {
            self.insert_covered(digests.into());
        } else {
            deliver_own(&{ self.header }, digests, &mut |own| self.insert_delivered(own));
        }
    }

    /// Takes every element out. The seed, shape, shard, backend and memory stay.
    pub fn clear(&mut self) {
        self.parts_mut().1.fill(0);
    }

    /// Starts over with a new seed and set, in the same memory. The shape, shard and backend stay.
    pub fn refill(&mut self, seed: &Seed, digests: &[Digest]) {
        self.refill_as(self.header.params, seed, digests);
    }

    /// [`refill`](Self::refill) with a new shape, for a set that grows or shrinks.
    ///
    /// It keeps the memory, and allocates only for a shape larger than any before. Then it takes
    /// an eighth more than it needs, so that a growing set seldom allocates.
    ///
    /// ```
    /// use distbloom::{Filter, Layout, Params, Seed};
    ///
    /// let (mut set, seed) = (vec![[1; 32]], Seed::from(1));
    /// let mut filter = Filter::build(Params::for_rate(Layout::Classic, 1, 0.01)?, &seed, &set);
    /// set.push([2; 32]);
    /// let larger = Params::for_rate(Layout::Classic, set.len(), 0.01)?;
    /// filter.refill_as(larger, &seed, &set);
    /// assert_eq!(filter, Filter::build(larger, &seed, &set));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    pub fn refill_as(&mut self, params: Params, seed: &Seed, digests: &[Digest]) {
        self.storage.reset(extent(params));
        self.header =
            Header { backend: self.header.backend, ..Header::new(params, seed, self.header.shard) };
        derive_keys(params, seed, self.storage.parts_mut().0);
        self.insert_all(digests);
    }

    /// The ⌈m / 8⌉ bytes of the bits, which start on a 64-byte boundary. Bit `i` is
    /// `bytes[i / 8] >> (i % 8) & 1`.
    #[inline]
    #[must_use]
    pub fn as_bits(&self) -> &[u8] {
        &self.storage.parts().1[..self.header.params.byte_len()]
    }

    #[inline]
    pub(crate) fn empty(header: Header) -> Self {
        Self::keyed(header, Storage::zeroed(extent(header.params)))
    }

    /// The bits are whole lines here.
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        let (keys, bits) = self.storage.parts();
        View { header: &self.header, keys, bits }
    }

    /// The mapping, and the bits as whole lines.
    #[inline]
    pub(crate) fn parts_mut(&mut self) -> (Mapping<'_>, &mut [u8]) {
        let (keys, lines) = self.storage.parts_mut();
        (Mapping { params: &self.header.params, keys }, lines)
    }

    /// [`from_bytes`](Self::from_bytes) in the encoding's own memory.
    #[cfg(feature = "serde")]
    pub(crate) fn from_vec(encoded: alloc::vec::Vec<u8>) -> Result<Self, Error> {
        let header = wire::decode(&encoded)?.0;
        Ok(Self::keyed(header, Storage::from_tail(encoded, extent(header.params))?))
    }

    /// An empty filter of another shard. It copies the keys, since those of `Paper` are dear.
    pub(crate) fn try_empty_like(&self, shard: Shard) -> Result<Self, Error> {
        let view = View { header: &self.header.with_shard(shard), bits: &[], ..self.view() };
        Ok(Self::copy_into(Storage::try_zeroed(extent(self.header.params))?, view))
    }

    pub(crate) fn try_empty(header: Header) -> Result<Self, Error> {
        Ok(Self::keyed(header, Storage::try_zeroed(extent(header.params))?))
    }

    #[inline]
    fn keyed(header: Header, mut storage: Storage) -> Self {
        derive_keys(header.params, &header.seed, storage.parts_mut().0);
        Self { header, storage }
    }

    fn copy_of(view: View<'_>) -> Self {
        Self::copy_into(Storage::zeroed(extent(view.header.params)), view)
    }

    fn copy_into(mut storage: Storage, View { header, keys, bits }: View<'_>) -> Self {
        let count = key_count(header.params);
        let (own_keys, lines) = storage.parts_mut();
        own_keys[..count].copy_from_slice(&keys[..count]);
        lines[..bits.len()].copy_from_slice(bits);
        Self { header: *header, storage }
    }

    /// Adds digests that are all in the shard.
    #[inline]
    pub(crate) fn insert_covered(&mut self, feed: Feed<'_>) {
        let (backend, (mapping, lines)) = (self.header.backend, self.parts_mut());
        kernel::build(backend, mapping, lines, feed);
    }

    pub(crate) fn insert_delivered(&mut self, Delivery { feed, picked, .. }: Delivery<'_>) {
        let Some(picked) = picked else { return self.insert_covered(feed) };
        let picked = picked.iter().map(|&index| &feed.digests[index as usize]);
        for_each_run(picked, |run| self.insert_covered(run.into()));
    }
}

#[inline]
fn extent(params: Params) -> Extent {
    Extent { key_bytes: key_count(params) * size_of::<Key>(), bit_bytes: params.byte_len() }
}

impl Clone for Filter {
    fn clone(&self) -> Self {
        Self::copy_of(self.view())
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
        let (digests, shard) = (digests.into_iter(), self.header.shard);
        let add = |run: &[Digest]| self.insert_covered(run.into());
        if shard == Shard::WHOLE {
            for_each_run(digests, add);
        } else {
            for_each_run(digests.filter(|digest| shard.covers(digest.borrow())), add);
        }
    }
}

impl From<FilterRef<'_>> for Filter {
    /// Copies the bits.
    fn from(filter: FilterRef<'_>) -> Self {
        Self::copy_of(filter.view())
    }
}

impl<'a> From<&'a Filter> for FilterRef<'a> {
    fn from(filter: &'a Filter) -> Self {
        let (mut keys, count) = ([[0; _]; _], key_count(filter.header.params));
        keys[..count].copy_from_slice(&filter.view().keys[..count]);
        Self { header: filter.header, keys, bits: filter.as_bits() }
    }
}
