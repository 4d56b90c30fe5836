//! Estimating how far apart two sets are, from a packet that failed.

use core::f64::consts::PI;

use super::message::Lack;
use crate::mapping::ids::BUCKETS;
use crate::reconcile::packets::failure::{Cause, Failure};

/// With fewer counts than this, too few pairs of them are equal to go by.
const MIN_COUNTS_TO_PAIR: usize = 128;

/// What differs in a run.
pub(super) struct Gap<'a> {
    pub(super) failure: &'a Failure,
    /// In both directions together. It is at least the surplus.
    pub(super) differences: u64,
}

impl<'a> Gap<'a> {
    pub(super) fn new(failure: &'a Failure) -> Self {
        let part_len = failure.part_len as u64;
        let least = match failure.cause {
            Cause::Bare | Cause::Stuck | Cause::SharedId => 2,
            Cause::Overfull => 3 * part_len,
            Cause::Flooded => 6 * part_len,
        };
        let estimate = failure.estimate().min(estimate_by_pairs(failure)).max(least);
        let differences = estimate.min(failure.both_sizes).max(failure.surplus.unsigned_abs());
        Self { failure, differences }
    }

    /// Whether the packet had a count for each leaf, or for all but one.
    pub(super) fn knows_each_leaf(&self) -> bool {
        self.failure.count_differences().len() + 1 >= self.failure.leaves.len().max(3)
    }

    /// A lack in those leaves whose counts differ, if enough agree to show that they mean it.
    pub(super) fn locate(&self, count: u64) -> Lack {
        let (leaves, counts) = (&self.failure.leaves, self.failure.count_differences());
        let mut lack = Lack::throughout(leaves.clone(), count);
        let equal = counts.iter().filter(|&&difference| difference == 0).count();
        if (counts.len() / 8 + 1..counts.len()).contains(&equal) {
            let lacking = lack.is_lacking[leaves.clone()].iter_mut();
            lacking.zip(counts.iter().cycle()).for_each(|(is, &difference)| *is = difference != 0);
        }
        lack
    }
}

/// The difference, from how often two counts differ by the same number.
///
/// What lost messages leave behind is bunched in a few leaves. That makes the variance many times
/// too high, but it moves this little.
fn estimate_by_pairs(failure: &Failure) -> u64 {
    let counts = failure.count_differences();
    let (mut seen, mut equal_pairs) = ([0_u8; BUCKETS], 0);
    for &difference in counts {
        equal_pairs += u32::from(seen[usize::from(difference)]);
        seen[usize::from(difference)] += 1;
    }
    if counts.len() < MIN_COUNTS_TO_PAIR || equal_pairs == 0 {
        return u64::MAX;
    }
    // Two normal values of variance v are equal once in sqrt(4 pi v) times. The eighth mends that
    // for small v, and the margin leaves it to the variance where the two agree, which is more precise.
    let once_in = (counts.len() * (counts.len() - 1) / 2) as f64 / f64::from(equal_pairs);
    (1.25 * counts.len() as f64 * (once_in * once_in / (4.0 * PI) + 0.125)) as u64
}
