//! A range of digests that share their leading bits.

use core::ops::RangeInclusive;

use crate::value::digest::Digest;
use crate::value::error::Error;

/// The digests that a filter speaks of: those that start with a given prefix.
///
/// Filters from [`Sharding`](crate::Sharding) and [`Filter::for_shard`](crate::Filter::for_shard)
/// each cover one shard. All others have the empty prefix, which covers every digest. A receiver
/// that keeps its set ordered by digest need scan only its [`range`](Self::range).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shard {
    prefix_bits: u32,
    prefix: u32,
}

impl Shard {
    pub(crate) const MAX_PREFIX_BITS: u32 = 32;
    pub(crate) const WHOLE: Self = Self { prefix_bits: 0, prefix: 0 };

    /// The digests whose first `prefix_bits` bits spell `prefix`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidShard`] for more than 32 bits, or a prefix that does not fit in them.
    pub fn new(prefix_bits: u32, prefix: u32) -> Result<Self, Error> {
        if prefix_bits > Self::MAX_PREFIX_BITS || u64::from(prefix) >> prefix_bits != 0 {
            return Err(Error::InvalidShard { prefix_bits, prefix });
        }
        Ok(Self { prefix_bits, prefix })
    }

    /// The shard of a digest, with a prefix of 0 to 32 bits.
    #[inline]
    pub(crate) fn around(digest: &Digest, prefix_bits: u32) -> Self {
        Self { prefix_bits, prefix: prefix_of(digest, prefix_bits) }
    }

    /// The length of the prefix, from 0 to 32.
    #[must_use]
    pub fn prefix_bits(self) -> u32 {
        self.prefix_bits
    }

    /// The prefix, as a number below 2 to the power of [`prefix_bits`](Self::prefix_bits).
    ///
    /// A digest starts at the most significant bit of its first byte.
    #[must_use]
    pub fn prefix(self) -> u32 {
        self.prefix
    }

    /// The first and the last digest that it covers, for an ordered map or a database.
    ///
    /// ```
    /// use std::collections::BTreeSet;
    /// use distbloom::Shard;
    ///
    /// let set = BTreeSet::from([[0x9f; 32], [0xa0; 32], [0xaf; 32], [0xb0; 32]]);
    /// assert!(set.range(Shard::new(4, 0xa)?.range()).eq(&[[0xa0; 32], [0xaf; 32]]));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    #[must_use]
    pub fn range(self) -> RangeInclusive<Digest> {
        let free_bits = Self::MAX_PREFIX_BITS - self.prefix_bits;
        let end = |leading: u64, rest: u8| {
            let mut digest = [rest; 32];
            digest[..4].copy_from_slice(&(leading as u32).to_be_bytes());
            digest
        };
        let prefix = u64::from(self.prefix);
        end(prefix << free_bits, 0)..=end(((prefix + 1) << free_bits) - 1, 0xff)
    }

    /// Whether the digest starts with the prefix.
    #[inline]
    #[must_use]
    pub fn covers(self, digest: &Digest) -> bool {
        prefix_of(digest, self.prefix_bits) == self.prefix
    }
}

/// The first `prefix_bits` bits of a digest, for 0 to 32 of them.
#[inline(always)]
pub(crate) fn prefix_of(digest: &Digest, prefix_bits: u32) -> u32 {
    let leading = u32::from_be_bytes(digest.as_chunks().0[0]);
    (u64::from(leading) >> (32 - prefix_bits)) as u32
}
