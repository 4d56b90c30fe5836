//! Estimating a difference, and choosing the cheapest message for it.
//!
//! None of this is part of the format: a peer accepts any choice. Sending our own ids is always
//! among the choices, so whatever a peer claims, no message costs more than that.

use core::f64::consts::LOG2_E;

use libm::{log2, sqrt};

use crate::mapping::ids::{LEAVES, MAX_ID_BITS, MIN_ID_BITS, PARTS};
use crate::reconcile::exchange::message::MAX_PROBES;
use crate::reconcile::parts::difference::estimate_from;
use crate::reconcile::parts::table::{MAX_PART_LEN, part_len_for};
use crate::value::layout::Layout;
use crate::value::params::Params;
use crate::value::threshold;

/// What another message must save to be worth its trip: about what TCP sends in its first flight.
const TRIP_BITS: f64 = (8 * threshold(12_000, 128)) as f64;

/// Up to this cost, a try is made even if the counts [`suggest_repeats`].
pub(super) const CHEAP_TRY_BITS: f64 = 16_000.0;

/// A peer's filter can be full, and what it hides would then be infinite.
const MOST_RATE: f64 = 0.99;

/// A table has room for so many standard errors beyond the estimate, and as many again for each
/// failed try. Each of those also adds a few ids, in case the error was near zero.
const ERRORS_TO_SPARE: u32 = 2;
const IDS_FOR_A_FAILURE: u32 = 16;

/// What a filter hides counts in both directions, which doubles its standard error. For a filter
/// that is not yet sent, the error also allows for that of today's estimate.
const ERRORS_AFTER_FILTER: f64 = 2.0;
const ERRORS_BEFORE_FILTER: f64 = 3.0;

/// Beyond the bits that tell all pairs apart: one to round up, and eight for a chance of one in
/// 256. Each failed try makes that sixteen times rarer.
const SPARE_ID_BITS: u32 = 9;
const ID_BITS_FOR_A_FAILURE: u32 = 4;

#[derive(Clone, Copy)]
pub(super) enum Move {
    /// Hand over the turn, with a filter of this shape or with none.
    Handover(Option<Params>),
    Table {
        part_len: usize,
        id_bits: u32,
    },
    List {
        id_bits: u32,
    },
}

/// What the side to move believes. Each pair is ours, then theirs.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    sizes: [f64; 2],
    /// The elements that only that side has.
    only: [f64; 2],
    /// The standard error of their sum.
    error: f64,
    /// Each failed try widens the margins.
    failures: u32,
}

impl Outlook {
    pub(super) fn from_counts(sizes: [u64; 2], counts: [&[u16; LEAVES]; 2], failures: u32) -> Self {
        let difference = estimate_from(deviations(sizes, counts).map(|x| x * x).sum(), LEAVES);
        Self::from_estimate(sizes, (difference + surplus(sizes) as f64) / 2.0, failures)
    }

    /// From an estimate, made from counts, of what only we have.
    pub(super) fn from_estimate(sizes: [u64; 2], only_ours: f64, failures: u32) -> Self {
        let mut outlook = Self::new(sizes, only_ours, failures);
        // The relative error of a variance that is taken from so many counts.
        outlook.error = outlook.difference() * sqrt(2.0 / LEAVES as f64);
        outlook
    }

    /// From how many of ours a filter of this rate has just found, which is far more precise.
    pub(super) fn from_filter(sizes: [u64; 2], found: u64, rate: f64, failures: u32) -> Self {
        let rate = rate.min(MOST_RATE);
        let hidden = found as f64 * rate / (1.0 - rate);
        Self {
            error: ERRORS_AFTER_FILTER * sqrt(hidden / (1.0 - rate)),
            ..Self::new(sizes, hidden, failures)
        }
    }

    /// The sizes say how many more only one side has than only the other.
    fn new(sizes: [u64; 2], only_ours: f64, failures: u32) -> Self {
        let [ours, theirs] = sizes.map(|size| size as f64);
        let common = (ours - only_ours).min(ours).min(theirs).max(0.0);
        Self { sizes: [ours, theirs], only: [ours - common, theirs - common], error: 0.0, failures }
    }

    pub(super) fn only_theirs(&self) -> u64 {
        self.only[1] as u64
    }

