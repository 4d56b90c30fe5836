//! Ways to bring two sets to their union. Each counts the digests that differ, and the trip that
//! carries them.

use std::mem;
use std::time::{Duration, Instant};

use distbloom::{
    Checksum, Digest, Distance, Filter, FilterRef, Layout, LiveSet, Params, Seed, Sketch,
};
use negentropy::{Id, Negentropy, NegentropyStorageVector};
use riblt::{RatelessIBLT, Symbol, UnmanagedRatelessIBLT};

use crate::drive::{Compared, PACKET_BYTES, Synced, by_packets, exchange, live_set, sync, trips};
use crate::star::Star;

pub struct Task<'a> {
    pub sets: [&'a [Digest]; 2],
    /// Only sketches and riblt are told this.
    pub difference: usize,
    pub seed: Seed,
}

#[derive(Default)]
pub struct Outcome {
    /// What each side learned from the other.
    pub learned: [Vec<Digest>; 2],
    pub bytes: usize,
    /// One way, and one after the other. Messages that cross count once.
    pub trips: usize,
    /// Work that a long-lived peer keeps up to date, rather than repeats for each sync.
    pub set_up: Duration,
    /// The benchmark's own work, and storing the elements, which no method is charged for.
    pub uncounted: Duration,
}

/// A name, the largest difference that it is run for, and the method.
pub type Method = (&'static str, usize, fn(&Task<'_>) -> Outcome);

pub const METHODS: [Method; 10] = [
    ("Gossip", usize::MAX, gossiping),
    ("packets", usize::MAX, packets),
    ("Reconciler", usize::MAX, reconciler),
    ("Exchange", usize::MAX, live_sets),
    ("Sketch, each way", usize::MAX, sketches),
    ("filters at 50%", usize::MAX, |task| filters(task, 0.5)),
    ("filters at 1%", usize::MAX, |task| filters(task, 0.01)),
    ("negentropy", usize::MAX, ranges),
    // Its decoder restarts its search for each element, so its time grows with the square.
    ("riblt", 10_000, coded_symbols),
    ("every digest", usize::MAX, every_digest),
];

fn reconciler(&Task { sets, ref seed, .. }: &Task<'_>) -> Outcome {
    let (bytes, messages, sides) = exchange(sets, seed);
    let learned = [1, 0].map(|other| pick(sets[other], sides[other].missing().unwrap()));
    let bytes = bytes + 32 * (learned[0].len() + learned[1].len());
    Outcome { learned, bytes, trips: trips(messages), ..Outcome::default() }
}

/// The same, between sets that keep their sums.
fn live_sets(task: &Task<'_>) -> Outcome {
    with_live_sets(task, exchange_live)
}

fn exchange_live(sets: &mut [LiveSet; 2]) -> Outcome {
    let Synced { sides, bytes, messages, .. } = sync(sets, |_, _| {});
    let learned = [1, 0].map(|other| sides[other].missing().unwrap().to_vec());
    Outcome { learned, bytes, trips: trips(messages), ..Outcome::default() }
}

/// It goes on until an opening has shown that the sets are equal.
fn gossiping(task: &Task<'_>) -> Outcome {
    with_live_sets(task, |sets| {
        let (len, start) = (sets[0].len(), Instant::now());
        let mut star = Star::of(mem::replace(sets, [(); 2].map(|()| LiveSet::new(&task.seed))), 1);
        while !matches!(
            star.cost.distance,
            Some(Distance { behind: 0, ahead: 0, is_exact: true, .. })
        ) {
            star.round();
        }
        let Star { sets: synced, cost, .. } = star;
        *sets = synced;
        Outcome {
            learned: sets.each_ref().map(|set| set.as_slice()[len..].to_vec()),
            bytes: cost.bytes + 32 * (cost.bodies - task.difference),
            trips: cost.trips,
            uncounted: start.elapsed() - cost.cpu,
            ..Outcome::default()
        }
    })
}

/// The sender expects 100. If any range is too far, an exchange does it all again.
fn packets(task: &Task<'_>) -> Outcome {
    with_live_sets(task, |sets| {
        let Compared { found: [first, second], bytes, trips, is_too_far } =
            by_packets(sets, 100, PACKET_BYTES);
        let rest = match is_too_far {
            true => exchange_live(sets),
            false => Outcome { learned: [second, first], ..Outcome::default() },
        };
        Outcome { bytes: bytes + rest.bytes, trips: trips + rest.trips, ..rest }
    })
}

