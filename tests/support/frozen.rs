//! Bits and bytes that never change, on any CPU or in any release. They are functions, so that
//! WebAssembly can run them without the test harness.

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use distbloom::{
    Backend, Checksum, Digest, Filter, FilterRef, Gossip, Params, Seed, Sketch, digest,
};
use serde_json::{Value, json};

use super::exchange::{run, subtraction};
use super::gossip::Peer;
use super::packets::{Answer, Node};
use super::party::{Kind, Party};
use super::reference::Reference;
use super::reference_gossip::{Message, mark};
use super::reference_ids::Ids;
use super::reference_packets::{Shape, Summarised};
use super::{LAYOUTS, hex, json_lines, named_digests, unhex};

/// The name of a check that hashes megabytes, and so takes longer than all the others.
pub const LARGE_FILTERS: &str = "large filters";

pub const CHECKS: [(&str, fn()); 12] = [
    ("filters", || filters(..LARGE_BITS)),
    (LARGE_FILTERS, || filters(LARGE_BITS..)),
    ("seeds", seeds),
    ("checksum", checksum),
    ("digests", digests),
    ("sketches", sketches),
    ("exchanges", exchanges),
    ("exchanges with a released peer", mixed_exchanges),
    ("packets and summaries", packets),
    ("gossip", gossip),
    ("offers", offers),
    ("sizing", sizing),
];

const LARGE_BITS: u64 = 1 << 23;

fn filters(bits: impl RangeBounds<u64>) {
    let absent = named_digests(digest::sha256, "absent", 64);
    let mut lines = json_lines(include_str!("../data/format-v1.jsonl"));
    lines.retain(|line| bits.contains(&line["m"].as_u64().unwrap()));
    assert!(!lines.is_empty());
    for line in lines {
        let (number, text) = (|key| line[key].as_u64().unwrap(), |key| line[key].as_str().unwrap());
        let layout = LAYOUTS.into_iter().find(|layout| format!("{layout:?}") == text("layout"));
        let params = Params::new(layout.unwrap(), number("m"), number("k") as u32).unwrap();
        let seed = Seed::new(&unhex(text("seed"))).unwrap();
        let set = named_digests(digest::sha256, "element", number("inserted"));
        let missing: Vec<_> = text("missing").match_indices('1').map(|(index, _)| index).collect();

        let reference = Reference::new(params, &seed);
        assert_eq!(json!(reference.positions(&set[0])), line["first_positions"]);
        let empty = reference.packet(
            number("prefix_bits") as u32,
            number("prefix") as u32,
            &reference.build(&[]),
        );

        let mut packets = Vec::new();
        for backend in Backend::available() {
            let mut filter = Filter::from_bytes(&empty).unwrap().with_backend(backend);
            filter.insert_all(&set);
            packets.push(filter.to_bytes());
        }
        packets.extend(line["packet"].as_str().map(unhex));
        assert!(packets.iter().all(|packet| *packet == packets[0]), "{params:?}");
        assert_eq!(hex(&digest::sha256(&packets[0])), text("packet_sha256"), "{params:?}");

        for backend in Backend::available() {
            let view = FilterRef::from_bytes(&packets[0]).unwrap().with_backend(backend);
            assert_eq!((view.params(), view.seed()), (params, &seed));
            assert_eq!(view.missing(&absent), missing, "{params:?} on {backend:?}");
            assert_eq!(view.missing(&set), [0; 0], "{params:?} on {backend:?}");
        }
    }
}

pub fn seeds() {
    assert_eq!(hex(Seed::from(0x0102).as_bytes()), "0201000000000000");
    let pair = Seed::pair(&[0b0110; 32], &[0b0011; 32]).with_nonce(1);
    assert_eq!(hex(pair.as_bytes()), "05".repeat(32) + "0100000000000000");

    let with_nonce = |len| Seed::new(&vec![9; len]).unwrap().with_nonce(1).as_bytes().to_vec();
    assert_eq!(with_nonce(56), [&[9; 56][..], &1_u64.to_le_bytes()].concat());
    assert_eq!(with_nonce(57), [&digest::sha256(&[9; 57])[..], &1_u64.to_le_bytes()].concat());
}

pub fn checksum() {
    let mut checksum = Checksum::new(&Seed::new(b"seed").unwrap());
    checksum.extend(named_digests(digest::sha256, "element", 3));
    assert_eq!(hex(&checksum.to_bytes()), "fda59b7aabcbdd0b1c1d36bb08b81047");
}

