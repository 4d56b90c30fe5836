//! Nodes that spread elements over links with delay and loss, in simulated time. They ask for
//! bodies with the `udp` example's own code. The tests and the benchmark both run this.

use std::collections::{BTreeMap, HashMap};
use std::mem;
use std::time::Duration;

use distbloom::{Digest, FilterRef, Gossip, Layout, LiveSet, Seed, Sharding, missing_many};
use fastrand::Rng;

use super::asking::Asking;
use super::links::{Links, is_lost};
use super::scene::{Method, Scene};

const SECOND: Duration = Duration::from_secs(1);
const CAP: usize = 1_232;

/// As in gossip's wants.
const ID_BYTES: usize = 6;

/// The copies of a body that are sent to each other node, the bytes of messages for each write and
/// node, and the seconds until all hold a write: at the median, and for 99 in 100.
pub type Figures = [f64; 4];

enum Event {
    Write(Digest),
    Tick,
    Repair,
    /// So many bytes from a peer reach the node's link, and have then passed it.
    Entering(usize, usize, Datagram),
    Received(usize, Datagram),
}

enum Datagram {
    Message(Vec<u8>),
    Bodies(Vec<Digest>),
    Announced(Vec<u64>),
    Requested(Vec<u64>),
    /// Those of a round that were not lost, and whether the peer awaits ours.
    Filters(Vec<Vec<u8>>, bool),
}

pub struct Node {
    pub set: LiveSet,
    /// The bodies and the bytes of messages that were sent to it, and the bytes that it sent.
    pub bodies: usize,
    pub bytes_in: usize,
    pub bytes_out: usize,
    peers: Vec<usize>,
    asking: Asking<usize>,
    /// Ids to announce, and for each id a bit for each peer that has announced it.
    news: Vec<u64>,
    announcers: HashMap<u64, u64>,
}

pub struct Mesh {
    pub nodes: Vec<Node>,
    pub links: Links,
    pub now: Duration,
    scene: Scene,
    gossip: Gossip,
    rng: Rng,
    /// By their time, with the node that each happens to.
    events: BTreeMap<Duration, Vec<(usize, Event)>>,
    /// When each write was made, and how many have yet to hold it.
    writes: HashMap<Digest, (Duration, usize)>,
    spread_times: Vec<Duration>,
}

fn is_refused(digest: &Digest) -> bool {
    digest[0] % 10 < 3
}

impl Mesh {
    /// A seed gives each method the same writes and links.
    pub fn new(scene: Scene, seed: u64) -> Self {
        let (mut rng, empty) = (Rng::with_seed(seed), LiveSet::new(&Seed::from(seed)));
        let mut digests = vec![
            [0; 32];
            scene.stored
                + (scene.writes_a_second * scene.seconds_of_writes) as usize
        ];
        rng.fill(digests.as_flattened_mut());
        let ((stored, written), mut full) = (digests.split_at(scene.stored), empty.clone());
        full.extend(stored);
        let node = |node| Node {
            set: if node == 0 && scene.first_is_empty { empty.clone() } else { full.clone() },
            bodies: 0,
            bytes_in: 0,
            bytes_out: 0,
            peers: scene.peers_of(node),
            asking: Asking::new(scene.limits),
            news: Vec::new(),
            announcers: HashMap::new(),
        };
        let gossip = Gossip::new(CAP).unwrap();
        let mut mesh = Self {
            nodes: (0..scene.nodes).map(node).collect(),
            links: Links::new(scene.nodes, scene.speed, &mut rng),
            now: Duration::ZERO,
            scene,
            gossip: if scene.method == Method::AtOnce { gossip } else { gossip.with_offers() },
            rng,
            events: BTreeMap::new(),
            writes: HashMap::new(),
            spread_times: Vec::new(),
        };
        if scene.last_stalls {
            *mesh.links.delay_mut(0, scene.nodes - 1) = Duration::from_millis(25);
        }
        let writers = scene.refusers as u32..scene.nodes as u32 - u32::from(scene.last_stalls);
        for (number, digest) in (0..).zip(written) {
            let (time, node) =
                (number * SECOND / scene.writes_a_second, mesh.rng.u32(writers.clone()));
            let refusers = if is_refused(digest) { scene.refusers } else { 0 };
            mesh.writes.insert(*digest, (time, scene.nodes - refusers));
            mesh.at(time, node as usize, Event::Write(*digest));
        }
        for node in 0..scene.nodes {
            let phase = mesh.rng.f64();
            mesh.at(scene.tick.mul_f64(phase), node, Event::Tick);
            if scene.method == Method::AnnounceAndRepair {
                mesh.at(SECOND.mul_f64(phase), node, Event::Repair);
            }
        }
        mesh
    }

