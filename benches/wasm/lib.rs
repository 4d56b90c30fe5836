//! Builds and scans `Classic` filters in WebAssembly, in turns with fastbloom.

#[path = "../peers/hashes.rs"]
mod hashes;
#[path = "../../tests/wasm/host.rs"]
mod host;

use std::hint::black_box;

use distbloom::{Backend, Digest, Filter, Layout, Params};
use fastbloom::BloomFilter;
use hashes::{FoldBytes, FoldWords, Hash64, Xxh3, spread};

const LEN: usize = 100_000;
const TURNS: usize = 101;

/// Builds a filter of the set in this round, scans the queries, and returns both times.
type Contender = fn(Params, u64, [&[Digest]; 2], &mut Vec<usize>) -> [f64; 2];

#[unsafe(no_mangle)]
extern "C" fn run() {
    host::print_panics();
    let (mut all, mut rng) = (vec![[0; 32]; LEN + LEN / 2], fastrand::Rng::with_seed(1));
    rng.fill(all.as_flattened_mut());
    let (set, mut queries) = (&all[..LEN], all[LEN / 2..].to_vec());
    rng.shuffle(&mut queries);

    let contenders: [Contender; _] = [ours, peer::<FoldBytes>, peer::<FoldWords>, peer::<Xxh3>];
    let mut outs = contenders.map(|_| Vec::new());
    for rate in [0.5, 0.1, 0.01] {
        let params = Params::for_rate(Layout::Classic, LEN, rate).unwrap();
        let mut times = contenders.map(|_| [Vec::new(), Vec::new()]);
        for round in 0..TURNS as u64 {
            for ((contender, times), out) in contenders.iter().zip(&mut times).zip(&mut outs) {
                let [build, scan] = contender(params, round, [set, &queries], out);
                times[0].push(build);
                times[1].push(scan);
            }
        }
        let [ours, peers @ ..] = times.map(|times| times.map(median));
        let [build, scan] = [0, 1].map(|job| {
            peers.iter().map(|peer| peer[job]).fold(f64::INFINITY, f64::min) / ours[job]
        });
        let case = format!("Classic {}%, n = {LEN}, {:?}", rate * 100.0, Backend::best());
        host::print(&format!(
            "{case}: {build:.1} / {scan:.1} times fastbloom's speed, build / scan"
        ));
    }
}

fn ours(
    params: Params,
    round: u64,
    [set, queries]: [&[Digest]; 2],
    out: &mut Vec<usize>,
) -> [f64; 2] {
    let (filter, build) = timed(|| Filter::build(params, &round.into(), set));
    let ((), scan) = timed(|| filter.missing_into(queries, out));
    check(params, out.len());
    [build, scan]
}

fn peer<H: Hash64>(
    params: Params,
    round: u64,
    [set, queries]: [&[Digest]; 2],
    out: &mut Vec<usize>,
) -> [f64; 2] {
    let seed = spread(round);
    let (filter, build) = timed(|| {
        let mut filter = BloomFilter::with_num_bits(params.bits() as usize).hashes(params.probes());
        set.iter().for_each(|digest| _ = filter.insert_hash(H::hash(seed, digest)));
        filter
    });
    out.resize(queries.len(), 0);
    // Without a branch on the answer.
    let (absent, scan) = timed(|| {
        queries.iter().enumerate().fold(0, |len, (index, digest)| {
            out[len] = index;
            len + usize::from(!filter.contains_hash(H::hash(seed, digest)))
        })
    });
    check(params, absent);
    [build, scan]
}

fn check(params: Params, absent: usize) {
    let expected = (LEN / 2) as f64 * (1.0 - params.rate(LEN));
    assert!((absent as f64 / expected - 1.0).abs() < 0.05, "{absent} are absent from {params:?}");
}

fn timed<T>(job: impl FnOnce() -> T) -> (T, f64) {
    let start = host::milliseconds();
    (black_box(job()), host::milliseconds() - start)
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}
