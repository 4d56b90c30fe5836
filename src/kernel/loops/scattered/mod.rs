//! The loops for probes that each touch one bit, anywhere in the filter.
//!
//! Vectors compute a row of positions. Plain loads and stores then apply it, which beats gather
//! and scatter instructions. A scan loads single bytes, so it never reaches past the bits' end.

mod build;
pub(in crate::kernel) mod classic;
pub(in crate::kernel) mod narrow;
pub(in crate::kernel) mod paper;
mod scan;
pub(in crate::kernel) mod wide;

pub(in crate::kernel) use build::{repays_flags, set, set_through_flags};
pub(in crate::kernel) use scan::find_absent;

use crate::kernel::isa::simd::{Batch, Simd};
use crate::kernel::parts::draws::Halves;

/// A layout's way from a batch of digests to rows of positions, through 64 bits of state.
///
/// # Safety
///
/// Every position, from a warm state and for a row below [`rows`](Self::rows), must be below the
/// bits of the mapping that the value was made for.
pub(in crate::kernel) unsafe trait Positions: Copy {
    /// What `rows` never exceeds.
    const MAX_ROWS: usize;

    /// Whether a filter can be small enough to build through flags.
    const MAY_BE_SMALL: bool = true;

    /// Whether it is worth a copy of its loops for each schedule.
    const IS_COMMON: bool = false;

    fn rows(&self) -> usize;

    fn start<S: Simd>(&self, simd: S, digests: &Batch) -> Halves<S>;

    /// Makes a started state ready for its first row.
    fn warm<S: Simd>(&self, simd: S, state: &mut Halves<S>);

    /// Called for rows 0, 1, 2 and so on.
    fn position<S: Simd>(&self, simd: S, state: &mut Halves<S>, row: usize) -> S::Vector;
}
