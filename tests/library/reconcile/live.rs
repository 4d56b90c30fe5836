//! `LiveSet` and `Exchange` against plain sets, and against `Reconciler`.

use std::collections::BTreeSet;
use std::sync::{Arc, Barrier, RwLock};
use std::thread;

use distbloom::{Comparison, Digest, Exchange, LiveSet, Reconciler, Seed, Summary};
use fastrand::Rng;

use crate::support::exchange::{checksum_of, kinds, run_as, seal, subtraction};
use crate::support::live::{Script, Write, check_script};
use crate::support::party::{KINDS, Kind, live_set};
use crate::support::peer::check_against_peer;
use crate::support::random_digests;
use crate::support::reference_ids::Ids;

/// Four messages, of which the second is a table that was folded from a kept one.
fn is_quick(messages: &[Vec<u8>]) -> bool {
    kinds(messages) == [0, 3, 5, 7] && messages[1][4] == 48
}

/// Mostly a few digests, among them those that differ, which are at the ends of the pool.
fn random_write(rng: &mut Rng, pool: usize) -> Write {
    let what = if rng.u8(..12) == 0 { rng.u8(..) } else { rng.u8(..11) };
    let first = [rng.usize(..20), rng.usize(..pool), pool - rng.usize(..20)][rng.usize(..3)];
    let most = if rng.u8(..30) == 0 { 2_000 } else { 4 };
    (rng.bool(), what, first as u16, rng.u16(1..most))
}

