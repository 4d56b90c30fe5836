//! The value that picks one mapping out of many.

use core::{array, fmt};

use crate::value::digest;
use crate::value::error::Error;

/// Up to 64 bytes that choose a filter's mapping from digests to bits.
///
/// An element that a false positive hides under one seed shows up under another, so use a new
/// seed for every peer and round. It travels in the encoded filter and is no secret once sent.
///
/// ```
/// use distbloom::Seed;
///
/// let (alice, bob) = ([1; 32], [2; 32]);
/// let seed = Seed::pair(&alice, &bob);
/// assert_eq!(seed, Seed::pair(&bob, &alice));
/// assert_ne!(seed.with_nonce(1), seed.with_nonce(2));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Seed {
    /// Zero from `len` on.
    bytes: [u8; Self::MAX_LEN],
    len: u8,
}

impl Seed {
    /// The most bytes that a seed holds.
    pub const MAX_LEN: usize = 64;

    const EMPTY: Self = Self { bytes: [0; Self::MAX_LEN], len: 0 };

    /// A seed of exactly these bytes.
    ///
    /// # Errors
    ///
    /// [`Error::SeedTooLong`] for more than [`MAX_LEN`](Self::MAX_LEN) bytes.
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        Self::check_len(bytes.len())?;
        Ok(Self::EMPTY.followed_by(bytes))
    }

    /// The XOR of two node ids, which is the same whichever of them computes it.
    #[inline]
    #[must_use]
    pub fn pair(one: &[u8; 32], other: &[u8; 32]) -> Self {
        Self::EMPTY.followed_by(&array::from_fn::<u8, 32, _>(|i| one[i] ^ other[i]))
    }

    /// This seed followed by the nonce's 8 little-endian bytes.
    ///
    /// A seed with no room for them is first replaced by its SHA-256.
    ///
    /// A round counter will do among honest peers. If others can choose elements, draw the
    /// nonce at random: whoever can predict a seed can make an element that it hides.
    #[inline]
    #[must_use]
    pub fn with_nonce(self, nonce: u64) -> Self {
        let nonce = nonce.to_le_bytes();
        if self.as_bytes().len() + nonce.len() <= Self::MAX_LEN {
            self.followed_by(&nonce)
        } else {
            Self::EMPTY.followed_by(&digest::sha256(self.as_bytes())).followed_by(&nonce)
        }
    }

    /// The seed's bytes, as they are sent.
    #[inline]
    #[must_use]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }

    /// The bytes as little-endian words, the last filled up with zeros.
    #[inline]
    pub(crate) fn words(&self) -> impl Iterator<Item = u64> {
        let words = self.bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        words.take(usize::from(self.len).div_ceil(8))
    }

    pub(crate) fn check_same(&self, other: &Self) -> Result<(), Error> {
        if self == other {
            return Ok(());
        }
        let pairs = self.as_bytes().iter().zip(other.as_bytes());
        Err(Error::SeedMismatch { at: pairs.take_while(|(ours, theirs)| ours == theirs).count() })
    }

    pub(crate) fn check_len(len: usize) -> Result<(), Error> {
        if len > Self::MAX_LEN {
            return Err(Error::SeedTooLong { len, max: Self::MAX_LEN });
        }
        Ok(())
    }

    #[inline]
    fn followed_by(mut self, bytes: &[u8]) -> Self {
        self.bytes[usize::from(self.len)..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len() as u8;
        self
    }
}

impl From<u64> for Seed {
    /// A seed of the number's 8 little-endian bytes.
    #[inline]
    fn from(number: u64) -> Self {
        Self::EMPTY.with_nonce(number)
    }
}

impl fmt::Debug for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Seed(")?;
        self.as_bytes().iter().try_for_each(|byte| write!(f, "{byte:02x}"))?;
        f.write_str(")")
    }
}
