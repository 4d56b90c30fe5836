//! The plan for bits that lie anywhere in a filter too large for 32-bit arithmetic.
//!
//! Vectors hash, and a scalar multiply reduces each 64-bit value. That hides behind the cache
//! miss that every probe of such a filter takes.

use super::row::{Row, map_lanes};
use super::source::Source;
use super::{MAX_ROWS, Plan, State};
use crate::digest::Digest;
use crate::kernel::draws::Halves;
use crate::kernel::isa::scalar::Scalar;
use crate::kernel::simd::{BATCH, Mask, Simd};

/// A layout's way to compute positions from 64-bit values.
pub(in crate::kernel) trait HugePositions: Copy + Send + Sync {
    type Source: Source;

    fn source(&self) -> Self::Source;

    /// Called for probes 0, 1, 2 and so on.
    fn value<S: Simd>(
        &self,
        simd: S,
        state: &mut State<Self::Source, S>,
        probe: usize,
    ) -> Halves<S>;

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

impl<P: HugePositions> Huge<P> {
    #[inline]
    pub(in crate::kernel) fn new(positions: P, probes: usize, len: usize) -> Self {
        assert!(len > 0);
        Self { positions, probes, last_bit: len as u64 * 8 - 1 }
    }

    #[inline(always)]
    fn reduce(&self, [low, high]: [u32; 2]) -> u64 {
        self.positions.reduce(u64::from(high) << 32 | u64::from(low)).min(self.last_bit)
    }

    /// Visits the byte, and the bit in it, of each probe of one digest.
    #[inline(always)]
    fn for_each_bit(&self, digest: &Digest, mut visit: impl FnMut(usize, u64)) {
        let mut state = self.source().ready_one(digest);
        for probe in 0..self.rows() {
            let position = self.reduce(self.positions.value(Scalar, &mut state, probe));
            visit((position / 8) as usize, position % 8);
        }
    }
}

// SAFETY: `reduce` caps every position at `last_bit`, and a mark touches one byte.
unsafe impl<P: HugePositions> Plan for Huge<P> {
    const ONE_BIT_MARKS: bool = true;
    const ALWAYS_FAR: bool = true;

    type Source = P::Source;
    type Marks = Marks;

    #[inline(always)]
    fn source(&self) -> P::Source {
        self.positions.source()
    }

    #[inline(always)]
    fn rows(&self) -> usize {
        self.probes.min(MAX_ROWS)
    }

    #[inline(always)]
    fn mark<S: Simd, const FOR_SCAN: bool>(
        &self,
        simd: S,
        state: &mut State<P::Source, S>,
        row: usize,
        marks: &mut Marks,
    ) {
        let values = self.positions.value(simd, state, row);
        marks.0[row].write(map_lanes(values, |value| self.reduce(value)));
    }

    #[inline(always)]
    unsafe fn position(marks: &Marks, row: usize, lane: usize) -> u64 {
        // SAFETY: the row is filled.
        unsafe { marks.0[row].lane(lane) }
    }

    #[inline(always)]
    unsafe fn set<S: Simd>(_: S, marks: &Marks, row: usize, lane: usize, bits: *mut u8) {
        // SAFETY: the row is filled, and the caller vouches for the line.
        unsafe {
            let position = Self::position(marks, row, lane);
            *bits.wrapping_add((position / 8) as usize) |= 1 << (position % 8);
        }
    }

    #[inline(always)]
    unsafe fn absent<S: Simd>(&self, _: S, marks: &Marks, bits: *const u8) -> Mask {
        let mut absent = 0;
        for lane in 0..BATCH {
            let mut all = 1;
            for row in 0..self.rows() {
                // SAFETY: the row is filled, so its positions are within the readable length.
                all &= unsafe {
                    let position = Self::position(marks, row, lane);
                    *bits.add((position / 8) as usize) >> (position % 8)
                };
            }
            absent |= Mask::from(all ^ 1) << lane;
        }
        absent
    }

    #[inline(always)]
    unsafe fn insert(&self, digest: &Digest, bits: *mut u8) {
        // SAFETY: the byte is within the length.
        self.for_each_bit(digest, |byte, bit| unsafe { *bits.add(byte) |= 1 << bit });
    }

    #[inline(always)]
    unsafe fn contains(&self, digest: &Digest, bits: *const u8) -> bool {
        let mut all = 1;
        // SAFETY: the byte is within the length.
        self.for_each_bit(digest, |byte, bit| all &= unsafe { *bits.add(byte) } >> bit);
        all != 0
    }
}
