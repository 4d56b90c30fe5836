//! Choosing the filters that ask for what we lack: their ranges and their sizes.

use alloc::vec::Vec;
use core::f64::consts::{LN_2, LOG2_E};
use core::ops::Range;

use libm::{ceil, log2};

use super::elements::Stop;
use super::message::{FILTER_BYTES, Lack, MAX_BIT_BYTES, MAX_PROBES};
use super::reply::Reply;
use crate::mapping::ids::{BUCKET_SHIFT, BUCKETS, Lows, SLICE_SHIFT, SLICES, lows_of};
use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::params::Params;
use crate::value::{memory, threshold};

/// For more filters of whole leaves than this, one pass over a set is faster than gathering them.
const MOST_GATHERED: usize = threshold(BUCKETS / 2, 4);

/// How the filters of one answer are sized.
#[derive(Clone, Copy)]
pub(super) struct Sizing {
    bits_each: f64,
    /// The most bytes of bits in a filter.
    max_bytes: usize,
    /// What we lack in each leaf that lacks any: about, and at least.
    lack: f64,
    least: f64,
    /// The lack that one filter can make good: its draws, and what it hides.
    reach: f64,
    /// The lack that one filter is aimed at, while the burst allows.
    aim: f64,
}

impl Sizing {
    /// The most digests in a filter, which then hides half of what we lack.
    pub(super) fn most_held(&self) -> f64 {
        8.0 * self.max_bytes as f64 / LOG2_E
    }

    /// The shape of a filter of so many digests.
    pub(super) fn params(&self, len: u64) -> Result<Params, Error> {
        let bytes = (ceil(len as f64 * self.bits_each / 8.0) as usize).clamp(1, self.max_bytes);
        let probes = (8.0 * bytes as f64 / len as f64 * LN_2 + 0.4) as u32;
        Params::new(Layout::Classic, 8 * bytes as u64, probes.clamp(1, MAX_PROBES))
    }

    /// Neighbouring leaves share a filter while it has room to spare for their uneven lacks.
    fn group(&self, leaves: &[usize], sizes: &[u64]) -> Result<Vec<Range<usize>>, Error> {
        let (mut ranges, mut sum) = (memory::with_room::<Range<usize>>(leaves.len())?, 0.0);
        for &leaf in leaves {
            let load = self.load(sizes[leaf]);
            match ranges.last_mut() {
                Some(range) if range.end == leaf && sum + load <= 0.85 => {
                    (range.end, sum) = (leaf + 1, sum + load)
                }
                _ => {
                    ranges.push(leaf..leaf + 1);
                    sum = load;
                }
            }
        }
        Ok(ranges)
    }

    /// Whether we surely lack more in each leaf than so many filters can make good.
    fn is_beyond(&self, filters: usize) -> bool {
        self.least > 1.25 * filters as f64 * self.reach
    }

    /// The filters that a leaf of this size would fill.
    fn load(&self, size: u64) -> f64 {
        (size as f64 * self.bits_each / (8 * self.max_bytes) as f64).max(self.lack / self.aim)
    }
}

