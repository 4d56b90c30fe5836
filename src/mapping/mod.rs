//! What the bits of a digest are, in plain code. Imports `value`.
//!
//! `docs/format.md` specifies this layer. Nothing that it computes may change: stored filters
//! depend on it.

pub(crate) mod draws;
pub(crate) mod grid;
pub(crate) mod ids;
pub(crate) mod keys;
pub(crate) mod leaf;

use self::draws::Draws;
use self::keys::Key;
use crate::value::digest::Digest;
use crate::value::layout::{LINE_BITS, Layout, WORD_BITS};
use crate::value::params::Params;
use crate::value::seed::Seed;

// Two ids can fold alike under one key in 2^32, and then agree in all its draws. With millions
// of ids that is too often for low rates, so their probes are spread over several keys.

/// Probes of `Classic` that one key serves, with one draw each.
pub(crate) const PROBES_PER_KEY: usize = 7;

/// The same, with two draws each.
pub(crate) const WIDE_PROBES_PER_KEY: usize = 4;

/// Up to this size, one key serves all of 8 `Blocked` probes. Beyond, each half has its own.
const ONE_KEY_MAX_BITS: u64 = 1 << 23;

/// Up to this size, one 32-bit draw is even enough for a `Classic` position. Beyond, it takes two.
pub(crate) const ONE_DRAW_MAX_BITS: u64 = 1 << 27;

/// The most keys that a shape has.
pub(crate) const MAX_KEYS: usize = Params::MAX_PROBES as usize / WIDE_PROBES_PER_KEY;

/// A shape with the keys that a seed gives it.
#[derive(Clone, Copy)]
pub(crate) struct Mapping<'a> {
    pub(crate) params: &'a Params,
    /// At least [`key_count`] of them. For `Paper` the same bytes hold its hashes instead.
    pub(crate) keys: &'a [Key],
}

#[inline]
pub(crate) fn key_count(params: Params) -> usize {
    let (bits, probes) = (params.bits(), params.probes() as usize);
    match params.layout() {
        Layout::Classic if bits <= ONE_DRAW_MAX_BITS => probes.div_ceil(PROBES_PER_KEY),
        Layout::Classic => probes.div_ceil(WIDE_PROBES_PER_KEY),
        Layout::Blocked => 1 + usize::from(probes > 8 || probes == 8 && bits > ONE_KEY_MAX_BITS),
        Layout::Paper => probes.div_ceil(size_of::<Key>() / size_of::<u64>()),
    }
}

/// Whether this is `Classic` with one key and one draw for each probe, as most filters are.
#[inline]
pub(crate) fn is_simple(params: Params) -> bool {
    params.layout() == Layout::Classic
        && params.probes() as usize <= PROBES_PER_KEY
        && params.bits() <= ONE_DRAW_MAX_BITS
}

/// Writes the keys of a shape to the front of `keys`.
#[inline]
pub(crate) fn derive_keys(params: Params, seed: &Seed, keys: &mut [Key]) {
    if params.layout() == Layout::Paper {
        let hashes = keys.as_flattened_mut().as_chunks_mut().0;
        keys::derive_paper_hashes(seed, &mut hashes[..params.probes() as usize]);
    } else {
        keys::derive(keys::absorb(seed), &mut keys[..key_count(params)]);
    }
}

impl<'a> Mapping<'a> {
    /// What each probe of `Paper` XORs into the digest's first 8 bytes.
    #[inline]
    pub(crate) fn paper_hashes(self) -> &'a [[u8; 8]] {
        &self.keys.as_flattened().as_chunks().0[..self.params.probes() as usize]
    }

    /// Visits the position of each of the digest's probes. All are below the shape's bits.
    #[inline(always)]
    pub(crate) fn for_each_position(self, digest: &Digest, mut visit: impl FnMut(u64)) {
        let (bits, probes) = (self.params.bits(), self.params.probes() as usize);
        match self.params.layout() {
            Layout::Classic if bits <= ONE_DRAW_MAX_BITS => {
                for (key, probes) in self.keys.iter().zip(shares(probes, PROBES_PER_KEY)) {
                    let mut draws = Draws::new(key, digest);
                    (0..probes).for_each(|_| visit(draws.below(bits as u32).into()));
                }
            }
            Layout::Classic => {
                for (key, probes) in self.keys.iter().zip(shares(probes, WIDE_PROBES_PER_KEY)) {
                    let mut draws = Draws::new(key, digest);
                    (0..probes).for_each(|_| visit(draws.wide_below(bits)));
                }
            }
            Layout::Blocked => {
                let (first_word, sources) = self.block_of(|key| draws::fold(key, digest));
                for probe in 0..probes {
                    let source = u64::from(sources[probe / 4] >> (8 * (probe % 4)));
                    visit((first_word + probe as u64) * WORD_BITS + source % WORD_BITS);
                }
            }
            Layout::Paper => {
                let leading = u64::from_be_bytes(digest.as_chunks().0[0]);
                for &hash in self.paper_hashes() {
                    let value = leading ^ u64::from_be_bytes(hash);
                    visit(if bits.is_power_of_two() { value & (bits - 1) } else { value % bits });
                }
            }
        }
    }

    /// The first word of a `Blocked` digest, and draws with a byte for each word to pick its bit.
    /// `fold` folds the digest under a key.
    #[inline(always)]
    pub(crate) fn block_of(self, fold: impl Fn(&Key) -> u64) -> (u64, [u32; 4]) {
        let (probes, mut draws) = (self.params.probes(), Draws::warm(fold(&self.keys[0])));
        let line = draws.below((self.params.bits() / LINE_BITS) as u32);
        let mut sources = [draws.next(), draws.next(), 0, 0];
        if key_count(*self.params) == 2 {
            let mut draws = Draws::warm(fold(&self.keys[1]));
            match probes {
                8 => sources[1] = draws.next(),
                _ => (sources[2], sources[3]) = (draws.next(), draws.next()),
            }
        }
        // The top bits that pick a block within the line are ones that no word of it uses.
        let first_word = 16 * line + (sources[0] >> 28 & (16 - probes));
        (first_word.into(), sources)
    }
}

/// Splits `total` into shares of `most`, and what is left.
#[inline(always)]
pub(crate) fn shares(mut total: usize, most: usize) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let share = total.min(most);
        total -= share;
        (share > 0).then_some(share)
    })
}
