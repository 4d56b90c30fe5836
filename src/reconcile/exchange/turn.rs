//! What each message of an exchange leads to.

use alloc::vec::Vec;

use crate::kernel::Backend;
use crate::mapping::ids::{MAX_ID_BITS, Sum};
use crate::reconcile::exchange::message::{
    Ids, Incoming, MAX_OPENING_IDS, Message, Opening, Outgoing, Outline,
};
use crate::reconcile::exchange::passes::HANDOVERS;
use crate::reconcile::exchange::side::Side;
use crate::reconcile::exchange::state::State;
use crate::reconcile::exchange::strategy::{
    CHEAP_TRY_BITS, Move, Outlook, fits_a_reply, suggest_repeats,
};
use crate::reconcile::exchange::totals::Totals;
use crate::reconcile::parts::codec::Packed;
use crate::reconcile::parts::table::Table;
use crate::value::error::Error;
use crate::value::seed::Seed;

/// An honest try fails about once in a hundred, and each later one far less often.
const MAX_TRIES: u32 = 6;

/// Each step returns the next state, or the error that ends the exchange.
pub(super) struct Turn<'a> {
    pub(super) side: &'a mut dyn Side,
    /// Of the last message in either direction.
    pub(super) checksum: u64,
    pub(super) reply: Option<Vec<u8>>,
}

