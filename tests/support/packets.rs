//! Holds packets and summaries to the reference and to plain sets, under loss, repeats and writes.
//! The tests and the fuzzer both call this.

use std::collections::BTreeSet;
use std::rc::Rc;

use distbloom::{Backend, Comparison, Digest, Error, LiveSet, Packets, Seed, Summary};

use super::party::live_set;
use super::reference_packets::{Shape, Summarised};

/// A comparison that borrows nothing.
#[derive(Debug, PartialEq)]
pub enum Answer {
    /// Ours, and theirs.
    Found([Vec<u64>; 2]),
    Finer(Vec<Vec<u8>>),
    TooFar,
}

impl From<Comparison<'_>> for Answer {
    fn from(comparison: Comparison<'_>) -> Self {
        match comparison {
            Comparison::Found(ids) => Self::Found([ids.ours().to_vec(), ids.theirs().to_vec()]),
            Comparison::Finer(packets) => Self::Finer(all_of(packets)),
            _ => Self::TooFar,
        }
    }
}

fn all_of(packets: Packets<'_>) -> Vec<Vec<u8>> {
    let (len, all) = (packets.len(), Vec::from_iter(packets.clone()));
    assert!(len == all.len() && (1..=256).contains(&len));
    assert_eq!(packets.clone().nth(len / 2).as_ref(), all.get(len / 2));
    all
}

/// One set, kept in every way.
pub struct Node {
    pub live: LiveSet,
    /// One for each backend.
    pub summaries: Vec<Summary>,
    /// As of the last write.
    reference: Rc<Summarised>,
    max_bytes: usize,
}

impl Node {
    pub fn new(set: &[Digest], seed: &Seed, max_bytes: usize) -> Self {
        let live = live_set(set, seed);
        let summaries = Vec::from_iter(Backend::available().into_iter().map(|backend| {
            let mut summary = Summary::new(seed).with_backend(backend);
            summary.extend(&live);
            summary
        }));
        Self { reference: Summarised::new(seed, &live).into(), live, summaries, max_bytes }
    }

    /// Removes those that it has, and inserts the others.
    pub fn toggle(&mut self, digests: &[Digest]) {
        for digest in digests {
            if self.live.remove(digest) {
                self.summaries.iter_mut().for_each(|summary| summary.remove(digest));
            } else {
                self.live.insert(digest);
                self.summaries.iter_mut().for_each(|summary| summary.insert(digest));
            }
        }
        self.reference = Summarised::new(self.live.seed(), &self.live).into();
    }

    pub fn packets(&self, expected: usize) -> Vec<Vec<u8>> {
        let packets = all_of(self.live.packets(expected, self.max_bytes).unwrap());
        for summary in &self.summaries {
            assert!(all_of(summary.packets(expected, self.max_bytes).unwrap()) == packets);
        }
        self.check_cover(&packets, &Shape { range: 0..=u16::MAX, part_len: 0, counts: 0 });
        packets
    }

    /// Takes any bytes. Every way of keeping the set must answer alike, and make progress.
    pub fn compare(&self, packet: &[u8]) -> Result<Answer, Error> {
        let answer = self.live.compare(packet, self.max_bytes).map(Answer::from);
        for summary in &self.summaries {
            assert!(summary.compare(packet, self.max_bytes).map(Answer::from) == answer);
        }
        match &answer {
            Ok(Answer::Finer(packets)) => {
                let asked = Shape::of(packet);
                assert!(packets.len() > 1 || Shape::of(&packets[0]).part_len > asked.part_len);
                self.check_cover(packets, &asked);
            }
            Ok(Answer::Found(sides)) => {
                assert!(sides.iter().all(|ids| ids.is_sorted_by(|a, b| a < b)));
                assert!(sides.concat().iter().all(|&id| Shape::of(packet).holds(id)));
                let owners = self.reference.digests.iter().filter(|(id, _)| sides[0].contains(id));
                let found = self.live.find(&sides[0]);
                assert!(found.iter().map(|digest| self.live.id(digest)).is_sorted());
                assert_eq!(found.len(), owners.clone().count());
                assert!(BTreeSet::from_iter(found) == owners.map(|owner| owner.1).collect());
            }
            _ => {}
        }
        answer
    }

