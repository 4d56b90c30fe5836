//! Shards beside one filter, and beside rivals that get the same shards in the same order.
//!
//! `cargo bench --bench shards -- "in order"` runs only the cases with that in their name.

#[path = "../peers/batched.rs"]
mod batched;
#[path = "../peers/block.rs"]
mod block;
#[allow(dead_code, reason = "`peers` uses the rest")]
#[path = "../peers/entrants.rs"]
mod entrants;
#[path = "../peers/hashes.rs"]
mod hashes;
mod input;
mod ours;
mod rivals;
#[path = "../peers/split_block.rs"]
mod split_block;
#[path = "../support/mod.rs"]
mod support;

use distbloom::Layout;
use input::{Input, Shards};
use support::{Contender, Times, arguments, commas, headline_backends, machine, race, shape_name};

const SHAPES: [(Layout, f64); 3] =
    [(Layout::Classic, 0.1), (Layout::Classic, 0.01), (Layout::Blocked, 0.01)];

/// Each set's size, whether it is in order, and the most bytes in a shard.
const SETS: [(usize, bool, usize); 3] =
    [(100_000, false, 1_232), (1_000_000, false, 1_232), (10_000_000, true, 32 << 10)];

/// The contenders of one job, each with the name of its row and its backend's, if it is ours.
/// Rivals with one name are set-ups of the same thing, and the fastest counts.
#[derive(Default)]
struct Field<'a> {
    names: Vec<(&'static str, &'static str)>,
    contenders: Vec<Contender<'a>>,
}

impl<'a> Field<'a> {
    fn enter(&mut self, row: &'static str, backend: &'static str, contender: Contender<'a>) {
        self.names.push((row, backend));
        self.contenders.push(contender);
    }

    fn report(mut self, job: &str, len: usize) {
        let times = race(len, &mut self.contenders);
        let all = || self.names.iter().copied().zip(&times);
        let rivals = [rivals::SHARDED, rivals::BATCHED, rivals::WHOLE]
            .map(|name| Vec::from_iter(all().filter(|row| row.0.0 == name).map(|row| row.1)));
        for backend in headline_backends().into_iter().map(|backend| backend.name()) {
            let rows = Vec::from_iter(all().filter(|((_, on), _)| *on == backend));
            for ((row, _), own) in &rows {
                print!(
                    "| {job} | {backend} | {row} | {:.2} | {:.2} |",
                    own.median(),
                    own.over(rows[0].1)
                );
                for set_ups in &rivals {
                    match set_ups.is_empty() {
                        true => print!(" |"),
                        false => {
                            print!(" {:.1} |", Times::fastest(set_ups.iter().copied()).over(own))
                        }
                    }
                }
                println!();
            }
        }
    }
}

fn main() {
    let (choice, ()) = arguments::parse_or(check);
    let names = SETS.map(|(len, is_sorted, _)| SHAPES.map(|shape| name(shape, len, is_sorted)));
    let chosen = choice.among(names.as_flattened());
    println!("{}\nAll cases take about five minutes, and 1.4 GB of memory.", machine());
    println!("Scans have 99% of the set present, and ours include opening the filters.");
    for (len, is_sorted, max_bytes) in SETS {
        let mut input = None;
        for shape @ (layout, rate) in SHAPES {
            let case = name(shape, len, is_sorted);
            if chosen.has(&case) {
                let input = input.get_or_insert_with(|| Input::new(len, is_sorted));
                run(&case, &Shards::new(input, layout, rate, max_bytes));
            }
        }
    }
}

/// Entering a contender checks it.
fn check() {
    for input in [false, true].map(|is_sorted| Input::new(20_000, is_sorted)) {
        for (layout, rate) in SHAPES {
            line_up(&Shards::new(&input, layout, rate, 1_232));
        }
    }
}

fn name((layout, rate): (Layout, f64), len: usize, is_sorted: bool) -> String {
    let order = if is_sorted { "in order" } else { "in any order" };
    format!("{}, {} {order}", shape_name(layout, rate), commas(len))
}

/// The builds and the scans.
fn line_up<'a>(shards: &'a Shards<'a>) -> [Field<'a>; 2] {
    let mut fields = [Field::default(), Field::default()];
    headline_backends().into_iter().for_each(|backend| ours::enter(shards, backend, &mut fields));
    rivals::enter(shards, &mut fields);
    fields
}

fn run(case: &str, shards: &Shards<'_>) {
    let bytes: usize = shards.encoded.iter().map(Vec::len).sum();
    let price = 100.0 * (bytes as f64 / shards.whole.len() as f64 - 1.0);
    println!(
        "\n{case}: {} shards, with {price:.0}% more bytes than one filter\n",
        shards.each.len()
    );
    println!(
        "| | | call | ns an element | time over the first row's | speed over a plain loop's shards \
         | over a batched filter's | over the fastest one filter |"
    );
    println!("|---|---|---|--:|--:|--:|--:|--:|");
    for (field, job) in line_up(shards).into_iter().zip(["build", "scan"]) {
        field.report(job, shards.input.set.len());
    }
}
