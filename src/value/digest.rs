//! Making [`Digest`]s from elements and ids, and viewing memory as digests.
//!
//! ```
//! use distbloom::digest;
//!
//! let from_content = digest::sha256(b"a transaction");
//! let from_uuid = digest::pad(&[0x5a; 16]);
//! assert_ne!(from_content, from_uuid);
//! ```
//!
//! # Longer ids
//!
//! Hash an id of over 32 bytes, such as a signature, once when its element comes, and store the
//! digest. SHA-256 for each filter would take many times as long as building it.
//!
//! The id's first 32 bytes will do in place of a hash only if they look random, and nobody can make
//! two valid ids that share them. That holds for a longer hash. It does not hold for a signature
//! from a stranger, who can choose its first half, as in Ed25519 and ECDSA.

use bytemuck::NoUninit;
use sha2::{Digest as _, Sha256, Sha512_256};
// All of the crate takes XXH3 from here, since some targets get only the code without vectors.
#[cfg(plain_xxh3)]
pub(crate) use xxhash_rust::const_xxh3 as xxhash;
#[cfg(not(plain_xxh3))]
pub(crate) use xxhash_rust::xxh3 as xxhash;

use crate::value::error::Error;

/// The 256-bit hash, or id, that stands for an element.
pub type Digest = [u8; 32];

/// The SHA-256 of an element.
#[must_use]
pub fn sha256(element: &[u8]) -> Digest {
    Sha256::digest(element).into()
}

/// The SHA-512/256 of an element, which is the digest of the paper's Go library.
#[must_use]
pub fn sha512_256(element: &[u8]) -> Digest {
    Sha512_256::digest(element).into()
}

/// The XXH3-128 of an element, big-endian, followed by 16 zero bytes.
///
/// For trusted sources only: anyone can make two elements with the same XXH3, and those hide
/// each other under every seed.
#[must_use]
pub fn xxh3(element: &[u8]) -> Digest {
    pad(&xxhash::xxh3_128(element).to_be_bytes())
}

/// A short id, such as a 16-byte UUID or a 20-byte SHA-1, followed by zeros.
///
/// `Classic` and `Blocked` keep their rate on such ids, random or not. `Paper` and
/// [`Sharding`](crate::Sharding) read the leading bytes, so hash the id instead if those are not
/// random. An id longer than 32 bytes does not compile: see [longer ids](self#longer-ids).
///
/// ```
/// let digest = distbloom::digest::pad(&[7; 20]);
/// assert_eq!(digest[..20], [7; 20]);
/// assert_eq!(digest[20..], [0; 12]);
/// ```
#[inline]
#[must_use]
pub fn pad<const N: usize>(id: &[u8; N]) -> Digest {
    const { assert!(N <= 32, "hash an id longer than 32 bytes once, and store its digest") };
    let mut digest = [0; 32];
    digest[..N].copy_from_slice(id);
    digest
}

/// Views a buffer as digests, at any alignment and without a copy.
///
/// ```
/// let buffer = vec![0; 96];
/// assert_eq!(distbloom::digest::from_bytes(&buffer)?.len(), 3);
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::PartialDigest`] if the length is not a multiple of 32.
pub fn from_bytes(bytes: &[u8]) -> Result<&[Digest], Error> {
    bytemuck::try_cast_slice(bytes).map_err(|_| Error::PartialDigest { len: bytes.len() })
}

/// Views a slice of 32-byte newtypes as digests, without a copy.
///
/// A type of another size does not compile.
///
/// ```
/// #[derive(Clone, Copy, bytemuck::NoUninit)]
/// #[repr(transparent)]
/// struct TxId([u8; 32]);
///
/// let ids = [TxId([1; 32]), TxId([2; 32])];
/// assert_eq!(distbloom::digest::from_newtypes(&ids), [[1; 32], [2; 32]]);
/// ```
#[must_use]
pub fn from_newtypes<T: NoUninit>(ids: &[T]) -> &[Digest] {
    const { assert!(size_of::<T>() == 32, "a digest is 32 bytes") };
    bytemuck::cast_slice(ids)
}
