//! What a sync by packets costs, beside an `Exchange` over the same sets.

use std::collections::HashSet;
use std::hint::black_box;
use std::time::Instant;

use distbloom::Digest;

use crate::drive::{PACKET_BYTES, by_packets, live_set, sync};
use crate::pair::Pair;
use crate::support::{commas, median, random_digests};
use crate::{heading, row};

/// The difference, and what the sender expects.
const CASES: [(usize, usize); 7] =
    [(0, 0), (24, 24), (24, 0), (100, 100), (1_000, 1_000), (1_000, 100), (10_000, 100)];

const TURNS: usize = 51;

struct Run {
    trips: usize,
    bytes: usize,
    is_too_far: bool,
    seconds: f64,
    /// An `Exchange`'s seconds over those.
    speed: f64,
}

pub fn report() {
    let all = random_digests(1, 1_005_000);
    for (len, cases) in [(1_000_000, &CASES[..]), (100, &CASES[..4])] {
        let columns = Vec::from_iter(cases.iter().map(|&(difference, expected)| {
            let mut pair = Pair::new(&all, len, difference);
            let mut runs = Vec::from_iter((0..TURNS).map(|_| run(&mut pair, expected)));
            runs.sort_unstable_by_key(|run| run.trips);
            runs
        }));
        let medians = |figure: fn(&Run) -> f64| {
            columns.iter().map(move |runs| median(runs.iter().map(figure).collect()))
        };
        let differences = Vec::from_iter(cases.iter().map(|case| case.0));
        heading(
            &differences,
            &format!("Packets between two live sets of {}, as medians:", commas(len)),
        );
        row("the sender expects", cases.iter().map(|case| commas(case.1)));
        row(
            "trips until both hold the elements, in nine of ten syncs",
            columns.iter().map(|runs| runs[TURNS * 9 / 10].trips.to_string()),
        );
        let too_far =
            |runs: &Vec<Run>| runs.iter().filter(|run| run.is_too_far).count().to_string();
        row(&format!("syncs that met TooFar, of {TURNS}"), columns.iter().map(too_far));
        row("bytes", medians(|run| run.bytes as f64).map(|bytes| commas(bytes as usize)));
        row(
            "CPU, µs",
            medians(|run| run.seconds * 1e6).map(|micros| commas(micros.round() as usize)),
        );
        row(
            "times an Exchange's speed",
            medians(|run| run.speed).map(|speed| format!("{speed:.1}")),
        );
    }

    // The smaller keeps no leaves, and so reads the ranges that are not whole branches.
    println!("\nA set of 16,000 takes so many times as long to sync as one of 17,000:\n");
    for (difference, cap) in [(1_200, 1_232), (10_000, 1_232), (10, 256), (100, 256)] {
        let ratios = (0..TURNS as u64).map(|seed| {
            let [smaller, larger] = [16_000, 17_000].map(|len| {
                let sets = [&all[..len], &all[difference / 2..][..len]]
                    .map(|set| live_set(set, &seed.into()));
                let start = Instant::now();
                black_box(by_packets(&sets, difference, cap));
                start.elapsed().as_secs_f64()
            });
            smaller / larger
        });
        println!(
            "a difference of {}, a cap of {}: {:.1}",
            commas(difference),
            commas(cap),
            median(ratios.collect())
        );
    }
}

/// A `Reconciler` runs before each of the two, so that both start cold.
fn run(pair: &mut Pair<'_>, expected: usize) -> Run {
    let only = pair.part();
    pair.reconcile();
    let exchanging = sync(&mut pair.sets, |_, _| {}).seconds;
    pair.reconcile();
    let start = Instant::now();
    let done = by_packets(&pair.sets, expected, PACKET_BYTES);
    let seconds = start.elapsed().as_secs_f64();

    for (found, only) in done.found.iter().zip(&only) {
        let [found, only] = [found, only].map(HashSet::<&Digest>::from_iter);
        assert!(if done.is_too_far { found.is_subset(&only) } else { found == only });
    }
    pair.sets.iter_mut().for_each(|set| set.extend(only.iter().flatten()));
    let (trips, bytes, is_too_far) = (done.trips, done.bytes, done.is_too_far);
    Run { trips, bytes, is_too_far, seconds, speed: exchanging / seconds }
}
