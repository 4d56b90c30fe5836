//! A saved summary's bytes, as `docs/format.md` specifies them.

use alloc::vec::Vec;

use super::packet::CELL_BITS;
use super::summary::Summary;
use crate::mapping::ids::LEAVES;
use crate::mapping::leaf::{LEAF_CELLS, Subtotal};
use crate::reconcile::parts::codec::{Reader, Writer};
use crate::value::error::Error;

const MAGIC: [u8; 2] = *b"DM";

/// A size, a check, a guard and the cells, which fill their last byte.
const LEAF_BYTES: usize = 3 * 8 + LEAF_CELLS * CELL_BITS as usize / 8;

impl Summary {
    /// The summary as 307,212 bytes and the seed. Every later release, on every CPU, opens them
    /// with the same answers.
    #[must_use]
    pub fn to_bytes(&self) -> Vec<u8> {
        let len = 4 + self.seed().as_bytes().len() + LEAVES * LEAF_BYTES + 8;
        let mut out = Writer(Vec::with_capacity(len));
        out.start(MAGIC);
        out.seed(self.seed());
        for leaf in self.sums.leaves() {
            out.number(leaf.size, 8);
            out.sum(leaf.check);
            out.sum(leaf.guard);
            out.packed(&leaf.cells, CELL_BITS);
        }
        out.end_with_checksum(8)
    }

    /// Opens what [`to_bytes`](Self::to_bytes) gave. Any bytes are safe to pass.
    ///
    /// # Errors
    ///
    /// An [`Error`] that says so if the bytes are cut, damaged or of something else, and
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::start("summary", MAGIC, bytes)?;
        let (seed, mut leaves) = (reader.seed()?, reader.clone());
        reader.bytes((LEAVES * LEAF_BYTES) as u64)?;
        reader.end_with_checksum(8)?;

        let (mut summary, mut leaf) = (Self::try_new(&seed)?, Subtotal::EMPTY);
        for number in 0..LEAVES {
            (leaf.size, leaf.check, leaf.guard) = (leaves.number(8)?, leaves.sum()?, leaves.sum()?);
            let cells = leaves.packed(LEAF_CELLS as u64, CELL_BITS)?;
            leaf.cells.iter_mut().zip(cells.iter()).for_each(|(cell, value)| *cell = value);
            summary.sums.add_leaf(number, &leaf);
        }
        Ok(summary)
    }
}
