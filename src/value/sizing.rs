//! Choosing a shape from a rate or a byte budget.

use core::f64::consts::LN_2;

use libm::{ceil, log, log1p, log2, pow};

use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::params::Params;
use crate::value::rate;

impl Params {
    /// The smallest shape whose rate with `items` elements is at most `rate`.
    ///
    /// Of equally small shapes it takes the one with the fewest probes. For [`Layout::Paper`] it
    /// passes over the unsafe sizes. Zero items give the smallest valid filter.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRate`] unless `rate` is above 0 and below 1, [`Error::ProbesOutOfRange`]
    /// if it is below 2<sup>-64</sup>, and [`Error::BitsOutOfRange`] if the filter would pass
    /// [`MAX_BITS`](Self::MAX_BITS).
    pub fn for_rate(layout: Layout, items: usize, rate: f64) -> Result<Self, Error> {
        rate::check(rate)?;
        let ideal_probes = Self::check_probes(ceil(-log2(rate)) as u32)?;
        let (probes, bits) = cheapest_probes(layout, ideal_probes, |probes| {
            fewest_bits(layout, probes, items, rate)
        });
        Self::new(layout, Self::check_bits(bits)?, probes)
    }

    /// The shape with the lowest rate for `items` elements whose bits fit in `bytes`.
    ///
    /// An encoded filter adds a header of 16 bytes and the seed's bytes, so take those off a
    /// packet's size first.
    ///
    /// ```
    /// use distbloom::{Filter, Layout, Params, Seed};
    ///
    /// let seed = Seed::from(7);
    /// let room = 1_232 - 16 - seed.as_bytes().len();
    /// let params = Params::for_bytes(Layout::Classic, 2_000, room)?;
    /// assert_eq!(Filter::new(params, &seed).to_bytes().len(), 1_232);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`] for no bytes, or fewer than 64 with [`Layout::Blocked`], and
    /// [`Error::BitsOutOfRange`] if the filter would pass [`MAX_BITS`](Self::MAX_BITS).
    pub fn for_bytes(layout: Layout, items: usize, bytes: usize) -> Result<Self, Error> {
        let step = layout.bit_step();
        let min = step.div_ceil(8) as usize;
        if bytes < min {
            return Err(Error::BudgetTooSmall { bytes, min });
        }
        let mut bits = Self::check_bits(bytes as u128 * 8)? / step * step;
        bits -= u64::from(!layout.remaps_at(bits));
        // The best number of probes is never above the textbook's.
        let ideal_probes = ceil(LN_2 * bits as f64 / items as f64) as u32;
        let (probes, _) = cheapest_probes(layout, ideal_probes.min(Self::MAX_PROBES), |probes| {
            rate::predict(layout, bits, probes, items)
        });
        Self::new(layout, bits, probes)
    }

    /// The shape that the paper's Go library picks, with [`Layout::Paper`].
    ///
    /// That is m = ⌈−n ln p / (ln 2)²⌉ and k = ⌈m ln 2 / n⌉. The true rate can be above `rate`,
    /// and m can be one of the layout's unsafe sizes. The formulas have no value at n = 0, which
    /// gets the shape of n = 1.
    ///
    /// ```
    /// let params = distbloom::Params::paper(1_000, 0.5)?;
    /// assert_eq!((params.bits(), params.probes()), (1_443, 2));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRate`] unless `rate` is above 0 and below 1, and
    /// [`Error::BitsOutOfRange`] or [`Error::ProbesOutOfRange`] if the shape passes a limit.
    pub fn paper(items: usize, rate: f64) -> Result<Self, Error> {
        rate::check(rate)?;
        let items = items.max(1) as f64;
        let bits = ceil(-items * log(rate) / (LN_2 * LN_2));
        let probes = ceil(LN_2 * bits / items) as u32;
        Self::new(Layout::Paper, Self::check_bits(bits as u128)?, probes)
    }
}

/// The allowed number of probes with the lowest cost, and that cost.
///
/// Cost falls and then rises with the probes, so this walks down from the first allowed number
/// at or above `ideal` until it rises.
fn cheapest_probes<C: PartialOrd>(layout: Layout, ideal: u32, cost: impl Fn(u32) -> C) -> (u32, C) {
    let allowed = |probes: &u32| layout.allows_probes(*probes);
    let start = (ideal..=Params::MAX_PROBES).find(allowed);
    let start = start.or_else(|| (1..ideal).rfind(allowed)).unwrap_or(1);
    let mut best = (start, cost(start));
    for probes in (1..start).rev().filter(allowed) {
        let cost = cost(probes);
        if cost > best.1 {
            break;
        }
        best = (probes, cost);
    }
    best
}

/// The fewest bits that meet the rate. Beyond the limit the answer is only an estimate.
fn fewest_bits(layout: Layout, probes: u32, items: usize, rate: f64) -> u128 {
    const FAR_PAST_LIMIT: u64 = Params::MAX_BITS << 20;
    // The textbook's formula flatters every layout, so it gives a lower bound.
    let fill = pow(rate, 1.0 / f64::from(probes));
    let textbook = -(items as f64) * f64::from(probes) / log1p(-fill);
    if textbook > FAR_PAST_LIMIT as f64 {
        return textbook as u128;
    }
    let step = layout.bit_step();
    let steps = first_from((textbook as u64 / step).max(1), |steps| {
        let bits = steps * step;
        bits > FAR_PAST_LIMIT || rate::predict(layout, bits, probes, items) <= rate
    });
    let bits = steps * step;
    u128::from(bits) + u128::from(!layout.remaps_at(bits))
}

/// The first number from `start` on for which `holds`, which must then stay true.
pub(crate) fn first_from(start: u64, holds: impl Fn(u64) -> bool) -> u64 {
    let (mut low, mut high) = (start, start);
    while !holds(high) {
        (low, high) = (high + 1, high + (high - start) + 1);
    }
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if holds(middle) { (low, middle) } else { (middle + 1, high) };
    }
    high
}
