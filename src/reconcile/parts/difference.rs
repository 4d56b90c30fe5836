//! What peeling gives.

use alloc::vec::Vec;

/// The ids that only one of two sketches holds, from [`Sketch::difference`](crate::Sketch::difference).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Difference {
    pub(crate) ours: Vec<u64>,
    pub(crate) theirs: Vec<u64>,
}

impl Difference {
    /// The ids, ascending, that only the sketch whose method was called holds.
    #[must_use]
    pub fn ours(&self) -> &[u64] {
        &self.ours
    }

    /// The ids, ascending, that only the other sketch holds.
    #[must_use]
    pub fn theirs(&self) -> &[u64] {
        &self.theirs
    }
}
