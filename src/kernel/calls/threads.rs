//! Splitting work between rayon's threads.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::simd::{BATCH, Mask};
use crate::kernel::loops::indices::{count, write};

/// Runs both on the current pool. It is not generic, so rayon's plumbing is compiled only once.
pub(crate) fn join(left: &mut (dyn FnMut() + Send), right: &mut (dyn FnMut() + Send)) {
    rayon::join(left, right);
}

/// [`append_indices`](crate::kernel::append_indices) with a task for each `part` masks.
pub(crate) fn append_in_parts(
    backend: Backend,
    (masks, part): (&[Mask], usize),
    first: usize,
    out: &mut Vec<usize>,
) {
    let count = count(backend, masks);
    out.reserve(count);
    write_in_parts(backend, (masks, part), first, &mut out.spare_capacity_mut()[..count]);
    // SAFETY: each part has filled its share of that many slots.
    unsafe { out.set_len(out.len() + count) };
}

fn write_in_parts(
    backend: Backend,
    (masks, part): (&[Mask], usize),
    first: usize,
    out: &mut [MaybeUninit<usize>],
) {
    if masks.len() <= part.max(1) {
        return write(backend, masks, first, out);
    }
    let (left, right) = masks.split_at(masks.len() / 2);
    let (left_out, right_out) = out.split_at_mut(count(backend, left));
    join(&mut || write_in_parts(backend, (left, part), first, left_out), &mut || {
        write_in_parts(backend, (right, part), first + left.len() * BATCH, right_out);
    });
}
