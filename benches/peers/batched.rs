//! A plain batched filter with foldhash, which prefetches.

use distbloom::{Digest, Layout, Params};

use crate::block::{self, Block};
use crate::entrants::Entrant;
use crate::hashes::{FoldWords, Hash64, spread};

/// Our shape, with the digests and the bits each prefetched to the first cache or to the second.
pub struct Batched<const INPUT_TO_FIRST: bool, const BITS_TO_FIRST: bool>(pub Params);

/// Probes between a prefetch and its access.
const AHEAD: usize = 128;

/// Gives the number of a digest's filter, where several of one shape lie side by side.
pub trait ShardOf: Fn(&Digest) -> usize + Copy {}

impl<F: Fn(&Digest) -> usize + Copy> ShardOf for F {}

pub struct Bits {
    /// With room to start the blocks on a cache line.
    words: Vec<u32>,
    seed: u64,
}

impl Bits {
    fn start(&self) -> usize {
        self.words.as_ptr().align_offset(64)
    }
}

impl<const INPUT_TO_FIRST: bool, const BITS_TO_FIRST: bool> Batched<INPUT_TO_FIRST, BITS_TO_FIRST> {
    #[inline(always)]
    fn start(seed: u64, digest: &Digest) -> u64 {
        prefetch::<INPUT_TO_FIRST>(digest.as_ptr().wrapping_add(4096));
        FoldWords::hash(seed, digest)
    }

    /// Sets each bit a while after prefetching it.
    #[inline(always)]
    fn set_scattered(&self, words: &mut [u32], seed: u64, set: &[Digest], shard: impl ShardOf) {
        let (bits, probes, mut turn) = (self.0.bits(), self.0.probes() as usize, 0);
        let place =
            |digest, state: &mut u64| shard(digest) * bits as usize + scale(next(state), bits);
        let mut ring = [place(&set[0], &mut Self::start(seed, &set[0])); AHEAD];
        for digest in set {
            let mut state = Self::start(seed, digest);
            for _ in 0..probes {
                let position = place(digest, &mut state);
                prefetch::<BITS_TO_FIRST>(words.as_ptr().wrapping_add(position / 32).cast());
                let due = std::mem::replace(&mut ring[turn % AHEAD], position);
                words[due / 32] |= 1 << (due % 32);
                turn += 1;
            }
        }
        ring.iter().for_each(|due| words[due / 32] |= 1 << (due % 32));
    }

    /// Goes through a batch once for each probe, and keeps only the digests that have passed.
    #[inline(always)]
    fn test_scattered(
        &self,
        words: &[u32],
        seed: u64,
        batch: &[Digest],
        shard: impl ShardOf,
        absent: &mut [bool; AHEAD],
    ) {
        let (bits, mut left) = (self.0.bits(), [(0, 0, 0); AHEAD]);
        let place = |mut state, index: usize| {
            let first = batch.get(index).map_or(0, shard) * bits as usize;
            let position = first + scale(next(&mut state), bits);
            (state, index, position)
        };
        let fetch = |position: usize| {
            prefetch::<BITS_TO_FIRST>(words.as_ptr().wrapping_add(position / 32).cast())
        };
        for (index, (left, digest)) in left.iter_mut().zip(batch).enumerate() {
            *left = place(Self::start(seed, digest), index);
            fetch(left.2);
        }
        let mut len = batch.len();
        for probe in 1..=self.0.probes() as usize {
            let mut kept = 0;
            for at in 0..len {
                let (state, index, position) = left[at % AHEAD];
                let is_set = words[position / 32] >> (position % 32) & 1;
                absent[index % AHEAD] = is_set == 0;
                if probe < self.0.probes() as usize {
                    left[kept % AHEAD] = place(state, index);
                    fetch(left[kept % AHEAD].2 * is_set as usize);
                    kept += is_set as usize;
                }
            }
            len = kept;
        }
    }

