//! The sums over a set that a first try needs, kept up to date.

use alloc::vec::Vec;

use super::ID_BITS;
use super::journal::{Journal, Write};
use crate::kernel::{Backend, Hashes, RUN};
use crate::mapping::ids::{self, BUCKETS, IdKeys, Sum, bucket};
use crate::reconcile::exchange::side::Totals;
use crate::reconcile::parts::table::Table;
use crate::value::digest::Digest;
use crate::value::memory::or_abort;
use crate::value::threshold;

/// The cells in a part of each kept table, and the size of set from which it is kept. Both have
/// many divisors. The small one spares a small difference the reading of the large one.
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
pub(super) struct Summaries {
    totals: Totals,
    tables: Vec<Table>,
    pub(super) journal: Journal,
}

impl Summaries {
    /// A pass over a smaller set is as quick as its summaries.
    pub(super) const FROM_LEN: usize = TABLES[0].1;

    pub(super) fn new(keys: &IdKeys, set: &[Digest]) -> Self {
        let totals = Totals { size: 0, check: Sum::default(), counts: [0; BUCKETS], failures: 0 };
        let kept = TABLES.iter().filter(|&&(_, from_len)| set.len() >= from_len);
        let tables = kept.map(|&(part_len, _)| or_abort(Table::new(part_len, ID_BITS))).collect();
        let (mut summaries, mut hashes) =
            (Self { totals, tables, journal: Journal::default() }, Hashes::new());
        set.chunks(RUN).for_each(|run| summaries.add_run(keys, run, &mut hashes));
        summaries
    }

    /// Starts to keep the next table, if the set has grown enough for it.
    #[inline]
    pub(super) fn keep_up_with(&mut self, keys: &IdKeys, set: &[Digest]) {
        if TABLES.get(self.tables.len()).is_some_and(|&(_, from_len)| set.len() >= from_len) {
            self.tables = Self::new(keys, set).tables;
        }
    }

    /// Takes a write that changed the set, with its digest's term of the check.
    #[inline(always)]
    pub(super) fn count(&mut self, write: Write, term: Sum) {
        let Totals { size, check, counts, .. } = &mut self.totals;
        let (id, times) = (write.id(), write.times());
        let count = &mut counts[bucket(id as u32)];
        (*size, *check) = (size.wrapping_add_signed(times.into()), *check + term.times(times));
        *count = count.wrapping_add_signed(times as i16);
        Table::count_in_each(&mut self.tables, id, times);
        self.journal.record(write, *size as usize);
    }

    /// [`count`](Self::count) for up to [`RUN`] new digests, on the vector kernels.
    pub(super) fn count_inserts(&mut self, keys: &IdKeys, run: &[Digest], hashes: &mut Hashes) {
        self.add_run(keys, run, hashes);
        for (place, digest) in run.iter().enumerate() {
            let write = Write::new(digest, hashes.id(place, ID_BITS), true);
            self.journal.record(write, self.totals.size as usize);
        }
    }

    pub(super) fn now(&self) -> Moment {
        Moment { totals: self.totals, writes: self.journal.writes }
    }

    /// The fewest cells in a part, from so many up, that a kept table folds to.
    pub(super) fn part_len_from(&self, wanted: usize) -> Option<usize> {
        let source =
            if wanted <= MOST_FROM_SMALL { self.tables.first() } else { self.tables.last() };
        let kept = source?.part_len();
        (1..=kept / wanted).rev().find(|run| kept % run == 0).map(|run| kept / run)
    }

    /// Adds the ids of the set as it stood then. If it cannot, it changes nothing and says so.
    pub(super) fn add_to(&self, table: &mut Table, keys: &IdKeys, then: &Moment) -> bool {
        let folds = |kept: &&Table| kept.part_len().is_multiple_of(table.part_len());
        let source = self.tables.iter().find(folds).filter(|_| table.id_bits == ID_BITS);
        let Some(source) = source.filter(|_| self.leads_back_to(keys, then)) else { return false };
        table.add_folded(source);
        for write in self.journal.since(then.writes).into_iter().flatten() {
            table.count(write.id(), -write.times());
        }
        true
    }

    /// Whether undoing the journal gives that set. It does not if this is another set altogether.
    fn leads_back_to(&self, keys: &IdKeys, then: &Moment) -> bool {
        self.journal.since(then.writes).is_some_and(|later| {
            let undo = |(size, check): (u64, Sum), write: &Write| {
                let term = ids::hash(keys, &write.digest).1;
                (
                    size.wrapping_add_signed((-write.times()).into()),
                    check - term.times(write.times()),
                )
            };
            let undone = later.fold((self.totals.size, self.totals.check), undo);
            undone == (then.totals.size, then.totals.check)
        })
    }

    fn add_run(&mut self, keys: &IdKeys, run: &[Digest], hashes: &mut Hashes) {
        let (backend, Totals { size, check, counts, .. }) = (Backend::best(), &mut self.totals);
        hashes.fill(backend, keys, run, Some(check));
        *size += run.len() as u64;
        for &low in hashes.lows() {
            counts[bucket(low)] = counts[bucket(low)].wrapping_add(1);
        }
        self.tables.iter_mut().for_each(|table| table.add_all(backend, hashes));
    }
}
