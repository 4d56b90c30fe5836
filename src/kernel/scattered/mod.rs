//! The loops for probes that each touch one bit, anywhere in the filter.
//!
//! Vectors compute a row of positions. Plain loads and stores then apply it, which beats gather
//! and scatter instructions. A scan loads single bytes, so it never reaches past a packet's end.

mod build;
pub(super) mod classic;
pub(super) mod narrow;
pub(super) mod paper;
mod scan;
pub(super) mod wide;
#[cfg(feature = "rayon")]
mod within;

pub(super) use build::{repays_flags, set, set_through_flags};
pub(super) use scan::find_absent;
#[cfg(feature = "rayon")]
pub(super) use within::set_within;

use super::draws::Halves;
use super::prefetch::Cache;
use super::simd::{Batch, Simd};

/// A layout's way from a batch of digests to rows of positions, through 64 bits of state.
///
/// # Safety
///
/// Every position, from a warm state and for a row below [`rows`](Self::rows), must be below the
/// bits of the mapping that the value was made for.
pub(super) unsafe trait Positions: Copy {
    /// What `rows` never exceeds.
    const MAX_ROWS: usize;

    /// Whether a filter can be small enough to build through flags.
    const MAY_BE_SMALL: bool = true;

    /// With one probe, a loop waits most for its digests.
    const INPUT: Cache = if Self::MAX_ROWS == 1 { Cache::Second } else { Cache::First };

    fn rows(&self) -> usize;

    fn start<S: Simd>(&self, simd: S, digests: &Batch) -> Halves<S>;

    /// Makes a started state ready for its first row.
    fn warm<S: Simd>(&self, simd: S, state: &mut Halves<S>);

    /// Called for rows 0, 1, 2 and so on.
    fn position<S: Simd>(&self, simd: S, state: &mut Halves<S>, row: usize) -> S::Vector;
}