/// Adds the set-up, and the bytes of the digests that were learned.
fn with_live_sets(task: &Task<'_>, run: impl FnOnce(&mut [LiveSet; 2]) -> Outcome) -> Outcome {
    let start = Instant::now();
    let mut sets = task.sets.map(|set| live_set(set, &task.seed));
    let (built, outcome, start) = (start.elapsed(), run(&mut sets), Instant::now());
    drop(sets);
    let bytes = outcome.bytes + 32 * (outcome.learned[0].len() + outcome.learned[1].len());
    Outcome { bytes, set_up: built + start.elapsed(), ..outcome }
}

/// Both sides send a sketch, and answer with digests. If those do not decode, they try a new seed.
fn sketches(&Task { sets, difference, ref seed }: &Task<'_>) -> Outcome {
    let mut outcome = Outcome::default();
    loop {
        let (start, seed) = (Instant::now(), seed.with_nonce(outcome.trips as u64));
        let packets = sets.map(|set| {
            let mut sketch = Sketch::new(difference, &seed).unwrap();
            sketch.insert_all(set);
            sketch.to_bytes()
        });
        if outcome.trips == 0 {
            outcome.set_up = start.elapsed();
        }
        outcome.bytes += packets[0].len() + packets[1].len();
        outcome.trips += 2;
        let reply = |asker: usize| {
            let missing = Sketch::from_bytes(&packets[asker]).unwrap().missing(sets[1 - asker])?;
            Some(pick(sets[1 - asker], &missing))
        };
        if let [Some(first), Some(second)] = [0, 1].map(reply) {
            outcome.bytes += 32 * (first.len() + second.len());
            return Outcome { learned: [first, second], ..outcome };
        }
    }
}

fn pick(set: &[Digest], indices: &[usize]) -> Vec<Digest> {
    indices.iter().map(|&index| set[index]).collect()
}

/// In each round both sides send a `Classic` filter, and answer with digests and their checksum.
fn filters(&Task { sets, ref seed, .. }: &Task<'_>, rate: f64) -> Outcome {
    let start = Instant::now();
    let mut checksums = sets.map(|set| {
        let mut checksum = Checksum::new(seed);
        checksum.extend(set);
        checksum
    });
    let mut outcome = Outcome { set_up: start.elapsed(), ..Outcome::default() };

    while checksums[0] != checksums[1] {
        outcome.trips += 2;
        for (asker, other) in [(0, 1), (1, 0)] {
            let learned = &mut outcome.learned[asker];
            let params =
                Params::for_rate(Layout::Classic, sets[asker].len() + learned.len(), rate).unwrap();
            let mut filter =
                Filter::build(params, &seed.with_nonce(outcome.trips as u64), sets[asker]);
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
fn ranges(&Task { sets, .. }: &Task<'_>) -> Outcome {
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
        outcome.trips += 2;
        next = client.reconcile_with_ids(&reply, &mut have, &mut need).unwrap();
    }
    outcome.bytes += 32 * have.len();
    outcome.trips += 1;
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
fn coded_symbols(&Task { sets, difference, .. }: &Task<'_>) -> Outcome {
    // A digest, a 64-bit hash, and one byte for the count, which compresses well.
    const SYMBOL_BYTES: usize = 32 + 8 + 1;
    let symbols = difference * 7 / 5 + 30;

    let start = Instant::now();
    let [local, remote] = sets.map(|set| {
        let mut table = RatelessIBLT::new(set.iter().copied().map(Element));
        table.extend_coded_symbols(symbols - 1);
        let mut prefix = UnmanagedRatelessIBLT::new();
        table.coded_symbols[..symbols].iter().for_each(|symbol| prefix.add_coded_symbol(symbol));
        prefix
    });
    let mut outcome = Outcome { set_up: start.elapsed(), trips: 2, ..Outcome::default() };

    let peeled = local.collapse(&remote).peel_all_symbols();

    // The crate does not export the type of a peeled symbol, so they are read in a second decoding.
    let (start, mut table) = (Instant::now(), local.collapse(&remote));
    while let Some(pure) = table.coded_symbols.iter().find(|symbol| symbol.is_peelable()) {
        outcome.learned[usize::from(pure.count == 1)].push(Element::decode_from_bytes(&pure.sum).0);
        table.peel_one_symbol();
    }
    assert_eq!(peeled.len(), outcome.learned[0].len() + outcome.learned[1].len());
    outcome.uncounted = start.elapsed();
    outcome.bytes = SYMBOL_BYTES * symbols + 32 * outcome.learned[1].len();
    outcome
}

/// One side sends its sorted set. The other merges, and answers with what the first lacks.
fn every_digest(&Task { sets, .. }: &Task<'_>) -> Outcome {
    let start = Instant::now();
    let [sent, own] = sets.map(|set| {
        let mut sorted = set.to_vec();
        sorted.sort_unstable();
        sorted
    });
    let mut outcome = Outcome { set_up: start.elapsed(), trips: 2, ..Outcome::default() };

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
