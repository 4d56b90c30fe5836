//! Estimating a difference, and choosing the packets for it.
//!
//! Only this is format: an answer has narrower runs than the packet that failed, or more cells.

use core::ops::Range;

use super::packet::{group, most_part_len};
use super::sums::is_of_branches;
use crate::mapping::ids::BUCKETS;
use crate::mapping::leaf::BRANCH_LEAVES;
use crate::reconcile::parts::table::part_len_for;
use crate::value::error::Error;

/// The least cap. It leaves room for seven cells in a part.
const MIN_BYTES: usize = 256;

/// With more differences than this in each leaf, many would not peel at any cap.
const LEAF_HOLDS: u64 = 110;

/// Fewer leaves or counts than these give too rough an estimate to give up on.
const MIN_LEAVES_TO_JUDGE: usize = 32;
const MIN_COUNTS_TO_JUDGE: usize = 16;

/// A run of leaves, split evenly among so many packets.
#[derive(Clone)]
pub(super) struct Plan {
    leaves: Range<usize>,
    pub(super) packets: usize,
    /// Zero for packets with no table.
    pub(super) part_len: usize,
}

impl Plan {
    #[inline]
    pub(super) fn check_cap(max_bytes: usize) -> Result<(), Error> {
        if max_bytes < MIN_BYTES {
            return Err(Error::BudgetTooSmall { bytes: max_bytes, min: MIN_BYTES });
        }
        Ok(())
    }

    #[inline]
    pub(super) fn first(differences: usize, max_bytes: usize) -> Self {
        match differences {
            0 => Self { leaves: 0..BUCKETS, packets: 1, part_len: 0 },
            _ => Self::holding(0..BUCKETS, differences as u64, max_bytes),
        }
    }

    /// After a packet with no table, whose size differs from ours by so much.
    pub(super) fn after_check(
        leaves: Range<usize>,
        [surplus, both_sizes]: [u64; 2],
        max_bytes: usize,
    ) -> Option<Self> {
        if surplus > LEAF_HOLDS * leaves.len() as u64 {
            return None;
        }
        // Nothing says how many more there are, and one full packet costs no more trips than a
        // small one.
        let part_len = most_part_len(leaves.len(), max_bytes);
        let differences = surplus + surplus / 4;
        if part_len_for(differences as usize) > part_len {
            return Some(Self::holding(leaves, differences, max_bytes));
        }
        let enough = part_len_for(both_sizes.min(2 * LEAF_HOLDS) as usize);
        Some(Self { leaves, packets: 1, part_len: part_len.min(enough) })
    }

    /// After a table of so many cells in a part did not peel. `surplus` is our size less theirs.
    pub(super) fn after_table(
        leaves: Range<usize>,
        failed_part_len: usize,
        surplus: i64,
        (ours, theirs): (&[u16], &[u8]),
        max_bytes: usize,
    ) -> Option<Self> {
        let (width, estimate) = (leaves.len(), estimate(surplus, ours, theirs));
        let can_judge = width >= MIN_LEAVES_TO_JUDGE && theirs.len() >= MIN_COUNTS_TO_JUDGE;
        let least = surplus.unsigned_abs();
        if least.max(if can_judge { estimate } else { 0 }) > LEAF_HOLDS * width as u64 {
            return None;
        }
        // A table mostly fails for being too full, so the next must hold more than it has.
        let differences = (estimate + estimate / 8).max(least).max(3 * failed_part_len as u64);
        let mut plan = Self::holding(leaves, differences, max_bytes);
        if plan.packets == 1 && plan.part_len <= failed_part_len {
            plan.packets = 2;
        }
        if width < MIN_LEAVES_TO_JUDGE {
            // Few packets get this far, so their bytes matter less than a trip more.
            plan.part_len = most_part_len(plan.widest(), max_bytes);
        }
        (plan.packets <= width).then_some(plan)
    }

    /// The run of one packet.
    #[inline]
    pub(super) fn leaves(&self, packet: usize) -> Range<usize> {
        let step = self.step();
        let steps = self.leaves.len() / step;
        let start = |packet| self.leaves.start + packet * steps / self.packets * step;
        start(packet)..start(packet + 1)
    }

    /// Runs are of whole branches where they can be.
    #[inline]
    fn step(&self) -> usize {
        let has_enough = self.leaves.len() >= self.packets * BRANCH_LEAVES;
        if has_enough && is_of_branches(&self.leaves) { BRANCH_LEAVES } else { 1 }
    }

    /// The most leaves in a packet.
    fn widest(&self) -> usize {
        (self.leaves.len() / self.step()).div_ceil(self.packets) * self.step()
    }

    /// As few packets as hold so many differences, or else one for each leaf.
    fn holding(leaves: Range<usize>, differences: u64, max_bytes: usize) -> Self {
        let width = leaves.len();
        let differences = differences.min(2 * LEAF_HOLDS * width as u64) as usize;
        let (wanted, most) = (part_len_for(differences), most_part_len(width, max_bytes));
        if wanted <= most || width == 1 {
            return Self { leaves, packets: 1, part_len: wanted.min(most) };
        }
        // Rounding mostly down, since a run that fails costs a trip.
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

/// The differences to aim at in each of several packets. It leaves room for an uneven share, and
/// for all of them to peel.
fn mean_held(part_len: usize) -> usize {
    (21 * part_len).saturating_sub(140).max(7 * part_len) / 10
}

/// The inverse.
fn part_len_holding(mean: usize) -> usize {
    (10 * mean + 140).div_ceil(21)
}

/// Each element that only one side has moves one count by one, so the variance of the counts'
/// differences gives their number.
fn estimate(surplus: i64, ours: &[u16], theirs: &[u8]) -> u64 {
    let (width, groups) = (ours.len(), theirs.len());
    if groups < 2 {
        return 0;
    }
    let grouped = &mut [0; u8::MAX as usize][..groups];
    group(ours, grouped);
    // The first few groups have a leaf more, and so a larger share of the surplus.
    let shares = [0, 1].map(|more| (surplus * (width / groups + more) as i64 / width as i64) as u8);
    let deviations = grouped.iter().zip(theirs).enumerate().map(|(number, (ours, theirs))| {
        ours.wrapping_sub(*theirs).wrapping_sub(shares[usize::from(number < width % groups)]) as i8
    });
    let squares: u32 = deviations.map(|x| u32::from(x.unsigned_abs()).pow(2)).sum();
    u64::from(squares) * groups as u64 / (groups as u64 - 1)
}
