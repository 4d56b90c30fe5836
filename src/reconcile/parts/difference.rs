//! The ids that only one of two sides has.

use alloc::vec::Vec;

use crate::value::error::Error;
use crate::value::memory;

/// The ids that only one of two sides holds, from [`Sketch::difference`](crate::Sketch::difference)
/// or in a [`Comparison`](crate::Comparison).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub(crate) ours: Vec<u64>,
    pub(crate) theirs: Vec<u64>,
}

/// About how many elements differ, from the squares of how far the differences of so many counts
/// are from their mean. Each element that only one side has moves one count by one, so that is
/// their variance.
#[inline]
pub(crate) fn estimate_from(squares: f64, counts: usize) -> f64 {
    squares * counts as f64 / (counts - 1) as f64
}

impl Difference {
    pub(crate) const NONE: Self = Self { ours: Vec::new(), theirs: Vec::new() };

    /// The ids, ascending, that only the side whose method was called holds.
    #[must_use]
    pub fn ours(&self) -> &[u64] {
        &self.ours
    }

    /// The ids, ascending, that only the other side holds.
    #[must_use]
    pub fn theirs(&self) -> &[u64] {
        &self.theirs
    }

    /// From ids in any order, each over a bit that is set if it came out as theirs. An id that came
    /// out both ways is nobody's. Returns `None` if one is left more than once.
    pub(super) fn of(noted: &mut [u64]) -> Result<Option<Self>, Error> {
        noted.sort_unstable();
        let theirs = noted.iter().filter(|&id| id & 1 == 1).count();
        let mut sides = [memory::with_room(noted.len() - theirs)?, memory::with_room(theirs)?];
        for same in noted.chunk_by(|a, b| a >> 1 == b >> 1) {
            let net: i64 = same.iter().map(|id| 1 - 2 * (id & 1) as i64).sum();
            match net.unsigned_abs() {
                0 => {}
                1 => sides[usize::from(net < 0)].push(same[0] >> 1),
                _ => return Ok(None),
            }
        }
        let [ours, theirs] = sides;
        Ok(Some(Self { ours, theirs }))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ours.is_empty() && self.theirs.is_empty()
    }
}
