//! What an exchange costs, without the elements themselves and with nothing prepared.

use std::hint::black_box;
use std::time::Instant;

use distbloom::{Digest, Filter, Layout, Params, Seed};

use crate::drive::{exchange, trips};
use crate::support::{commas, median, random_digests};
use crate::{heading, row};

pub fn report(len: usize) {
    let differences = [0, len / 10_000, len / 100, len / 10, len / 2];
    let all = random_digests(1, len + len / 4);
    let medians = differences.map(|difference| {
        let seeds = 0..(15_000_000 / len as u64).max(5);
        let runs = Vec::from_iter(seeds.map(|seed| run(&all, len, difference / 2, seed.into())));
        [0, 1, 2, 3].map(|figure| median(runs.iter().map(|run| run[figure]).collect()))
    });
    heading(&differences, &format!("Reconciler on two sets of {}, as medians:", commas(len)));
    row("bytes", medians.map(|[bytes, ..]| commas(bytes as usize)));
    row(
        "trips until both hold the elements",
        medians.map(|[_, messages, ..]| trips(messages as usize).to_string()),
    );
    row("CPU, ms", medians.map(|[.., seconds, _]| format!("{:.0}", seconds * 1e3)));
    row("over a Classic 1% build and scan", medians.map(|[.., ratio]| format!("{ratio:.2}")));
}

/// Returns the bytes, the messages, the seconds, and those over the time of a filter just before.
fn run(all: &[Digest], len: usize, each: usize, seed: Seed) -> [f64; 4] {
    let sets = [&all[..len], &all[each..][..len]];
    let (params, start) = (Params::for_rate(Layout::Classic, len, 0.01).unwrap(), Instant::now());
    black_box(Filter::build(params, &seed, sets[0]).missing(sets[1]));
    let (filtering, start) = (start.elapsed().as_secs_f64(), Instant::now());
    let (bytes, messages, [first, second]) = exchange(sets, &seed);
    let seconds = start.elapsed().as_secs_f64();

    assert!(first.missing().unwrap().iter().copied().eq(0..each));
    assert!(second.missing().unwrap().iter().copied().eq(len - each..len));
    [bytes as f64, messages as f64, seconds, seconds / filtering]
}
