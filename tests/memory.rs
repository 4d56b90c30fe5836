//! What the calls allocate. The limit is global, so its harness has only one thread.

mod support;

use std::alloc::System;
use std::process::ExitCode;
use std::time::Duration;

use cap::Cap;
use distbloom::{
    Error, Exchange, Filter, FilterRef, Gossip, Layout, LiveSet, Params, Reconciler, Seed, Shard,
    Sharding, Sketch, Summary,
};
use libtest_mimic::{Arguments, Trial};
use support::asking::{Asking, Limits};
use support::exchange::{checksum_of, four_sharing_an_id, run, seal};
use support::gossip::crowd;
use support::party::{KINDS, Party, live_set};
use support::peer::{list, pack};
use support::reference_gossip::Message;
use support::reference_ids::{Ids, Table};
use support::reference_packets::Summarised;
use support::scene::Scene;
use support::{LAYOUTS, in_range, random_digests};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// Runs `code` with only so many more bytes to allocate. An infallible allocation past that aborts.
fn within<T>(bytes: usize, code: impl FnOnce() -> T) -> T {
    ALLOCATOR.set_limit(ALLOCATOR.allocated() + bytes).unwrap();
    let result = code();
    ALLOCATOR.set_limit(usize::MAX).unwrap();
    result
}

