//! The rate is the promised one, and seeds are independent, on random ids and on others.
//!
//! The ignored tests are the long suite. They print the tables of `docs/accuracy.md`.

mod ids;
mod trial;

use distbloom::{Filter, Layout, Params, rounds_needed};
use ids::Family;
use rayon::prelude::*;
use trial::{Mean, Trial, seed};

use crate::support::{LAYOUTS, random_digests, skipped};

const MIXED: [Layout; 2] = [Layout::Classic, Layout::Blocked];

/// Enough for every id to show at a rate of 50%.
const SEEDS: usize = 40;

/// The shape for a rate, then the next sizes that are odd, a power of two and three times one
/// (in lines, for `Blocked`). Each comes with the most elements that it holds at the rate.
fn shapes(layout: Layout, items: usize, rate: f64) -> Vec<(Params, usize)> {
    let smallest = Params::for_rate(layout, items, rate).unwrap();
    let step = if layout == Layout::Blocked { 512 } else { 1 };
    let steps = smallest.bits() / step;
    let mut shapes = vec![(smallest, items)];
    for steps in [steps | 1, steps.next_power_of_two(), 3 * steps.div_ceil(3).next_power_of_two()] {
        let params = Params::new(layout, steps * step, smallest.probes()).unwrap();
        let loads = Vec::from_iter((0..=1_000).map(|i| items + (items + 1_000) * i / 1_000));
        shapes.push((params, loads[loads.partition_point(|&load| params.rate(load) <= rate) - 1]));
    }
    shapes.dedup();
    shapes
}

/// Runs about `queries` queries in all, over as many seeds as that allows.
fn on_random_ids(params: Params, items: usize, rate: f64, queries: usize) -> Trial {
    let absent = random_digests(2, items.max(2_000));
    let to_uncover_all = rounds_needed(rate, absent.len(), 1.0 - 1e-6).unwrap() as usize;
    let seeds = (queries / absent.len()).max(to_uncover_all).max(8);
    Trial::run(params, &random_digests(1, items), &absent, seeds)
        .check(rate, &format!("n = {items}"))
}

fn on_family(family: &Family, items: usize, rates: &[(f64, usize)]) -> Vec<Trial> {
    let (set, absent) = family.deal(items);
    let cases = MIXED.into_iter().flat_map(|layout| rates.iter().map(move |&rate| (layout, rate)));
    let run = |(layout, (rate, seeds))| {
        let params = Params::for_rate(layout, items, rate).unwrap();
        Trial::run(params, &set, &absent, seeds).check(rate, &family.name)
    };
    cases.map(run).collect()
}

#[test]
fn random_ids() {
    for layout in MIXED {
        for items in [1, 10, 1_000, 30_000] {
            for rate in [0.5, 0.1, 0.01, 1e-3, 1e-6] {
                for (params, items) in shapes(layout, items, rate) {
                    on_random_ids(params, items, rate, 2_000_000);
                }
            }
        }
    }
}

#[test]
fn ids_that_are_far_from_random() {
    for family in ids::families() {
        on_family(&family, 20_000, &[(0.5, SEEDS), (0.01, SEEDS), (1e-6, 20)]);
        on_family(&family, 100, &[(0.5, 1_000), (0.01, 1_000)]);
    }
    for family in ids::counters() {
        on_family(&family, 5_000, &[(0.5, 100), (0.01, 50)]);
    }
}

#[test]
fn shapes_that_broke_other_filters() {
    for layout in MIXED {
        for (items, rate) in [(1, 1e-7), (100, 0.01), (1_000, 1e-9)] {
            on_random_ids(Params::for_rate(layout, items, rate).unwrap(), items, rate, 30_000_000);
        }
    }
}

#[test]
fn paper_keeps_the_rate_at_the_sizes_that_we_pick() {
    for (items, rate) in [(1_419, 0.5), (854, 0.01), (10_248, 0.01), (1_000, 1e-3)] {
        on_random_ids(
            Params::for_rate(Layout::Paper, items, rate).unwrap(),
            items,
            rate,
            2_000_000,
        );
    }
}

/// The suite can fail: it rejects XOR without a mix.
#[test]
#[should_panic(expected = "counted rate")]
fn the_trap_is_caught() {
    on_random_ids(Params::new(Layout::Paper, 3 << 15, 7).unwrap(), 10_000, 0.01, 0);
}

