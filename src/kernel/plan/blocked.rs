//! The plan for `Blocked`: one bit in each word of a block.

use core::array;

use super::Plan;
use super::row::{Row, map_lanes};
use super::source::Source;
use crate::kernel::draws::{Halves, draw, scale};
use crate::kernel::isa::scalar::Scalar;
use crate::kernel::simd::{Block, Mask, Simd};
use crate::mapping::{Key, Mapping};
use crate::value::digest::Digest;
use crate::value::layout::{LINE_BITS, WORD_BITS};
use crate::value::storage::LINE_BYTES;

/// A block of `PARTS` parts of `N` words. With two keys, the second picks its back half's bits.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Blocked<
    'a,
    const N: usize,
    const PARTS: usize = 1,
    const KEYS: usize = PARTS,
> {
    keys: &'a [Key; KEYS],
    lines: u32,
}

pub(in crate::kernel) struct Marks<const N: usize, const PARTS: usize> {
    /// Each block's offset in words. In bytes it would not fit.
    words: Row<u32>,
    /// For each part, each word's bit, counted from the top so that a shift makes it the sign.
    depths: [Row<[u8; N]>; PARTS],
}

impl<const N: usize, const PARTS: usize> Default for Marks<N, PARTS> {
    #[inline(always)]
    fn default() -> Self {
        Self { words: Row::UNWRITTEN, depths: [Row::UNWRITTEN; _] }
    }
}

impl<'a, const N: usize, const PARTS: usize, const KEYS: usize> Blocked<'a, N, PARTS, KEYS> {
    #[inline]
    pub(in crate::kernel) fn new(mapping: &'a Mapping, len: usize) -> Self {
        const { assert!(N <= 8 && matches!(N * PARTS, 1 | 2 | 4 | 8 | 16)) };
        let lines = (mapping.params().bits() / LINE_BITS) as u32;
        assert!((1..=len / LINE_BYTES).contains(&(lines as usize)));
        Self { keys: &mapping.keys().as_chunks().0[0], lines }
    }

    /// Each lane's offset in words, and for each part two vectors with a depth in each byte.
    #[inline(always)]
    fn locate<S: Simd>(
        &self,
        simd: S,
        streams: &mut [Halves<S>; KEYS],
    ) -> (S::Vector, [[S::Vector; 2]; PARTS]) {
        let line = scale(simd, draw(simd, &mut streams[0]), self.lines);
        let mut depths = [[line; 2]; PARTS];
        // A draw has the bits of four words.
        for (quad, depths) in depths.as_flattened_mut().iter_mut().enumerate() {
            *depths = draw(simd, &mut streams[quad * KEYS / (2 * PARTS)]);
        }
        // The top bits that pick a block within the line are ones that no word of it uses.
        let block = simd.and(simd.shr(depths[0][0], 28), simd.splat((16 - N * PARTS) as u32));
        for depths in depths.as_flattened_mut() {
            *depths = simd.and_not(simd.splat(0x1f1f_1f1f), *depths);
        }
        (simd.or(simd.shl(line, 4), block), depths)
    }
}

/// One lane's depths, in the order of the words.
#[inline(always)]
fn depth_bytes<const N: usize>([front, back]: [u32; 2]) -> [u8; N] {
    (u64::from(back) << 32 | u64::from(front)).to_le_bytes().as_chunks().0[0]
}

// SAFETY: `new` checks that the lines are within the length, and `scale` stays below their
// number. A block starts at a multiple of its own size, which divides a line's.
unsafe impl<'a, const N: usize, const PARTS: usize, const KEYS: usize> Plan
    for Blocked<'a, N, PARTS, KEYS>
{
    const ONE_BIT_MARKS: bool = false;
    const ALWAYS_FAR: bool = KEYS > PARTS;
    const SPAN: Option<usize> = Some(4 * N * PARTS);

    type Source = &'a [Key; KEYS];
    type Marks = Marks<N, PARTS>;
    type Mark = (u32, [[u8; N]; PARTS]);

    #[inline(always)]
    fn source(&self) -> Self::Source {
        self.keys
    }

    #[inline(always)]
    fn rows(&self) -> usize {
        1
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mark<S: Simd, const FOR_SCAN: bool>(
        &self,
        simd: S,
        streams: &mut [Halves<S>; KEYS],
        _: usize,
        marks: &mut Self::Marks,
    ) {
        let (words, depths) = self.locate(simd, streams);
        marks.words.write(words);
        for (row, [front, back]) in marks.depths.iter_mut().zip(depths) {
            match N {
                8 if cfg!(target_endian = "little") => row.write(simd.zip(front, back)),
                4 if cfg!(target_endian = "little") => row.write(front),
                _ => row.write(map_lanes([front, back], depth_bytes::<N>)),
            }
        }
    }

    #[inline(always)]
    unsafe fn get(marks: &Self::Marks, _: usize, lane: usize) -> Self::Mark {
        // SAFETY: the rows are filled.
        unsafe { (marks.words.lane(lane), array::from_fn(|part| marks.depths[part].lanes()[lane])) }
    }

    #[inline(always)]
    fn position((word, _): Self::Mark) -> u64 {
        u64::from(word) * WORD_BITS
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn set<S: Simd>(simd: S, mark: Self::Mark, bits: *mut u8) {
        // SAFETY: the block is in the mark's line.
        let parts: &mut [Block<N>; PARTS] =
            unsafe { &mut *bits.wrapping_add(Self::offset(mark)).cast() };
        for (part, depths) in parts.iter_mut().zip(&mark.1) {
            simd.set_block(part, depths);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn absent<S: Simd>(&self, simd: S, marks: &Self::Marks, bits: *const u8) -> Mask {
        let mut absent = 0;
        for (part, depths) in marks.depths.iter().enumerate() {
            // SAFETY: the rows are filled, so every block is within the readable length.
            absent |= unsafe {
                let block = |lane| {
                    &*bits.add(marks.words.lane(lane) as usize * 4).cast::<Block<N>>().add(part)
                };
                simd.blocks_lack(block, depths.lanes())
            };
        }
        absent
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn insert(&self, digest: &Digest, bits: *mut u8) {
        let (word, depths) = self.locate(Scalar, &mut self.keys.ready_one(digest));
        // SAFETY: the block is within the length.
        unsafe { Self::set(Scalar, (word, depths.map(depth_bytes)), bits) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn contains(&self, digest: &Digest, bits: *const u8) -> bool {
        let (word, depths) = self.locate(Scalar, &mut self.keys.ready_one(digest));
        // SAFETY: the block is within the length.
        let parts: &[Block<N>; PARTS] = unsafe { &*bits.add(word as usize * 4).cast() };
        let mut lacks = false;
        for (part, depths) in parts.iter().zip(depths) {
            lacks |= Scalar.block_lacks(part, &depth_bytes(depths));
        }
        !lacks
    }
}
