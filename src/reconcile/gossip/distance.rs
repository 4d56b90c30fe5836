//! What a packet of all leaves tells of the distance between two sets.

use libm::round;

use super::answer::Distance;
use super::gap::{DENSE, estimate_by_pairs, is_one_sided, plausible};
use crate::mapping::ids::LEAVES;
use crate::reconcile::packets::capacity::LEAF_HOLDS;
use crate::reconcile::packets::failure::Failure;
use crate::reconcile::packets::packet::MAX_COUNTS;
use crate::reconcile::packets::source::Source;
use crate::reconcile::parts::difference::Difference;

/// A count is sent modulo this.
const WRAP: f64 = 256.0;

/// So no estimate is much more than this for each count, whatever the truth.
const SATURATED: u64 = 3_500;

/// An estimate is seldom too high by more than one part in so many.
const ESTIMATE_ERROR: u64 = 4;

/// How much more or less than by chance the leaves of a set can scatter. It is about five standard
/// deviations.
const SCATTER_BY_CHANCE: f64 = 1.5;

/// Where both sides have elements of their own, the smaller side leads in several counts, as long
/// as the square of the mean lead is under this many variances.
const VARIANCES_TO_LEAD: u64 = 3;

pub(super) fn of(outcome: &Result<Difference, &Failure>, source: Source<'_>) -> Distance {
    let failure = match outcome {
        Err(failure) => failure,
        Ok(Difference { ours, theirs }) => {
            let (behind, ahead) = (theirs.len() as u64, ours.len() as u64);
            return Distance { behind, ahead, is_exact: true };
        }
    };
    let (surplus, estimate) = (failure.surplus.unsigned_abs(), estimate(failure));
    let is_one_way = estimate <= surplus.saturating_add(surplus / ESTIMATE_ERROR)
        || is_catching_up(failure, estimate, source);
    let estimate = if is_one_way { surplus } else { estimate };
    // The sizes show how many more one side lacks. The rest falls evenly on both.
    let each = (plausible(failure, estimate) - surplus).div_ceil(2);
    let [behind, ahead] = [-failure.surplus, failure.surplus].map(|by| each + by.max(0) as u64);
    Distance { behind, ahead, is_exact: false }
}

/// The size of the difference, by the counts alone.
fn estimate(failure: &Failure) -> u64 {
    // Each count's share of the surplus is rounded down, and the rest would pass for variance.
    let is_of_each_leaf = failure.count_differences().len() == MAX_COUNTS;
    let rest = if is_of_each_leaf { failure.surplus.unsigned_abs() % LEAVES as u64 } else { 0 };
    failure.estimate().saturating_sub(rest * rest / LEAVES as u64).min(estimate_by_pairs(failure))
}

/// Whether filters are filling the smaller set. Each brings a leaf a fixed number of elements, or
/// none if it is lost, and the counts would show that as a difference in both directions.
fn is_catching_up(failure: &Failure, estimate: u64, source: Source<'_>) -> bool {
    let (surplus, counts) = (failure.surplus.unsigned_abs(), failure.count_differences().len());
    let smaller = failure.both_sizes.saturating_sub(surplus) / 2;
    let is_beyond_tables = surplus > LEAF_HOLDS * LEAVES as u64;
    if counts < MAX_COUNTS || estimate > SATURATED * counts as u64 {
        return is_beyond_tables;
    }
    let would_lead = surplus.saturating_mul(surplus) < VARIANCES_TO_LEAD * estimate * counts as u64;
    if would_lead && is_one_sided(failure) {
        return true;
    }
    // Packets fill a set evenly, and they would be in use.
    if !is_beyond_tables && surplus < smaller / DENSE {
        return false;
    }
    let smaller = smaller as f64;
    let scatter = scatter_of_smaller(failure, smaller, estimate, &source.leaf_sizes());
    scatter > smaller * SCATTER_BY_CHANCE || scatter < smaller / SCATTER_BY_CHANCE
}

/// The sum of the squares of how far the smaller set's leaves are from their mean. By chance alone
/// that is about the set's size.
fn scatter_of_smaller(failure: &Failure, size: f64, estimate: u64, ours: &[u64; LEAVES]) -> f64 {
    let mean = size / LEAVES as f64;
    // The first count is of two leaves.
    let leaves = ours.iter().zip(failure.deviations()).skip(1);
    let offsets = leaves.map(|(&ours, (_, share, deviation))| {
        if failure.surplus < 0 {
            return ours as f64 - mean;
        }
        // The peer's count has wrapped. It is near our own, or else near its mean.
        let offset = ours as f64 - (share + i64::from(deviation)) as f64 - mean;
        if size > estimate as f64 { offset } else { offset - WRAP * round(offset / WRAP) }
    });
    offsets.map(|offset| offset * offset).sum()
}
