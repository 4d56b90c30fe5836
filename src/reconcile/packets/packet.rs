//! A packet's bytes, as `docs/format.md` specifies them.

use alloc::vec::Vec;
use core::ops::Range;

use crate::kernel::BATCH;
use crate::mapping::grid::Grid;
use crate::mapping::ids::{self, PARTS, Sum};
use crate::mapping::leaf::{ID_BITS, LEAF_CELLS, LEAF_PART_LEN, Leaf};
use crate::reconcile::parts::codec::{Packed, Reader, Writer, packed_len};
use crate::value::error::Error;

const MAGIC: [u8; 2] = *b"DP";

pub(super) const CELL_BITS: u32 = ID_BITS + 1;

/// A size is sent in so many bits.
pub(super) const SIZE_BITS: u32 = 48;

/// The ends of a run are given in slices of a leaf, so that a later release can keep finer ones.
const SLICES: u64 = ids::SLICES as u64;

/// The bytes of a packet with no table.
const BARE_LEN: usize = 30;

/// The bytes of one with a table, beside its counts and cells.
const TABLE_LEN: usize = BARE_LEN + 9;

/// A packet has up to so many more counts than cells in a part.
const MORE_COUNTS: usize = 16;

const MAX_COUNTS: usize = LEAF_PART_LEN + MORE_COUNTS;

/// Room for a packet's cells, and a batch more, which lets the kernel read past the last.
pub(super) type Cells = [u64; LEAF_CELLS + BATCH];

pub(super) struct Packet<'a> {
    /// `None` if the run splits a leaf.
    pub(super) leaves: Option<Range<usize>>,
    pub(super) size: u64,
    pub(super) check: Sum,
    pub(super) table: Option<SentTable<'a>>,
}

pub(super) struct SentTable<'a> {
    pub(super) part_len: usize,
    /// Leaf i of the run is counted in number `i % counts.len()`, modulo 256.
    pub(super) counts: &'a [u8],
    pub(super) guard: Sum,
    pub(super) cells: Packed<'a>,
}

impl<'a> Packet<'a> {
    /// It allocates nothing.
    #[inline]
    pub(super) fn decode(bytes: &'a [u8], expected_tag: u32) -> Result<Self, Error> {
        let mut reader = Reader::start("packet", MAGIC, bytes)?;
        let (tag, first) = (reader.number(4)? as u32, reader.number(2)?);
        let end = reader.within("end of the run", 2, first..=u16::MAX.into())? + 1;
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
        reader.end_with_checksum(4)?;
        if tag != expected_tag {
            return Err(Error::ForeignSeed { tag, expected: expected_tag });
        }
        let leaves = (first.is_multiple_of(SLICES) && end.is_multiple_of(SLICES))
            .then_some((first / SLICES) as usize..(end / SLICES) as usize);
        Ok(Self { leaves, size, check, table })
    }
}

/// The packet of a run of leaves, from their sum and their counts. With no cells it has no table.
#[inline]
pub(super) fn encode(
    tag: u32,
    leaves: &Range<usize>,
    part_len: usize,
    (sum, counts): (&Leaf, &[u16]),
) -> Vec<u8> {
    let counts_len = leaves.len().min(part_len + MORE_COUNTS);
    let cells_len = packed_len((PARTS * part_len) as u64, CELL_BITS) as usize;
    let len = if part_len == 0 { BARE_LEN } else { TABLE_LEN + counts_len + cells_len };
    let mut out = Writer(Vec::with_capacity(len));
    out.start(MAGIC);
    out.number(tag.into(), 4);
    out.number(leaves.start as u64 * SLICES, 2);
    out.number(leaves.end as u64 * SLICES - 1, 2);
    out.number(sum.size, SIZE_BITS as usize / 8);
    out.sum(sum.check);
    out.number(part_len as u64, 1);
    if part_len > 0 {
        write_table(&mut out, sum, part_len, counts, counts_len);
    }
    out.end_with_checksum(4)
}

/// Out of line, so that a packet with no table touches little code and stack.
#[inline(never)]
fn write_table(out: &mut Writer, sum: &Leaf, part_len: usize, counts: &[u16], counts_len: usize) {
    let (grouped, cells) = (&mut [0; MAX_COUNTS][..counts_len], &mut [0; _]);
    group(counts, grouped);
    fold(sum, &grid(part_len), cells);
    out.number(counts_len as u64, 1);
    out.bytes(grouped);
    out.sum(sum.guard);
    out.packed(&cells[..PARTS * part_len], CELL_BITS);
}

/// The most cells in a part that fit a cap, which is at least [`TABLE_LEN`] and the most counts.
pub(super) fn most_part_len(leaves: usize, max_bytes: usize) -> usize {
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
pub(super) fn fold(sum: &Leaf, grid: &Grid, cells: &mut Cells) {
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
