//! Nodes on a ring that spread steady writes over links with delay and loss, in simulated time.
//! The tests and the benchmark both run this.

use std::collections::{BTreeMap, HashMap};
use std::mem;

use distbloom::{Digest, FilterRef, Gossip, Layout, LiveSet, Seed, Sharding, missing_many};
use fastrand::Rng;

/// Times are in microseconds.
const MILLISECOND: u64 = 1_000;
const SECOND: u64 = 1_000 * MILLISECOND;

const STORED: usize = 20_000;
const WRITES: usize = 12_000;
const BETWEEN_WRITES: u64 = SECOND / 2_000;
const ASK_AGAIN: u64 = 500 * MILLISECOND;
const LOSS: f64 = 0.01;
const CAP: usize = 1_232;
const ANNOUNCED_ID_BYTES: usize = 8;

/// Bodies are lost together, as those of one datagram would be.
const BODIES_A_DATAGRAM: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// A round with a random peer at every tick.
    Offers,
    /// The same without offers.
    AtOnce,
    /// At every tick, new ids go to every peer but the one that they came from.
    Announce,
    /// That, and a round with offers each second.
    AnnounceAndRepair,
    /// At every tick, a node and a random peer trade filters in shards at this rate.
    Filters(f64),
}

#[derive(Clone, Copy)]
pub struct Ring {
    pub nodes: usize,
    /// Four are those 1 and 5 places away. Any other number are the nearest.
    pub peers: usize,
    pub tick_milliseconds: u64,
}

pub const RINGS: [Ring; 3] = [
    Ring { nodes: 16, peers: 4, tick_milliseconds: 100 },
    Ring { nodes: 64, peers: 32, tick_milliseconds: 100 },
    Ring { nodes: 16, peers: 4, tick_milliseconds: 500 },
];

/// The copies of a body that reach each other node, the bytes of messages for each write and node,
/// and the seconds until all hold a write: at the median, and for 99 in 100.
pub type Figures = [f64; 4];

enum Event {
    Write(Digest),
    Tick,
    Repair,
    /// The others come from a peer.
    Message(usize, Vec<u8>),
    Bodies(usize, Vec<Digest>),
    Announced(usize, Vec<u64>),
    Requested(usize, Vec<u64>),
    /// With whether the peer awaits ours.
    Filters(usize, Vec<Vec<u8>>, bool),
}

struct Node {
    set: LiveSet,
    /// When each id may be asked for again.
    asked: HashMap<u64, u64>,
    /// Ids to announce, and where each came from.
    news: Vec<(u64, usize)>,
}

struct Mesh {
    ring: Ring,
    method: Method,
    gossip: Gossip,
    nodes: Vec<Node>,
    rng: Rng,
    now: u64,
    /// By their time, with the node that each happens to.
    events: BTreeMap<u64, Vec<(usize, Event)>>,
    /// For each pair of nodes.
    delays: Vec<u64>,
    /// When each write was made, and how many hold it.
    writes: HashMap<Digest, (u64, usize)>,
    spread_times: Vec<u64>,
    message_bytes: usize,
    bodies: usize,
}

/// Runs until all nodes hold every write. A seed gives each method the same writes and links.
pub fn run(ring: Ring, method: Method, seed: u64) -> Figures {
    let mut mesh = Mesh::new(ring, method, seed);
    while mesh.spread_times.len() < WRITES {
        let (now, events) = mesh.events.pop_first().expect("ticks go on");
        assert!(now < 120 * SECOND, "the writes do not spread");
        mesh.now = now;
        events.into_iter().for_each(|(node, event)| mesh.happen(node, event));
    }
    mesh.spread_times.sort_unstable();
    let seconds = |percent: usize| mesh.spread_times[WRITES * percent / 100] as f64 / SECOND as f64;
    let copies = mesh.bodies as f64 / (WRITES * (ring.nodes - 1)) as f64;
    [copies, mesh.message_bytes as f64 / (WRITES * ring.nodes) as f64, seconds(50), seconds(99)]
}

