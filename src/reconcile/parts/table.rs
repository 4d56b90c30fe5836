//! An invertible Bloom lookup table of ids, and peeling the difference of two.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::{iter, mem};

use crate::kernel::{Backend, Hashes};
use crate::mapping::ids::{self, PARTS, Sum, low_bits, place};
use crate::reconcile::parts::difference::Difference;
use crate::value::error::Error;
use crate::value::memory;

/// The most cells in a part.
pub(crate) const MAX_PART_LEN: usize = 1 << 25;

/// The cells in a part, for a table that peels so many differences at least 99% of the time.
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

    pub(crate) fn part_len(&self) -> usize {
        self.cells.len() / PARTS
    }

    pub(crate) fn add_all(&mut self, backend: Backend, hashes: &Hashes) {
        self.guard = self.guard + hashes.add_to(backend, &mut self.cells, self.id_bits);
    }

    /// Adds the ids of a table with ids as wide, whose cells are a multiple of ours.
    ///
    /// An id's cell is its draw scaled to the part, so each of ours is a run of neighbours there.
    pub(crate) fn add_folded(&mut self, finer: &Self) {
        let runs = finer.cells.chunks_exact(finer.cells.len() / self.cells.len());
        for (cell, run) in self.cells.iter_mut().zip(runs) {
            *cell = run.iter().fold(*cell, |sum, &other| sum.wrapping_add(other));
        }
        self.guard = self.guard + finer.guard;
    }

    /// Adds an id, or takes it out. Returns its cells.
    #[inline]
    pub(crate) fn count(&mut self, id: u64, is_added: bool) -> [usize; PARTS] {
        let (cells, term) =
            ids::add(&mut self.cells, id, if is_added { id } else { id.wrapping_neg() });
        self.guard = if is_added { self.guard + term } else { self.guard - term };
        cells
    }

    /// What to add our ids to, if this is the table of theirs.
    pub(crate) fn negated(mut self) -> Self {
        self.cells.iter_mut().for_each(|cell| *cell = cell.wrapping_neg());
        Self { guard: Sum::default() - self.guard, ..self }
    }

    /// Takes apart our ids less theirs, unless too many are left.
    ///
    /// A cell is *pure* if its value, or the negative, is an id that has this cell. A few cells
    /// only look pure. The same id then comes out again with the other sign, which undoes the
    /// mistake, provided that cells take their turns in order.
    pub(crate) fn peel(mut self) -> Result<Option<Difference>, Error> {
        let len = self.cells.len();
        let mut queue = VecDeque::from(memory::collect(0..len as u32)?);
        let mut is_queued = memory::collect(iter::repeat_n(true, len))?;
        // More than can be right, so that no table keeps this going.
        let most = len + 64;
        let mut peeled = memory::with_room(most)?;
        while let Some(cell) = queue.pop_front().map(|cell| cell as usize) {
            is_queued[cell] = false;
            let Some((id, is_negative)) = self.pure(cell) else { continue };
            if peeled.len() == most {
                return Ok(None);
            }
            peeled.push(id << 1 | u64::from(is_negative));
            for other in self.count(id, is_negative) {
                if other != cell && !mem::replace(&mut is_queued[other], true) {
                    queue.push_back(other as u32);
                }
            }
        }
        let is_empty = |cell: &u64| cell & low_bits(self.id_bits + 1) == 0;
        if !self.cells.iter().all(is_empty) || self.guard != Sum::default() {
            return Ok(None);
        }
        drop((self, queue));

        peeled.sort_unstable();
        let mut difference = Difference::default();
        for same in peeled.chunk_by(|a, b| a >> 1 == b >> 1) {
            match same.iter().map(|id| 1 - 2 * (id & 1) as i64).sum() {
                0_i64 => {}
                1 => memory::push(&mut difference.ours, same[0] >> 1)?,
                -1 => memory::push(&mut difference.theirs, same[0] >> 1)?,
                _ => return Ok(None),
            }
        }
        Ok(Some(difference))
    }

    /// The id of a cell that looks pure, and whether it is negative.
    #[inline]
    fn pure(&self, cell: usize) -> Option<(u64, bool)> {
        let unused = 63 - self.id_bits;
        let signed_id = (self.cells[cell] << unused) as i64 >> unused;
        let id = signed_id.unsigned_abs();
        let is_id = id != 0 && id <= low_bits(self.id_bits);
        (is_id && place(id, self.cells.len()).0.contains(&cell)).then_some((id, signed_id < 0))
    }
}
