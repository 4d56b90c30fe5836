//! Carrying each of our ways to sync from one side to the other, to its end.

use std::mem;
use std::time::Instant;

use distbloom::{Comparison, Digest, Exchange, LiveSet, Reconciler, Seed};

/// An exchange alone: its bytes, its messages, and both sides once they are done.
pub fn exchange<'a>(sets: [&'a [Digest]; 2], seed: &Seed) -> (usize, usize, [Reconciler<'a>; 2]) {
    let (first, hello) = Reconciler::start(sets[0], seed);
    let (mut sides, mut next) = ([first, Reconciler::accept(sets[1])], Some(hello));
    let (mut bytes, mut messages) = (0, 0);
    while let Some(message) = next {
        (bytes, messages) = (bytes + message.len(), messages + 1);
        next = sides[messages % 2].receive(&message).unwrap();
    }
    (bytes, messages, sides)
}

/// One side's elements go with an exchange's last message, and the other's take one more trip.
/// Equal sets need only two messages.
pub fn trips(messages: usize) -> usize {
    messages + usize::from(messages > 2)
}

pub struct Synced {
    pub sides: [Exchange; 2],
    pub bytes: usize,
    pub messages: usize,
    /// In the exchange's calls alone.
    pub seconds: f64,
}

/// `write` gets its turn before each message after the hello is received.
pub fn sync(sets: &mut [LiveSet; 2], mut write: impl FnMut(&mut [LiveSet; 2], usize)) -> Synced {
    let start = Instant::now();
    let (first, hello) = Exchange::start(&sets[0], sets[0].seed());
    let (sides, seconds) = ([first, Exchange::accept()], start.elapsed().as_secs_f64());
    let (mut synced, mut next) = (Synced { sides, bytes: 0, messages: 0, seconds }, Some(hello));
    while let Some(message) = next {
        if synced.messages > 0 {
            write(sets, synced.messages);
        }
        (synced.bytes, synced.messages) = (synced.bytes + message.len(), synced.messages + 1);
        let (side, start) = (synced.messages % 2, Instant::now());
        next = synced.sides[side].receive(&sets[side], &message).unwrap();
        synced.seconds += start.elapsed().as_secs_f64();
    }
    synced
}

pub fn live_set(digests: &[Digest], seed: &Seed) -> LiveSet {
    let mut set = LiveSet::new(seed);
    set.extend(digests);
    set
}

/// The cap on a packet: what any IPv6 path carries over UDP.
pub const PACKET_BYTES: usize = 1_232;

/// An id that is asked for.
pub const ID_BYTES: usize = 6;

#[derive(Default)]
pub struct Compared {
    /// What only each side has.
    pub found: [Vec<Digest>; 2],
    /// Of packets, and of the ids that are asked for.
    pub bytes: usize,
    /// One way, until both sides would hold the elements.
    pub trips: usize,
    pub is_too_far: bool,
}

/// A sync by packets, which the first side starts, with nothing lost.
pub fn by_packets(sets: &[LiveSet; 2], expected: usize, cap: usize) -> Compared {
    let (mut done, mut ids) = (Compared::default(), [Vec::new(), Vec::new()]);
    let mut trip = 0;
    let mut wire = Vec::from_iter(sets[0].packets(expected, cap).unwrap());
    while !wire.is_empty() {
        trip += 1;
        let side = trip % 2;
        done.trips = done.trips.max(trip);
        for packet in mem::take(&mut wire) {
            done.bytes += packet.len();
            match sets[side].compare(&packet, cap).unwrap() {
                Comparison::Found(difference) => {
                    done.bytes += ID_BYTES * difference.theirs().len();
                    // Our elements and our wants take one trip, and what we want a second.
                    let more = match (difference.ours(), difference.theirs()) {
                        ([], []) => 0,
                        (_, []) => 1,
                        _ => 2,
                    };
                    done.trips = done.trips.max(trip + more);
                    ids[side].extend_from_slice(difference.ours());
                    ids[1 - side].extend_from_slice(difference.theirs());
                }
                Comparison::Finer(packets) => wire.extend(packets),
                _ => done.is_too_far = true,
            }
        }
    }
    Compared { found: [0, 1].map(|side| sets[side].find(&ids[side])), ..done }
}