pub fn digests() {
    let sha256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    let sha512_256 = "53048e2681941ef99b2e29b76b4c7dabe4c2d0c634fc6d46e0e2f13107e7af23";
    assert_eq!(hex(&digest::sha256(b"abc")), sha256);
    assert_eq!(hex(&digest::sha512_256(b"abc")), sha512_256);
    assert_eq!(hex(&digest::xxh3(b"abc")), format!("06b05ab6733a618578af5f94892f3950{:032}", 0));
}

/// The seed and the two sets of a line.
fn inputs(line: &Value) -> (Seed, [Vec<Digest>; 2]) {
    let set = |side: &str| {
        let ranges: Vec<[u64; 2]> = serde_json::from_value(line[side].clone()).unwrap();
        let range = |[start, end]: [u64; 2]| {
            named_digests(digest::sha256, "element", end).split_off(start as usize)
        };
        ranges.into_iter().flat_map(range).collect()
    };
    (Seed::new(&unhex(line["seed"].as_str().unwrap())).unwrap(), [set("a"), set("b")])
}

pub fn sketches() {
    for line in json_lines(include_str!("../data/sketch-v1.jsonl")) {
        let ((seed, [a, b]), packet) = (inputs(&line), unhex(line["packet"].as_str().unwrap()));
        let differences = line["differences"].as_u64().unwrap() as usize;
        let (ids, first) = (Ids::new(&seed), digest::sha256(b"element-0"));
        assert_eq!(format!("{:016x}", ids.id(&first, 63)), line["first_id"]);
        assert_eq!(ids.sketch(differences, &a), packet);
        assert_eq!(Sketch::build(differences, &seed, &a).unwrap().to_bytes(), packet);
        for backend in Backend::available() {
            let mut sketch = Sketch::new(differences, &seed).unwrap().with_backend(backend);
            sketch.insert_all(&a);
            assert_eq!(sketch.to_bytes(), packet, "{backend:?}");
            let opened = Sketch::from_bytes(&packet).unwrap().with_backend(backend);
            assert_eq!(json!(opened.missing(&b)), line["missing"], "{backend:?}");
        }
    }
}

fn messages(line: &Value) -> Vec<Vec<u8>> {
    let messages = line["messages"].as_array().unwrap();
    messages.iter().map(|message| unhex(message.as_str().unwrap())).collect()
}

/// Takes one side of an exchange, as each kind. Returns the number of the first message that this
/// crate would not send, if there is one, and else it must have the right answer.
fn replay(line: &Value, side: usize) -> Option<usize> {
    let ((seed, sets), messages) = (inputs(line), messages(line));
    let (ours, theirs) = (&sets[side], &sets[1 - side]);
    let replay_as = |kind| {
        // With another seed, a live set makes the same choices as a `Reconciler`.
        let mut party = Party::accept(kind, ours, &Seed::from(0));
        if side == 0 {
            let hello;
            (party, hello) = Party::start_under(kind, ours, &Seed::from(0), &seed);
            assert_eq!(hello, messages[0]);
        }
        for turn in (1 - side..messages.len()).step_by(2) {
            if party.receive(&messages[turn]).unwrap().as_ref() != messages.get(turn + 1) {
                return Some(turn + 1);
            }
        }
        assert_eq!(party.missing().unwrap(), subtraction(ours, theirs));
        None
    };
    let departure = replay_as(Kind::Fixed);
    // A live set has no repeats to send.
    assert!(BTreeSet::from_iter(ours).len() < ours.len() || replay_as(Kind::Live) == departure);
    departure
}

/// Both sides are of a release. Ours may spare a handover, and must send all else as it did.
pub fn exchanges() {
    let mut departures = Vec::new();
    for (number, line) in json_lines(include_str!("../data/exchange-v1.jsonl")).iter().enumerate() {
        for turn in [0, 1].into_iter().filter_map(|side| replay(line, side)) {
            assert_eq!(messages(line)[turn][3], 2);
            departures.push((number, turn));
        }
        let (seed, [a, b]) = inputs(line);
        assert_eq!(run(&a, &b, &seed).1, [subtraction(&a, &b), subtraction(&b, &a)]);
    }
    assert_eq!(departures, [(4, 2), (4, 1), (7, 1)]);
}

