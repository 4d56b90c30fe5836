//! Making and answering each message by passes over a whole set.

use alloc::vec::Vec;

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::kernel::Backend;
use crate::mapping::ids::{MAX_ID_BITS, Sum};
use crate::reconcile::exchange::totals::Totals;
use crate::reconcile::parts::hashed::Hashed;
use crate::reconcile::parts::subset::Subset;
use crate::reconcile::parts::table::Table;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;
use crate::value::params::Params;
use crate::value::seed::Seed;

/// The most filters in a try, one from each side.
pub(super) const HANDOVERS: u32 = 2;

/// What an exchange has found out about a set that stays as it is.
pub(crate) struct Known {
    seed: Seed,
    pub(crate) totals: Totals,
    /// Of all elements, in play or not, under this try's seed.
    check_of_all: Sum,
    /// What filters have shown that the peer lacks. That stays true from try to try.
    lacking: Subset,
    /// The elements that are no longer in play: those, and after a failure the repeats.
    out: Subset,
    /// The rest of what the peer lacks, if it agrees with the check of what is then common.
    found: Option<Subset>,
    pub(crate) may_repeat: bool,
}

impl Known {
    /// Takes a pass over the set, unless its totals under this seed are given.
    pub(crate) fn new(set: &[Digest], seed: &Seed, totals: Option<Totals>) -> Result<Self, Error> {
        let (lacking, out) = (Subset::none(set.len())?, Subset::none(set.len())?);
        let totals = totals.unwrap_or_else(|| {
            let mut check = Sum::default();
            let counts =
                Hashed::new(set, &seed.with_nonce(0), Backend::best()).counts(&out, &mut check);
            Totals { size: set.len() as u64, check, counts, failures: 0 }
        });
        let (seed, check_of_all) = (*seed, totals.check);
        Ok(Self { seed, totals, check_of_all, lacking, out, found: None, may_repeat: true })
    }

    /// All that the peer lacks, once the checks have agreed.
    pub(crate) fn into_lacking(mut self) -> Subset {
        if let Some(found) = &self.found {
            self.lacking.insert_all(found);
        }
        self.lacking
    }
}

pub(crate) struct Passes<'a> {
    pub(crate) set: &'a [Digest],
    pub(crate) known: &'a mut Known,
}

impl<'a> Passes<'a> {
    /// Repeats that matter make a try fail its check, so only now are they looked for.
    pub(super) fn try_again(&mut self) -> Result<(), Error> {
        self.known.totals.failures += 1;
        self.known.found = None;
        let hashed = self.hashed();
        if self.known.may_repeat {
            let repeats = hashed.repeats()?;
            self.known.out.insert_all(&repeats);
            self.known.may_repeat = false;
        }
        let mut check_of_all = Sum::default();
        let counts = hashed.counts(&self.known.out, &mut check_of_all);
        let check = hashed.check_without(&self.known.out, check_of_all)?;
        self.known.check_of_all = check_of_all;
        self.known.totals = Totals { size: self.size(), check, counts, ..self.known.totals };
        Ok(())
    }

    /// `handover` counts from 1 in each try.
    pub(super) fn filter(&self, params: Params, handover: u32) -> Result<Filter, Error> {
        let mut filter = Filter::try_new(params, &self.seed_for(handover))?;
        // A few elements too many cost the filter less than picking out the others costs us.
        if self.known.out.count() <= self.set.len() / 16 {
            filter.insert_all(self.set);
        } else {
            self.in_play()?.for_each_run(self.set, &mut |run| filter.insert_all(run));
        }
        Ok(filter)
    }

    /// Takes what the peer's filter lacks out of play. Returns how many that is, and the rate.
    pub(super) fn apply_filter(
        &mut self,
        (params, bits): (Params, &[u8]),
        handover: u32,
    ) -> Result<(u64, f64), Error> {
        let filter = FilterRef::unchecked(params, &self.seed_for(handover), bits);
        let mut absent = Subset::none(self.set.len())?;
        filter.view().find_absent(self.set.into(), &mut absent.0);
        self.known.lacking.insert_all(&absent);
        self.known.out.insert_all(&absent);
        let before = self.known.totals.size;
        self.known.totals.size = self.size();
        Ok((before - self.known.totals.size, filter.present_rate()))
    }

    pub(crate) fn add_to(&self, table: &mut Table) {
        self.hashed().add_to(table, &self.known.out, None);
    }

    pub(super) fn list(&self, id_bits: u32) -> Result<Vec<u64>, Error> {
        self.hashed().ids_of(&self.in_play()?, id_bits)
    }

    /// Finds the elements that the list lacks. Returns the check of all others in play, and a bit
    /// for each id of the list: whether only the peer has it.
    pub(super) fn answer_list(&mut self, ids: &[u64], bits: u32) -> Result<(Sum, Vec<u8>), Error> {
        let mut sorted = memory::copy_of(ids)?;
        sorted.sort_unstable();
        sorted.dedup();
        let (mut common, mut matched) =
            (Subset::none(self.set.len())?, Subset::none(sorted.len())?);
        self.hashed().find(&sorted, bits, &mut |index, place| {
            if !self.known.lacking.has(index) {
                common.insert(index);
                matched.insert(place);
            }
        })?;
        let mut only_theirs = memory::zeroed(ids.len().div_ceil(8))?;
        for (number, id) in ids.iter().enumerate() {
            let is_common = sorted.binary_search(id).is_ok_and(|place| matched.has(place));
            only_theirs[number / 8] |= u8::from(!is_common) << (number % 8);
        }
        Ok((self.keep(common.others(self.set.len())?)?, only_theirs))
    }

    pub(crate) fn own(&mut self, sorted: &[u64], id_bits: u32) -> Result<Sum, Error> {
        let mut found = Subset::none(self.set.len())?;
        self.hashed().find(sorted, id_bits, &mut |index, _| found.insert(index))?;
        self.keep(found)
    }

    /// Finds the elements whose bits are set in the answer to our list, and their repeats.
    pub(super) fn own_of_list(&mut self, only_ours: &[u8]) -> Result<Sum, Error> {
        let mut picked = Subset::none(self.set.len())?;
        for (number, index) in self.in_play()?.iter().enumerate() {
            if only_ours[number / 8] >> (number % 8) & 1 == 1 {
                picked.insert(index);
            }
        }
        let mut ids = self.hashed().ids_of(&picked, MAX_ID_BITS)?;
        ids.sort_unstable();
        self.own(&ids, MAX_ID_BITS)
    }

    fn keep(&mut self, found: Subset) -> Result<Sum, Error> {
        let not_common = self.known.out.union(&found)?;
        self.known.found = Some(found);
        self.hashed().check_without(&not_common, self.known.check_of_all)
    }

    fn size(&self) -> u64 {
        (self.set.len() - self.known.out.count()) as u64
    }

    fn in_play(&self) -> Result<Subset, Error> {
        self.known.out.others(self.set.len())
    }

    /// Each try has a seed for its ids, which is purpose 0, and one for each of its filters.
    fn seed_for(&self, purpose: u32) -> Seed {
        self.known.seed.with_nonce((self.known.totals.failures * (HANDOVERS + 1) + purpose).into())
    }

    fn hashed(&self) -> Hashed<'a> {
        Hashed::new(self.set, &self.seed_for(0), Backend::best())
    }
}
