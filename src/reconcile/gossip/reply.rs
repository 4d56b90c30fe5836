//! Opening a round, and deciding what answers each message.

use alloc::vec::Vec;

use super::answer::Answer;
use super::elements::{Elements, Stop};
use super::gap::{Gap, distance};
use super::message::{Lack, Message, Offer, encode_wants};
use super::pull::Pull;
use super::random::Random;
use super::settings::Settings;
use super::{filters, tables};
use crate::mapping::ids::LEAVES;
use crate::reconcile::packets::compare::examine;
use crate::reconcile::packets::failure::Failure;
use crate::reconcile::packets::packet::Packet;
use crate::reconcile::parts::codec::Packed;
use crate::reconcile::parts::difference::Difference;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;

/// One opening in so many also has a filter. That sees digests and not ids, so in the end it finds
/// whatever a shared id hides.
const OPENINGS_FOR_A_FILTER: usize = 8;

/// One call, and what it has gathered to send.
pub(super) struct Reply<'a> {
    settings: Settings,
    elements: Elements<'a>,
    random: Random,
    answer: Answer,
}

impl<'a> Reply<'a> {
    /// With no message, it opens a round.
    pub(super) fn to(
        message: Option<&[u8]>,
        settings: Settings,
        elements: Elements<'a>,
        random: u64,
    ) -> Result<Answer, Stop> {
        let (random, answer) = (Random::new(random), Answer::default());
        let mut reply = Self { settings, elements, random, answer };
        match message {
            Some(message) => reply.answer(message)?,
            None => reply.open()?,
        }
        Ok(reply.answer)
    }

    fn open(&mut self) -> Result<(), Stop> {
        let source = self.elements.source();
        self.send(tables::opening(source.len(), self.settings.max_bytes).encode(source))?;
        if self.random.one_in(OPENINGS_FOR_A_FILTER) {
            self.pull(&Lack::anywhere(0..LEAVES), 1)?;
        }
        Ok(())
    }

    fn answer(&mut self, message: &[u8]) -> Result<(), Stop> {
        match Message::decode(message, self.seed_tag())? {
            Message::Packet(packet) => self.answer_packet(packet),
            Message::Wants(ids) => self.answer_wants(ids),
            Message::Invitation(lack) => self.pull(&lack, self.settings.budget(&lack.leaves)),
            Message::Offer(offer) => self.answer_offer(&offer),
            Message::Filter(filter) => {
                let most = self.settings.most_given(self.settings.burst);
                let lacked = filters::scan(&mut self.elements, &filter, most, &mut self.random)?;
                self.give(lacked)
            }
        }
    }

    fn answer_packet(&mut self, packet: Packet<'_>) -> Result<(), Stop> {
        let (source, budget) = (self.elements.source(), self.settings.budget(&packet.leaves));
        if packet.splits_a_leaf {
            let lack = Lack::anywhere(packet.leaves);
            return self.trade_filters([&lack, &lack], budget);
        }
        let is_of_all = packet.leaves.len() == LEAVES;
        examine(source, packet, |outcome| {
            self.answer.distance = is_of_all.then(|| distance(&outcome));
            match outcome {
                Ok(ids) => self.answer_difference(&ids, budget),
                Err(failure) => self.answer_failure(failure, budget),
            }
        })?
    }

    fn answer_difference(&mut self, ids: &Difference, budget: usize) -> Result<(), Stop> {
        let wanted = self.random.piece(ids.theirs.len(), self.settings.most_wanted(budget));
        self.want(&ids.theirs[wanted])?;
        let most = self.settings.most_given(budget);
        let given = self.random.piece(ids.ours.len(), most);
        let lacked = self.find(&ids.ours[given], most)?;
        self.give(lacked)
    }

    fn answer_failure(&mut self, failure: &Failure, budget: usize) -> Result<(), Stop> {
        let gap = Gap::new(failure, self.settings.max_bytes);
        let shapes = tables::finer(&gap, self.settings.max_bytes)?;
        if shapes.is_empty() {
            return self.trade_filters(gap.lacks().each_ref(), budget);
        }
        for number in self.random.turns(shapes.len()).take(budget) {
            self.send(shapes[number].encode(self.elements.source()))?;
        }
        Ok(())
    }