    /// The cheapest move and the bits that it and its sequels take, if the turn can still be
    /// handed over so many times.
    pub(super) fn best(&self, handovers: u32) -> (Move, f64) {
        let id_bits = self.id_bits();
        let mut best = (Move::List { id_bits }, self.sizes[0] * f64::from(id_bits + 1));

        let margin = self.error * f64::from(ERRORS_TO_SPARE * (1 + self.failures))
            + f64::from(IDS_FOR_A_FAILURE * self.failures);
        let part_len =
            part_len_for((self.difference() + margin).min((PARTS * MAX_PART_LEN) as f64) as usize);
        let cost = ((PARTS * part_len) as f64 + self.only[0]) * f64::from(id_bits + 1);
        if part_len <= MAX_PART_LEN && cost < best.1 {
            best = (Move::Table { part_len, id_bits }, cost);
        }

        for probes in (0..=MAX_PROBES).filter(|_| handovers > 0) {
            // Half full, so that each probe halves what stays hidden.
            let bits = self.sizes[0] * f64::from(probes) * LOG2_E;
            if bits + TRIP_BITS >= best.1 {
                break;
            }
            let cost = bits + TRIP_BITS + self.after_filter(probes).best(handovers - 1).1;
            let filter = Params::new(Layout::Classic, bits as u64 + 1, probes).ok();
            if cost < best.1 && (filter.is_some() || probes == 0) {
                best = (Move::Handover(filter), cost);
            }
        }
        best
    }

    /// What the peer would believe.
    fn after_filter(&self, probes: u32) -> Self {
        let hidden = self.only[1] / f64::from(1 << probes);
        let sizes = [self.sizes[1] - self.only[1] + hidden, self.sizes[0]];
        let error = if probes == 0 { self.error } else { ERRORS_BEFORE_FILTER * sqrt(hidden) };
        Self { sizes, only: [hidden, self.only[0]], error, ..*self }
    }

    fn difference(&self) -> f64 {
        self.only[0] + self.only[1]
    }

    /// A try fails if an id of the difference is also another element's, which this makes rare.
    fn id_bits(&self) -> u32 {
        let elements = self.sizes[0].max(self.sizes[1]) + 1.0;
        let pairs = (self.difference() + self.error + 1.0) * elements;
        (log2(pairs) as u32 + SPARE_ID_BITS + ID_BITS_FOR_A_FAILURE * self.failures)
            .clamp(MIN_ID_BITS, MAX_ID_BITS)
    }
}

/// Whether a table that was rounded up, after it was chosen, is still no longer than a list of so
/// many of the widest ids.
pub(super) fn fits_a_reply((part_len, id_bits): (usize, u32), size: u64) -> bool {
    (PARTS * part_len) as u64 * u64::from(id_bits + 1) <= size * u64::from(MAX_ID_BITS + 1)
}

/// Whether the counts differ as they would if a few digests came many times over. Such copies
/// pass for a large difference, since a count's error is squared. A real difference as good as
/// never looks like this, and then it would only cost a try.
pub(super) fn suggest_repeats(sizes: [u64; 2], counts: [&[u16; LEAVES]; 2]) -> bool {
    /// So many of the furthest leaves are left out of the measure of the spread.
    const SPOILED: usize = 16;
    /// The squares add up to about the difference, which is at least the surplus. By chance they
    /// stay above a third of it, but for a few dozen in a small one.
    const SQUARES_TIMES: f64 = 3.0;
    const SQUARES_PLUS: f64 = 64.0;
    /// No leaf is by chance so many of those narrowed deviations from the median, and a few
    /// elements more where most leaves have none.
    const FURTHEST_TIMES: f64 = 7.5;
    const FURTHEST_PLUS: f64 = 4.5;

    // Copies that wrap a count around leave the counts at odds with the sizes.
    let (sum, squares) =
        deviations(sizes, counts).fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
    if sum != 0.0 || SQUARES_TIMES * squares + SQUARES_PLUS < surplus(sizes).unsigned_abs() as f64 {
        return true;
    }
    let mut values = [0.0; LEAVES];
    values.iter_mut().zip(deviations(sizes, counts)).for_each(|(value, x)| *value = x);
    values.sort_unstable_by(f64::total_cmp);
    let median = values[LEAVES / 2];
    values.iter_mut().for_each(|x| *x = (*x - median) * (*x - median));
    values.sort_unstable_by(f64::total_cmp);
    let usual = &values[..LEAVES - SPOILED - 1];
    let variance = usual.iter().sum::<f64>() / usual.len() as f64;
    sqrt(values[LEAVES - 1]) > FURTHEST_PLUS + FURTHEST_TIMES * sqrt(variance)
}

fn surplus(sizes: [u64; 2]) -> i128 {
    i128::from(sizes[0]) - i128::from(sizes[1])
}

/// How far the difference of each pair of counts is from its share of that of the sizes.
fn deviations(sizes: [u64; 2], counts: [&[u16; LEAVES]; 2]) -> impl Iterator<Item = f64> {
    let (even, rest) = (surplus(sizes) / LEAVES as i128, surplus(sizes) % LEAVES as i128);
    let (even, fraction) = (even as u16, rest as f64 / LEAVES as f64);
    counts[0].iter().zip(counts[1]).map(move |(ours, theirs)| {
        f64::from(ours.wrapping_sub(*theirs).wrapping_sub(even) as i16) - fraction
    })
}
