//! Every method in turns, until both sides hold the union.

use std::time::Instant;

use distbloom::Digest;

use crate::chart::Line;
use crate::methods::{METHODS, Outcome, Task};
use crate::support::{commas, median, random_digests};
use crate::{heading, row};

const LEN: usize = 1_000_000;
const DIFFERENCES: [usize; 6] = [10, 100, 1_000, 10_000, 100_000, 500_000];

/// Bytes, trips, and milliseconds to set up and to sync.
type Figures = [f64; 4];

/// Prints the tables, and returns each method's bytes.
pub fn report() -> Vec<Line> {
    let all = random_digests(1, LEN + LEN / 4);
    let columns = DIFFERENCES.map(|difference| measure(&all, LEN, difference));
    let table = |title: &str, cell: fn(Figures) -> String| {
        heading(&DIFFERENCES, title);
        for (method, (name, ..)) in METHODS.iter().enumerate() {
            row(name, columns.iter().map(|column| column[method].map_or("skipped".into(), cell)));
        }
    };
    table(
        "Two sets of 1,000,000. KB, with the differing digests, and (one-way trips):",
        |figures| {
            let kilobytes = figures[0] / 1e3;
            let rounded = commas(kilobytes.round() as usize);
            let kilobytes = if kilobytes < 100.0 { format!("{kilobytes:.1}") } else { rounded };
            format!("{kilobytes} ({})", figures[1])
        },
    );
    table("CPU in ms, to set up + to sync:", |[.., set_up, sync]| {
        format!("{set_up:.0} + {sync:.*}", if sync < 2.0 { 2 } else { 0 })
    });
    println!("\nskipped: riblt at large differences, since its decoder is quadratic");

    let mut lines = Vec::from_iter(METHODS.map(|(name, ..)| (name, Vec::new())));
    for (difference, column) in DIFFERENCES.into_iter().zip(columns) {
        for ((_, points), figures) in lines.iter_mut().zip(column) {
            points.extend(figures.map(|[bytes, ..]| (difference as f64, bytes)));
        }
    }
    lines
}

pub fn check() {
    measure(&random_digests(1, 1_050), 1_000, 100);
}

/// Each method's medians. Its answers are checked.
fn measure(all: &[Digest], len: usize, difference: usize) -> [Option<Figures>; METHODS.len()] {
    let each = difference / 2;
    let sets = [&all[..len], &all[each..][..len]];
    let mut lacks = [all[len..][..each].to_vec(), all[..each].to_vec()];
    lacks.iter_mut().for_each(|lacks| lacks.sort_unstable());

    let turns = [1, 2, 3].map(|seed| {
        METHODS.map(|(name, most, method)| {
            let (task, start) = (Task { sets, difference, seed: seed.into() }, Instant::now());
            let Outcome { mut learned, bytes, trips, set_up, uncounted } =
                (difference <= most).then(|| method(&task))?;
            let [set_up, sync] =
                [set_up, start.elapsed() - set_up - uncounted].map(|t| t.as_secs_f64() * 1e3);
            learned.iter_mut().for_each(|learned| learned.sort_unstable());
            assert!(learned == lacks, "{name} did not find the difference of {difference}");
            Some([bytes as f64, trips as f64, set_up, sync])
        })
    });
    std::array::from_fn(|method| {
        let runs: Vec<Figures> = turns.iter().map(|turn| turn[method]).collect::<Option<_>>()?;
        Some([0, 1, 2, 3].map(|figure| median(runs.iter().map(|run| run[figure]).collect())))
    })
}
