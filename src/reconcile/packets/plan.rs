//! Choosing the packets for a difference.
//!
//! Only this is format: an answer has narrower ranges than the packet that failed, or more cells.

use core::ops::Range;

use super::capacity::{LEAF_HOLDS, mean_held, overfull_from, part_len_holding};
use super::failure::{Cause, Failure};
use super::packet::{Shape, most_part_len};
use super::sums::{BRANCH_LEAVES, is_of_branches};
use crate::mapping::ids::{LEAVES, PARTS};
use crate::reconcile::parts::table::part_len_for;
use crate::value::error::Error;

/// The least cap. It leaves room for seven cells in a part.
const MIN_BYTES: usize = 256;

/// Few packets of a narrower range than this fail, so there bytes matter less than a trip.
const NARROW: usize = 32;

/// To corner some ids, a range is split so many ways, so that two trips reach a single leaf.
const CORNERS: usize = LEAVES / BRANCH_LEAVES;

/// A difference is taken to be larger by one part in so many: than the surplus where only that is
/// known, and than an estimate from counts.
const SURPLUS_MARGIN: u64 = 4;
const ESTIMATE_MARGIN: u64 = 8;

/// No table is sized for more in a leaf than this, which fills the largest in any case.
const MOST_IN_A_LEAF: u64 = 2 * LEAF_HOLDS;

/// A range of leaves, split evenly among so many packets.
#[derive(Clone)]
pub(crate) struct Plan {
    leaves: Range<usize>,
    pub(crate) packets: usize,
    /// Zero for packets with no table.
    part_len: usize,
}

impl Plan {
    #[inline]
    pub(crate) fn check_cap(max_bytes: usize) -> Result<(), Error> {
        if max_bytes < MIN_BYTES {
            return Err(Error::BudgetTooSmall { bytes: max_bytes, min: MIN_BYTES });
        }
        Ok(())
    }

    #[inline]
    pub(super) fn first(differences: usize, max_bytes: usize) -> Self {
        match differences {
            0 => Self { leaves: 0..LEAVES, packets: 1, part_len: 0 },
            _ => Self::holding(0..LEAVES, differences as u64, max_bytes),
        }
    }

    /// The packets that answer a failed one, unless none would do.
    pub(crate) fn after(failure: &Failure, max_bytes: usize) -> Option<Self> {
        let (width, surplus) = (failure.leaves.len(), failure.surplus.unsigned_abs());
        // The estimate takes a difference to be spread evenly.
        let is_bunched = width > 1 && failure.is_bunched();
        let estimate = if is_bunched { 0 } else { failure.sure_estimate() };
        if surplus.max(estimate) > LEAF_HOLDS * width as u64 {
            return None;
        }
        let plan = match failure.cause {
            Cause::Bare => Self::after_bare(failure, max_bytes),
            Cause::Stuck | Cause::SharedId if width > 1 => Self::cornering(failure, max_bytes),
            _ if is_bunched => Self::cornering(failure, max_bytes),
            _ => Self::after_overfull(failure, max_bytes),
        };
        (plan.packets <= width).then_some(plan)
    }

    #[inline]
    pub(crate) fn shape(&self, packet: usize) -> Shape {
        let step = self.step();
        let steps = self.leaves.len() / step;
        let start = |packet| self.leaves.start + packet * steps / self.packets * step;
        Shape::new(start(packet)..start(packet + 1), self.part_len)
    }

    fn after_bare(failure: &Failure, max_bytes: usize) -> Self {
        let (leaves, surplus) = (failure.leaves.clone(), failure.surplus.unsigned_abs());
        // Nothing says how many more there are, and one full packet costs no more trips than a
        // small one.
        let part_len = most_part_len(leaves.len(), max_bytes);
        let differences = surplus + surplus / SURPLUS_MARGIN;
        if part_len_for(differences as usize) > part_len {
            return Self::holding(leaves, differences, max_bytes);
        }
        let enough = part_len_for(failure.both_sizes.min(MOST_IN_A_LEAF) as usize);
        Self { leaves, packets: 1, part_len: part_len.min(enough) }
    }

    /// For ids that are stuck or bunched, larger tables would fail again. It takes narrower ranges.
    fn cornering(failure: &Failure, max_bytes: usize) -> Self {
        let (leaves, width) = (failure.leaves.clone(), failure.leaves.len());
        let packets = if width <= NARROW { width } else { CORNERS };
        // The ids that lie elsewhere are no more than the table held.
        let others = (2 * failure.estimate()).min((PARTS * failure.part_len) as u64) as usize;
        let plan = Self { leaves, packets, part_len: 0 };
        let part_len = part_len_for(1 + others.div_ceil(packets));
        Self { part_len: part_len.min(most_part_len(plan.widest(), max_bytes)), ..plan }
    }

    fn after_overfull(failure: &Failure, max_bytes: usize) -> Self {
        let (estimate, failed) = (failure.estimate(), failure.part_len);
        let least = failure.surplus.unsigned_abs().max(overfull_from(failed));
        let differences = least.max(estimate + estimate / ESTIMATE_MARGIN);
        let mut plan = Self::holding(failure.leaves.clone(), differences, max_bytes);
        if plan.packets == 1 && plan.part_len <= failed {
            plan.packets = 2;
        }
        if failure.leaves.len() < NARROW {
            plan.part_len = most_part_len(plan.widest(), max_bytes);
        }
        plan
    }

    /// Ranges are of whole branches where they can be.
    #[inline]
    fn step(&self) -> usize {
        let has_enough = self.leaves.len() >= self.packets * BRANCH_LEAVES;
        if has_enough && is_of_branches(&self.leaves) { BRANCH_LEAVES } else { 1 }
    }

    /// The most leaves in a packet.
    fn widest(&self) -> usize {
        (self.leaves.len() / self.step()).div_ceil(self.packets) * self.step()
    }

    /// As few packets as hold a difference of this size, or else one for each leaf.
    fn holding(leaves: Range<usize>, differences: u64, max_bytes: usize) -> Self {
        let width = leaves.len();
        let differences = differences.min(MOST_IN_A_LEAF * width as u64) as usize;
        let (wanted, most) = (part_len_for(differences), most_part_len(width, max_bytes));
        if wanted <= most || width == 1 {
            return Self { leaves, packets: 1, part_len: wanted.min(most) };
        }
        // Rounding mostly down, since a range that fails costs a trip.
        let widest = ((mean_held(most) * width + differences / 4) / differences).max(1);
        let widest = if widest < BRANCH_LEAVES { widest } else { widest - widest % BRANCH_LEAVES };
        let plan = Self { leaves, packets: width.div_ceil(widest), part_len: 0 };
        let mean = (differences * plan.widest()).div_ceil(width);
        Self {
            part_len: part_len_holding(mean).min(most_part_len(plan.widest(), max_bytes)),
            ..plan
        }
    }
}
