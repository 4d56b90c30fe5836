//! Carrying each of our ways to sync from one side to the other, to its end.

use std::time::Instant;

use distbloom::{Digest, Exchange, LiveSet, Reconciler, Seed};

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
