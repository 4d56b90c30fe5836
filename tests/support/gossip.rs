//! Holds each of gossip's answers to the reference, to a plain scan and to its limits. The tests
//! and the fuzzer both call this.

use std::collections::BTreeSet;
use std::iter;
use std::ops::RangeInclusive;

use distbloom::{
    Answer, Backend, Comparison, Digest, Error, Gossip, LiveSet, Lookup, Seed, Summary,
};
use fastrand::Rng;

use super::party::live_set;
use super::reference::fold;
use super::reference_gossip::{Message, mapping, mark};
use super::reference_ids::Ids;
use super::reference_packets::{Shape, Summarised};

/// Digests whose ids have zeros in so many of the top bits of their low halves.
pub fn crowd(seed: &Seed, number: u64, count: usize, bits: u32) -> Vec<Digest> {
    // With words 0 to 3 cancelling the first key, an id is a constant XOR the second fold. Word 4
    // adds to that a multiple of `factor`, so it can be solved for.
    let (ids, mut rng) = (Ids::new(&seed.with_nonce(0)), Rng::with_seed(number));
    let (first, second) = (ids.keys[0], ids.keys[1]);
    let digest = |fourth: u32, fifth: u32| -> Digest {
        let [a, b, c, d, ..] = first.map(u32::wrapping_neg);
        bytemuck::cast([a, b, c, d, fourth, fifth, 0, 0].map(u32::to_le_bytes))
    };
    let factor = second[0].wrapping_sub(first[0]);
    let inverse = (factor >> factor.trailing_zeros()).wrapping_pow(u32::MAX >> 1);
    let tries = iter::repeat_with(|| {
        let (fifth, wanted) = (rng.u32(..), rng.u32(..) >> bits);
        let folded = fold(&digest(0, fifth), &second) as u32;
        let gap = (wanted ^ ids.id(&digest(0, fifth), 48) as u32 ^ folded).wrapping_sub(folded);
        digest((gap >> factor.trailing_zeros()).wrapping_mul(inverse), fifth)
    });
    tries.filter(|digest| (ids.id(digest, 48) as u32).leading_zeros() >= bits).take(count).collect()
}

/// A summary's store: the low half of each id, and its digest.
#[derive(Debug)]
pub struct Rows(pub BTreeSet<(u32, Digest)>);

impl Lookup for &Rows {
    type Error = Error;

    fn by_range(&mut self, lows: RangeInclusive<u32>) -> Result<Vec<Digest>, Error> {
        let rows = self.0.range((*lows.start(), [0; 32])..=(*lows.end(), [0xff; 32]));
        Ok(rows.map(|row| row.1).collect())
    }
}

/// One set, kept in both ways, and its settings.
pub struct Peer {
    pub live: LiveSet,
    pub summary: Summary,
    pub rows: Rows,
    /// As of the last write.
    pub reference: Summarised,
    pub gossip: Gossip,
    max_bytes: usize,
    burst: usize,
    has_offers: bool,
}

impl Peer {
    pub fn new(set: &[Digest], seed: &Seed, max_bytes: usize, burst: usize) -> Self {
        let (live, mut summary) = (live_set(set, seed), Summary::new(seed));
        summary.extend(&live);
        let rows = Rows(live.iter().map(|digest| (live.id(digest) as u32, *digest)).collect());
        let gossip = Gossip::new(max_bytes).unwrap().with_burst(burst);
        Self {
            reference: Summarised::new(seed, &live),
            live,
            summary,
            rows,
            gossip,
            max_bytes,
            burst,
            has_offers: false,
        }
    }

    pub fn with_offers_if(self, has_offers: bool) -> Self {
        let gossip = if has_offers { self.gossip.with_offers() } else { self.gossip };
        Self { gossip, has_offers, ..self }
    }

    /// The messages that ask for these ids, which must name just those.
    pub fn ask(&self, ids: &[u64]) -> Vec<Vec<u8>> {
        let messages = self.gossip.ask(self.live.seed(), ids).unwrap();
        messages.iter().for_each(|message| self.check_sent(message));
        let due = Vec::from_iter(ids.iter().copied().filter(|id| id >> 48 == 0));
        assert_eq!(self.wants_in(&messages), due);
        assert_eq!(messages.len(), due.len().div_ceil(self.ids_in_wants()));
        messages
    }

    /// Removes those that it has, and inserts the others.
    pub fn toggle(&mut self, digests: &[Digest]) {
        for digest in digests {
            let row = (self.live.id(digest) as u32, *digest);
            if self.live.remove(digest) {
                self.summary.remove(digest);
                self.rows.0.remove(&row);
            } else {
                self.live.insert(digest);
                self.summary.insert(digest);
                self.rows.0.insert(row);
            }
        }
        self.reference = Summarised::new(self.live.seed(), &self.live);
    }

