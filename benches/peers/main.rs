//! What plain `cargo bench` runs. It times us and our peers in turns, checks their answers, and
//! prints the headline table, the whole calls, and then every row.
//!
//! `cargo bench --bench peers -- "Blocked 1%"` runs only the cases with that in their name, and
//! `-- calls` only the whole calls. `-- --help` has the rest.

mod batched;
mod block;
mod calls;
mod chart;
mod entrants;
mod floor;
mod hashes;
mod heat;
mod powers;
mod report;
mod split_block;
#[path = "../support/mod.rs"]
mod support;

use std::error::Error;
use std::marker::PhantomData;

use batched::Batched;
use calls::CALLS;
use clap::Args;
use distbloom::{Backend, Layout, Params};
use entrants::{Calls, Fastbloom, Masked, Native, Ours, PlainLoop, Sbbf, StockFastbloom};
use floor::{FLOOR, Floor};
use hashes::{FoldBytes, FoldWords, Xxh3};
use heat::{Heat, Input};
use report::{BATCHED, Case, INLINED, LARGE, SMALL};
use split_block::SplitBlock;
use support::arguments::{self, Chart};
use support::{CASES, headline_backends, machine};

const THE_REST: &str = "
Not run here. Name each to run it:

  cargo bench --bench peers -- --full             adds Paper, portable, scalar and the floor at 10 million
  cargo bench --bench shards                      shards, and large sets in order
  cargo bench --bench fallbacks                   the backends of CPUs without AVX2 or NEON
  cargo bench --bench reconciliation              gossip, exchanges and other ways to sync
  cargo bench --bench backends                    every backend, under criterion
  cargo bench --bench features --all-features     iterators, many peers and threads; it takes 3.8 GB";

#[derive(Args)]
struct Options {
    /// Adds the slowest rows at 10 million: Paper, portable, scalar and the floor.
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    chart: Chart,
}

fn main() -> Result<(), Box<dyn Error>> {
    let (choice, Options { full, chart }) = arguments::parse_or(check);
    let (mut cases, mut calls) = (all_cases(full), Vec::from(CALLS));
    let names = cases.iter().map(Case::to_string).chain(calls.iter().map(calls::name));
    let chosen = choice.among(names.chain([powers::NAME.into()]));
    cases.retain(|case| chosen.has(case));
    calls.retain(|row| chosen.has(calls::name(row)));
    let chart = chart.path(cases.iter().any(Case::is_charted));

    println!("{}", machine());
    if !cases.is_empty() {
        run_cases(&mut cases, full);
        report::kernels(&cases);
    }
    if !calls.is_empty() {
        report::whole_calls(&calls);
    }
    if chosen.has(powers::NAME) {
        powers::report();
    }
    if !cases.is_empty() {
        report::large_filters(&cases);
        report::every_row(&cases);
    }
    if let Some(path) = chart {
        chart::draw(&path, &machine(), &report::bars(&cases))?;
    }
    println!("{THE_REST}");
    Ok(())
}

/// Entering a contender checks it. Between them, these two sizes have every one.
fn check() {
    let input = Input::new(1_000);
    for case in all_cases(true).iter().filter(|case| matches!(case.len, 1_000 | LARGE)) {
        line_up(&input, case, true);
    }
    for backend in headline_backends() {
        CALLS.iter().for_each(|(.., call)| _ = call(0.1, backend));
    }
}

fn all_cases(is_full: bool) -> Vec<Case> {
    let lens = [SMALL, 1_000, 100_000, 1_000_000, LARGE].into_iter();
    let all = lens.flat_map(|len| CASES.map(|(layout, rate)| Case::new(layout, rate, len)));
    // Its peer divides for every probe, which takes half a minute on older CPUs.
    all.filter(|case| is_full || (case.layout, case.len) != (Layout::Paper, LARGE)).collect()
}

