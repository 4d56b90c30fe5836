//! Exact false positive rates for ideal hashing.
//!
//! Each rate has a closed form by inclusion and exclusion, whose terms cancel ruinously in a
//! lightly loaded filter, and a series of positive terms, which is long in a heavily loaded
//! one. The load picks between them.

use libm::{exp, log, log1p, sqrt};

use crate::value::error::Error;
use crate::value::layout::{Layout, WORD_BITS};

/// A value for each number of bits from 0 to the 64 that an element can probe.
type ByCount = [f64; 65];

/// The chance that an element leaves a given bit of its block clear.
const SPARED: f64 = 1.0 - 1.0 / WORD_BITS as f64;

/// Refuses a rate that is not strictly between 0 and 1.
pub(crate) fn check(rate: f64) -> Result<(), Error> {
    if rate > 0.0 && rate < 1.0 { Ok(()) } else { Err(Error::InvalidRate { rate }) }
}

pub(crate) fn predict(layout: Layout, bits: u64, probes: u32, items: usize) -> f64 {
    if items == 0 {
        return 0.0;
    }
    let rate = match layout {
        Layout::Classic | Layout::Paper => scattered(bits, probes, items as f64),
        Layout::Blocked => blocked(bits, probes, items as f64),
    };
    rate.clamp(0.0, 1.0)
}

/// A query probes some number of distinct bits, and passes if all of those are set.
fn scattered(bits: u64, probes: u32, items: f64) -> f64 {
    let most = bits.min(probes.into()) as usize;
    let (bits, throws) = (bits as f64, items * f64::from(probes));

    let mut distinct: ByCount = [0.0; _];
    distinct[1] = 1.0;
    for _ in 1..probes {
        for j in (1..=most).rev() {
            let (again, new) = (j as f64, bits - (j - 1) as f64);
            distinct[j] = (distinct[j] * again + distinct[j - 1] * new) / bits;
        }
    }

    let all_set = if throws / bits > log(most as f64) + 0.5 {
        all_set_when_full(bits, throws, most)
    } else {
        all_set_when_sparse(bits, throws, most)
    };
    (1..=most).map(|j| distinct[j] * all_set[j]).sum()
}

/// The chance that `j` given bits are all set, for each `j` up to `most`.
fn all_set_when_full(bits: f64, throws: f64, most: usize) -> ByCount {
    let mut all_clear: ByCount = [0.0; _];
    let mut all_set: ByCount = [0.0; _];
    for j in 0..=most {
        all_clear[j] = never(j as f64 / bits, throws);
        all_set[j] = none_clear(j, |i| all_clear[i]);
    }
    all_set
}

/// The same, summed over the number of throws that land on the `j` bits.
fn all_set_when_sparse(bits: f64, throws: f64, most: usize) -> ByCount {
    let last = throws.min(most as f64 + beyond_doubt(throws / bits * most as f64));
    // For each j: the chance that some `landed` throws cover j bits, whatever the others do.
    let mut cover: ByCount = [0.0; _];
    let mut all_set: ByCount = [0.0; _];
    let share = 1.0 / bits;
    cover[0] = 1.0;
    for landed in 1..=last as u32 {
        let choices = (throws - f64::from(landed - 1)) / f64::from(landed);
        for j in (1..=most).rev() {
            let hit = j as f64 * share;
            cover[j] = choices * hit * (cover[j] + cover[j - 1]);
            all_set[j] = all_set[j] * (1.0 - hit) + cover[j];
        }
        cover[0] = 0.0;
    }
    for (j, chance) in all_set[..=most].iter_mut().enumerate() {
        *chance *= never(j as f64 / bits, throws - last);
    }
    all_set
}

/// A query lands in a block of uneven load, and tests one bit in each of its words.
fn blocked(bits: u64, probes: u32, items: f64) -> f64 {
    let blocks = (bits / (WORD_BITS * u64::from(probes))) as f64;
    let passes = |clear: f64| (0..probes).fold(1.0, |product, _| product * (1.0 - clear));

    if blocks == 1.0 {
        return passes(never(1.0 - SPARED, items));
    }
    if items / blocks > 100.0 {
        let all_clear = |i| never((1.0 - never(1.0 - SPARED, i as f64)) / blocks, items);
        return none_clear(probes as usize, all_clear);
    }
    let (mut chance_of_load, mut clear, mut rate) = (never(1.0 / blocks, items), 1.0, 0.0);
    for load in 1..=items.min(beyond_doubt(items / blocks)) as u32 {
        chance_of_load *= (items - f64::from(load - 1)) / (f64::from(load) * (blocks - 1.0));
        clear *= SPARED;
        rate += chance_of_load * passes(clear);
    }
    rate
}

/// A rate of `Blocked` that is close to the exact one, and on the same side of `target`.
pub(super) fn blocked_beside(target: f64, bits: u64, probes: u32, items: usize) -> f64 {
    let per_block = f64::from(WORD_BITS as u32 * probes) / bits as f64;
    let spared = |i| (0..i).fold(1.0, |product, _| product * SPARED);
    let closed =
        none_clear(probes as usize, |i| never((1.0 - spared(i)) * per_block, items as f64));
    // The closed form's weights add up to 2^k, and each term is good to about 1e-15.
    let error = f64::from(1 << probes) * 1e-14 + 1e-9 * target;
    if closed > 100.0 * error && (closed - target).abs() > error {
        closed
    } else {
        predict(Layout::Blocked, bits, probes, items)
    }
}

/// The chance that none of `count` bits is clear, from the chance that any `i` of them all are.
fn none_clear(count: usize, all_clear: impl Fn(usize) -> f64) -> f64 {
    let (mut signed_choices, mut sum) = (1.0, 0.0);
    for i in 0..=count {
        sum += signed_choices * all_clear(i);
        signed_choices *= -((count - i) as f64) / (i + 1) as f64;
    }
    sum
}

/// The chance that an event does not happen in any of `trials`.
fn never(chance: f64, trials: f64) -> f64 {
    if trials == 0.0 { 1.0 } else { exp(trials * log1p(-chance)) }
}

/// A whole count that a binomial with this mean as good as never exceeds.
fn beyond_doubt(mean: f64) -> f64 {
    libm::ceil(mean + 10.0 * sqrt(mean) + 25.0)
}
