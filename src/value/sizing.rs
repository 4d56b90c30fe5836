//! Choosing a shape from a rate or a byte budget.

use core::f64::consts::LN_2;

use libm::{ceil, log, log2};

use crate::value::error::Error;
use crate::value::fewest_bits::Demand;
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
        let halvings = -log2(rate);
        let ideal_probes = halvings as u32 + u32::from(f64::from(halvings as u32) < halvings);
        let demand = Demand { layout, items, rate, halvings };
        let (probes, bits) =
            demand.cheapest(most_probes(layout, Self::check_probes(ideal_probes)?));
        Self::new(layout, Self::check_bits(bits)?, probes)
    }

    /// The shape with the lowest rate for `items` elements whose bits fit in `bytes`.
    ///
    /// An encoded filter adds a header of 16 bytes and the seed's bytes, so take those off a
    /// datagram's size first.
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
        let most = most_probes(layout, ideal_probes.min(Self::MAX_PROBES));
        // The rate falls and then rises with the probes, so walk down until it rises.
        let mut best = (most, rate::predict(layout, bits, most, items));
        for probes in layout.probes_below(most) {
            match rate::predict(layout, bits, probes, items) {
                rate if rate > best.1 => break,
                rate => best = (probes, rate),
            }
        }
        Self::new(layout, bits, best.0)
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

/// The first allowed number of probes at or above `ideal`, or else the last below it.
#[inline]
fn most_probes(layout: Layout, ideal: u32) -> u32 {
    let above = (ideal..=Params::MAX_PROBES).find(|&probes| layout.allows_probes(probes));
    above.or_else(|| layout.probes_below(ideal).next()).unwrap_or(1)
}