fn run_cases(cases: &mut [Case], is_full: bool) {
    println!("All cases take about three minutes, and 1 GB of memory.");
    println!("To build / to scan: our speed over the fastest peer's, and our time a digest.\n");

    let (all, mut done) = (cases.len(), 0);
    for cases in cases.chunk_by_mut(|one, next| one.len == next.len) {
        let input = Input::new(cases[0].len);
        for case in cases {
            (case.scores, case.reading) = line_up(&input, case, is_full).run();
            done += 1;
            report::progress(case, done, all);
        }
    }
}

/// The peer first, then our best backend, then the rest. The case's size says who takes part, and
/// the input's sizes their filters.
fn line_up<'a>(input: &'a Input, case: &Case, is_full: bool) -> Heat<'a> {
    let (len, elements, mut heat) = (case.len, input.queries.len(), Heat::new(input));
    let params = Params::for_rate(case.layout, elements, case.rate).unwrap();
    match params.layout() {
        Layout::Classic => {
            heat.enter("fastbloom", Native(Fastbloom(params, PhantomData::<FoldBytes>)));
            heat.enter("fastbloom", Native(Fastbloom(params, PhantomData::<FoldWords>)));
            heat.enter("fastbloom", Native(Fastbloom(params, PhantomData::<Xxh3>)));
        }
        Layout::Blocked => {
            heat.enter("sbbf", Native(Sbbf(elements, PhantomData::<FoldWords>)));
            heat.enter("sbbf", Native(Masked(Sbbf(elements, PhantomData::<FoldBytes>))));
            heat.enter("sbbf", Native(Masked(Sbbf(elements, PhantomData::<FoldWords>))));
            heat.enter("sbbf", Native(Masked(Sbbf(elements, PhantomData::<Xxh3>))));
        }
        _ => {
            heat.enter("plain loop", Native(PlainLoop::<false, false>(params)));
            heat.enter("plain loop", Native(PlainLoop::<false, true>(params)));
        }
    }

    let best = Backend::best();
    let is_slow = |backend: &Backend| matches!(backend.name(), "portable" | "scalar");
    let others = Backend::available().into_iter().filter(|&backend| backend != best && len > SMALL);
    let others = others.filter(|backend| len < LARGE || !is_slow(backend) || is_full);
    for backend in [best].into_iter().chain(others) {
        heat.enter(backend.name(), Ours(params, backend, Calls::Batched));
    }
    if len >= 1_000_000 && params.layout() == Layout::Blocked {
        for backend in headline_backends() {
            let name = format!("{backend:?}, from a copy");
            heat.enter(&name, Ours(params, backend, Calls::FromACopy));
        }
    }
    if len == 1_000 {
        heat.enter("`insert`, `contains`", Ours(params, best, Calls::Single));
    }
    if len > SMALL && params.probes() == 1 {
        heat.enter("`missing`, which allocates", Ours(params, best, Calls::Allocating));
    }
    if len == 1_000 && params.layout() == Layout::Classic {
        heat.enter("fastbloom as it comes", Native(StockFastbloom(params)));
    }
    if len == 1_000 && params.layout() == Layout::Paper {
        heat.enter("k hashes an element", Native(PlainLoop::<true, true>(params)));
    }
    if params.layout() == Layout::Blocked {
        let inlined = || SplitBlock::<FoldWords, true>(elements, PhantomData);
        heat.enter(INLINED, Native(inlined()));
        heat.enter(INLINED, Native(Masked(inlined())));
    }
    if params.layout() != Layout::Paper {
        heat.enter(BATCHED, Native(Batched::<true, true>(params)));
        heat.enter(BATCHED, Native(Batched::<true, false>(params)));
        heat.enter(BATCHED, Native(Batched::<false, false>(params)));
    }
    if len == LARGE && params.layout() != Layout::Paper && is_full {
        heat.enter_floor(FLOOR, Floor::<true, true>(params).jobs(&input.queries));
        heat.enter_floor(FLOOR, Floor::<true, false>(params).jobs(&input.queries));
        heat.enter_floor(FLOOR, Floor::<false, false>(params).jobs(&input.queries));
    }
    heat
}