/// These cover what comes after the handovers that we spare.
pub fn mixed_exchanges() {
    for line in json_lines(include_str!("../data/exchange-v1-mixed.jsonl")) {
        assert_eq!(replay(&line, line["side"].as_u64().unwrap() as usize), None);
    }
}

pub fn packets() {
    for line in json_lines(include_str!("../data/packet-v1.jsonl")) {
        let ((seed, [a, b]), packet) = (inputs(&line), unhex(line["packet"].as_str().unwrap()));
        let (reference, [sender, receiver]) =
            (Summarised::new(&seed, &a), [&a, &b].map(|set| Node::new(set, &seed, 1_232)));
        let first_id = sender.live.id(&digest::sha256(b"element-0"));
        assert_eq!(format!("{first_id:012x}"), line["first_id"]);
        assert_eq!(reference.packet(&Shape::of(&packet)), packet);
        let found = match receiver.compare(&packet).unwrap() {
            Answer::Found(sides) => {
                Some(sides.map(|ids| Vec::from_iter(ids.iter().map(|id| format!("{id:012x}")))))
            }
            _ => None,
        };
        assert_eq!(json!(found), line["found"]);
        if let Some(saved_sha256) = line["saved_sha256"].as_str() {
            sender.check_saved();
            assert_eq!(hex(&digest::sha256(&sender.summaries[0].to_bytes())), saved_sha256);
        }
    }
}

pub fn gossip() {
    for line in json_lines(include_str!("../data/gossip-v1.jsonl")) {
        let ((seed, [a, b]), bytes) = (inputs(&line), unhex(line["message"].as_str().unwrap()));
        let [sender, receiver] = [&a, &b].map(|set| Peer::new(set, &seed, 1_232, 256));
        let message = Message::decode(&bytes, sender.reference.tag()).unwrap();
        sender.check_sent(&bytes);
        assert_eq!(format!("{message:?}").split([' ', '(']).next(), line["kind"].as_str());
        for answer in receiver.answer(&bytes, 1).unwrap() {
            let places = answer.elements.iter().map(|named| b.iter().position(|d| d == named));
            assert_eq!(json!(BTreeSet::from_iter(places)), line["elements"]);
            let ranges = answer.messages.iter().map(|filter| Message::range_of(filter));
            let leaves = ranges.flat_map(|range| range.start() >> 24..=range.end() >> 24);
            assert_eq!(json!(BTreeSet::from_iter(leaves)), line["leaves"]);
        }
        assert!(Gossip::new(256).unwrap().answer(&receiver.live, &bytes, 1).is_ok());
    }
}

pub fn offers() {
    for mut line in json_lines(include_str!("../data/offer-v1.jsonl")) {
        line["a"] = json!([]);
        let ((seed, [_, b]), bytes) = (inputs(&line), unhex(line["message"].as_str().unwrap()));
        let receiver = Peer::new(&b, &seed, 1_232, 256).with_offers_if(true);
        let nonce = line["nonce"].as_u64().unwrap() as u32;
        let entries = line["listed"].as_array().unwrap().iter().map(|number| {
            let digest = digest::sha256(format!("element-{number}").as_bytes());
            let is_mismarked = line["mismarked"].as_array().unwrap().contains(number);
            (receiver.live.id(&digest), mark(&digest, nonce) ^ u8::from(is_mismarked))
        });
        let offer = Message::Offer { nonce, entries: entries.collect() };
        assert_eq!(offer.encode(receiver.reference.tag()), bytes);
        for answer in receiver.answer(&bytes, 1).unwrap() {
            let offered = Vec::from_iter(answer.offered.iter().map(|id| format!("{id:012x}")));
            assert_eq!(json!(offered), line["offered"]);
        }
    }
}

pub fn sizing() {
    for line in json_lines(include_str!("../data/sizing-v1.jsonl")) {
        let (number, text) = (|key| line[key].as_u64().unwrap(), |key| line[key].as_str().unwrap());
        let layout = LAYOUTS.into_iter().find(|layout| format!("{layout:?}") == text("layout"));
        let (layout, items) = (layout.unwrap(), number("items") as usize);
        let shape = match text("call") {
            "for_rate" => Params::for_rate(layout, items, text("rate").parse().unwrap()),
            "for_bytes" => Params::for_bytes(layout, items, number("bytes") as usize),
            _ => Params::paper(items, text("rate").parse().unwrap()),
        };
        assert_eq!(shape, Params::new(layout, number("m"), number("k") as u32), "{line}");
        assert!(shape.is_ok());
    }
}
