//! Which offered ids to ask for. It has no sockets and reads no clock: `now` is the time since any
//! fixed moment. Copy it as it is.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;
use std::time::Duration;

/// Once in each *pause*, a peer's credit halves, and a failing peer gets a trial with one id.
const DEADLINES_A_PAUSE: u32 = 4;

#[derive(Clone, Copy)]
pub struct Limits {
    /// A body that has not come by then is lost. It is two trips, and the time in queues.
    pub deadline: Duration,
    /// The bodies on their way: what our link carries in three quarters of the deadline.
    pub in_all: usize,
    /// Those from one peer: at least 1, and no more than the path from it carries in that time.
    pub each_peer: usize,
    /// How long a refused id is remembered.
    pub refusal: Duration,
}

pub struct Asking<P> {
    limits: Limits,
    /// The ids not to ask for: until when, and the peer that was asked, or none if it is refused.
    held: HashMap<u64, (Duration, Option<P>)>,
    by_time: BTreeSet<(Duration, u64)>,
    peers: HashMap<P, Record>,
    next_fading: Duration,
    /// Where a list of offers starts, so that no id is always last.
    turn: usize,
}

#[derive(Default)]
struct Record {
    on_their_way: usize,
    /// Up 2 for a body and down 1 for a loss, so a peer that delivers under a third is *failing*.
    credit: i64,
    last_offer: Duration,
    next_trial: Duration,
}

impl<P: Copy + Eq + Hash> Asking<P> {
    pub fn new(limits: Limits) -> Self {
        let (held, by_time, peers, next_fading, turn) = Default::default();
        Self { limits, held, by_time, peers, next_fading, turn }
    }

    /// Keeps those of a peer's offered ids that it is to be asked for now.
    pub fn choose(&mut self, peer: P, offered: &mut Vec<u64>, now: Duration) {
        if offered.is_empty() {
            return;
        }
        self.expire(now);
        let room = self.room(peer, now);
        offered.retain(|id| !self.held.contains_key(id));
        self.turn = self.turn.wrapping_add(room);
        let first = self.turn % offered.len().max(1);
        offered.rotate_left(first);
        offered.truncate(room);
        offered.retain(|&id| self.hold(id, now + self.limits.deadline, Some(peer)));
        self.peers.entry(peer).or_default().on_their_way += offered.len();
    }

    /// For a body that has come and is kept.
    pub fn arrived(&mut self, id: u64) {
        self.release(id, 2);
    }

    /// For a body that has come and is not wanted, or an element that you have dropped.
    pub fn refuse(&mut self, id: u64, now: Duration) {
        self.arrived(id);
        self.hold(id, now.saturating_add(self.limits.refusal), None);
    }

    /// Whether to skip opening a round, since its offers would only take the link from bodies.
    pub fn is_busy(&mut self, now: Duration) -> bool {
        self.expire(now);
        self.on_their_way() > self.limits.in_all / 2
    }

    fn on_their_way(&self) -> usize {
        self.peers.values().map(|record| record.on_their_way).sum()
    }

    /// A failing peer gives way to any better one that has made an offer lately.
    fn room(&mut self, peer: P, now: Duration) -> usize {
        let pause = DEADLINES_A_PAUSE * self.limits.deadline;
        let credit = self.peers.entry(peer).or_default().credit;
        let is_better = |other: &Record| other.credit > credit && now < other.last_offer + pause;
        let gives_way = credit < 0 && self.peers.values().any(is_better);

        let free = self.limits.in_all - self.on_their_way();
        let record = self.peers.entry(peer).or_default();
        let free = free.min(self.limits.each_peer - record.on_their_way);
        record.last_offer = now;
        if gives_way && now < record.next_trial {
            return 0;
        }
        record.next_trial = now + pause;
        if gives_way { free.min(1) } else { free }
    }

    fn expire(&mut self, now: Duration) {
        if now >= self.next_fading {
            // A debt never fades below 1, so only a body ends it.
            self.next_fading = now + DEADLINES_A_PAUSE * self.limits.deadline;
            self.peers.values_mut().for_each(|record| record.credit >>= 1);
        }
        while let Some(&(_, id)) = self.by_time.first().filter(|(until, _)| *until <= now) {
            self.release(id, -1);
        }
    }

    /// Returns false for an id that a list has twice.
    fn hold(&mut self, id: u64, until: Duration, peer: Option<P>) -> bool {
        self.held.insert(id, (until, peer));
        self.by_time.insert((until, id))
    }

    fn release(&mut self, id: u64, credit: i64) {
        let Some((until, peer)) = self.held.remove(&id) else { return };
        self.by_time.remove(&(until, id));
        if let Some(record) = peer.and_then(|peer| self.peers.get_mut(&peer)) {
            record.on_their_way -= 1;
            let has_passed_trial = credit > 0 && record.credit < 0 && record.on_their_way == 0;
            record.credit = if has_passed_trial { credit } else { record.credit + credit };
        }
    }
}
