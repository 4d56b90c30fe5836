//! The mappings and the wire format as `docs/format.md` states them: the oracle for every
//! tuned path. It shares no code with the crate, and is written to be obvious.

use distbloom::{Digest, Layout, Params, Seed};
use sha2::{Digest as _, Sha512_256};

/// A shape and a seed, with what the seed gives worked out once.
pub struct Reference {
    params: Params,
    seed: Seed,
    keys: Vec<[u32; 8]>,
    paper_hashes: Vec<u64>,
}

impl Reference {
    pub fn new(params: Params, seed: &Seed) -> Self {
        let paper_hash = |i| Sha512_256::digest([seed.as_bytes(), &[i as u8]].concat());
        let paper_probes = if params.layout() == Layout::Paper { params.probes() } else { 0 };
        let paper_hashes = (0..paper_probes).map(|i| leading(&paper_hash(i))).collect();
        Self { params, seed: *seed, keys: keys(seed.as_bytes()), paper_hashes }
    }

    /// The bit of each probe.
    pub fn positions(&self, digest: &Digest) -> Vec<u64> {
        let (m, k) = (self.params.bits(), self.params.probes() as usize);
        let draw = |key: usize, i: usize| u64::from(draws(digest, &self.keys[key])[i]);
        match self.params.layout() {
            Layout::Classic if m <= 1 << 27 => {
                (0..k).map(|i| (draw(i / 7, i % 7) * m) >> 32).collect()
            }
            Layout::Classic => (0..k)
                .map(|i| u128::from(draw(i / 4, i % 4 * 2) << 32 | draw(i / 4, i % 4 * 2 + 1)))
                .map(|wide| ((wide * u128::from(m)) >> 64) as u64)
                .collect(),
            Layout::Blocked => {
                let line = (draw(0, 0) * (m / 512)) >> 32;
                let first_word = 16 * line + (draw(0, 1) >> 28) / k as u64 * k as u64;
                let sources = match k {
                    8 if m > 1 << 23 => vec![draw(0, 1), draw(1, 0)],
                    _ => vec![draw(0, 1), draw(0, 2), draw(1, 0), draw(1, 1)],
                };
                let byte = |i: usize| sources[i / 4] >> (8 * (i % 4));
                (0..k).map(|i| 32 * (first_word + i as u64) + byte(i) % 32).collect()
            }
            Layout::Paper => self.paper_hashes.iter().map(|h| (leading(digest) ^ h) % m).collect(),
            other => panic!("no reference for {other:?}"),
        }
    }

    pub fn build<'a>(&self, digests: impl IntoIterator<Item = &'a Digest>) -> Vec<u8> {
        let mut bits = vec![0; self.params.bits().div_ceil(8) as usize];
        for position in digests.into_iter().flat_map(|digest| self.positions(digest)) {
            bits[(position / 8) as usize] |= 1 << (position % 8);
        }
        bits
    }

    pub fn missing(&self, bits: &[u8], digests: &[Digest]) -> Vec<usize> {
        let is_clear = |&position: &u64| bits[(position / 8) as usize] >> (position % 8) & 1 == 0;
        (0..digests.len()).filter(|&i| self.positions(&digests[i]).iter().any(is_clear)).collect()
    }

    pub fn packet(&self, prefix_bits: u32, prefix: u32, bits: &[u8]) -> Vec<u8> {
        let layouts = [Layout::Classic, Layout::Blocked, Layout::Paper];
        let layout = layouts.iter().position(|&layout| layout == self.params.layout()).unwrap();
        let seed = self.seed.as_bytes();
        [
            &[b'D', b'B', 1, layout as u8, self.params.probes() as u8, seed.len() as u8],
            &self.params.bits().to_le_bytes()[..5],
            &[prefix_bits as u8],
            &prefix.to_le_bytes(),
            seed,
            bits,
        ]
        .concat()
    }
}

/// Whether the digest's first `prefix_bits` bits spell `prefix`.
pub fn has_prefix(digest: &Digest, prefix_bits: u32, prefix: u32) -> bool {
    leading(digest) >> 32 >> (32 - prefix_bits) == u64::from(prefix)
}

fn leading(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(bytes[..8].try_into().unwrap())
}

pub fn keys(seed: &[u8]) -> Vec<[u32; 8]> {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let scramble = |mut x: u64| {
        x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ x >> 31
    };
    let mut state = GOLDEN.wrapping_mul(seed.len() as u64 + 1);
    for chunk in seed.chunks(8) {
        let little_endian = chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        state = scramble(state ^ little_endian);
    }
    let outputs = (1..=64).map(|i| scramble(state.wrapping_add(GOLDEN.wrapping_mul(i))));
    let words: Vec<u32> = outputs.flat_map(|x| [x as u32, (x >> 32) as u32]).collect();
    words.as_chunks().0.to_vec()
}

pub fn draws(digest: &Digest, key: &[u32; 8]) -> [u32; 8] {
    steps(fold(digest, key))[4..].try_into().unwrap()
}

pub fn fold(digest: &Digest, key: &[u32; 8]) -> u64 {
    let word = |i: usize| u32::from_le_bytes(digest[4 * i..][..4].try_into().unwrap());
    let keyed = |i: usize| u64::from(word(i).wrapping_add(key[i]));
    let product = |i: usize| keyed(i) * keyed(i + 4);
    let (first, second) =
        (product(0).wrapping_add(product(1)), product(2).wrapping_add(product(3)));
    first.wrapping_add(second.rotate_left(32))
}

pub fn steps(folded: u64) -> [u32; 12] {
    let mut x = [0; 12];
    (x[0], x[1]) = (folded as u32, (folded >> 32) as u32);
    for i in 2..12 {
        x[i] = (x[i - 1].rotate_left(16) ^ x[i - 2]).wrapping_mul(0x9e37_79b1);
    }
    x
}
