//! Gossip among many nodes, with steady writes and lost datagrams.
//!
//! In each round every node syncs with a random peer, and both learn. What a node learns, it passes
//! on from the next round.

use std::collections::HashMap;
use std::mem;
use std::time::{Duration, Instant};

use distbloom::{
    Comparison, Digest, FilterRef, Gossip, Layout, LiveSet, Seed, Sharding, missing_many,
};
use fastrand::Rng;

use crate::drive::{ID_BYTES, PACKET_BYTES, live_set};
use crate::row;
use crate::support::{commas, random_digests};

const NODES: usize = 50;
const LEN: usize = 100_000;
const WRITES_A_ROUND: usize = 20;
const LOSS: f64 = 0.1;

/// The writes of these rounds are followed. Earlier ones bring the network to its steady state.
const FOLLOWED: std::ops::Range<usize> = 20..60;

/// Syncs a node with a peer, and returns what each of the two has learned.
type Method = fn(&mut Wire, [&LiveSet; 2], &mut usize) -> [Vec<Digest>; 2];

const METHODS: [(&str, Method); 4] = [
    ("Gossip", |wire, sets, _| gossip(wire, sets)),
    ("packets", packets),
    ("filters in shards at 50%", |wire, sets, _| filters(wire, sets, 0.5)),
    ("filters in shards at 10%", |wire, sets, _| filters(wire, sets, 0.1)),
];

pub fn report() {
    let set = live_set(&random_digests(1, LEN), &Seed::from(1));
    let mut networks = METHODS.map(|(_, method)| Network::new(&set, method));
    // In turns, and all for as long as the slowest needs.
    let mut rounds = 0;
    while rounds < FOLLOWED.end || networks.iter().any(|network| !network.spreading.is_empty()) {
        networks.iter_mut().for_each(|network| network.round(rounds));
        rounds += 1;
    }

    println!(
        "\n{NODES} nodes of {}, with {WRITES_A_ROUND} writes a round and {}% of datagrams lost:\n",
        commas(LEN),
        LOSS * 100.0
    );
    println!(
        "| | bytes a sync | CPU a sync, µs | rounds until all have a write: median | 99 in 100 |"
    );
    println!("|---|--:|--:|--:|--:|");
    for ((name, _), Network { wire, cpu, mut delays, .. }) in METHODS.into_iter().zip(networks) {
        delays.sort_unstable();
        let (syncs, delay) = (rounds * NODES, |percent| delays[delays.len() * percent / 100]);
        let figures = [wire.bytes / syncs, cpu.as_micros() as usize / syncs, delay(50), delay(99)];
        row(name, figures.map(commas));
    }
}

struct Network {
    method: Method,
    sets: Vec<LiveSet>,
    /// The size of difference that each node expects.
    expected: Vec<usize>,
    wire: Wire,
    /// In the syncs, without storing what they find.
    cpu: Duration,
    /// Followed writes that some node still lacks: their round, and the nodes that have them.
    spreading: HashMap<Digest, (usize, usize)>,
    delays: Vec<usize>,
}

impl Network {
    fn new(set: &LiveSet, method: Method) -> Self {
        let (sets, expected) = (vec![set.clone(); NODES], vec![0; NODES]);
        let wire = Wire { rng: Rng::with_seed(1), bytes: 0 };
        Self {
            method,
            sets,
            expected,
            wire,
            cpu: Duration::ZERO,
            spreading: HashMap::new(),
            delays: Vec::new(),
        }
    }

    fn round(&mut self, round: usize) {
        // The same writes and peers for every method.
        let mut rng = Rng::with_seed(round as u64);
        for digest in random_digests(!(round as u64), WRITES_A_ROUND) {
            self.sets[rng.usize(..NODES)].insert(&digest);
            self.spreading.extend(FOLLOWED.contains(&round).then_some((digest, (round, 1))));
        }
        let (mut learned, start) = (Vec::new(), Instant::now());
        for node in 0..NODES {
            let pair = [node, (node + rng.usize(1..NODES)) % NODES];
            let sets = pair.map(|node| &self.sets[node]);
            learned.extend(pair.into_iter().zip((self.method)(
                &mut self.wire,
                sets,
                &mut self.expected[node],
            )));
        }
        self.cpu += start.elapsed();
        for (node, digests) in learned {
            for digest in digests.iter().filter(|digest| self.sets[node].insert(digest)) {
                self.spreading.entry(*digest).and_modify(|(_, holders)| *holders += 1);
            }
        }
        let spread = self.spreading.extract_if(|_, (_, holders)| *holders == NODES);
        self.delays.extend(spread.map(|(_, (written, _))| round + 1 - written));
    }
}

