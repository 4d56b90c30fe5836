//! The hashes that peers get. Each race takes whichever is fastest for the peer.

use std::hash::{BuildHasher, Hasher};

use distbloom::Digest;
use foldhash::fast::FixedState;

/// A seeded hash of all 32 bytes, to feed a peer's pre-hashed calls.
pub trait Hash64 {
    fn hash(seed: u64, digest: &Digest) -> u64;
}

pub struct FoldBytes;
pub struct FoldWords;
pub struct Xxh3;

impl Hash64 for FoldBytes {
    #[inline(always)]
    fn hash(seed: u64, digest: &Digest) -> u64 {
        let mut hasher = FixedState::with_seed(seed).build_hasher();
        hasher.write(digest);
        hasher.finish()
    }
}

impl Hash64 for FoldWords {
    /// foldhash's path for integers: two multiplies, and no branch on the length.
    #[inline(always)]
    fn hash(seed: u64, digest: &Digest) -> u64 {
        let [front, back]: [u128; 2] = bytemuck::cast(*digest);
        FixedState::with_seed(seed).hash_one((front, back))
    }
}

impl Hash64 for Xxh3 {
    #[inline(always)]
    fn hash(seed: u64, digest: &Digest) -> u64 {
        xxhash_rust::xxh3::xxh3_64_with_seed(digest, seed)
    }
}

#[inline(always)]
pub fn spread(round: u64) -> u64 {
    round.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
