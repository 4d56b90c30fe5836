//! What an `Exchange` over a `LiveSet` costs, beside a `Reconciler` and a `HashSet`.

use std::collections::HashSet;
use std::hint::black_box;
use std::time::Instant;

use distbloom::{Digest, LiveSet, Seed};

use crate::drive::{exchange, live_set, sync};
use crate::support::{Contender, commas, contender, median, race, random_digests};
use crate::{heading, row};

const LEN: usize = 1_000_000;
const DIFFERENCES: [usize; 6] = [0, 10, 100, 1_000, 10_000, 500_000];

pub fn report() {
    let all = random_digests(1, 10 * LEN + 50);
    let medians = DIFFERENCES.map(|difference| {
        let (mut pair, turns) =
            (Pair::new(&all, LEN, difference), if difference > 10_000 { 7 } else { 41 });
        let runs = Vec::from_iter((0..turns).map(|_| pair.run(0)));
        [0, 1, 2, 3].map(|figure| median(runs.iter().map(|run| run[figure]).collect()))
    });
    heading(&DIFFERENCES, "Exchange on two live sets of 1,000,000, as medians:");
    row("bytes", medians.map(|[bytes, ..]| commas(bytes as usize)));
    row("messages", medians.map(|[_, messages, ..]| messages.to_string()));
    row("CPU, µs", medians.map(|[.., seconds, _]| commas((seconds * 1e6) as usize)));
    row("times a Reconciler's speed", medians.map(|[.., ratio]| format!("{ratio:.1}")));

    let mut pair = Pair::new(&all, LEN, 40);
    let runs = Vec::from_iter((0..100).map(|_| pair.run(100)));
    println!(
        "\n40 differences, and 100 writes to each set before each later message: {} of 100 syncs \
         take four messages, at {:.0} times a Reconciler's speed.",
        runs.iter().filter(|[_, messages, ..]| *messages == 4.0).count(),
        median(runs.iter().map(|[.., ratio]| *ratio).collect()),
    );

    let mut pairs = [10 * LEN, LEN].map(|len| Pair::new(&all, len, 100));
    let turns = (0..21).map(|_| pairs.each_mut().map(|pair| pair.run(0)[2]));
    let ratio = median(turns.map(|[larger, smaller]| larger / smaller).collect());
    println!("100 differences among 10,000,000 take {ratio:.2} times as long as among 1,000,000.");
    drop(pairs);
    beside_hash_set(&all);
}

/// Two sets that are equal between the runs, so that each run has a difference of its own.
struct Pair<'a> {
    sets: [LiveSet; 2],
    union: &'a [Digest],
    difference: usize,
    rng: fastrand::Rng,
}

impl<'a> Pair<'a> {
    fn new(all: &'a [Digest], len: usize, difference: usize) -> Self {
        let union = &all[..len + difference / 2];
        let sets = [(); 2].map(|()| live_set(union, &Seed::from(1)));
        Self { sets, union, difference, rng: fastrand::Rng::with_seed(1) }
    }

    /// Returns the bytes, the messages, the seconds, and a `Reconciler`'s seconds over those. That
    /// runs just before, and so leaves the summaries cold.
    fn run(&mut self, writes: usize) -> [f64; 4] {
        let Self { sets, union, rng, .. } = self;
        let (mut taken, mut only) = (HashSet::new(), [Vec::new(), Vec::new()]);
        while taken.len() < self.difference {
            let (side, digest) = (taken.len() % 2, union[rng.usize(..union.len())]);
            if taken.insert(digest) {
                sets[1 - side].remove(&digest);
                only[side].push(digest);
            }
        }

        let start = Instant::now();
        black_box(exchange(sets.each_ref().map(LiveSet::as_slice), &Seed::from(rng.u64(..))));
        let reconciling = start.elapsed().as_secs_f64();

        let (mut removed, mut added) = (HashSet::new(), Vec::new());
        let synced = sync(sets, |sets, turn| {
            for (set, only) in sets.iter_mut().zip(&only) {
                for write in 0..writes / 2 {
                    let differing = only.get(3 * turn + write).filter(|_| write < 3);
                    let (old, new) = (
                        differing.unwrap_or(&union[rng.usize(..union.len())]),
                        random_digests(rng.u64(..), 1)[0],
                    );
                    set.remove(old);
                    set.insert(&new);
                    removed.insert(*old);
                    added.push(new);
                }
            }
        });
        for ((side, only), set) in synced.sides.iter().zip(&only).zip(sets) {
            let unwritten = |digests: &[Digest]| {
                let unwritten =
                    digests.iter().filter(|d| !removed.contains(*d) && !added.contains(d));
                HashSet::<Digest>::from_iter(unwritten.copied())
            };
            assert!(unwritten(side.missing().unwrap()) == unwritten(only));
            added.iter().for_each(|digest| _ = set.remove(digest));
            set.extend(taken.iter().chain(&removed));
        }
        [synced.bytes as f64, synced.messages as f64, synced.seconds, reconciling / synced.seconds]
    }
}

fn beside_hash_set(all: &[Digest]) {
    const LENS: [usize; 4] = [100, 10_000, 100_000, LEN];
    let seed = Seed::from(1);
    let columns = LENS.map(|len| {
        let digests = &all[..len];
        let (mut live, mut plain) =
            (live_set(digests, &seed), HashSet::<Digest>::from_iter(digests.iter().copied()));
        // In another order than they were added in, which would read a live set's list in order.
        let mut shuffled = digests.to_vec();
        fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
        let insert = over(
            len,
            contender(|_| {
                digests.iter().fold(HashSet::new(), |mut set, digest| {
                    set.insert(*digest);
                    set
                })
            }),
            contender(|_| {
                digests.iter().fold(LiveSet::new(&seed), |mut set, digest| {
                    set.insert(digest);
                    set
                })
            }),
        );
        let extend = over(
            len,
            contender(|_| HashSet::<Digest>::from_iter(digests.iter().copied())),
            contender(|_| live_set(digests, &seed)),
        );
        let contains = over(
            len,
            contender(|_| shuffled.iter().filter(|digest| plain.contains(*digest)).count()),
            contender(|_| shuffled.iter().filter(|digest| live.contains(digest)).count()),
        );
        let churn = over(
            len,
            contender(|_| {
                shuffled
                    .iter()
                    .filter(|digest| plain.remove(*digest) && plain.insert(**digest))
                    .count()
            }),
            contender(|_| {
                shuffled.iter().filter(|digest| live.remove(digest) && live.insert(digest)).count()
            }),
        );
        [insert, extend, contains, churn]
    });
    println!("\nLiveSet, as a multiple of the speed of the standard HashSet:\n");
    row("elements", LENS.map(commas));
    println!("|---|{}", "--:|".repeat(LENS.len()));
    for (figure, name) in
        ["insert, from empty", "extend", "contains", "remove and insert"].into_iter().enumerate()
    {
        row(name, columns.map(|column| format!("{:.1}", column[figure])));
    }
}

fn over<'a>(len: usize, theirs: Contender<'a>, ours: Contender<'a>) -> f64 {
    let times = race(len, &mut [theirs, ours]);
    times[0] / times[1]
}
