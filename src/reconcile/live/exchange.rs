//! An exact exchange over a set that keeps changing.

use alloc::vec::Vec;
use core::{fmt, mem};

use super::ID_BITS;
use super::set::LiveSet;
use super::summaries::{Moment, Summaries};
use crate::mapping::ids::Sum;
use crate::reconcile::exchange::session::Session;
use crate::reconcile::exchange::side::{Side, Totals};
use crate::reconcile::exchange::whole::{Known, Whole};
use crate::reconcile::parts::table::Table;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;
use crate::value::seed::Seed;

/// One side of an exchange over a [`LiveSet`], which tells two peers exactly what the other lacks.
///
/// It is a [`Reconciler`](crate::Reconciler) that borrows its set only during each call, and the
/// peer can be either. So many can run at once on one set, under a read lock, and the set may
/// change between any two messages. Each element that neither side writes meanwhile gets the exact
/// answer. One that is written may be named or not, and the next exchange settles it.
///
/// ```
/// use distbloom::{Exchange, LiveSet, Seed, digest};
///
/// let (seed, item) = (Seed::from(1), |i: u32| digest::sha256(&i.to_le_bytes()));
/// let (mut mine, mut theirs) = (LiveSet::new(&seed), LiveSet::new(&seed));
/// mine.extend((0..10_000).map(item));
/// theirs.extend((1..10_000).map(item));
///
/// let (mut first, mut message) = Exchange::start(&mine, &seed);
/// let mut second = Exchange::accept();
/// while let Some(reply) = second.receive(&theirs, &message)? {
///     mine.remove(&item(7)); // writers go on
///     let Some(next) = first.receive(&mine, &reply)? else { break };
///     message = next;
/// }
/// assert_eq!(first.missing(), Some(&[item(0)][..]));
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// # What it costs
///
/// It reads only the set's summaries and the digests that differ, if both sets have the seed of the
/// exchange, they differ little, and a few thousand writes at most come between two messages.
/// Otherwise it copies the set, at 32 bytes an element, and goes on as a `Reconciler` would. That
/// also happens with a peer that is one, and in the one exchange of a hundred whose first try
/// fails. `docs/choosing.md` has the limits.
pub struct Exchange {
    session: Session,
    stage: Stage,
}

impl Exchange {
    /// Begins an exchange, and returns its first message, of about 550 bytes at most plus the seed.
    ///
    /// Pass [`set.seed()`](LiveSet::seed) for a quick one. With a random seed it reads the whole
    /// set, but then nobody can have chosen elements that hide from it.
    #[must_use]
    pub fn start(set: &LiveSet, seed: &Seed) -> (Self, Vec<u8>) {
        let mut stage = Stage::Idle;
        let (session, hello) = Session::start(&mut LiveSide { set, stage: &mut stage }, seed);
        (Self { session, stage }, hello)
    }

    /// The other side, which waits for that first message.
    #[must_use]
    pub fn accept() -> Self {
        Self { session: Session::ACCEPTING, stage: Stage::Idle }
    }

    /// Ends the exchange with [`Error::ByteLimit`] rather than let its messages, in both
    /// directions and from the first on, come to more than this. A refused one does not count.
    pub fn set_byte_limit(&mut self, max_bytes: usize) {
        self.session.max_bytes = max_bytes;
    }

    /// Takes the peer's message, and returns the reply to send. With `None`, both sides are done.
    ///
    /// Any bytes are safe to pass. Pass the same set each time: another counts as so many writes.
    ///
    /// # Errors
    ///
    /// Those of [`Reconciler::receive`](crate::Reconciler::receive).
    pub fn receive(&mut self, set: &LiveSet, message: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let reply = self.session.receive(&mut LiveSide { set, stage: &mut self.stage }, message);
        if self.session.has_failed() {
            self.stage = Stage::Idle;
        }
        reply
    }

