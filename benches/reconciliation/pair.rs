//! Two live sets that are equal between runs, so that each run has a difference of its own.

use std::collections::HashSet;
use std::hint::black_box;
use std::time::Instant;

use distbloom::{Digest, LiveSet, Seed};

use crate::drive::{exchange, live_set};

pub struct Pair<'a> {
    pub sets: [LiveSet; 2],
    pub union: &'a [Digest],
    pub rng: fastrand::Rng,
    difference: usize,
}

impl<'a> Pair<'a> {
    pub fn new(all: &'a [Digest], len: usize, difference: usize) -> Self {
        let union = &all[..len + difference / 2];
        let sets = [(); 2].map(|()| live_set(union, &Seed::from(1)));
        Self { sets, union, difference, rng: fastrand::Rng::with_seed(1) }
    }

    /// Makes them differ, and returns what only each has.
    pub fn part(&mut self) -> [Vec<Digest>; 2] {
        let (mut taken, mut only) = (HashSet::new(), [Vec::new(), Vec::new()]);
        while taken.len() < self.difference {
            let (side, digest) = (taken.len() % 2, self.union[self.rng.usize(..self.union.len())]);
            if taken.insert(digest) {
                self.sets[1 - side].remove(&digest);
                only[side].push(digest);
            }
        }
        only
    }

    /// The seconds that a `Reconciler` takes. It reads both sets, and so leaves their sums cold.
    pub fn reconcile(&mut self) -> f64 {
        let (seed, start) = (Seed::from(self.rng.u64(..)), Instant::now());
        black_box(exchange(self.sets.each_ref().map(LiveSet::as_slice), &seed));
        start.elapsed().as_secs_f64()
    }
}
