//! What a summary keeps of the digests of one leaf.

use super::ids::{PARTS, Placed, Sum};

/// The width of the ids of summaries and live sets. Folding a table cannot narrow them, since they
/// choose the cells.
pub(crate) const ID_BITS: u32 = 48;

/// The cells in each part of a leaf's table.
pub(crate) const LEAF_PART_LEN: usize = 48;

pub(crate) const LEAF_CELLS: usize = PARTS * LEAF_PART_LEN;

/// The sums over the digests of a leaf, or of several: they add up to the same for any range.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Subtotal {
    pub(crate) size: u64,
    pub(crate) check: Sum,
    pub(crate) guard: Sum,
    /// Only the low `ID_BITS + 1` bits of each count.
    pub(crate) cells: [u64; LEAF_CELLS],
}

impl Subtotal {
    pub(crate) const EMPTY: Self =
        Self { size: 0, check: Sum([0; 2]), guard: Sum([0; 2]), cells: [0; _] };

    /// Adds a digest so many times: 1, or -1 to take it out. `term` is that of the check.
    #[inline(always)]
    pub(crate) fn count(&mut self, id: u64, placed: Placed, term: Sum, times: i32) {
        self.tally(times.into(), term.times(times), placed.term.times(times));
        placed.add(&mut self.cells, id.wrapping_mul(i64::from(times) as u64));
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, other: &Self) {
        self.tally(other.size as i64, other.check, other.guard);
        for (cell, other) in self.cells.iter_mut().zip(&other.cells) {
            *cell = cell.wrapping_add(*other);
        }
    }

    pub(crate) fn subtract(&mut self, other: &Self) {
        self.tally(
            (other.size as i64).wrapping_neg(),
            other.check.times(-1),
            other.guard.times(-1),
        );
        for (cell, other) in self.cells.iter_mut().zip(&other.cells) {
            *cell = cell.wrapping_sub(*other);
        }
    }

    /// Adds to all but the cells.
    #[inline(always)]
    pub(crate) fn tally(&mut self, size: i64, check: Sum, guard: Sum) {
        self.size = self.size.wrapping_add_signed(size);
        self.check += check;
        self.guard += guard;
    }
}
