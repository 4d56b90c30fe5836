//! All that a live set keeps up to date beside its digests.

use alloc::vec::Vec;

use super::journal::{Journal, Write};
use crate::kernel::{Backend, Hashes, RUN};
use crate::mapping::ids::{IdKeys, Placed, Sum};
use crate::mapping::leaf::ID_BITS;
use crate::reconcile::exchange::totals::Totals;
use crate::reconcile::packets::sums::Sums;
use crate::reconcile::parts::table::Table;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::{memory, threshold};

/// The cells in a part of each table that is kept for exchanges, and the size of set from which it
/// is. Both have many divisors. The small one spares a small difference the reading of the large
/// one. They are a convention that must stay: see `docs/format.md`.
const TABLES: [(usize, usize); 2] = [(720, threshold(1_024, 66)), (10_080, threshold(16_384, 128))];

/// Beyond this, the small table's divisors are so far apart that they would waste many bytes.
const MOST_FROM_SMALL: usize = threshold(180, 20);

/// An exchange's note of how a set stood.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub(super) totals: Totals,
    pub(super) writes: u64,
}

#[derive(Clone)]
pub(super) struct Ledger {
    /// Its leaves are kept with the last table.
    pub(super) sums: Sums,
    tables: Vec<Table>,
    pub(super) journal: Journal,
}

impl Ledger {
    /// The size of set from which more is kept than this. A pass over a smaller one is as quick.
    #[inline]
    pub(super) fn outgrown_at(ledger: Option<&Self>) -> usize {
        let next = TABLES.get(ledger.map_or(0, |ledger| ledger.tables.len()));
        next.map_or(usize::MAX, |&(_, from_len)| from_len)
    }

    /// With an empty journal, and all that is kept for a set of `len`.
    pub(super) fn new(keys: &IdKeys, set: &[Digest], len: usize) -> Result<Self, Error> {
        let mut tables = memory::with_room(TABLES.len())?;
        for (part_len, _) in TABLES.into_iter().filter(|&(_, from_len)| len >= from_len) {
            tables.push(Table::new(part_len, ID_BITS)?);
        }
        let sums = Sums::new(tables.len() == TABLES.len())?;
        let mut ledger = Self { sums, tables, journal: Journal::default() };
        ledger.add_set(keys, set);
        Ok(ledger)
    }

    /// Starts over with another set, in the same memory.
    pub(super) fn refill(&mut self, keys: &IdKeys, set: &[Digest]) {
        self.sums.clear();
        self.tables.iter_mut().for_each(Table::clear);
        self.journal.break_off();
        self.add_set(keys, set);
    }

    /// Takes a write that changed the set, with its digest's term of the check.
    #[inline(always)]
    pub(super) fn count(&mut self, write: Write, term: Sum) {
        let (id, times) = (write.id(), write.times());
        let placed = Placed::new(id);
        self.sums.count(id, placed, term, times);
        for (table, (part_len, _)) in self.tables.iter_mut().zip(TABLES) {
            table.count_placed(part_len, id, placed, times);
        }
        self.journal.record(write, self.sums.all().size as usize);
    }

    /// [`count`](Self::count) for up to [`RUN`] new digests, on the vector kernels.
    pub(super) fn count_inserts(&mut self, keys: &IdKeys, run: &[Digest], hashes: &mut Hashes) {
        self.add_run(keys, run, hashes);
        let len = self.sums.all().size as usize;
        for (place, digest) in run.iter().enumerate() {
            self.journal.record(Write::new(digest, hashes.id(place, ID_BITS), true), len);
        }
    }

    pub(super) fn now(&self) -> Moment {
        let (all, counts) = (self.sums.all(), *self.sums.counts());
        let totals = Totals { size: all.size, check: all.check, counts, failures: 0 };
        Moment { totals, writes: self.journal.writes }
    }

    /// The fewest cells in a part, from so many up, that a kept table folds to.
    pub(super) fn part_len_from(&self, wanted: usize) -> Option<usize> {
        let source =
            if wanted <= MOST_FROM_SMALL { self.tables.first() } else { self.tables.last() };
        let kept = source?.part_len();
        (1..=kept / wanted).rev().find(|group| kept % group == 0).map(|group| kept / group)
    }

    /// Adds the ids of the set as it stood then. If it cannot, it changes nothing and says so.
    ///
    /// If this is another set altogether, the table is of neither, and the checks cost it a try.
    pub(super) fn add_to(&self, table: &mut Table, then: &Moment) -> bool {
        let folds = |kept: &&Table| kept.part_len().is_multiple_of(table.part_len());
        let source = self.tables.iter().find(folds).filter(|_| table.id_bits == ID_BITS);
        let Some((source, later)) = source.zip(self.journal.since(then.writes)) else {
            return false;
        };
        table.add_folded(source);
        later.for_each(|write| table.count(write.id(), -write.times()));
        true
    }

    fn add_set(&mut self, keys: &IdKeys, set: &[Digest]) {
        let mut hashes = Hashes::new();
        set.chunks(RUN).for_each(|run| self.add_run(keys, run, &mut hashes));
    }

    fn add_run(&mut self, keys: &IdKeys, run: &[Digest], hashes: &mut Hashes) {
        let backend = Backend::best();
        self.sums.add_run(backend, keys, run, hashes);
        self.tables.iter_mut().for_each(|table| table.add_all(backend, hashes));
    }
}