    /// Visits each digest's index, block and bits, a while after prefetching the block.
    #[inline(always)]
    fn for_each_block(
        &self,
        first: *const Block,
        seed: u64,
        digests: &[Digest],
        shard: impl ShardOf,
        mut visit: impl FnMut(usize, usize, Block),
    ) {
        let (blocks, mut ring) = (self.0.bits() / 256, [(0, 0_u32); AHEAD]);
        for turn in 0..digests.len() + AHEAD {
            if let Some(index) = turn.checked_sub(AHEAD) {
                let (block, hash) = ring[turn % AHEAD];
                visit(index, block, block::pattern(hash, |number| 1 << number));
            }
            if let Some(digest) = digests.get(turn) {
                let state = Self::start(seed, digest);
                let block = shard(digest) * blocks as usize + scale(next(&mut { state }), blocks);
                prefetch::<BITS_TO_FIRST>(first.wrapping_add(block).cast());
                ring[turn % AHEAD] = (block, state as u32);
            }
        }
    }

    /// So many filters, in one buffer.
    #[inline(always)]
    pub fn build_shards(
        &self,
        round: u64,
        set: &[Digest],
        count: usize,
        shard: impl ShardOf,
    ) -> Bits {
        let words = vec![0; count * self.0.bits() as usize / 32 + 17];
        let mut bits = Bits { words, seed: spread(round) };
        let (start, seed) = (bits.start(), bits.seed);
        let words = &mut bits.words[start..];
        if self.0.layout() == Layout::Blocked {
            let blocks: &mut [Block] = words.as_chunks_mut().0;
            self.for_each_block(
                blocks.as_ptr(),
                seed,
                set,
                shard,
                #[inline(always)]
                |_, block, bits| {
                    block::set(&mut blocks[block], bits);
                },
            );
        } else {
            self.set_scattered(words, seed, set, shard);
        }
        bits
    }

    /// Gives `answer` each query's index, and whether it is absent.
    #[inline(always)]
    pub fn scan_shards(
        &self,
        filter: &Bits,
        queries: &[Digest],
        shard: impl ShardOf,
        mut answer: impl FnMut(usize, bool),
    ) {
        let (words, seed) = (&filter.words[filter.start()..], filter.seed);
        if self.0.layout() == Layout::Blocked {
            let blocks: &[Block] = words.as_chunks().0;
            return self.for_each_block(
                blocks.as_ptr(),
                seed,
                queries,
                shard,
                #[inline(always)]
                |index, block, bits| {
                    answer(index, !block::has(&blocks[block], bits));
                },
            );
        }
        let mut absent = [false; AHEAD];
        for (number, batch) in queries.chunks(AHEAD).enumerate() {
            self.test_scattered(words, seed, batch, shard, &mut absent);
            for (index, &absent) in absent[..batch.len()].iter().enumerate() {
                answer(number * AHEAD + index, absent);
            }
        }
    }
}

impl<const INPUT_TO_FIRST: bool, const BITS_TO_FIRST: bool> Entrant
    for Batched<INPUT_TO_FIRST, BITS_TO_FIRST>
{
    type Built = Bits;
    type Received = Bits;

    #[inline(always)]
    fn build(&self, round: u64, set: &[Digest]) -> Bits {
        self.build_shards(round, set, 1, |_: &Digest| 0)
    }

    fn send(&self, built: Bits) -> Bits {
        built
    }

    #[inline(always)]
    fn scan<'a>(&self, filter: &Bits, queries: &[Digest], out: &'a mut Vec<usize>) -> &'a [usize] {
        out.resize(queries.len(), 0);
        let (out, mut len) = (&mut out[..], 0);
        self.scan_shards(
            filter,
            queries,
            |_: &Digest| 0,
            |index, absent| {
                out[len] = index;
                len += usize::from(absent);
            },
        );
        &out[..len]
    }

    fn bits(&self, _: &Bits) -> u64 {
        self.0.bits()
    }
}

/// A probe's place, as a 32-bit fraction of the filter.
#[inline(always)]
fn next(state: &mut u64) -> u32 {
    let fraction = (*state >> 32) as u32;
    *state = state.wrapping_mul(0xf135_7aea_2e62_a9c5);
    fraction
}

#[inline(always)]
pub fn scale(fraction: u32, bound: u64) -> usize {
    ((u64::from(fraction) * bound) >> 32) as usize
}

#[inline(always)]
pub fn prefetch<const TO_FIRST: bool>(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match TO_FIRST {
            true => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            false => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        match TO_FIRST {
            true => {
                std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly))
            }
            false => {
                std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly))
            }
        }
    }
    let _ = address;
}
