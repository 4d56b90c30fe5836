//! What `Gossip` costs until two sets are equal, beside an `Exchange` where nothing is lost.

use std::hint::black_box;
use std::time::Instant;

use distbloom::{Digest, Filter, Gossip, Layout, LiveSet, Params, Seed};
use fastrand::Rng;

use crate::drive::{PACKET_BYTES, gossip, live_set, sync};
use crate::row;
use crate::support::{commas, median, random_digests};

const MILLION: usize = 1_000_000;

/// The elements in common, those that only each side has, the percentage lost, and the cap.
type Case = (usize, [usize; 2], u8, usize);

const CASES: [Case; 10] = [
    (MILLION, [12, 12], 0, PACKET_BYTES),
    (MILLION, [2_500, 2_500], 0, PACKET_BYTES),
    (MILLION, [15_000, 15_000], 0, PACKET_BYTES),
    (MILLION, [150_000, 150_000], 0, PACKET_BYTES),
    (0, [MILLION, 0], 0, PACKET_BYTES),
    (0, [500_000, 500_000], 0, PACKET_BYTES),
    (MILLION, [15_000, 15_000], 20, PACKET_BYTES),
    (0, [MILLION, 0], 20, PACKET_BYTES),
    (0, [MILLION, 0], 0, 1 << 16),
    (0, [MILLION, 0], 0, 256),
];

const TURNS: u64 = 7;

pub fn report() {
    let all = random_digests(1, 10 * MILLION);
    println!(
        "\nGossip between two live sets, whose sides open in turn, as medians. Bytes leave out the \
         elements. CPU is in the calls of both sides, in builds of a Classic filter of a million at \
         10%.\n\n\
         | in common | only one side's, only the other's | loss | cap | rounds | KB | CPU | CPU, ms \
         | sent twice | Exchange: KB | CPU |\n|{}",
        "--:|".repeat(11)
    );
    for case @ (common, only, loss, cap) in CASES {
        let runs = Vec::from_iter((0..TURNS).map(|turn| measure(&all, case, turn)));
        let [rounds, bytes, builds, seconds, twice, exchange_bytes, exchange_builds] =
            std::array::from_fn(|figure| median(runs.iter().map(|run| run[figure]).collect()));
        let beside =
            |text: String| if loss == 0 && cap == PACKET_BYTES { text } else { String::new() };
        let cells = [
            only.map(commas).join(", "),
            if loss == 0 { String::new() } else { format!("{loss}%") },
            commas(cap),
            rounds.to_string(),
            rounded(bytes / 1e3),
            rounded(builds),
            rounded(seconds * 1e3),
            if loss == 0 { format!("{:.1}%", twice * 100.0) } else { String::new() },
            beside(rounded(exchange_bytes / 1e3)),
            beside(rounded(exchange_builds)),
        ];
        row(&commas(common), cells);
    }

    let sets = [MILLION, 10 * MILLION].map(|len| live_set(&all[..len], &Seed::from(1)));
    let turns = Vec::from_iter((0..21).map(|turn| {
        let [smaller, larger] = sets.each_ref().map(|set| answer_a_filter(set, turn));
        [smaller / build_seconds(&all), larger / smaller]
    }));
    let [builds, growth] = [0, 1].map(|figure| median(turns.iter().map(|t| t[figure]).collect()));
    println!(
        "\nAnswering one filter takes {builds:.3} builds among a million, and {growth:.1} times as \
         long among ten million."
    );
}

fn rounded(figure: f64) -> String {
    match figure {
        ..1.0 => format!("{figure:.2}"),
        ..10.0 => format!("{figure:.1}"),
        _ => commas(figure.round() as usize),
    }
}

/// The unit of CPU.
fn build_seconds(all: &[Digest]) -> f64 {
    let params = Params::for_rate(Layout::Classic, MILLION, 0.1).unwrap();
    let times = (0..5).map(|nonce| {
        let start = Instant::now();
        black_box(Filter::build(params, &Seed::from(nonce), &all[..MILLION]));
        start.elapsed().as_secs_f64()
    });
    median(times.collect())
}

fn measure(all: &[Digest], (common, only, loss, cap): Case, turn: u64) -> [f64; 7] {
    let (seed, union) = (Seed::from(turn), &all[..only[0] + common + only[1]]);
    let mut sets = [&union[..only[0] + common], &union[only[0]..]].map(|set| live_set(set, &seed));
    // Each of the two runs after some builds, and so from cold caches.
    build_seconds(all);
    let (exchange, build) = (sync(&mut sets, |_, _| {}), build_seconds(all));

    let done = gossip(&mut sets, union.len(), (cap, loss), Rng::with_seed(turn));
    assert!(sets[0] == sets[1]);
    let (seconds, differences) = (done.cpu.as_secs_f64(), (only[0] + only[1]) as f64);
    let twice = done.elements as f64 / differences - 1.0;
    let (bytes, exchanged) = (done.bytes as f64, exchange.bytes as f64);
    [
        done.rounds as f64,
        bytes,
        seconds / build,
        seconds,
        twice,
        exchanged,
        exchange.seconds / build,
    ]
}

/// The mean seconds to answer the filters that come with the set's own openings. They lack nothing,
/// so each range is read to its end.
fn answer_a_filter(set: &LiveSet, turn: u64) -> f64 {
    let (gossip, mut rng) = (Gossip::new(PACKET_BYTES).unwrap(), Rng::with_seed(turn));
    let openings = std::iter::repeat_with(|| gossip.open(set, rng.u64(..)).unwrap());
    let filters =
        Vec::from_iter(openings.filter_map(|mut opening| opening.drain(1..).next()).take(64));
    // Building them has left their ranges in the cache.
    black_box(set.iter().take(2 * MILLION).cycle().take(4 * MILLION).filter(|d| d[0] == 0).count());
    let start = Instant::now();
    for filter in &filters {
        assert!(gossip.answer(set, filter, turn).unwrap().elements.is_empty());
    }
    start.elapsed().as_secs_f64() / filters.len() as f64
}