impl Turn<'_> {
    pub(super) fn start(&mut self, seed: &Seed) -> Result<State, Error> {
        self.side.begin(seed)?;
        self.send_opening(Some(seed))
    }

    /// Acts on a message that the state has admitted.
    pub(super) fn take(&mut self, state: State, message: Incoming<'_>) -> Result<State, Error> {
        match message {
            Message::Hello(seed, opening) => {
                self.side.begin(&seed)?;
                self.open(&opening)
            }
            Message::Retry(opening) => {
                self.next_try()?;
                self.open(&opening)
            }
            Message::Handover { size, estimate, filter } => {
                let State::SentTurn { handovers } = state else { unreachable!("it was admitted") };
                let handovers = handovers + 1;
                let applied =
                    filter.map(|filter| self.side.passes()?.apply_filter(filter, handovers));
                let applied = applied.transpose()?;
                let Totals { size: ours, failures, .. } = self.side.totals()?;
                let outlook = match applied {
                    Some((found, rate)) => {
                        Outlook::from_filter([ours, size], found, rate, failures)
                    }
                    None => Outlook::from_estimate([ours, size], estimate as f64, failures),
                };
                self.make(outlook.best(HANDOVERS - handovers).0, &outlook, handovers)
            }
            Message::Table { id_bits, guard, cells } => {
                self.answer_table(Table { cells: cells.unpack()?, id_bits, guard })
            }
            Message::List(list) => self.answer_list(&list),
            Message::AnswerToTable(their_check, list) => {
                let mut ids = list.ids.unpack()?;
                ids.sort_unstable();
                ids.dedup();
                let check = self.side.own(&ids, list.bits)?;
                drop(ids);
                self.confirm(check, their_check)
            }
            Message::AnswerToList(their_check, _, bits) => {
                let check = self.side.passes()?.own_of_list(bits)?;
                self.confirm(check, their_check)
            }
            Message::Done => self.side.finish().map(|()| State::Done),
        }
    }

    fn open(&mut self, theirs: &Opening<Packed<'_>>) -> Result<State, Error> {
        let ours = self.side.totals()?;
        if (theirs.size, theirs.check) == (ours.size, ours.check) {
            return self.finish();
        }
        let (sizes, counts) = match &theirs.outline {
            Outline::Ids(list) => return self.answer_list(list),
            Outline::Counts(counts) => ([ours.size, theirs.size], [&ours.counts, counts]),
        };
        let outlook = Outlook::from_counts(sizes, counts, ours.failures);
        let (mut best, cost) = outlook.best(HANDOVERS);
        // A filter lets copies through, so with those a handover costs more than it seems to.
        let can_cost_much = cost > CHEAP_TRY_BITS || matches!(best, Move::Handover(_));
        if ours.failures == 0 && can_cost_much && suggest_repeats(sizes, counts) {
            // The cheapest way to fail this try. In the next, both sides count a digest once.
            best = Move::Table { part_len: 1, id_bits: MAX_ID_BITS };
        }
        self.make(best, &outlook, 0)
    }

    /// After so many handovers in this try.
    fn make(&mut self, chosen: Move, outlook: &Outlook, handovers: u32) -> Result<State, Error> {
        match chosen {
            Move::Handover(params) => {
                let handovers = handovers + 1;
                let filter = params.map(|params| self.side.passes()?.filter(params, handovers));
                let filter = filter.transpose()?;
                let filter = filter.as_ref().map(|filter| (filter.params(), filter.as_bits()));
                let (size, estimate) = (self.side.totals()?.size, outlook.only_theirs());
                self.send(&Message::Handover { size, estimate, filter })?;
                Ok(State::SentTurn { handovers })
            }
            Move::Table { part_len, id_bits } => {
                let suited = self.side.table_shape(part_len, id_bits);
                let is_bounded = fits_a_reply(suited, self.side.totals()?.size);
                let (part_len, id_bits) = if is_bounded { suited } else { (part_len, id_bits) };
                let mut table = Table::new(part_len, id_bits)?;
                self.side.add_to(&mut table)?;
                self.send(&Message::Table { id_bits, guard: table.guard, cells: &table.cells })?;
                Ok(State::SentTable)
            }
            Move::List { id_bits: bits } => {
                let ids = self.side.passes()?.list(bits)?;
                self.send(&Message::List(Ids { ids: &ids, bits }))?;
                Ok(State::SentList { len: ids.len() as u64, is_opening: false })
            }
        }
    }

    fn answer_table(&mut self, theirs: Table) -> Result<State, Error> {
        let (bits, mut table) = (theirs.id_bits, theirs.negated());
        self.side.add_to(&mut table)?;
        let Some(difference) = table.peel(Backend::best())? else { return self.retry() };
        let check = self.side.own(&difference.ours, bits)?;
        self.send(&Message::AnswerToTable(check, Ids { ids: &difference.theirs, bits }))?;
        Ok(State::SentAnswer)
    }

    fn answer_list(&mut self, list: &Ids<Packed<'_>>) -> Result<State, Error> {
        let ids = list.ids.unpack()?;
        let (check, bits) = self.side.passes()?.answer_list(&ids, list.bits)?;
        self.send(&Message::AnswerToList(check, ids.len() as u64, &bits))?;
        Ok(State::SentAnswer)
    }

    fn confirm(&mut self, check: Sum, their_check: Sum) -> Result<State, Error> {
        if check == their_check { self.finish() } else { self.retry() }
    }

    fn finish(&mut self) -> Result<State, Error> {
        self.send(&Message::Done)?;
        self.side.finish().map(|()| State::Done)
    }

    fn retry(&mut self) -> Result<State, Error> {
        self.next_try()?;
        self.send_opening(None)
    }

    fn next_try(&mut self) -> Result<(), Error> {
        if self.side.totals()?.failures + 1 == MAX_TRIES {
            return Err(Error::TooManyTries { max: MAX_TRIES });
        }
        self.side.passes()?.try_again()
    }

    /// A hello if there is a seed, or else a retry.
    fn send_opening(&mut self, seed: Option<&Seed>) -> Result<State, Error> {
        let Totals { size, check, counts, .. } = self.side.totals()?;
        let ids;
        let (outline, state) = if size <= MAX_OPENING_IDS {
            ids = self.side.passes()?.list(MAX_ID_BITS)?;
            let list = Ids { ids: &ids[..], bits: MAX_ID_BITS };
            (Outline::Ids(list), State::SentList { len: size, is_opening: true })
        } else {
            (Outline::Counts(counts), State::SentTurn { handovers: 0 })
        };
        let opening = Opening { size, check, outline };
        self.send(&match seed {
            Some(seed) => Message::Hello(*seed, opening),
            None => Message::Retry(opening),
        })?;
        Ok(state)
    }

    fn send(&mut self, message: &Outgoing<'_>) -> Result<(), Error> {
        let (bytes, checksum) = message.encode(self.checksum)?;
        (self.reply, self.checksum) = (Some(bytes), checksum);
        Ok(())
    }
}