    /// The live set's opening, and the summary's.
    pub fn open(&self, random: u64) -> Vec<Vec<Vec<u8>>> {
        let openings = self.both_ways(|gossip, is_live| match is_live {
            true => gossip.open(&self.live, random),
            false => gossip.open_summary(&self.summary, &mut &self.rows, random),
        });
        for messages in openings.as_ref().unwrap() {
            assert!(
                (1..=2).contains(&messages.len())
                    && Shape::of(&messages[0]).range == (0..=u16::MAX)
            );
            messages.iter().for_each(|message| self.check_sent(message));
        }
        openings.unwrap()
    }

    /// Takes any bytes. Returns the live set's answer, and the summary's.
    pub fn answer(&self, message: &[u8], random: u64) -> Result<Vec<Answer>, Error> {
        let answers = self.both_ways(|gossip, is_live| match is_live {
            true => gossip.answer(&self.live, message, random),
            false => gossip.answer_summary(&self.summary, &mut &self.rows, message, random),
        });
        let decoded = Message::decode(message, self.reference.tag());
        if message.starts_with(b"DP") {
            assert_eq!(answers.as_ref().err(), self.live.compare(message, 256).as_ref().err());
        } else {
            assert_eq!(answers.is_ok(), decoded.is_some());
        }
        for answer in answers.iter().flatten() {
            assert!(
                answer.messages.len() <= self.burst && answer.elements.len() <= self.max_bytes / 6
            );
            answer.messages.iter().for_each(|message| self.check_sent(message));
            let named = BTreeSet::from_iter(&answer.elements);
            assert!(
                named.len() == answer.elements.len() && named.iter().all(|d| self.live.contains(d))
            );
            self.check_offers(decoded.as_ref(), answer);
            match &decoded {
                Some(decoded) => self.check_answer(decoded, answer),
                None => self.check_answer_to_packet(message, answer),
            }
        }
        answers
    }

    /// It must fit the cap, and be just what the reference makes of this set.
    pub fn check_sent(&self, message: &[u8]) {
        assert!(message.len() <= self.max_bytes);
        if message.starts_with(b"DP") {
            return assert!(message == self.reference.packet(&Shape::of(message)));
        }
        let decoded = Message::decode(message, self.reference.tag()).expect("a valid message");
        if let Message::Filter { range, nonce, probes, bits } = decoded {
            assert!(bits == mapping(nonce, probes, &bits).build(&self.within(&range)));
        }
    }

    fn ids_in_wants(&self) -> usize {
        ((self.max_bytes - 14) / 6).min(65_535)
    }

    fn decoded(&self, messages: &[Vec<u8>]) -> impl Iterator<Item = Message> {
        messages.iter().filter_map(|message| Message::decode(message, self.reference.tag()))
    }

    fn wants_in(&self, messages: &[Vec<u8>]) -> Vec<u64> {
        let ids = |message| if let Message::Wants(ids) = message { ids } else { Vec::new() };
        self.decoded(messages).flat_map(ids).collect()
    }

    /// Our digests that an entry of an offer can stand for.
    fn owners(&self, (id, marked): (u64, u8), nonce: u32) -> impl Iterator<Item = Digest> {
        let owners = self.reference.digests.iter();
        owners.filter(move |it| it.0 == id && mark(&it.1, nonce) == marked).map(|it| it.1)
    }

    /// The ids that an answer asks for, or leaves for the caller to ask for.
    fn wanted(&self, answer: &Answer) -> BTreeSet<u64> {
        self.wants_in(&answer.messages).into_iter().chain(answer.offered.clone()).collect()
    }

    /// The ids of the elements that an answer names or offers.
    fn given(&self, answer: &Answer) -> Vec<u64> {
        let mut ids = Vec::from_iter(answer.elements.iter().map(|digest| self.live.id(digest)));
        for message in self.decoded(&answer.messages) {
            if let Message::Offer { nonce, entries } = message {
                assert!(self.has_offers && !entries.is_empty());
                assert!(entries.iter().all(|&entry| self.owners(entry, nonce).count() > 0));
                ids.extend(entries.iter().map(|entry| entry.0));
            }
        }
        ids
    }

    /// With offers, nothing is sent unasked and nothing is asked for.
    fn check_offers(&self, message: Option<&Message>, answer: &Answer) {
        assert!(self.given(answer).len() <= self.max_bytes / 6);
        assert!(answer.offered.is_sorted_by(|a, b| a < b));
        assert!(self.ask(&answer.offered).len() <= self.burst.max(1));
        if self.has_offers {
            assert!(answer.elements.is_empty() || matches!(message, Some(Message::Wants(_))));
            assert!(self.wants_in(&answer.messages).is_empty());
        } else {
            assert!(answer.offered.is_empty());
        }
    }

    /// By a plain scan.
    fn within(&self, range: &RangeInclusive<u32>) -> Vec<Digest> {
        let all = self.reference.digests.iter();
        all.filter(|(id, _)| range.contains(&(*id as u32))).map(|&(_, digest)| digest).collect()
    }

