//! A range of digests that share their leading bits.

use crate::value::digest::Digest;
use crate::value::error::Error;

/// The digests that a filter speaks of: those that start with a given prefix.
///
/// Filters from [`Sharding`](crate::Sharding) and [`Filter::for_shard`](crate::Filter::for_shard)
/// each cover one shard. All others have the empty prefix, which covers every digest. A receiver
/// that keeps its set ordered by digest can use the prefix to scan only the range that matters.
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
