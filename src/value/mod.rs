//! Checked values, and the formulas that size a filter. This layer imports no other.

pub mod digest;
pub(crate) mod error;
pub(crate) mod fewest_bits;
pub(crate) mod layout;
pub(crate) mod memory;
pub(crate) mod params;
pub(crate) mod rate;
pub(crate) mod seed;
pub(crate) mod shard;
mod sizing;
pub(crate) mod storage;

/// A size at which a call changes its method. Fuzzers get a small one, so that short inputs reach
/// both methods. It never changes a filter's bits or what a sync finds, but it can change which
/// messages the sync takes.
pub(crate) const fn threshold(usual: usize, when_fuzzing: usize) -> usize {
    if cfg!(fuzzing) { when_fuzzing } else { usual }
}