macro_rules! trials {
    ($($(#[$condition:meta])? $check:ident,)*) => {
        vec![$($(#[$condition])? Trial::test(stringify!($check), || {
            $check();
            Ok(())
        })),*]
    };
}

fn main() -> ExitCode {
    let trials = trials![
        a_sync_loop_allocates_nothing,
        a_packet_bounds_the_memory_used,
        short_memory_is_an_error,
        a_new_shape_keeps_the_memory,
        many_filters_hold_few_masks,
        an_exchange_takes_little_for_each_element,
        a_peers_claims_cost_little,
        a_long_message_costs_a_multiple_of_itself,
        a_lying_peer_costs_what_is_stated,
        a_retry_costs_what_is_stated,
        a_message_over_the_limit_costs_nothing,
        a_refusal_names_its_size,
        a_live_set_takes_little_for_each_element,
        a_crowded_element_takes_what_is_stated,
        extend_does_not_trust_its_hint,
        a_guess_neither_aborts_nor_stays,
        a_refused_try_reserve_takes_nothing,
        what_was_reserved_stays,
        gossip_costs_what_is_stated,
        asking_forgets_peers_that_have_gone,
        shards_cost_what_is_stated,
        a_quick_sync_does_not_copy_the_set,
        a_packet_costs_little,
        #[cfg(feature = "serde")]
        serde_takes_about_the_bytes_that_came,
        large_sets_need_little_beyond_the_filter,
    ];
    libtest_mimic::run(&Arguments { test_threads: Some(1), ..Arguments::from_args() }, trials)
        .exit_code()
}

fn a_sync_loop_allocates_nothing() {
    let all = random_digests(1, 10_000);
    for layout in LAYOUTS {
        let mut filter =
            Filter::new(Params::for_rate(layout, 9_000, 0.01).unwrap(), &Seed::from(0));
        let (mut packet, mut missing) = (filter.to_bytes(), Vec::with_capacity(1_000));
        within(0, || {
            for round in 0..3 {
                filter.refill(&Seed::from(round), &all[..8_000]);
                filter.extend(&all[8_000..9_000]);
                packet.clear();
                filter.write_to(&mut packet);
                let view = FilterRef::from_bytes(&packet).unwrap();
                view.missing_into(&all, &mut missing);
                assert!(
                    missing.len() > 950 && view.missing_by(&all, |d| **d).count() == missing.len()
                );
            }
        });
    }
}

fn a_packet_bounds_the_memory_used() {
    let mut packet =
        Filter::new(Params::new(Layout::Classic, 8_000, 1).unwrap(), &Seed::from(0)).to_bytes();
    assert!(within(packet.len() + 128, || Filter::from_bytes(&packet)).is_ok());
    // The most keys, and the most room to align the least bits.
    let tiny = Filter::new(Params::new(Layout::Paper, 1, 64).unwrap(), &Seed::from(0)).to_bytes();
    assert!(within(640, || Filter::from_bytes(&tiny)).is_ok());
    packet[10] = 1;
    assert!(matches!(within(0, || Filter::from_bytes(&packet)), Err(Error::Truncated { .. })));
}

fn short_memory_is_an_error() {
    let params = Params::new(Layout::Classic, 8_000_000, 1).unwrap();
    let packet = Filter::try_new(params, &Seed::from(0)).unwrap().to_bytes();
    for result in
        within(1_000, || [Filter::try_new(params, &Seed::from(0)), Filter::from_bytes(&packet)])
    {
        assert_eq!(result.unwrap_err().to_string(), "no memory for a filter of 1000000 bytes");
    }
}

fn large_sets_need_little_beyond_the_filter() {
    let set = random_digests(1, 2_000_000);
    #[cfg(feature = "rayon")]
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (layout, rate) in [(Layout::Classic, 0.1), (Layout::Classic, 1e-4), (Layout::Blocked, 1e-4)]
    {
        let mut filter =
            Filter::new(Params::for_rate(layout, set.len(), rate).unwrap(), &Seed::from(0));
        #[cfg(feature = "rayon")]
        // With too little for a copy, it stays on one thread.
        for bytes in [100_000, size_of_val(&set[..]) / 2] {
            filter.refill(&Seed::from(0), &[]);
            within(bytes, || pool.install(|| filter.par_insert_all(&set)));
            assert!(within(2_000_000, || pool.install(|| filter.par_missing(&set))).is_empty());
        }
        within(0, || filter.insert_all(&set));
        assert!(within(0, || filter.missing(&set)).is_empty());
        let views = [FilterRef::from(&filter); 10];
        assert!(within(2_000_000, || distbloom::missing_many(&views, &set)).concat().is_empty());
    }
}

fn a_new_shape_keeps_the_memory() {
    let (set, seed) = (random_digests(1, 11_000), Seed::from(0));
    let shape = |len| Params::for_rate(Layout::Classic, len, 0.01).unwrap();
    let mut filter = Filter::new(shape(100), &seed);
    filter.refill_as(shape(10_000), &seed, &set[..10_000]);
    for len in [10, 10_500, 11_000] {
        within(0, || filter.refill_as(shape(len), &seed, &set[..len]));
        assert!(filter == Filter::build(shape(len), &seed, &set[..len]));
    }
}

fn many_filters_hold_few_masks() {
    let set = random_digests(1, 300);
    let full =
        FilterRef::from_bits(Params::new(Layout::Classic, 8, 1).unwrap(), &Seed::from(0), &[0xff])
            .unwrap();
    let views = vec![full; 100_000];
    // Beyond the masks, each filter has its empty result, and a place in a list.
    let missing =
        within(1_600_000 + views.len() * (24 + 16), || distbloom::missing_many(&views, &set));
    assert!(missing.concat().is_empty());
    // Only a set that outgrows the cache is scanned in turns.
    let (set, views) = (random_digests(1, 600_000), &views[..100]);
    let missing = within(1_600_000 + views.len() * 40, || distbloom::missing_many(views, &set));
    assert!(missing.concat().is_empty());
}

/// Both sides are in this process, and the messages and the answers are kept.
fn an_exchange_takes_little_for_each_element() {
    const LEN: usize = 200_000;
    let all = random_digests(1, 2 * LEN);
    let repeated = vec![all[0]; LEN];
    for (b, bytes_each) in [
        (&all[..LEN], 1),
        (&all[50..][..LEN], 1),
        (&all[LEN / 4..][..LEN], 8),
        (&all[LEN..], 18),
        (&repeated, 16),
    ] {
        within(2 * LEN * bytes_each, || run(&all[..LEN], b, &Seed::from(1)));
    }
    within(10 * LEN, || Sketch::build(80, &Seed::from(1), &all[..LEN])).unwrap();
}

fn a_peers_claims_cost_little() {
    let set = random_digests(1, 10_000);
    let (_, hello) = Reconciler::start(&set[..100], &Seed::from(1));
    for size in [65, 10_000, 1 << 31, 1 << 40, u64::MAX] {
        for counts in [[0, 0, 0, 0], [0xff, 0x7f, 0x00, 0x80], [0, 1, 0, 0]] {
            let mut hello = hello.clone();
            hello[13..21].copy_from_slice(&size.to_le_bytes());
            hello[29..541].copy_from_slice(&counts.repeat(128));
            seal(&mut hello, 0);
            let reply = within(20 * set.len(), || Reconciler::accept(&set).receive(&hello))
                .unwrap()
                .unwrap();
            assert!(reply.len() < 8 * set.len() + 100, "{size}: {}", reply.len());
        }
    }

    let mut sketch = Sketch::new(1, &Seed::from(1)).unwrap().to_bytes();
    sketch[12..16].copy_from_slice(&(1_u32 << 25).to_le_bytes());
    assert!(matches!(within(0, || Sketch::from_bytes(&sketch)), Err(Error::Truncated { .. })));
    let refused = within(1_000, || Sketch::new(1_000, &Seed::from(1))).unwrap_err();
    assert_eq!(refused.to_string(), "no memory for a sketch of 11360 bytes");
}

fn a_long_message_costs_a_multiple_of_itself() {
    // One past a power of two, where rounding up wastes most.
    const LEN: usize = (1 << 16) + 1;
    let (all, seed) = (random_digests(1, LEN + 1_000), Seed::from(1));
    let (theirs, ours) = all.split_at(LEN);

    // The narrowest ids and cells, which grow most when they are unpacked.
    let ids = Ids::new(&seed.with_nonce(0));
    let ids = Vec::from_iter(theirs.iter().map(|digest| ids.id(digest, 32)));
    let mut table = Table { cells: vec![0; 4 * (LEN / 3)], bits: 32, guard: 0 };
    ids.iter().for_each(|&id| table.count(id, 1));
    let (part_len, guard) = ((LEN as u32 / 3).to_le_bytes(), table.guard.to_le_bytes());
    let table = [&[3, 32][..], &part_len, &guard, &pack(&table.cells, 33)].concat();
    for (body, answer) in [(table, 5), ([vec![4], list(&ids, 32)].concat(), 6)] {
        let (mut side, hello) = Reconciler::start(ours, &seed);
        let mut message = [b"DR\x01", &body[..], &[0; 8]].concat();
        seal(&mut message, checksum_of(&hello));
        let reply = within(10 * message.len() + 20 * ours.len(), || side.receive(&message));
        assert_eq!(reply.unwrap().unwrap()[3], answer);
    }

    let packet = Sketch::build(LEN + 1_000, &seed, &[]).unwrap().to_bytes();
    let sketch = within(packet.len(), || Sketch::from_bytes(&packet)).unwrap();
    let missing = within(5 * packet.len() + 20 * all.len(), || sketch.missing(&all));
    assert_eq!(missing.unwrap().len(), all.len());
    let sketch = Sketch::build(LEN + 1_000, &seed, theirs).unwrap();
    let missing = within(5 * packet.len() + 20 * ours.len(), || sketch.missing(ours));
    assert_eq!(missing.unwrap().len(), ours.len());
}

/// It makes us list our ids, and then says that it lacks so many of them.
fn a_lying_peer_costs_what_is_stated() {
    // Just past a power of two, where rounding up wastes most.
    const LEN: usize = (1 << 17) + 8;
    let (set, seed) = (random_digests(1, LEN), Seed::from(1));
    for (kind, bytes_each) in KINDS.into_iter().zip([20, 20 + 32]) {
        for lacking in [LEN, LEN / 2 + 4, LEN / 4 + 6, LEN / 4 - 10] {
            let (mut side, hello) = Party::start(kind, &set, &seed);
            let mut handover = [&b"DR\x01\x02"[..], &[0xff; 5], &[0; 3 + 8 + 1 + 8]].concat();
            seal(&mut handover, checksum_of(&hello));
            let limit = ALLOCATOR.allocated() + bytes_each * LEN;
            let mut receive = |message: &[u8]| {
                within(limit - ALLOCATOR.allocated(), || side.receive(message)).unwrap().unwrap()
            };
            let reply = receive(&handover);
            assert_eq!(reply[3], 4);
            let mut bits = vec![0; LEN / 8];
            bits[..lacking / 8].fill(0xff);
            let mut answer =
                [&b"DR\x01\x06"[..], &[1; 8], &(LEN as u64).to_le_bytes()[..5], &bits, &[0; 8]]
                    .concat();
            seal(&mut answer, checksum_of(&reply));
            drop((reply, bits));
            assert_eq!(receive(&answer)[3], 1);
        }
    }
}

/// Looking for repeats takes most, and the most if every digest is one.
fn a_retry_costs_what_is_stated() {
    const LEN: usize = (1 << 17) + 8;
    let distinct = random_digests(1, LEN);
    for (set, bytes_each) in [(&distinct, 9), (&distinct[..LEN / 2].repeat(2), 13)] {
        let (mut side, hello) = Reconciler::start(set, &Seed::from(1));
        let mut too_small = [&b"DR\x01\x03\x3f\x01\0\0\0"[..], &[0; 8 + 32 + 8]].concat();
        seal(&mut too_small, checksum_of(&hello));
        assert_eq!(within(bytes_each * LEN, || side.receive(&too_small)).unwrap().unwrap()[3], 1);
    }
}

fn a_message_over_the_limit_costs_nothing() {
    let (set, seed) = (random_digests(1, 2_000), Seed::from(1));
    for kind in KINDS {
        let (mut side, hello) = Party::start(kind, &set, &seed);
        side.set_byte_limit(10_000);
        let mut message = [&b"DR\x01\x04"[..], &list(&[1; 5_000], 32), &[0; 8]].concat();
        assert!(matches!(within(0, || side.receive(&message)), Err(Error::WrongChecksum { .. })));
        seal(&mut message, checksum_of(&hello));
        assert!(matches!(within(0, || side.receive(&message)), Err(Error::ByteLimit { .. })));
    }
}

/// `tests/refusal.rs` refuses each allocation in turn. This is for what the errors say.
fn a_refusal_names_its_size() {
    let sketch = Sketch::build(1_000, &Seed::from(1), &random_digests(1, 3_000)).unwrap();
    let encoded = sketch.to_bytes();
    let refused = within(11_000, || Sketch::from_bytes(&encoded)).unwrap_err();
    assert_eq!(refused.to_string(), "no memory for a sketch of 11360 bytes");
    #[cfg(feature = "serde")]
    {
        let json = serde_json::to_vec(&sketch).unwrap();
        let refused = within(5_000, || serde_json::from_slice::<Sketch>(&json)).unwrap_err();
        assert!(refused.to_string().starts_with("no memory for a buffer"), "{refused}");
    }
}

fn a_live_set_takes_little_for_each_element() {
    let (all, seed) = (random_digests(1, 1_500_000), Seed::from(1));
    let (before, mut set) = (ALLOCATOR.allocated(), LiveSet::new(&seed));
    for digest in &all {
        set.insert(digest);
        let bytes = ALLOCATOR.allocated() - before;
        match set.len() {
            100 => assert!(bytes + size_of_val(&set) <= 16_000, "{bytes}"),
            len @ 1_000_000.. => assert!(bytes <= 48 * len, "{bytes} for {len}"),
            len => assert!(bytes <= 80 * len + 940_000, "{bytes} for {len}"),
        }
        // A clone has no room to spare, so its next insert grows all that can grow.
        if [1_500, 16_000, 16_383].contains(&set.len()) {
            let (before, mut clone) = (ALLOCATOR.allocated(), set.clone());
            (1..9).for_each(|number| _ = clone.insert(&[number; 32]));
            let bytes = ALLOCATOR.allocated() - before;
            assert!(bytes <= 80 * clone.len() + 940_000, "{bytes} for a clone of {}", set.len());
        }
    }
}

fn a_crowded_element_takes_what_is_stated() {
    let (empty, usual) = (LiveSet::new(&Seed::from(1)), random_digests(1, 50_000));
    let mut crowded = crowd(empty.seed(), 1, usual.len(), 8);
    // In the order of their ids, they leave every page of the tree half empty.
    crowded.sort_by_key(|digest| empty.id(digest) as u32);
    let [usual, crowded] = [usual, crowded].map(|all| {
        let mut bytes = Vec::with_capacity(all.len());
        let (before, mut set) = (ALLOCATOR.allocated(), empty.clone());
        for digest in &all {
            set.insert(digest);
            bytes.push(ALLOCATOR.allocated() - before);
        }
        bytes
    });
    let most_each = |bytes: &dyn Fn(usize) -> usize| {
        (1_000..usual.len()).map(|last| bytes(last) / (last + 1)).max().unwrap()
    };
    let most = [most_each(&|last| crowded[last]), most_each(&|last| crowded[last] - usual[last])];
    assert!(matches!(most, [220..=240, 100..=110]), "{most:?}");
}

fn extend_does_not_trust_its_hint() {
    /// It claims more than any memory holds.
    struct Boastful<I>(I);
    impl<I: Iterator> Iterator for Boastful<I> {
        type Item = I::Item;

        fn next(&mut self) -> Option<I::Item> {
            self.0.next()
        }

        fn size_hint(&self) -> (usize, Option<usize>) {
            (usize::MAX, None)
        }
    }

    const LEN: usize = 1_000_000;
    let (all, seed) = (random_digests(1, LEN), Seed::from(1));
    let check = |len: usize, most_bytes: usize, fill: &dyn Fn(&mut LiveSet)| {
        let (before, mut set) = (ALLOCATOR.allocated(), LiveSet::new(&seed));
        within(most_bytes * 16, || fill(&mut set));
        let bytes = ALLOCATOR.allocated() - before;
        assert!(set.len() == len && bytes <= most_bytes, "{bytes} for {}", set.len());
    };
    check(LEN, 41 * LEN, &|set| (0..2).for_each(|_| set.extend(&all)));
    check(LEN, 48 * LEN, &|set| set.extend(all.iter().chain(&all).chain(&all)));
    check(LEN, 48 * LEN, &|set| set.extend(Boastful(all.iter())));
    check(5, 2_000, &|set| set.extend(Boastful(all[..5].iter())));
    check(300, 24_000, &|set| set.extend(Boastful(all[..300].iter())));
}

fn a_guess_neither_aborts_nor_stays() {
    let (all, seed) = (random_digests(1, 50_000), Seed::from(1));
    let ten_times = || (0..10 * all.len()).map(|number| &all[number % all.len()]);
    // From just what it needs to more than the whole guess, in steps below the size of the sums.
    for limit in (5_000_000..24_000_000).step_by(190_000) {
        let (before, mut set) = (ALLOCATOR.allocated(), LiveSet::new(&seed));
        within(limit, || set.extend(ten_times()));
        let bytes = ALLOCATOR.allocated() - before;
        assert!(set.len() == all.len() && bytes <= 80 * set.len() + 940_000, "{bytes} of {limit}");
    }

    let (before, mut set) = (ALLOCATOR.allocated(), LiveSet::new(&seed));
    let broken = ten_times().enumerate().map(|(number, digest)| match number {
        100_000 => std::panic::resume_unwind(Box::new(())),
        _ => digest,
    });
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| set.extend(broken))).is_err());
    assert!(ALLOCATOR.allocated() - before <= 80 * set.len() + 940_000);
}