    fn answer_wants(&mut self, ids: Packed<'_>) -> Result<(), Stop> {
        let most = self.settings.most_brought();
        let mut ids = self.piece_of(ids, most)?;
        ids.sort_unstable();
        ids.dedup();
        self.answer.elements = self.find(&ids, most)?;
        Ok(())
    }

    /// An id that we hold is still wanted if its mark is another, since digests can share an id.
    fn answer_offer(&mut self, offer: &Offer<'_>) -> Result<(), Stop> {
        let most = self.settings.most_wanted(self.settings.burst);
        let mut offered = self.piece_of(offer.entries, most)?;
        offered.sort_unstable();
        let held = self.elements.find(&Offer::ids_of(&offered)?)?;
        let entry = |digest| Offer::entry(self.elements.id(digest), digest, offer.nonce);
        let mut held = memory::collect(held.iter().map(entry))?;
        held.sort_unstable();
        offered.retain(|entry| held.binary_search(entry).is_err());
        self.want(&Offer::ids_of(&offered)?)
    }

    /// Sends filters for what we lack, and invites the peer's for what it lacks. Both get their
    /// turn in every round, however unequal they are, since either side may be refusing elements.
    fn trade_filters(&mut self, [ours, theirs]: [&Lack; 2], mut budget: usize) -> Result<(), Stop> {
        if budget > 1 || budget == 1 && self.random.one_in(2) {
            self.send(theirs.encode(self.seed_tag()))?;
            budget -= 1;
        }
        self.pull(ours, budget)
    }

    /// Sends up to `budget` filters of where we lack elements.
    fn pull(&mut self, lack: &Lack, budget: usize) -> Result<(), Stop> {
        let sizes = self.elements.source().leaf_sizes();
        let pull = Pull::choose(&self.settings, &sizes, lack, budget, &mut self.random)?;
        filters::build(&mut self.elements, &pull, &mut self.random, &mut self.answer.messages)
    }

    /// Asks for ids that we lack, or with offers leaves that to the caller.
    fn want(&mut self, ids: &[u64]) -> Result<(), Stop> {
        if self.settings.has_offers {
            self.answer.offered = memory::copy_of(ids)?;
            return Ok(());
        }
        let (tag, mut lists) = (self.seed_tag(), ids.chunks(self.settings.ids_in_wants()));
        lists.try_for_each(|ids| self.send(encode_wants(tag, ids)))
    }

    /// Names elements that the peer lacks and has not asked for, or with offers only offers them.
    fn give(&mut self, digests: Vec<Digest>) -> Result<(), Stop> {
        if !self.settings.has_offers {
            self.answer.elements = digests;
            return Ok(());
        }
        for digests in digests.chunks(self.settings.ids_in_an_offer()) {
            let nonce = self.random.next() as u32;
            let entry = |digest| Offer::entry(self.elements.id(digest), digest, nonce);
            let entries = memory::collect(digests.iter().map(entry))?;
            self.send(Offer::encode(self.seed_tag(), nonce, &entries))?;
        }
        Ok(())
    }

    /// Up to `most` of the digests that have these ids, of which many can share one.
    fn find(&mut self, ids: &[u64], most: usize) -> Result<Vec<Digest>, Stop> {
        let mut found = self.elements.find(ids)?;
        let served = self.random.piece(found.len(), most);
        found.truncate(served.end);
        found.drain(..served.start);
        Ok(found)
    }

    /// Up to `most` values of a peer's list.
    fn piece_of(&mut self, list: Packed<'_>, most: usize) -> Result<Vec<u64>, Error> {
        let piece = self.random.piece(list.iter().len(), most);
        memory::collect(list.iter().skip(piece.start).take(piece.len()))
    }

    fn send(&mut self, message: Result<Vec<u8>, Error>) -> Result<(), Stop> {
        Ok(memory::push(&mut self.answer.messages, message?)?)
    }

    fn seed_tag(&self) -> u32 {
        self.elements.source().seed_tag()
    }
}
