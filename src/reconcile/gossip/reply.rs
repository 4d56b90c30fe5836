//! Opening a round, and deciding what answers each message.

use alloc::vec::Vec;
use core::ops::Range;

use super::calls::{Answer, Gossip};
use super::elements::{Elements, Stop};
use super::gap::Gap;
use super::message::{ID_BYTES, Lack, Message, WANTS_BYTES, encode_wants};
use super::random::Random;
use super::tables;
use crate::mapping::ids::BUCKETS;
use crate::reconcile::packets::compare::examine;
use crate::reconcile::packets::failure::{Cause, Failure};
use crate::reconcile::packets::packet::{MAX_COUNTS, Packet, Shape, most_part_len};
use crate::reconcile::packets::plan::Plan;
use crate::reconcile::packets::source::Source;
use crate::reconcile::parts::codec::Packed;
use crate::reconcile::parts::difference::Difference;
use crate::reconcile::parts::table::part_len_for;
use crate::value::error::Error;
use crate::value::{memory, threshold};

/// The size of difference that an opening holds.
const EXPECTED: usize = 24;

/// From this size of set, an opening has a count for each leaf. That costs 223 bytes, and lets the
/// answer spend its own only where they are needed.
const COUNTS_EACH_LEAF_FROM: u64 = threshold(4_096, 128) as u64;

/// One time in so many, filters are sent where no estimate calls for them.
const RARELY: usize = 8;

/// The messages that may answer the narrowest range, if the burst allows.
const LEAST_SHARE: usize = 16;

/// One call, and what it has gathered to send.
pub(super) struct Reply<'a> {
    pub(super) settings: Gossip,
    pub(super) source: Source<'a>,
    pub(super) elements: &'a mut dyn Elements,
    pub(super) random: Random,
    pub(super) answer: Answer,
}

