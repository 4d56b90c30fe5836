//! `Sketch` and `Reconciler` against set subtraction, and against peers that misbehave.

mod support;

use distbloom::{Digest, Error, Reconciler, Seed, Sketch, digest};
use fastrand::Rng;
use support::exchange::{
    check_exchange, check_sketch, check_sketch_packet, checksum_of, run, seal,
};
use support::peer::check_against_peer;
use support::random_digests;
use support::reference_ids::Ids;

/// Two sets in any order. Each of the common part and the two others is empty, tiny or up to
/// `most`, the ids are of one of several kinds, and now and then some are repeated.
fn sets(seed: u64, most: usize) -> [Vec<Digest>; 2] {
    let mut rng = Rng::with_seed(seed);
    let [only_a, common, only_b] = [(); 3].map(|()| {
        let most = [0, 3, 70, most][rng.usize(..4)];
        rng.usize(..=most)
    });
    let numbers = 0..(only_a + common + only_b) as u32;
    let mut all = match rng.u8(..4) {
        0 => numbers.map(|i| digest::pad(&i.to_le_bytes())).collect(),
        1 => numbers
            .map(|i| {
                bytemuck::cast(
                    [i % 7, i / 7 % 7, 0, 0, i / 49 % 7, i / 343, 0, 0].map(u32::to_le_bytes),
                )
            })
            .collect(),
        _ => random_digests(seed, numbers.len()),
    };
    rng.shuffle(&mut all);
    [&all[..only_a + common], &all[only_a..]].map(|set| {
        let mut set = set.to_vec();
        if !set.is_empty() && rng.u8(..6) == 0 {
            let (repeats, among) = (rng.usize(1..100), rng.usize(1..=set.len()));
            (0..repeats).for_each(|_| set.push(set[rng.usize(..among)]));
        }
        rng.shuffle(&mut set);
        set
    })
}

/// Two digests whose first two folds agree under this seed, and so their ids.
fn sharing_an_id(seed: &Seed) -> [Digest; 2] {
    let ids = Ids::new(seed);
    let (first, second) = (ids.keys[0], ids.keys[1]);
    // Words 0 and 1 cancel the first key. Under the second, both digests make the same product.
    let gap = |word: usize| second[word].wrapping_sub(first[word]);
    let pair = [[gap(1), 0], [0, gap(0)]].map(|[fourth, fifth]: [u32; 2]| {
        let words = [
            first[0].wrapping_neg(),
            first[1].wrapping_neg(),
            0,
            0,
            fourth.wrapping_sub(second[4]),
            fifth.wrapping_sub(second[5]),
            0,
            0,
        ];
        bytemuck::cast(words.map(u32::to_le_bytes))
    });
    assert!(pair[0] != pair[1] && ids.id(&pair[0], 63) == ids.id(&pair[1], 63));
    pair
}

fn kinds(messages: &[Vec<u8>]) -> Vec<u8> {
    messages.iter().map(|message| message[3]).collect()
}

#[test]
fn an_exchange_is_exact_on_any_sets() {
    let mut seen = [0; 8];
    for seed in 0..4_000 {
        let [a, b] = sets(seed, 1_500);
        kinds(&check_exchange(&a, &b, &Seed::from(seed)))
            .iter()
            .for_each(|&kind| seen[usize::from(kind)] += 1);
    }
    assert!(seen.iter().all(|&count| count > 100), "{seen:?}");
    for (a, b) in [(1, 0), (1, 1), (1, 500), (500, 70), (0, 500)] {
        check_exchange(&vec![[0; 32]; a], &vec![[0; 32]; b], &Seed::new(&[7; 64]).unwrap());
    }
}

#[test]
fn an_exchange_is_exact_with_a_peer_that_chooses_otherwise() {
    for seed in 0..1_000 {
        let [a, b] = sets(seed, 300);
        check_against_peer(&a, &b, seed, &mut |_, _| {}).unwrap();
    }
}

#[test]
fn a_sketch_is_exact_or_says_that_it_is_too_small() {
    let mut decoded = 0;
    for seed in 0..1_500 {
        let [a, b] = sets(seed, 600);
        decoded += usize::from(check_sketch(
            [0, 5, 80, 200][seed as usize % 4],
            &Seed::from(seed),
            &a,
            &b,
        ));
    }
    assert!((500..1_200).contains(&decoded), "{decoded}");
    assert!(check_sketch(1, &Seed::from(1), &[[0; 32]; 999], &[[[0; 32], [1; 32]]; 99].concat()));
}