struct Wire {
    rng: Rng,
    bytes: usize,
}

impl Wire {
    fn delivers(&mut self, bytes: usize) -> bool {
        self.bytes += bytes;
        self.rng.f64() >= LOSS
    }

    /// Those that arrive, of items that fill as few datagrams as they can.
    fn carry<T: Copy>(&mut self, items: &[T], bytes_each: usize) -> Vec<T> {
        let datagrams = items.chunks(PACKET_BYTES / bytes_each);
        datagrams
            .filter(|items| self.delivers(items.len() * bytes_each))
            .flatten()
            .copied()
            .collect()
    }
}

fn gossip(wire: &mut Wire, sets: [&LiveSet; 2]) -> [Vec<Digest>; 2] {
    let (gossip, mut learned, mut side) =
        (Gossip::new(PACKET_BYTES).unwrap(), [Vec::new(), Vec::new()], 0);
    let mut messages = gossip.open(sets[0], wire.rng.u64(..)).unwrap();
    while !messages.is_empty() {
        side = 1 - side;
        for message in mem::take(&mut messages) {
            if wire.delivers(message.len()) {
                let answer = gossip.answer(sets[side], &message, wire.rng.u64(..)).unwrap();
                messages.extend(answer.messages);
                learned[1 - side].extend(wire.carry(&answer.elements, 32));
            }
        }
    }
    learned
}

/// A node expects a little more than the most that has lately moved in its syncs.
fn packets(wire: &mut Wire, sets: [&LiveSet; 2], expected: &mut usize) -> [Vec<Digest>; 2] {
    let (mut learned, mut side) = ([Vec::new(), Vec::new()], 0);
    let mut packets = Vec::from_iter(sets[0].packets(*expected, PACKET_BYTES).unwrap());
    while !packets.is_empty() {
        side = 1 - side;
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for packet in mem::take(&mut packets).iter().filter(|packet| wire.delivers(packet.len())) {
            match sets[side].compare(packet, PACKET_BYTES).unwrap() {
                Comparison::Found(difference) => {
                    ours.extend_from_slice(difference.ours());
                    theirs.extend_from_slice(difference.theirs());
                }
                Comparison::Finer(finer) => packets.extend(finer),
                // Other peers fill that range in.
                _ => {}
            }
        }
        let asked = wire.carry(&theirs, ID_BYTES);
        learned[1 - side].extend(wire.carry(&sets[side].find(&ours), 32));
        learned[side].extend(wire.carry(&sets[1 - side].find(&asked), 32));
    }
    *expected = ((learned[0].len() + learned[1].len()) * 5 / 4).max(*expected * 3 / 4);
    learned
}

fn filters(wire: &mut Wire, [node, peer]: [&LiveSet; 2], rate: f64) -> [Vec<Digest>; 2] {
    [pull(wire, [node, peer], rate), pull(wire, [peer, node], rate)]
}

/// The node learns from a peer that scans against the shards that came.
fn pull(wire: &mut Wire, [node, peer]: [&LiveSet; 2], rate: f64) -> Vec<Digest> {
    let sharding = Sharding::new(Layout::Classic, PACKET_BYTES, rate).unwrap();
    let shards = sharding.build(&Seed::from(wire.rng.u64(..)), node.as_slice()).unwrap();
    let encoded = shards.iter().map(|shard| shard.to_bytes());
    let encoded = Vec::from_iter(encoded.filter(|bytes| wire.delivers(bytes.len())));
    let filters = Vec::from_iter(encoded.iter().map(|bytes| FilterRef::from_bytes(bytes).unwrap()));
    let lacking = missing_many(&filters, peer.as_slice()).into_iter().flatten();
    wire.carry(&Vec::from_iter(lacking.map(|index| peer.as_slice()[index])), 32)
}