/// Counts positions by their place in the filter, and by small remainders, where scaling too few
/// random bits would show.
#[test]
fn positions_are_uniform_in_very_large_filters() {
    let set = random_digests(1, 30_000);
    for layout in LAYOUTS {
        for bits in [3 << 29, (5 << 30) + 512] {
            let bits = bits + u64::from(layout == Layout::Paper);
            let params =
                Params::new(layout, bits, if layout == Layout::Blocked { 1 } else { 5 }).unwrap();
            let Ok(mut filter) = Filter::try_new(params, &seed(0)) else {
                skipped(format_args!("{params:?}: no memory"));
                continue;
            };
            filter.insert_all(&set);
            let words = filter
                .as_bits()
                .chunks(512)
                .zip((0..).step_by(8 * 512))
                .filter(|(bytes, _)| **bytes != [0; 512]);
            let bytes = words
                .flat_map(|(bytes, first)| bytes.iter().zip((first..).step_by(8)))
                .filter(|(byte, _)| **byte != 0);
            let ones = |(&byte, first): (&u8, u64)| {
                (0..8).filter(move |bit| byte >> bit & 1 == 1).map(move |bit| first + bit)
            };
            let positions: Vec<u64> = bytes.flat_map(ones).collect();

            let cells: [&dyn Fn(u64) -> u64; 3] =
                [&|at| at * 60 / bits, &|at| at % 60, &|at| at / 32 % 60];
            for cell in cells {
                let mut counts = [0.0; 60];
                positions.iter().for_each(|&at| counts[cell(at) as usize] += 1.0);
                let expected = (set.len() as f64) * f64::from(params.probes()) / 60.0;
                let chi_square: f64 =
                    counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
                // With 59 degrees of freedom, this is passed less than once in 100,000.
                assert!(chi_square < 120.0, "{params:?}: {chi_square}");
            }
        }
    }
}

/// The mean that is the most standard errors above its prediction, over that prediction.
fn worst(trials: &[Trial], mean: fn(&Trial) -> Mean) -> String {
    let excess =
        |trial: &&Trial| (mean(trial).value - trial.predicted) / mean(trial).error.max(1e-300);
    let trial = trials.iter().max_by(|a, b| excess(a).total_cmp(&excess(b))).unwrap();
    mean(trial).over(trial.predicted)
}

#[test]
#[ignore = "takes minutes"]
fn long_random_ids() {
    println!(
        "\n| rate | n | Classic, counted | from the bits | Blocked, counted | from the bits |"
    );
    println!("|--:|--:|--:|--:|--:|--:|");
    for (rate, queries) in [(0.5, 1e7), (0.1, 1e7), (0.01, 3e7), (1e-3, 1e8), (1e-6, 2e8)] {
        for items in [1, 100, 100_000, 10_000_000] {
            print!("| {rate} | {items} |");
            for layout in MIXED {
                let run = |(params, items)| on_random_ids(params, items, rate, queries as usize);
                let trials: Vec<_> = shapes(layout, items, rate).into_par_iter().map(run).collect();
                print!(
                    " {} | {} |",
                    worst(&trials, |t| t.counted),
                    worst(&trials, |t| t.from_bits)
                );
            }
            println!();
        }
    }
}

#[test]
#[ignore = "takes minutes"]
fn long_ids_that_are_far_from_random() {
    println!(
        "\n| ids | Classic 50% | 1% | 1e-6 | Blocked 50% | 1% | 1e-6 |\n|---|--:|--:|--:|--:|--:|--:|"
    );
    let rates = [(0.5, SEEDS), (0.01, SEEDS), (1e-6, 100)];
    let families = ids::families();
    let rows: Vec<_> =
        families.par_iter().map(|family| on_family(family, 1_000_000, &rates)).collect();
    for (family, trials) in families.iter().zip(rows) {
        let cells: Vec<_> =
            trials.iter().map(|trial| trial.counted.over(trial.predicted)).collect();
        println!("| {} | {} |", family.name, cells.join(" | "));
    }

    let counters = ids::counters();
    let rows = counters.par_iter().map(|family| on_family(family, 200_000, &rates));
    let mut columns: [Vec<Trial>; 6] = Default::default();
    for trials in rows.collect::<Vec<_>>() {
        columns.iter_mut().zip(trials).for_each(|(column, trial)| column.push(trial));
    }
    let cells = columns.map(|column| worst(&column, |trial| trial.counted));
    println!("| a counter at any offset, in either byte order | {} |", cells.join(" | "));
}

/// The ids that fold alike most often, in numbers where that starts to show.
#[test]
#[ignore = "takes minutes"]
fn long_worst_case_of_the_fold() {
    let (set, absent) = ids::grid(&[0, 1, 4, 5], false).deal(10_000_000);
    println!("\n| rate | Classic | Blocked |\n|--:|--:|--:|");
    for rate in [0.006, 0.003, 1e-3, 1e-6] {
        let run = |layout| {
            let trial =
                Trial::run(Params::for_rate(layout, set.len(), rate).unwrap(), &set, &absent, 20);
            let trial = trial.check(rate, "the worst case");
            format!("{} (k = {})", trial.counted.over(trial.predicted), trial.params.probes())
        };
        let (classic, blocked) = rayon::join(|| run(Layout::Classic), || run(Layout::Blocked));
        println!("| {rate} | {classic} | {blocked} |");
    }
}
