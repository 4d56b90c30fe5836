//! What plain `cargo bench` runs. It times us and our peers in turns, checks their answers, and
//! prints the headline table, the whole calls, and then every row.
//!
//! `cargo bench --bench peers -- "Blocked 1%"` runs only the cases with that in their name, and
//! `-- calls` only the whole calls. `--full` adds the slowest rows at 10 million, and
//! `--chart=FILE` draws the ratios as an SVG.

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
#[path = "../support/mod.rs"]
mod support;

use std::error::Error;
use std::marker::PhantomData;

use batched::Batched;
use distbloom::{Backend, Layout, Params};
use entrants::{Calls, Fastbloom, Masked, Ours, PlainLoop, Sbbf, StockFastbloom};
use floor::{FLOOR, Floor};
use hashes::{FoldBytes, FoldWords, Xxh3};
use heat::{Heat, Input};
use report::{BATCHED, Case, LARGE, SMALL};
use support::{CASES, chart_path, flag, headline_backends, machine, selected};

const THE_REST: &str = "
Not run here. Name each to run it:

  cargo bench --bench peers -- --full             adds Paper, portable, scalar and the floor at 10 million
  cargo bench --bench shards                      shards, and large sets in order
  cargo bench --bench fallbacks                   the backends of CPUs without AVX2 or NEON
  cargo bench --bench reconciliation              gossip, exchanges and other ways to sync
  cargo bench --bench backends                    every backend, under criterion
  cargo bench --bench features --all-features     iterators, many peers and threads; it takes 3.8 GB";

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", machine());
    let cases = run_cases();
    if !cases.is_empty() {
        report::kernels(&cases);
    }
    report::whole_calls();
    if selected("powers of two;") {
        powers::report();
    }
    if !cases.is_empty() {
        report::large_filters(&cases);
        report::every_row(&cases);
        if let Some(path) = chart_path() {
            chart::draw(&path, &machine(), &report::bars(&cases))?;
        }
    }
    println!("{THE_REST}");
    Ok(())
}

fn run_cases() -> Vec<Case> {
    let lens = [SMALL, 1_000, 100_000, 1_000_000, LARGE].into_iter();
    let all = lens.flat_map(|len| CASES.map(|(layout, rate)| Case::new(layout, rate, len)));
    // Its peer divides for every probe, which takes half a minute on older CPUs.
    let is_slow = |case: &Case| case.layout == Layout::Paper && case.len == LARGE;
    let is_wanted = |case: &Case| selected(&format!("{case};")) && (!is_slow(case) || is_full());
    let mut cases = Vec::from_iter(all.filter(is_wanted));
    if !cases.is_empty() {
        println!("All cases take about three minutes, and 1 GB of memory.");
        println!("To build / to scan: our speed over the fastest peer's, and our time a digest.\n");
    }

    let (all, mut done) = (cases.len(), 0);
    for cases in cases.chunk_by_mut(|one, next| one.len == next.len) {
        let input = Input::new(cases[0].len);
        for case in cases {
            let params = Params::for_rate(case.layout, case.len, case.rate).unwrap();
            (case.scores, case.reading) = line_up(&input, params).run();
            done += 1;
            report::progress(case, done, all);
        }
    }
    cases
}

fn is_full() -> bool {
    flag("--full").is_some()
}

/// The peer first, then our best backend, then the rest.
fn line_up(input: &Input, params: Params) -> Heat<'_> {
    let (len, mut heat) = (input.queries.len(), Heat::new(input));
    match params.layout() {
        Layout::Classic => {
            heat.enter("fastbloom", Fastbloom(params, PhantomData::<FoldBytes>));
            heat.enter("fastbloom", Fastbloom(params, PhantomData::<FoldWords>));
            heat.enter("fastbloom", Fastbloom(params, PhantomData::<Xxh3>));
        }
        Layout::Blocked => {
            heat.enter("sbbf", Sbbf(len, PhantomData::<FoldWords>));
            heat.enter("sbbf", Masked(Sbbf(len, PhantomData::<FoldBytes>)));
            heat.enter("sbbf", Masked(Sbbf(len, PhantomData::<FoldWords>)));
            heat.enter("sbbf", Masked(Sbbf(len, PhantomData::<Xxh3>)));
        }
        _ => {
            heat.enter("plain loop", PlainLoop::<false, false>(params));
            heat.enter("plain loop", PlainLoop::<false, true>(params));
        }
    }

    let best = Backend::best();
    let is_slow = |backend: &Backend| matches!(backend.name(), "portable" | "scalar");
    let others = Backend::available().into_iter().filter(|&backend| backend != best && len > SMALL);
    let others = others.filter(|backend| len < LARGE || !is_slow(backend) || is_full());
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
        heat.enter("fastbloom as it comes", StockFastbloom(params));
    }
    if len == 1_000 && params.layout() == Layout::Paper {
        heat.enter("k hashes an element", PlainLoop::<true, true>(params));
    }
    if params.layout() != Layout::Paper {
        heat.enter(BATCHED, Batched::<true, true>(params));
        heat.enter(BATCHED, Batched::<true, false>(params));
        heat.enter(BATCHED, Batched::<false, false>(params));
    }
    if len == LARGE && params.layout() != Layout::Paper && is_full() {
        heat.enter_floor(FLOOR, Floor::<true, true>(params).jobs(&input.queries));
        heat.enter_floor(FLOOR, Floor::<true, false>(params).jobs(&input.queries));
        heat.enter_floor(FLOOR, Floor::<false, false>(params).jobs(&input.queries));
    }
    heat
}