impl Mesh {
    fn new(ring: Ring, method: Method, seed: u64) -> Self {
        let (mut rng, mut set) = (Rng::with_seed(seed), LiveSet::new(&Seed::from(seed)));
        let mut digests = vec![[0; 32]; STORED + WRITES];
        rng.fill(digests.as_flattened_mut());
        set.extend(&digests[WRITES..]);
        let node = |_| Node { set: set.clone(), asked: HashMap::new(), news: Vec::new() };
        let gossip = Gossip::new(CAP).unwrap();
        let mut mesh = Self {
            ring,
            method,
            gossip: if method == Method::AtOnce { gossip } else { gossip.with_offers() },
            nodes: (0..ring.nodes).map(node).collect(),
            delays: (0..ring.nodes.pow(2)).map(|_| rng.u64(25..=150) * MILLISECOND).collect(),
            rng,
            now: 0,
            events: BTreeMap::new(),
            writes: HashMap::new(),
            spread_times: Vec::new(),
            message_bytes: 0,
            bodies: 0,
        };
        for (number, digest) in (0..).zip(&digests[..WRITES]) {
            let node = mesh.rng.u32(..ring.nodes as u32) as usize;
            mesh.after(number * BETWEEN_WRITES, node, Event::Write(*digest));
        }
        for node in 0..ring.nodes {
            let phase = mesh.rng.u64(..SECOND);
            mesh.after(phase % (ring.tick_milliseconds * MILLISECOND), node, Event::Tick);
            if method == Method::AnnounceAndRepair {
                mesh.after(phase, node, Event::Repair);
            }
        }
        mesh
    }

    fn happen(&mut self, node: usize, event: Event) {
        match event {
            Event::Write(digest) => {
                self.writes.insert(digest, (self.now, 0));
                self.store(node, node, &digest);
            }
            Event::Tick => {
                self.after(self.ring.tick_milliseconds * MILLISECOND, node, Event::Tick);
                let peer = self.random_peer(node);
                match self.method {
                    Method::Offers | Method::AtOnce => self.open(node, peer),
                    Method::Announce | Method::AnnounceAndRepair => self.announce(node),
                    Method::Filters(_) => self.send_filters(node, peer, true),
                }
            }
            Event::Repair => {
                self.after(SECOND, node, Event::Repair);
                let peer = self.random_peer(node);
                self.open(node, peer);
            }
            Event::Message(peer, message) => self.answer(node, peer, &message),
            Event::Bodies(peer, digests) => {
                self.bodies += digests.len();
                digests.iter().for_each(|digest| self.store(node, peer, digest));
            }
            Event::Announced(peer, ids) => self.request(node, peer, ids),
            Event::Requested(peer, ids) => {
                self.send_bodies(node, peer, &self.nodes[node].set.find(&ids));
            }
            Event::Filters(peer, encoded, awaits_ours) => {
                self.answer_filters(node, peer, &encoded);
                if awaits_ours {
                    self.send_filters(node, peer, false);
                }
            }
        }
    }

    fn store(&mut self, node: usize, from: usize, digest: &Digest) {
        let Node { set, news, .. } = &mut self.nodes[node];
        if set.insert(digest) {
            news.push((set.id(digest), from));
            let (written, holders) = self.writes.get_mut(digest).expect("a write");
            *holders += 1;
            if *holders == self.ring.nodes {
                self.spread_times.push(self.now - *written);
            }
        }
    }

    fn open(&mut self, node: usize, peer: usize) {
        let opening = self.gossip.open(&self.nodes[node].set, self.rng.u64(..)).unwrap();
        self.send_messages(node, peer, opening);
    }

    fn answer(&mut self, node: usize, peer: usize, message: &[u8]) {
        let (gossip, random) = (self.gossip, self.rng.u64(..));
        let mut answer = gossip.answer(&self.nodes[node].set, message, random).unwrap();
        answer.offered.retain(|&id| self.may_ask(node, id));
        answer.messages.extend(gossip.ask(self.nodes[node].set.seed(), &answer.offered).unwrap());
        self.send_messages(node, peer, answer.messages);
        self.send_bodies(node, peer, &answer.elements);
    }

    /// If so, it notes that the node does.
    fn may_ask(&mut self, node: usize, id: u64) -> bool {
        let again = self.nodes[node].asked.entry(id).or_default();
        let may = *again <= self.now;
        if may {
            *again = self.now + ASK_AGAIN;
        }
        may
    }