#[test]
fn a_sketch_decodes_what_it_is_sized_for() {
    assert_eq!(Sketch::new(80, &Seed::from(1)).unwrap().to_bytes().len(), 1_216);
    for (differences, trials) in
        [(1, 2_000), (3, 2_000), (10, 4_000), (30, 4_000), (80, 4_000), (1_000, 300), (20_000, 10)]
    {
        let all = random_digests(1, differences + 20);
        let decodes = |seed: &u64| {
            let only_a = *seed as usize % (differences + 1);
            let sketch =
                Sketch::build(differences, &Seed::from(*seed), &all[..only_a + 20]).unwrap();
            sketch.missing(&all[only_a..]) == Some(Vec::from_iter(20..all.len() - only_a))
        };
        let decoded = (0..trials).filter(decodes).count() as u64;
        assert!(decoded * 100 >= trials * 99, "{decoded} of {trials} at {differences}");
    }
}

#[test]
fn two_digests_with_one_id_do_not_pass_unseen() {
    let seed = Seed::from(1);
    for common in [0, 10, 500].map(|len| random_digests(1, len)) {
        let with = |more: &[Digest]| [&common[..], more].concat();
        // The first try's ids are under the first nonce.
        let [x, y] = sharing_an_id(&seed.with_nonce(0));
        for (a, b) in
            [(&[x][..], &[y][..]), (&[x, y], &[y]), (&[x], &[x, y]), (&[x, y], &[]), (&[], &[x, y])]
        {
            let retried = kinds(&check_exchange(&with(a), &with(b), &seed)).contains(&1);
            assert!(retried || a.is_empty() || b.is_empty());
        }
        check_exchange(&with(&[x, y]), &with(&[y, x, [1; 32]]), &seed);

        let [x, y] = sharing_an_id(&seed);
        for (a, b) in [(&[x][..], &[y][..]), (&[x], &[x, y]), (&[x], &[y, [1; 32]])] {
            assert!(!check_sketch(10, &seed, &with(a), &with(b)));
        }
    }
}

#[test]
fn bytes_and_messages_stay_within_their_bars() {
    const LEN: usize = 1_000_000;
    let all = random_digests(1, LEN + 250_000);
    for (difference, most_bytes, most_messages) in [
        (0, 640, 2),
        (100, 2_000, 4),
        (10_000, 126_000, 4),
        (100_000, 950_000, 6),
        (500_000, 1_650_000, 6),
    ] {
        let mut costs = [0, 1, 2].map(|seed| {
            let (messages, missing) =
                run(&all[..LEN], &all[difference / 2..][..LEN], &Seed::from(seed));
            assert!(
                missing
                    == [
                        Vec::from_iter(0..difference / 2),
                        Vec::from_iter(LEN - difference / 2..LEN)
                    ]
            );
            (messages.concat().len(), messages.len())
        });
        costs.sort_unstable();
        assert!(costs[1].0 <= most_bytes && costs[1].1 <= most_messages, "{difference}: {costs:?}");
    }
    for (a, b) in [(&all[..1_000], &all[..LEN]), (&all[..LEN], &all[..1_000])] {
        assert!(run(a, b, &Seed::from(1)).0.concat().len() < 6_000);
    }
}

#[test]
fn a_bad_message_is_refused_and_the_right_one_is_still_welcome() {
    let all = random_digests(1, 1_000);
    for (a, b) in
        [(&all[..600], &all[300..]), (&all[..200], &all[2..203]), (&all[..9], &all[5..40])]
    {
        let (messages, missing) = run(a, b, &Seed::from(1));
        let foreign = run(a, b, &Seed::from(2)).0;
        let mut sides = [Reconciler::start(a, &Seed::from(1)).0, Reconciler::accept(b)];
        for (turn, message) in messages.iter().enumerate() {
            let side = &mut sides[(turn + 1) % 2];
            let mut refuse = |bad: &[u8]| side.receive(bad).unwrap_err();
            for len in 0..message.len() {
                assert!(matches!(
                    refuse(&message[..len]),
                    Error::Truncated { what: "message", .. }
                ));
                let mut damaged = message.clone();
                damaged[len] ^= 1 << (len % 8);
                refuse(&damaged);
            }
            assert!(matches!(refuse(&[message, &[0][..]].concat()), Error::TrailingBytes { .. }));
            for other in messages
                .iter()
                .filter(|other| *other != message)
                .chain(&foreign[usize::from(turn == 0)..])
            {
                assert!(matches!(refuse(other), Error::WrongChecksum { .. }));
            }
            assert_eq!(side.receive(message).unwrap().as_ref(), messages.get(turn + 1));
        }
        for (side, missing) in sides.iter_mut().zip(missing) {
            assert!(messages.iter().all(|message| side.receive(message).is_err()));
            assert_eq!(side.missing(), Some(&missing[..]));
        }
    }
}

