//! Which ids a table holds, and in which cells: all that peeling must know of it.

use core::ops::Range;

use super::ids::{LEAF_SHIFT, PARTS, Placed, each_part, low_bits};

/// The bits of fraction in [`Grid::scale`].
pub(crate) const SCALE_BITS: u32 = 16;

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub(crate) id_bits: u32,
    pub(crate) part_len: u32,
    /// The cells in a part before the table was folded.
    pub(crate) fine_len: u32,
    /// `part_len / fine_len`, rounded up.
    pub(crate) scale: u32,
    /// The least low half of an id, and how far above that the greatest is.
    pub(crate) first_low: u32,
    pub(crate) low_span: u32,
}

impl Grid {
    /// Of a table that holds any id of so many bits, and was not folded.
    pub(crate) fn plain(part_len: usize, id_bits: u32) -> Self {
        let (part_len, scale) = (part_len as u32, 1 << SCALE_BITS);
        Self { id_bits, part_len, fine_len: part_len, scale, first_low: 0, low_span: u32::MAX }
    }

    /// The same table, with fine cell f added to cell `f * part_len / fine_len`. The scale gives
    /// just that for up to 256 fine cells.
    #[inline]
    pub(crate) fn folded_to(self, part_len: usize) -> Self {
        let part_len = part_len as u32;
        Self { part_len, scale: (part_len << SCALE_BITS).div_ceil(self.fine_len), ..self }
    }

    /// The same table, of only the ids in these leaves.
    #[inline]
    pub(crate) fn within(self, leaves: Range<usize>) -> Self {
        let low_span = ((leaves.len() as u32) << LEAF_SHIFT).wrapping_sub(1);
        Self { first_low: (leaves.start as u32) << LEAF_SHIFT, low_span, ..self }
    }

    /// The cell of a part that a fine one is folded into.
    #[inline(always)]
    pub(crate) fn fold(&self, fine: usize) -> usize {
        ((fine as u64 * u64::from(self.scale)) >> SCALE_BITS) as usize
    }

    /// An id's cell in each part.
    #[inline(always)]
    pub(crate) fn cells(&self, placed: Placed) -> [usize; PARTS] {
        each_part(
            #[inline(always)]
            |part| {
                let fine = (u64::from(placed.draws[part]) * u64::from(self.fine_len)) >> 32;
                part * self.part_len as usize + self.fold(fine as usize)
            },
        )
    }

    /// A cell's value as a signed number: an id or its negative, if the cell is pure.
    #[inline(always)]
    pub(crate) fn signed(&self, value: u64) -> i64 {
        let unused = 63 - self.id_bits;
        (value << unused) as i64 >> unused
    }

    /// Whether a cell's value, or the negative, is an id of the table that has this cell.
    #[inline(always)]
    pub(crate) fn is_pure(&self, cell: usize, value: u64) -> bool {
        let id = self.signed(value).unsigned_abs();
        let cells = self.cells(Placed::new(id));
        // No branch, since it would be mispredicted often.
        cells.iter().fold(false, |has, &other| has | (other == cell))
            & (id.wrapping_sub(1) < low_bits(self.id_bits))
            & ((id as u32).wrapping_sub(self.first_low) <= self.low_span)
    }
}
