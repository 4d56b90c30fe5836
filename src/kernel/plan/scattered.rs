//! The plan for bits that lie anywhere in a filter whose positions fit a lane.

use bytemuck::{cast_slice, pod_read_unaligned};

use super::row::Row;
use super::{MAX_ROWS, Plan};
use crate::digest::Digest;
use crate::kernel::simd::{BATCH, Batch, Mask, Simd};

/// A layout's way to compute positions in 32-bit lanes.
pub(in crate::kernel) trait Positions: Copy + Send + Sync {
    /// What the probes of a vector of digests share.
    type State<S: Simd>;

    fn start<S: Simd>(&self, simd: S, digests: &[Digest]) -> Self::State<S>;

    /// Called for probes 0, 1, 2 and so on.
    fn position<S: Simd>(&self, simd: S, state: &mut Self::State<S>, probe: usize) -> S::Vector;
}

/// Has room for `ROWS` probes. One probe gets a type of its own, free of the loop over probes.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Scattered<P, const ROWS: usize = MAX_ROWS> {
    positions: P,
    probes: usize,
    last_word: u32,
}

/// For each probe, the byte offset of a word and the bit in it.
pub(in crate::kernel) struct Marks<const ROWS: usize>([(Row<u32>, Row<u32>); ROWS]);

impl<const ROWS: usize> Default for Marks<ROWS> {
    #[inline(always)]
    fn default() -> Self {
        Self([const { (Row::UNWRITTEN, Row::UNWRITTEN) }; ROWS])
    }
}

impl<P, const ROWS: usize> Scattered<P, ROWS> {
    #[inline]
    pub(in crate::kernel) fn new(positions: P, probes: usize, len: usize) -> Self {
        assert!((1..=ROWS).contains(&probes) && len >= 4);
        Self { positions, probes, last_word: u32::try_from(len - 4).unwrap_or(!3) }
    }
}

// SAFETY: `mark` caps every offset at `last_word`, which leaves four bytes. Offsets are multiples
// of four if the length is, so then no word crosses a line.
unsafe impl<P: Positions, const ROWS: usize> Plan for Scattered<P, ROWS> {
    type Marks = Marks<ROWS>;

    #[inline(always)]
    fn rows(&self) -> usize {
        self.probes.clamp(1, ROWS)
    }

    #[inline(always)]
    fn mark<S: Simd>(&self, simd: S, batch: &Batch, marks: &mut Self::Marks) {
        for (vector, digests) in batch.chunks_exact(S::LANES).enumerate() {
            let mut state = self.positions.start(simd, digests);
            for (probe, (offsets, bits)) in marks.0[..self.rows()].iter_mut().enumerate() {
                let position = self.positions.position(simd, &mut state, probe);
                // Received bits can end within a word. Then read the last four bytes instead.
                let word = simd.and(simd.shr(position, 3), simd.splat(!3));
                let offset = simd.min(word, simd.splat(self.last_word));
                offsets.write(vector, offset);
                bits.write(vector, simd.bit(simd.sub(position, simd.shl(offset, 3))));
            }
        }
    }

    #[inline(always)]
    unsafe fn offset(marks: &Self::Marks, row: usize, lane: usize) -> usize {
        // SAFETY: the row is filled.
        unsafe { marks.0[row].0.lanes()[lane] as usize }
    }

    #[inline(always)]
    unsafe fn set<S: Simd>(_: S, marks: &Self::Marks, row: usize, lane: usize, bits: *mut u8) {
        // SAFETY: the row is filled, and the caller vouches for the word.
        unsafe {
            let word = bits.wrapping_add(Self::offset(marks, row, lane)).cast::<u32>();
            word.write_unaligned(word.read_unaligned() | marks.0[row].1.lanes()[lane].to_le());
        }
    }

    #[inline(always)]
    unsafe fn absent<S: Simd>(&self, simd: S, marks: &Self::Marks, bits: *const u8) -> Mask {
        let mut absent = 0;
        for first in (0..BATCH).step_by(S::LANES) {
            let (lanes, mut clear) = (first..first + S::LANES, simd.splat(0));
            for (offsets, wanted) in &marks.0[..self.rows()] {
                // SAFETY: the row is filled, so its offsets are within the readable length.
                let (words, wanted) =
                    unsafe { (simd.gather(bits, &offsets.lanes()[lanes.clone()]), wanted.lanes()) };
                let wanted = pod_read_unaligned(cast_slice(&wanted[lanes.clone()]));
                clear = simd.or(clear, simd.and_not(wanted, words));
            }
            absent |= simd.nonzero(clear) << first;
        }
        absent
    }
}