    pub fn run_until(&mut self, mut is_done: impl FnMut(&Self) -> bool) {
        while !is_done(self) {
            let (now, events) = self.events.pop_first().expect("ticks go on");
            assert!(now < self.scene.patience, "the elements do not spread");
            self.now = now;
            events.into_iter().for_each(|(node, event)| self.happen(node, event));
        }
    }

    /// Runs until each write is held by all that want it.
    pub fn spread(&mut self) -> Figures {
        self.run_until(|mesh| mesh.spread_times.len() == mesh.writes.len());
        self.spread_times.sort_unstable();
        let (writes, nodes) = (self.writes.len(), self.nodes.len());
        let seconds = |percent: usize| self.spread_times[writes * percent / 100].as_secs_f64();
        let sum = |figure: fn(&Node) -> usize| self.nodes.iter().map(figure).sum::<usize>() as f64;
        let copies = sum(|node| node.bodies) / (writes * (nodes - 1)) as f64;
        let bytes = sum(|node| node.bytes_in) / (writes * nodes) as f64;
        [copies, bytes, seconds(50), seconds(99)]
    }

    fn happen(&mut self, node: usize, event: Event) {
        match event {
            Event::Write(digest) => self.store(node, &digest),
            Event::Tick => {
                self.at(self.now + self.scene.tick, node, Event::Tick);
                let peer = self.random_peer(node);
                let is_busy = self.nodes[node].asking.is_busy(self.now);
                match self.scene.method {
                    _ if is_busy => {}
                    _ if self.scene.eager == Some(node) => {
                        self.nodes[node]
                            .peers
                            .clone()
                            .into_iter()
                            .for_each(|peer| self.open(node, peer));
                    }
                    Method::Offers | Method::AtOnce => self.open(node, peer),
                    Method::Announce | Method::AnnounceAndRepair => self.announce(node),
                    Method::Filters(_) => self.send_filters(node, peer, true),
                }
            }
            Event::Repair => {
                self.at(self.now + SECOND, node, Event::Repair);
                let peer = self.random_peer(node);
                self.open(node, peer);
            }
            Event::Entering(peer, bytes, datagram) => {
                if let Some(time) = self.links.enter(node, bytes, self.now) {
                    self.at(time, node, Event::Received(peer, datagram));
                }
            }
            Event::Received(peer, datagram) => self.receive(node, peer, datagram),
        }
    }

    fn receive(&mut self, node: usize, peer: usize, datagram: Datagram) {
        match datagram {
            Datagram::Message(message) => self.answer(node, peer, &message),
            Datagram::Bodies(digests) => digests.iter().for_each(|digest| self.store(node, digest)),
            Datagram::Announced(ids) => self.request(node, peer, ids),
            Datagram::Requested(ids) => {
                self.send_bodies(node, peer, &self.nodes[node].set.find(&ids))
            }
            Datagram::Filters(encoded, awaits_ours) => {
                self.answer_filters(node, peer, &encoded);
                if awaits_ours {
                    self.send_filters(node, peer, false);
                }
            }
        }
    }

    fn store(&mut self, node: usize, digest: &Digest) {
        let Node { set, asking, news, .. } = &mut self.nodes[node];
        if node < self.scene.refusers && is_refused(digest) {
            return asking.refuse(set.id(digest), self.now);
        }
        asking.arrived(set.id(digest));
        if set.insert(digest)
            && let Some((written, lacking)) = self.writes.get_mut(digest)
        {
            news.push(set.id(digest));
            *lacking -= 1;
            if *lacking == 0 {
                self.spread_times.push(self.now - *written);
            }
        }
    }

    fn open(&mut self, node: usize, peer: usize) {
        let opening = self.gossip.open(&self.nodes[node].set, self.rng.u64(..)).unwrap();
        self.send_messages(node, peer, opening);
    }

    fn answer(&mut self, node: usize, peer: usize, message: &[u8]) {
        let Node { set, asking, .. } = &mut self.nodes[node];
        let gossip = self.gossip.with_burst(asking.burst(peer));
        let mut answer = gossip.answer(set, message, self.rng.u64(..)).unwrap();
        asking.choose(peer, &mut answer.offered, self.now);
        answer.messages.extend(gossip.ask(set.seed(), &answer.offered).unwrap());
        self.send_messages(node, peer, answer.messages);
        self.send_bodies(node, peer, &answer.elements);
    }