fn a_refused_try_reserve_takes_nothing() {
    let (all, seed) = (random_digests(1, 20_000), Seed::from(1));
    for (len, more) in [(20_000, 580_000), (2_000, 20_000), (10, 2_000)] {
        let mut set = live_set(&all[..len], &seed);
        let (before, capacity, mut limit) = (ALLOCATOR.allocated(), set.capacity(), 0);
        while within(limit, || set.try_reserve(more)).is_err() {
            assert_eq!((ALLOCATOR.allocated(), set.capacity()), (before, capacity), "{limit}");
            limit += limit / 16 + 1_000;
        }
        assert!(set.capacity() >= len + more && limit > 32 * more);
    }
}

fn what_was_reserved_stays() {
    let (all, mut set) = (random_digests(1, 20_000), LiveSet::new(&Seed::from(1)));
    // With room to spare, no part of the index fills up.
    set.try_reserve(2 * all.len()).unwrap();
    let emptyings: [fn(&mut LiveSet); _] = [
        LiveSet::clear,
        |set| set.retain(|digest| digest[0] < 9),
        |set| {
            set.clear();
            set.reseed(&Seed::from(2));
        },
    ];
    for empty in emptyings.into_iter().cycle().take(4) {
        within(0, || all.iter().for_each(|digest| _ = set.insert(digest)));
        let anew = live_set(&all, set.seed());
        assert!(set.packets(3_000, 1_232).unwrap().eq(anew.packets(3_000, 1_232).unwrap()));
        empty(&mut set);
    }
}

