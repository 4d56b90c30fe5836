//! Exchanges against set subtraction, and against peers that misbehave.

use distbloom::{Digest, Error, Reconciler, Seed, Sketch};
use fastrand::Rng;

use crate::support::exchange::{
    check_exchange, checksum_of, kinds, run, run_as, seal, sets, sharing_an_id, subtraction,
};
use crate::support::party::{KINDS, Kind, Party};
use crate::support::peer::check_against_peer;
use crate::support::random_digests;

#[test]
fn an_exchange_is_exact_on_any_sets() {
    let mut seen = [0; 8];
    for seed in 0..4_800 {
        // Only large differences are worth a handover.
        let [a, b] = sets(seed, if seed < 4_000 { 1_500 } else { 20_000 });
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
        for kind in KINDS {
            check_against_peer(kind, &a, &b, seed, &mut |_, _| {}).unwrap();
        }
    }
    // Large enough that we send filters too.
    let all = random_digests(1, 13_000);
    for seed in 0..12 {
        let kind = KINDS[seed as usize / 2 % 2];
        check_against_peer(kind, &all[4_000..], &all[..12_000], seed, &mut |_, _| {}).unwrap();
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
    // The small side lists its ids, as soon as it has the turn.
    for (a, b, expected) in [
        (&all[..1_000], &all[..LEN], &[0, 2, 4, 6, 7][..]),
        (&all[..LEN], &all[..1_000], &[0, 4, 6, 7]),
    ] {
        let messages = run(a, b, &Seed::from(1)).0;
        assert!(kinds(&messages) == expected && messages.concat().len() < 7_000);
    }
}

#[test]
fn a_bad_message_is_refused_and_the_right_one_is_still_welcome() {
    let (all, seed) = (random_digests(1, 6_000), Seed::from(1));
    let pairs = [
        (&all[..600], &all[300..1_000]),
        (&all[..100], &all[..]),
        (&all[..1_997], &all[2..2_000]),
        (&all[..9], &all[5..40]),
    ];
    for (kind, (a, b)) in KINDS.into_iter().flat_map(|kind| pairs.map(|pair| (kind, pair))) {
        let (messages, missing) = run_as([kind; 2], a, b, &seed);
        let foreign = run(a, b, &Seed::from(2)).0;
        let mut sides = [Party::start(kind, a, &seed).0, Party::accept(kind, b, &seed)];
        // Only what is accepted counts, so the tightest limit still does.
        sides.iter_mut().for_each(|side| side.set_byte_limit(messages.concat().len()));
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
                match refuse(other) {
                    Error::CrossedHello { .. } => assert!(turn == 1 && other[3] == 0),
                    error => assert!(matches!(error, Error::WrongChecksum { .. })),
                }
            }
            assert_eq!(side.receive(message).unwrap().as_ref(), messages.get(turn + 1));
        }
        for (side, missing) in sides.iter_mut().zip(missing) {
            assert!(messages.iter().all(|message| side.receive(message).is_err()));
            assert_eq!(side.missing(), Some(missing));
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
        refused += usize::from(
            check_against_peer(KINDS[seed as usize / 4 % 2], &a, &b, seed, &mut tamper).is_err(),
        );
    }
    assert!((300..1_400).contains(&refused), "{refused}");
}

#[test]
fn tries_are_bounded() {
    let set = random_digests(1, 100);
    for kind in KINDS {
        // It answers every list with a wrong check.
        let outcome =
            check_against_peer(kind, &set[..10], &set[5..], 0, &mut |_, message| message[4] ^= 1);
        assert_eq!(
            outcome.unwrap_err().to_string(),
            "the peers did not agree in the limit of 6 tries"
        );
    }
}

