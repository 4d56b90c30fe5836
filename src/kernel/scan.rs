//! The second hot loop: finding the digests that a filter lacks.

use alloc::vec::Vec;
use core::slice;

use arrayvec::ArrayVec;

use super::backend::Backend;
use super::dispatch::{Loop, dispatch};
use super::pipeline::for_each_batch;
use super::plan::Plan;
use super::simd::{BATCH, Mask, Simd};
use super::{indices, single};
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
    if digests.len() < single::FEW {
        for (lane, digest) in digests.iter().enumerate() {
            masks[0] |= Mask::from(!single::contains(mapping, bits, digest)) << lane;
        }
        return;
    }
    // The plans read whole words.
    let mut word = [0; 4];
    let bits = if bits.len() < word.len() {
        word[..bits.len()].copy_from_slice(bits);
        &word
    } else {
        bits
    };
    dispatch(backend, mapping, Scan { bits, digests, masks });
    if !digests.len().is_multiple_of(BATCH) {
        masks[digests.len() / BATCH] &= (1 << (digests.len() % BATCH)) - 1;
    }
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
        simd.enter(
            #[inline(always)]
            move || {
                for_each_batch(
                    simd,
                    plan,
                    digests,
                    bits,
                    #[inline(always)]
                    |batch, marks| {
                        // SAFETY: the marks are filled, by a plan made for these bits.
                        masks[batch] |= unsafe { plan.absent(simd, marks, bits.as_ptr()) };
                    },
                );
            },
        );
    }
}