impl Reply<'_> {
    pub(super) fn open(&mut self) -> Result<(), Stop> {
        let max_bytes = self.settings.max_bytes;
        let part_len = part_len_for(EXPECTED).min(most_part_len(BUCKETS, max_bytes));
        let usual = Shape::new(0..BUCKETS, part_len);
        let counted = Shape { counts: MAX_COUNTS, ..usual.clone() };
        let is_counted =
            self.source.len() >= COUNTS_EACH_LEAF_FROM && counted.byte_len() <= max_bytes;
        self.send(if is_counted { counted } else { usual }.encode(self.source))?;
        // A filter sees digests and not ids, so in the end it finds whatever a shared id hides.
        if self.random.one_in(RARELY) {
            self.pull(&Lack::anywhere(0..BUCKETS), 1)?;
        }
        Ok(())
    }

    pub(super) fn answer(&mut self, message: &[u8]) -> Result<(), Stop> {
        match Message::decode(message, self.source.seed_tag())? {
            Message::Packet(packet) => self.answer_packet(packet),
            Message::Wants(ids) => self.answer_wants(ids),
            Message::Invitation(lack) => self.pull(&lack, self.budget(&lack.leaves)),
            Message::Filter(filter) => self.answer_filter(&filter),
        }
    }

    /// The most elements that one message draws: about as many as a message of wants can name.
    pub(super) fn most_elements(&self) -> usize {
        self.settings.max_bytes / ID_BYTES
    }

    pub(super) fn send(&mut self, message: Result<Vec<u8>, Error>) -> Result<(), Stop> {
        Ok(memory::push(&mut self.answer.messages, message?)?)
    }

    /// A range's share of the burst.
    fn budget(&self, leaves: &Range<usize>) -> usize {
        let burst = self.settings.burst;
        ((burst as u128 * leaves.len() as u128 / BUCKETS as u128) as usize)
            .max(burst.min(LEAST_SHARE))
    }

    fn answer_packet(&mut self, packet: Packet<'_>) -> Result<(), Stop> {
        let budget = self.budget(&packet.leaves);
        if packet.splits_a_leaf {
            let lack = || Some(Lack::anywhere(packet.leaves.clone()));
            return self.trade_filters([lack(), lack()], budget);
        }
        examine(self.source, packet, |outcome| match outcome {
            Ok(ids) => self.answer_difference(&ids, budget),
            Err(failure) => self.answer_failure(failure, budget),
        })?
    }

    fn answer_difference(&mut self, ids: &Difference, budget: usize) -> Result<(), Stop> {
        let each = (self.settings.max_bytes - WANTS_BYTES) / ID_BYTES;
        let wanted = self.random.piece(ids.theirs.len(), each.saturating_mul(budget));
        for ids in ids.theirs[wanted].chunks(each) {
            self.send(encode_wants(self.source.seed_tag(), ids))?;
        }
        let served = self.random.piece(ids.ours.len(), self.most_elements());
        self.name_elements(&ids.ours[served])
    }

    fn answer_wants(&mut self, ids: Packed<'_>) -> Result<(), Stop> {
        let served = self.random.piece(ids.iter().len(), self.most_elements());
        let mut ids = memory::collect(ids.iter().skip(served.start).take(served.len()))?;
        ids.sort_unstable();
        ids.dedup();
        self.name_elements(&ids)
    }

    fn name_elements(&mut self, ids: &[u64]) -> Result<(), Stop> {
        if !ids.is_empty() {
            let mut found = self.elements.find(ids)?;
            // Many can share an id.
            let served = self.random.piece(found.len(), self.most_elements());
            found.truncate(served.end);
            found.drain(..served.start);
            self.answer.elements = found;
        }
        Ok(())
    }

    fn answer_failure(&mut self, failure: &Failure, budget: usize) -> Result<(), Stop> {
        let gap = Gap::new(failure, self.settings.max_bytes);
        let shapes = if gap.is_wide { Vec::new() } else { self.finer(&gap)? };
        if shapes.is_empty() {
            let lacks = self.lacks(&gap);
            return self.trade_filters(lacks, budget);
        }
        for number in self.random.turns(shapes.len()).take(budget) {
            self.send(shapes[number].encode(self.source))?;
        }
        Ok(())
    }

    /// The packets that answer a failed one, or none if none would do.
    fn finer(&self, gap: &Gap<'_>) -> Result<Vec<Shape>, Error> {
        let (failure, max_bytes) = (gap.failure, self.settings.max_bytes);
        match failure.cause {
            Cause::SharedId if failure.leaves.len() == 1 => Ok(Vec::new()),
            Cause::Overfull | Cause::Flooded if gap.knows_each_leaf() => {
                tables::shapes(gap, max_bytes)
            }
            _ => Plan::after(failure, max_bytes).map_or(Ok(Vec::new()), |plan| {
                memory::collect((0..plan.packets).map(|packet| plan.shape(packet)))
            }),
        }
    }

    /// What we lack and what the peer does, each if it is worth filters.
    fn lacks(&mut self, gap: &Gap<'_>) -> [Option<Lack>; 2] {
        // Without this, a peer that refuses elements would starve the other direction.
        let is_sweep = self.random.one_in(RARELY);
        [-gap.failure.surplus, gap.failure.surplus].map(|behind| {
            let (count, least) =
                (gap.differences.saturating_add_signed(behind) / 2, behind.max(0) as u64);
            let places = if is_sweep {
                Lack::anywhere(gap.failure.leaves.clone())
            } else {
                gap.places.clone()
            };
            (is_sweep || count >= gap.differences / 8).then_some(Lack { count, least, ..places })
        })
    }

    /// Sends filters for what we lack, and invites the peer's for what it lacks.
    fn trade_filters(
        &mut self,
        [ours, theirs]: [Option<Lack>; 2],
        mut budget: usize,
    ) -> Result<(), Stop> {
        let has_turn = budget > 1 || budget == 1 && (ours.is_none() || self.random.one_in(2));
        if let Some(theirs) = theirs.filter(|_| has_turn) {
            self.send(theirs.encode(self.source.seed_tag()))?;
            budget -= 1;
        }
        ours.map_or(Ok(()), |ours| self.pull(&ours, budget))
    }
}
