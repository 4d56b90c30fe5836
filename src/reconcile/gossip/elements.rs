//! What gossip needs of a set beyond its sums.

use alloc::vec::Vec;

use crate::kernel::Backend;
use crate::mapping::ids::{Lows, SLICES};
use crate::reconcile::packets::source::Visitor;
use crate::value::digest::Digest;
use crate::value::error::Error;

/// Why a call ends early.
pub(super) enum Stop {
    Error(Error),
    /// The caller's lookup failed. Its error has a type of its own, so it is kept beside it.
    Lookup,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(super) trait Elements {
    /// The digests that have these ids, which are ascending.
    fn find(&mut self, ids: &[u64]) -> Result<Vec<Digest>, Stop>;

    /// Visits each digest of the range once, and perhaps some others. `start` picks the first.
    fn visit_around(
        &mut self,
        backend: Backend,
        lows: &Lows,
        start: u32,
        visit: &mut Visitor<'_>,
    ) -> Result<(), Stop>;

    /// About how many digests each slice of a leaf has.
    fn slice_sizes(&mut self, leaf: usize) -> Result<[u32; SLICES], Stop>;
}
