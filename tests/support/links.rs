//! The links of a simulated network: their delay, their loss, their speed and their queues.

use std::time::Duration;

use fastrand::Rng;

const LOSS: f64 = 0.01;
const MOST_JITTER_MICROSECONDS: u64 = 10_000;

#[derive(Clone, Copy)]
pub enum Speed {
    Unlimited,
    /// Each node has a link of so many Mbit/s in each direction, which drops what would wait longer
    /// than so long.
    EachNode(u64, Duration),
    /// Each pair of nodes has one of its own, whose queue has no end.
    EachPair(u64),
}

pub struct Links {
    nodes: usize,
    speed: Speed,
    /// For each pair of nodes.
    delays: Vec<Duration>,
    /// When each queue will be empty, by where it leads from and to. The rest of the network has
    /// the number after the last node's.
    busy_until: Vec<Duration>,
    /// How many times slower than its speed each queue empties.
    slowdowns: Vec<u32>,
    /// The most bytes that have waited in the queues of pairs together.
    pub most_queued: u64,
}

impl Links {
    pub fn new(nodes: usize, speed: Speed, rng: &mut Rng) -> Self {
        let delays = (0..nodes * nodes).map(|_| Duration::from_millis(rng.u64(25..=150))).collect();
        let busy_until = vec![Duration::ZERO; (nodes + 1) * (nodes + 1)];
        let slowdowns = vec![1; busy_until.len()];
        Self { nodes, speed, delays, busy_until, slowdowns, most_queued: 0 }
    }

    /// For a pair that has a link of its own.
    pub fn slow_down(&mut self, one: usize, other: usize, times: u32) {
        for [from, to] in [[one, other], [other, one]] {
            self.slowdowns[from * (self.nodes + 1) + to] = times;
        }
    }

    pub fn delay_mut(&mut self, one: usize, other: usize) -> &mut Duration {
        &mut self.delays[one.min(other) * self.nodes + one.max(other)]
    }

    /// When a datagram reaches the link of its receiver, unless it is lost.
    pub fn leave(
        &mut self,
        [from, to]: [usize; 2],
        bytes: usize,
        now: Duration,
        rng: &mut Rng,
    ) -> Option<Duration> {
        let left = match self.speed {
            Speed::Unlimited => now,
            Speed::EachNode(speed, most) => {
                self.queue([from, self.nodes], bytes, (speed, most), now)?
            }
            Speed::EachPair(speed) => self.queue([from, to], bytes, (speed, Duration::MAX), now)?,
        };
        let jitter = Duration::from_micros(rng.u64(..=MOST_JITTER_MICROSECONDS));
        (!is_lost(rng)).then(|| left + *self.delay_mut(from, to) + jitter)
    }

    /// When it has passed that link, unless that drops it.
    pub fn enter(&mut self, to: usize, bytes: usize, now: Duration) -> Option<Duration> {
        match self.speed {
            Speed::EachNode(speed, most) => self.queue([self.nodes, to], bytes, (speed, most), now),
            _ => Some(now),
        }
    }

    fn queue(
        &mut self,
        [from, to]: [usize; 2],
        bytes: usize,
        (megabits, most): (u64, Duration),
        now: Duration,
    ) -> Option<Duration> {
        let queue = from * (self.nodes + 1) + to;
        let (until, slowdown) = (&mut self.busy_until[queue], self.slowdowns[queue]);
        if until.saturating_sub(now) > most {
            return None;
        }
        *until = now.max(*until) + slowdown * Duration::from_nanos(8_000 * bytes as u64 / megabits);
        let passed = *until;
        if let Speed::EachPair(_) = self.speed {
            let queues = self.busy_until.iter().zip(&self.slowdowns);
            let waiting: Duration =
                queues.map(|(until, &slowdown)| until.saturating_sub(now) / slowdown).sum();
            self.most_queued = self.most_queued.max(waiting.as_micros() as u64 * megabits / 8);
        }
        Some(passed)
    }
}

pub fn is_lost(rng: &mut Rng) -> bool {
    rng.f64() < LOSS
}
