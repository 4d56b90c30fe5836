//! What a packet that did not peel still tells of the difference.

use core::ops::Range;

use super::packet::{MAX_COUNTS, group};
use crate::reconcile::parts::difference::estimate_from;

/// An even difference that overfills a table upsets far more than one count in so many.
const BUNCHED_ONE_IN: usize = 4;

/// With f degrees of freedom, a chi-squared value is seldom over its mean times
/// 1 + 4 / sqrt(f) + 8 / f. The terms are in sixteenths here, and the second is squared.
const TAIL_TERMS: [u64; 3] = [16, (4 * 16) * (4 * 16), 8 * 16];

/// Why a packet named no ids.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// It had no table.
    Bare,
    /// More differs than its table holds.
    Overfull,
    /// So much more that no cell is left empty.
    Flooded,
    /// All but a few cells peeled. Two ids share those, or one was counted twice.
    Stuck,
    /// The ids agree but the checks do not, so different digests share an id.
    SharedId,
}

pub(crate) struct Failure {
    pub(crate) cause: Cause,
    pub(crate) leaves: Range<usize>,
    /// That of the packet.
    pub(crate) part_len: usize,
    /// Our size less theirs.
    pub(crate) surplus: i64,
    pub(crate) both_sizes: u64,
    /// Our counts less the packet's, modulo 256. Leaf i of the range is in number `i % groups`.
    differences: [u8; MAX_COUNTS],
    groups: usize,
}

impl Failure {
    /// The counts are ours for each leaf, and those of the packet.
    pub(super) fn new(
        cause: Cause,
        (leaves, part_len): (Range<usize>, usize),
        (surplus, both_sizes): (i64, u64),
        (ours, theirs): (&[u16], &[u8]),
    ) -> Self {
        // Counts beyond the range's leaves have nothing in them.
        let (groups, mut differences) = (theirs.len().min(ours.len()), [0; _]);
        differences.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours = theirs.wrapping_neg());
        if groups > 0 {
            group(ours, &mut differences[..groups]);
        }
        Self { cause, leaves, part_len, surplus, both_sizes, differences, groups }
    }

    pub(crate) fn count_differences(&self) -> &[u8] {
        &self.differences[..self.groups]
    }

    /// How many of the packet's counts differ from ours.
    pub(crate) fn unequal_counts(&self) -> usize {
        self.count_differences().iter().filter(|&&difference| difference != 0).count()
    }

    /// Whether a table overflowed although few counts differ. Then many elements differ in a few
    /// leaves, as lost messages leave them, and the two directions cancel in every estimate.
    pub(crate) fn is_bunched(&self) -> bool {
        matches!(self.cause, Cause::Overfull | Cause::Flooded)
            && self.unequal_counts() < self.groups.div_ceil(BUNCHED_ONE_IN).min(self.part_len)
    }

    /// For each count: its leaves, their even share of the surplus, and how far it is from that.
    pub(crate) fn deviations(&self) -> impl Iterator<Item = (usize, i64, i8)> {
        let (width, groups) = (self.leaves.len(), self.groups.max(1));
        // The first few have a leaf more.
        let shares = [width / groups, width / groups + 1]
            .map(|leaves| (leaves, self.surplus * leaves as i64 / width as i64));
        let longer = width % groups;
        self.count_differences().iter().enumerate().map(move |(number, difference)| {
            let (leaves, share) = shares[usize::from(number < longer)];
            (leaves, share, difference.wrapping_sub(share as u8) as i8)
        })
    }

    /// About how many elements differ. It is too low beyond about 3,500 for each count.
    pub(crate) fn estimate(&self) -> u64 {
        let squares: u32 =
            self.deviations().map(|(.., x)| u32::from(x.unsigned_abs()).pow(2)).sum();
        if self.groups < 2 { 0 } else { estimate_from(squares.into(), self.groups) as u64 }
    }

    /// The least difference that could give this estimate, but for about one time in a thousand.
    pub(super) fn sure_estimate(&self) -> u64 {
        let (freedom, [mean, spread, skew]) = (self.groups.max(2) as u64 - 1, TAIL_TERMS);
        mean * self.estimate() / (mean + (spread / freedom).isqrt() + skew / freedom)
    }
}
