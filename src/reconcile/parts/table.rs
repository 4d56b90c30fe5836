//! An invertible Bloom lookup table of ids, and peeling the difference of two.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;

use crate::kernel::{Backend, Hashes};
use crate::mapping::ids::{self, PARTS, Sum, low_bits, place};

/// The most cells in a part.
pub(in crate::reconcile) const MAX_PART_LEN: usize = 1 << 25;

/// The cells in a part, for a table that peels so many differences at least 99% of the time.
///
/// Sketches are sized by this, so it is part of the format.
pub(in crate::reconcile) fn part_len_for(differences: usize) -> usize {
    (differences + differences / 3 + 2 * differences.isqrt() + 24).div_ceil(PARTS)
}

#[derive(Clone, PartialEq, Eq)]
pub(in crate::reconcile) struct Table {
    /// Each is a sum of ids. Only its low `id_bits + 1` bits count.
    pub(in crate::reconcile) cells: Vec<u64>,
    pub(in crate::reconcile) id_bits: u32,
    /// A sum over a second hash of the ids. A small table can peel to nothing by a wrong id, and
    /// then this does not.
    pub(in crate::reconcile) guard: Sum,
}

/// The ids that only one side has, sorted.
pub(in crate::reconcile) struct Difference {
    pub(in crate::reconcile) ours: Vec<u64>,
    pub(in crate::reconcile) theirs: Vec<u64>,
}

impl Table {
    pub(in crate::reconcile) fn part_len(&self) -> usize {
        self.cells.len() / PARTS
    }

    pub(in crate::reconcile) fn add_all(&mut self, backend: Backend, hashes: &Hashes) {
        self.guard = self.guard + hashes.add_to(backend, &mut self.cells, self.id_bits);
    }

    /// Adds an id, or takes it out. Returns its cells.
    #[inline]
    pub(in crate::reconcile) fn count(&mut self, id: u64, is_added: bool) -> [usize; PARTS] {
        let (cells, term) =
            ids::add(&mut self.cells, id, if is_added { id } else { id.wrapping_neg() });
        self.guard = if is_added { self.guard + term } else { self.guard - term };
        cells
    }

    /// What to add our ids to, if this is the table of theirs.
    pub(in crate::reconcile) fn negated(mut self) -> Self {
        self.cells.iter_mut().for_each(|cell| *cell = cell.wrapping_neg());
        Self { guard: Sum::default() - self.guard, ..self }
    }

    /// Takes apart our ids less theirs, unless too many are left.
    ///
    /// A cell is *pure* if its value, or the negative, is an id that has this cell. A few cells
    /// only look pure. The same id then comes out again with the other sign, which undoes the
    /// mistake, provided that cells take their turns in order.
    pub(in crate::reconcile) fn peel(mut self) -> Option<Difference> {
        let len = self.cells.len();
        let (mut queue, mut is_queued) = (VecDeque::from_iter(0..len as u32), vec![true; len]);
        // More than can be right, so that no table keeps this going.
        let most = len + 64;
        let mut peeled = Vec::with_capacity(most);
        while let Some(cell) = queue.pop_front().map(|cell| cell as usize) {
            is_queued[cell] = false;
            let Some((id, is_negative)) = self.pure(cell) else { continue };
            if peeled.len() == most {
                return None;
            }
            peeled.push(id << 1 | u64::from(is_negative));
            for other in self.count(id, is_negative) {
                if other != cell && !core::mem::replace(&mut is_queued[other], true) {
                    queue.push_back(other as u32);
                }
            }
        }
        let is_empty = |cell: &u64| cell & low_bits(self.id_bits + 1) == 0;
        if !self.cells.iter().all(is_empty) || self.guard != Sum::default() {
            return None;
        }
        drop((self, queue));

        peeled.sort_unstable();
        let mut difference = Difference { ours: Vec::new(), theirs: Vec::new() };
        for same in peeled.chunk_by(|a, b| a >> 1 == b >> 1) {
            match same.iter().map(|id| 1 - 2 * (id & 1) as i64).sum() {
                0_i64 => {}
                1 => difference.ours.push(same[0] >> 1),
                -1 => difference.theirs.push(same[0] >> 1),
                _ => return None,
            }
        }
        Some(difference)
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
