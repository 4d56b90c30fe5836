//! Measuring a rate over many seeds, and judging it.

use distbloom::{Digest, Filter, Params, Seed};

/// Standard errors allowed. The suites make thousands of comparisons.
const DEVIATIONS: f64 = 4.5;

/// Consecutive nonces of one pair, as a sync loop would use.
pub fn seed(round: usize) -> Seed {
    Seed::pair(&[1; 32], &[2; 32]).with_nonce(round as u64)
}

/// A mean and its standard error.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    pub value: f64,
    pub error: f64,
}

impl Mean {
    fn of(samples: &[f64], least_error: f64) -> Self {
        let count = samples.len() as f64;
        let value = samples.iter().sum::<f64>() / count;
        let variance =
            samples.iter().map(|sample| (sample - value).powi(2)).sum::<f64>() / (count - 1.0);
        Self { value, error: (variance / count).sqrt().max(least_error) }
    }

    /// Within 1%, beyond sampling error.
    pub fn agrees_with(self, expected: f64) -> bool {
        (self.value - expected).abs() <= 0.01 * expected + DEVIATIONS * self.error
    }

    pub fn over(self, expected: f64) -> String {
        format!("{:.3} ± {:.3}", self.value / expected, self.error / expected)
    }
}

#[derive(Debug)]
pub struct Trial {
    pub params: Params,
    pub predicted: f64,
    /// The share of absent ids that passed.
    pub counted: Mean,
    /// The present rate. It needs no queries, so it stays precise at the lowest rates.
    pub from_bits: Mean,
    /// The share of absent ids that passed under two seeds in a row, and what independence gives.
    pub twice: (Mean, f64),
    /// Absent ids that passed under every seed.
    pub hidden: usize,
}

impl Trial {
    pub fn run(params: Params, set: &[Digest], absent: &[Digest], seeds: usize) -> Self {
        let (mut counted, mut from_bits, mut twice) = (Vec::new(), Vec::new(), Vec::new());
        let (mut filter, mut missing) = (Filter::new(params, &seed(0)), Vec::new());
        let (mut previous, mut hidden) = (Vec::new(), Vec::from_iter(0..absent.len()));
        let share = |count: usize| count as f64 / absent.len() as f64;

        for round in 0..seeds {
            filter.refill(&seed(round), set);
            filter.missing_into(absent, &mut missing);
            counted.push(share(absent.len() - missing.len()));
            from_bits.push(filter.present_rate());

            let passed = complement(&missing, absent.len());
            retain_common(&mut hidden, &passed);
            if round % 2 == 1 {
                retain_common(&mut previous, &passed);
                twice.push(share(previous.len()));
            }
            previous = passed;
        }

        let predicted = params.rate(set.len());
        // When few pass, the samples understate their own error. Poisson's is the least there is.
        let poisson = |rate: f64, samples: usize| {
            let queries = (samples * absent.len()) as f64;
            (rate * (1.0 - rate) * queries + 1.0).sqrt() / queries
        };
        Self {
            params,
            predicted,
            counted: Mean::of(&counted, poisson(predicted, seeds)),
            from_bits: Mean::of(&from_bits, 0.0),
            twice: (Mean::of(&twice, poisson(predicted.powi(2), twice.len())), predicted.powi(2)),
            hidden: hidden.len(),
        }
    }

    /// The rate is the predicted one and at most the target, and the seeds are independent.
    pub fn check(self, target: f64, case: &str) -> Self {
        assert!(self.predicted <= target, "{case}: {self:?}");
        assert!(self.counted.agrees_with(self.predicted), "counted rate, {case}: {self:?}");
        assert!(self.from_bits.agrees_with(self.predicted), "present rate, {case}: {self:?}");
        assert!(self.twice.0.agrees_with(self.twice.1), "overlap of seeds, {case}: {self:?}");
        assert_eq!(self.hidden, 0, "hidden ids, {case}: {self:?}");
        self
    }
}

/// The numbers below `len` that are not in an ascending list.
fn complement(list: &[usize], len: usize) -> Vec<usize> {
    let (mut gaps, mut next) = (Vec::new(), 0);
    for &number in list.iter().chain([&len]) {
        gaps.extend(next..number);
        next = number + 1;
    }
    gaps
}

fn retain_common(list: &mut Vec<usize>, ascending: &[usize]) {
    let mut others = ascending.iter().peekable();
    list.retain(|number| {
        while others.next_if(|&other| other < number).is_some() {}
        others.peek() == Some(&number)
    });
}