    fn announce(&mut self, node: usize) {
        let news = mem::take(&mut self.nodes[node].news);
        for number in 0..self.ring.peers {
            let peer = self.ring.peer(node, number);
            let ids = Vec::from_iter(news.iter().filter(|new| new.1 != peer).map(|new| new.0));
            self.send_ids(node, peer, &ids, Event::Announced);
        }
    }

    /// No id is announced twice, so the node looks again at those that it has not got.
    fn request(&mut self, node: usize, peer: usize, mut ids: Vec<u64>) {
        ids.retain(|&id| self.nodes[node].set.find(&[id]).is_empty());
        if !ids.is_empty() {
            self.after(ASK_AGAIN, node, Event::Announced(peer, ids.clone()));
        }
        ids.retain(|&id| self.may_ask(node, id));
        self.send_ids(node, peer, &ids, Event::Requested);
    }

    fn send_filters(&mut self, node: usize, peer: usize, awaits_theirs: bool) {
        let Method::Filters(rate) = self.method else { unreachable!("only it sends filters") };
        let (sharding, seed) = (Sharding::new(Layout::Classic, CAP, rate), self.rng.u64(..));
        let shards = sharding.unwrap().build(&seed.into(), self.nodes[node].set.as_slice());
        let mut encoded = Vec::from_iter(shards.unwrap().iter().map(|shard| shard.to_bytes()));
        encoded.retain(|bytes| self.delivers(bytes.len()));
        self.travel(node, peer, Event::Filters(node, encoded, awaits_theirs));
    }

    fn answer_filters(&mut self, node: usize, peer: usize, encoded: &[Vec<u8>]) {
        let filters = Vec::from_iter(encoded.iter().map(|it| FilterRef::from_bytes(it).unwrap()));
        let set = self.nodes[node].set.as_slice();
        let lacked = missing_many(&filters, set).into_iter().flatten().map(|place| set[place]);
        self.send_bodies(node, peer, &Vec::from_iter(lacked));
    }

    fn send_messages(&mut self, node: usize, peer: usize, messages: Vec<Vec<u8>>) {
        for message in messages {
            self.send(node, peer, message.len(), Event::Message(node, message));
        }
    }

    fn send_ids(
        &mut self,
        node: usize,
        peer: usize,
        ids: &[u64],
        event: fn(usize, Vec<u64>) -> Event,
    ) {
        for ids in ids.chunks(CAP / ANNOUNCED_ID_BYTES) {
            self.send(node, peer, ANNOUNCED_ID_BYTES * ids.len(), event(node, ids.into()));
        }
    }

    fn send_bodies(&mut self, node: usize, peer: usize, digests: &[Digest]) {
        for digests in digests.chunks(BODIES_A_DATAGRAM) {
            self.send(node, peer, 0, Event::Bodies(node, digests.into()));
        }
    }

    fn send(&mut self, node: usize, peer: usize, message_bytes: usize, datagram: Event) {
        if self.delivers(message_bytes) {
            self.travel(node, peer, datagram);
        }
    }

    fn delivers(&mut self, message_bytes: usize) -> bool {
        self.message_bytes += message_bytes;
        self.rng.f64() >= LOSS
    }

    fn travel(&mut self, node: usize, peer: usize, event: Event) {
        let delay = self.delays[node.min(peer) * self.ring.nodes + node.max(peer)];
        let jitter = self.rng.u64(..=10 * MILLISECOND);
        self.after(delay + jitter, peer, event);
    }

    fn after(&mut self, time: u64, node: usize, event: Event) {
        self.events.entry(self.now + time).or_default().push((node, event));
    }

    fn random_peer(&mut self, node: usize) -> usize {
        self.ring.peer(node, self.rng.u32(..self.ring.peers as u32) as usize)
    }
}

impl Ring {
    fn peer(self, node: usize, number: usize) -> usize {
        let away = if self.peers == 4 { [1, 5][number / 2] } else { number / 2 + 1 };
        (node + if number.is_multiple_of(2) { away } else { self.nodes - away }) % self.nodes
    }
}
