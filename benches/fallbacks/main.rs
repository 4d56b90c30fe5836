//! The portable and the scalar backend, beside rivals that are compiled for the baseline too.
//!
//! `cargo bench --bench fallbacks -- Blocked` runs only the cases with that in their name.

#[path = "../peers/block.rs"]
mod block;
#[allow(dead_code, reason = "`peers` uses the rest")]
#[path = "../peers/entrants.rs"]
mod entrants;
#[path = "../peers/hashes.rs"]
mod hashes;
#[allow(dead_code, reason = "`peers` uses the rest")]
#[path = "../peers/heat.rs"]
mod heat;
#[path = "../peers/split_block.rs"]
mod split_block;
#[path = "../support/mod.rs"]
mod support;

use std::marker::PhantomData;

use distbloom::{Backend, Layout, Params};
use entrants::{Calls, Fastbloom, Masked, Ours};
use hashes::{FoldBytes, FoldWords, Hash64, Xxh3};
use heat::{Heat, Input, Score};
use split_block::SplitBlock;
use support::{CASES, arguments, commas, machine, shape_name};

const FALLBACKS: [&str; 2] = ["portable", "scalar"];
const LENS: [usize; 3] = [1_000, 100_000, 2_000_000];

const IN_VECTORS: &str = "a split block filter in vectors";
/// All that a target without vectors can have.
const BY_WORDS: &str = "a split block filter, word by word";

fn main() {
    let (choice, ()) = arguments::parse_or(check);
    let names = LENS.into_iter().flat_map(|len| shapes().map(move |shape| name(shape, len)));
    let chosen = choice.among(names);
    println!("{}\nEach cell is to build / to scan, with half of the set present.\n", machine());
    println!("| case | backend | rival | our speed over its | our ns a digest | its |");
    println!("|---|---|---|--:|--:|--:|");
    for len in LENS {
        let mut input = None;
        for shape in shapes().filter(|&shape| chosen.has(name(shape, len))) {
            let input = input.get_or_insert_with(|| Input::new(len));
            report(&name(shape, len), &line_up(input, shape).run().0);
        }
    }
}

/// Entering a contender checks it.
fn check() {
    let input = Input::new(LENS[0]);
    shapes().for_each(|shape| _ = line_up(&input, shape));
}

fn shapes() -> impl Iterator<Item = (Layout, f64)> {
    CASES.into_iter().filter(|&(layout, _)| layout != Layout::Paper)
}

fn name((layout, rate): (Layout, f64), len: usize) -> String {
    format!("{}, n = {}", shape_name(layout, rate), commas(len))
}

fn line_up(input: &Input, (layout, rate): (Layout, f64)) -> Heat<'_> {
    let (len, mut heat) = (input.queries.len(), Heat::new(input));
    let params = Params::for_rate(layout, len, rate).unwrap();
    enter_rival::<FoldWords>(&mut heat, params, len);
    enter_rival::<FoldBytes>(&mut heat, params, len);
    enter_rival::<Xxh3>(&mut heat, params, len);
    for backend in Backend::available().into_iter().filter(|it| FALLBACKS.contains(&it.name())) {
        heat.enter(backend.name(), Ours(params, backend, Calls::Batched));
    }
    heat
}

fn enter_rival<H: Hash64 + 'static>(heat: &mut Heat<'_>, params: Params, len: usize) {
    if params.layout() == Layout::Classic {
        return heat.enter("fastbloom", Fastbloom(params, PhantomData::<H>));
    }
    heat.enter(IN_VECTORS, SplitBlock::<H, true>(len, PhantomData));
    heat.enter(IN_VECTORS, Masked(SplitBlock::<H, true>(len, PhantomData)));
    heat.enter(BY_WORDS, SplitBlock::<H, false>(len, PhantomData));
    heat.enter(BY_WORDS, Masked(SplitBlock::<H, false>(len, PhantomData)));
}

fn report(case: &str, scores: &[Score]) {
    for backend in FALLBACKS {
        let Some(own) = scores.iter().find(|score| score.name == backend) else {
            println!("| {case} | {backend} | skipped: this target lacks it | | | |");
            continue;
        };
        for rival in scores.iter().filter(|score| !FALLBACKS.contains(&&*score.name)) {
            let ([build, scan], name) = (rival.over(own), &rival.name);
            let times = [own, rival].map(Score::nanoseconds).join(" | ");
            println!("| {case} | {backend} | {name} | {build:.2} / {scan:.2} | {times} |");
        }
    }
}
