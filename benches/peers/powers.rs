//! What a size that is a power of two gains over the size just below it.

use std::hint::black_box;

use distbloom::{Filter, Layout, Params};

use crate::support::{contender, half_of, race, random_digests, round_seed};

pub const NAME: &str = "powers of two";

/// It fills 2^14 bits to a rate of 1%.
const LEN: usize = 1_700;

pub fn report() {
    println!(
        "\nBuild / scan at m = 2^14, as a multiple of the speed at 2^14 - 1:\n\n| | |\n|---|--:|"
    );
    let queries = &random_digests(1, LEN);
    let set = &half_of(queries, 2);
    for layout in [Layout::Paper, Layout::Classic] {
        let shapes = [(1 << 14) - 1, 1 << 14].map(|bits| Params::new(layout, bits, 7).unwrap());
        let builds = shapes
            .map(|params| contender(move |round| Filter::build(params, &round_seed(round), set)));
        let scans = shapes.map(|params| {
            let (filter, mut out) = (Filter::build(params, &round_seed(0), set), Vec::new());
            assert!(filter.missing(set).is_empty() && filter.missing(queries).len() > LEN / 3);
            contender(move |_| filter.missing_into(queries, black_box(&mut out)))
        });
        let [build, scan] = [builds, scans]
            .map(|mut sizes| race(LEN, &mut sizes))
            .map(|times| times[0].over(&times[1]));
        println!("| {layout:?} | {build:.2} / {scan:.2} |");
    }
}
