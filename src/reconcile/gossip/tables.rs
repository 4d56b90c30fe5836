//! Choosing gossip's packets: the opening, and finer ones for a packet that has failed.

use alloc::vec::Vec;

use libm::sqrt;

use super::gap::Gap;
use crate::mapping::ids::LEAVES;
use crate::mapping::leaf::LEAF_CELLS;
use crate::reconcile::packets::capacity::{mean_held, part_len_holding};
use crate::reconcile::packets::failure::Cause;
use crate::reconcile::packets::packet::{MAX_COUNTS, Shape, most_part_len};
use crate::reconcile::packets::plan::Plan;
use crate::reconcile::parts::table::part_len_for;
use crate::value::error::Error;
use crate::value::memory;

/// The size of difference that an opening holds.
const EXPECTED: usize = 24;

/// With about so few differing elements in a leaf, half as many cancel in its count as the mean
/// suggests, since two seldom meet there.
const SELDOM_MEET: f64 = 0.7;

/// The packet that opens a round, for a set of this size.
///
/// A count for each leaf costs 223 bytes more. It gives the peer a close distance, and lets its
/// answer spend bytes only where they are needed. Of a tiny set, the size alone says enough.
pub(super) fn opening(len: u64, max_bytes: usize) -> Shape {
    let part_len = part_len_for(EXPECTED).min(most_part_len(LEAVES, max_bytes));
    let usual = Shape::new(0..LEAVES, part_len);
    let counted = Shape { counts: MAX_COUNTS, ..usual.clone() };
    if len > EXPECTED as u64 && counted.byte_len() <= max_bytes { counted } else { usual }
}

/// Packets that cover a failed one's range and are finer than it, or none if filters suit better.
pub(super) fn finer(gap: &Gap<'_>, max_bytes: usize) -> Result<Vec<Shape>, Error> {
    match gap.failure.cause {
        _ if gap.is_wide => Ok(Vec::new()),
        Cause::SharedId if gap.failure.leaves.len() == 1 => Ok(Vec::new()),
        Cause::Overfull | Cause::Flooded if gap.knows_each_leaf() => by_counts(gap, max_bytes),
        _ => Plan::after(gap.failure, max_bytes).map_or(Ok(Vec::new()), |plan| {
            memory::collect((0..plan.packets).map(|packet| plan.shape(packet)))
        }),
    }
}

/// Sizes each packet for what its own leaves seem to hold.
fn by_counts(gap: &Gap<'_>, max_bytes: usize) -> Result<Vec<Shape>, Error> {
    let (leaves, mut room) = (&gap.failure.leaves, [0.0; LEAVES]);
    let expected = &mut room[..leaves.len()];
    let total =
        if gap.failure.is_bunched() { suspect(gap, expected) } else { expect(gap, expected) };
    let holds = |width| mean_held(most_part_len(width, max_bytes)) as f64;
    // One packet for all would have to be larger than the one that failed.
    let can_be_one = part_len_holding(total as usize).min(most_part_len(leaves.len(), max_bytes))
        > gap.failure.part_len;
    let widest = if can_be_one { leaves.len() } else { leaves.len().div_ceil(2) };

    let (mut shapes, mut start) = (Vec::new(), 0);
    while start < expected.len() {
        let (mut width, mut sum) = (1, expected[start]);
        while let Some(next) = expected.get(start + width).filter(|_| width < widest)
            && sum + next <= holds(width + 1)
        {
            (width, sum) = (width + 1, sum + next);
        }
        // The whole range takes the total itself, which rounding cannot have made too small.
        let sum = if width == leaves.len() { total } else { sum };
        let part_len = part_len_holding(sum as usize).min(most_part_len(width, max_bytes));
        let first = leaves.start + start;
        memory::push(&mut shapes, Shape::new(first..first + width, part_len))?;
        start += width;
    }
    Ok(shapes)
}

/// As [`expect`], for a bunched difference. Nothing bounds what a leaf with an unequal count holds,
/// so each is due a packet of its own, with the largest table.
fn suspect(gap: &Gap<'_>, expected: &mut [f64]) -> f64 {
    for (leaf, &by) in expected.iter_mut().zip(gap.failure.count_differences().iter().cycle()) {
        *leaf = if by == 0 { 0.0 } else { LEAF_CELLS as f64 };
    }
    expected.iter().sum()
}

/// Writes how many differing elements to expect in each leaf, and returns their sum.
///
/// A leaf's count shows only how many more one side has. What cancels in it is taken from the mean.
fn expect(gap: &Gap<'_>, expected: &mut [f64]) -> f64 {
    let width = expected.len() as f64;
    let (mean, surplus) = (gap.differences as f64 / width, gap.failure.surplus as f64 / width);
    let cancelled = sqrt(mean * mean - surplus * surplus);
    let cancelled = cancelled * cancelled / (cancelled + SELDOM_MEET);

    let mut groups = 0;
    for (leaf, (leaves, share, deviation)) in expected.iter_mut().zip(gap.failure.deviations()) {
        let shown = (share + i64::from(deviation)) as f64 / leaves as f64;
        (*leaf, groups) = (sqrt(shown * shown + cancelled * cancelled), groups + 1);
    }
    expected.copy_within(..expected.len() - groups, groups);
    expected.iter().sum()
}
