//! What `Gossip` costs until two sets are equal, beside an `Exchange` where nothing is lost.

use std::hint::black_box;
use std::time::Instant;

use distbloom::{Digest, Filter, Gossip, Layout, LiveSet, Params, Seed};
use fastrand::Rng;

use crate::drive::{PACKET_BYTES, live_set, sync};
use crate::row;
use crate::star::Star;
use crate::support::{commas, median, random_digests, rounded};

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
         elements. CPU is in the calls of both sides. A build is of a Classic filter of a million \
         at 10%.\n\n\
         | in common | only one side's, only the other's | loss | cap | rounds | KB | CPU, ms \
         | in builds | sent twice | Exchange: KB | CPU, ms |\n|{}",
        "--:|".repeat(11)
    );
    for case @ (common, only, loss, cap) in CASES {
        // Under loss, runs differ widely.
        let turns = if loss == 0 { TURNS } else { 3 * TURNS };
        let runs = Vec::from_iter((0..turns).map(|turn| measure(&all, case, turn)));
        let [rounds, bytes, seconds, builds, twice, exchange_bytes, exchange_seconds] =
            std::array::from_fn(|figure| median(runs.iter().map(|run| run[figure]).collect()));
        let beside =
            |text: String| if loss == 0 && cap == PACKET_BYTES { text } else { String::new() };
        let cells = [
            only.map(commas).join(", "),
            if loss == 0 { String::new() } else { format!("{loss}%") },
            commas(cap),
            rounds.to_string(),
            rounded(bytes / 1e3),
            rounded(seconds * 1e3),
            rounded(builds),
            if loss == 0 { format!("{:.1}%", twice * 100.0) } else { String::new() },
            beside(rounded(exchange_bytes / 1e3)),
            beside(rounded(exchange_seconds * 1e3)),
        ];
        row(&commas(common), cells);
    }
    report_joins(&all[..MILLION]);

    let sets = [MILLION, 10 * MILLION].map(|len| live_set(&all[..len], &Seed::from(1)));
    let turns = Vec::from_iter((0..21).map(|turn| {
        let [smaller, larger] = sets.each_ref().map(|set| answer_a_filter(set, turn));
        [smaller * 1e6, larger / smaller]
    }));
    let [time, growth] = [0, 1].map(|figure| median(turns.iter().map(|t| t[figure]).collect()));
    println!(
        "\nAnswering one filter takes {time:.0} µs among a million, and {growth:.1} times as \
         long among ten million."
    );
}

fn report_joins(all: &[Digest]) {
    println!(
        "\nAn empty node joins a million, in rounds with all its peers at once:\n\n\
         | peers | offers | rounds | KB | copies | CPU, ms |\n|--:|---|--:|--:|--:|--:|"
    );
    for (peers, has_offers) in [(1, true), (8, true), (8, false)] {
        let runs = [0, 1, 2].map(|turn| {
            let star = Star { peers, ..Star::new([all, &[]], turn) };
            let mut star = if has_offers { star.with_offers() } else { star };
            star.converge(100);
            let (cost, len) = (star.cost, all.len() as f64);
            [
                cost.rounds as f64,
                cost.bytes as f64,
                cost.bodies as f64 / len,
                cost.cpu.as_secs_f64(),
            ]
        });
        let [rounds, bytes, copies, seconds] =
            std::array::from_fn(|figure| median(runs.iter().map(|run| run[figure]).collect()));
        let offers = if has_offers { "yes" } else { "no" }.to_owned();
        let (bytes, copies) = (rounded(bytes / 1e3), format!("{copies:.2}"));
        row(
            &peers.to_string(),
            [offers, rounds.to_string(), bytes, copies, rounded(seconds * 1e3)],
        );
    }
}

/// A unit of CPU that varies less between machines.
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

    let mut star = Star { loss, settings: [Gossip::new(cap).unwrap(); 2], ..Star::of(sets, turn) };
    star.run_until(1_000, |sets| sets.iter().all(|set| set.len() == union.len()));
    assert!(star.sets[0] == star.sets[1]);
    let (done, seconds) = (&star.cost, star.cost.cpu.as_secs_f64());
    let twice = done.bodies as f64 / (only[0] + only[1]) as f64 - 1.0;
    let (rounds, bytes, exchanged) = (done.rounds as f64, done.bytes as f64, exchange.bytes as f64);
    [rounds, bytes, seconds, seconds / build, twice, exchanged, exchange.seconds]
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