#[test]
fn the_byte_limit_counts_both_directions_and_ends_the_exchange() {
    let all = random_digests(1, 3_000);
    let (a, b) = (&all[..2_000], &all[500..]);
    let seed = Seed::from(1);
    let messages = run(a, b, &seed).0;
    let total = messages.concat().len();
    for (kind, limited, max) in
        [(Kind::Fixed, 0), (Kind::Fixed, 1), (Kind::Live, 0), (Kind::Live, 1)].into_iter().flat_map(
            |(kind, side)| [0, 549, total / 2, total - 1, total].map(|max| (kind, side, max)),
        )
    {
        let mut sides = [Party::start(kind, a, &seed).0, Party::accept(kind, b, &Seed::from(2))];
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
fn a_stray_message_does_not_count_towards_the_byte_limit() {
    let (all, seed) = (random_digests(1, 10_100), Seed::from(1));
    for kind in KINDS {
        for (a, b, max) in [(&all[..0], &all[..0], 49), (&all[..10_000], &all[100..], 4_096)] {
            let (mut first, hello) = Party::start(kind, a, &seed);
            first.set_byte_limit(max);
            let mut second = Party::accept(Kind::Fixed, b, &seed);
            let reply = second.receive(&hello).unwrap().unwrap();
            assert!(matches!(first.receive(&[0; 13]), Err(Error::WrongMagic { .. })));
            let answer = first.receive(&reply).unwrap();
            assert!(matches!(first.receive(&reply), Err(Error::WrongChecksum { .. })));
            if let Some(answer) = answer {
                assert_eq!(first.receive(&second.receive(&answer).unwrap().unwrap()), Ok(None));
            }
            assert_eq!(first.missing(), Some(subtraction(a, b)));
        }
    }
}

#[test]
fn when_both_sides_start_one_yields_and_the_exchange_goes_on() {
    let (all, seed) = (random_digests(1, 2_010), Seed::from(1));
    // Equal sets send equal hellos, so no rule can go by those.
    for (a, b) in [(&all[..2_000], &all[5..]), (&all[..9], &all[5..]), (&all[..], &all[..])] {
        for kind in KINDS {
            let [(mut stays, hello), (mut yields, other_hello)] =
                [a, b].map(|set| Party::start(kind, set, &seed));
            for error in [stays.receive(&other_hello), yields.receive(&hello)] {
                assert!(matches!(error, Err(Error::CrossedHello { .. })));
                assert!(error.unwrap_err().to_string().starts_with("both sides started at once"));
            }
            let mut damaged = other_hello;
            damaged[25] ^= 1;
            assert!(matches!(stays.receive(&damaged), Err(Error::WrongChecksum { .. })));

            let (mut sides, mut next) = ([Party::accept(kind, b, &seed), stays], Some(hello));
            while let Some(message) = next {
                next = sides[0].receive(&message).unwrap();
                sides.swap(0, 1);
            }
            let answers = sides.map(|side| side.missing().unwrap());
            assert!(answers.contains(&subtraction(a, b)) && answers.contains(&subtraction(b, a)));
        }
    }
}

#[test]
fn copies_of_a_few_digests_cost_few_bytes() {
    let all = random_digests(1, 1_000_010);
    let mut rng = Rng::with_seed(1);
    let mut check = |len: usize, differences: usize, repeated: usize, copies: usize| {
        let seed = Seed::from(rng.u64(..));
        let (only_a, among) = (rng.usize(..=differences.min(10)), rng.usize(..20));
        let (mut a, b) = (all[..len].to_vec(), &all[only_a..len + (differences - only_a).min(10)]);
        all[among..][..repeated].iter().for_each(|&digest| a.resize(a.len() + copies, digest));
        for (a, b) in [(&a[..], b), (b, &a[..])] {
            let (messages, missing) = run(a, b, &seed);
            let bytes = messages.concat().len();
            assert!(bytes <= 5_000, "{bytes} for {repeated} x {copies} copies in {len}");
            assert!(len > 30_000 || missing == [subtraction(a, b), subtraction(b, a)]);
        }
    };
    check(1_000_000, 0, 1, 1_000);
    for copies in [2, 3, 5, 7, 10, 14, 20, 40, 100, 256, 1_000, 32_768, 65_536, 65_539] {
        for (len, differences, repeated) in
            [(30, 5, 2), (300, 20, 3), (30_000, 0, 1), (30_000, 20, 5)]
        {
            check(len, differences, repeated, copies);
        }
    }
}

#[test]
fn sets_without_repeats_are_never_taken_for_them() {
    let all = random_digests(1, 40_000);
    for seed in 0..1_500 {
        let mut rng = Rng::with_seed(seed);
        let [only_a, only_b] = [(); 2].map(|()| 2_f64.powf(rng.f64() * 14.0) as usize - 1);
        let hello = Reconciler::start(&all[..20_000], &Seed::from(seed)).1;
        let reply =
            Reconciler::accept(&all[only_a..20_000 + only_b]).receive(&hello).unwrap().unwrap();
        // The table of one cell in a part, which is meant to fail.
        assert!(reply[3] != 3 || reply[5..9] != [1, 0, 0, 0], "{only_a} and {only_b}");
    }
}
