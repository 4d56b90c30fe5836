//! Turns masks into the indices of their set bits.

use alloc::vec::Vec;
use core::iter;
use core::mem::MaybeUninit;

use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::simd::{BATCH, Mask, Simd};

/// The index of each set bit, in order.
#[inline]
pub(crate) fn indices(masks: &[Mask]) -> impl Iterator<Item = usize> {
    // Four masks at a time, because the end of each word's bits is mispredicted.
    let (mut read, mut word) = (0, 0_u64);
    iter::from_fn(move || {
        while word == 0 {
            word = match masks.get(read..)? {
                [a, b, c, d, ..] => join(&[*a, *b, *c, *d]),
                rest => join(rest),
            };
            read += 4;
        }
        let index = (read - 4) * BATCH + word.trailing_zeros() as usize;
        word &= word - 1;
        Some(index)
    })
}

#[inline(always)]
fn join(masks: &[Mask]) -> u64 {
    masks.iter().rfold(0, |word, &mask| word << BATCH | u64::from(mask))
}

/// Appends `first + i` for each set bit `i`, and allocates only if those do not fit.
pub(crate) fn append_indices(backend: Backend, masks: &[Mask], first: usize, out: &mut Vec<usize>) {
    let count = count(backend, masks);
    out.reserve(count);
    write(backend, masks, first, &mut out.spare_capacity_mut()[..count]);
    // SAFETY: `write` has initialised that many slots.
    unsafe { out.set_len(out.len() + count) };
}

/// The number of set bits.
pub(in crate::kernel) fn count(backend: Backend, masks: &[Mask]) -> usize {
    #[inline(always)]
    fn ones(masks: &[Mask]) -> usize {
        let (fours, rest) = masks.as_chunks::<4>();
        let mut ones = join(rest).count_ones() as usize;
        for four in fours {
            ones += join(four).count_ones() as usize;
        }
        ones
    }
    with_simd!(
        backend,
        |simd| simd.enter(
            #[inline(always)]
            || ones(masks)
        ),
        || ones(masks)
    )
}

/// Fills `out`, which has a slot for each set bit `i`, with `first + i`.
pub(in crate::kernel) fn write(
    backend: Backend,
    masks: &[Mask],
    first: usize,
    out: &mut [MaybeUninit<usize>],
) {
    if out.len() < masks.len() {
        return write_sparse(masks, first, out);
    }
    with_simd!(backend, |simd| write_dense(simd, masks, first, out), || {
        write_sparse(masks, first, out);
    });
}

fn write_sparse(masks: &[Mask], first: usize, out: &mut [MaybeUninit<usize>]) {
    for (slot, index) in out.iter_mut().zip(indices(masks)) {
        slot.write(first + index);
    }
}

/// Eight slots at a time, without a branch. The next write covers the excess.
fn write_dense<S: Simd>(simd: S, masks: &[Mask], first: usize, out: &mut [MaybeUninit<usize>]) {
    simd.enter(
        #[inline(always)]
        move || {
            let (mut masks, mut first, mut len) = (masks, first, 0);
            while let [mask, rest @ ..] = masks
                && let Some(room) = out[len..].first_chunk_mut::<BATCH>()
            {
                let [low, high] = mask.to_le_bytes();
                let middle = low.count_ones() as usize;
                simd.write_indices(low, first, &mut room.as_chunks_mut().0[0]);
                simd.write_indices(high, first + 8, &mut room[middle..].as_chunks_mut().0[0]);
                (masks, first, len) = (rest, first + BATCH, len + mask.count_ones() as usize);
            }
            write_sparse(masks, first, &mut out[len..]);
        },
    );
}
