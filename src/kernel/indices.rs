//! Turns masks into the indices of their set bits.

use core::mem::MaybeUninit;

use super::backend::{Backend, Task};
use super::simd::{BATCH, Mask, Simd};

/// The number of set bits.
pub(super) fn count(backend: Backend, masks: &[Mask]) -> usize {
    struct Count<'a>(&'a [Mask]);

    impl Task for Count<'_> {
        type Output = usize;

        // Entered for the sake of the population count instruction.
        fn run<S: Simd>(self, simd: S) -> usize {
            simd.enter(
                #[inline(always)]
                || self.0.iter().map(|mask| mask.count_ones()).sum::<u32>() as usize,
            )
        }
    }

    backend.run(Count(masks))
}

/// Writes `first + i` for each set bit `i` to the start of `out`, which must have room for them.
/// Returns their number. The slots after them may be overwritten.
pub(super) fn write(
    backend: Backend,
    masks: &[Mask],
    first: usize,
    out: &mut [MaybeUninit<usize>],
) -> usize {
    struct Write<'a>(&'a [Mask], usize, &'a mut [MaybeUninit<usize>]);

    impl Task for Write<'_> {
        type Output = usize;

        fn run<S: Simd>(self, simd: S) -> usize {
            simd.enter(
                #[inline(always)]
                || write_with(simd, self.0, self.1, self.2),
            )
        }
    }

    backend.run(Write(masks, first, out))
}

/// [`write()`] from within a kernel.
#[inline(always)]
pub(super) fn write_with<S: Simd>(
    simd: S,
    masks: &[Mask],
    mut first: usize,
    out: &mut [MaybeUninit<usize>],
) -> usize {
    let mut len = 0;
    for &mask in masks {
        if let Some(room) = out[len..].first_chunk_mut::<BATCH>() {
            // Eight slots at a time, without a branch; the next write covers the excess.
            let mut filled = 0;
            for (byte, first) in mask.to_le_bytes().into_iter().zip((first..).step_by(8)) {
                simd.write_indices(byte, first, &mut room[filled..].as_chunks_mut().0[0]);
                filled += byte.count_ones() as usize;
            }
            len += filled;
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
}
