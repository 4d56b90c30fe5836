//! Packets and summaries against the reference and plain sets, and against damage and slips.

use std::iter;

use distbloom::{Comparison, Digest, Error, LiveSet, Seed, Summary};
use fastrand::Rng;

use crate::support::exchange::{sets, sharing_an_id};
use crate::support::gossip::crowd;
use crate::support::packets::{Answer, Event, Node, check_saved_bytes, check_sync};
use crate::support::party::live_set;
use crate::support::random_digests;
use crate::support::reference_packets::{Shape, Summarised, seal};

const CAP: usize = 1_232;

fn nodes(sets: [&[Digest]; 2], seed: &Seed) -> [Node; 2] {
    sets.map(|set| Node::new(set, seed, CAP))
}

fn summary_of(set: &[Digest]) -> Summary {
    let mut summary = Summary::new(&Seed::from(1));
    summary.extend(set);
    summary
}

#[test]
fn every_backend_keeps_the_reference_summary() {
    // Around a batch and a run, and the sizes at which a live set keeps more.
    for len in [0, 1, 15, 16, 17, 255, 256, 257, 1_023, 1_024, 16_383, 16_384] {
        let set = random_digests(len as u64, len + 3);
        let mut node = Node::new(&set[..len], &Seed::from(len as u64), CAP);
        node.check_saved();
        node.toggle(&set[len.saturating_sub(2)..]);
        node.packets(3_000);
    }
}

/// A set this small keeps branches and no leaves, so it reads the ends of a range.
#[test]
fn any_range_of_a_set_without_leaves_is_the_references() {
    let set = random_digests(1, 3_000);
    for (max_bytes, expected) in
        [256, 400, CAP].into_iter().flat_map(|cap| [60, 100, 170, 700, 2_000].map(|n| (cap, n)))
    {
        assert!(!Node::new(&set, &Seed::from(1), max_bytes).packets(expected).is_empty());
    }
}

#[test]
fn every_backend_peels_every_size_of_table() {
    let (all, seed) = (random_digests(1, 400), Seed::from(1));
    let (node, mut found) = (Node::new(&all[..300], &seed, CAP), 0);
    for part_len in 1..=48 {
        let each = usize::from(part_len);
        for (range, counts) in [(0..=0xffff, 255), (0x1000..=0xefff, 0), (0x0300..=0xfaff, 7)] {
            let shape = Shape { range, part_len, counts };
            let packet = Summarised::new(&seed, &all[each..300 + each]).packet(&shape);
            if let Answer::Found(sides) = node.compare(&packet).unwrap() {
                let expected = [&all[..each], &all[300..][..each]].map(|only| {
                    let ids = only.iter().map(|digest| node.live.id(digest));
                    let mut ids = Vec::from_iter(ids.filter(|&id| shape.holds(id)));
                    ids.sort_unstable();
                    ids
                });
                assert_eq!(sides, expected);
                found += 1;
            }
        }
    }
    assert!(found >= 120, "{found}");
}

#[test]
fn each_answer_is_exact_under_loss_repeats_writes_and_unequal_caps() {
    let (mut found, mut longer) = (0, 0);
    for number in 0..150 {
        let (mut rng, [a, b]) = (Rng::with_seed(number), sets(number, 700));
        let pool = [&a[..], &b, &random_digests(!number, 20)].concat();
        let mut nodes = [a, b].map(|set| {
            let cap = [256, rng.usize(256..1_300), CAP, usize::MAX][rng.usize(..4)];
            Node::new(&set, &Seed::from(number), cap)
        });
        let expected = [0, 0, 1, 24, 100, 700][rng.usize(..6)];
        let events = iter::repeat_with(|| Event {
            packet: rng.usize(..),
            is_lost: rng.u8(..10) == 0,
            comes_again: rng.u8(..10) == 0,
            write: (rng.u8(..8) == 0)
                .then(|| (rng.usize(..2), &pool[rng.usize(..pool.len() - 3)..][..3])),
        });
        let outcome = check_sync(&mut nodes, expected, events);
        (found, longer) = (found + outcome.found, longer + usize::from(outcome.trips > 1));
    }
    assert!(found > 10_000 && longer > 15, "{found}, {longer}");
}

