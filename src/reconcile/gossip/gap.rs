//! Estimating how far apart two sets are, from a packet that failed.

use core::f64::consts::PI;

use super::answer::Distance;
use super::message::Lack;
use crate::mapping::ids::LEAVES;
use crate::reconcile::packets::capacity::{flooded_from, half_held, overfull_from};
use crate::reconcile::packets::failure::{Cause, Failure};
use crate::reconcile::packets::packet::{MAX_COUNTS, most_part_len};
use crate::reconcile::parts::difference::Difference;

/// With fewer counts than this, too few pairs of them are equal to go by.
const MIN_COUNTS_TO_PAIR: usize = 128;

/// The estimate by pairs is raised by this, so that the variance decides where the two agree. That
/// is the more precise.
const PAIRS_MARGIN: f64 = 1.25;

/// The counts say where a difference lies only if more than one in so many are equal. Fewer can be
/// equal by chance, where both sides have elements of their own.
const ONE_EQUAL_IN: usize = 8;

/// Passing over a leaf splits a filter in two, and the second header is worth so many digests.
const FEWEST_TO_PASS_OVER: u64 = 32;

/// From a difference of this size, filters can be cheaper than tables: if both sets together have
/// under [`DENSE`] elements for each.
const FEWEST_FOR_FILTERS: u64 = 100;
const DENSE: u64 = 12;

/// A distance is raised by one part in so many, which is about the estimate's error. All of that
/// error falls on the smaller number, and too low a one would be false comfort.
const DISTANCE_MARGIN: u64 = 8;

/// A count that is off by one proves that an element differs, and can hide many that cancel. With
/// this many for each, [`estimate_by_proof`] and its margin stay under 40 times the truth.
const FOR_EACH_PROVED: u64 = 34;

/// What differs in a range.
pub(super) struct Gap<'a> {
    pub(super) failure: &'a Failure,
    /// In both directions together. It is at least the surplus.
    pub(super) differences: u64,
    /// The leaves in which the counts place them.
    places: Lack,
    /// Whether filters suit it better than tables.
    pub(super) is_wide: bool,
}

impl<'a> Gap<'a> {
    pub(super) fn new(failure: &'a Failure, max_bytes: usize) -> Self {
        let leaf_holds = half_held(most_part_len(1, max_bytes));
        let (range_holds, surplus) =
            (leaf_holds * failure.leaves.len() as u64, failure.surplus.unsigned_abs());
        let mut estimate = estimate_by_variance(failure).min(estimate_by_pairs(failure));
        // The counts of a side that is catching up are so uneven that they mislead. And while it is
        // far behind, it takes as many rounds whether or not the other side pulls meanwhile.
        if surplus > range_holds || is_one_sided(failure) {
            estimate = estimate.min(range_holds);
        }
        let differences = plausible(failure, estimate);

        let mut places = locate(failure);
        let is_crowded =
            surplus > leaf_holds * places.is_lacking.iter().filter(|&&is| is).count() as u64;
        if !is_crowded && failure.both_sizes / 2 < FEWEST_TO_PASS_OVER * failure.leaves.len() as u64
        {
            places = Lack::anywhere(failure.leaves.clone());
        }
        let is_dense = differences > FEWEST_FOR_FILTERS && failure.both_sizes < DENSE * differences;
        Self {
            failure,
            differences,
            places,
            is_wide: differences > range_holds || is_crowded || is_dense,
        }
    }

    /// What we lack, and what the peer does.
    pub(super) fn lacks(&self) -> [Lack; 2] {
        [-self.failure.surplus, self.failure.surplus].map(|behind| Lack {
            count: self.differences.saturating_add_signed(behind) / 2,
            least: behind.max(0) as u64,
            ..self.places.clone()
        })
    }

    /// Whether the packet had a count for each leaf, or for all but one, and some of them differ.
    pub(super) fn knows_each_leaf(&self) -> bool {
        self.failure.count_differences().len() + 1 >= self.failure.leaves.len().max(3)
            && self.failure.unequal_counts() > 0
    }
}

