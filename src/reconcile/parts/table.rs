//! An invertible Bloom lookup table of ids.

use alloc::vec::Vec;

use crate::kernel::{Backend, Hashes};
use crate::mapping::ids::{PARTS, Placed, Sum};
use crate::value::error::Error;
use crate::value::memory;

/// The most cells in a part.
pub(crate) const MAX_PART_LEN: usize = 1 << 25;

/// The cells in a part, for a table that peels so many ids at least 99% of the time.
///
/// Sketches are sized by this, so it is part of the format.
pub(crate) fn part_len_for(differences: usize) -> usize {
    (differences + differences / 3 + 2 * differences.isqrt() + 24).div_ceil(PARTS)
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Table {
    /// Each is a sum of ids. Only its low `id_bits + 1` bits count.
    pub(crate) cells: Vec<u64>,
    pub(crate) id_bits: u32,
    /// A sum over a second hash of the ids. A small table can peel to nothing by a wrong id, and
    /// then this does not.
    pub(crate) guard: Sum,
}

impl Table {
    pub(crate) fn new(part_len: usize, id_bits: u32) -> Result<Self, Error> {
        Ok(Self { cells: memory::zeroed(PARTS * part_len)?, id_bits, guard: Sum::default() })
    }

    pub(crate) fn try_clone(&self) -> Result<Self, Error> {
        Ok(Self { cells: memory::copy_of(&self.cells)?, ..*self })
    }

    pub(crate) fn clear(&mut self) {
        self.cells.fill(0);
        self.guard = Sum::default();
    }

    pub(crate) fn part_len(&self) -> usize {
        self.cells.len() / PARTS
    }

    pub(crate) fn add_all(&mut self, backend: Backend, hashes: &Hashes) {
        self.guard += hashes.add_to(backend, &mut self.cells, self.id_bits);
    }

    /// Adds the ids of a table with ids as wide, whose cells are a multiple of ours.
    ///
    /// An id's cell is its draw scaled to the part, so each of ours is a group of neighbours there.
    pub(crate) fn add_folded(&mut self, finer: &Self) {
        let groups = finer.cells.chunks_exact(finer.cells.len() / self.cells.len());
        for (cell, group) in self.cells.iter_mut().zip(groups) {
            *cell = group.iter().fold(*cell, |sum, &other| sum.wrapping_add(other));
        }
        self.guard += finer.guard;
    }

    /// Adds an id so many times: 1, or -1 to take it out.
    #[inline]
    pub(crate) fn count(&mut self, id: u64, times: i32) {
        self.count_placed(self.part_len(), id, Placed::new(id), times);
    }

    /// A `part_len` that is a constant spares the check of each cell's bounds.
    #[inline(always)]
    pub(crate) fn count_placed(&mut self, part_len: usize, id: u64, placed: Placed, times: i32) {
        placed.add(&mut self.cells[..PARTS * part_len], id.wrapping_mul(i64::from(times) as u64));
        self.guard += placed.term.times(times);
    }

    /// What to add our ids to, if this is the table of theirs.
    pub(crate) fn negated(mut self) -> Self {
        self.cells.iter_mut().for_each(|cell| *cell = cell.wrapping_neg());
        Self { guard: Sum::default() - self.guard, ..self }
    }
}
