//! Where the sum for a run of leaves comes from: kept sums, or a pass over a small set.

use core::ops::Range;

use super::sums::{Counts, Sums, add_counts};
use crate::kernel::{self, Backend, Hashes, RUN};
use crate::mapping::ids::{BUCKETS, IdKeys, Sum};
use crate::mapping::leaf::{ID_BITS, Leaf};
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(crate) keys: &'a IdKeys,
    pub(crate) backend: Backend,
    pub(crate) sums: Option<&'a Sums>,
    /// The set, which is read only for what the sums do not keep.
    pub(crate) digests: &'a [Digest],
}

/// For a sum that is not kept. It is cleared only if it is needed.
#[derive(Default)]
pub(super) struct Room {
    leaf: Option<Leaf>,
    counts: Option<Counts>,
}

impl Source<'_> {
    /// What tells packets under this seed from others.
    #[inline]
    pub(super) fn seed_tag(&self) -> u32 {
        u32::from_le_bytes(self.keys[0].as_chunks().0[0])
    }

    /// The sum of a run of leaves, and the counts of those. Without `wants_table`, only its size
    /// and its check are sure to be there.
    #[inline]
    pub(super) fn sum<'r>(
        &'r self,
        leaves: &Range<usize>,
        wants_table: bool,
        room: &'r mut Room,
    ) -> (&'r Leaf, &'r [u16]) {
        let kept = self.sums.and_then(|sums| Some((sums.covering(leaves)?, sums.counts())));
        let (sum, counts) = match kept {
            Some(([only], counts)) => (only, counts),
            Some((several, counts)) => {
                let sum = room.leaf.insert(Leaf::EMPTY);
                kernel::add_up(self.backend, several, sum);
                (&*sum, counts)
            }
            None => self.read_set(leaves, wants_table, room),
        };
        (sum, &counts[leaves.clone()])
    }

    #[inline(never)]
    fn read_set<'r>(
        &self,
        leaves: &Range<usize>,
        wants_table: bool,
        room: &'r mut Room,
    ) -> (&'r Leaf, &'r Counts) {
        let (sum, counts) = (room.leaf.insert(Leaf::EMPTY), room.counts.insert([0; _]));
        let mut hashes = Hashes::new();
        for run in self.digests.chunks(RUN) {
            let (mut check, mut guard) = (Sum::default(), Sum::default());
            hashes.fill(self.backend, self.keys, run, Some(&mut check));
            if leaves.len() < BUCKETS {
                check = hashes.keep_within(leaves);
            }
            if wants_table {
                add_counts(counts, &hashes);
                guard = hashes.add_to(self.backend, &mut sum.cells, ID_BITS);
            }
            sum.tally(hashes.lows().len() as i64, check, guard);
        }
        (sum, counts)
    }
}