/// Twice the longest answer, and 100 KB.
fn gossip_costs_what_is_stated() {
    let (all, seed, gossip) =
        (random_digests(1, 1_000_000), Seed::from(1), Gossip::new(1_232).unwrap());
    let (set, tag) = (live_set(&all, &seed), Summarised::new(&seed, &[]).tag());
    let invitation =
        |count| Message::Invitation { first: 0, count, least: count, is_lacking: vec![true; 256] };
    for message in [
        invitation(0).encode(tag),
        invitation(u64::MAX).encode(tag),
        Message::Wants(all[..65_535].iter().map(|digest| set.id(digest)).collect()).encode(tag),
        Message::Filter { range: 0..=u32::MAX, nonce: 1, probes: 1, bits: vec![0] }.encode(tag),
        Message::Offer { nonce: 1, entries: Vec::from_iter((0..173).map(|id| (id, 0))) }
            .encode(tag),
        gossip.open(&live_set(&all[20_000..], &seed), 1).unwrap().remove(0),
    ] {
        for gossip in [gossip, gossip.with_offers()] {
            let answer = within(2 * 256 * 1_232 + 100_000, || gossip.answer(&set, &message, 1));
            assert_ne!(answer.unwrap(), Default::default());
        }
    }

    let entries = all[..65_535].iter().map(|digest| (set.id(digest), 0)).collect();
    let offer = Message::Offer { nonce: 1, entries }.encode(tag);
    let answer = within(120 * 256 * 203, || gossip.with_offers().answer(&set, &offer, 1));
    assert!(answer.unwrap().offered.len() > 30_000);

    // Each digest counts, where several share an id. One id more than a doubled list holds is
    // worst.
    let fours = Vec::from_iter((0..8_193).map(|n| four_sharing_an_id(&seed.with_nonce(0), n)));
    let set = live_set(fours.as_flattened(), &seed);
    let entries = fours.iter().map(|four| (set.id(&four[0]), 0)).collect();
    let offer = Message::Offer { nonce: 1, entries }.encode(tag);
    let answer = |bytes| within(bytes, || gossip.with_offers().answer(&set, &offer, 1));
    assert!(answer(120 * fours.len()).is_err() && answer(120 * set.len()).is_ok());

    // These are built in one pass over the set, though only some of the leaves get one.
    let set = live_set(&random_digests(1, 2_150_000), &seed);
    for (burst, count) in [(128, 30_000), (128, 100_000), (200, 100_000), (256, 100_000)] {
        let (gossip, message) = (Gossip::new(8_192).unwrap().with_burst(burst), invitation(count));
        let message = message.encode(tag);
        let answer = within(2 * burst * 8_192 + 100_000, || gossip.answer(&set, &message, 1));
        assert_eq!(answer.unwrap().messages.len(), burst);
    }
}

