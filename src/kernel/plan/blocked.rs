//! The plan for `Blocked`: one bit in each word of a block.

use bytemuck::cast_ref;

use super::Plan;
use super::row::{Row, lanes_of};
use crate::digest::Digest;
use crate::kernel::draws::{Draws, Range};
use crate::kernel::simd::{BATCH, Batch, Block, Mask, Simd};
use crate::layout::LINE_BITS;
use crate::mapping::{Key, Mapping};

/// A block of `PARTS` parts, each of `N` words and with its own key. Only 16 probes take two.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Blocked<const N: usize, const PARTS: usize = 1> {
    keys: [Key; PARTS],
    lines: Range,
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

impl<const N: usize, const PARTS: usize> Blocked<N, PARTS> {
    #[inline]
    pub(in crate::kernel) fn new(mapping: &Mapping, len: usize) -> Self {
        let lines = mapping.params().bits() / LINE_BITS;
        assert!((1..=len as u64 / 64).contains(&lines));
        let keys = core::array::from_fn(|part| mapping.key(part));
        Self { keys, lines: Range::below(lines as u32) }
    }

    /// Each lane's offset in words, and for each part two vectors with a depth in each byte.
    #[inline(always)]
    pub(in crate::kernel) fn locate<S: Simd>(
        &self,
        simd: S,
        digests: &[Digest],
    ) -> (S::Vector, [[S::Vector; 2]; PARTS]) {
        let mut draws = Draws::new(simd, digests, &self.keys[0]);
        let line = self.lines.scale(simd, draws.draw());
        let mut depths = [[draws.draw(), draws.draw()]; PARTS];
        for (depths, key) in depths.iter_mut().zip(&self.keys).skip(1) {
            let mut draws = Draws::new(simd, digests, key);
            *depths = [draws.draw(), draws.draw()];
        }
        // The top bits that pick a block within the line are ones that no word of it uses.
        let block = simd.and(simd.shr(depths[0][0], 28), simd.splat((16 - N * PARTS) as u32));
        for depths in depths.as_flattened_mut() {
            *depths = simd.and_not(simd.splat(0x1f1f_1f1f), *depths);
        }
        (simd.or(simd.shl(line, 4), block), depths)
    }
}

// SAFETY: `new` checks that the lines are within the length, and `Range` stays below their
// number. A block starts at a multiple of its own size, which divides a line's.
unsafe impl<const N: usize, const PARTS: usize> Plan for Blocked<N, PARTS> {
    type Marks = Marks<N, PARTS>;

    #[inline(always)]
    fn rows(&self) -> usize {
        1
    }

    #[inline(always)]
    fn mark<S: Simd>(&self, simd: S, batch: &Batch, marks: &mut Self::Marks) {
        const { assert!(N.is_power_of_two() && N <= 8 && matches!(N * PARTS, 1 | 2 | 4 | 8 | 16)) };
        for (vector, digests) in batch.chunks_exact(S::LANES).enumerate() {
            let (words, depths) = self.locate(simd, digests);
            marks.words.write(vector, words);
            for (row, [front, back]) in marks.depths.iter_mut().zip(depths) {
                if N == 8 && cfg!(target_endian = "little") {
                    row.write(vector, simd.zip(front, back));
                    continue;
                }
                for (lane, (front, back)) in
                    lanes_of(&front).iter().zip(lanes_of(&back)).enumerate()
                {
                    let bytes = [front.to_le(), back.to_le()];
                    let bytes: &[u8; 8] = cast_ref(&bytes);
                    row.write(vector * S::LANES + lane, bytes.as_chunks::<N>().0[0]);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn offset(marks: &Self::Marks, _: usize, lane: usize) -> usize {
        // SAFETY: the row is filled.
        unsafe { marks.words.lanes()[lane] as usize * 4 }
    }

    #[inline(always)]
    unsafe fn set<S: Simd>(simd: S, marks: &Self::Marks, _: usize, lane: usize, bits: *mut u8) {
        for (part, depths) in marks.depths.iter().enumerate() {
            // SAFETY: the rows are filled, and the caller vouches for the block.
            unsafe {
                let block = bits.wrapping_add(Self::offset(marks, 0, lane)).cast::<Block<N>>();
                simd.set_block(&mut *block.add(part), &depths.lanes()[lane]);
            }
        }
    }

    #[inline(always)]
    unsafe fn absent<S: Simd>(&self, simd: S, marks: &Self::Marks, bits: *const u8) -> Mask {
        let mut absent = 0;
        for (part, depths) in marks.depths.iter().enumerate() {
            // SAFETY: the rows are filled, so every block is within the readable length.
            let block = |lane| unsafe {
                &*bits.wrapping_add(Self::offset(marks, 0, lane)).cast::<Block<N>>().add(part)
            };
            // SAFETY: the row is filled.
            let depths: &[[u8; N]; BATCH] = unsafe { depths.lanes() };
            absent |= simd.blocks_lack(block, depths);
        }
        absent
    }
}
