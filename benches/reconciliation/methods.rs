//! A complete reconciliation of a million digests, beside other ways to do one.
//!
//! It ends when both sides hold the union. Bytes count both directions, digests of the difference
//! included; CPU time counts both sides, on one thread.

mod support;

use std::time::{Duration, Instant};

use distbloom::{Checksum, Digest, Filter, FilterRef, Layout, Params, Seed};
use negentropy::{Id, Negentropy, NegentropyStorageVector};
use riblt::{RatelessIBLT, Symbol, UnmanagedRatelessIBLT};
use support::{commas, machine, random_digests};

const LEN: usize = 1_000_000;

/// riblt's decoder restarts its search for each element, so its time grows with the square.
const RIBLT_MAX_DIFFERENCE: usize = 10_000;

#[derive(Default)]
struct Outcome {
    /// What each side learned from the other.
    learned: [Vec<Digest>; 2],
    bytes: usize,
    round_trips: usize,
    /// Work that a long-lived peer keeps up to date, rather than repeats for each sync.
    set_up: Duration,
}

type Method = fn([&[Digest]; 2]) -> Outcome;

fn main() {
    let methods: [(&str, Method); _] = [
        ("distbloom, Classic 50%", |sets| filters(sets, Layout::Classic, 0.5)),
        ("distbloom, Classic 1%", |sets| filters(sets, Layout::Classic, 0.01)),
        ("distbloom, Blocked 1%", |sets| filters(sets, Layout::Blocked, 0.01)),
        ("negentropy", ranges),
        ("riblt", coded_symbols),
        ("every digest", every_digest),
    ];
    println!("{}\n", machine());
    println!("| difference | method | MB | round trips | set-up, ms | sync, ms |");
    println!("|---|---|--:|--:|--:|--:|");
    for difference in [100, 10_000, 100_000, 500_000] {
        let each = difference / 2;
        let all = random_digests(1, LEN + each);
        let (sets, mut lacks) =
            ([&all[..LEN], &all[each..]], [all[LEN..].to_vec(), all[..each].to_vec()]);
        lacks.iter_mut().for_each(|lacks| lacks.sort_unstable());

        let entered = methods
            .iter()
            .filter(|(name, _)| *name != "riblt" || difference <= RIBLT_MAX_DIFFERENCE);
        let mut runs: Vec<_> = entered.map(|method| (method, Vec::new())).collect();
        for _ in 0..3 {
            for ((name, method), outcomes) in &mut runs {
                let start = Instant::now();
                let mut outcome = method(sets);
                let sync = start.elapsed() - outcome.set_up;
                outcome.learned.iter_mut().for_each(|learned| learned.sort_unstable());
                assert!(outcome.learned == lacks, "{name} did not find the difference");
                outcomes.push((sync, outcome));
            }
        }

        let mut label =
            format!("{}% ({})", 100.0 * difference as f64 / LEN as f64, commas(difference));
        for ((name, _), mut outcomes) in runs {
            outcomes.sort_by_key(|(sync, _)| *sync);
            let (sync, Outcome { bytes, round_trips, set_up, .. }) = &outcomes[1];
            let (megabytes, set_up, sync) =
                (*bytes as f64 / 1e6, set_up.as_millis(), sync.as_millis());
            println!("| {label} | {name} | {megabytes:.3} | {round_trips} | {set_up} | {sync} |");
            label.clear();
        }
        if difference > RIBLT_MAX_DIFFERENCE {
            println!("| | riblt | skipped: its decoder is quadratic | | | |");
        }
    }
}

/// In each round trip both sides send a filter, and answer with digests and their checksum.
fn filters(sets: [&[Digest]; 2], layout: Layout, rate: f64) -> Outcome {
    let start = Instant::now();
    let mut checksums = sets.map(|set| {
        let mut checksum = Checksum::new(&Seed::from(0));
        checksum.extend(set);
        checksum
    });
    let mut outcome = Outcome { set_up: start.elapsed(), ..Outcome::default() };

    while checksums[0] != checksums[1] {
        outcome.round_trips += 1;
        for (asker, other) in [(0, 1), (1, 0)] {
            let learned = &mut outcome.learned[asker];
            let params = Params::for_rate(layout, sets[asker].len() + learned.len(), rate).unwrap();
            let mut filter =
                Filter::build(params, &Seed::from(outcome.round_trips as u64), sets[asker]);
            filter.insert_all(learned);
            let packet = filter.to_bytes();

            let reply = FilterRef::from_bytes(&packet).unwrap().missing(sets[other]);
            outcome.bytes += packet.len() + 32 * reply.len() + checksums[other].to_bytes().len();
            learned.extend(reply.iter().map(|&i| sets[other][i]));
            checksums[asker].extend(reply.iter().map(|&i| sets[other][i]));
        }
    }
    outcome
}

