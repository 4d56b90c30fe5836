//! Syncing in packets that each stand alone.
//!
//! Ids fall into 256 leaves, and a [`summary`] keeps a small table for each. Tables add up,
//! so any range of leaves has one too, and it fits a [`packet`]. The receiver subtracts its own
//! and peels, in [`compare`]. If that fails, it answers with its own packets, by a finer [`plan`].

pub(super) mod capacity;
pub(crate) mod compare;
pub(super) mod failure;
pub(crate) mod iterator;
pub(super) mod packet;
pub(super) mod plan;
mod saved;
pub(super) mod source;
pub(crate) mod summary;
pub(super) mod sums;
