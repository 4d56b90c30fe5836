//! The fewest bits that meet a rate, and their number of probes.
//!
//! The answer is defined by the exact formulas of [`rate`], and is part of the format. Those take
//! up to microseconds, so estimates with a known error decide wherever they can.

use core::f64::consts::{LN_2, LOG2_E};

use libm::{exp, log, log1p, pow};

use crate::value::layout::{LINE_BITS, Layout};
use crate::value::params::Params;
use crate::value::rate;

/// Close to 1, rounding can make the exact rate rise with the size.
const MAX_ESTIMATED_RATE: f64 = 0.9;

/// A set's size, and the rate that it is to have.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub(super) layout: Layout,
    pub(super) items: usize,
    pub(super) rate: f64,
    /// The rate is one half to this power, which is also the textbook's best number of probes.
    pub(super) halvings: f64,
}

impl Demand {
    /// The bits fall and then rise with the probes, so this walks down from `most` until they
    /// rise. It sizes the likeliest number first, which mostly rules out its neighbours.
    #[inline]
    pub(super) fn cheapest(self, most: u32) -> (u32, u128) {
        let second = self.layout.probes_below(most).next();
        let likely =
            second.filter(|&second| self.halvings < f64::from(second) + 0.5).unwrap_or(most);
        let mut best = (likely, self.fewest_bits(likely));
        if likely < most
            && let Some(bits) = self.at_most(best.1 - 1, most)
        {
            return (most, bits);
        }
        for probes in self.layout.probes_below(likely) {
            let Some(bits) = self.at_most(best.1, probes) else { break };
            best = (probes, bits);
        }
        best
    }

    /// The fewest bits, unless they are more than `limit`.
    #[inline]
    fn at_most(self, limit: u128, probes: u32) -> Option<u128> {
        // This is below the textbook's size for any probes, and close to it near the best.
        let distance = (self.halvings - f64::from(probes)) / (self.halvings + f64::from(probes));
        let least =
            self.items as f64 * self.halvings * LOG2_E * (1.0 - 1e-9 + 1.1 * distance * distance);
        if u64::try_from(limit).is_ok_and(|limit| least > limit as f64) {
            return None;
        }
        // For `Blocked` that bound is loose, but one look at the limit is cheaper than a search.
        if self.layout == Layout::Blocked
            && self.rate <= MAX_ESTIMATED_RATE
            && let Ok(bits @ LINE_BITS..=Params::MAX_BITS) = u64::try_from(limit)
            && rate::blocked_beside(self.rate, bits / LINE_BITS * LINE_BITS, probes, self.items)
                > self.rate
        {
            return None;
        }
        Some(self.fewest_bits(probes)).filter(|&bits| bits <= limit)
    }

    /// Beyond the limit the answer is only an estimate.
    fn fewest_bits(self, probes: u32) -> u128 {
        let estimated = match self.layout {
            Layout::Classic | Layout::Paper => self.scattered(probes),
            Layout::Blocked => self.blocked(probes),
        };
        estimated.map_or_else(|| self.search(probes), |bits| self.made_safe(bits))
    }

    /// The definition.
    #[cold]
    fn search(self, probes: u32) -> u128 {
        const FAR_PAST_LIMIT: u64 = Params::MAX_BITS << 20;
        let textbook = self.textbook(probes);
        if textbook > FAR_PAST_LIMIT as f64 {
            return textbook as u128;
        }
        let step = self.layout.bit_step();
        let steps = first_from((textbook as u64 / step).max(1), &|steps| {
            steps * step > FAR_PAST_LIMIT || self.is_met(steps * step, probes)
        });
        self.made_safe(steps * step)
    }

    /// The textbook's formula flatters every layout, so it gives a lower bound.
    fn textbook(self, probes: u32) -> f64 {
        let fill = pow(self.rate, 1.0 / f64::from(probes));
        -(self.items as f64) * f64::from(probes) / log1p(-fill)
    }

    fn is_met(self, bits: u64, probes: u32) -> bool {
        rate::predict(self.layout, bits, probes, self.items) <= self.rate
    }

    #[inline]
    fn made_safe(self, bits: u64) -> u128 {
        u128::from(bits + u64::from(!self.layout.remaps_at(bits)))
    }

    /// The rate is the k-th moment of the fill. Expanding that in powers of 1 / m, and solving for
    /// m, gives the textbook's size m₀, plus a constant, plus a term in 1 / m₀.
    ///
    /// Within the loads that are let through, the rest of the series is below k / (48 n²) bits.
    /// A test tries that at the rates where the answer changes.
    #[inline]
    fn scattered(self, probes: u32) -> Option<u64> {
        let (k, n) = (f64::from(probes), self.items as f64);
        let fill = exp(-LN_2 * self.halvings / k);
        // The throws for each bit, and the clear bits for each set one.
        let (t, r) = (-log(1.0 - fill), 1.0 / fill - 1.0);
        let (j, rt, per_item, per_load) = (k - 1.0, r * t, 1.0 / n, 1.0 / t);
        let textbook = k * n * per_load;
        if !(t > 0.1 && t < 1.6 && t < n && textbook < Params::MAX_BITS as f64) {
            return None;
        }
        let constant = 0.5 + 0.5 * j * (per_load - r);
        let by_j = rt * (3.0 * rt * (r + 2.0) + 3.0 * t - 4.0 * r - 6.0) + r - 1.0;
        let by_j_squared = rt * (3.0 * rt * (r + 1.0) - 2.0 * r) - r + 1.0;
        let fraction = (t + j * (by_j - 0.5 * j * by_j_squared)) * (per_item / (12.0 * k));

        // Three times the rest of the series, and far more than the exact formula's rounding.
        let error = k * per_item * per_item / 16.0 + 4e-12 * textbook;
        let bits = textbook + constant + fraction;
        let (least, most) = ((bits - error) as i64 as u64 + 1, (bits + error) as i64 as u64 + 1);
        Some(if least == most {
            most
        } else {
            first_from(least, &|bits| self.is_met(bits, probes))
        })
    }

    /// Closes in on the number of lines from both sides, by secants through the logarithms.
    fn blocked(self, probes: u32) -> Option<u64> {
        const MAX_LINES: u64 = Params::MAX_BITS / LINE_BITS;
        const MAX_STEPS: usize = 12;
        if self.rate > MAX_ESTIMATED_RATE || self.items == 0 {
            return None;
        }
        let mut lines = (self.textbook(probes) as u64 / LINE_BITS).max(1);
        let (mut too_few, mut enough) = (lines - 1, MAX_LINES + 1);
        let (mut slope, mut last) = (-0.7 * f64::from(probes), None::<(f64, f64)>);
        for _ in 0..MAX_STEPS {
            if lines > MAX_LINES {
                break;
            }
            let rate = rate::blocked_beside(self.rate, lines * LINE_BITS, probes, self.items);
            *(if rate <= self.rate { &mut enough } else { &mut too_few }) = lines;
            if too_few + 1 == enough {
                return (enough <= MAX_LINES).then_some(enough * LINE_BITS);
            }
            let (size, excess) = (log(lines as f64), log(rate) + LN_2 * self.halvings);
            if let Some((last_size, last_excess)) = last.replace((size, excess)) {
                slope = (excess - last_excess) / (size - last_size);
            }
            lines = (exp(size - excess / slope) as u64).clamp(too_few + 1, enough - 1);
        }
        None
    }
}

/// The first number from `start` on for which `holds`, which must then stay true.
pub(crate) fn first_from(start: u64, holds: &dyn Fn(u64) -> bool) -> u64 {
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
