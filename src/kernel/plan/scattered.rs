//! The plan for bits that lie anywhere in a filter whose positions fit a lane.

use bytemuck::cast;

use super::row::Row;
use super::source::Source;
use super::{MAX_ROWS, Plan, State};
use crate::kernel::isa::scalar::Scalar;
use crate::kernel::simd::{BATCH, Mask, Simd};
use crate::value::digest::Digest;

/// A layout's way to compute positions in 32-bit lanes.
///
/// # Safety
///
/// Every position must be below [`bits`](Self::bits).
pub(in crate::kernel) unsafe trait Positions: Copy + Send + Sync {
    type Source: Source;

    fn source(&self) -> Self::Source;

    fn bits(&self) -> u32;

    /// Called for probes 0, 1, 2 and so on.
    fn position<S: Simd>(
        &self,
        simd: S,
        state: &mut State<Self::Source, S>,
        probe: usize,
    ) -> S::Vector;
}

/// Has room for `ROWS` probes. One probe gets a type of its own, free of the loop over probes.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Scattered<P, const ROWS: usize = MAX_ROWS> {
    positions: P,
    probes: usize,
    /// The offset of the last four bytes.
    last_word: u32,
}

pub(in crate::kernel) struct Marks<const ROWS: usize> {
    positions: [Row<u32>; ROWS],
    /// For a scan, the byte offset of a word that holds each position.
    offsets: [Row<u32>; ROWS],
}

impl<const ROWS: usize> Default for Marks<ROWS> {
    #[inline(always)]
    fn default() -> Self {
        Self { positions: [Row::UNWRITTEN; _], offsets: [Row::UNWRITTEN; _] }
    }
}

impl<P: Positions, const ROWS: usize> Scattered<P, ROWS> {
    #[inline]
    pub(in crate::kernel) fn new(positions: P, probes: usize, len: usize) -> Self {
        assert!(len >= positions.bits().div_ceil(8) as usize);
        Self { positions, probes, last_word: u32::try_from(len.saturating_sub(4)).unwrap_or(!3) }
    }
}

// SAFETY: `new` checks that the positions are within the length. Writes go to the aligned word
// of a position, which is in its line. Reads stop at `last_word`, or take one byte.
unsafe impl<P: Positions, const ROWS: usize> Plan for Scattered<P, ROWS> {
    const ONE_BIT_MARKS: bool = true;

    type Source = P::Source;
    type Marks = Marks<ROWS>;
    type Mark = u32;

    #[inline(always)]
    fn source(&self) -> P::Source {
        self.positions.source()
    }

    /// The clamp changes nothing, and tells the compiler the range.
    #[inline(always)]
    fn rows(&self) -> usize {
        self.probes.clamp(1, ROWS)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mark<S: Simd, const FOR_SCAN: bool>(
        &self,
        simd: S,
        state: &mut State<P::Source, S>,
        row: usize,
        marks: &mut Self::Marks,
    ) {
        let position = self.positions.position(simd, state, row);
        marks.positions[row].write(position);
        if FOR_SCAN {
            // Received bits can end within a word. Then read their last four bytes instead.
            let word = simd.and(simd.shr(position, 3), simd.splat(!3));
            marks.offsets[row].write(simd.min(word, simd.splat(self.last_word)));
        }
    }

    #[inline(always)]
    unsafe fn get(marks: &Self::Marks, row: usize, lane: usize) -> u32 {
        // SAFETY: the row is filled.
        unsafe { marks.positions[row].lane(lane) }
    }

    #[inline(always)]
    fn position(position: u32) -> u64 {
        position.into()
    }

    #[inline(always)]
    unsafe fn select<S: Simd>(
        simd: S,
        marks: &Self::Marks,
        row: usize,
        (start, len): (u64, u64),
        out: &mut [u32; BATCH],
    ) -> usize {
        // SAFETY: the row is filled.
        let positions = unsafe { marks.positions[row].lanes() };
        let into_range = simd.sub(cast(*positions), simd.splat(start as u32));
        let clamped = simd.min(into_range, simd.splat(len as u32 - 1));
        let within = !simd.nonzero(simd.xor(into_range, clamped));

        let mut count = 0;
        for (positions, within) in positions.as_chunks().0.iter().zip(within.to_le_bytes()) {
            out[count..][..8].copy_from_slice(&simd.compress(positions, within));
            count += within.count_ones() as usize;
        }
        count
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn set<S: Simd>(_: S, position: u32, bits: *mut u8) {
        let word = bits.cast::<u32>().wrapping_add(position as usize / 32);
        // SAFETY: the word is in the mark's line.
        unsafe {
            word.write_unaligned(word.read_unaligned() | 1_u32.wrapping_shl(position).to_le())
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn absent<S: Simd>(&self, simd: S, marks: &Self::Marks, bits: *const u8) -> Mask {
        let mut clear = simd.splat(0);
        for (positions, offsets) in marks.positions[..self.rows()].iter().zip(&marks.offsets) {
            // SAFETY: the rows are filled, so the offsets are within the readable length.
            let (positions, offsets, words) =
                unsafe { (positions.lanes(), offsets.lanes(), simd.gather(bits, offsets.lanes())) };
            let wanted = simd.bit(simd.sub(cast(*positions), simd.shl(cast(*offsets), 3)));
            clear = simd.or(clear, simd.and_not(wanted, words));
        }
        simd.nonzero(clear)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn insert(&self, digest: &Digest, bits: *mut u8) {
        let mut state = self.source().ready_one(digest);
        for probe in 0..self.rows() {
            // SAFETY: the position is within the length, which is whole lines.
            unsafe { Self::set(Scalar, self.positions.position(Scalar, &mut state, probe), bits) };
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn contains(&self, digest: &Digest, bits: *const u8) -> bool {
        let (mut state, mut all) = (self.source().ready_one(digest), 1);
        for probe in 0..self.rows() {
            let position = self.positions.position(Scalar, &mut state, probe);
            // SAFETY: the position is within the length.
            all &= u32::from(unsafe { *bits.add(position as usize / 8) }) >> (position % 8);
        }
        all != 0
    }
}