impl Reply<'_> {
    /// Sends up to `budget` filters of where we lack elements.
    pub(super) fn pull(&mut self, lack: &Lack, budget: usize) -> Result<(), Stop> {
        let (sizes, mut leaves) = (self.source.leaf_sizes(), memory::with_room(lack.leaves.len())?);
        let (mut held, mut largest) = (0.0, 0);
        for leaf in lack.leaves.clone().filter(|&leaf| lack.is_lacking[leaf]) {
            (held, largest) = (held + sizes[leaf] as f64, largest.max(sizes[leaf]));
            leaves.push(leaf);
        }
        let each = |all: f64| all / leaves.len().max(1) as f64;
        let lacks = [lack.count.max(1), lack.least].map(|count| each(count as f64));
        let sizing = self.sizing(each(held), lacks, each(budget as f64));
        let ranges = sizing.group(&leaves, &sizes)?;

        // One shape must suit every leaf, and each must be due just one filter of all of it.
        let is_one_each = ranges.len() == leaves.len()
            && largest as f64 <= (1.25 * each(held)).min(sizing.most_held())
            && !sizing.is_beyond(1)
            && (budget <= leaves.len() || sizing.load(largest) <= 1.0);
        match self.source.digests {
            Some(set) if is_one_each && budget.min(leaves.len()) >= MOST_GATHERED => {
                let turns = &mut self.random.turns(leaves.len()).take(budget).map(|at| leaves[at]);
                self.send_filters_of(turns, sizing.params(each(held) as u64)?, set.all())
            }
            _ => self.pull_each(&ranges, &sizes, sizing, budget),
        }
    }

    fn pull_each(
        &mut self,
        ranges: &[Range<usize>],
        sizes: &[u64],
        sizing: Sizing,
        mut budget: usize,
    ) -> Result<(), Stop> {
        let mut room = Vec::new();
        for (done, number) in self.random.turns(ranges.len()).enumerate().take(budget) {
            let (range, mut parts) = (&ranges[number], 1);
            let mut lows = lows_of(range);
            if range.len() == 1 {
                // Each range that is left gets its share, so that a round covers them all.
                let (size, share) = (sizes[range.start], budget / (ranges.len() - done));
                parts = (ceil(sizing.load(size)) as usize).min(share).clamp(1, SLICES);
                lows = self.window(range.start, size, parts, sizing)?;
            }
            let (first, last) = (u64::from(*lows.start()), u64::from(*lows.end()));
            let start = |part: usize| first + (last + 1 - first) * part as u64 / parts as u64;
            for part in 0..parts {
                let lows = start(part) as u32..=(start(part + 1) - 1) as u32;
                self.send_filter(lows, sizing, &mut room)?;
            }
            budget -= parts;
        }
        Ok(())
    }

    /// For leaves that each hold and lack so many, and can have so many filters.
    fn sizing(&self, held: f64, [lack, least]: [f64; 2], filters: f64) -> Sizing {
        // Halving the rate costs 0.18 bytes for each digest held, and what stays hidden costs 18
        // each in a later table. Such a table must also be able to hold it.
        let cheapest = (held / (70.0 * lack)).min(30.0 / lack);
        // There is no use in uncovering more than the filters can draw, in as much as they cover.
        let drawn = self.most_elements() as f64 * filters.max(1.0);
        let useful = 1.0 - drawn.max(least) / lack;
        let rate = cheapest.max(useful).clamp(0.01, 0.5);
        let max_bytes = (self.settings.max_bytes - FILTER_BYTES).min(MAX_BIT_BYTES);
        let reach = self.most_elements() as f64 / (1.0 - rate);
        // The peer's cap may be smaller than ours, and then only more filters draw more.
        let aim = reach.min((2.0 * lack / filters).max(256.0));
        Sizing { bits_each: -log2(rate) * LOG2_E, max_bytes, lack, least, reach, aim }
    }

    /// As much of a leaf as so many filters can hold, and can make good.
    ///
    /// A wider range would draw no more, and would only cost bytes and time. Narrowing within each
    /// leaf, and not to a few leaves, keeps the leaves even, as the index and the estimates need.
    fn window(
        &mut self,
        leaf: usize,
        size: u64,
        parts: usize,
        sizing: Sizing,
    ) -> Result<Lows, Stop> {
        let (most_held, reach) = (parts as f64 * sizing.most_held(), parts as f64 * sizing.reach);
        let mut slices = None;
        // Now and then any will do, since where we hold least we may be refusing what we get.
        if sizing.is_beyond(parts) && !self.random.one_in(16) {
            slices = emptiest(&self.elements.slice_sizes(leaf)?, sizing.least, reach, most_held);
        }
        let slices = slices.unwrap_or_else(|| {
            let share = (most_held / size as f64).min(4.0 * reach / sizing.least);
            self.random.piece(SLICES, ((SLICES as f64 * share) as usize).max(1))
        });
        let first = (leaf as u32) << BUCKET_SHIFT;
        let [start, end] = [slices.start, slices.end].map(|slice| (slice as u32) << SLICE_SHIFT);
        Ok(first + start..=first + (end - 1))
    }
}

/// The fewest neighbouring slices in which we lack `reach` elements, unless they hold too many.
///
/// The union of the two sets is spread evenly, so we lack most where we hold least.
fn emptiest(sizes: &[u32; SLICES], lack: f64, reach: f64, most_held: f64) -> Option<Range<usize>> {
    let level = (sizes.iter().map(|&size| f64::from(size)).sum::<f64>() + lack) / SLICES as f64;
    let (mut best, mut slices, mut held) = (None::<Range<usize>>, 0..0, 0.0);
    while slices.end < SLICES {
        (held, slices.end) = (held + f64::from(sizes[slices.end]), slices.end + 1);
        while level * slices.len() as f64 - held >= reach {
            if held <= most_held && best.as_ref().is_none_or(|best| slices.len() < best.len()) {
                best = Some(slices.clone());
            }
            (held, slices.start) = (held - f64::from(sizes[slices.start]), slices.start + 1);
        }
    }
    best
}
