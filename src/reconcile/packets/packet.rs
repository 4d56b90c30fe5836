//! A packet's bytes, as `docs/format.md` specifies them.

use alloc::vec::Vec;
use core::ops::Range;

use super::source::{Room, Source};
use crate::kernel::BATCH;
use crate::mapping::grid::Grid;
use crate::mapping::ids::{self, PARTS, Sum};
use crate::mapping::leaf::{ID_BITS, LEAF_CELLS, LEAF_PART_LEN, Subtotal};
use crate::reconcile::parts::codec::{Packed, Reader, Writer, packed_len};
use crate::value::error::Error;
use crate::value::memory;

pub(crate) const MAGIC: [u8; 2] = *b"DP";

pub(super) const CELL_BITS: u32 = ID_BITS + 1;

/// A size is sent in so many bits.
pub(super) const SIZE_BITS: u32 = 48;

/// The ends of a range are given in slices of a leaf, so that a later release can keep finer ones.
const SLICES: u64 = ids::SLICES as u64;

pub(crate) const CHECKSUM_BYTES: usize = 4;

/// The bytes of a packet with no table.
const BARE_LEN: usize = 30;

/// The bytes of one with a table, beside its counts and cells.
const TABLE_LEN: usize = BARE_LEN + 9;

/// A packet usually has up to so many more counts than cells in a part.
const MORE_COUNTS: usize = 16;

pub(crate) const MAX_COUNTS: usize = u8::MAX as usize;

/// Room for a packet's cells, and a batch more, which lets the kernel read past the last.
pub(super) type Cells = [u64; LEAF_CELLS + BATCH];

pub(crate) struct Packet<'a> {
    /// All that its range touches.
    pub(crate) leaves: Range<usize>,
    pub(crate) splits_a_leaf: bool,
    pub(super) size: u64,
    pub(super) check: Sum,
    pub(super) table: Option<SentTable<'a>>,
}

pub(super) struct SentTable<'a> {
    pub(super) part_len: usize,
    /// Leaf i of the range is counted in number `i % counts.len()`, modulo 256.
    pub(super) counts: &'a [u8],
    pub(super) guard: Sum,
    pub(super) cells: Packed<'a>,
}

impl<'a> Packet<'a> {
    /// It allocates nothing.
    #[inline]
    pub(crate) fn decode(bytes: &'a [u8], expected_tag: u32) -> Result<Self, Error> {
        let mut reader = Reader::start("packet", MAGIC, bytes)?;
        let (tag, first) = (reader.number(4)? as u32, reader.number(2)?);
        let end = reader.within("end of the range", 2, first..=u16::MAX.into())? + 1;
        let (size, check) = (reader.number(SIZE_BITS as usize / 8)?, reader.sum()?);
        let table = match reader.within("cells in a part", 1, 0..=LEAF_PART_LEN as u64)? {
            0 => None,
            part_len => {
                let counts = reader.number(1)?;
                let (counts, guard) = (reader.bytes(counts)?, reader.sum()?);
                let cells = reader.packed(PARTS as u64 * part_len, CELL_BITS)?;
                Some(SentTable { part_len: part_len as usize, counts, guard, cells })
            }
        };
        reader.end_with_checksum(CHECKSUM_BYTES)?;
        check_tag(tag, expected_tag)?;
        let leaves = (first / SLICES) as usize..end.div_ceil(SLICES) as usize;
        let splits_a_leaf = !(first | end).is_multiple_of(SLICES);
        Ok(Self { leaves, splits_a_leaf, size, check, table })
    }
}

#[inline]
pub(crate) fn check_tag(tag: u32, expected: u32) -> Result<(), Error> {
    if tag == expected { Ok(()) } else { Err(Error::ForeignSeed { tag, expected }) }
}

/// All that the sender of a packet chooses.
#[derive(Clone)]
pub(crate) struct Shape {
    pub(crate) leaves: Range<usize>,
    /// Zero for a packet with no table.
    pub(crate) part_len: usize,
    pub(crate) counts: usize,
}

impl Shape {
    /// With the usual number of counts.
    #[inline]
    pub(crate) fn new(leaves: Range<usize>, part_len: usize) -> Self {
        Self { counts: leaves.len().min(part_len + MORE_COUNTS), leaves, part_len }
    }

    #[inline]
    pub(crate) fn byte_len(&self) -> usize {
        let cells_len = packed_len((PARTS * self.part_len) as u64, CELL_BITS) as usize;
        if self.part_len == 0 { BARE_LEN } else { TABLE_LEN + self.counts + cells_len }
    }

    /// A set's packet of this shape.
    #[inline]
    pub(crate) fn encode(&self, source: Source<'_>) -> Result<Vec<u8>, Error> {
        let (mut out, mut room) = (Writer(memory::with_room(self.byte_len())?), Room::default());
        let (sum, counts) = source.sum(&self.leaves, self.part_len > 0, &mut room);
        out.start(MAGIC);
        out.number(source.seed_tag().into(), 4);
        out.number(self.leaves.start as u64 * SLICES, 2);
        out.number(self.leaves.end as u64 * SLICES - 1, 2);
        out.number(sum.size, SIZE_BITS as usize / 8);
        out.sum(sum.check);
        out.number(self.part_len as u64, 1);
        if self.part_len > 0 {
            write_table(&mut out, sum, self.part_len, counts, self.counts);
        }
        Ok(out.end_with_checksum(CHECKSUM_BYTES))
    }
}

/// Out of line, so that a packet with no table touches little code and stack.
#[inline(never)]
fn write_table(
    out: &mut Writer,
    sum: &Subtotal,
    part_len: usize,
    counts: &[u16],
    counts_len: usize,
) {
    let (grouped, cells) = (&mut [0; MAX_COUNTS][..counts_len], &mut [0; _]);
    group(counts, grouped);
    fold(sum, &grid(part_len), cells);
    out.number(counts_len as u64, 1);
    out.bytes(grouped);
    out.sum(sum.guard);
    out.packed(&cells[..PARTS * part_len], CELL_BITS);
}

/// The most cells in a part that fit a cap, which is at least [`TABLE_LEN`] and the most counts.
pub(crate) fn most_part_len(leaves: usize, max_bytes: usize) -> usize {
    let bits = 8 * (max_bytes.min(1 << 16) - TABLE_LEN);
    let each = PARTS * CELL_BITS as usize;
    let with_a_count_for_each_leaf = bits.saturating_sub(8 * leaves) / each;
    with_a_count_for_each_leaf.max((bits - 8 * MORE_COUNTS) / (each + 8)).min(LEAF_PART_LEN)
}

#[inline]
pub(super) fn grid(part_len: usize) -> Grid {
    Grid::plain(LEAF_PART_LEN, ID_BITS).folded_to(part_len)
}

/// Adds a sum's cells to those of a table with as many or fewer.
pub(super) fn fold(sum: &Subtotal, grid: &Grid, cells: &mut Cells) {
    for fine in 0..LEAF_PART_LEN {
        for part in 0..PARTS {
            let cell = &mut cells[part * grid.part_len as usize + grid.fold(fine)];
            *cell = cell.wrapping_add(sum.cells[part * LEAF_PART_LEN + fine]);
        }
    }
}

/// Adds the counts of leaves to those of a packet.
pub(super) fn group(counts: &[u16], grouped: &mut [u8]) {
    for counts in counts.chunks(grouped.len()) {
        for (sum, &count) in grouped.iter_mut().zip(counts) {
            *sum = sum.wrapping_add(count as u8);
        }
    }
}