    /// Every backend must give the same.
    fn both_ways<T: PartialEq>(
        &self,
        call: impl Fn(Gossip, bool) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let [live, stored] = [true, false].map(|is_live| {
            let outcome = call(self.gossip, is_live);
            for backend in Backend::available() {
                assert!(call(self.gossip.with_backend(backend), is_live) == outcome, "{backend:?}");
            }
            outcome
        });
        assert_eq!(live.as_ref().err(), stored.as_ref().err());
        Ok(vec![live?, stored?])
    }

    fn check_answer(&self, message: &Message, answer: &Answer) {
        assert_eq!(answer.distance, None);
        let (mut draws, mut given) = (self.max_bytes / 6, self.given(answer));
        let (due, is_whole): (BTreeSet<_>, _) = match message {
            Message::Wants(ids) => {
                let owners = self.reference.digests.iter().filter(|(id, _)| ids.contains(id));
                (owners.map(|owner| owner.1).collect(), ids.len() <= draws)
            }
            Message::Filter { range, nonce, probes, bits } => {
                if self.has_offers {
                    draws = draws.min(((self.max_bytes - 18) / 7).saturating_mul(self.burst));
                }
                let within = self.within(range);
                let lacking = mapping(*nonce, *probes, bits).missing(bits, &within);
                let is_read =
                    self.live.len() <= draws.saturating_mul(4).saturating_add(8 * bits.len());
                (lacking.into_iter().map(|place| within[place]).collect(), is_read)
            }
            Message::Invitation { first, is_lacking, .. } => {
                for range in answer.messages.iter().map(|filter| Message::range_of(filter)) {
                    let mut leaves = range.start() >> 24..=range.end() >> 24;
                    assert!(leaves.all(|leaf| is_lacking[leaf as usize - usize::from(*first)]));
                }
                assert_eq!(
                    answer.messages.is_empty(),
                    self.burst == 0 || !is_lacking.contains(&true)
                );
                return assert!(given.is_empty() && answer.offered.is_empty());
            }
            Message::Offer { nonce, entries } => {
                let lacked = entries.iter().filter(|&&it| self.owners(it, *nonce).count() == 0);
                let (due, wanted) = (lacked.map(|entry| entry.0).collect(), self.wanted(answer));
                let is_whole = entries.len() <= self.ids_in_wants().saturating_mul(self.burst);
                assert!(wanted.is_subset(&due) && (!is_whole || wanted == due));
                assert!(answer.messages.iter().all(|message| message[..4] == *b"DG\x01\0"));
                return assert!(given.is_empty());
            }
        };
        assert!(answer.messages.iter().all(|message| message[..4] == *b"DG\x01\x03"));
        assert!(answer.offered.is_empty() && answer.elements.iter().all(|it| due.contains(it)));
        let mut due = Vec::from_iter(due.iter().map(|digest| self.live.id(digest)));
        due.sort_unstable();
        given.sort_unstable();
        assert!(given.iter().all(|id| due.binary_search(id).is_ok()));
        assert!(!is_whole || due.len() > draws || given == due);
    }

    /// Packets must be finer than the one that they answer, or a round might never end.
    fn check_answer_to_packet(&self, packet: &[u8], answer: &Answer) {
        let (asked, wanted) = (Shape::of(packet), self.wanted(answer));
        assert!(self.given(answer).iter().chain(&wanted).all(|&id| asked.holds(id)));
        let mut counted = None;
        if let Ok(Comparison::Found(ids)) = self.live.compare(packet, 256) {
            assert!(wanted.iter().all(|id| ids.theirs().contains(id)));
            assert!(self.given(answer).iter().all(|id| ids.ours().contains(id)));
            counted = Some([ids.theirs(), ids.ours()].map(|ids| ids.len() as u64));
        }
        assert_eq!(answer.distance.is_some(), asked.range == (0..=u16::MAX));
        if let Some(distance) = answer.distance {
            assert_eq!(distance.is_exact.then_some([distance.behind, distance.ahead]), counted);
        }

        let packets = answer.messages.iter().filter(|message| message.starts_with(b"DP"));
        let mut shapes = Vec::from_iter(packets.map(|packet| Shape::of(packet)));
        shapes.sort_by_key(|shape| *shape.range.start());
        assert!(shapes.is_sorted_by(|a, b| a.range.end() < b.range.start()));
        for Shape { range, part_len, .. } in &shapes {
            assert!(asked.range.contains(range.start()) && asked.range.contains(range.end()));
            assert!(*range != asked.range || *part_len > asked.part_len);
        }
        let covered: usize = shapes.iter().map(|shape| shape.range.len()).sum();
        assert!(
            shapes.is_empty() || covered == asked.range.len() || shapes.len() >= self.burst.min(16)
        );
    }
}
