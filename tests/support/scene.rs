//! What a simulated network is made of: its nodes, their peers, their links and their writes.

use std::time::Duration;

use super::asking::Limits;
use super::links::Speed;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    /// A round with a random peer at every tick.
    Offers,
    /// The same without offers.
    AtOnce,
    /// At every tick, new ids go to every peer that has not announced them itself.
    Announce,
    /// That, and a round with offers each second.
    AnnounceAndRepair,
    /// At every tick, a node and a random peer trade filters in shards at this rate.
    Filters(f64),
}

#[derive(Clone, Copy)]
pub enum Peers {
    /// On a ring. Four are those 1 and 5 places away, and any other number are the nearest.
    Ring(usize),
    All,
    /// Node 0 has all others, and they have only that.
    Star,
}

#[derive(Clone, Copy)]
pub struct Scene {
    /// At most 64.
    pub nodes: usize,
    pub peers: Peers,
    pub method: Method,
    pub tick: Duration,
    pub speed: Speed,
    pub limits: Limits,
    pub body_bytes: usize,
    /// What the nodes start with, and whether node 0 lacks it.
    pub stored: usize,
    pub first_is_empty: bool,
    /// At random nodes.
    pub writes_a_second: u32,
    pub seconds_of_writes: u32,
    /// Whether the last node sends no body, and takes no write. It is node 0's nearest peer.
    pub last_stalls: bool,
    /// A node that opens a round with all its peers at every tick.
    pub eager: Option<usize>,
    /// So many of the first nodes refuse three elements in ten, and take no write.
    pub refusers: usize,
    /// A run that takes longer fails.
    pub patience: Duration,
}

impl Scene {
    pub const RING: Self = Self {
        nodes: 16,
        peers: Peers::Ring(4),
        method: Method::Offers,
        tick: Duration::from_millis(100),
        speed: Speed::Unlimited,
        limits: Limits {
            deadline: Duration::from_millis(500),
            in_all: 250_000,
            each_peer: 250_000,
            refusal: Duration::from_secs(600),
        },
        body_bytes: 100,
        stored: 20_000,
        first_is_empty: false,
        writes_a_second: 2_000,
        seconds_of_writes: 6,
        last_stalls: false,
        eager: None,
        refusers: 0,
        patience: Duration::from_secs(120),
    };

    pub const RINGS: [Self; 3] = [
        Self::RING,
        Self { nodes: 64, peers: Peers::Ring(32), ..Self::RING },
        Self { tick: Duration::from_millis(500), ..Self::RING },
    ];

    /// With the limits that the manual advises for its links and bodies.
    pub fn with_deadline(self, deadline: Duration) -> Self {
        let carried = |megabits: u64| {
            (megabits as u128 * deadline.as_micros() / 8 * 3 / 4) as usize / self.body_bytes
        };
        let (in_all, each_peer) = match self.speed {
            Speed::Unlimited => (self.limits.in_all, self.limits.each_peer),
            Speed::EachNode(speed, _) => (carried(speed), carried(speed) / 3),
            Speed::EachPair(speed) => (carried(speed) * self.peers_of(0).len(), carried(speed)),
        };
        Self { limits: Limits { deadline, in_all, each_peer, ..self.limits }, ..self }
    }

    pub fn peers_of(&self, node: usize) -> Vec<usize> {
        let on_ring = |peers: usize, number: usize| {
            let away = if peers == 4 { [1, 5][number / 2] } else { number / 2 + 1 };
            (node + if number.is_multiple_of(2) { away } else { self.nodes - away }) % self.nodes
        };
        match self.peers {
            Peers::Ring(peers) => (0..peers).map(|number| on_ring(peers, number)).collect(),
            Peers::Star if node > 0 => vec![0],
            Peers::All | Peers::Star => (0..self.nodes).filter(|&peer| peer != node).collect(),
        }
    }
}
