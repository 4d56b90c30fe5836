//! A split block filter in plain code. sbbf picks its own at run time and calls it through a
//! pointer, so it can neither be held to the baseline nor be inlined into a loop.

use std::marker::PhantomData;

use distbloom::Digest;

use crate::block::{self, Block};
use crate::entrants::Peer;
use crate::hashes::{Hash64, spread};

/// With 10.5 bits for each of this many elements, as sbbf gets. A plain `1 << number` would be
/// slower than either way to make its bits, since SSE2 cannot shift each lane by its own count.
pub struct SplitBlock<H, const IN_VECTORS: bool>(pub usize, pub PhantomData<H>);

/// It never lies across two cache lines.
#[derive(Clone, Default)]
#[repr(align(32))]
pub struct Aligned(Block);

impl<H: Hash64, const IN_VECTORS: bool> SplitBlock<H, IN_VECTORS> {
    /// The number of a digest's block, and its bits there.
    #[inline(always)]
    fn place(blocks: usize, seed: u64, digest: &Digest) -> (usize, Block) {
        let hash = H::hash(seed, digest);
        let bit = |number| if IN_VECTORS { by_exponent(number) } else { by_table(number) };
        ((((hash >> 32) * blocks as u64) >> 32) as usize, block::pattern(hash as u32, bit))
    }
}

#[inline(always)]
fn by_exponent(number: u32) -> u32 {
    let negated = f32::from_bits((-1_f32).to_bits() + ((number % 32) << 23));
    // SAFETY: it is a whole number from -1 to -2^31.
    unsafe { negated.to_int_unchecked::<i32>() }.wrapping_neg() as u32
}

#[inline(always)]
fn by_table(number: u32) -> u32 {
    const BITS: [u32; 32] = {
        let (mut bits, mut number) = ([0; 32], 0);
        while number < 32 {
            bits[number] = 1 << number;
            number += 1;
        }
        bits
    };
    BITS[number as usize]
}

impl<H: Hash64, const IN_VECTORS: bool> Peer for SplitBlock<H, IN_VECTORS> {
    type Filter = (Vec<Aligned>, u64);

    fn empty(&self, round: u64) -> Self::Filter {
        (vec![Aligned::default(); (self.0 * 21).div_ceil(2 * 256)], spread(round))
    }

    #[inline(always)]
    fn insert((blocks, seed): &mut Self::Filter, digest: &Digest) {
        let (number, bits) = Self::place(blocks.len(), *seed, digest);
        block::set(&mut blocks[number].0, bits);
    }

    #[inline(always)]
    fn contains((blocks, seed): &Self::Filter, digest: &Digest) -> bool {
        let (number, bits) = Self::place(blocks.len(), *seed, digest);
        block::has(&blocks[number].0, bits)
    }

    fn size((blocks, _): &Self::Filter) -> usize {
        blocks.len() * 256
    }
}
