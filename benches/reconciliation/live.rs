//! What an `Exchange` over a `LiveSet` costs, beside a `Reconciler`.

use std::collections::HashSet;

use distbloom::Digest;

use crate::drive::{sync, trips};
use crate::pair::Pair;
use crate::support::{commas, median, random_digests};
use crate::{heading, row};

const LEN: usize = 1_000_000;
const DIFFERENCES: [usize; 6] = [0, 10, 100, 1_000, 10_000, 500_000];

pub fn report() {
    let all = random_digests(1, 10 * LEN + 50);
    let medians = DIFFERENCES.map(|difference| {
        let (mut pair, turns) =
            (Pair::new(&all, LEN, difference), if difference > 10_000 { 7 } else { 41 });
        let runs = Vec::from_iter((0..turns).map(|_| run(&mut pair, 0)));
        [0, 1, 2, 3].map(|figure| median(runs.iter().map(|run| run[figure]).collect()))
    });
    heading(&DIFFERENCES, "Exchange on two live sets of 1,000,000, as medians:");
    row("bytes", medians.map(|[bytes, ..]| commas(bytes as usize)));
    row(
        "trips until both hold the elements",
        medians.map(|[_, messages, ..]| trips(messages as usize).to_string()),
    );
    row("CPU, µs", medians.map(|[.., seconds, _]| commas((seconds * 1e6) as usize)));
    row("times a Reconciler's speed", medians.map(|[.., ratio]| format!("{ratio:.1}")));

    let mut pair = Pair::new(&all, LEN, 40);
    let runs = Vec::from_iter((0..100).map(|_| run(&mut pair, 100)));
    println!(
        "\nA difference of 40, and 100 writes to each set before each later message: {} of 100 syncs \
         take four messages, at {:.0} times a Reconciler's speed.",
        runs.iter().filter(|[_, messages, ..]| *messages == 4.0).count(),
        median(runs.iter().map(|[.., ratio]| *ratio).collect()),
    );

    let mut pairs = [10 * LEN, LEN].map(|len| Pair::new(&all, len, 100));
    let turns = (0..21).map(|_| pairs.each_mut().map(|pair| run(pair, 0)[2]));
    let ratio = median(turns.map(|[larger, smaller]| larger / smaller).collect());
    println!(
        "A difference of 100 among 10,000,000 takes {ratio:.2} times as long as among 1,000,000."
    );
}

/// Returns the bytes, the messages, the seconds, and a `Reconciler`'s seconds over those.
fn run(pair: &mut Pair<'_>, writes: usize) -> [f64; 4] {
    let (only, reconciling) = (pair.part(), pair.reconcile());
    let Pair { sets, union, rng, .. } = pair;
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
    let differing = only.concat();
    for ((side, only), set) in synced.sides.iter().zip(&only).zip(sets) {
        let unwritten = |digests: &[Digest]| {
            let unwritten = digests.iter().filter(|d| !removed.contains(*d) && !added.contains(d));
            HashSet::<Digest>::from_iter(unwritten.copied())
        };
        assert!(unwritten(side.missing().unwrap()) == unwritten(only));
        added.iter().for_each(|digest| _ = set.remove(digest));
        set.extend(differing.iter().chain(&removed));
    }
    [synced.bytes as f64, synced.messages as f64, synced.seconds, reconciling / synced.seconds]
}
