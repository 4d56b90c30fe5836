//! What iterators, many peers and threads gain over the plain calls, and how cost grows with the
//! set. Name parts to run only those: `cargo bench --all-features --bench features -- threads`.

mod support;

use std::hint::black_box;

use distbloom::{Digest, Filter, FilterRef, Layout, Params};
use support::{
    CASES, Contender, arguments, commas, contender, half_of, machine, race, random_digests,
    round_seed, shape_name,
};

const PARTS: [(&str, fn()); 4] =
    [("iterators", iterators), ("many", many), ("threads", threads), ("growth", growth)];

fn main() {
    let (choice, ()) = arguments::parse_or(check);
    let chosen = choice.among(PARTS.map(|(name, _)| name));
    println!("{}\nTimes are ns an element.", machine());
    println!("The part `threads` takes 1.5 GB of memory, and `growth` 3.8 GB.");
    for (name, run) in PARTS.into_iter().filter(|(name, _)| chosen.has(name)) {
        println!("\n{name}:\n");
        run();
    }
}

/// Making a feature's jobs checks them.
fn check() {
    for_each_case(1_000, |_, case| {
        drop((iterator_jobs(case), many_jobs(case)));
        #[cfg(feature = "rayon")]
        drop((thread_jobs(case), merging_jobs(case.params, case.set, &two_threads())));
    });
    #[cfg(not(feature = "rayon"))]
    threads();
}

/// A set, queries of which it has half, and its filter.
struct Case<'a> {
    params: Params,
    set: &'a [Digest],
    queries: &'a [Digest],
    filter: Filter,
}

fn for_each_case(len: usize, visit: impl Fn(&str, &Case<'_>)) {
    let queries = &random_digests(1, len);
    let set = &half_of(queries, 2);
    for (layout, rate) in CASES.into_iter().filter(|&(layout, _)| layout != Layout::Paper) {
        let params = Params::for_rate(layout, len, rate).unwrap();
        let filter = Filter::build(params, &round_seed(0), set);
        visit(&shape_name(layout, rate), &Case { params, set, queries, filter });
    }
}

/// Prints a row for each case: the plain build and scan, and the feature's, from `jobs`.
fn compare(
    feature: &str,
    lens: &[usize],
    passes: usize,
    jobs: for<'a> fn(&'a Case<'a>) -> [Contender<'a>; 4],
) {
    println!("| case | build | {feature} | scan | {feature} |\n|---|--:|--:|--:|--:|");
    for &len in lens {
        for_each_case(len, |shape, case| {
            let times = race(len * passes, &mut jobs(case));
            print!("| {shape}, n = {} |", commas(len));
            for [plain, feature] in times.as_chunks().0 {
                let gain = plain.over(feature);
                print!(" {:.2} | {:.2} ({gain:.2}x) |", plain.median(), feature.median());
            }
            println!();
        });
    }
}

fn iterators() {
    compare("from an iterator", &[1_000, 100_000], 1, iterator_jobs);
}

fn iterator_jobs<'a>(Case { params, set, queries, filter }: &'a Case<'a>) -> [Contender<'a>; 4] {
    let extend = |round| {
        let mut filter = Filter::new(*params, &round_seed(round));
        filter.extend(set.iter());
        filter
    };
    let lazily = |out: &mut Vec<usize>| {
        out.clear();
        filter.missing_by(0..queries.len(), |&i| queries[i]).for_each(|i| out.push(i));
    };
    let (mut eager, mut lazy) = (Vec::new(), Vec::new());
    lazily(&mut lazy);
    assert!(extend(0) == *filter && lazy == filter.missing(queries));
    [
        contender(|round| Filter::build(*params, &round_seed(round), set)),
        contender(extend),
        contender(move |_| filter.missing_into(queries, black_box(&mut eager))),
        contender(move |_| lazily(black_box(&mut lazy))),
    ]
}

const PEERS: u64 = 10;

fn many() {
    compare("in one call", &[1_000_000], PEERS as usize, many_jobs);
}

fn many_jobs<'a>(Case { params, set, queries, .. }: &'a Case<'a>) -> [Contender<'a>; 4] {
    let seeds = |round| (0..PEERS).map(move |peer| round_seed(round * PEERS + peer));
    let separately = move |round| -> Vec<Filter> {
        seeds(round).map(|seed| Filter::build(*params, &seed, set)).collect()
    };
    let at_once = move |round| {
        let mut filters: Vec<_> = seeds(round).map(|seed| Filter::new(*params, &seed)).collect();
        distbloom::build_many(&mut filters, set);
        filters
    };
    let (received, copies) = (separately(0), at_once(0));
    assert!(received == copies);
    let scan_separately =
        move |_| Vec::from_iter(received.iter().map(|filter| filter.missing(queries)));
    let scan_at_once = move |_| {
        let views: Vec<_> = copies.iter().map(FilterRef::from).collect();
        distbloom::missing_many(&views, queries)
    };
    assert!(scan_separately(0) == scan_at_once(0));
    [contender(separately), contender(at_once), contender(scan_separately), contender(scan_at_once)]
}

