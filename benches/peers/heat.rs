//! One race: some entrants on one input, with their answers checked.

use std::cell::RefCell;
use std::rc::Rc;

use distbloom::Digest;

use crate::entrants::Entrant;
use crate::support::{Contender, Times, contender, half_of, race, random_digests};

/// Queries, and sets that each hold a random half of them.
pub struct Input {
    pub queries: Vec<Digest>,
    sets: Vec<Vec<Digest>>,
    /// Where every scan writes. At ten million, one for each entrant would take a gigabyte.
    out: RefCell<Vec<usize>>,
}

impl Input {
    pub fn new(len: usize) -> Self {
        let queries = random_digests(1, len);
        // With one small set, the branch predictor would learn the answers by heart.
        let sets = (0..(64_000 / len).clamp(1, 256) as u64).map(|i| half_of(&queries, i)).collect();
        Self { queries, sets, out: RefCell::default() }
    }
}

/// An entrant's times, its size, and its measured rate.
#[derive(Clone)]
pub struct Score {
    pub name: String,
    pub build: Times,
    pub scan: Times,
    pub bits_each: f64,
    pub rate: f64,
}

impl Score {
    fn new(name: &str, bits_each: f64, rate: f64) -> Self {
        Self {
            name: name.to_owned(),
            build: Times::default(),
            scan: Times::default(),
            bits_each,
            rate,
        }
    }

    /// These times over the other's, to build and to scan.
    pub fn over(&self, other: &Self) -> [f64; 2] {
        [self.build.over(&other.build), self.scan.over(&other.scan)]
    }

    /// For each digest, to build / to scan.
    pub fn nanoseconds(&self) -> String {
        format!("{:.2} / {:.2}", self.build.median(), self.scan.median())
    }
}

pub struct Heat<'a> {
    input: &'a Input,
    scores: Vec<Score>,
    builds: Vec<Contender<'a>>,
    scans: Vec<Contender<'a>>,
}

impl<'a> Heat<'a> {
    pub fn new(input: &'a Input) -> Self {
        Self { input, scores: Vec::new(), builds: Vec::new(), scans: Vec::new() }
    }

    /// Entrants with one name are set-ups of the same thing, and the fastest counts for each job.
    pub fn enter(&mut self, name: &str, entrant: impl Entrant + 'a) {
        let Input { queries, sets, out } = self.input;
        let filters: Vec<_> =
            (0..).zip(sets).map(|(round, set)| entrant.send(entrant.build(round, set))).collect();

        let (mut checked, mut absent, mut found) = (Vec::new(), 0, 0);
        for (filter, set) in filters.iter().zip(sets) {
            let missing = entrant.scan(filter, queries, &mut checked);
            assert!(missing.is_sorted_by(|a, b| a < b), "{name}: indices out of order");
            assert!(missing.iter().all(|&i| set[i] != queries[i]), "{name}: a false negative");
            absent += set.iter().zip(queries).filter(|(own, query)| own != query).count();
            found += missing.len();
        }
        let rate = 1.0 - found as f64 / absent as f64;
        assert!(rate < 0.55, "{name}: a rate of {rate}");
        let bits_each = entrant.bits(&filters[0]) as f64 / queries.len() as f64;
        self.scores.push(Score::new(name, bits_each, rate));

        let (builder, scanner) = {
            let shared = Rc::new(entrant);
            (shared.clone(), shared)
        };
        self.builds.push(contender(move |round| builder.build(round, queries)));
        self.scans.push(contender(move |round| {
            let filter = &filters[round as usize % filters.len()];
            std::hint::black_box(scanner.scan(filter, queries, &mut out.borrow_mut())).len()
        }));
    }

    /// A floor gives no answers, so it has no size and no rate.
    pub fn enter_floor(&mut self, name: &str, [build, scan]: [Contender<'a>; 2]) {
        self.scores.push(Score::new(name, f64::NAN, f64::NAN));
        self.builds.push(build);
        self.scans.push(scan);
    }

    /// The scores, and the time to read the digests once, taken in the same turns as the builds.
    pub fn run(mut self) -> (Vec<Score>, f64) {
        let queries = &self.input.queries;
        self.builds.push(contender(|_| read_once(std::hint::black_box(queries))));
        let builds = race(queries.len(), &mut self.builds);
        let scans = race(queries.len(), &mut self.scans);

        let mut best: Vec<Score> = Vec::new();
        let reading = builds[builds.len() - 1].median();
        for ((score, build), scan) in self.scores.into_iter().zip(builds).zip(scans) {
            match best.iter_mut().find(|earlier| earlier.name == score.name) {
                Some(best) => {
                    best.build = Times::fastest([&best.build, &build]).clone();
                    best.scan = Times::fastest([&best.scan, &scan]).clone();
                }
                None => best.push(Score { build, scan, ..score }),
            }
        }
        (best, reading)
    }
}

/// Reads every byte, in independent sums that the compiler turns into vector code.
fn read_once(digests: &[Digest]) -> [u64; 8] {
    let mut sums = [0_u64; 8];
    for line in digests.as_flattened().as_chunks::<64>().0 {
        for (sum, word) in sums.iter_mut().zip(line.as_chunks().0) {
            *sum ^= u64::from_ne_bytes(*word);
        }
    }
    sums
}
