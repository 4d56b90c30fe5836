//! The sums over a set that its packets are made of, kept up to date.

use alloc::vec::Vec;
use core::iter;
use core::ops::Range;

use crate::kernel::{self, Backend, Hashes};
use crate::mapping::ids::{IdKeys, LEAVES, Placed, Sum, leaf_of};
use crate::mapping::leaf::Subtotal;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;

/// The leaves in a *branch*, whose sum is kept too, so that a wide range need not read them.
pub(super) const BRANCH_LEAVES: usize = 16;

const BRANCHES: usize = LEAVES / BRANCH_LEAVES;

/// The size of each leaf, modulo 2^16.
pub(crate) type Counts = [u16; LEAVES];

#[derive(Clone)]
pub(crate) struct Sums {
    /// The sum of all leaves, the branches, and the leaves if those are kept.
    nodes: Vec<Subtotal>,
    /// The leaves have these too, but each in a cache line of its own.
    counts: Counts,
}

impl Sums {
    pub(crate) fn new(keeps_leaves: bool) -> Result<Self, Error> {
        let len = 1 + BRANCHES + if keeps_leaves { LEAVES } else { 0 };
        let nodes = memory::collect(iter::repeat_n(Subtotal::EMPTY, len))?;
        Ok(Self { nodes, counts: [0; _] })
    }

    pub(crate) fn clear(&mut self) {
        self.nodes.fill(Subtotal::EMPTY);
        self.counts = [0; _];
    }

    #[inline]
    pub(crate) fn all(&self) -> &Subtotal {
        &self.nodes[0]
    }

    /// All of them, or none.
    #[inline]
    pub(super) fn leaves(&self) -> &[Subtotal] {
        &self.nodes[1 + BRANCHES..]
    }

    /// What adds up to a range of leaves, if it is kept.
    #[inline]
    pub(super) fn covering(&self, leaves: &Range<usize>) -> Option<&[Subtotal]> {
        let [level, step] = match leaves.len() {
            LEAVES => [0, LEAVES],
            _ if is_of_branches(leaves) => [1, BRANCH_LEAVES],
            _ => [2, 1],
        };
        self.nodes.get(path(leaves.start)[level]..)?.get(..leaves.len() / step)
    }

    #[inline]
    pub(crate) fn counts(&self) -> &Counts {
        &self.counts
    }

    /// Adds a digest so many times: 1, or -1 to take it out. `term` is that of the check.
    #[inline(always)]
    pub(crate) fn count(&mut self, id: u64, placed: Placed, term: Sum, times: i32) {
        let leaf = leaf_of(id as u32);
        self.counts[leaf] = self.counts[leaf].wrapping_add_signed(times as i16);
        for &node in &path(leaf) {
            let Some(node) = self.nodes.get_mut(node) else { break };
            node.count(id, placed, term, times);
        }
    }

    /// Counts up to a run of digests in, on the vector kernels, and leaves their hashes.
    pub(crate) fn add_run(
        &mut self,
        backend: Backend,
        keys: &IdKeys,
        run: &[Digest],
        hashes: &mut Hashes,
    ) {
        let checked = hashes.fill_checked(backend, keys, run);
        checked.hashes().count_into(&mut self.counts);
        kernel::add_to_nodes(backend, &checked, &mut self.nodes, path);
    }

    /// Both must keep the same.
    pub(super) fn add(&mut self, backend: Backend, other: &Self) {
        for (count, other) in self.counts.iter_mut().zip(other.counts) {
            *count = count.wrapping_add(other);
        }
        for (node, other) in self.nodes.iter_mut().zip(other.nodes.chunks(1)) {
            kernel::add_up(backend, other, node);
        }
    }

    /// Leaves must be kept.
    pub(super) fn add_leaf(&mut self, leaf: usize, sum: &Subtotal) {
        self.counts[leaf] = self.counts[leaf].wrapping_add(sum.size as u16);
        path(leaf).into_iter().for_each(|node| self.nodes[node].add(sum));
    }
}

/// The nodes that count a leaf's digests: the sum of all, its branch and its own.
#[inline(always)]
fn path(leaf: usize) -> [usize; 3] {
    [0, 1 + leaf / BRANCH_LEAVES, 1 + BRANCHES + leaf]
}

#[inline]
pub(super) fn is_of_branches(leaves: &Range<usize>) -> bool {
    (leaves.start | leaves.end).is_multiple_of(BRANCH_LEAVES)
}
