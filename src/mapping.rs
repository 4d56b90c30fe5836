//! What a seed and a shape make of a digest: the constants and keys of the frozen mappings.
//!
//! `docs/format.md` specifies them, and `tests/support/reference.rs` states them as plain code.
//! Nothing here may change: stored filters depend on it.

use sha2::{Digest as _, Sha512_256};

use crate::layout::Layout;
use crate::params::Params;
use crate::seed::Seed;

/// What is added to the eight words of a digest before they are multiplied in pairs.
pub(crate) type Key = [u32; 8];

/// Multiplies at each step from one draw to the next: 2^32 over the golden ratio, made prime.
pub(crate) const MULTIPLIER: u32 = 0x9e37_79b1;

/// Steps thrown away before the first draw. With fewer, counters show in the positions.
pub(crate) const WARM_UP_STEPS: usize = 2;

/// Draws taken from one key. Two ids can fold alike under one key in 2^32, too often for the
/// low rates that need more draws than this.
pub(crate) const DRAWS_PER_KEY: usize = 8;

/// Up to this size, one 32-bit draw is even enough for a `Classic` position. Beyond, it takes two.
pub(crate) const ONE_DRAW_MAX_BITS: u64 = 1 << 27;

/// A shape with the keys that a seed gives it.
#[derive(Clone, Copy)]
pub(crate) struct Mapping {
    params: Params,
    /// As many as the probes use. For `Paper` the same words hold its hashes instead.
    keys: Keys,
}

type Keys = [Key; Params::MAX_PROBES as usize / (DRAWS_PER_KEY / 2)];

impl Mapping {
    #[inline]
    pub(crate) fn new(params: Params, seed: &Seed) -> Self {
        let mut mapping = Self { params, keys: [[0; _]; _] };
        mapping.reseed(seed);
        mapping
    }

    pub(crate) fn reseed(&mut self, seed: &Seed) {
        let probes = self.params.probes() as usize;
        if self.params.layout() == Layout::Paper {
            derive_paper_hashes(
                seed,
                &mut self.keys.as_flattened_mut().as_chunks_mut().0[..probes],
            );
        } else {
            let count = probes.div_ceil(self.probes_per_key());
            derive_keys(seed, &mut self.keys[..count]);
        }
    }

    #[inline]
    pub(crate) fn params(&self) -> Params {
        self.params
    }

    #[inline]
    pub(crate) fn takes_two_draws(&self) -> bool {
        self.params.layout() == Layout::Classic && self.params.bits() > ONE_DRAW_MAX_BITS
    }

    /// The keys of `Classic` or `Blocked`.
    #[inline]
    pub(crate) fn keys(&self) -> &[Key] {
        &self.keys
    }

    /// Each key of `Classic` that is in use, and the number of probes that it serves.
    #[inline]
    pub(crate) fn keys_and_probes(&self) -> impl Iterator<Item = (&Key, usize)> {
        let (mut left, per_key) = (self.params.probes() as usize, self.probes_per_key());
        self.keys.iter().map_while(move |key| {
            let probes = left.min(per_key);
            left -= probes;
            (probes > 0).then_some((key, probes))
        })
    }

    /// What each probe of `Paper` XORs into the digest's first 8 bytes: low half, then high half.
    #[inline]
    pub(crate) fn paper_hashes(&self) -> &[[u32; 2]] {
        &self.keys.as_flattened().as_chunks().0[..self.params.probes() as usize]
    }

    #[inline]
    fn probes_per_key(&self) -> usize {
        if self.takes_two_draws() { DRAWS_PER_KEY / 2 } else { DRAWS_PER_KEY }
    }
}

fn derive_paper_hashes(seed: &Seed, hashes: &mut [[u32; 2]]) {
    for (probe, hash) in (0_u8..).zip(hashes) {
        let full = Sha512_256::new().chain_update(seed.as_bytes()).chain_update([probe]).finalize();
        *hash = halves(u64::from_be_bytes(full.as_chunks().0[0]));
    }
}

/// Absorbs the seed, then runs SplitMix64 from the result.
///
/// Seeds are public, so a cryptographic hash would add only time. Each step is a bijection:
/// whatever the node ids are, different nonces give different states.
fn derive_keys(seed: &Seed, keys: &mut [Key]) {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let start = GOLDEN.wrapping_mul(seed.as_bytes().len() as u64 + 1);
    let mut state = seed.words().fold(start, |state, word| scramble(state ^ word));
    for key in keys {
        for pair in key.as_chunks_mut().0 {
            state = state.wrapping_add(GOLDEN);
            *pair = halves(scramble(state));
        }
    }
}

fn halves(word: u64) -> [u32; 2] {
    [word as u32, (word >> 32) as u32]
}

fn scramble(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