    /// Our digests that the peer lacks, each once and in no promised order, once this side is done.
    /// That can be while its last message is still to be sent.
    ///
    /// A writer may have removed some of them from the set by now.
    #[must_use]
    pub fn missing(&self) -> Option<&[Digest]> {
        match &self.stage {
            Stage::Done(missing) => Some(missing),
            _ => None,
        }
    }
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.session.describe(&mut f.debug_struct("Exchange"))
    }
}

enum Stage {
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

struct LiveSide<'a> {
    set: &'a LiveSet,
    stage: &'a mut Stage,
}

impl<'a> LiveSide<'a> {
    fn summaries_under(&self, seed: &Seed) -> Option<&'a Summaries> {
        self.set.summaries.as_deref().filter(|_| self.set.seed() == seed)
    }

    fn quick(&self) -> Option<(&'a Summaries, &Moment)> {
        let Stage::Quick { seed, then, .. } = &*self.stage else { return None };
        Some((self.summaries_under(seed)?, then))
    }

    fn copy(&mut self, seed: &Seed) -> Result<(), Error> {
        let digests = memory::copy_of(self.set.as_slice())?;
        let totals = self.summaries_under(seed).map(|summaries| summaries.now().totals);
        let mut known = Known::new(&digests, seed, totals)?;
        known.may_repeat = false;
        *self.stage = Stage::Copied { digests, known };
        Ok(())
    }
}

impl Side for LiveSide<'_> {
    fn begin(&mut self, seed: &Seed) -> Result<(), Error> {
        let Some(summaries) = self.summaries_under(seed) else { return self.copy(seed) };
        *self.stage = Stage::Quick { seed: *seed, then: summaries.now(), found: Vec::new() };
        Ok(())
    }

    fn whole(&mut self) -> Result<Whole<'_>, Error> {
        if let Stage::Quick { seed, .. } = *self.stage {
            self.copy(&seed)?;
        }
        let Stage::Copied { digests, known } = self.stage else { unreachable!("it has begun") };
        Ok(Whole { set: digests, known })
    }

    fn totals(&mut self) -> Result<Totals, Error> {
        match self.stage {
            Stage::Quick { then, .. } => Ok(then.totals),
            _ => Ok(self.whole()?.known.totals),
        }
    }

    fn table_shape(&self, part_len: usize, id_bits: u32) -> (usize, u32) {
        let kept = self.quick().and_then(|(summaries, _)| summaries.part_len_from(part_len));
        kept.map_or((part_len, id_bits), |kept| (kept, ID_BITS))
    }

    fn add_to(&mut self, table: &mut Table) -> Result<(), Error> {
        let keys = &self.set.keys;
        if !self.quick().is_some_and(|(summaries, then)| summaries.add_to(table, keys, then)) {
            self.whole()?.add_to(table);
        }
        Ok(())
    }

    fn own(&mut self, ids: &[u64], id_bits: u32) -> Result<Sum, Error> {
        let Some((summaries, then)) = self.quick().filter(|_| id_bits == ID_BITS) else {
            return self.whole()?.own(ids, id_bits);
        };
        let mut check = then.totals.check;
        let (mut owned, mut gone) =
            (memory::with_room(ids.len().min(self.set.len()))?, memory::with_room(ids.len())?);
        self.set.find(ids, |id, owner| match owner {
            Some((digest, term)) => {
                owned.push(*digest);
                check = check - term;
            }
            None => gone.push((id, false)),
        });
        // What was removed since still counts for the check, but the peer need not get it.
        let later = summaries.journal.since(then.writes).filter(|_| !gone.is_empty());
        for write in later.into_iter().flatten() {
            if let Ok(place) = gone.binary_search_by_key(&write.id(), |&(id, _)| id)
                && !mem::replace(&mut gone[place].1, true)
            {
                check = check - self.set.hash(&write.digest).1;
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
                digests.shrink_to_fit();
                digests
            }
            Stage::Idle | Stage::Done(_) => unreachable!("it has begun"),
        });
        Ok(())
    }
}
