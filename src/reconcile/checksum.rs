//! Telling whether two sets are equal.

use core::borrow::Borrow;

use crate::value::digest::xxhash::xxh3_128_with_seed;
use crate::value::digest::{self, Digest};
use crate::value::seed::Seed;

/// A seeded, order-independent checksum of a set, updated element by element.
///
/// Peers that use the same seed have converged when their [`to_bytes`](Self::to_bytes) agree.
/// The value is the same on every CPU and in every release.
///
/// ```
/// use distbloom::{Checksum, Seed};
///
/// let seed = Seed::from(7);
/// let (mut ours, mut theirs) = (Checksum::new(&seed), Checksum::new(&seed));
/// ours.extend([[1; 32], [2; 32]]);
/// theirs.extend([[3; 32], [2; 32], [1; 32]]);
/// assert_ne!(ours.to_bytes(), theirs.to_bytes());
///
/// theirs.remove(&[3; 32]);
/// assert_eq!(ours.to_bytes(), theirs.to_bytes());
/// ```
///
/// # What it does not withstand
///
/// - **Chosen elements.** It is a sum of 128-bit XXH3 hashes, which catches accidents and is not
///   cryptographic. Someone who knows the seed can make different sets with one checksum.
/// - **A lying peer**, who can send your checksum back to you.
/// - **Repeats.** It counts an element as often as it is inserted, so insert only what is new
///   and remove only what is there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Checksum {
    key: u64,
    sum: u128,
}

impl Checksum {
    /// The checksum of the empty set.
    #[must_use]
    pub fn new(seed: &Seed) -> Self {
        Self { key: u64::from_le_bytes(digest::sha256(seed.as_bytes()).as_chunks().0[0]), sum: 0 }
    }

    /// Counts an element in.
    #[inline]
    pub fn insert(&mut self, digest: &Digest) {
        self.sum = self.sum.wrapping_add(xxh3_128_with_seed(digest, self.key));
    }

    /// Counts an element out.
    #[inline]
    pub fn remove(&mut self, digest: &Digest) {
        self.sum = self.sum.wrapping_sub(xxh3_128_with_seed(digest, self.key));
    }

    /// The value to send.
    #[must_use]
    pub fn to_bytes(&self) -> [u8; 16] {
        self.sum.to_le_bytes()
    }
}

impl<D: Borrow<Digest>> Extend<D> for Checksum {
    fn extend<I: IntoIterator<Item = D>>(&mut self, digests: I) {
        digests.into_iter().for_each(|digest| self.insert(digest.borrow()));
    }
}
