//! Peeling the difference of two tables.

use alloc::vec::Vec;
use core::iter;

use crate::mapping::ids::{Placed, Sum, low_bits};
use crate::reconcile::parts::table::Table;
use crate::value::error::Error;
use crate::value::memory;

/// The ids that only one of two sketches holds, from [`Sketch::difference`](crate::Sketch::difference).
#[derive(Clone, Debug, PartialEq, Eq)]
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

impl Table {
    /// Takes apart our ids less theirs, unless too many are left.
    ///
    /// A cell is *pure* if its value, or the negative, is an id that has this cell. A few cells
    /// only look pure. The same id then comes out again with the other sign, which undoes the
    /// mistake, provided that cells take their turns in order.
    pub(crate) fn peel(mut self) -> Result<Option<Difference>, Error> {
        let len = self.cells.len();
        let mut queue = Queue::of_all(len)?;
        // More than can be right, so that no table keeps this going.
        let most = len + 64;
        let mut peeled = memory::with_room(most)?;
        while let Some(cell) = queue.pop() {
            let unused = 63 - self.id_bits;
            let signed_id = (self.cells[cell] << unused) as i64 >> unused;
            let (id, is_negative) = (signed_id.unsigned_abs(), signed_id < 0);
            let placed = Placed::new(id);
            let cells = placed.cells(len);
            // One branch for all of this, since it is mispredicted often.
            let has_cell = cells.iter().fold(false, |has, &other| has | (other == cell));
            if !(has_cell & (id.wrapping_sub(1) < low_bits(self.id_bits))) {
                continue;
            }
            if peeled.len() == most {
                return Ok(None);
            }
            peeled.push(id << 1 | u64::from(is_negative));
            self.guard = self.guard - placed.term.times(signed_id.signum() as i32);
            for other in cells {
                self.cells[other] = self.cells[other].wrapping_sub(signed_id as u64);
                queue.push_if(other != cell, other);
            }
        }
        let is_empty = |cell: &u64| cell & low_bits(self.id_bits + 1) == 0;
        if !self.cells.iter().all(is_empty) || self.guard != Sum::default() {
            return Ok(None);
        }
        drop((self, queue));

        peeled.sort_unstable();
        let mut sides = [Vec::new(), Vec::new()];
        for same in peeled.chunk_by(|a, b| a >> 1 == b >> 1) {
            match same.iter().map(|id| 1 - 2 * (id & 1) as i64).sum() {
                0_i64 => {}
                net @ (1 | -1) => memory::push(&mut sides[usize::from(net < 0)], same[0] >> 1)?,
                _ => return Ok(None),
            }
        }
        let [ours, theirs] = sides;
        Ok(Some(Difference { ours, theirs }))
    }
}

/// The cells that wait for their turn, each at most once. Adding one takes no branch.
struct Queue {
    /// A ring, with a spare slot for a cell that is not added after all.
    cells: Vec<u32>,
    front: usize,
    back: usize,
    is_queued: Vec<bool>,
}

impl Queue {
    fn of_all(len: usize) -> Result<Self, Error> {
        let (cells, is_queued) = (0..len as u32 + 1, iter::repeat_n(true, len));
        let (cells, is_queued) = (memory::collect(cells)?, memory::collect(is_queued)?);
        Ok(Self { cells, front: 0, back: len, is_queued })
    }

    #[inline]
    fn pop(&mut self) -> Option<usize> {
        let cell = (self.front != self.back).then(|| self.cells[self.front] as usize)?;
        (self.front, self.is_queued[cell]) = (self.wrapped(self.front + 1), false);
        Some(cell)
    }

    #[inline]
    fn push_if(&mut self, is_wanted: bool, cell: usize) {
        let is_added = is_wanted & !self.is_queued[cell];
        self.is_queued[cell] |= is_wanted;
        self.cells[self.back] = cell as u32;
        self.back = self.wrapped(self.back + usize::from(is_added));
    }

    #[inline]
    fn wrapped(&self, slot: usize) -> usize {
        if slot == self.cells.len() { 0 } else { slot }
    }
}
