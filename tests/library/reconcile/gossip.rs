//! Gossip against the reference, and until sets agree: under loss, writes, shared ids and crowding.

use std::collections::BTreeSet;
use std::mem;
use std::ops::RangeInclusive;

use distbloom::{Comparison, Digest, Error, Gossip, Lookup, Seed};
use fastrand::Rng;

use crate::support::exchange::{sets, sharing_an_id};
use crate::support::gossip::{Peer, Rows, crowd};
use crate::support::party::live_set;
use crate::support::random_digests;
use crate::support::reference_gossip::Message;
use crate::support::reference_packets::{Shape, Summarised, seal};
use crate::support::star::{Star, medians};

const CAP: usize = 1_232;

#[test]
fn each_answer_is_the_references_under_loss_repeats_writes_and_unequal_settings() {
    let mut kinds = [0; 5];
    for number in 0..80 {
        let (mut rng, seed, [mut a, mut b]) =
            (Rng::with_seed(number), Seed::from(number), sets(number, 700));
        a.extend(crowd(&seed, number, [0, 0, 300][rng.usize(..3)], 8));
        // Each side can have one or both of two digests that share an id.
        for digest in sharing_an_id(&seed.with_nonce(0)) {
            [&mut a, &mut b].into_iter().for_each(|set| set.extend(rng.bool().then_some(digest)));
        }
        let pool = random_digests(!number, 20);
        let mut peers = [a, b].map(|set| {
            let cap = [256, rng.usize(256..1_300), CAP, usize::MAX][rng.usize(..4)];
            Peer::new(&set, &seed, cap, [1, 5, 256, usize::MAX][rng.usize(..4)])
                .with_offers_if(rng.bool())
        });
        for round in 0.. {
            if peers[0].live == peers[1].live {
                break;
            }
            assert!(round < 1_000, "{number} does not converge");
            let opening = peers[round % 2].open(rng.u64(..)).swap_remove(rng.usize(..2));
            let mut wire =
                Vec::from_iter(opening.into_iter().map(|message| (message, 1 - round % 2)));
            let mut learned = [BTreeSet::new(), BTreeSet::new()];
            while !wire.is_empty() {
                let (message, side) = wire.swap_remove(rng.usize(..wire.len()));
                match rng.u8(..10) {
                    0 => continue,
                    1 => wire.push((message.clone(), side)),
                    2 if round < 3 => peers[rng.usize(..2)].toggle(&pool[rng.usize(..17)..][..3]),
                    _ => {}
                }
                kinds[if message[1] == b'P' { 4 } else { usize::from(message[3]) }] += 1;
                // Either way of keeping a set talks to the other.
                let mut answer =
                    peers[side].answer(&message, rng.u64(..)).unwrap().swap_remove(rng.usize(..2));
                answer.messages.extend(peers[side].ask(&answer.offered));
                wire.extend(answer.messages.into_iter().map(|message| (message, 1 - side)));
                learned[1 - side].extend(answer.elements);
            }
            for (peer, learned) in peers.iter_mut().zip(learned) {
                peer.toggle(&Vec::from_iter(
                    learned.into_iter().filter(|d| !peer.live.contains(d)),
                ));
            }
        }
    }
    assert!(kinds.iter().all(|&count| count > 40), "{kinds:?}");
}

