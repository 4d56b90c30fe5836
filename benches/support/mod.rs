//! What the benchmarks share: inputs, arguments, and a timer that runs contenders in turns.

#![allow(dead_code, reason = "each benchmark uses only a part")]

pub mod arguments;

use std::env;
use std::hint::black_box;
use std::time::{Duration, Instant};

use distbloom::{Backend, Digest, Layout, Seed};
use multiversion::multiversion;
use sysinfo::{Cpu, CpuRefreshKind, RefreshKind, System};

/// The layouts and rates that every benchmark covers.
pub const CASES: [(Layout, f64); 4] = [
    (Layout::Classic, 0.5),
    (Layout::Classic, 0.01),
    (Layout::Blocked, 0.01),
    (Layout::Paper, 0.01),
];

pub fn random_digests(seed: u64, count: usize) -> Vec<Digest> {
    let mut digests = vec![[0; 32]; count];
    fastrand::Rng::with_seed(seed).fill(digests.as_flattened_mut());
    digests
}

/// A set of the same size as `queries`, which has a random half of them.
pub fn half_of(queries: &[Digest], seed: u64) -> Vec<Digest> {
    share_of(queries, 0.5, seed)
}

/// The same, with any share of them.
pub fn share_of(queries: &[Digest], share: f64, seed: u64) -> Vec<Digest> {
    let (mut set, mut rng) =
        (random_digests(!seed, queries.len()), fastrand::Rng::with_seed(seed << 32));
    let shared = set.iter_mut().zip(queries).filter(|_| rng.f64() < share);
    shared.for_each(|(own, query)| *own = *query);
    set
}

/// The seed of a round, made as a sync loop would make it.
pub fn round_seed(round: u64) -> Seed {
    Seed::pair(black_box(&[0xa5; 32]), black_box(&[0x3c; 32])).with_nonce(round)
}

/// One way to do a job. It gets a new number at each call.
pub type Contender<'a> = Box<dyn FnMut(u64) + 'a>;

pub fn contender<'a, T>(mut job: impl FnMut(u64) -> T + 'a) -> Contender<'a> {
    Box::new(move |round| {
        black_box(&mut job(round));
    })
}

/// Calls it once first, and gives `check` its answer to round 0.
pub fn checked<'a, T>(mut job: impl FnMut(u64) -> T + 'a, check: impl FnOnce(T)) -> Contender<'a> {
    check(job(0));
    contender(job)
}

/// Compiles a rival's loop with the features of our best backend. Only inlined code gets them, so
/// mark the closure `#[inline(always)]`, and write the loop with `for`.
#[multiversion(targets(
    "x86_64+avx512f+avx512bw+avx512dq+avx512vl+avx2+bmi1+bmi2+popcnt",
    "x86_64+avx2+bmi1+bmi2+popcnt"
))]
pub fn with_our_features<R>(code: impl FnOnce() -> R) -> R {
    code()
}

/// A checked contender, compiled [`with_our_features`].
pub fn rival<'a, T>(mut job: impl FnMut(u64) -> T + 'a, check: impl FnOnce(T)) -> Contender<'a> {
    checked(
        move |round| {
            with_our_features(
                #[inline(always)]
                || job(round),
            )
        },
        check,
    )
}

/// A contender's time in each of its turns, in nanoseconds an element.
#[derive(Clone, Default)]
pub struct Times(Vec<f64>);

impl Times {
    pub fn median(&self) -> f64 {
        median(self.0.clone())
    }

    /// The median of the ratios within each turn that both took. The machine's speed drifts, so a
    /// ratio of medians would compare different moments.
    pub fn over(&self, other: &Self) -> f64 {
        median(self.0.iter().zip(&other.0).map(|(own, other)| own / other).collect())
    }

    pub fn fastest<'a>(all: impl IntoIterator<Item = &'a Self>) -> &'a Self {
        let faster =
            |best: &'a Self, next: &'a Self| if next.over(best) < 1.0 { next } else { best };
        all.into_iter().reduce(faster).expect("a contender")
    }
}

/// The contenders take turns, so that a noisy machine slows them alike.
pub fn race(elements: usize, contenders: &mut [Contender<'_>]) -> Vec<Times> {
    const BUDGET: Duration = Duration::from_millis(60);
    /// Fewer leave the median to chance when memory is busy.
    const TURNS: usize = 21;
    /// A contender that has taken this long sits out, once it has had three turns.
    const LONG: Duration = Duration::from_millis(1_500);
    let calls = (200_000 / elements).max(1);
    let mut times = vec![Vec::new(); contenders.len()];
    let (mut order, mut rng) = (Vec::from_iter(0..contenders.len()), fastrand::Rng::with_seed(0));
    let (began, mut round) = (Instant::now(), 0);
    for turn in 1.. {
        // Each inherits the caches of the one before, so vary who that is.
        rng.shuffle(&mut order);
        for &index in &order {
            let start = Instant::now();
            for _ in 0..calls {
                round += 1;
                contenders[index](round);
            }
            times[index].push(start.elapsed().as_secs_f64());
        }
        order.retain(|&index| turn < 3 || times[index].iter().sum::<f64>() < LONG.as_secs_f64());
        if order.is_empty() || turn >= TURNS && began.elapsed() > BUDGET * contenders.len() as u32 {
            break;
        }
    }
    let each = |seconds| seconds * 1e9 / (calls * elements) as f64;
    times.into_iter().map(|times| Times(times.into_iter().map(each).collect())).collect()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The best backend, and AVX2, which most users have.
pub fn headline_backends() -> Vec<Backend> {
    let mut backends = Backend::available();
    backends.retain(|&backend| backend == Backend::best() || backend.name() == "avx2");
    backends
}

pub fn machine() -> String {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let cpu = system.cpus().first().map_or("", Cpu::brand);
    format!("CPU: {cpu} ({}). Best backend: {:?}.", env::consts::ARCH, Backend::best())
}

/// As in "Classic 1%".
pub fn shape_name(layout: Layout, rate: f64) -> String {
    format!("{layout:?} {}%", rate * 100.0)
}

/// A count with commas.
pub fn commas(count: usize) -> String {
    match count {
        0..1_000 => count.to_string(),
        _ => format!("{},{:03}", commas(count / 1_000), count % 1_000),
    }
}

/// A figure with about two digits, or all of its whole ones.
pub fn rounded(figure: f64) -> String {
    match figure {
        ..1.0 => format!("{figure:.2}"),
        ..10.0 => format!("{figure:.1}"),
        _ => commas(figure.round() as usize),
    }
}
