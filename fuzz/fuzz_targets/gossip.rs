//! Gossip: rounds under loss, writes, shared ids and unequal settings, and any bytes or fields as a
//! message.

#![no_main]

mod patches;
mod sets;
#[path = "../../tests/support/mod.rs"]
mod support;

use distbloom::Seed;
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use patches::{Patches, forge};
use sets::Sets;
use support::exchange::sharing_an_id;
use support::gossip::Peer;
use support::reference_gossip::{Message, mark};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    seed: u8,
    /// Each side's cap and burst, and whether it has offers.
    settings: [(u16, u8, bool); 2],
    /// Whether each side has each of two digests that share an id.
    sharing: [[bool; 2]; 2],
    random: u64,
    first: First<'a>,
    steps: Vec<Step<'a>>,
    sets: Sets<'a>,
}

/// What the first side sends.
#[derive(Arbitrary, Debug)]
enum First<'a> {
    Opening,
    Packet {
        expected: u8,
    },
    Raw(&'a [u8]),
    Wants {
        places: Vec<u16>,
    },
    Invitation {
        first: u8,
        count: u64,
        least: u64,
        is_lacking: Vec<bool>,
    },
    Filter {
        ends: [u32; 2],
        probes: u8,
        bits: &'a [u8],
    },
    /// Each entry is a place among both sets, and what is XORed into its mark.
    Offer {
        entries: Vec<(u16, u8)>,
    },
    Ask(Vec<u64>),
}

/// Which of an answer's messages is followed, how it is forged, and which digest its sender
/// toggles.
type Step<'a> = (u8, Patches<'a>, Option<u16>);

fuzz_target!(|input: Input<'_>| {
    let (mut sets, seed) = (input.sets.make(), Seed::from(u64::from(input.seed)));
    for (set, has) in sets.iter_mut().zip(input.sharing) {
        let pair = sharing_an_id(&seed.with_nonce(0)).into_iter().zip(has);
        set.extend(pair.filter_map(|(digest, has)| has.then_some(digest)));
    }
    let (pool, random) = (sets.concat(), input.random);
    let mut peers = [0, 1].map(|side| {
        let (cap, burst, has_offers) = input.settings[side];
        Peer::new(&sets[side], &seed, 256 + usize::from(cap % 1_100), usize::from(burst % 20))
            .with_offers_if(has_offers)
    });
    let tag = peers[0].reference.tag();
    let mut messages = match input.first {
        First::Opening => peers[0].open(random).remove(0),
        First::Packet { expected } => {
            peers[0].live.packets(expected.into(), 1_232).unwrap().collect()
        }
        First::Raw(bytes) => vec![bytes.to_vec()],
        First::Wants { places } => {
            let digests = places.iter().filter_map(|&place| pool.get(usize::from(place % 700)));
            vec![
                Message::Wants(digests.map(|digest| peers[0].live.id(digest)).collect())
                    .encode(tag),
            ]
        }
        First::Invitation { first, count, least, is_lacking } => {
            vec![Message::Invitation { first, count, least, is_lacking }.encode(tag)]
        }
        First::Filter { ends: [first, last], probes, bits } => {
            let (range, bits) = (first..=last, bits.to_vec());
            vec![Message::Filter { range, nonce: random, probes: probes % 9, bits }.encode(tag)]
        }
        First::Offer { entries } => {
            let nonce = random as u32;
            let entries = entries.iter().filter_map(|&(place, flipped)| {
                let digest = pool.get(usize::from(place) % pool.len().max(1))?;
                Some((peers[0].live.id(digest), mark(digest, nonce) ^ flipped))
            });
            vec![Message::Offer { nonce, entries: entries.collect() }.encode(tag)]
        }
        First::Ask(ids) => peers[0].ask(&ids),
    };
    let steps = input.steps.into_iter().chain(std::iter::repeat(Step::default()));
    for (trip, (number, patches, write)) in steps.take(8).enumerate() {
        let Some(message) = messages.get(usize::from(number) % messages.len().max(1)) else {
            break;
        };
        let message = if patches.is_empty() || message.is_empty() {
            message.clone()
        } else {
            forge::<4>(message.clone(), &patches)
        };
        if let Some(digest) = write.and_then(|place| pool.get(usize::from(place))) {
            peers[trip % 2].toggle(&[*digest]);
        }
        let Ok(mut answers) = peers[1 - trip % 2].answer(&message, random ^ trip as u64) else {
            break;
        };
        let answer = answers.swap_remove(usize::from(number) % answers.len());
        messages = [answer.messages, peers[1 - trip % 2].ask(&answer.offered)].concat();
    }
});
