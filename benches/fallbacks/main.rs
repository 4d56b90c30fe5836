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
mod split_block;
#[path = "../support/mod.rs"]
mod support;

use std::marker::PhantomData;

use distbloom::{Backend, Layout, Params};
use entrants::{Calls, Fastbloom, Masked, Ours};
use hashes::{FoldBytes, FoldWords, Hash64, Xxh3};
use heat::{Heat, Input, Score};
use split_block::SplitBlock;
use support::{CASES, commas, machine, selected};

const FALLBACKS: [&str; 2] = ["portable", "scalar"];
const LENS: [usize; 3] = [1_000, 100_000, 2_000_000];

const IN_VECTORS: &str = "a split block filter in vectors";
/// All that a target without vectors can have.
const BY_WORDS: &str = "a split block filter, word by word";

fn main() {
    println!("{}\nEach cell is to build / to scan, with half of the set present.\n", machine());
    println!("| case | backend | rival | our speed over its | our ns a digest | its |");
    println!("|---|---|---|--:|--:|--:|");
    for len in LENS {
        let mut input = None;
        for (layout, rate) in CASES.into_iter().filter(|&(layout, _)| layout != Layout::Paper) {
            let case = format!("{layout:?} {}%, n = {}", rate * 100.0, commas(len));
            if selected(&format!("{case};")) {
                let input = input.get_or_insert_with(|| Input::new(len));
                report(&case, &line_up(input, layout, rate).run().0);
            }
        }
    }
}

fn line_up(input: &Input, layout: Layout, rate: f64) -> Heat<'_> {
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