#[test]
fn unequal_caps_come_to_an_end_with_all_found() {
    let (all, seed) = (random_digests(1, 17_000), Seed::from(1));
    for caps in [[256, CAP], [CAP, 256], [300, 256], [usize::MAX, 600]] {
        let mut nodes =
            [0, 1].map(|side| Node::new(&all[100 * side..][..16_900], &seed, caps[side]));
        let outcome = check_sync(&mut nodes, 0, []);
        assert_eq!((outcome.found, outcome.too_far), (200, 0), "{caps:?}");
    }
}

/// The trips, the bytes with six for each id that is asked for, and whether any range was too far.
fn cost(sides: &[Summary; 2], expected: usize) -> (usize, usize, bool) {
    let (mut wire, mut cost) =
        (Vec::from_iter(sides[0].packets(expected, CAP).unwrap()), (0, 0, false));
    while !wire.is_empty() {
        cost.0 += 1;
        for packet in std::mem::take(&mut wire) {
            cost.1 += packet.len();
            match sides[cost.0 % 2].compare(&packet, CAP).unwrap() {
                Comparison::Found(ids) => cost.1 += 6 * ids.theirs().len(),
                Comparison::Finer(packets) => wire.extend(packets),
                _ => cost.2 = true,
            }
        }
    }
    cost
}

/// What the sets share cancels, so these are the figures for sets of any size.
#[test]
fn trips_and_bytes_stay_within_their_bars() {
    let common = summary_of(&random_digests(0, 100_000));
    for (difference, expected, most_trips, most_bytes) in [
        (0, 0, 1, 32),
        (24, 24, 1, 600),
        (24, 0, 2, 1_400),
        (100, 100, 1, 1_550),
        (1_000, 1_000, 1, 20_000),
        (1_000, 100, 2, 22_000),
        (10_000, 100, 3, 200_000),
    ] {
        let mut costs = Vec::from_iter((1..=200).map(|number| {
            let (only, mut sides) =
                (random_digests(number, difference), [0, 1].map(|_| common.clone()));
            sides[0].extend(&only[..difference / 2]);
            sides[1].extend(&only[difference / 2..]);
            cost(&sides, expected)
        }));
        costs.sort_unstable_by_key(|cost| cost.1);
        let in_time = costs.iter().filter(|cost| cost.0 <= most_trips).count();
        let too_far = costs.iter().filter(|cost| cost.2).count();
        assert!(
            in_time >= 180
                && costs[100].1 <= most_bytes
                && too_far <= if difference > 1_000 { 8 } else { 1 },
            "{difference}, {expected}: {in_time} in time, {} bytes, {too_far} too far",
            costs[100].1
        );
    }
}

#[test]
fn a_far_peer_is_told_so_at_once() {
    let all = random_digests(1, 150_000);
    let [empty, ours, theirs] = [&[][..], &all[..100_000], &all[50_000..]].map(summary_of);
    assert_eq!(cost(&[empty, ours.clone()], 0), (1, 30, true));
    assert_eq!(cost(&[theirs, ours], 100), (1, 1_203, true));
}

#[test]
fn narrow_packets_tell_a_far_peer_too() {
    let all = random_digests(1, 1_000_000);
    let sides = [&all[..500_000], &all[500_000..]].map(summary_of);
    for expected in [300, 700, 2_000] {
        let first: usize =
            sides[0].packets(expected, CAP).unwrap().map(|packet| packet.len()).sum();
        let (_, bytes, is_too_far) = cost(&sides, expected);
        assert!(is_too_far && bytes <= first * 3 / 2, "{expected}: {bytes} for {first}");
    }
    assert_eq!(cost(&sides, 700).0, 1);
}

#[test]
fn a_rough_estimate_does_not_give_up_on_what_packets_would_find() {
    let mut found = 0;
    for number in 0..100 {
        let only = random_digests(number, 20_000);
        let sides = [&only[..10_000], &only[10_000..]].map(summary_of);
        let (mut wire, mut side) = (Vec::from_iter(sides[0].packets(24, CAP).unwrap()), 0);
        while !wire.is_empty() {
            side = 1 - side;
            for packet in std::mem::take(&mut wire) {
                match sides[side].compare(&packet, CAP).unwrap() {
                    Comparison::Found(ids) => found += ids.ours().len() + ids.theirs().len(),
                    Comparison::Finer(packets) => wire.extend(packets),
                    _ => assert_eq!(
                        Shape::of(&packet).range.count(),
                        256,
                        "only a leaf may be too far"
                    ),
                }
            }
        }
    }
    assert!(found >= 1_997_000, "{found}");
}

