//! Choosing the filters that ask for what we lack: their ranges and their sizes.
//!
//! It reads no set. All that it knows is the size of each of our leaves, and what we seem to lack.

use alloc::vec::Vec;
use core::f64::consts::{LN_2, LOG2_E};
use core::ops::Range;

use libm::{ceil, log2};

use super::message::{FILTER_BYTES, Lack, MAX_BIT_BYTES, MAX_PROBES};
use super::random::Random;
use super::settings::Settings;
use crate::mapping::ids::{LEAF_SHIFT, LEAVES, Lows, SLICE_SHIFT, SLICES, leaf_of, lows_of};
use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::memory;
use crate::value::params::Params;

/// Below this rate, more bits uncover next to nothing. A receiver may stop reading above the other.
const RATES: [f64; 2] = [0.01, 0.5];

/// A filter takes 0.26 ln(1 / rate) bytes for each digest, and what it hides costs 18 each in a
/// later table. So the two cost least together at a rate of `held / lack` over 18 / 0.26.
const HIDDEN_COSTS: f64 = 70.0;

/// What a filter may leave hidden in a leaf. The same may be left the other way, and a later table
/// must hold both with ease.
const MOST_HIDDEN: f64 = 30.0;

/// Added to the ideal number of probes before it is rounded down. Where two numbers are nearly as
/// good, the smaller is faster.
const PROBES_ROUNDING: f64 = 0.4;

/// How full leaves may make a filter that they share. The rest is for their uneven lacks.
const MOST_SHARED_LOAD: f64 = 0.85;

/// How far a range can be over its expected size by chance. Beyond that, someone has crowded it.
const BY_CHANCE: f64 = 1.25;

/// While the burst allows, a filter is aimed at no more lack than this, which a peer with a cap for
/// datagrams can about make good. Its cap may be smaller than ours.
const DATAGRAM_BRINGS: f64 = 256.0;

/// A lack may be so many times its estimate, and the burst should still cover it.
const LACK_MARGIN: f64 = 2.0;

/// A window spans so many times the lack that its filters can make good. Then they still bring in
/// full where earlier rounds, or other peers, have taken most of it.
const WINDOW_REACHES: f64 = 4.0;

/// The filters of one answer.
pub(super) struct Pull {
    /// One for each filter. They do not overlap.
    pub(super) ranges: Vec<Lows>,
    pub(super) sizing: Sizing,
    /// If each range is a whole leaf and one shape suits them all, the size to make that for.
    pub(super) even_size: Option<u64>,
}

impl Pull {
    /// Up to `budget` filters of where we lack elements.
    pub(super) fn choose(
        settings: &Settings,
        sizes: &[u64; LEAVES],
        lack: &Lack,
        mut budget: usize,
        random: &mut Random,
    ) -> Result<Self, Error> {
        let leaves = || lack.leaves.clone().filter(|&leaf| lack.is_lacking[leaf]);
        let count = leaves().count().max(1) as f64;
        let held = leaves().map(|leaf| sizes[leaf] as f64).sum::<f64>() / count;
        let [about, least] = [lack.count.max(1), lack.least].map(|all| all as f64 / count);
        let sizing = Sizing::new(settings, held, [about, least], budget as f64 / count);

        let (groups, mut ranges) = (sizing.group(&mut leaves(), sizes)?, Vec::new());
        for (done, number) in random.turns(groups.len()).enumerate().take(budget) {
            let (group, mut parts) = (&groups[number], 1);
            let mut lows = lows_of(group);
            if group.len() == 1 {
                // Each group that is left gets its share, so that a round covers them all.
                let (size, share) = (sizes[group.start], budget / (groups.len() - done));
                parts = (ceil(sizing.load(size)) as usize).min(share).clamp(1, SLICES);
                lows = sizing.window(group.start, size, parts, random);
            }
            split(lows, parts).try_for_each(|lows| memory::push(&mut ranges, lows))?;
            budget -= parts;
        }

        let most = (BY_CHANCE * held).min(sizing.most_held());
        let is_even = ranges.iter().all(|lows| {
            let leaf = leaf_of(*lows.start());
            *lows == lows_of(&(leaf..leaf + 1)) && sizes[leaf] as f64 <= most
        });
        Ok(Self { ranges, sizing, even_size: is_even.then_some(held as u64) })
    }
}