#[test]
fn a_range_has_the_digests_of_a_plain_scan_on_every_backend() {
    let (seed, mut rng) = (Seed::from(1), Rng::with_seed(1));
    for (len, crowded) in [(0, 0), (5, 0), (1_000, 0), (2_304, 300), (20_000, 0), (70_000, 3_000)] {
        let set =
            [random_digests(1, len), crowd(&seed, 1, crowded, 8), crowd(&seed, 2, crowded / 3, 15)]
                .concat();
        let mut peer = Peer::new(&set, &seed, usize::MAX, 1);
        // Removals leave holes before entries that had to go on to later buckets.
        peer.toggle(&Vec::from_iter(set.iter().step_by(7).copied()));
        let lows = Vec::from_iter(peer.rows.0.iter().map(|row| row.0).chain([
            0,
            0xffff,
            0x1_0000,
            u32::MAX,
        ]));
        for _ in 0..150 {
            let low = lows[rng.usize(..lows.len())];
            let first =
                [low, low & !0xffff, low & !0xff_ffff, low.saturating_add(1)][rng.usize(..4)];
            let last =
                first.saturating_add(rng.u32(..).unbounded_shr(rng.u32(2..14) * rng.u32(1..4)));
            let last = last | [0, 0xffff, 0xff_ffff][rng.usize(..3)];
            let lacks_all =
                Message::Filter { range: first..=last, nonce: 0, probes: 1, bits: vec![0] };
            let answers =
                peer.answer(&lacks_all.encode(peer.reference.tag()), rng.u64(..)).unwrap();
            let within = peer.rows.0.iter().filter(|row| (first..=last).contains(&row.0)).count();
            assert!(answers.iter().all(|answer| answer.elements.len() == within));
        }
    }
}

#[test]
fn a_large_difference_gets_the_references_filters_and_packets() {
    let (all, seed) = (random_digests(1, 90_000), Seed::from(1));
    for (a, b) in
        [(&all[..], &all[..9_000]), (&all[..9_000], &all[..]), (&all[..8_000], &all[400..8_400])]
    {
        let peers = [a, b].map(|set| Peer::new(set, &seed, CAP, 24));
        let (mut wire, mut side, mut named) = (peers[0].open(1).remove(0), 0, 0);
        while !wire.is_empty() {
            side = 1 - side;
            for message in mem::take(&mut wire) {
                let answer = peers[side].answer(&message, wire.len() as u64).unwrap().remove(0);
                assert!(
                    answer.elements.iter().all(|digest| !peers[1 - side].live.contains(digest))
                );
                named += answer.elements.len();
                wire.extend(answer.messages);
            }
        }
        assert!(named >= 800, "{named}");
    }
}

/// A live set builds these in one pass, and a summary gathers each.
#[test]
fn a_filter_of_each_leaf_is_the_references() {
    let peer = Peer::new(&random_digests(1, 100_003), &Seed::from(1), 400, 256);
    let is_lacking = Vec::from_iter((3..256).map(|leaf| leaf % 5 != 0));
    let invitation = Message::Invitation { first: 3, count: 9_000, least: 0, is_lacking };
    let answers = peer.answer(&invitation.encode(peer.reference.tag()), 1).unwrap();
    let nonces = |messages: &[Vec<u8>]| {
        BTreeSet::from_iter(messages.iter().map(|m| m[16..24].to_vec())).len()
    };
    assert_eq!(
        [0, 1].map(|way| (answers[way].messages.len(), nonces(&answers[way].messages))),
        [(202, 1), (202, 202)]
    );
}

#[test]
fn a_join_converges_under_any_settings() {
    let all = random_digests(1, 200_000);
    for (settings, most_rounds) in [
        ([(1 << 16, 256), (1 << 16, 256)], 2),
        ([(256, 256), (256, 256)], 40),
        ([(256, 256), (1 << 16, 256)], 40),
        ([(1 << 16, 256), (256, 256)], 40),
        ([(CAP, 1), (CAP, 256)], 40),
        ([(CAP, 16), (CAP, 16)], 250),
        ([(CAP, usize::MAX), (CAP, usize::MAX)], 4),
    ] {
        let settings = settings.map(|(cap, burst)| Gossip::new(cap).unwrap().with_burst(burst));
        Star { settings, ..Star::new([&all, &[]], 1) }.converge(most_rounds);
    }
}

