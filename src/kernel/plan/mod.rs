//! Plans: how each layout turns a batch of digests into marks, and marks into memory accesses.
//!
//! Vector code computes a batch's *marks*, the places that it touches. Plain loads and stores
//! then apply them, which beats gather and scatter instructions.

pub(super) mod blocked;
pub(super) mod classic;
pub(super) mod huge;
pub(super) mod paper;
mod row;
pub(super) mod scattered;
pub(super) mod source;

use bytemuck::Zeroable;

use self::source::Source;
use super::simd::{BATCH, Mask, Simd};
use crate::value::digest::Digest;

/// The most probes that one plan covers. A filter with more takes several passes.
pub(super) const MAX_ROWS: usize = 8;

pub(super) type State<T, S> = <T as Source>::State<S>;

/// One pass over the digests, for bits of a known length.
///
/// Marks form rows, with one mark in each row for each digest of the batch. A row is *filled*
/// once [`mark`](Self::mark) of the same plan has written it, with a vector as wide as a batch.
///
/// # Safety
///
/// Whatever the digests are, a mark must start within the length that the plan was made for.
/// Reads must stay within that length, and a write within the cache line where its mark starts.
pub(super) unsafe trait Plan: Copy + Send + Sync {
    /// Whether a mark is just the bit at its [`position`](Self::position).
    const ONE_BIT_MARKS: bool;

    /// Whether batches reach this plan only for large filters, so that it needs no other loops.
    const ALWAYS_FAR: bool = false;

    /// The bytes that a mark covers, if they can cross a line when the bits are unaligned.
    const SPAN: Option<usize> = None;

    type Source: Source;

    type Marks: Default;

    /// One digest's entry in one row.
    type Mark: Copy + Zeroable;

    fn source(&self) -> Self::Source;

    fn rows(&self) -> usize;

    /// Fills a row from a ready state. Called for rows 0, 1, 2 and so on.
    fn mark<S: Simd, const FOR_SCAN: bool>(
        &self,
        simd: S,
        state: &mut State<Self::Source, S>,
        row: usize,
        marks: &mut Self::Marks,
    );

    /// # Safety
    ///
    /// The row must be filled.
    unsafe fn get(marks: &Self::Marks, row: usize, lane: usize) -> Self::Mark;

    /// The bit where a mark starts.
    fn position(mark: Self::Mark) -> u64;

    /// The byte where a mark starts.
    #[inline(always)]
    fn offset(mark: Self::Mark) -> usize {
        (Self::position(mark) / 8) as usize
    }

    /// Copies a row's marks that start within `len` bits from `start` to the front of `out`, and returns
    /// their number. The rest of `out` may be overwritten.
    ///
    /// # Safety
    ///
    /// The row must be filled, and the range be within the filter's lines and not empty.
    #[cfg_attr(not(feature = "rayon"), expect(dead_code))]
    #[inline(always)]
    unsafe fn select<S: Simd>(
        _: S,
        marks: &Self::Marks,
        row: usize,
        (start, len): (u64, u64),
        out: &mut [Self::Mark; BATCH],
    ) -> usize {
        let mut count = 0;
        for lane in 0..out.len() {
            // SAFETY: the row is filled.
            let mark = unsafe { Self::get(marks, row, lane) };
            out[count] = mark;
            count += usize::from(Self::position(mark).wrapping_sub(start) < len);
        }

        count
    }

    /// Sets the bits of a mark.
    ///
    /// # Safety
    ///
    /// The mark must come from a filled row, and its line be writable through `bits`.
    unsafe fn set<S: Simd>(simd: S, mark: Self::Mark, bits: *mut u8);

    /// The lanes that have a clear bit among their marks.
    ///
    /// # Safety
    ///
    /// Every row must be filled for a scan, and `bits` readable for the plan's length, which
    /// must be at least four.
    unsafe fn absent<S: Simd>(&self, simd: S, marks: &Self::Marks, bits: *const u8) -> Mask;

    /// Sets the bits of one digest, in scalar code and without marks.
    ///
    /// # Safety
    ///
    /// `bits` must be writable for the plan's length, and that must be whole lines.
    unsafe fn insert(&self, digest: &Digest, bits: *mut u8);

    /// Tests all the bits of one digest. Stopping early would cost a mispredicted branch.
    ///
    /// # Safety
    ///
    /// `bits` must be readable for the plan's length.
    unsafe fn contains(&self, digest: &Digest, bits: *const u8) -> bool;
}