/// A range in so many even parts.
fn split(lows: Lows, parts: usize) -> impl Iterator<Item = Lows> {
    let (first, last) = (u64::from(*lows.start()), u64::from(*lows.end()));
    let start = move |part: usize| first + (last + 1 - first) * part as u64 / parts as u64;
    (0..parts).map(move |part| start(part) as u32..=(start(part + 1) - 1) as u32)
}

/// How the filters of one answer are sized.
///
/// A lower rate costs bits for all that we hold, and a higher one leaves more of the lack for
/// later. Say that each leaf holds 3,900 and lacks 600, with one filter of 1,232 bytes for each:
///
/// 1. Bytes are fewest at a rate of 3,900 / (70 × 600) = 9%, but only 5% leaves as few as 30
///    hidden.
/// 2. A filter brings at most 205 of the 600, so hiding up to 66% loses nothing.
/// 3. The higher of those counts, within [`RATES`]. That is 50%, or 1.44 bits for each digest.
/// 4. The filter's *reach* is then a lack of 410: the 205 that it brings, and as many hidden.
#[derive(Clone, Copy)]
pub(super) struct Sizing {
    bits_each: f64,
    /// The most bytes of bits in a filter.
    max_bytes: usize,
    /// What we lack in each leaf that lacks any: about, and at least.
    lack: f64,
    least: f64,
    /// The lack that one filter can make good: what it brings, and what it hides.
    reach: f64,
    /// The lack that one filter is aimed at, while the burst allows.
    aim: f64,
}

impl Sizing {
    /// For leaves that each hold and lack so many, and can have so many filters.
    fn new(settings: &Settings, held: f64, [lack, least]: [f64; 2], filters: f64) -> Self {
        let cheapest = (held / (HIDDEN_COSTS * lack)).min(MOST_HIDDEN / lack);
        // There is no use in uncovering more than the filters can bring, in as much as they cover.
        let brings = settings.most_brought() as f64;
        let useful = 1.0 - (brings * filters.max(1.0)).max(least) / lack;
        let rate = cheapest.max(useful).clamp(RATES[0], RATES[1]);
        let max_bytes = (settings.max_bytes - FILTER_BYTES).min(MAX_BIT_BYTES);
        let reach = brings / (1.0 - rate);
        let aim = reach.min((LACK_MARGIN * lack / filters).max(DATAGRAM_BRINGS));
        Self { bits_each: -log2(rate) * LOG2_E, max_bytes, lack, least, reach, aim }
    }

    /// The most digests in a filter, which then hides half of what we lack.
    pub(super) fn most_held(&self) -> f64 {
        8.0 * self.max_bytes as f64 / LOG2_E
    }

    /// Whether a range has turned out to hold too many digests for one filter.
    pub(super) fn is_crowded(&self, len: usize) -> bool {
        len as f64 > BY_CHANCE * self.most_held()
    }

    /// The shape of a filter of so many digests.
    pub(super) fn params(&self, len: u64) -> Result<Params, Error> {
        let bytes = (ceil(len as f64 * self.bits_each / 8.0) as usize).clamp(1, self.max_bytes);
        let probes = (8.0 * bytes as f64 / len as f64 * LN_2 + PROBES_ROUNDING) as u32;
        Params::new(Layout::Classic, 8 * bytes as u64, probes.clamp(1, MAX_PROBES))
    }

    /// The filters that a leaf of this size would fill.
    fn load(&self, size: u64) -> f64 {
        (size as f64 * self.bits_each / (8 * self.max_bytes) as f64).max(self.lack / self.aim)
    }