#[test]
fn a_refusal_names_what_is_wrong() {
    let set = random_digests(1, 100);
    let (mut first, hello) = Reconciler::start(&set, &Seed::from(1));
    let mut refusal = |message: &[&[u8]]| {
        let mut message = [&message.concat()[..], &[0; 8]].concat();
        seal(&mut message, checksum_of(&hello));
        first.receive(&message).unwrap_err().to_string()
    };
    assert_eq!(refusal(&[b"DS\x01"]), "not a message: starts with [44, 53] instead of [44, 52]");
    assert_eq!(refusal(&[b"DR\x02"]), "unknown format version 2: the newest known is 1");
    assert_eq!(refusal(&[b"DR\x01\x08"]), "kind of message: 8 is outside the limits of 0 to 7");
    assert_eq!(
        refusal(&[b"DR\x01\x02", &[0; 16], &[22]]),
        "probes: 22 is outside the limits of 0 to 21"
    );
    assert_eq!(
        refusal(&[b"DR\x01\x03\x1f"]),
        "bits in an id: 31 is outside the limits of 32 to 63"
    );
    assert_eq!(
        refusal(&[b"DR\x01\x03\x20", &[0; 4]]),
        "cells in a part: 0 is outside the limits of 1 to 33554432"
    );
    assert!(
        refusal(&[b"DR\x01\x04\x21\x01\0\0\0\0", &[0xff; 5]]).starts_with("padding bits are set")
    );
    assert_eq!(
        refusal(&[&hello[..hello.len() - 8]]),
        "a message is out of turn: got a hello while awaiting a filter, a table or a list"
    );
    assert_eq!(
        Sketch::new(100_000_001, &Seed::from(1)).unwrap_err().to_string(),
        "differences: 100000001 is outside the limits of 0 to 100000000"
    );
}

#[test]
fn a_peer_that_lies_with_good_checksums_gets_an_error_or_an_end() {
    let mut refused = 0;
    for seed in 0..1_500 {
        let ([a, b], mut rng) = (sets(seed, 200), Rng::with_seed(seed));
        let mut tamper = |_, message: &mut Vec<u8>| {
            // The fields that claim something come first.
            let at = rng.usize(3..if seed % 4 < 2 { message.len().min(40) } else { message.len() });
            message[at] = [0, 0xff, rng.u8(..)][rng.usize(..3)];
        };
        refused += usize::from(check_against_peer(&a, &b, seed, &mut tamper).is_err());
    }
    assert!((300..1_400).contains(&refused), "{refused}");
}

#[test]
fn tries_are_bounded() {
    let set = random_digests(1, 100);
    // It answers every list with a wrong check.
    let outcome = check_against_peer(&set[..10], &set[5..], 0, &mut |_, message| message[4] ^= 1);
    assert_eq!(outcome.unwrap_err().to_string(), "the peers did not agree in the limit of 6 tries");
}

#[test]
fn the_byte_limit_counts_both_directions_and_ends_the_exchange() {
    let all = random_digests(1, 3_000);
    let (a, b) = (&all[..2_000], &all[500..]);
    let messages = run(a, b, &Seed::from(1)).0;
    let total = messages.concat().len();
    for (limited, max) in [0, 1]
        .into_iter()
        .flat_map(|side| [0, 549, total / 2, total - 1, total].map(|max| (side, max)))
    {
        let mut sides = [Reconciler::start(a, &Seed::from(1)).0, Reconciler::accept(b)];
        sides[limited].set_byte_limit(max);
        let outcome = (1..)
            .zip(&messages)
            .try_for_each(|(turn, message)| sides[turn % 2].receive(message).map(drop));
        assert_eq!(outcome.is_ok(), max == total);
        if let Err(error) = outcome {
            assert!(
                matches!(error, Error::ByteLimit { bytes, max: named, .. } if bytes > max && named == max)
            );
            assert_eq!(
                (sides[limited].receive(&messages[1]), sides[limited].missing()),
                (Err(error), None)
            );
        }
    }
}

#[test]
fn a_damaged_sketch_is_refused_or_decodes_nothing_wrong() {
    let set = random_digests(1, 50);
    let packet = Sketch::build(5, &Seed::from(1), &set[2..]).unwrap().to_bytes();
    for at in 0..packet.len() {
        assert!(matches!(
            Sketch::from_bytes(&packet[..at]),
            Err(Error::Truncated { what: "sketch", .. })
        ));
        let mut damaged = packet.clone();
        damaged[at] ^= 1 << (at % 8);
        if check_sketch_packet(&damaged, &set) {
            assert_eq!(Sketch::from_bytes(&damaged).unwrap().missing(&set), None);
        }
    }
    let longer = Sketch::from_bytes(&[&packet[..], &[0]].concat()).unwrap_err();
    assert_eq!(longer.to_string(), "trailing bytes: 321 given, but the sketch ends after 320");
}
