//! What a seed and a shape make of a digest: the constants and keys of the frozen mappings.
//!
//! `docs/format.md` specifies them, and `tests/support/reference.rs` states them as plain code.
//! Nothing here may change: stored filters depend on it.

use sha2::{Digest as _, Sha512_256};

use crate::value::layout::Layout;
use crate::value::params::Params;
use crate::value::seed::Seed;

/// What is added to the eight words of a digest before they are multiplied in pairs.
pub(crate) type Key = [u32; 8];

/// Multiplies at each step from one draw to the next: 2^32 over the golden ratio, made prime.
pub(crate) const MULTIPLIER: u32 = 0x9e37_79b1;

/// Steps thrown away before the first draw. With fewer, counters show in the positions.
pub(crate) const WARM_UP_STEPS: usize = 2;

// Two ids can fold alike under one key in 2^32, and then agree in all its draws. With millions
// of ids that is too often for low rates, so their probes are spread over several keys.

/// Probes of `Classic` that one key serves, with one draw each and with two.
const PROBES_PER_KEY: [usize; 2] = [7, 4];

/// Up to this size, one key serves all of 8 `Blocked` probes. Beyond, each half has its own.
const ONE_KEY_MAX_BITS: u64 = 1 << 23;

/// Up to this size, one 32-bit draw is even enough for a `Classic` position. Beyond, it takes two.
const ONE_DRAW_MAX_BITS: u64 = 1 << 27;

/// A shape with the keys that a seed gives it.
#[derive(Clone, Copy)]
pub(crate) struct Mapping {
    params: Params,
    /// As many as the probes use. For `Paper` the same words hold its hashes instead.
    keys: Keys,
}

type Keys = [Key; Params::MAX_PROBES as usize / PROBES_PER_KEY[1]];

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
            let count = self.key_count();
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

    /// The number of keys that `Classic` or `Blocked` uses.
    #[inline]
    pub(crate) fn key_count(&self) -> usize {
        match (self.params.layout(), self.params.probes()) {
            (Layout::Blocked, 8) if self.params.bits() > ONE_KEY_MAX_BITS => 2,
            (Layout::Blocked, probes) => probes.div_ceil(8) as usize,
            (_, probes) if self.takes_two_draws() => (probes as usize).div_ceil(PROBES_PER_KEY[1]),
            (_, probes) => (probes as usize).div_ceil(PROBES_PER_KEY[0]),
        }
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
        PROBES_PER_KEY[usize::from(self.takes_two_draws())]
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
