//! No call that returns a `Result` aborts, whichever of its allocations is refused.

mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use distbloom::{
    Digest, Error, Exchange, Filter, Gossip, LiveSet, Params, Reconciler, Seed, Sharding, Sketch,
    Summary,
};
use support::exchange::{kinds, run_as};
use support::gossip::crowd;
use support::party::{KINDS, Party, live_set};
use support::random_digests;

thread_local! {
    /// The allocations of this thread that are granted before one is refused.
    static GRANTED: Cell<Option<usize>> = const { Cell::new(None) };
    /// Whether all after that one are refused too.
    static IS_LASTING: Cell<bool> = const { Cell::new(false) };
}

/// It has the default `realloc`, so even shrinking is an allocation.
struct Refusing;

// SAFETY: it gives what the system does, or null.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let left = |granted: usize| granted.checked_sub(1).or(IS_LASTING.get().then_some(0));
        let granted = GRANTED.replace(GRANTED.get().and_then(left));
        // SAFETY: the caller vouches for the layout.
        if granted == Some(0) { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        // SAFETY: the system gave that block.
        unsafe { System.dealloc(address, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

/// Refuses each allocation of a call in turn, and returns their number.
fn refuse_each<S, T>(
    mut prepare: impl FnMut() -> S,
    mut call: impl FnMut(&mut S) -> Result<T, Error>,
) -> usize {
    let is_not_reached = |&granted: &usize| {
        let mut state = prepare();
        GRANTED.set(Some(granted));
        let outcome = call(&mut state);
        let is_not_reached = GRANTED.take().is_some();
        assert!(matches!(
            (outcome, is_not_reached),
            (Ok(_), _) | (Err(Error::OutOfMemory { .. }), false)
        ));
        is_not_reached
    };
    (0..).find(is_not_reached).unwrap()
}

fn refuse_each_of<T>(mut call: impl FnMut() -> Result<T, Error>) {
    assert!(refuse_each(|| (), |()| call()) > 0);
}

#[test]
fn in_an_exchange() {
    let (all, seed) = (random_digests(1, 30_000), Seed::from(1));
    let (repeated, mut seen) = ([&all[..2_000], &all[..300]].concat(), Vec::new());
    for (a, b) in [
        (&all[..10], &all[..]),
        (&all[..], &all[..10]),
        (&all[..20_000], &all[10_000..]),
        (&all[..2_990], &all[9..3_000]),
        (&all[..2_000], &repeated),
    ] {
        for kind in KINDS {
            let messages = run_as([kind; 2], a, b, &seed).0;
            seen.extend(kinds(&messages));
            for (turn, message) in messages.iter().enumerate() {
                let prepare = || Party::before(kind, [a, b], &seed, &messages[..turn]);
                let allocations = refuse_each(prepare, |side| {
                    side.receive(message).inspect_err(|&error| {
                        assert_eq!((side.receive(message), side.missing()), (Err(error), None));
                    })
                });
                assert!(allocations > 0 || message[3] == 7);
            }
        }
    }
    assert!((0..=7).all(|kind| seen.contains(&kind)), "{seen:?}");
}

#[test]
fn a_large_set_that_cannot_shrink_its_answer_still_gives_it() {
    let (all, seed) = (random_digests(1, 100_000), Seed::from(1));
    let set = live_set(&all, &seed);
    let serve = |(side, done): &mut (Exchange, Vec<u8>)| {
        side.receive(&set, done)?;
        assert_eq!(side.missing().map(<[_]>::len), Some(10));
        Ok(())
    };
    let prepare = || {
        // Another seed makes it copy the set.
        let ((mut peer, mut message), mut side) =
            (Reconciler::start(&all[10..], &Seed::from(2)), Exchange::accept());
        let table = side.receive(&set, &message).unwrap().unwrap();
        message = peer.receive(&table).unwrap().unwrap();
        (side, message)
    };
    assert!(refuse_each(prepare, serve) > 0);
}

#[test]
fn in_filters_sketches_and_packets() {
    let (all, seed) = (random_digests(1, 3_000), Seed::from(1));
    let params = Params::for_rate(distbloom::Layout::Classic, 3_000, 0.01).unwrap();
    let filter = Filter::build(params, &seed, &all).to_bytes();
    refuse_each_of(|| Filter::try_new(params, &seed));
    refuse_each_of(|| Filter::from_bytes(&filter));
    let crowded = Vec::from_iter(all.iter().map(|&(mut digest)| {
        digest[0] = 0;
        digest
    }));
    for set in [&all, &crowded] {
        let sharding = Sharding::new(distbloom::Layout::Classic, 200, 0.01).unwrap();
        refuse_each_of(|| sharding.build(&seed, set));
        refuse_each_of(|| sharding.build_slice(&seed, set));
    }

    let sketches = [0, 900, 2_000].map(|start| Sketch::build(1_000, &seed, &all[start..]).unwrap());
    let packet = sketches[0].to_bytes();
    refuse_each_of(|| Sketch::from_bytes(&packet));
    refuse_each_of(|| Sketch::from_front(&packet));
    refuse_each_of(|| Sketch::build(1_000, &seed, &all));
    sketches.iter().for_each(|other| refuse_each_of(|| sketches[0].difference(other)));

    let (set, saved) = (live_set(&all, &seed), Summary::new(&seed).to_bytes());
    let packet = live_set(&all[9..], &seed).packets(9, 1_232).unwrap().next().unwrap();
    refuse_each_of(|| set.compare(&packet, 1_232));
    refuse_each_of(|| Summary::from_bytes(&saved));
    let empty = Summary::new(&seed);
    refuse_each_of(|| empty.compare(&packet, 1_232).map(drop));
}

#[test]
fn in_gossip() {
    let (all, seed) = (random_digests(1, 50_000), Seed::from(1));
    let (usual, mut kinds) = (Gossip::new(1_232).unwrap().with_burst(3), Vec::new());
    let crowded = [&all[..5_000], &crowd(&seed, 1, 9_000, 16)].concat();
    for (a, b) in [(&all[..5_000], &all[9..5_009]), (&all[..], &all[900..]), (&all[..], &crowded)] {
        let sets = [a, b].map(|set| live_set(set, &seed));
        for random in 0..16 {
            let settings = [0, 1].map(|side| match random >> side & 1 {
                0 => usual,
                _ => usual.with_offers(),
            });
            refuse_each_of(|| usual.open(&sets[1], random));
            let mut wire =
                Vec::from_iter(usual.open(&sets[0], random).unwrap().into_iter().map(|m| (m, 1)));
            while let Some((message, side)) = wire.pop() {
                let gossip = settings[side];
                refuse_each(|| (), |()| gossip.answer(&sets[side], &message, random));
                let mut answer = gossip.answer(&sets[side], &message, random).unwrap();
                refuse_each(|| (), |()| gossip.ask(&seed, &answer.offered));
                answer.messages.extend(gossip.ask(&seed, &answer.offered).unwrap());
                wire.extend(answer.messages.into_iter().map(|message| (message, 1 - side)));
                kinds.push(if message[1] == b'P' { 4 } else { message[3] });
            }
        }
    }
    assert!((0..=4).all(|kind| kinds.contains(&kind)));
}

#[cfg(feature = "serde")]
#[test]
fn in_a_filter_that_takes_over_a_buffer() {
    use serde::Deserialize;
    use serde::de::value::SeqDeserializer;

    /// An error that allocates nothing.
    #[derive(Debug)]
    struct Refused;
    impl std::error::Error for Refused {}
    impl std::fmt::Display for Refused {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("refused")
        }
    }
    impl serde::de::Error for Refused {
        fn custom<T>(_: T) -> Self {
            Self
        }
    }

    let params = Params::new(distbloom::Layout::Classic, 80_000, 1).unwrap();
    let packet = Filter::new(params, &Seed::from(1)).to_bytes();
    let mut refused = 0;
    refuse_each_of(|| {
        let bytes = SeqDeserializer::<_, Refused>::new(packet.iter().copied());
        refused += usize::from(Filter::deserialize(bytes).is_err());
        Ok(())
    });
    assert!(refused > 10);
}

#[test]
fn in_try_reserve_and_in_none_of_the_inserts_after_it() {
    let (all, seed) = (random_digests(1, 20_000), Seed::from(1));
    for (len, room) in [(0, 100), (50, 2_000), (2_000, 20_000)] {
        let prepare = || live_set(&all[..len], &seed);
        let allocations = refuse_each(prepare, |set| {
            // With room to spare, no part of the index fills up.
            let reserved = set.try_reserve(2 * room);
            assert!(set.len() == len && all[..len].iter().all(|digest| set.contains(digest)));
            reserved.map(|()| all[len..room].iter().for_each(|digest| assert!(set.insert(digest))))
        });
        assert!(allocations >= 2);
    }
}

/// A leaf at a time, as in a join, and past each size at which a set grows or keeps more.
#[test]
fn in_try_insert() {
    let seed = Seed::from(1);
    let (mut all, mut set) = (random_digests(1, 17_000), LiveSet::new(&seed));
    all.sort_by_key(|digest| set.id(digest) as u32 >> 24);
    let (mut twin, mut refusals) = (set.clone(), 0);
    let packets = |set: &LiveSet| Vec::from_iter(set.packets(100, 1_232).unwrap());
    IS_LASTING.set(true);
    for digest in &all {
        for granted in 0.. {
            let capacity = set.capacity();
            GRANTED.set(Some(granted));
            let outcome = set.try_insert(digest);
            GRANTED.set(None);
            if outcome == Ok(true) {
                break;
            }
            assert!(matches!(outcome, Err(Error::OutOfMemory { .. })));
            assert!(!set.contains(digest) && set.capacity() == capacity);
            assert!(set.as_slice() == twin.as_slice() && packets(&set) == packets(&twin));
            refusals += 1;
        }
        assert!(twin.insert(digest) && set.try_insert(digest) == Ok(false));
    }
    assert!(refusals > 300 && twin == set && packets(&set) == packets(&twin), "{refusals}");
    assert!(
        all.iter().all(|digest| set.remove(digest))
            && packets(&set) == packets(&LiveSet::new(&seed))
    );
}

/// A crowded leaf overflows the index, and its entries then need memory of their own.
#[test]
fn in_a_crowded_set_that_reserves_or_retains() {
    let seed = Seed::from(1);
    let all = [random_digests(1, 1_000), crowd(&seed, 1, 200, 8)].concat();
    // A clone has no room to spare.
    let original = live_set(&all, &seed);
    let is_kept: [fn(&Digest) -> bool; 3] = [|_| true, |d| d[16] >= 10, |d| d[16] >= 128];
    for (job, is_lasting) in (0..3).flat_map(|job| [(job, false), (job, true)]) {
        let outcomes = (0..60).map(|granted| {
            let (mut set, mut values) = (original.clone(), all.clone());
            IS_LASTING.set(is_lasting);
            GRANTED.set(Some(granted));
            let outcome = match job {
                0 => set.try_reserve(5_000),
                _ => set.retain_with(&mut values, |digest, _| is_kept[job](digest)),
            };
            GRANTED.set(None);
            if let Err(error) = outcome {
                assert!(matches!(error, Error::OutOfMemory { .. }));
                assert!(values == all && set.capacity() == all.len());
            }
            let due = all.iter().filter(|digest| outcome.is_err() || is_kept[job](digest));
            let due = live_set(&Vec::from_iter(due.copied()), &seed);
            assert!(set.as_slice() == values && due == set);
            assert!(set.packets(100, 1_232).unwrap().eq(due.packets(100, 1_232).unwrap()));
            outcome.is_ok()
        });
        let outcomes = Vec::from_iter(outcomes);
        assert!(!outcomes[0] && outcomes[59]);
    }
}