/// Ten come in each second, and a third of them never deliver.
fn asking_forgets_peers_that_have_gone() {
    let limits = Limits { deadline: Duration::from_millis(700), ..Scene::RING.limits };
    let (before, mut asking) = (ALLOCATOR.allocated(), Asking::new(limits));
    for peer in 0..30_000 {
        let mut offered = Vec::from_iter(100 * peer..100 * (peer + 1));
        asking.choose(peer, &mut offered, Duration::from_millis(100 * peer));
        offered.into_iter().filter(|_| peer % 3 > 0).for_each(|id| asking.arrived(id));
    }
    let bytes = ALLOCATOR.allocated() - before;
    assert!(bytes < 700_000, "{bytes}");
}

fn shards_cost_what_is_stated() {
    let (set, seed) = (random_digests(1, 100_000), Seed::from(1));
    for layout in [Layout::Classic, Layout::Blocked] {
        // One past a power of two, where a growing list wastes most.
        for (prefix_bits, count) in [(3, 8), (11, 2_048), (17, 65_537), (17, 131_072)] {
            let params = Params::new(layout, 512, 8).unwrap();
            let shard = |prefix| Shard::new(prefix_bits, prefix).unwrap();
            let mut filters =
                Vec::from_iter((0..count).map(|p| Filter::for_shard(params, &seed, shard(p))));
            let joined = (4 * set.len()).min(2 * filters.len() * params.bits() as usize / 8);
            let most = 1_600_000 + 48 * filters.len() + joined;
            within(most, || distbloom::build_many(&mut filters, &set));
            let views = Vec::from_iter(filters.iter().map(FilterRef::from));
            let most = 1_600_000 + 72 * views.len() + joined;
            assert!(within(most, || distbloom::missing_many(&views, &set)).concat().is_empty());
        }
    }

    let sharding = Sharding::new(Layout::Classic, 200, 0.01).unwrap();
    let before = ALLOCATOR.allocated();
    let shards = sharding.build(&seed, &set).unwrap();
    let result = ALLOCATOR.allocated() - before;
    let (most, mut sorted) = (result + 136 * shards.len() + 10_000, set.clone());
    let joined: usize = shards.iter().map(|shard| shard.as_bits().len()).sum();
    within(most + joined, || sharding.build(&seed, &set)).unwrap();
    within(most + joined, || sharding.build_slice(&seed, &set)).unwrap();
    // A set in order needs no joined copy.
    sorted.sort_unstable();
    within(most, || sharding.build_slice(&seed, &sorted)).unwrap();

    // Nor is it copied if it lies in one range, whether a few shards are crowded or most are empty.
    let sharding = Sharding::new(Layout::Classic, 1_232, 0.01).unwrap();
    for (first, width) in [(0, 235), (20, 205), (128, 128), (48, 16), (192, 128)] {
        let mut sorted = in_range(&set, first, width);
        sorted.sort_unstable();
        // Even shards take 150 KB, and a copy of the set 3.2 MB.
        within(400_000, || sharding.build_slice(&seed, &sorted)).unwrap();
    }
}

