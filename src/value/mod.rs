//! Checked values, and the formulas that size a filter. This layer imports no other.

pub mod digest;
pub(crate) mod error;
pub(crate) mod fewest_bits;
pub(crate) mod layout;
pub(crate) mod params;
pub(crate) mod rate;
pub(crate) mod seed;
pub(crate) mod shard;
mod sizing;
pub(crate) mod storage;
