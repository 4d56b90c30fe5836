//! The tables.

use std::fmt;

use distbloom::{Backend, Layout};

use crate::calls::Row;
use crate::chart::Bars;
use crate::floor::FLOOR;
use crate::heat::Score;
use crate::support::{Times, commas, headline_backends, shape_name};

pub const SMALL: usize = 16;
pub const LARGE: usize = 10_000_000;
pub const BATCHED: &str = "a batched filter that prefetches";
pub const INLINED: &str = "a split block filter, inlined";

pub struct Case {
    pub layout: Layout,
    pub rate: f64,
    pub len: usize,
    /// The peer's first, and then our best backend's.
    pub scores: Vec<Score>,
    /// The time to read the digests once.
    pub reading: f64,
}

impl Case {
    pub fn new(layout: Layout, rate: f64, len: usize) -> Self {
        Self { layout, rate, len, scores: Vec::new(), reading: 0.0 }
    }

    /// `Paper` is left out: its ratio says more of the CPU's divider than of us.
    pub fn is_charted(&self) -> bool {
        self.len > SMALL && self.layout != Layout::Paper
    }

    fn shape(&self) -> String {
        shape_name(self.layout, self.rate)
    }

    fn score(&self, name: &str) -> Option<&Score> {
        self.scores.iter().find(|score| score.name == name)
    }

    /// The times of `slower` over those of `faster`, for build and scan.
    fn ratios(&self, slower: &str, faster: &str) -> Option<[f64; 2]> {
        Some(self.score(slower)?.over(self.score(faster)?))
    }

    fn peer(&self) -> &str {
        &self.scores[0].name
    }

    /// A backend's speed over that of whichever peer is fastest at each job.
    fn lead(&self, backend: Backend) -> Option<[f64; 2]> {
        let peers = [self.peer(), BATCHED, INLINED].into_iter();
        let leads = peers.filter_map(|peer| self.ratios(peer, backend.name()));
        leads.reduce(|least, next| [0, 1].map(|job| least[job].min(next[job])))
    }

    /// The lead, and the backend's own times.
    fn headline(&self, backend: Backend) -> Option<String> {
        let nanoseconds = self.score(backend.name())?.nanoseconds();
        Some(format!("{} ({nanoseconds} ns)", pair(self.lead(backend)?)))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, n = {}", self.shape(), commas(self.len))
    }
}

fn heading(title: &str, columns: impl IntoIterator<Item = String>) {
    let columns = Vec::from_iter(columns);
    println!("\n{title}\n\n| | {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len()));
}

fn pair([build, scan]: [f64; 2]) -> String {
    format!("{build:.1} / {scan:.1}")
}

pub fn whole_calls(calls: &[Row]) {
    let backends = headline_backends();
    let columns = backends
        .iter()
        .flat_map(|backend| ["10%", "1%"].map(|rate| format!("{backend:?}, {rate}")));
    heading("Whole calls on Classic, as a multiple of fastbloom's speed:", columns);
    for &(name, at_both_rates, race) in calls {
        print!("| {name} |");
        for &backend in &backends {
            print!(" {:.2} |", race(0.1, backend));
            match at_both_rates {
                true => print!(" {:.2} |", race(0.01, backend)),
                false => print!(" |"),
            }
        }
        println!();
    }
}

/// A line for a case that has just run.
pub fn progress(case: &Case, done: usize, all: usize) {
    let lead = |backend| Some(format!("{backend:?} {}", case.headline(backend)?));
    let leads = Vec::from_iter(headline_backends().into_iter().filter_map(lead));
    println!("[{done:2} of {all}] {case}: {}", leads.join(", "));
}

pub fn kernels(cases: &[Case]) {
    let mut lens: Vec<_> = cases.iter().map(|case| case.len).filter(|&len| len > SMALL).collect();
    lens.dedup();
    let columns = lens.iter().map(|&len| format!("n = {}", commas(len)));
    heading("Build / scan: our speed over the fastest peer's, and our time a digest:", columns);
    for backend in headline_backends() {
        for row in cases.iter().filter(|case| Some(&case.len) == lens.first()) {
            print!("| {}, {backend:?} |", row.shape());
            for case in cases.iter().filter(|case| case.shape() == row.shape() && case.len > SMALL)
            {
                print!(" {} |", case.headline(backend).unwrap_or_default());
            }
            println!();
        }
    }
}

pub fn large_filters(cases: &[Case]) {
    if cases.iter().flat_map(|case| &case.scores).all(|score| score.name != FLOOR) {
        return;
    }
    heading("Build / scan at n = 10,000,000:", ["our time over the floor".to_owned()]);
    for case in cases {
        if let Some(ratios) = case.ratios(Backend::best().name(), FLOOR) {
            println!("| {} | {} |", case.shape(), pair(ratios));
        }
    }
}

pub fn every_row(cases: &[Case]) {
    println!(
        "\nEvery row, in ns an element. In brackets is the first row's time over this row's.\n"
    );
    println!("| case | filter | build | scan | bits each | rate |\n|---|---|--:|--:|--:|--:|");
    for case in cases {
        let (mut label, peer) = (case.to_string(), &case.scores[0]);
        for Score { name, build, scan, bits_each, rate } in &case.scores {
            let timed = |own: &Times, peers: &Times| {
                format!("{:.2} ({:.2}x)", own.median(), peers.over(own))
            };
            let (build, scan) = (timed(build, &peer.build), timed(scan, &peer.scan));
            let size_and_rate = match name.as_str() {
                FLOOR => "|".to_owned(),
                _ => format!("{bits_each:.2} | {:.2}%", rate * 100.0),
            };
            println!("| {label} | {name} | {build} | {scan} | {size_and_rate} |");
            label.clear();
        }
        if case.rate == 0.5 && case.len > SMALL {
            println!("| | floor: reading the digests | {:.2} | | | |", case.reading);
        }
    }
}

/// For the best backend.
pub fn bars(cases: &[Case]) -> Vec<Bars> {
    let cases = cases.iter().filter(|case| case.is_charted());
    cases.filter_map(|case| Some((case.to_string(), case.lead(Backend::best())?))).collect()
}
