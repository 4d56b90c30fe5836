//! The second hot loop: finding the digests that a filter lacks.

use alloc::vec::Vec;
use core::slice;

use arrayvec::ArrayVec;

use super::backend::Backend;
use super::dispatch::{Loop, dispatch};
use super::indices;
use super::isa::scalar::Scalar;
use super::pipeline::{batch_start, for_each_batch, pays_off};
use super::plan::Plan;
use super::simd::{BATCH, Mask, Simd};
use crate::digest::Digest;
use crate::mapping::Mapping;

/// Digests scanned before their masks become indices.
const RUN: usize = 4096;

/// Appends `first + i` for each digest `i` that the filter lacks.
pub(crate) fn scan(
    backend: Backend,
    mapping: &Mapping,
    bits: &[u8],
    digests: &[Digest],
    first: usize,
    out: &mut Vec<usize>,
) {
    for (run, digests) in digests.chunks(RUN).enumerate() {
        let masks = &mut [0; RUN / BATCH][..digests.len().div_ceil(BATCH)];
        find_absent(backend, mapping, bits, digests, masks);
        if out.capacity() - out.len() < digests.len() {
            out.reserve(indices::count(backend, masks));
        }
        let count = indices::write(backend, masks, first + run * RUN, out.spare_capacity_mut());
        // SAFETY: `write` has initialised that many slots.
        unsafe { out.set_len(out.len() + count) };
    }
}

/// Replaces the contents of `out` with the index of each digest that the filter lacks. It must
/// have room for them all.
pub(crate) fn scan_run<const N: usize>(
    backend: Backend,
    mapping: &Mapping,
    bits: &[u8],
    digests: &[Digest],
    out: &mut ArrayVec<usize, N>,
) {
    let masks = &mut [0; N][..digests.len().div_ceil(BATCH)];
    find_absent(backend, mapping, bits, digests, masks);
    // SAFETY: the vector has `N` slots, which need no drop and may be uninitialised.
    let slots = unsafe { slice::from_raw_parts_mut(out.as_mut_ptr().cast(), N) };
    let count = indices::write(backend, masks, 0, slots);
    // SAFETY: `write` has initialised that many slots.
    unsafe { out.set_len(count) };
}

/// Sets a bit in `masks`, which start as zeros, for each digest that the filter lacks.
pub(super) fn find_absent(
    backend: Backend,
    mapping: &Mapping,
    bits: &[u8],
    digests: &[Digest],
    masks: &mut [Mask],
) {
    dispatch(backend, mapping, Scan { bits, digests, masks });
}

struct Scan<'a> {
    bits: &'a [u8],
    digests: &'a [Digest],
    masks: &'a mut [Mask],
}

impl Loop for Scan<'_> {
    fn len(&self) -> usize {
        self.bits.len()
    }

    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P) {
        let (bits, digests, masks) = (self.bits, self.digests, &mut *self.masks);
        if !pays_off::<S>(digests.len(), bits.len()) || bits.len() < 4 {
            return Scalar.enter(move || {
                for (mask, batch) in masks.iter_mut().zip(digests.chunks(BATCH)) {
                    // SAFETY: the plan is made for these bits.
                    let absent = |digest| !unsafe { plan.contains(digest, bits.as_ptr()) };
                    *mask |=
                        batch.iter().rfold(0, |mask, digest| mask * 2 + Mask::from(absent(digest)));
                }
            });
        }
        simd.enter(
            #[inline(always)]
            move || {
                for_each_batch::<_, _, true>(
                    simd,
                    plan,
                    digests,
                    bits,
                    |_, _| {},
                    #[inline(always)]
                    |marks, batch| {
                        // SAFETY: the rows are filled, by a plan made for these four bytes or more.
                        let absent = unsafe { plan.absent(simd, marks, bits.as_ptr()) };
                        masks[batch] |= absent >> (batch * BATCH - batch_start(digests, batch));
                    },
                );
            },
        );
    }
}
