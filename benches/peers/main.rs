//! Times us and our peers in turns, checks their answers, and prints the headline tables and then
//! every row.
//!
//! `cargo bench --bench peers -- "Blocked 1%"` runs only the cases with that in their name, and
//! `-- calls` only the whole calls. `--full` adds the slowest rows at 10 million, and
//! `--chart=FILE` draws the ratios as an SVG.

mod batched;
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
use floor::Floor;
use hashes::{FoldBytes, FoldWords, Xxh3};
use heat::{Heat, Input};
use report::{BATCHED, Case, LARGE, SMALL};
use support::{CASES, chart_path, flag, machine, selected};

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", machine());
    report::whole_calls();
    if selected("powers of two;") {
        powers::report();
    }

    let mut cases = Vec::new();
    for len in [SMALL, 1_000, 100_000, 1_000_000, LARGE] {
        let mut input = None;
        for (layout, rate) in CASES {
            let mut case = Case::new(layout, rate, len);
            // Its peer divides for every probe, which takes half a minute on older CPUs.
            let is_slow = layout == Layout::Paper && len == LARGE;
            if selected(&format!("{case};")) && (!is_slow || flag("--full").is_some()) {
                let input = input.get_or_insert_with(|| Input::new(len));
                (case.scores, case.reading) =
                    line_up(input, Params::for_rate(layout, len, rate)?).run();
                cases.push(case);
            }
        }
    }
    if !cases.is_empty() {
        report::kernels(&cases);
        report::large_filters(&cases);
        report::every_row(&cases);
        if let Some(path) = chart_path() {
            chart::draw(&path, &machine(), &report::bars(&cases))?;
        }
    }
    if flag("--full").is_none() {
        println!("\nskipped: Paper, portable and scalar at 10 million, which `-- --full` adds");
    }
    Ok(())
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
    let others =
        others.filter(|backend| len < LARGE || !is_slow(backend) || flag("--full").is_some());
    for backend in [best].into_iter().chain(others) {
        heat.enter(backend.name(), Ours(params, backend, Calls::Batched));
    }
    if len >= 1_000_000 && params.layout() == Layout::Blocked {
        for backend in report::headline_backends() {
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
    if len == LARGE && params.layout() != Layout::Paper {
        heat.enter_floor(Floor::<true, true>(params));
        heat.enter_floor(Floor::<true, false>(params));
        heat.enter_floor(Floor::<false, false>(params));
    }
    heat
}
