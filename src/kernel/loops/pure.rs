//! Finding the cells of a table that hold a single id.

use core::array;
use core::ops::Range;

use bytemuck::must_cast as cast;

use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::simd::{BATCH, Mask, Simd, lane_numbers};
use crate::kernel::parts::draws::{Halves, draw};
use crate::mapping::grid::{Grid, SCALE_BITS};
use crate::mapping::ids::low_bits;

/// The most cells that one call tests.
pub(crate) const TESTED_AT_ONCE: usize = u64::BITS as usize;

/// A bit for each of up to [`TESTED_AT_ONCE`] places in one part: whether it [`Grid::is_pure`].
///
/// It is a little faster if a batch of any values follows the table's cells.
pub(crate) fn pure_cells(
    backend: Backend,
    grid: &Grid,
    cells: &[u64],
    part: usize,
    places: Range<usize>,
) -> u64 {
    let first = part * grid.part_len as usize + places.start;
    with_simd!(backend, |simd| test_batches(simd, grid, &cells[first..], part, places), || {
        let tested = (first..first + places.len()).rev();
        tested.fold(0, |pure, cell| pure << 1 | u64::from(grid.is_pure(cell, cells[cell])))
    })
}

/// No id has a place beyond its part, so the lanes after a part's last cell are never pure.
fn test_batches<S: Simd>(
    simd: S,
    grid: &Grid,
    cells: &[u64],
    part: usize,
    places: Range<usize>,
) -> u64 {
    simd.enter(
        #[inline(always)]
        move || {
            let (mut pure, mut padded) = (0, None);
            for batch in 0..places.len().div_ceil(BATCH) {
                let rest = &cells[batch * BATCH..];
                let values = match rest.first_chunk() {
                    Some(values) => values,
                    None => pad(rest, &mut padded),
                };
                let first = simd.splat((places.start + batch * BATCH) as u32);
                let places = simd.add(lane_numbers::<S>(), first);
                let ids = magnitudes(simd, values, grid.id_bits);
                pure |= u64::from(have_places(simd, grid, ids, part, places)) << (batch * BATCH);
            }
            pure
        },
    )
}

#[inline(never)]
fn pad<'a>(values: &[u64], room: &'a mut Option<[u64; BATCH]>) -> &'a [u64; BATCH] {
    let padded = room.insert([0; _]);
    padded[..values.len()].copy_from_slice(values);
    padded
}

/// The absolute values of [`Grid::signed`]. The most negative, which is no id, gives zero.
#[cfg_attr(optimised, inline(always))]
fn magnitudes<S: Simd>(simd: S, values: &[u64; BATCH], id_bits: u32) -> Halves<S> {
    let low = cast::<[u32; BATCH], _>(array::from_fn(|lane| values[lane] as u32));
    let high = cast::<[u32; BATCH], _>(array::from_fn(|lane| (values[lane] >> 32) as u32));
    let sign = simd.shr(simd.shl(high, 63 - id_bits), 31);
    let flip = simd.sub(simd.splat(0), sign);
    let carry = simd.sub(sign, simd.min(low, sign));
    let high = simd.add(simd.xor(high, flip), carry);
    [
        simd.add(simd.xor(low, flip), sign),
        simd.and(high, simd.splat((low_bits(id_bits) >> 32) as u32)),
    ]
}

/// The lanes that hold an id of the table, whose cell in this part is at the lane's place.
#[cfg_attr(optimised, inline(always))]
fn have_places<S: Simd>(
    simd: S,
    grid: &Grid,
    mut stream: Halves<S>,
    part: usize,
    places: S::Vector,
) -> Mask {
    let is_id = simd.nonzero(simd.or(stream[0], stream[1]));
    let offset = simd.sub(stream[0], simd.splat(grid.first_low));
    let beyond = simd.xor(offset, simd.min(offset, simd.splat(grid.low_span)));
    for _ in 0..=part {
        draw(simd, &mut stream);
    }
    let mut own = simd.mul_high(stream[1], grid.fine_len);
    if grid.part_len != grid.fine_len {
        own = simd.shr(simd.mul_low(own, simd.splat(grid.scale)), SCALE_BITS);
    }
    is_id & !simd.nonzero(simd.or(beyond, simd.xor(own, places)))
}