/// Loss leaves such leaves behind, and a round of many trips would seldom survive it.
#[test]
fn a_difference_that_cancels_in_one_leafs_count_takes_few_trips() {
    let (common, seed) = (random_digests(1, 20_000), Seed::from(1));
    for (number, only) in (0..).zip([[30, 30], [75, 75], [70, 80], [300, 300], [290, 310]]) {
        let bunch = crowd(&seed, number, only[0] + only[1], 8);
        let (ours, theirs) = bunch.split_at(only[0]);
        let mut pair = Star::new([&[&common, ours].concat(), &[&common, theirs].concat()], number);
        pair.converge(8);
        assert!(pair.cost.most_trips <= 6, "{only:?}: {} trips", pair.cost.most_trips);
    }
}

#[test]
fn a_crowded_leaf_converges() {
    let (common, seed) = (random_digests(1, 100_000), Seed::from(1));
    for (len, bits, most_rounds) in [(10_000, 8, 12), (60_000, 8, 12), (9_000, 16, 150)] {
        let crowded = crowd(&seed, 1, len, bits);
        let with = |more: &[Digest]| [&common[..], more].concat();
        Star::new([&with(&crowded), &common], 1).converge(most_rounds);
        // Both hold most of the crowd, so a filter of its leaf would be full.
        Star::new([&with(&crowded[300..]), &with(&crowded[..len - 300])], 1)
            .converge(most_rounds + 10);
    }
}

#[test]
fn digests_that_share_an_id_are_found() {
    let (common, [x, y]) = (random_digests(1, 20_000), sharing_an_id(&Seed::from(1).with_nonce(0)));
    let with = |more: &[Digest]| [&common[..], more].concat();
    for number in 0..8 {
        let between = |ours: &[Digest], theirs: &[Digest]| {
            let mut pair = Star::new([&with(ours), &with(theirs)], number);
            for side in (0..2).filter(|side| number >> side & 1 == 1) {
                pair.settings[side] = pair.settings[side].with_offers();
            }
            pair
        };
        between(&[x], &[y]).converge(4);
        between(&[x, y], &[]).converge(4);
        between(&[x, y], &[x]).converge(1);

        // Under steady writes every table peels, and only the openings' filters can find them.
        let mut pair = between(&[x], &[y]);
        while !(pair.sets[0].contains(&y) && pair.sets[1].contains(&x)) {
            assert!(pair.cost.rounds < 1_000);
            pair.sets[0].extend(random_digests(pair.rng.u64(..), 3));
            pair.round();
        }
    }
}

#[test]
fn a_peer_that_refuses_elements_starves_nothing() {
    let all = random_digests(1, 160_000);
    let refuses: fn(&Digest) -> bool = |digest| digest[0] < 128;
    let taken = Vec::from_iter(all.iter().copied().filter(|digest| !refuses(digest)));
    // The first lacks 100 of the second's, and the second 100 that it would take.
    let first = Vec::from_iter(all.iter().copied().filter(|digest| !taken[..100].contains(digest)));
    let mut pair = Star { refuses, ..Star::new([&first, &taken[..taken.len() - 100]], 1) };
    pair.run_until(16, |sets| sets[0].len() == all.len() && sets[1].len() == taken.len());
}

#[test]
fn a_node_that_joins_soon_passes_on_its_own_element() {
    let all = random_digests(1, 1_000_009);
    let (set, seed) = (live_set(&all[9..], &Seed::from(1)), Seed::from(1));
    let (rounds, _) = medians(9, |number| {
        let own = &all[number as usize..][..1];
        let mut pair = Star::of([set.clone(), live_set(own, &seed)], number);
        pair.run_until(20, |sets| sets[0].contains(&own[0]));
        pair
    });
    assert!(rounds <= 4, "{rounds}");
}

#[test]
fn a_burst_of_zero_still_learns_in_its_own_rounds() {
    let all = random_digests(1, 5_010);
    let mut pair = Star::new([&all[..5_005], &all[5..]], 1);
    pair.settings[0] = pair.settings[0].with_burst(0);
    pair.converge(1);
}

