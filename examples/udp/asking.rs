//! Which offered ids to ask for, and how many offers to draw. It has no sockets and reads no clock:
//! `now` is the time since any fixed moment. Copy it as it is.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;
use std::time::Duration;

/// Once in each *pause*, a peer's credit halves, and a failing peer gets a trial with one id.
const DEADLINES_A_PAUSE: u32 = 4;

/// A peer that makes no offer for so long is forgotten.
const PAUSES_TO_FORGET: u32 = 25;

/// Each id that a peer offers takes one from its *allowance*, and each request adds so many.
const OFFERS_A_REQUEST: usize = 8;

/// A new peer's allowance is so many times the bodies that may be on their way from it.
const FIRST_OFFERS_A_BODY: usize = 3;

/// About the ids that one datagram of a burst draws. This turns an allowance into a burst.
const OFFERS_A_MESSAGE: usize = 200;
const LEAST_ALLOWANCE: usize = 8 * OFFERS_A_MESSAGE;
const MOST_ALLOWANCE: usize = 256 * OFFERS_A_MESSAGE;

#[derive(Clone, Copy)]
pub struct Limits {
    /// A body that has not come by then counts as lost. It is two trips, and the time in queues.
    pub deadline: Duration,
    /// The bodies on their way: what our link carries in three quarters of the deadline.
    pub in_all: usize,
    /// Those from one peer: at least 1, and what the path from a fast peer carries in that time.
    pub each_peer: usize,
    /// How long a refused id is remembered.
    pub refusal: Duration,
}

pub struct Asking<P> {
    limits: Limits,
    /// The ids that are remembered, and until when.
    held: HashMap<u64, (Duration, State<P>)>,
    by_time: BTreeSet<(Duration, u64)>,
    peers: HashMap<P, Record>,
    next_fading: Duration,
    /// Where a list of offers starts, so that no id is always last.
    turn: usize,
}

enum State<P> {
    Asked(P),
    /// For a pause after its deadline, it may be asked for again but its body still earns credit.
    /// Any longer, and a peer on a slow path would go on being asked for more than that carries.
    Late(P),
    Refused,
}

#[derive(Default)]
struct Record {
    on_their_way: usize,
    /// Up 2 for a body and down 1 for a loss, so a peer that delivers under a third is *failing*.
    credit: i64,
    allowance: usize,
    last_offer: Duration,
    next_trial: Duration,
}

impl<P: Copy + Eq + Hash> Asking<P> {
    pub fn new(limits: Limits) -> Self {
        let (held, by_time, peers, next_fading, turn) = Default::default();
        Self { limits, held, by_time, peers, next_fading, turn }
    }

    /// The burst to answer a peer with, so that offers we cannot take up do not fill the link.
    pub fn burst(&self, peer: P) -> usize {
        self.allowance(peer) / OFFERS_A_MESSAGE
    }

    /// Keeps those of a peer's offered ids that it is to be asked for now.
    pub fn choose(&mut self, peer: P, offered: &mut Vec<u64>, now: Duration) {
        if offered.is_empty() {
            return;
        }
        self.expire(now);
        let (allowance, offers) = (self.allowance(peer), offered.len());
        let room = self.room(peer, now);
        offered.retain(|id| matches!(self.held.get(id), None | Some((_, State::Late(_)))));
        self.turn = self.turn.wrapping_add(room);
        let first = self.turn % offered.len().max(1);
        offered.rotate_left(first);
        offered.truncate(room);
        offered.sort_unstable();
        offered.dedup();
        for &id in offered.iter() {
            self.hold(id, now + self.limits.deadline, State::Asked(peer));
        }

        let record = self.peers.entry(peer).or_default();
        record.on_their_way += offered.len();
        record.allowance = (allowance + OFFERS_A_REQUEST * offered.len()).saturating_sub(offers);
    }

    /// For a body that has come and is kept.
    pub fn arrived(&mut self, id: u64) {
        if let Some(State::Asked(peer) | State::Late(peer)) = self.release(id) {
            self.credit(peer, 2);
        }
    }

    /// For a body that has come and is not wanted, or an element that you have dropped.
    pub fn refuse(&mut self, id: u64, now: Duration) {
        self.arrived(id);
        self.hold(id, now.saturating_add(self.limits.refusal), State::Refused);
    }

    /// Whether to skip opening a round, since its offers would only take the link from bodies.
    pub fn is_busy(&mut self, now: Duration) -> bool {
        self.expire(now);
        self.on_their_way() > self.limits.in_all / 2
    }

    fn on_their_way(&self) -> usize {
        self.peers.values().map(|record| record.on_their_way).sum()
    }

    fn allowance(&self, peer: P) -> usize {
        let first = self.limits.each_peer.saturating_mul(FIRST_OFFERS_A_BODY);
        let allowance = self.peers.get(&peer).map_or(first, |record| record.allowance);
        allowance.clamp(LEAST_ALLOWANCE, MOST_ALLOWANCE)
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
        let pause = DEADLINES_A_PAUSE * self.limits.deadline;
        if now >= self.next_fading {
            self.next_fading = now + pause;
            self.peers.retain(|_, record| now < record.last_offer + PAUSES_TO_FORGET * pause);
            // A debt never fades below 1, so only a body ends it.
            self.peers.values_mut().for_each(|record| record.credit >>= 1);
        }
        while let Some(&(until, id)) = self.by_time.first().filter(|(until, _)| *until <= now) {
            if let Some(State::Asked(peer)) = self.release(id) {
                self.credit(peer, -1);
                self.hold(id, until + pause, State::Late(peer));
            }
        }
    }

    fn hold(&mut self, id: u64, until: Duration, state: State<P>) {
        self.release(id);
        self.held.insert(id, (until, state));
        self.by_time.insert((until, id));
    }

    fn release(&mut self, id: u64) -> Option<State<P>> {
        let (until, state) = self.held.remove(&id)?;
        self.by_time.remove(&(until, id));
        if let State::Asked(peer) = state {
            self.peers.entry(peer).and_modify(|record| record.on_their_way -= 1);
        }
        Some(state)
    }

    fn credit(&mut self, peer: P, credit: i64) {
        let Some(record) = self.peers.get_mut(&peer) else { return };
        let has_passed_trial = credit > 0 && record.credit < 0 && record.on_their_way == 0;
        record.credit = if has_passed_trial { credit } else { record.credit + credit };
    }
}