fn with_random_script<T>(number: u64, check: impl FnOnce(&Script<'_>) -> T) -> T {
    let mut rng = Rng::with_seed(number);
    // Around the sizes at which a set starts to keep each table.
    let len = if number.is_multiple_of(20) { 16_400 } else { [100, 1_040, 1_600][rng.usize(..3)] };
    let pool = random_digests(number, len);
    let [only_a, only_b] = [(); 2].map(|()| {
        let most = [0, 10, 10, 60, len / 2, len][rng.usize(..6)];
        rng.usize(..=most)
    });
    let mut some_writes = || {
        let count = rng.usize(..4);
        Vec::from_iter((0..count).map(|_| random_write(&mut rng, len)))
    };
    let writes = [(); 8].map(|()| some_writes());
    check(&Script {
        pool: &pool,
        sets: [&pool[..len - only_b], &pool[only_a..]],
        seeds: [number, !number].map(Seed::from),
        starts_with_second_seed: rng.u8(..10) == 0,
        fixed_side: (rng.u8(..5) == 0).then(|| rng.bool()),
        writes: &writes,
    })
}

#[test]
fn what_nobody_writes_gets_the_exact_answer() {
    let (mut seen, mut quick) = ([0; 8], 0);
    for number in 0..1_500 {
        let messages = with_random_script(number, |script| check_script(script, &mut |_, _| {}));
        let messages = messages.unwrap();
        kinds(&messages).iter().for_each(|&kind| seen[usize::from(kind)] += 1);
        quick += usize::from(is_quick(&messages));
    }
    assert!(quick > 100 && seen.iter().all(|&count| count > 15), "{quick}, {seen:?}");
}

#[test]
fn a_lie_between_live_sets_gets_an_error_or_an_end() {
    let mut refused = 0;
    for number in 0..600 {
        let mut rng = Rng::with_seed(!number);
        let lie_in = rng.usize(..4);
        let mut tamper = |index, message: &mut Vec<u8>| {
            let at = rng.usize(3..message.len().min([40, usize::MAX][number as usize % 2]));
            message[at] ^= if index == lie_in { rng.u8(1..) } else { 0 };
        };
        let outcome = with_random_script(number, |script| check_script(script, &mut tamper));
        refused += usize::from(outcome.is_err());
    }
    assert!((50..500).contains(&refused), "{refused}");
}

#[test]
fn either_kind_finishes_with_either_whichever_starts() {
    let (all, seed) = (random_digests(1, 60_000), Seed::from(1));
    for (len, only_a, only_b) in [
        (40, 3, 9),
        (2_000, 0, 0),
        (2_000, 5, 5),
        (30_000, 0, 300),
        (30_000, 400, 400),
        (30_000, 20_000, 9),
    ] {
        let (a, b) = (&all[..len], &all[only_a..len + only_b]);
        for kinds in KINDS.into_iter().flat_map(|first| KINDS.map(|second| [first, second])) {
            assert!(run_as(kinds, a, b, &seed).1 == [subtraction(a, b), subtraction(b, a)]);
        }
    }
}

#[test]
fn a_kept_table_suits_a_peer_that_follows_only_the_format() {
    let all = random_digests(1, 1_120);
    for choices in 0..120 {
        let (ours, theirs) = (&all[..1_100], &all[choices as usize % 30..]);
        check_against_peer(Kind::Live, ours, theirs, choices, &mut |_, _| {}).unwrap();
    }
}

/// Sets on every release must pick the same, or syncs between them get slow.
#[test]
fn tables_follow_the_convention_and_stay_within_their_bars() {
    const LEN: usize = 1_000_000;
    let (all, seed) = (random_digests(1, LEN + 5_000), Seed::from(1));
    for (difference, kept, most_bytes) in
        [(10, 720, 1_000), (100, 720, 2_600), (1_000, 10_080, 16_000), (10_000, 10_080, 170_000)]
    {
        let (a, b) = (&all[..LEN], &all[difference / 2..][..LEN]);
        let messages = run_as([Kind::Live; 2], a, b, &seed).0;
        let part_len = u32::from_le_bytes(messages[1][5..9].try_into().unwrap());
        assert!(is_quick(&messages) && kept % part_len == 0, "{difference}: {part_len}");
        assert!(messages.concat().len() <= most_bytes, "{difference}: {}", messages.concat().len());
    }
}

#[test]
fn writes_between_messages_seldom_cost_a_try() {
    const LEN: u16 = 20_000;
    let pool = random_digests(1, usize::from(LEN) + 1_040);
    let sets = [&pool[..LEN.into()], &pool[20..][..LEN.into()]];
    // None come between the hello and its receipt, where they would only add to the difference.
    let writes = [0, 0, 1, 2, 3].map(|turn| {
        let each_side = [(false, 3 * turn), (true, LEN + 3 * turn)].map(|(side, differing)| {
            let (old, new) = (100 * turn + 50 * u16::from(side), LEN + 100 * turn);
            [(side, 4, differing, 3), (side, 4, old, 47), (side, 0, new, 50)]
        });
        if turn == 0 { Vec::new() } else { each_side.concat() }
    });
    let is_quick = |&number: &u64| {
        let (seeds, fixed_side) = ([Seed::from(number); 2], None);
        let script = Script {
            pool: &pool,
            sets,
            seeds,
            starts_with_second_seed: false,
            fixed_side,
            writes: &writes,
        };
        is_quick(&check_script(&script, &mut |_, _| {}).unwrap())
    };
    let quick = (0..100).filter(is_quick).count();
    assert!(quick >= 96, "{quick}");
}

/// Both sides, once they are done.
fn sync(sets: [&LiveSet; 2], seed: &Seed) -> [Exchange; 2] {
    let (first, hello) = Exchange::start(sets[0], seed);
    let (mut sides, mut next, mut turn) = ([first, Exchange::accept()], Some(hello), 0);
    while let Some(message) = next {
        turn = 1 - turn;
        next = sides[turn].receive(sets[turn], &message).unwrap();
    }
    sides
}

#[test]
fn a_side_that_is_a_little_behind_takes_four_messages() {
    let (all, mut retried) = (random_digests(1, 101_000), 0);
    for (number, len) in (0..).zip([65, 500, 1_500, 3_000, 10_000, 100_000]) {
        for behind in [1, 100, 300, 1_000] {
            let (ahead, behind) = (&all[..len + behind], &all[..len]);
            for (kind, (a, b)) in KINDS
                .into_iter()
                .flat_map(|kind| [(kind, (ahead, behind)), (kind, (behind, ahead))])
            {
                let kinds = kinds(&run_as([kind; 2], a, b, &Seed::from(number)).0);
                retried += usize::from(kinds.contains(&1));
                assert!(
                    kinds.len() == 4 || kinds[..3] == [0, 3, 1],
                    "{} and {}: {kinds:?}",
                    a.len(),
                    b.len()
                );
            }
        }
    }
    assert!(retried <= 3, "{retried}");
}

#[test]
fn an_exchange_says_whether_it_copied_its_set() {
    let (all, [seed, other]) = (random_digests(1, 60_000), [1, 2].map(Seed::from));
    let ours = live_set(&all[..30_000], &seed);
    for (theirs, their_seed, used, expected) in [
        (&all[9..30_009], &seed, &seed, [true, true]),
        (&all[9..30_009], &seed, &other, [false, false]),
        (&all[..30_000], &other, &seed, [true, false]),
        (&all[20_000..], &seed, &seed, [false, false]),
        (&all[..1_000], &other, &seed, [false, true]),
    ] {
        let sides = sync([&ours, &live_set(theirs, their_seed)], used);
        assert_eq!(sides.each_ref().map(Exchange::is_quick), expected);
    }
}

#[test]
fn no_claim_takes_a_reply_past_its_bound() {
    let (all, seed) = (random_digests(1, 17_000), Seed::from(1));
    for len in [1_100, 1_500, 4_000, 17_000] {
        let set = live_set(&all[..len], &seed);
        for claimed in (0..2 * len as u64).step_by(len / 70).chain([2_365]) {
            let (mut side, hello) = Exchange::start(&set, &seed);
            let mut handover =
                [&b"DR\x01\x02"[..], &claimed.to_le_bytes(), &[0; 8 + 1 + 8]].concat();
            seal(&mut handover, checksum_of(&hello));
            let reply = side.receive(&set, &handover).unwrap().unwrap();
            assert!(
                reply.len() <= handover.len() + 8 * len + 600,
                "{len}, {claimed}: {}",
                reply.len()
            );
        }
    }
}

/// Digests that all have one 48-bit id under the seed, which anyone who knows it can make.
fn crowd(count: usize) -> (Seed, Vec<Digest>) {
    let keys_of = |seed: &Seed| Ids::new(&seed.with_nonce(0)).keys;
    let gap =
        |seed: &Seed, i: usize| u64::from(keys_of(seed)[1][i].wrapping_sub(keys_of(seed)[0][i]));
    let seed = (0..).map(Seed::from).find(|seed| gap(seed, 0) % 2 == 1).unwrap();
    // The first four words cancel the first key. Under the second, the next two make a multiple of
    // 2^48, and the last two make zero.
    let (keys, odd) = (keys_of(&seed), gap(&seed, 0));
    let inverse = (0..5).fold(odd, |x, _| x.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(x))));
    let step = gap(&seed, 1).wrapping_mul(inverse).wrapping_neg();
    let pairs = (0_u64..).map(|fifth| [step.wrapping_mul(fifth) % (1 << 48), fifth]);
    let digests = pairs.filter(|pair| pair[0] >> 32 == 0).take(count).map(|[fourth, fifth]| {
        let keyed = [0, 0, 0, 0, fourth as u32, fifth as u32, 0, 0];
        let words: [u32; 8] = std::array::from_fn(|i| keyed[i].wrapping_sub(keys[i / 4][i]));
        bytemuck::cast(words.map(u32::to_le_bytes))
    });
    (seed, digests.collect())
}