#[test]
fn it_talks_to_a_peer_that_has_only_packets() {
    let (all, seed, gossip) = (random_digests(1, 21_000), Seed::from(1), Gossip::new(CAP).unwrap());
    let [ours, theirs] = [&all[..20_500], &all[500..]].map(|set| live_set(set, &seed));
    for expected in [0, 24] {
        let (opening, mut found) = (theirs.packets(expected, CAP).unwrap(), 0);
        let mut wire = Vec::from_iter(opening);
        while let Some(packet) = wire.pop() {
            let answer = gossip.answer(&ours, &packet, 1).unwrap();
            found += answer.elements.len();
            for packet in answer.messages.iter().filter(|message| message.starts_with(b"DP")) {
                match theirs.compare(packet, CAP).unwrap() {
                    Comparison::Found(ids) => found += ids.theirs().len(),
                    Comparison::Finer(packets) => wire.extend(packets),
                    _ => panic!("too far"),
                }
            }
        }
        assert_eq!(found, 500);
    }

    // A later release may split leaves, which gets filters of the whole leaves.
    let split = Summarised::new(&seed, &theirs).packet(&Shape {
        range: 0x180..=0x27f,
        part_len: 9,
        counts: 3,
    });
    let messages = gossip.answer(&ours, &split, 1).unwrap().messages;
    assert_eq!(Vec::from_iter(messages.iter().map(|message| message[3])), [1, 2]);
    assert_eq!(Message::range_of(&messages[1]), 0x0100_0000..=0x02ff_ffff);
}

fn one_of_each_kind() -> [Message; 4] {
    [
        Message::Wants(vec![1, 2]),
        Message::Invitation { first: 3, count: 900, least: 400, is_lacking: vec![true; 9] },
        Message::Filter { range: 5..=1 << 31, nonce: 1, probes: 2, bits: vec![0x55; 4] },
        Message::Offer { nonce: 1, entries: vec![(1, 2), (3, 4)] },
    ]
}

#[test]
fn a_cut_damaged_or_forged_message_is_refused_or_stays_within_the_limits() {
    for (burst, has_offers) in [(7, false), (7, true), (1, true), (0, true), (0, false)] {
        let peer = Peer::new(&random_digests(1, 400), &Seed::from(1), 256, burst);
        try_forgeries(&peer.with_offers_if(has_offers));
    }
}

fn try_forgeries(peer: &Peer) {
    let packet =
        Peer::new(&random_digests(1, 380), &Seed::from(1), 256, 7).open(1).remove(0).remove(0);
    let messages = one_of_each_kind().map(|message| message.encode(peer.reference.tag()));
    for message in messages.into_iter().chain([packet]) {
        for at in 0..message.len() {
            assert!(matches!(peer.answer(&message[..at], 1), Err(Error::Truncated { .. })));
            for flipped in [1, 0x10, 0x80, 0xff] {
                let mut damaged = message.clone();
                damaged[at] ^= flipped;
                assert!(!matches!(
                    peer.answer(&damaged, 1).unwrap_err(),
                    Error::ForeignSeed { .. }
                ));
                seal::<4>(&mut damaged);
                _ = peer.answer(&damaged, at as u64);
            }
        }
    }
    let tag = peer.reference.tag();
    for (count, least) in [(0, 0), (u64::MAX, 0), (0, u64::MAX), (u64::MAX, u64::MAX)] {
        let invitation =
            Message::Invitation { first: 0, count, least, is_lacking: vec![true; 256] };
        peer.answer(&invitation.encode(tag), 1).unwrap();
    }
    let ids = peer.live.iter().map(|digest| peer.live.id(digest));
    let answers = peer.answer(&Message::Wants(ids.cycle().take(65_535).collect()).encode(tag), 1);
    assert!(answers.unwrap().iter().all(|answer| answer.elements.len() >= 41));
    let entries = (0..65_535).map(|id| (id, 0)).collect();
    peer.answer(&Message::Offer { nonce: 0, entries }.encode(tag), 1).unwrap();
}