/// What a packet of all leaves tells of the distance.
pub(super) fn distance(outcome: &Result<Difference, &Failure>) -> Distance {
    match outcome {
        Ok(Difference { ours, theirs }) => {
            Distance { behind: theirs.len() as u64, ahead: ours.len() as u64, is_exact: true }
        }
        Err(failure) => {
            // Once filters have finished many leaves, the pairs see only those, and miss the rest.
            let by_pairs = estimate_by_pairs(failure).max(estimate_by_proof(failure));
            let (surplus, estimate) =
                (failure.surplus, estimate_by_variance(failure).min(by_pairs));
            // The sizes show how many more one side lacks. The rest falls evenly on both.
            let both = plausible(failure, estimate + estimate / DISTANCE_MARGIN);
            let each = (both - surplus.unsigned_abs()).div_ceil(2);
            let [behind, ahead] = [-surplus, surplus].map(|by| each + by.max(0) as u64);
            Distance { behind, ahead, is_exact: false }
        }
    }
}

/// The difference, from how far the counts are from their share of the surplus.
fn estimate_by_variance(failure: &Failure) -> u64 {
    // Each count's share of the surplus is rounded down, and the rest would pass for variance.
    let is_of_each_leaf = failure.count_differences().len() == MAX_COUNTS;
    let rest = if is_of_each_leaf { failure.surplus.unsigned_abs() % LEAVES as u64 } else { 0 };
    failure.estimate().saturating_sub(rest * rest / LEAVES as u64)
}

/// A high estimate that cannot be wildly so, since it is a multiple of what the packet proves.
fn estimate_by_proof(failure: &Failure) -> u64 {
    let proved = failure.count_differences().iter().map(|&by| u64::from((by as i8).unsigned_abs()));
    failure.surplus.unsigned_abs().saturating_add(FOR_EACH_PROVED * proved.sum::<u64>())
}

/// The nearest to an estimate that the sizes and the table's failure allow.
fn plausible(failure: &Failure, estimate: u64) -> u64 {
    let least = match failure.cause {
        Cause::Bare | Cause::Stuck | Cause::SharedId => 2,
        Cause::Overfull => overfull_from(failure.part_len),
        Cause::Flooded => flooded_from(failure.part_len),
    };
    estimate.max(least).min(failure.both_sizes).max(failure.surplus.unsigned_abs())
}

/// Whether the smaller side seems to lead in no count.
fn is_one_sided(failure: &Failure) -> bool {
    // Where it leads by one, this reads as 255 the other way, and the sum comes out too high.
    let lead = |&by: &u8| u64::from(if failure.surplus < 0 { by.wrapping_neg() } else { by });
    failure.count_differences().iter().map(lead).sum::<u64>() <= failure.surplus.unsigned_abs()
}

/// The leaves whose counts differ, if enough others agree to show that they mean it. Else all.
fn locate(failure: &Failure) -> Lack {
    let (counts, mut lack) = (failure.count_differences(), Lack::anywhere(failure.leaves.clone()));
    let equal = counts.len() - failure.unequal_counts();
    if (counts.len() / ONE_EQUAL_IN + 1..counts.len()).contains(&equal) {
        let lacking = lack.is_lacking[failure.leaves.clone()].iter_mut();
        lacking.zip(counts.iter().cycle()).for_each(|(is, &difference)| *is = difference != 0);
    }
    lack
}

/// The difference, from how often two counts differ by the same number.
///
/// What lost messages leave behind is bunched in a few leaves. That makes the variance many times
/// too high, but it moves this little.
fn estimate_by_pairs(failure: &Failure) -> u64 {
    let counts = failure.count_differences();
    let (mut seen, mut equal_pairs) = ([0_u8; LEAVES], 0);
    for &difference in counts {
        equal_pairs += u32::from(seen[usize::from(difference)]);
        seen[usize::from(difference)] += 1;
    }
    if counts.len() < MIN_COUNTS_TO_PAIR || equal_pairs == 0 {
        return u64::MAX;
    }
    // Two normal values of variance v are equal once in sqrt(4 pi v) times. The eighth mends that
    // for small v.
    let once_in = (counts.len() * (counts.len() - 1) / 2) as f64 / f64::from(equal_pairs);
    (PAIRS_MARGIN * counts.len() as f64 * (once_in * once_in / (4.0 * PI) + 0.125)) as u64
}
