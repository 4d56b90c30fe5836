//! Turns masks into the indices of their set bits.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use super::backend::{Backend, Task};
use super::simd::{BATCH, Mask, Simd};

/// The number of set bits.
pub(super) fn count(backend: Backend, masks: &[Mask]) -> usize {
    backend.enter(
        #[inline(always)]
        || masks.iter().map(|mask| mask.count_ones()).sum::<u32>() as usize,
    )
}

/// Appends `first + i` for each set bit `i`, and allocates only if those do not fit.
pub(crate) fn append(backend: Backend, masks: &[Mask], first: usize, out: &mut Vec<usize>) {
    if out.capacity() - out.len() < masks.len() * BATCH {
        out.reserve(count(backend, masks));
    }
    let count = write(backend, masks, first, out.spare_capacity_mut());
    // SAFETY: `write` has initialised that many slots.
    unsafe { out.set_len(out.len() + count) };
}

/// Writes `first + i` for each set bit `i` to the start of `out`, which must have room for them.
/// Returns their number. The slots after them may be overwritten.
pub(super) fn write(
    backend: Backend,
    masks: &[Mask],
    first: usize,
    out: &mut [MaybeUninit<usize>],
) -> usize {
    backend.run(Write { masks, first, out })
}

struct Write<'a> {
    masks: &'a [Mask],
    first: usize,
    out: &'a mut [MaybeUninit<usize>],
}

impl Task for Write<'_> {
    type Output = usize;

    fn run<S: Simd>(self, simd: S) -> usize {
        simd.enter(
            #[inline(always)]
            move || {
                let (Self { masks, mut first, out }, mut len) = (self, 0);
                for &mask in masks {
                    if let Some(room) = out[len..].first_chunk_mut::<BATCH>() {
                        // Eight slots at a time, without a branch. The next write covers the excess.
                        let [low, high] = mask.to_le_bytes();
                        let middle = low.count_ones() as usize;
                        simd.write_indices(low, first, &mut room.as_chunks_mut().0[0]);
                        simd.write_indices(
                            high,
                            first + 8,
                            &mut room[middle..].as_chunks_mut().0[0],
                        );
                        len += mask.count_ones() as usize;
                    } else {
                        let mut rest = mask;
                        while rest != 0 {
                            out[len].write(first + rest.trailing_zeros() as usize);
                            (len, rest) = (len + 1, rest & (rest - 1));
                        }
                    }
                    first += BATCH;
                }
                len
            },
        )
    }
}
