//! Times us and our peers in turns, checks their answers, and prints one table.
//!
//! `cargo bench --bench peers -- "Blocked 1%"` runs only the cases with that in their name, and
//! `--chart=FILE` draws the ratios as an SVG.

mod chart;
mod entrants;
mod heat;
#[path = "../support/mod.rs"]
mod support;

use std::env;
use std::error::Error;
use std::marker::PhantomData;

use distbloom::{Backend, Layout, Params};
use entrants::{
    Calls, Fastbloom, FoldBytes, FoldWords, Ours, PlainLoop, Sbbf, StockFastbloom, Xxh3,
};
use heat::{Heat, Input, Score};
use support::{commas, machine, selected};

const CASES: [(Layout, f64); 4] = [
    (Layout::Classic, 0.5),
    (Layout::Classic, 0.01),
    (Layout::Blocked, 0.01),
    (Layout::Paper, 0.01),
];

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{}\nTimes are ns an element; (ratio) is the first row's time over this row's.\n",
        machine()
    );
    println!("| case | filter | build | scan | bits each | rate |\n|---|---|--:|--:|--:|--:|");
    let mut bars = Vec::new();
    for len in [16, 1_000, 100_000, 10_000_000] {
        let mut input = None;
        for (layout, rate) in CASES {
            let case = format!("{layout:?} {}%, n = {}", rate * 100.0, commas(len));
            if !selected(&format!("{case};")) {
                continue;
            }
            let input = input.get_or_insert_with(|| Input::new(len));
            let (scores, floor) = line_up(input, Params::for_rate(layout, len, rate)?).run();
            print_rows(&case, &scores);
            if rate == 0.5 && len > 16 {
                println!("| | floor: reading the digests | {floor:.2} | | | |");
            }
            if len > 16 {
                let (peer, ours) = (&scores[0], &scores[1]);
                let ratios = [peer.build / ours.build, peer.scan / ours.scan];
                bars.push((format!("{case}, vs {}", peer.name), ratios));
            }
        }
    }
    if let Some(path) = env::args().find_map(|flag| Some(flag.strip_prefix("--chart=")?.to_owned()))
    {
        chart::draw(path.as_ref(), &machine(), &bars)?;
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
            heat.enter("sbbf", Sbbf(len, PhantomData::<FoldBytes>));
            heat.enter("sbbf", Sbbf(len, PhantomData::<FoldWords>));
            heat.enter("sbbf", Sbbf(len, PhantomData::<Xxh3>));
        }
        _ => {
            heat.enter("plain loop", PlainLoop::<false, false>(params));
            heat.enter("plain loop", PlainLoop::<false, true>(params));
        }
    }

    let best = Backend::best();
    let others = Backend::available().into_iter().filter(|&backend| backend != best && len > 16);
    for backend in [best].into_iter().chain(others) {
        heat.enter(backend.name(), Ours(params, backend, Calls::Batched));
    }
    if len == 1_000 {
        heat.enter("`insert`, `contains`", Ours(params, best, Calls::Single));
    }
    if len > 16 && params.probes() == 1 {
        heat.enter("`missing`, which allocates", Ours(params, best, Calls::Allocating));
    }
    if len == 1_000 && params.layout() == Layout::Classic {
        heat.enter("fastbloom as it comes", StockFastbloom(params));
    }
    if len == 1_000 && params.layout() == Layout::Paper {
        heat.enter("k hashes an element", PlainLoop::<true, true>(params));
    }
    heat
}

fn print_rows(mut case: &str, scores: &[Score]) {
    let peer = &scores[0];
    for Score { name, build, scan, bits_each, rate } in scores {
        let timed = |time: f64, peers: f64| format!("{time:.2} ({:.2}x)", peers / time);
        let (build, scan) = (timed(*build, peer.build), timed(*scan, peer.scan));
        println!("| {case} | {name} | {build} | {scan} | {bits_each:.2} | {:.2}% |", rate * 100.0);
        case = "";
    }
}
