//! One side's part in an exchange: what it knows of its own set, and how it makes each message.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::kernel::Backend;
use crate::mapping::ids::{MAX_ID_BITS, PARTS, Sum};
use crate::reconcile::exchange::message::{Ids, MAX_OPENING_IDS, Opening, Summary};
use crate::reconcile::parts::hashed::{BUCKETS, Hashed};
use crate::reconcile::parts::subset::Subset;
use crate::reconcile::parts::table::Table;
use crate::value::digest::Digest;
use crate::value::params::Params;
use crate::value::seed::Seed;

/// The most filters in a try, one from each side.
pub(super) const HANDOVERS: u32 = 2;

pub(super) struct Side<'a> {
    set: &'a [Digest],
    seed: Seed,
    /// The tries before this one.
    pub(super) failures: u32,
    /// Under this try's seed.
    hashed: Hashed<'a>,
    /// Of the whole set, under that seed.
    whole_check: Sum,
    /// Of what was in play when this try began.
    pub(super) counts: [u16; BUCKETS],
    /// What filters have shown that the peer lacks. That stays true from try to try.
    lacking: Subset,
    /// The elements that are no longer in play: those, and after a failure the repeats.
    out: Subset,
}

/// The rest of what the peer lacks, if it agrees with the check of what is then common.
pub(super) struct Finding {
    pub(super) lacking: Subset,
    pub(super) check: Sum,
}

impl<'a> Side<'a> {
    pub(super) fn new(set: &'a [Digest], seed: &Seed) -> Self {
        let hashed = Hashed::new(set, &seed_for(seed, 0, 0), Backend::best());
        let (out, mut whole_check) = (Subset::none(set.len()), Sum::default());
        let counts = hashed.counts(&out, &mut whole_check);
        Self {
            set,
            seed: *seed,
            failures: 0,
            hashed,
            whole_check,
            counts,
            lacking: out.clone(),
            out,
        }
    }

    /// Repeats that matter make a try fail its check, so only now are they looked for.
    pub(super) fn try_again(&mut self) {
        self.failures += 1;
        self.hashed =
            Hashed::new(self.set, &seed_for(&self.seed, self.failures, 0), Backend::best());
        if self.failures == 1 {
            self.out = self.out.union(&self.hashed.repeats());
        }
        self.whole_check = Sum::default();
        self.counts = self.hashed.counts(&self.out, &mut self.whole_check);
    }

    /// The number of elements in play.
    pub(super) fn size(&self) -> u64 {
        (self.set.len() - self.out.count()) as u64
    }

    pub(super) fn check(&self) -> Sum {
        self.hashed.check_without(&self.out, self.whole_check)
    }

    pub(super) fn opening(&self) -> Opening {
        let summary = match self.size() {
            ..=MAX_OPENING_IDS => Summary::Ids(self.list(MAX_ID_BITS)),
            _ => Summary::Counts(Box::new(self.counts)),
        };
        Opening { size: self.size(), check: self.check(), summary }
    }

    /// `handover` counts from 1 in each try.
    pub(super) fn filter(&self, params: Params, handover: u32) -> Filter {
        let mut filter = Filter::new(params, &seed_for(&self.seed, self.failures, handover));
        // A few elements too many cost the filter less than picking out the others costs us.
        if self.out.count() <= self.set.len() / 16 {
            filter.insert_all(self.set);
        } else {
            self.in_play().for_each_run(self.set, &mut |run| filter.insert_all(run));
        }
        filter
    }

    /// Takes what the peer's filter lacks out of play, and returns that filter's rate.
    pub(super) fn apply_filter(&mut self, (params, bits): (Params, &[u8]), handover: u32) -> f64 {
        let filter =
            FilterRef::unchecked(params, &seed_for(&self.seed, self.failures, handover), bits);
        let mut absent = Subset::none(self.set.len());
        filter.view().find_absent(self.set, &mut absent.0);
        (self.lacking, self.out) = (self.lacking.union(&absent), self.out.union(&absent));
        filter.present_rate()
    }

    pub(super) fn table(&self, part_len: usize, id_bits: u32) -> Table {
        let mut table = Table { cells: vec![0; PARTS * part_len], id_bits, guard: Sum::default() };
        self.hashed.add_to(&mut table, &self.out, None);
        table
    }

    pub(super) fn list(&self, bits: u32) -> Ids {
        Ids { ids: self.hashed.ids_of(&self.in_play(), bits), bits }
    }

    /// Returns the ids that only the peer has too, or `None` if the table is too small.
    pub(super) fn answer_table(&self, theirs: Table) -> Option<(Finding, Ids)> {
        let (bits, mut table) = (theirs.id_bits, theirs.negated());
        self.hashed.add_to(&mut table, &self.out, None);
        let difference = table.peel()?;
        Some((self.own(Ids { ids: difference.ours, bits }), Ids { ids: difference.theirs, bits }))
    }

    /// Returns a bit for each id of the list too: whether only the peer has it.
    pub(super) fn answer_list(&self, list: &Ids) -> (Finding, Vec<u8>) {
        let mut sorted = list.ids.clone();
        sorted.sort_unstable();
        sorted.dedup();
        let (mut common, mut matched) = (Subset::none(self.set.len()), Subset::none(sorted.len()));
        self.hashed.find(&sorted, list.bits, &mut |index, place| {
            if !self.lacking.has(index) {
                common.insert(index);
                matched.insert(place);
            }
        });
        let mut only_theirs = vec![0; list.ids.len().div_ceil(8)];
        for (number, id) in list.ids.iter().enumerate() {
            let is_common = sorted.binary_search(id).is_ok_and(|place| matched.has(place));
            only_theirs[number / 8] |= u8::from(!is_common) << (number % 8);
        }
        (self.finding(common.others(self.set.len())), only_theirs)
    }

    /// Finds the elements that have these ids.
    pub(super) fn own(&self, Ids { mut ids, bits }: Ids) -> Finding {
        ids.sort_unstable();
        let mut lacking = Subset::none(self.set.len());
        self.hashed.find(&ids, bits, &mut |index, _| lacking.insert(index));
        self.finding(lacking)
    }

    /// Finds the elements whose bits are set in the answer to our list, and their repeats.
    pub(super) fn own_of_list(&self, only_ours: &[u8]) -> Finding {
        let mut picked = Subset::none(self.set.len());
        for (number, index) in self.in_play().iter().enumerate() {
            if only_ours[number / 8] >> (number % 8) & 1 == 1 {
                picked.insert(index);
            }
        }
        self.own(Ids { ids: self.hashed.ids_of(&picked, MAX_ID_BITS), bits: MAX_ID_BITS })
    }

    /// The indices of all that the peer lacks.
    pub(super) fn finish(self, finding: Option<Finding>) -> Vec<usize> {
        let lacking =
            finding.map_or(self.lacking.clone(), |found| self.lacking.union(&found.lacking));
        lacking.to_indices(Backend::best())
    }

    fn in_play(&self) -> Subset {
        self.out.others(self.set.len())
    }

    fn finding(&self, lacking: Subset) -> Finding {
        Finding {
            check: self.hashed.check_without(&self.out.union(&lacking), self.whole_check),
            lacking,
        }
    }
}

/// Each try has a seed for its ids, which is use 0, and one for each of its filters.
fn seed_for(seed: &Seed, failures: u32, purpose: u32) -> Seed {
    seed.with_nonce((failures * (HANDOVERS + 1) + purpose).into())
}
