//! A live set's part in an exchange: from its ledger while it can, and else from a copy.

use alloc::vec::Vec;
use core::mem;

use super::ledger::{Ledger, Moment};
use super::set::LiveSet;
use crate::mapping::ids::Sum;
use crate::mapping::leaf::ID_BITS;
use crate::reconcile::exchange::passes::{Known, Passes};
use crate::reconcile::exchange::side::Side;
use crate::reconcile::exchange::totals::Totals;
use crate::reconcile::parts::table::Table;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;
use crate::value::seed::Seed;

pub(super) enum Stage {
    Idle,
    /// It speaks of the set as it stood at the hello.
    Quick {
        seed: Seed,
        then: Moment,
        found: Vec<Digest>,
    },
    /// It speaks of a copy. If that is not the set of earlier messages, the checks cost it a try.
    Copied {
        digests: Vec<Digest>,
        known: Known,
    },
    Done(Vec<Digest>),
}

pub(super) struct LiveSide<'a> {
    pub(super) set: &'a LiveSet,
    pub(super) stage: &'a mut Stage,
    pub(super) is_quick: &'a mut bool,
}

impl<'a> LiveSide<'a> {
    fn ledger_under(&self, seed: &Seed) -> Option<&'a Ledger> {
        self.set.ledger.as_ref().filter(|_| self.set.seed() == seed)
    }

    fn quick(&self) -> Option<(&'a Ledger, &Moment)> {
        let Stage::Quick { seed, then, .. } = &*self.stage else { return None };
        Some((self.ledger_under(seed)?, then))
    }

    fn copy(&mut self, seed: &Seed) -> Result<(), Error> {
        *self.is_quick &= self.set.len() < Ledger::outgrown_at(None);
        let digests = memory::copy_of(self.set.as_slice())?;
        let totals = self.ledger_under(seed).map(|ledger| ledger.now().totals);
        let mut known = Known::new(&digests, seed, totals)?;
        known.may_repeat = false;
        *self.stage = Stage::Copied { digests, known };
        Ok(())
    }
}

impl Side for LiveSide<'_> {
    fn begin(&mut self, seed: &Seed) -> Result<(), Error> {
        let Some(ledger) = self.ledger_under(seed) else { return self.copy(seed) };
        *self.stage = Stage::Quick { seed: *seed, then: ledger.now(), found: Vec::new() };
        Ok(())
    }

    fn passes(&mut self) -> Result<Passes<'_>, Error> {
        if let Stage::Quick { seed, .. } = *self.stage {
            self.copy(&seed)?;
        }
        let Stage::Copied { digests, known } = self.stage else { unreachable!("it has begun") };
        Ok(Passes { set: digests, known })
    }

    fn totals(&mut self) -> Result<Totals, Error> {
        match self.stage {
            Stage::Quick { then, .. } => Ok(then.totals),
            _ => Ok(self.passes()?.known.totals),
        }
    }

    fn table_shape(&self, part_len: usize, id_bits: u32) -> (usize, u32) {
        let kept = self.quick().and_then(|(ledger, _)| ledger.part_len_from(part_len));
        kept.map_or((part_len, id_bits), |kept| (kept, ID_BITS))
    }

    fn add_to(&mut self, table: &mut Table) -> Result<(), Error> {
        if !self.quick().is_some_and(|(ledger, then)| ledger.add_to(table, then)) {
            self.passes()?.add_to(table);
        }
        Ok(())
    }

    /// An id can have several owners, or one that came later, and the set can be another by now.
    /// None of that is looked for: a wrong owner gives a wrong check, and the comparison of the two
    /// sides' checks, which ends every try, is what makes the answer right.
    fn own(&mut self, ids: &[u64], id_bits: u32) -> Result<Sum, Error> {
        let Some((ledger, then)) = self.quick().filter(|_| id_bits == ID_BITS) else {
            return self.passes()?.own(ids, id_bits);
        };
        let mut check = then.totals.check;
        let (mut owned, mut gone) =
            (memory::with_room(ids.len().min(self.set.len()))?, memory::with_room(ids.len())?);
        self.set.members.find_first(ids, |id, owner| match owner {
            Some((digest, term)) => {
                owned.push(*digest);
                check = check - term;
            }
            None => gone.push((id, false)),
        });
        // What was removed since still counts for the check, but the peer need not get it.
        let later = ledger.journal.since(then.writes).filter(|_| !gone.is_empty());
        for write in later.into_iter().flatten() {
            if let Ok(place) = gone.binary_search_by_key(&write.id(), |&(id, _)| id)
                && !mem::replace(&mut gone[place].1, true)
            {
                check = check - self.set.members.hash(&write.digest).1;
            }
        }
        if let Stage::Quick { found, .. } = self.stage {
            *found = owned;
        }
        Ok(check)
    }

    fn finish(&mut self) -> Result<(), Error> {
        *self.stage = Stage::Done(match mem::replace(self.stage, Stage::Idle) {
            Stage::Quick { found, .. } => found,
            Stage::Copied { mut digests, known } => {
                let lacking = known.into_lacking();
                for (place, index) in lacking.iter().enumerate() {
                    digests[place] = digests[index];
                }
                digests.truncate(lacking.count());
                // `shrink_to_fit` aborts if the allocator refuses. A long copy saves too little.
                let is_short = digests.len() <= digests.capacity() / 2;
                is_short.then(|| memory::copy_of(&digests).ok()).flatten().unwrap_or(digests)
            }
            Stage::Idle | Stage::Done(_) => unreachable!("it has begun"),
        });
        Ok(())
    }
}
