//! Peeling the difference of two tables.
//!
//! A cell is *pure* if its value, or the negative, is an id that has this cell. Taking that id out
//! of all its cells makes others pure. A few cells only look pure. The same id then comes out again
//! with the other sign, which undoes the mistake, provided that cells take their turns in order.

use alloc::vec::Vec;
use core::iter;

use crate::kernel::{self, Backend, TESTED_AT_ONCE};
use crate::mapping::grid::Grid;
use crate::mapping::ids::{PARTS, Placed, Sum, low_bits};
use crate::reconcile::parts::difference::Difference;
use crate::reconcile::parts::table::Table;
use crate::value::error::Error;
use crate::value::memory;

/// A table that is not too full takes under half as many. One that a peer made up could take a
/// round for each id.
const MAX_ROUNDS: usize = 48;

impl Table {
    /// Takes apart our ids less theirs, unless too many are left.
    ///
    /// Sweeps peel nearly the same tables as the queue that the format specifies, and are faster on
    /// vectors. Each is tried if the other fails, so every backend gives the same answer.
    pub(crate) fn peel(mut self, backend: Backend) -> Result<Option<Difference>, Error> {
        let grid = Grid::plain(self.part_len(), self.id_bits);
        let mut peeler = Peeler::new(&mut self.cells, self.guard, grid)?;
        for sweeps in [backend.has_vectors(), !backend.has_vectors()] {
            peeler.undo();
            let difference = if sweeps { peeler.sweep(backend)? } else { peeler.follow_queue()? };
            if difference.is_some() {
                return Ok(difference);
            }
        }
        Ok(None)
    }
}

/// Our table less theirs, and the ids that have come out of it.
pub(crate) struct Peeler<'a> {
    /// The grid's, and then any number that are not looked at.
    cells: &'a mut [u64],
    guard: Sum,
    grid: Grid,
    /// Each id, over a bit that is set if it came out as theirs.
    noted: Vec<u64>,
}

impl<'a> Peeler<'a> {
    pub(crate) fn new(cells: &'a mut [u64], guard: Sum, grid: Grid) -> Result<Self, Error> {
        Ok(Self { cells, guard, grid, noted: memory::with_room(most_noted(&grid))? })
    }

    /// Takes one part at a time: tests all its cells in lanes, and then takes the pure ones out.
    /// That changes no other cell of the same part.
    pub(crate) fn sweep(&mut self, backend: Backend) -> Result<Option<Difference>, Error> {
        let (grid, part_len, mut idle_parts) = (self.grid, self.grid.part_len as usize, 0);
        for part in (0..MAX_ROUNDS * PARTS).map(|turn| turn % PARTS) {
            if idle_parts == PARTS || self.is_empty() {
                break;
            }
            idle_parts += 1;
            for start in (0..part_len).step_by(TESTED_AT_ONCE) {
                let places = start..part_len.min(start + TESTED_AT_ONCE);
                let mut pure = kernel::pure_cells(backend, &grid, self.cells, part, places);
                if self.noted.len() + pure.count_ones() as usize > most_noted(&grid) {
                    return Ok(None);
                }
                while pure != 0 {
                    self.take_out(part * part_len + start + pure.trailing_zeros() as usize);
                    (pure, idle_parts) = (pure & (pure - 1), 0);
                }
            }
        }
        self.difference()
    }

    fn follow_queue(&mut self) -> Result<Option<Difference>, Error> {
        let mut queue = Queue::of_all(PARTS * self.grid.part_len as usize)?;
        while let Some(cell) = queue.pop() {
            if !self.grid.is_pure(cell, self.cells[cell]) {
                continue;
            }
            if self.noted.len() == most_noted(&self.grid) {
                return Ok(None);
            }
            for other in self.take_out(cell) {
                queue.push_if(other != cell, other);
            }
        }
        drop(queue);
        self.difference()
    }

    /// Puts back all that has come out.
    fn undo(&mut self) {
        while let Some(noted) = self.noted.pop() {
            let id = (noted >> 1) as i64;
            self.subtract(if noted & 1 == 1 { id } else { -id });
        }
    }

    /// Returns the cells of a pure cell's id.
    #[inline(always)]
    fn take_out(&mut self, cell: usize) -> [usize; PARTS] {
        let signed_id = self.grid.signed(self.cells[cell]);
        self.noted.push(signed_id.unsigned_abs() << 1 | u64::from(signed_id < 0));
        self.subtract(signed_id)
    }

    #[inline(always)]
    fn subtract(&mut self, signed_id: i64) -> [usize; PARTS] {
        let placed = Placed::new(signed_id.unsigned_abs());
        self.guard = self.guard - placed.term.times((signed_id >> 63) as i32 | 1);
        let cells = self.grid.cells(placed);
        for &cell in &cells {
            self.cells[cell] = self.cells[cell].wrapping_sub(signed_id as u64);
        }
        cells
    }

    #[inline]
    fn is_empty(&self) -> bool {
        let cells = &self.cells[..PARTS * self.grid.part_len as usize];
        self.guard == Sum::default()
            && cells.iter().fold(0, |any, cell| any | cell) & low_bits(self.grid.id_bits + 1) == 0
    }

    fn difference(&mut self) -> Result<Option<Difference>, Error> {
        if self.is_empty() { Difference::of(&mut self.noted) } else { Ok(None) }
    }
}

/// More than can be right, so that no table keeps a peeling going.
#[inline]
fn most_noted(grid: &Grid) -> usize {
    PARTS * grid.part_len as usize + 64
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