#[test]
fn digests_that_share_an_id_are_still_a_set() {
    let (seed, crowd) = crowd(1_500);
    let ids = Ids::new(&seed.with_nonce(0));
    assert_eq!(BTreeSet::from_iter(crowd.iter().map(|digest| ids.id(digest, 48))).len(), 1);

    let pool = [crowd, random_digests(1, 500)].concat();
    for number in 0..40 {
        let mut rng = Rng::with_seed(number);
        let writes = [(); 4].map(|()| Vec::from([(); 9].map(|()| random_write(&mut rng, 2_000))));
        let script = Script {
            pool: &pool,
            sets: [&pool[..1_990], &pool[number as usize % 3..]],
            seeds: [seed, Seed::from(!0)],
            starts_with_second_seed: false,
            fixed_side: None,
            writes: &writes,
        };
        check_script(&script, &mut |_, _| {}).unwrap();
    }
}

#[test]
fn many_exchanges_share_a_set_with_a_writer() {
    let (all, seed) = (random_digests(1, 9_000), Seed::from(1));
    let shared = Arc::new(RwLock::new(live_set(&all[..5_000], &seed)));
    // The writer has a turn before each of the first two replies is taken, and then goes on freely.
    let turn = Arc::new(Barrier::new(5));
    let peers = Vec::from_iter((1..=4).map(|lacks| {
        let (shared, theirs) = (Arc::clone(&shared), live_set(&all[lacks..5_000], &seed));
        let (mut ours, mut message) = Exchange::start(&shared.read().unwrap(), &seed);
        let turn = Arc::clone(&turn);
        thread::spawn(move || {
            let mut peer = Exchange::accept();
            for number in 0.. {
                let Some(reply) = peer.receive(&theirs, &message).unwrap() else { break };
                if number < 2 {
                    turn.wait();
                    turn.wait();
                }
                let Some(next) = ours.receive(&shared.read().unwrap(), &reply).unwrap() else {
                    break;
                };
                message = next;
            }
            ours
        })
    }));
    let write = |digests: &[Digest]| {
        digests.iter().for_each(|digest| assert!(shared.write().unwrap().insert(digest)));
    };
    for digests in all[5_000..5_200].chunks(100) {
        turn.wait();
        write(digests);
        turn.wait();
    }
    write(&all[5_200..]);
    for (lacks, peer) in (1..).zip(peers) {
        let exchange = peer.join().unwrap();
        let unwritten = exchange.missing().unwrap().iter().filter(|d| !all[5_000..].contains(d));
        assert!(BTreeSet::from_iter(unwritten) == BTreeSet::from_iter(&all[..lacks]));
    }
}

