//! From a seed to keys.

use sha2::{Digest as _, Sha512_256};

use crate::value::seed::Seed;

/// Eight little-endian words, to be added to those of a digest before they are multiplied.
pub(crate) type Key = [u8; 32];

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The state that a seed's keys start from.
///
/// Seeds are public, so a cryptographic hash would add only time. Each step is a bijection:
/// whatever the node ids are, different nonces give different states.
#[inline]
pub(crate) fn absorb(seed: &Seed) -> u64 {
    let start = GOLDEN.wrapping_mul(seed.as_bytes().len() as u64 + 1);
    seed.words().fold(start, |state, word| scramble(state ^ word))
}

/// Fills the keys with the outputs of SplitMix64.
#[inline]
pub(crate) fn derive(mut state: u64, keys: &mut [Key]) {
    for key in keys {
        for output in key.as_chunks_mut().0 {
            *output = split_mix(&mut state).to_le_bytes();
        }
    }
}

/// The next output of SplitMix64.
#[inline]
pub(crate) fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(GOLDEN);
    scramble(*state)
}

pub(super) fn derive_paper_hashes(seed: &Seed, hashes: &mut [[u8; 8]]) {
    for (probe, hash) in (0_u8..).zip(hashes) {
        let full = Sha512_256::new().chain_update(seed.as_bytes()).chain_update([probe]).finalize();
        *hash = full.as_chunks().0[0];
    }
}

#[inline]
fn scramble(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