    /// Joins neighbouring leaves that can share a filter.
    fn group(
        &self,
        leaves: &mut dyn Iterator<Item = usize>,
        sizes: &[u64; LEAVES],
    ) -> Result<Vec<Range<usize>>, Error> {
        let (mut groups, mut sum) = (Vec::<Range<usize>>::new(), 0.0);
        for leaf in leaves {
            let load = self.load(sizes[leaf]);
            match groups.last_mut() {
                Some(group) if group.end == leaf && sum + load <= MOST_SHARED_LOAD => {
                    (group.end, sum) = (leaf + 1, sum + load);
                }
                _ => {
                    memory::push(&mut groups, leaf..leaf + 1)?;
                    sum = load;
                }
            }
        }
        Ok(groups)
    }

    /// A *window*: as much of a leaf as so many filters can hold, and can make good.
    ///
    /// A wider range would bring no more, and would only cost bytes and time. Narrowing within each
    /// leaf, and not to a few leaves, keeps the leaves even, as the index and the estimates need.
    /// It lies at random, so that several peers get different ones, and refused elements hide
    /// nothing for long.
    fn window(&self, leaf: usize, size: u64, parts: usize, random: &mut Random) -> Lows {
        let (most_held, reach) = (parts as f64 * self.most_held(), parts as f64 * self.reach);
        let share = (most_held / size as f64).min(WINDOW_REACHES * reach / self.least);
        let slices = random.piece(SLICES, ((SLICES as f64 * share) as usize).max(1));
        let first = (leaf as u32) << LEAF_SHIFT;
        let [start, end] = [slices.start, slices.end].map(|slice| (slice as u32) << SLICE_SHIFT);
        first + start..=first + (end - 1)
    }
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeSet;

    use super::*;

    /// For leaves of one size, a lack anywhere that the sizes prove, and a cap of 1,232 bytes.
    fn choose(size: u64, lack: u64, budget: usize, random: u64) -> Pull {
        let lack = Lack { count: lack, least: lack, ..Lack::anywhere(0..LEAVES) };
        let (settings, random) = (Settings::new(1_232), &mut Random::new(random));
        Pull::choose(&settings, &[size; _], &lack, budget, random).unwrap()
    }

    fn width(lows: &Lows) -> u64 {
        u64::from(lows.end() - lows.start()) + 1
    }

    #[test]
    fn a_small_set_gets_one_filter_of_all() {
        assert_eq!(choose(3, 100, 256, 1).ranges, [0..=u32::MAX]);
    }

    #[test]
    fn a_million_gets_one_filter_of_each_leaf() {
        let pull = choose(3_900, 40_000, 256, 1);
        assert_eq!((pull.ranges.len(), pull.even_size), (LEAVES, Some(3_900)));
    }

    #[test]
    fn ranges_keep_to_the_budget_and_never_overlap() {
        for size in [0, 10, 4_000, 40_000, u64::MAX >> 1] {
            for (lack, budget) in [(0, 1), (500, 0), (50_000, 7), (1 << 20, 255), (1 << 47, 5_000)]
            {
                let mut ranges = choose(size, lack, budget, size ^ lack).ranges;
                assert!(ranges.len() <= budget && ranges.is_empty() == (budget == 0));
                ranges.sort_by_key(|lows| *lows.start());
                assert!(ranges.is_sorted_by(|a, b| a.end() < b.start()));
            }
        }
    }

    #[test]
    fn a_join_gets_narrow_windows_that_reach_every_id_in_time() {
        let windows = (0..100).flat_map(|random| choose(0, 1_000_000, 256, random).ranges);
        let windows = BTreeSet::from_iter(windows.map(|lows| (*lows.start(), width(&lows))));
        assert!(windows.iter().all(|&(_, width)| width < 1 << 22));
        assert_eq!(windows.iter().map(|&(_, width)| width).sum::<u64>(), 1 << 32);
    }
}
