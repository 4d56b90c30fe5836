//! Where the sum for a range of leaves comes from: kept sums, or the digests of a small set.

use core::array;
use core::ops::{ControlFlow, Range};
use core::panic::RefUnwindSafe;

use super::sums::{BRANCH_LEAVES, Counts, Sums};
use crate::kernel::{self, Backend, Hashes, RUN};
use crate::mapping::ids::{IdKeys, LEAVES, Lows, Sum, lows_of, seed_tag};
use crate::mapping::leaf::{ID_BITS, Subtotal};
use crate::value::digest::Digest;

/// Takes up to a [`RUN`] of digests at a time, and says whether it wants more.
pub(crate) type Visitor<'a> = dyn FnMut(&[Digest]) -> ControlFlow<()> + 'a;

/// A set that can be read by ranges of ids. The bounds are those that `Packets` has.
pub(crate) trait Digests: Sync + RefUnwindSafe {
    fn all(&self) -> &[Digest];

    /// Visits each digest of the range once, and a few of those around it. `start` picks the first.
    fn visit_around(&self, backend: Backend, lows: &Lows, start: u32, visit: &mut Visitor<'_>);
}

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(crate) keys: &'a IdKeys,
    pub(crate) backend: Backend,
    pub(crate) sums: Option<&'a Sums>,
    /// The set, which is read only for what the sums do not keep.
    pub(crate) digests: Option<&'a dyn Digests>,
}

/// For a sum that is not kept. It is cleared only if it is needed.
#[derive(Default)]
pub(super) struct Room {
    leaf: Option<Subtotal>,
    counts: Option<Counts>,
}

impl Source<'_> {
    #[inline]
    pub(crate) fn seed_tag(&self) -> u32 {
        seed_tag(self.keys)
    }

    /// The size of each leaf. One that a slip has made negative counts as empty.
    pub(crate) fn leaf_sizes(&self) -> [u64; LEAVES] {
        if let Some(leaves) = self.sums.and_then(|sums| sums.leaves().first_chunk::<LEAVES>()) {
            return array::from_fn(|leaf| (leaves[leaf].size as i64).max(0) as u64);
        }
        // A set that keeps no leaves is too small for its counts to wrap.
        let mut room = Room::default();
        let counts = self.sum(&(0..LEAVES), true, &mut room).1;
        array::from_fn(|leaf| counts[leaf].into())
    }

    /// The number of digests.
    pub(crate) fn len(&self) -> u64 {
        match (self.sums, self.digests) {
            (Some(sums), _) => (sums.all().size as i64).max(0) as u64,
            (None, digests) => digests.map_or(0, |digests| digests.all().len() as u64),
        }
    }

    /// The sum of a range of leaves, and the counts of those. Without `wants_table`, only its size
    /// and its check are sure to be there.
    #[inline]
    pub(super) fn sum<'r>(
        &'r self,
        leaves: &Range<usize>,
        wants_table: bool,
        room: &'r mut Room,
    ) -> (&'r Subtotal, &'r [u16]) {
        let (sum, counts) = match self.sums.map(|sums| (sums.covering(leaves), sums.counts())) {
            Some((Some([only]), counts)) => (only, counts),
            _ => self.add_up(leaves, wants_table, room),
        };
        (sum, &counts[leaves.clone()])
    }

    #[inline(never)]
    fn add_up<'r>(
        &'r self,
        leaves: &Range<usize>,
        wants_table: bool,
        room: &'r mut Room,
    ) -> (&'r Subtotal, &'r Counts) {
        let sum = room.leaf.insert(Subtotal::EMPTY);
        let Some(sums) = self.sums else {
            let counts = room.counts.insert([0; _]);
            self.read(leaves, wants_table, sum, Some(counts));
            return (sum, counts);
        };
        // Whole branches, and the leaves before and after them.
        let start = leaves.start.next_multiple_of(BRANCH_LEAVES).min(leaves.end);
        let end = (leaves.end - leaves.end % BRANCH_LEAVES).max(start);
        for part in [leaves.start..start, start..end, end..leaves.end] {
            match sums.covering(&part) {
                _ if part.is_empty() => {}
                Some(nodes) => kernel::add_up(self.backend, nodes, sum),
                None if part.len() <= BRANCH_LEAVES / 2 => self.read(&part, wants_table, sum, None),
                None => self.add_most_of_branch(sums, &part, wants_table, sum),
            }
        }
        (sum, sums.counts())
    }

    /// Adds the whole branch, and takes out the few leaves that are not wanted.
    fn add_most_of_branch(
        &self,
        sums: &Sums,
        leaves: &Range<usize>,
        wants_table: bool,
        sum: &mut Subtotal,
    ) {
        let (start, mut others) = (leaves.start - leaves.start % BRANCH_LEAVES, Subtotal::EMPTY);
        let end = start + BRANCH_LEAVES;
        for part in [start..leaves.start, leaves.end..end].iter().filter(|part| !part.is_empty()) {
            self.read(part, wants_table, &mut others, None);
        }
        kernel::add_up(self.backend, sums.covering(&(start..end)).unwrap_or_default(), sum);
        sum.subtract(&others);
    }

    /// Adds the digests of some leaves to a sum, and with a table to the counts too.
    #[inline(never)]
    fn read(
        &self,
        leaves: &Range<usize>,
        wants_table: bool,
        sum: &mut Subtotal,
        mut counts: Option<&mut Counts>,
    ) {
        let (Some(digests), mut hashes) = (self.digests, Hashes::new()) else { return };
        let mut add = |run: &[Digest]| {
            let check = hashes.fill_checked(self.backend, self.keys, run).keep_within(leaves);
            let mut guard = Sum::default();
            if wants_table {
                counts.iter_mut().for_each(|counts| hashes.count_into(counts));
                guard = hashes.add_to(self.backend, &mut sum.cells, ID_BITS);
            }
            sum.tally(hashes.lows().len() as i64, check, guard);
            ControlFlow::Continue(())
        };
        if leaves.len() < LEAVES {
            digests.visit_around(self.backend, &lows_of(leaves), 0, &mut add);
        } else {
            _ = digests.all().chunks(RUN).try_for_each(add);
        }
    }
}