    pub fn check_saved(&self) {
        let saved = self.reference.saved();
        let opened = Summary::from_bytes(&saved).unwrap();
        assert_eq!((opened.len(), opened.seed()), (self.live.len(), self.live.seed()));
        for summary in &self.summaries {
            assert!(summary.to_bytes() == saved && *summary == opened);
        }
        for expected in [30, 1_000] {
            assert!(
                all_of(opened.packets(expected, self.max_bytes).unwrap()) == self.packets(expected)
            );
        }
    }

    /// They must be the reference's, fit the cap, and between them have each id of the range once.
    fn check_cover(&self, packets: &[Vec<u8>], asked: &Shape) {
        let mut next = u32::from(*asked.range.start());
        for packet in packets {
            let shape = Shape::of(packet);
            assert!(packet.len() <= self.max_bytes && *packet == self.reference.packet(&shape));
            assert_eq!(u32::from(*shape.range.start()), next);
            next = u32::from(*shape.range.end()) + 1;
        }
        assert_eq!(next, u32::from(*asked.range.end()) + 1);
    }
}

/// What happens before a packet is delivered.
#[derive(Clone, Debug, Default)]
pub struct Event<'a> {
    /// Which of those on their way it is.
    pub packet: usize,
    pub is_lost: bool,
    pub comes_again: bool,
    /// A side, and what it [`toggle`](Node::toggle)s.
    pub write: Option<(usize, &'a [Digest])>,
}

#[derive(Debug, Default)]
pub struct Outcome {
    pub trips: usize,
    pub found: usize,
    pub too_far: usize,
}

/// Runs a sync to its end. Each answer must be exact for the sender's set as it was when it made
/// the packet, and the receiver's as it is.
pub fn check_sync<'a>(
    nodes: &mut [Node; 2],
    expected: usize,
    events: impl IntoIterator<Item = Event<'a>>,
) -> Outcome {
    let (mut events, mut outcome) = (events.into_iter(), Outcome::default());
    let sent = |node: &Node, packets: Vec<Vec<u8>>, trip: usize| {
        Vec::from_iter(packets.into_iter().map(|packet| (packet, trip, Rc::clone(&node.reference))))
    };
    let mut wire = sent(&nodes[0], nodes[0].packets(expected), 1);
    while !wire.is_empty() {
        let event = events.next().unwrap_or_default();
        if let Some((side, digests)) = event.write {
            nodes[side].toggle(digests);
        }
        let (packet, trip, sender) = wire.swap_remove(event.packet % wire.len());
        if event.comes_again {
            wire.push((packet.clone(), trip, Rc::clone(&sender)));
        }
        if event.is_lost {
            continue;
        }
        outcome.trips = outcome.trips.max(trip);
        assert!(trip <= 20, "an endless sync");
        let receiver = &nodes[trip % 2];
        match receiver.compare(&packet).unwrap() {
            Answer::Found(sides) => {
                let [ours, theirs] = [&receiver.reference, &sender].map(|set| {
                    let shape = Shape::of(&packet);
                    BTreeSet::from_iter(set.digests.iter().filter(|(id, _)| shape.holds(*id)))
                });
                let only =
                    |a: &BTreeSet<&(u64, Digest)>, b| Vec::from_iter(a.difference(b).map(|d| d.0));
                assert!(sides == [only(&ours, &theirs), only(&theirs, &ours)]);
                outcome.found += sides.concat().len();
            }
            Answer::Finer(packets) => wire.extend(sent(receiver, packets, trip + 1)),
            Answer::TooFar => outcome.too_far += 1,
        }
    }
    outcome
}

/// Any bytes are refused, or they are saved as themselves. Returns what they open as.
pub fn check_saved_bytes(bytes: &[u8]) -> Option<Summary> {
    let opened = Summary::from_bytes(bytes).ok();
    #[cfg(feature = "serde")]
    super::properties::check_serde(bytes, opened.clone());
    opened.inspect(|summary| assert!(summary.to_bytes() == bytes))
}
