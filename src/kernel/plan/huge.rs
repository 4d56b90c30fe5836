//! The plan for bits that lie anywhere in a filter too large for 32-bit arithmetic.
//!
//! Vectors hash, and a scalar multiply reduces each 64-bit value. That hides behind the cache
//! miss that every probe of such a filter takes.

use super::row::{Row, map_lanes};
use super::source::Source;
use super::{MAX_ROWS, Plan, State};
use crate::kernel::draws::Halves;
use crate::kernel::isa::scalar::Scalar;
use crate::kernel::simd::{BATCH, Mask, Simd};
use crate::value::digest::Digest;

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

    #[inline(always)]
    fn positions_of(&self, digest: &Digest) -> impl Iterator<Item = u64> {
        let mut state = self.source().ready_one(digest);
        (0..self.rows())
            .map(move |probe| self.reduce(self.positions.value(Scalar, &mut state, probe)))
    }
}

/// # Safety
///
/// The byte of each position must be readable through `bits`.
#[inline(always)]
unsafe fn all_set(bits: *const u8, positions: impl Iterator<Item = u64>) -> bool {
    // SAFETY: the caller vouches for the bytes.
    let byte = |position: u64| unsafe { *bits.add((position / 8) as usize) };
    positions.fold(1, |all, position| all & u32::from(byte(position)) >> (position % 8)) != 0
}

// SAFETY: `reduce` caps every position at `last_bit`, and a mark touches one byte.
unsafe impl<P: HugePositions> Plan for Huge<P> {
    const ONE_BIT_MARKS: bool = true;
    const ALWAYS_FAR: bool = true;

    type Source = P::Source;
    type Marks = Marks;
    type Mark = u64;

    #[inline(always)]
    fn source(&self) -> P::Source {
        self.positions.source()
    }

    #[inline(always)]
    fn rows(&self) -> usize {
        self.probes.min(MAX_ROWS)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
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
    unsafe fn get(marks: &Marks, row: usize, lane: usize) -> u64 {
        // SAFETY: the row is filled.
        unsafe { marks.0[row].lane(lane) }
    }

    #[inline(always)]
    fn position(position: u64) -> u64 {
        position
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn set<S: Simd>(_: S, position: u64, bits: *mut u8) {
        // SAFETY: the byte is in the mark's line.
        unsafe { *bits.wrapping_add(Self::offset(position)) |= 1 << (position % 8) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn absent<S: Simd>(&self, _: S, marks: &Marks, bits: *const u8) -> Mask {
        (0..BATCH).rfold(0, |absent, lane| {
            // SAFETY: the rows are filled, so their positions are within the readable length.
            let present =
                unsafe { all_set(bits, (0..self.rows()).map(|row| Self::get(marks, row, lane))) };
            absent * 2 + Mask::from(!present)
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn insert(&self, digest: &Digest, bits: *mut u8) {
        // SAFETY: the positions are within the length.
        self.positions_of(digest).for_each(|position| unsafe { Self::set(Scalar, position, bits) });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn contains(&self, digest: &Digest, bits: *const u8) -> bool {
        // SAFETY: the positions are within the length.
        unsafe { all_set(bits, self.positions_of(digest)) }
    }
}
