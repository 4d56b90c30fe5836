//! The plan for bits that lie anywhere in a filter too large for 32-bit arithmetic.
//!
//! Vectors hash, and a scalar multiply reduces each 64-bit value. That hides behind the cache
//! miss that every probe of such a filter takes.

use super::row::{Row, lanes_of};
use super::{MAX_ROWS, Plan};
use crate::digest::Digest;
use crate::kernel::simd::{BATCH, Batch, Mask, Simd};

/// A layout's way to compute positions from 64-bit values.
pub(in crate::kernel) trait HugePositions: Copy + Send + Sync {
    /// What the probes of a vector of digests share.
    type State<S: Simd>;

    fn start<S: Simd>(&self, simd: S, digests: &[Digest]) -> Self::State<S>;

    /// The low and high halves of a probe's value. Called for probes 0, 1, 2 and so on.
    fn value<S: Simd>(&self, simd: S, state: &mut Self::State<S>, probe: usize) -> [S::Vector; 2];

    fn reduce(&self, value: u64) -> u64;
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Huge<P> {
    positions: P,
    probes: usize,
    last_bit: u64,
}

/// For each probe, the position of a bit.
pub(in crate::kernel) struct Marks([Row<u64>; MAX_ROWS]);

impl Default for Marks {
    #[inline(always)]
    fn default() -> Self {
        Self([Row::UNWRITTEN; _])
    }
}

impl<P> Huge<P> {
    #[inline]
    pub(in crate::kernel) fn new(positions: P, probes: usize, len: usize) -> Self {
        assert!(probes <= MAX_ROWS && len > 0);
        Self { positions, probes, last_bit: len as u64 * 8 - 1 }
    }
}

// SAFETY: `mark` caps every position at `last_bit`, and a mark touches one byte.
unsafe impl<P: HugePositions> Plan for Huge<P> {
    type Marks = Marks;

    #[inline(always)]
    fn rows(&self) -> usize {
        self.probes.min(MAX_ROWS)
    }

    #[inline(always)]
    fn mark<S: Simd>(&self, simd: S, batch: &Batch, marks: &mut Marks) {
        for (vector, digests) in batch.chunks_exact(S::LANES).enumerate() {
            let mut state = self.positions.start(simd, digests);
            for (probe, row) in marks.0[..self.rows()].iter_mut().enumerate() {
                let [low, high] = self.positions.value(simd, &mut state, probe);
                for (lane, (&low, &high)) in lanes_of(&low).iter().zip(lanes_of(&high)).enumerate()
                {
                    let position = self.positions.reduce(u64::from(high) << 32 | u64::from(low));
                    row.write(vector * S::LANES + lane, position.min(self.last_bit));
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn offset(marks: &Marks, row: usize, lane: usize) -> usize {
        // SAFETY: the row is filled.
        unsafe { (marks.0[row].lanes()[lane] / 8) as usize }
    }

    #[inline(always)]
    unsafe fn set<S: Simd>(_: S, marks: &Marks, row: usize, lane: usize, bits: *mut u8) {
        // SAFETY: the row is filled, and the caller vouches for the byte.
        unsafe {
            *bits.wrapping_add(Self::offset(marks, row, lane)) |=
                1 << (marks.0[row].lanes()[lane] % 8);
        }
    }

    #[inline(always)]
    unsafe fn absent<S: Simd>(&self, _: S, marks: &Marks, bits: *const u8) -> Mask {
        let mut absent = 0;
        for lane in 0..BATCH {
            let mut all = 1;
            for row in 0..self.rows() {
                // SAFETY: the row is filled, so its offsets are within the readable length.
                all &= unsafe {
                    *bits.wrapping_add(Self::offset(marks, row, lane))
                        >> (marks.0[row].lanes()[lane] % 8)
                };
            }
            absent |= Mask::from(all ^ 1) << lane;
        }
        absent
    }
}