#[cfg(not(feature = "rayon"))]
fn threads() {
    println!("threads skipped: they need `--features rayon`");
}

#[cfg(feature = "rayon")]
fn threads() {
    let feature = format!("on {} threads", rayon::current_num_threads());
    compare(&feature, &[1_000, 200_000, 10_000_000], 1, thread_jobs);

    println!(
        "\n| case | one thread | halves merged by hand | `par_insert_all` |\n|---|--:|--:|--:|"
    );
    let (all, pool) = (random_digests(1, 40_000_000), two_threads());
    for (layout, millions) in
        [(Layout::Classic, 3), (Layout::Blocked, 8), (Layout::Blocked, 30), (Layout::Blocked, 40)]
    {
        let set = &all[..millions * 1_000_000];
        let params = Params::for_rate(layout, set.len(), 0.01).unwrap();
        let times = race(set.len(), &mut merging_jobs(params, set, &pool));
        println!(
            "| {layout:?} 1%, n = {} | {:.2} | {:.2} | {:.2} ({:.2}x by hand) |",
            commas(set.len()),
            times[0].median(),
            times[1].median(),
            times[2].median(),
            times[1].over(&times[2])
        );
    }
}

#[cfg(feature = "rayon")]
fn thread_jobs<'a>(Case { params, set, queries, filter }: &'a Case<'a>) -> [Contender<'a>; 4] {
    let in_parallel = |round| {
        let mut filter = Filter::new(*params, &round_seed(round));
        filter.par_insert_all(set);
        filter
    };
    assert!(in_parallel(0) == *filter && filter.par_missing(queries) == filter.missing(queries));
    [
        contender(|round| Filter::build(*params, &round_seed(round), set)),
        contender(in_parallel),
        contender(|_| filter.missing(queries)),
        contender(|_| filter.par_missing(queries)),
    ]
}

#[cfg(feature = "rayon")]
fn two_threads() -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap()
}

/// On one thread, as halves that are merged by hand, and by `par_insert_all`.
#[cfg(feature = "rayon")]
fn merging_jobs<'a>(
    params: Params,
    set: &'a [Digest],
    pool: &'a rayon::ThreadPool,
) -> [Contender<'a>; 3] {
    let (left, right) = set.split_at(set.len() / 2);
    let by_hand = move |round| {
        let half = |half| Filter::build(params, &round_seed(round), half);
        let (mut filter, other) = pool.join(|| half(left), || half(right));
        filter.union_with(&other).map(|()| filter).unwrap()
    };
    let in_one_call = move |round| {
        let mut filter = Filter::new(params, &round_seed(round));
        pool.install(|| filter.par_insert_all(set));
        filter
    };
    assert!(by_hand(0) == in_one_call(0));
    let alone = move |round| Filter::build(params, &round_seed(round), set);
    [contender(alone), contender(by_hand), contender(in_one_call)]
}

/// Beside each build runs a loop that only takes its cache misses.
fn growth() {
    println!("| case | filter, MB | build | scan | the misses alone | build over misses |");
    println!("|---|--:|--:|--:|--:|--:|");
    let all = random_digests(1, 100_000_000);
    for (layout, rate) in [(Layout::Classic, 0.01), (Layout::Blocked, 0.01)] {
        for set in [1_000_000, 10_000_000, 100_000_000].map(|len| &all[..len]) {
            let params = Params::for_rate(layout, set.len(), rate).unwrap();
            let half_full = Filter::build(params, &round_seed(0), &set[..set.len() / 2]);
            let (bytes, mut out) = (half_full.as_bits().len(), Vec::new());
            let lines = if layout == Layout::Blocked { 1 } else { params.probes() };
            let times = race(
                set.len(),
                &mut [
                    contender(|round| Filter::build(params, &round_seed(round), set)),
                    contender(|_| half_full.missing_into(set, black_box(&mut out))),
                    contender(|_| touch_random_lines(set, lines, bytes)),
                ],
            );
            let [build, scan, misses] = [0, 1, 2].map(|job| times[job].median());
            println!(
                "| {layout:?} 1%, n = {} | {:.1} | {build:.2} | {scan:.2} | {misses:.2} | {:.2} |",
                commas(set.len()),
                bytes as f64 / 1e6,
                times[0].over(&times[2]),
            );
        }
    }
}

/// Writes to `lines` random places for each digest, which serves as its own hash.
fn touch_random_lines(set: &[Digest], lines: u32, bytes: usize) -> Vec<u8> {
    let mut memory = vec![0_u8; bytes];
    for digest in set {
        for word in &digest.as_chunks().0[..lines as usize] {
            memory[((u64::from(u32::from_le_bytes(*word)) * bytes as u64) >> 32) as usize] |= 1;
        }
    }
    memory
}
