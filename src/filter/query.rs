//! Reading a filter: the calls that [`Filter`] and [`FilterRef`] have in common.

use alloc::vec::Vec;
use core::fmt;

use crate::filter::borrowed::FilterRef;
use crate::filter::lazy::Missing;
use crate::filter::owned::Filter;
use crate::filter::view::View;
use crate::filter::wire;
use crate::kernel::{self, Backend};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::shard::Shard;

/// Gives both types the same methods, written in terms of `header`, `view` and `as_bits`. A trait
/// would make every user import it.
macro_rules! for_both_filters {
    ($($method:item)*) => {
        impl Filter { $($method)* }
        impl FilterRef<'_> { $($method)* }
    };
}
pub(crate) use for_both_filters;

for_both_filters!(
    /// Whether the digest may be in the set. `false` means that it certainly is not.
    ///
    /// The filter of a [`Shard`] knows nothing of other shards, and answers `true` for them.
    #[inline(always)]
    #[must_use]
    pub fn contains(&self, digest: &Digest) -> bool {
        let View { header, keys, bits } = self.view();
        if header.is_inlined {
            kernel::contains_inline(Mapping { params: &header.params, keys }, bits, digest)
        } else {
            // A copy, for the reason that `insert` gives.
            let mapping = Mapping { params: &{ header.params }, keys };
            !header.shard.covers(digest) || kernel::contains(mapping, bits, digest)
        }
    }

    /// The indices, ascending, of the digests that are certainly not in the set: those for which
    /// [`contains`](Self::contains) is `false`.
    #[must_use]
    pub fn missing(&self, digests: &[Digest]) -> Vec<usize> {
        let mut indices = Vec::new();
        self.view().append_missing(digests, &mut indices);
        indices
    }

    /// [`missing`](Self::missing), replacing the contents of the caller's buffer. It allocates
    /// only if the indices do not fit the buffer's capacity.
    pub fn missing_into(&self, digests: &[Digest], indices: &mut Vec<usize>) {
        indices.clear();
        self.view().append_missing(digests, indices);
    }

    /// Lazily yields the items whose digests are certainly not in the set, in order.
    ///
    /// It does not allocate, and reads up to 256 items ahead (a shard's filter: 256 of its own).
    /// Those are held inline and dropped with the iterator, so pass large items by reference.
    /// To cap a reply, use [`missing_capped`](Self::missing_capped) and not `take`.
    ///
    /// ```
    /// use distbloom::{Digest, Filter, Layout, Params, Seed};
    ///
    /// struct Vote { hash: Digest, slot: u8 }
    /// let votes: Vec<_> = (0..100).map(|slot| Vote { hash: [slot; 32], slot }).collect();
    /// let params = Params::for_rate(Layout::Classic, 2, 0.001)?;
    /// let filter = Filter::build(params, &Seed::from(1), &[[0; 32], [2; 32]]);
    ///
    /// assert_eq!(filter.missing_by(&votes, |vote| vote.hash).count(), 98);
    ///
    /// // Narrowing the candidates from an earlier round.
    /// assert!(filter.missing_by([2, 50, 99], |&i| votes[i].hash).eq([50, 99]));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    #[inline]
    pub fn missing_by<I, F>(&self, items: I, digest_of: F) -> impl Iterator<Item = I::Item>
    where
        I: IntoIterator,
        F: FnMut(&I::Item) -> Digest,
    {
        Missing::new(self.view(), items.into_iter(), digest_of)
    }

    /// Up to `limit` of the items that [`missing_by`](Self::missing_by) gives, for a reply that
    /// must stay small.
    ///
    /// It starts at the item numbered `cursor`, goes round the set at most once, and leaves the
    /// cursor after the last item given. Keep a cursor for each peer **and
    /// [`shard`](Self::shard)**, from 0. Then every item gets its turn, where `take` would offer
    /// the same ones for ever to a peer that refuses them. Shards that shared a cursor would move
    /// it past each other's items.
    ///
    /// Each call can read the whole set. For the many shards of a [`Sharding`](crate::Sharding),
    /// call [`missing_many`](crate::missing_many) once instead, and cap the reply as a whole: an
    /// empty peer has only one shard, so a cap for each would starve it.
    ///
    /// ```
    /// use distbloom::{Digest, Filter, Layout, Params, Seed};
    ///
    /// let set: Vec<Digest> = (0..5).map(|i| [i; 32]).collect();
    /// let asks_for_all = Filter::new(Params::new(Layout::Classic, 8, 1)?, &Seed::from(1));
    /// let mut cursor = 0;
    /// let mut reply = || asks_for_all.missing_capped(0..set.len(), |&i| set[i], 2, &mut cursor);
    /// assert_eq!([reply(), reply(), reply()], [[0, 1], [2, 3], [4, 0]]);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// The limit counts items, and the cursor passes all that are given. So if you cut the reply to
    /// a budget of bytes, move the cursor back to the first item that you leave out. Otherwise the
    /// same items can lose their turn for ever. Every item must fit the budget by itself.
    ///
    /// ```
    /// # use distbloom::{Digest, Filter, Layout, Params, Seed, digest};
    /// # let asks_for_all = Filter::new(Params::new(Layout::Classic, 8, 1)?, &Seed::from(1));
    /// let bodies: Vec<String> = (0..1_000).map(|i| format!("{i:30}")).collect();
    /// let set: Vec<Digest> = bodies.iter().map(|body| digest::sha256(body.as_bytes())).collect();
    /// let (mut cursor, mut sent) = (0, Vec::new());
    /// for _round in 0..25 {
    ///     let mut budget = 1_200;
    ///     for i in asks_for_all.missing_capped(0..set.len(), |&i| set[i], 100, &mut cursor) {
    ///         if bodies[i].len() > budget {
    ///             cursor = i;
    ///             break;
    ///         }
    ///         budget -= bodies[i].len();
    ///         sent.push(i);
    ///     }
    /// }
    /// assert!(sent.into_iter().eq(0..1_000));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    pub fn missing_capped<I, F>(
        &self,
        items: I,
        mut digest_of: F,
        limit: usize,
        cursor: &mut usize,
    ) -> Vec<I::Item>
    where
        I: IntoIterator<IntoIter: Clone>,
        F: FnMut(&I::Item) -> Digest,
    {
        let items = items.into_iter().enumerate();
        let round = items.clone().skip(*cursor).chain(items.take(*cursor));
        let given = self.missing_by(round, |(_, item)| digest_of(item)).take(limit);
        given
            .map(|(number, item)| {
                *cursor = number + 1;
                item
            })
            .collect()
    }

    /// The encoded filter: a header of 16 bytes, the seed, and the bits.
    ///
    /// Every later release, on every CPU, opens it with the same answers.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut encoded = Vec::with_capacity(self.encoded_len());
        self.write_to(&mut encoded);
        encoded
    }

    /// The length of [`to_bytes`](Self::to_bytes), without making those.
    #[inline]
    #[must_use]
    pub fn encoded_len(&self) -> usize {
        wire::overhead(self.seed()) + self.as_bits().len()
    }

    /// Appends [`to_bytes`](Self::to_bytes) to a buffer, after any framing of the caller's.
    pub fn write_to(&self, buffer: &mut Vec<u8>) {
        wire::encode(&self.header, self.as_bits(), buffer);
    }

    /// The shape.
    #[must_use]
    pub fn params(&self) -> Params {
        self.header.params
    }

    /// The seed.
    #[must_use]
    pub fn seed(&self) -> &Seed {
        &self.header.seed
    }

    /// The digests that this filter speaks of.
    #[must_use]
    pub fn shard(&self) -> Shard {
        self.header.shard
    }

    /// The same filter, with its batch calls on another backend than [`Backend::best`].
    #[inline]
    #[must_use]
    pub fn with_backend(mut self, backend: Backend) -> Self {
        self.header.backend = backend;
        self
    }
);

/// Filters are equal if they encode to the same bytes.
macro_rules! impl_eq {
    ($($left:ty => $right:ty),*) => {$(
        impl PartialEq<$right> for $left {
            fn eq(&self, other: &$right) -> bool {
                self.header.check_matches(&other.header).is_ok() && self.as_bits() == other.as_bits()
            }
        }
    )*};
}

impl_eq!(Filter => Filter, Filter => FilterRef<'_>, FilterRef<'_> => Filter, FilterRef<'_> => FilterRef<'_>);

impl Eq for Filter {}

impl Eq for FilterRef<'_> {}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.header.debug("Filter", f)
    }
}

impl fmt::Debug for FilterRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.header.debug("FilterRef", f)
    }
}