/// With no limit on a message's size, and all timestamps equal, as the digests have none.
fn ranges(sets: [&[Digest]; 2]) -> Outcome {
    let start = Instant::now();
    let [mut client, mut server] = sets.map(|set| {
        let mut storage = NegentropyStorageVector::with_capacity(set.len());
        set.iter().for_each(|digest| storage.insert(0, Id::from_byte_array(*digest)).unwrap());
        storage.seal().unwrap();
        Negentropy::owned(storage, 0).unwrap()
    });
    let mut outcome = Outcome { set_up: start.elapsed(), ..Outcome::default() };

    let (mut have, mut need) = (Vec::new(), Vec::new());
    let mut next = Some(client.initiate().unwrap());
    while let Some(query) = next {
        let reply = server.reconcile(&query).unwrap();
        outcome.bytes += query.len() + reply.len();
        outcome.round_trips += 1;
        next = client.reconcile_with_ids(&reply, &mut have, &mut need).unwrap();
    }
    outcome.bytes += 32 * have.len();
    outcome.learned = [need, have].map(|ids| ids.into_iter().map(Id::to_bytes).collect());
    outcome
}

#[derive(Clone, Debug)]
struct Element(Digest);

impl Symbol for Element {
    const BYTE_ARRAY_LENGTH: usize = 32;

    fn encode_to_bytes(&self) -> Vec<u8> {
        self.0.to_vec()
    }

    fn decode_from_bytes(bytes: &Vec<u8>) -> Self {
        Self(bytes[..].try_into().unwrap())
    }

    fn hash_(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&self.0)
    }
}

/// Favours riblt: it is told how many symbols will do, so it encodes and decodes only once.
fn coded_symbols(sets: [&[Digest]; 2]) -> Outcome {
    // A digest, a 64-bit hash, and one byte for the count, which compresses well.
    const SYMBOL_BYTES: usize = 32 + 8 + 1;
    let difference = 2 * sets[0].iter().position(|digest| *digest == sets[1][0]).unwrap();
    let symbols = difference * 7 / 5 + 30;

    let start = Instant::now();
    let [local, remote] = sets.map(|set| {
        let mut table = RatelessIBLT::new(set.iter().copied().map(Element));
        table.extend_coded_symbols(symbols - 1);
        let mut prefix = UnmanagedRatelessIBLT::new();
        table.coded_symbols[..symbols].iter().for_each(|symbol| prefix.add_coded_symbol(symbol));
        prefix
    });
    let mut outcome = Outcome { set_up: start.elapsed(), round_trips: 1, ..Outcome::default() };

    // The crate does not export the type of a peeled symbol, so read it off the coded one.
    let mut table = local.collapse(&remote);
    while let Some(pure) = table.coded_symbols.iter().find(|symbol| symbol.is_peelable()) {
        outcome.learned[usize::from(pure.count == 1)].push(Element::decode_from_bytes(&pure.sum).0);
        table.peel_one_symbol();
    }
    outcome.bytes = SYMBOL_BYTES * symbols + 32 * outcome.learned[1].len();
    outcome
}

/// One side sends its sorted set. The other merges, and answers with what the first lacks.
fn every_digest(sets: [&[Digest]; 2]) -> Outcome {
    let start = Instant::now();
    let [sent, own] = sets.map(|set| {
        let mut sorted = set.to_vec();
        sorted.sort_unstable();
        sorted
    });
    let mut outcome = Outcome { set_up: start.elapsed(), round_trips: 1, ..Outcome::default() };

    let mut own = own.into_iter().peekable();
    for digest in &sent {
        outcome.learned[0].extend(std::iter::from_fn(|| own.next_if(|own| own < digest)));
        if own.next_if_eq(digest).is_none() {
            outcome.learned[1].push(*digest);
        }
    }
    outcome.learned[0].extend(own);
    outcome.bytes = 32 * (sent.len() + outcome.learned[0].len());
    outcome
}