fn a_quick_sync_does_not_copy_the_set() {
    let (all, seed) = (random_digests(1, 100_100), Seed::from(1));
    for (a, b, messages) in
        [(&all[..100_050], &all[50..], 4), (&all[100..], &all[..], 4), (&all[..], &all[..], 2)]
    {
        let mut sets = [a, b].map(|set| live_set(set, &seed));
        within(30_000, || {
            let (first, hello) = Exchange::start(&sets[0], &seed);
            let (mut sides, mut next, mut count) = ([first, Exchange::accept()], Some(hello), 0);
            while let Some(message) = next {
                count += 1;
                next = sides[count % 2].receive(&sets[count % 2], &message).unwrap();
                sets.iter_mut().for_each(|set| _ = set.remove(&all[count * 10]));
            }
            assert_eq!(count, messages);
        });
    }
}

fn a_packet_costs_little() {
    let (all, seed) = (random_digests(1, 105_000), Seed::from(1));
    for len in [100, 10_000, 100_000] {
        let (ours, theirs) = (live_set(&all[..len], &seed), live_set(&all[50..][..len], &seed));
        assert_eq!(within(0, || theirs.packets(10_000, 1_232).unwrap().count()), 128);
        let packets = theirs.packets(10_000, 1_232).unwrap();
        assert_eq!(within(1_232, || packets.clone().last()), Vec::from_iter(packets).pop());
        for expected in [0, 10, 100, 10_000] {
            let packet = within(1_232, || theirs.packets(expected, 1_232).unwrap().next().unwrap());
            within(4_096, || ours.compare(&packet, 1_232).map(drop)).unwrap();
        }
    }
    let summary = within(428_000, || Summary::new(&seed));
    let saved = within(307_220, || summary.to_bytes());
    assert!(matches!(
        within(0, || Summary::from_bytes(&saved[1..])),
        Err(Error::WrongMagic { .. })
    ));
}