#[test]
fn retain_and_clear_leave_a_working_set_of_any_size() {
    let (all, seed) = (random_digests(1, 40_000), Seed::from(1));
    for (len, room) in [(40_000, 0), (3_000, 0), (3_000, 1_000_000), (0, 100)] {
        for kept in [0, 1, 25, 200, 250, 256] {
            let (mut set, keep) =
                (LiveSet::with_capacity(room, &seed), |d: &Digest| u32::from(d[0]) < kept);
            set.extend(&all[..len]);
            let (capacity, expected) =
                (set.capacity(), Vec::from_iter(all[..len].iter().copied().filter(keep)));
            set.retain(keep);
            assert!(all[..len].iter().all(|digest| set.contains(digest) == keep(digest)));
            let anew = live_set(&expected, &seed);
            assert!(set.packets(300, 999).unwrap().eq(anew.packets(300, 999).unwrap()));
            set.clear();
            assert!(set.capacity() == capacity && expected.iter().all(|digest| set.insert(digest)));
        }
    }
}

#[test]
fn try_reserve_names_its_limit() {
    let mut set = live_set(&[[1; 32]], &Seed::from(1));
    let refusal = set.try_reserve(LiveSet::MAX_LEN).unwrap_err().to_string();
    assert_eq!(refusal, "more elements: 4294967295 is outside the limits of 0 to 4294967294");
    assert_eq!(set.as_slice(), [[1; 32]]);
}

#[test]
fn a_live_set_has_the_traits_of_a_set() {
    fn is_shareable<
        T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe + 'static,
    >() {
    }
    is_shareable::<(LiveSet, Exchange, Reconciler<'static>, Summary, Comparison<'static>)>();

    let all = random_digests(1, 50);
    let mut set = LiveSet::with_capacity(50, &Seed::from(1));
    assert!(set.is_empty() && set.capacity() >= 50);
    set.extend(all.iter().rev());
    assert_eq!(set, live_set(&all, &Seed::from(2)));
    assert_ne!(set, live_set(&all[1..], &Seed::from(1)));
    assert_ne!(live_set(&all[..49], &Seed::from(1)), live_set(&all[1..], &Seed::from(1)));
    assert_eq!(format!("{set:?}"), "LiveSet { len: 50, seed: Seed(0100000000000000), .. }");
    assert!((&set).into_iter().eq(set.as_ref()));
    assert_eq!(BTreeSet::from_iter(set), BTreeSet::from_iter(all));
}

#[test]
fn retain_with_keeps_values_at_the_places_of_their_digests() {
    let all = random_digests(1, 20_000);
    // Few are removed one by one, and many by indexing the others anew.
    for least in [0, 1, 40, 128, 255] {
        let (mut set, mut values) = (live_set(&all, &Seed::from(1)), all.clone());
        set.retain_with(&mut values, |digest, value| digest == value && digest[0] >= least)
            .unwrap();
        assert!(set.as_slice() == values);
        let kept = Vec::from_iter(all.iter().copied().filter(|digest| digest[0] >= least));
        let anew = live_set(&kept, set.seed());
        assert!(
            set == anew && set.packets(900, 1_232).unwrap().eq(anew.packets(900, 1_232).unwrap())
        );
    }
    let (mut set, mut values) = (live_set(&all[..3], &Seed::from(1)), vec![1, 2]);
    let refused = set.retain_with(&mut values, |_, _| false).unwrap_err();
    assert_eq!(refused.to_string(), "values beside the set: 2 is outside the limits of 3 to 3");
    assert_eq!((set.len(), values.len()), (3, 2));
}

/// The manual warns of this, and says that a new seed or a changed set prevents it.
#[test]
fn only_an_exchange_with_the_same_hello_takes_a_late_reply() {
    let (all, seed) = (random_digests(1, 2_000), Seed::from(1));
    let (set, changed) = (live_set(&all, &seed), live_set(&all[1..], &seed));
    let late = Exchange::accept().receive(&set, &Exchange::start(&set, &seed).1).unwrap().unwrap();
    assert_eq!(Exchange::start(&set, &seed).0.receive(&set, &late), Ok(None));
    for (set, seed) in [(&changed, seed), (&set, Seed::from(2))] {
        let refused = Exchange::start(set, &seed).0.receive(set, &late);
        assert!(matches!(refused, Err(distbloom::Error::WrongChecksum { .. })));
    }
}