#[test]
fn a_difference_that_cancels_in_one_leafs_count_is_found_in_four_trips() {
    let common = summary_of(&random_digests(0, 20_000));
    for (number, only) in (1..).zip([[50, 50], [45, 55], [30, 70], [100, 0]]) {
        let mut sides = [0, 1].map(|_| common.clone());
        let bunch = crowd(common.seed(), number, 100, 8);
        sides[0].extend(&bunch[..only[0]]);
        sides[1].extend(&bunch[only[0]..]);
        let (trips, bytes, is_too_far) = cost(&sides, 24);
        assert!(!is_too_far && trips <= 4 && bytes < 15_000, "{only:?}: {trips}, {bytes}");
    }
}

#[test]
fn an_id_that_cannot_peel_is_isolated_in_five_trips() {
    let common = summary_of(&random_digests(0, 20_000));
    for (number, others) in (1..=300).zip([0, 10, 1_000].into_iter().cycle()) {
        let (only, mut sides) =
            (random_digests(number, 1 + others), [0, 1].map(|_| common.clone()));
        sides[number as usize % 2].extend(only.iter().chain(&only[..1]));
        for expected in [0, others.max(1), others.max(24)] {
            let (trips, _, is_too_far) = cost(&sides, expected);
            assert!(is_too_far && trips <= 5, "{number}, {expected}: {trips}");
        }
    }
}

#[test]
fn a_cut_or_damaged_packet_is_refused() {
    let set = random_digests(1, 50);
    let [sender, receiver] = nodes([&set[2..], &set], &Seed::from(1));
    for packet in [0, 5].map(|expected| sender.packets(expected).remove(0)) {
        for at in 0..packet.len() {
            let cut = receiver.compare(&packet[..at]);
            assert!(matches!(cut, Err(Error::Truncated { what: "packet", .. })));
            for bit in 0..8 {
                let mut damaged = packet.clone();
                damaged[at] ^= 1 << bit;
                let error = receiver.compare(&damaged).unwrap_err();
                assert!(!matches!(error, Error::ForeignSeed { .. }));
                // With a good checksum it is a lie, which must still not pass for the table's.
                seal::<4>(&mut damaged);
                if let Ok(Answer::Found(sides)) = receiver.compare(&damaged) {
                    assert_eq!(Ok(Answer::Found(sides)), receiver.compare(&packet));
                }
            }
        }
    }
}

#[test]
fn a_refusal_names_what_is_wrong() {
    let set = live_set(&random_digests(1, 50), &Seed::from(1));
    let packet = set.packets(0, CAP).unwrap().next().unwrap();
    let refusal = |packet: &[u8]| set.compare(packet, CAP).unwrap_err().to_string();
    let with =
        |at: usize, bytes: &[u8]| [&packet[..at], bytes, &packet[at + bytes.len()..]].concat();
    assert_eq!(refusal(&with(1, b"S")), "not a packet: starts with [44, 53] instead of [44, 50]");
    assert_eq!(refusal(&with(2, &[2])), "unknown format version 2: the newest known is 1");
    assert_eq!(
        refusal(&with(7, &[9, 0, 8, 0])),
        "end of the range: 8 is outside the limits of 9 to 65535"
    );
    assert_eq!(refusal(&with(25, &[49])), "cells in a part: 49 is outside the limits of 0 to 48");
    assert!(refusal(&with(11, &[7])).starts_with("the packet is damaged: its checksum is "));
    assert_eq!(
        refusal(&[&packet[..], &[0]].concat()),
        "trailing bytes: 31 given, but the packet ends after 30"
    );
    let foreign = LiveSet::new(&Seed::from(2)).packets(0, CAP).unwrap().next().unwrap();
    assert!(refusal(&foreign).starts_with("the packet was made under another seed"));

    for error in [set.packets(0, 255).unwrap_err(), set.compare(&packet, 255).unwrap_err()] {
        assert_eq!(error.to_string(), "a budget of 255 bytes is too small: the least is 256");
    }
    assert_eq!(set.packets(usize::MAX, usize::MAX).unwrap().len(), 256);
}

#[test]
fn a_range_that_splits_a_leaf_is_too_far() {
    let (set, seed) = (random_digests(1, 50), Seed::from(1));
    for range in [0..=0x7f, 0x80..=0xffff] {
        let packet = Summarised::new(&seed, &set).packet(&Shape { range, part_len: 9, counts: 3 });
        assert_eq!(Node::new(&set, &seed, CAP).compare(&packet), Ok(Answer::TooFar));
    }
}