#[cfg(feature = "serde")]
fn serde_takes_about_the_bytes_that_came() {
    use bincode::Options;

    let filter = Filter::build(
        Params::new(Layout::Classic, 800_000, 3).unwrap(),
        &Seed::from(1),
        &random_digests(1, 9_000),
    );
    let len = filter.to_bytes().len();
    let (binary, compact, json) = (
        bincode::serialize(&filter).unwrap(),
        postcard::to_allocvec(&filter).unwrap(),
        serde_json::to_vec(&filter).unwrap(),
    );
    let (mut cbor, mut scratch) = (Vec::new(), vec![0; len]);
    ciborium::into_writer(&filter, &mut cbor).unwrap();
    let limited = bincode::options().with_fixint_encoding().with_limit(200_000);

    let check = |eighths: usize, open: &mut dyn FnMut() -> Filter| {
        assert!(within(len * eighths / 8 + 2_000, open) == filter)
    };
    check(8, &mut || bincode::deserialize(&binary).unwrap());
    check(8, &mut || limited.deserialize_from(&binary[..]).unwrap());
    check(8, &mut || postcard::from_bytes(&compact).unwrap());
    check(8, &mut || postcard::from_io((&compact[..], &mut scratch[..])).unwrap().0);
    check(9, &mut || serde_json::from_slice(&json).unwrap());
    check(9, &mut || serde_json::from_reader(&json[..]).unwrap());
    // ciborium doubles a buffer of its own.
    check(16, &mut || ciborium::from_reader(&cbor[..]).unwrap());

    // A length of 2^40, and nothing after it.
    let (binary, compact, cbor) = (
        (1_u64 << 40).to_le_bytes(),
        [0x80, 0x80, 0x80, 0x80, 0x80, 0x20],
        [0x5b, 0, 0, 1, 0, 0, 0, 0, 0],
    );
    within(2_000, || {
        assert!(bincode::deserialize::<Filter>(&binary).is_err());
        assert!(limited.deserialize_from::<_, Filter>(&binary[..]).is_err());
        assert!(limited.deserialize_from::<_, Sketch>(&binary[..]).is_err());
        assert!(limited.deserialize_from::<_, Seed>(&binary[..]).is_err());
        assert!(postcard::from_bytes::<Filter>(&compact).is_err());
        assert!(postcard::from_io::<Filter, _>((&compact[..], &mut scratch[..])).is_err());
        assert!(ciborium::from_reader::<Filter, _>(&cbor[..]).is_err());
        assert!(ciborium::from_reader::<Seed, _>(&cbor[..]).is_err());
    });

    // It would never end.
    let zeros = std::io::Read::chain(&b"["[..], Endless(0));
    let refused = within(2_000, || serde_json::from_reader::<_, Seed>(zeros)).unwrap_err();
    assert!(refused.to_string().starts_with("a seed of 65 bytes"), "{refused}");
}

/// `0,0,0,` and so on.
#[cfg(feature = "serde")]
struct Endless(usize);

#[cfg(feature = "serde")]
impl std::io::Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        (buffer[0], self.0) = (b"0,"[self.0 % 2], self.0 + 1);
        Ok(1)
    }
}
