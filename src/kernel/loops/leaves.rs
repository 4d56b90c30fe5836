//! The loops of a summary: adding digests to their leaves, and adding leaves up.

use bytemuck::must_cast as cast;

use super::ids::{Checked, Hashes};
use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::simd::{BATCH, Simd, lane_of};
use crate::kernel::parts::draws::draw;
use crate::kernel::parts::run::RUN;
use crate::mapping::ids::{PARTS, Placed, Sum, each_part, leaf_of, low_bits};
use crate::mapping::leaf::{ID_BITS, LEAF_PART_LEN, Subtotal};

/// Counts each digest of a run into the nodes that `path` gives for its leaf, up to the first
/// that is not there.
pub(crate) fn add_to_nodes<const LEVELS: usize>(
    backend: Backend,
    checked: &Checked<'_>,
    nodes: &mut [Subtotal],
    path: impl Fn(usize) -> [usize; LEVELS],
) {
    let hashes = checked.hashes();
    let (len, mut rows) = (hashes.lows().len(), [Rows::ZERO; RUN / BATCH]);
    with_simd!(backend, |simd| place_batches(simd, hashes, &mut rows), || {
        for place in 0..len {
            let id = hashes.id(place, ID_BITS);
            for &node in &path(leaf_of(id as u32)) {
                let Some(node) = nodes.get_mut(node) else { break };
                node.count(id, Placed::new(id), checked.term(place), 1);
            }
        }
        return;
    });

    for place in 0..len {
        let (id, rows, lane) = (hashes.id(place, ID_BITS), &rows[place / BATCH], place % BATCH);
        let guard = Sum([lane_of(&rows.guard[0], lane), lane_of(&rows.guard[1], lane)]);
        let places = each_part(
            #[inline(always)]
            |part| part * LEAF_PART_LEN + lane_of(&rows.places[part], lane) as usize,
        );
        let term = checked.term(place);
        for &node in &path(leaf_of(id as u32)) {
            let Some(node) = nodes.get_mut(node) else { break };
            node.tally(1, term, guard);
            for &place in &places {
                // SAFETY: a place is within its part.
                let cell = unsafe { node.cells.get_unchecked_mut(place) };
                *cell = cell.wrapping_add(id);
            }
        }
    }
}

/// Adds the leaves to the sum.
pub(crate) fn add_up(backend: Backend, leaves: &[Subtotal], sum: &mut Subtotal) {
    // The compiler turns this into the instruction set's additions of 64-bit lanes.
    #[inline(always)]
    fn add_each(leaves: &[Subtotal], sum: &mut Subtotal) {
        for leaf in leaves {
            sum.add(leaf);
        }
    }
    with_simd!(
        backend,
        |simd| simd.enter(
            #[inline(always)]
            move || add_each(leaves, sum)
        ),
        || add_each(leaves, sum)
    );
}

/// [`Placed`] for a batch, in a leaf.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Rows {
    places: [[u32; BATCH]; PARTS],
    guard: [[u32; BATCH]; 2],
}

impl Rows {
    const ZERO: Self = Self { places: [[0; _]; _], guard: [[0; _]; _] };
}

/// Sharing the placing of [`Hashes::add_to`], which is staged for larger tables, is 5% slower.
fn place_batches<S: Simd>(simd: S, hashes: &Hashes, rows: &mut [Rows]) {
    simd.enter(
        #[inline(always)]
        move || {
            let high_bits = simd.splat((low_bits(ID_BITS) >> 32) as u32);
            for (rows, (low, high)) in rows.iter_mut().zip(hashes.batches()) {
                let mut stream = [cast(*low), simd.and(cast(*high), high_bits)];
                for places in &mut rows.places {
                    *places = cast(simd.mul_high(draw(simd, &mut stream), LEAF_PART_LEN as u32));
                }
                for half in &mut rows.guard {
                    *half = cast(draw(simd, &mut stream));
                }
            }
        },
    );
}