#[test]
fn two_digests_with_one_id_do_not_pass_unseen() {
    let (common, seed) = (random_digests(1, 500), Seed::from(1));
    let [x, y] = sharing_an_id(&seed.with_nonce(0));
    let with = |more: &[Digest]| [&common[..], more].concat();
    let outcome = check_sync(&mut nodes([&with(&[x]), &with(&[y])], &seed), 0, []);
    assert_eq!((outcome.found, outcome.too_far), (0, 1));

    // One of them is common, and the peer must get the other.
    let mut nodes = nodes([&with(&[x]), &with(&[x, y])], &seed);
    assert_eq!(check_sync(&mut nodes, 5, []).found, 1);
    let (set, id) = (&nodes[1].live, nodes[1].live.id(&x));
    assert_eq!(set.find(&[id]).len(), 2);
    assert_eq!(set.find(&[id; 1_000]).len(), 2);
    assert_eq!(set.find(&[u64::MAX, set.id(&common[9]), id | 1 << 48, 0]), [common[9]]);
}

#[test]
fn a_slip_does_what_the_manual_says() {
    let (common, slipped) = (random_digests(1, 100), [7; 32]);
    let [has, lacks] = [&[&common[..], &[slipped]].concat(), &common].map(|set| summary_of(set));
    let answer = |inserts: usize, removals: usize, peer: &Summary| {
        let mut ours = summary_of(&common);
        (0..inserts).for_each(|_| ours.insert(&slipped));
        (0..removals).for_each(|_| ours.remove(&slipped));
        let answers = peer
            .packets(usize::MAX, CAP)
            .unwrap()
            .map(|p| Answer::from(ours.compare(&p, CAP).unwrap()));
        Vec::from_iter(answers.filter(|answer| *answer != Answer::Found(Default::default())))
    };
    let id = has.id(&slipped);
    assert_eq!(answer(2, 0, &has), [Answer::Found([vec![id], vec![]])]);
    assert_eq!(answer(2, 0, &lacks), [Answer::TooFar]);
    assert_eq!(answer(2, 1, &has), []);
    assert_eq!(answer(2, 1, &lacks), [Answer::Found([vec![id], vec![]])]);
    assert_eq!(answer(0, 1, &has), [Answer::TooFar]);
    assert_eq!(answer(0, 1, &lacks), [Answer::Found([vec![], vec![id]])]);

    let mut empty = summary_of(&[]);
    empty.remove(&slipped);
    assert!(empty.is_empty() && check_saved_bytes(&empty.to_bytes()) == Some(empty));
}

#[test]
fn summaries_of_disjoint_sets_merge() {
    let set = random_digests(1, 3_000);
    let (mut merged, both) = (summary_of(&set[..1_000]), summary_of(&set));
    assert_ne!(merged, both);
    merged.merge(&Summary::from_bytes(&summary_of(&set[1_000..]).to_bytes()).unwrap()).unwrap();
    for expected in [0, 100, 1_000, 10_000] {
        assert!(merged.packets(expected, CAP).unwrap().eq(both.packets(expected, CAP).unwrap()));
    }
    let mut foreign = Summary::new(&Seed::from(2));
    foreign.insert(&set[0]);
    assert_eq!(merged.merge(&foreign).unwrap_err().to_string(), "the seeds differ at byte 0");
    assert_eq!(merged, both);
    assert_eq!(format!("{merged:?}"), "Summary { len: 3000, seed: Seed(0100000000000000), .. }");
}

#[test]
fn a_damaged_summary_is_refused() {
    let saved = summary_of(&random_digests(1, 3_000)).to_bytes();
    assert!(saved.len() == 307_212 + 8 && check_saved_bytes(&saved).is_some());
    for at in (0..40).chain((40..saved.len()).step_by(997)).chain(saved.len() - 9..saved.len()) {
        let cut = Summary::from_bytes(&saved[..at]);
        assert!(matches!(cut, Err(Error::Truncated { what: "summary", .. })));
        let mut damaged = saved.clone();
        damaged[at] ^= 1 << (at % 8);
        let error = Summary::from_bytes(&damaged).unwrap_err();
        assert!(at < 4 || matches!(error, Error::Damaged { what: "summary", .. }), "{error}");
    }
    let longer = Summary::from_bytes(&[&saved[..], &[0]].concat());
    assert!(matches!(longer, Err(Error::TrailingBytes { .. })));
}