    fn announce(&mut self, node: usize) {
        let Node { news, announcers, peers, .. } = &mut self.nodes[node];
        let with_announcers = |id| (id, announcers.remove(&id).unwrap_or(0));
        let news = Vec::from_iter(mem::take(news).into_iter().map(with_announcers));
        for peer in peers.clone() {
            let unknown = news.iter().filter(|(_, announcers)| announcers >> peer & 1 == 0);
            self.send_ids(
                node,
                peer,
                &Vec::from_iter(unknown.map(|new| new.0)),
                Datagram::Announced,
            );
        }
    }

    /// No id is announced twice, so the node looks again at those that it has not got.
    fn request(&mut self, node: usize, peer: usize, mut ids: Vec<u64>) {
        let Node { set, asking, announcers, .. } = &mut self.nodes[node];
        ids.iter().for_each(|&id| *announcers.entry(id).or_default() |= 1 << peer);
        ids.retain(|&id| set.find(&[id]).is_empty());
        let mut chosen = ids.clone();
        asking.choose(peer, &mut chosen, self.now);
        if !ids.is_empty() {
            let again = Event::Received(peer, Datagram::Announced(ids));
            self.at(self.now + self.scene.limits.deadline, node, again);
        }
        self.send_ids(node, peer, &chosen, Datagram::Requested);
    }

    fn send_filters(&mut self, node: usize, peer: usize, awaits_theirs: bool) {
        let Method::Filters(rate) = self.scene.method else {
            unreachable!("only it sends filters")
        };
        let (sharding, seed) = (Sharding::new(Layout::Classic, CAP, rate), self.rng.u64(..));
        let shards = sharding.unwrap().build_slice(&seed.into(), self.nodes[node].set.as_slice());
        let mut encoded = Vec::from_iter(shards.unwrap().iter().map(|shard| shard.to_bytes()));
        let bytes = encoded.iter().map(Vec::len).sum();
        encoded.retain(|_| !is_lost(&mut self.rng));
        self.count_message(node, peer, bytes);
        let time = self.now + *self.links.delay_mut(node, peer);
        self.at(time, peer, Event::Received(node, Datagram::Filters(encoded, awaits_theirs)));
    }

    fn answer_filters(&mut self, node: usize, peer: usize, encoded: &[Vec<u8>]) {
        let filters = Vec::from_iter(encoded.iter().map(|it| FilterRef::from_bytes(it).unwrap()));
        let set = self.nodes[node].set.as_slice();
        let lacked = missing_many(&filters, set).into_iter().flatten().map(|place| set[place]);
        self.send_bodies(node, peer, &Vec::from_iter(lacked));
    }

    fn send_messages(&mut self, node: usize, peer: usize, messages: Vec<Vec<u8>>) {
        for message in messages {
            self.count_message(node, peer, message.len());
            self.send(node, peer, message.len(), Datagram::Message(message));
        }
    }

    fn send_ids(
        &mut self,
        node: usize,
        peer: usize,
        ids: &[u64],
        datagram: fn(Vec<u64>) -> Datagram,
    ) {
        for ids in ids.chunks(CAP / ID_BYTES) {
            self.count_message(node, peer, ID_BYTES * ids.len());
            self.send(node, peer, ID_BYTES * ids.len(), datagram(ids.into()));
        }
    }

    /// Those that share a datagram are lost together.
    fn send_bodies(&mut self, node: usize, peer: usize, digests: &[Digest]) {
        if self.scene.last_stalls && node + 1 == self.nodes.len() {
            return;
        }
        self.nodes[peer].bodies += digests.len();
        for digests in digests.chunks((CAP / self.scene.body_bytes).max(1)) {
            self.send(
                node,
                peer,
                self.scene.body_bytes * digests.len(),
                Datagram::Bodies(digests.into()),
            );
        }
    }

    fn count_message(&mut self, node: usize, peer: usize, bytes: usize) {
        self.nodes[node].bytes_out += bytes;
        self.nodes[peer].bytes_in += bytes;
    }

    fn send(&mut self, node: usize, peer: usize, bytes: usize, datagram: Datagram) {
        if let Some(time) = self.links.leave([node, peer], bytes, self.now, &mut self.rng) {
            self.at(time, peer, Event::Entering(node, bytes, datagram));
        }
    }

    fn at(&mut self, time: Duration, node: usize, event: Event) {
        self.events.entry(time).or_default().push((node, event));
    }

    fn random_peer(&mut self, node: usize) -> usize {
        let peers = &self.nodes[node].peers;
        peers[self.rng.u32(..peers.len() as u32) as usize]
    }
}
