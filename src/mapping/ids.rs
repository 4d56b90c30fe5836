//! What a seed makes of a digest for exact reconciliation: an id, its cells, and two checksums.

use core::ops::{Add, AddAssign, Range, RangeInclusive, Sub};

use super::draws::{Draws, fold};
use super::keys::{self, Key};
use crate::value::digest::Digest;
use crate::value::seed::Seed;

/// The parts of a table. An id is added to one cell of each.
pub(crate) const PARTS: usize = 4;

/// The narrowest and the widest ids. A cell has one bit more, for its sign.
pub(crate) const MIN_ID_BITS: u32 = 32;
pub(crate) const MAX_ID_BITS: u32 = 63;

/// The ranges that ids fall into. Their counts give an estimate of a difference.
pub(crate) const LEAVES: usize = 256;

/// The bits of an id's low half that are below those of its leaf.
pub(crate) const LEAF_SHIFT: u32 = 24;

/// The leaf of an id, from its low half.
#[inline]
pub(crate) fn leaf_of(low: u32) -> usize {
    (low >> LEAF_SHIFT) as usize
}

/// The slices of a leaf, which the next byte of an id tells apart.
pub(crate) const SLICES: usize = 256;

pub(crate) const SLICE_SHIFT: u32 = 16;

/// The slice of an id within its leaf, from its low half.
#[inline]
pub(crate) fn slice(low: u32) -> usize {
    (low >> SLICE_SHIFT) as usize % SLICES
}

/// A range of ids, by their low halves.
pub(crate) type Lows = RangeInclusive<u32>;

/// The ids of some leaves, which are not none.
#[inline]
pub(crate) fn lows_of(leaves: &Range<usize>) -> Lows {
    (leaves.start as u32) << LEAF_SHIFT..=((leaves.end as u32) << LEAF_SHIFT).wrapping_sub(1)
}

/// Two keys for the id, since one fold can collide once in 2^32, and a third for the check alone.
pub(crate) type IdKeys = [Key; 3];

pub(crate) fn id_keys(seed: &Seed) -> IdKeys {
    let mut keys = [[0; _]; _];
    keys::derive(keys::absorb(seed), &mut keys);
    keys
}

/// The keys of a live set or a summary, which are those of an exchange's first try.
pub(crate) fn live_keys(seed: &Seed) -> IdKeys {
    id_keys(&seed.with_nonce(0))
}

/// What tells the messages under a live set's seed from others, from its keys.
#[inline]
pub(crate) fn seed_tag(keys: &IdKeys) -> u32 {
    u32::from_le_bytes(keys[0].as_chunks().0[0])
}

/// A digest's 64-bit hash, whose low bits are its id, and its term of a set's check.
#[inline(always)]
pub(crate) fn hash(keys: &IdKeys, digest: &Digest) -> (u64, Sum) {
    hash_of_folds([fold(&keys[0], digest), fold(&keys[1], digest), fold(&keys[2], digest)])
}

/// The same, from its fold under each key.
#[inline(always)]
pub(crate) fn hash_of_folds([first, second, third]: [u64; 3]) -> (u64, Sum) {
    #[inline(always)]
    fn mixed(folded: u64) -> u64 {
        let mut draws = Draws::warm(folded);
        join([draws.next(), draws.next()])
    }
    let first = mixed(first);
    (first ^ second, Sum::from(first ^ mixed(third)))
}

/// Where an id goes in a table of any size.
#[derive(Clone, Copy)]
pub(crate) struct Placed {
    pub(super) draws: [u32; PARTS],
    /// Its term of a table's guard.
    pub(crate) term: Sum,
}

impl Placed {
    #[inline(always)]
    pub(crate) fn new(id: u64) -> Self {
        // An id is mixed already, so no steps are thrown away.
        let mut draws = Draws::from_state(id);
        let cells = [draws.next(), draws.next(), draws.next(), draws.next()];
        Self { draws: cells, term: Sum([draws.next(), draws.next()]) }
    }

    /// Its cell in each part of a table of `len` cells.
    #[inline(always)]
    pub(crate) fn cells(self, len: usize) -> [usize; PARTS] {
        let part_len = len / PARTS;
        each_part(
            #[inline(always)]
            |part| {
                part * part_len + ((u64::from(self.draws[part]) * part_len as u64) >> 32) as usize
            },
        )
    }

    #[inline(always)]
    pub(crate) fn add(self, cells: &mut [u64], value: u64) {
        for &cell in &self.cells(cells.len()) {
            cells[cell] = cells[cell].wrapping_add(value);
        }
    }
}

/// Unlike `array::from_fn`, it is inlined in a build for size too.
#[inline(always)]
pub(crate) fn each_part<T>(of_part: impl Fn(usize) -> T) -> [T; PARTS] {
    [of_part(0), of_part(1), of_part(2), of_part(3)]
}

#[inline(always)]
pub(crate) fn join([low, high]: [u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// The number whose low `bits` are set, for 1 to 64 of them.
#[inline(always)]
pub(crate) fn low_bits(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

/// A sum of 64-bit hashes. Each half wraps on its own, so that it fits a lane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sum(pub(crate) [u32; 2]);

impl Sum {
    #[inline(always)]
    pub(crate) fn times(self, factor: i32) -> Self {
        Self([self.0[0].wrapping_mul(factor as u32), self.0[1].wrapping_mul(factor as u32)])
    }
}

impl From<u64> for Sum {
    #[inline]
    fn from(hash: u64) -> Self {
        Self([hash as u32, (hash >> 32) as u32])
    }
}

impl Add for Sum {
    type Output = Self;

    #[inline]
    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

/// In memory this is two additions, where a sum that is loaded whole is taken apart and joined.
impl AddAssign for Sum {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.0[0] = self.0[0].wrapping_add(other.0[0]);
        self.0[1] = self.0[1].wrapping_add(other.0[1]);
    }
}

impl Sub for Sum {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0].wrapping_sub(other.0[0]), self.0[1].wrapping_sub(other.0[1])])
    }
}
