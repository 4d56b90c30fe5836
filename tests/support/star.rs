//! One node and its peers, which run whole rounds with no reference to slow them. The tests and the
//! benchmark both run this.

use std::collections::HashSet;
use std::mem;
use std::time::{Duration, Instant};

use distbloom::{Digest, Distance, Gossip, LiveSet, Seed};
use fastrand::Rng;

/// Bodies are lost together, as those of one datagram would be.
const BODIES_A_DATAGRAM: usize = 12;

/// The node is the second side. All of its peers have the set of the first, and its settings.
pub struct Star {
    pub sets: [LiveSet; 2],
    pub settings: [Gossip; 2],
    pub peers: usize,
    /// A percentage, of messages and of bodies.
    pub loss: u8,
    /// Whether the node refuses an element. With offers it does not ask for it.
    pub refuses: fn(&Digest) -> bool,
    /// Whether the node sends no element.
    pub only_receives: bool,
    pub rng: Rng,
    pub cost: Cost,
}

#[derive(Clone, Debug, Default)]
pub struct Cost {
    pub rounds: usize,
    /// One way: in all, and the most in a round, without the last bodies.
    pub trips: usize,
    pub most_trips: usize,
    /// Of the messages.
    pub bytes: usize,
    /// Those that were sent, and those of them that the node refused.
    pub bodies: usize,
    pub refused_bodies: usize,
    /// In gossip's calls alone, and in the longest of them.
    pub cpu: Duration,
    pub longest_call: Duration,
    /// The last that a side was shown in a round that it did not open.
    pub distance: Option<Distance>,
}

impl Cost {
    fn time<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let (start, outcome) = (Instant::now(), call());
        let time = start.elapsed();
        (self.cpu, self.longest_call) = (self.cpu + time, self.longest_call.max(time));
        outcome
    }
}

impl Star {
    /// With one peer, a cap of 1,232 bytes and no loss.
    pub fn new(sets: [&[Digest]; 2], number: u64) -> Self {
        let mut live = [(); 2].map(|()| LiveSet::new(&Seed::from(1)));
        live.iter_mut().zip(sets).for_each(|(live, set)| live.extend(set));
        Self::of(live, number)
    }

    pub fn of(sets: [LiveSet; 2], number: u64) -> Self {
        Self {
            sets,
            settings: [Gossip::new(1_232).unwrap(); 2],
            peers: 1,
            loss: 0,
            refuses: |_| false,
            only_receives: false,
            rng: Rng::with_seed(number),
            cost: Cost::default(),
        }
    }

    pub fn with_offers(self) -> Self {
        Self { settings: self.settings.map(Gossip::with_offers), ..self }
    }

    /// One with each peer, all at once. The sides open in turn. Within it, an id is asked for once.
    pub fn round(&mut self) {
        let (mut side, mut wire, mut asked) = (self.cost.rounds % 2, Vec::new(), HashSet::new());
        for _ in 0..self.peers {
            let open = || self.settings[side].open(&self.sets[side], self.rng.u64(..));
            wire.extend(self.cost.time(open).unwrap());
        }
        for trip in 1.. {
            assert!(trip <= 20, "an endless round");
            (side, self.cost.most_trips) = (1 - side, self.cost.most_trips.max(trip));
            let mut bodies = Vec::new();
            for message in mem::take(&mut wire) {
                self.cost.bytes += message.len();
                if self.rng.u8(..100) >= self.loss {
                    bodies.push(self.answer(side, &message, &mut asked, &mut wire));
                }
            }
            bodies.retain(|bodies| !(bodies.is_empty() || side == 1 && self.only_receives));
            // Bodies go with the next messages, if there are any.
            self.cost.trips += 1 + usize::from(wire.is_empty() && !bodies.is_empty());
            self.deliver(1 - side, &bodies);
            if wire.is_empty() {
                break;
            }
        }
        self.cost.rounds += 1;
    }

    pub fn run_until(&mut self, most_rounds: usize, is_done: impl Fn(&[LiveSet; 2]) -> bool) {
        while !is_done(&self.sets) {
            assert!(self.cost.rounds < most_rounds, "{:?} after {most_rounds} rounds", self.sets);
            self.round();
        }
    }

    pub fn converge(&mut self, most_rounds: usize) {
        self.run_until(most_rounds, |[a, b]| a == b);
    }

    /// Returns the bodies to send.
    fn answer(
        &mut self,
        side: usize,
        message: &[u8],
        asked: &mut HashSet<(usize, u64)>,
        wire: &mut Vec<Vec<u8>>,
    ) -> Vec<Digest> {
        let (gossip, set, random) = (self.settings[side], &self.sets[side], self.rng.u64(..));
        let mut answer = self.cost.time(|| gossip.answer(set, message, random)).unwrap();
        // A later packet of the round can show it to the opener, the other way round.
        if side != self.cost.rounds % 2 {
            self.cost.distance = answer.distance.or(self.cost.distance);
        }
        let is_refused = |id| side == 1 && self.sets[0].find(&[id]).iter().any(self.refuses);
        answer.offered.retain(|&id| asked.insert((side, id)) && !is_refused(id));
        wire.extend(answer.messages);
        if !answer.offered.is_empty() {
            wire.extend(self.cost.time(|| gossip.ask(set.seed(), &answer.offered)).unwrap());
        }
        answer.elements
    }

    fn deliver(&mut self, side: usize, bodies: &[Vec<Digest>]) {
        let is_refused = |digest: &&Digest| side == 1 && (self.refuses)(digest);
        self.cost.bodies += bodies.iter().map(Vec::len).sum::<usize>();
        self.cost.refused_bodies += bodies.iter().flatten().filter(is_refused).count();
        let datagrams = bodies.iter().flat_map(|bodies| bodies.chunks(BODIES_A_DATAGRAM));
        let arrived = datagrams.filter(|_| self.rng.u8(..100) >= self.loss).flatten();
        self.sets[side].extend(arrived.filter(|digest| !is_refused(digest)));
    }
}

/// The median rounds and bytes of so many runs, which each get their number.
pub fn medians(runs: u64, run: impl Fn(u64) -> Star) -> (usize, usize) {
    let costs = (0..runs).map(|number| run(number).cost);
    let mut figures: (Vec<_>, Vec<_>) = costs.map(|cost| (cost.rounds, cost.bytes)).unzip();
    let median = |all: &mut Vec<usize>| *all.select_nth_unstable(runs as usize / 2).1;
    (median(&mut figures.0), median(&mut figures.1))
}