#[test]
fn a_refusal_names_what_is_wrong() {
    let peer = Peer::new(&[], &Seed::from(1), CAP, 256);
    let [_, invitation, filter, offer] =
        one_of_each_kind().map(|message| message.encode(peer.reference.tag()));
    let refusal = |message: &[u8], at: usize, byte: u8| {
        let changed = [&message[..at], &[byte], &message[at + 1..]].concat();
        peer.answer(&changed, 1).unwrap_err().to_string()
    };
    assert_eq!(
        refusal(&filter, 1, b'R'),
        "not a gossip message: starts with [44, 52] instead of [44, 47]"
    );
    assert_eq!(refusal(&filter, 2, 2), "unknown format version 2: the newest known is 1");
    assert_eq!(refusal(&filter, 3, 4), "kind of message: 4 is outside the limits of 0 to 3");
    assert_eq!(refusal(&filter, 24, 8), "probes: 8 is outside the limits of 1 to 7");
    assert_eq!(refusal(&filter, 25, 0), "bytes of bits: 0 is outside the limits of 1 to 16777216");
    assert_eq!(refusal(&invitation, 9, 2), "end of the range: 2 is outside the limits of 3 to 255");
    assert!(refusal(&filter, 30, 0).starts_with("the gossip message is damaged"));
    assert!(refusal(&offer, 15, 9).starts_with("the gossip message is damaged"));
    assert!(refusal(&offer, 12, 3).starts_with("the gossip message is cut short"));
    for foreign in one_of_each_kind().map(|message| message.encode(1)) {
        assert!(matches!(peer.answer(&foreign, 1), Err(Error::ForeignSeed { tag: 1, .. })));
    }
    assert_eq!(
        Gossip::new(255).unwrap_err().to_string(),
        "a budget of 255 bytes is too small: the least is 256"
    );
}

/// Counts the digests that it gives, and fails once that would pass a limit.
struct Metered<'a> {
    rows: &'a Rows,
    left: usize,
}

#[derive(Debug, PartialEq)]
enum Fault {
    OverTheLimit,
    Library(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl Lookup for Metered<'_> {
    type Error = Fault;

    fn by_range(&mut self, lows: RangeInclusive<u32>) -> Result<Vec<Digest>, Fault> {
        let digests = self.rows.by_range(lows)?;
        self.left = self.left.checked_sub(digests.len().max(1)).ok_or(Fault::OverTheLimit)?;
        Ok(digests)
    }
}

#[test]
fn a_lookup_is_asked_for_little_and_its_failure_is_passed_on() {
    let peer = Peer::new(&random_digests(1, 100_000), &Seed::from(1), CAP, 256);
    let answer = |message: &[u8], left| {
        peer.gossip.answer_summary(
            &peer.summary,
            &mut Metered { rows: &peer.rows, left },
            message,
            1,
        )
    };
    let tag = peer.reference.tag();
    for message in one_of_each_kind() {
        assert_eq!(answer(&message.encode(tag), 0), Err(Fault::OverTheLimit));
    }
    assert!(matches!(answer(b"DG", 0), Err(Fault::Library(Error::Truncated { .. }))));
    let lookup = &mut Metered { rows: &peer.rows, left: 0 };
    assert!((0..64).any(|random| peer.gossip.open_summary(&peer.summary, lookup, random).is_err()));

    // A full filter of every id lacks nothing, and must not make us read all to find that out.
    let full = Message::Filter { range: 0..=u32::MAX, nonce: 1, probes: 1, bits: vec![0xff] };
    assert!(answer(&full.encode(tag), 8_192).unwrap().elements.is_empty());
}

#[test]
fn ids_that_share_their_low_half_are_looked_up_once() {
    let rows = Rows(BTreeSet::from([(7, [1; 32]), (8, [2; 32]), (9, [3; 32])]));
    let ids = [9, 1 << 32 | 7, 1 << 32 | 9, 2 << 32 | 7];
    assert_eq!(Metered { rows: &rows, left: 2 }.by_ids(&ids), Ok(vec![[1; 32], [3; 32]]));
}
