//! Plans: how each layout turns a batch of digests into marks, and marks into memory accesses.
//!
//! Vector code computes a batch's *marks*, the offsets and bit patterns that it touches. Plain
//! loads and stores then apply them, which beats gather and scatter instructions.

pub(super) mod blocked;
pub(super) mod classic;
pub(super) mod huge;
pub(super) mod paper;
mod row;
pub(super) mod scattered;

use super::simd::{Batch, Mask, Simd};

/// The most probes that one plan covers. A filter with more takes several passes.
pub(super) const MAX_ROWS: usize = 8;

/// One pass over the digests, for bits of a known length.
///
/// Marks form rows, with one mark in each row for each lane of the batch. Below, *filled* marks
/// are those that [`mark`](Self::mark) of the same plan has written; `row` is below
/// [`rows`](Self::rows) and `lane` below the size of a batch.
///
/// # Safety
///
/// Whatever the digests are, filled marks must stay within the length that the plan was made
/// for. If that is a whole number of cache lines, each mark must stay within one line.
pub(super) unsafe trait Plan: Copy + Send + Sync {
    type Marks: Default + Send + Sync;

    fn rows(&self) -> usize;

    fn mark<S: Simd>(&self, simd: S, batch: &Batch, marks: &mut Self::Marks);

    /// The first byte that a mark touches.
    ///
    /// # Safety
    ///
    /// The marks must be filled.
    unsafe fn offset(marks: &Self::Marks, row: usize, lane: usize) -> usize;

    /// Sets the bits of one mark.
    ///
    /// # Safety
    ///
    /// The marks must be filled, and the bytes that this one touches writable through `bits`.
    unsafe fn set<S: Simd>(simd: S, marks: &Self::Marks, row: usize, lane: usize, bits: *mut u8);

    /// The lanes that have a clear bit among their marks.
    ///
    /// # Safety
    ///
    /// The marks must be filled, and `bits` readable for the plan's length.
    unsafe fn absent<S: Simd>(&self, simd: S, marks: &Self::Marks, bits: *const u8) -> Mask;
}
