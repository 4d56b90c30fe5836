//! The second hot loop: finding the digests that a filter lacks.

use alloc::vec::Vec;
use core::mem;

use super::backend::Backend;
use super::dispatch::{Loop, dispatch};
use super::indices;
use super::isa::scalar::Scalar;
use super::pipeline::{batch_start, for_each_batch, is_far};
use super::plan::Plan;
use super::simd::{BATCH, Mask, Simd};
use crate::mapping::Mapping;
use crate::value::digest::Digest;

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
        indices::append(backend, masks, first + run * RUN, out);
    }
}

/// Sets a bit in `masks`, which start as zeros, for each digest that the filter lacks.
pub(crate) fn find_absent(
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
        // SAFETY: the plan is made for these bits, and batches get only four bytes or more.
        unsafe {
            if const { !S::VECTORISED } || digests.len() < BATCH || bits.len() < 4 {
                Scalar.enter(move || test_each(plan, digests, bits, masks));
            } else if const { P::ALWAYS_FAR } || is_far(bits.len()) {
                simd.enter(
                    #[inline(always)]
                    move || test_batches::<_, _, true>(simd, plan, digests, bits, masks),
                );
            } else {
                simd.enter(
                    #[inline(always)]
                    move || test_batches::<_, _, false>(simd, plan, digests, bits, masks),
                );
            }
        }
    }
}

/// # Safety
///
/// The plan must be made for these bits.
#[inline(always)]
unsafe fn test_each<P: Plan>(plan: P, digests: &[Digest], bits: &[u8], masks: &mut [Mask]) {
    // SAFETY: the caller vouches for the plan.
    let absent = |digest| Mask::from(!unsafe { plan.contains(digest, bits.as_ptr()) });
    for (mask, batch) in masks.iter_mut().zip(digests.chunks(BATCH)) {
        *mask |= batch.iter().rfold(0, |mask, digest| mask * 2 + absent(digest));
    }
}

/// # Safety
///
/// The plan must be made for these bits, and they must be four bytes or more.
#[inline(always)]
unsafe fn test_batches<S: Simd, P: Plan, const FAR: bool>(
    simd: S,
    plan: P,
    digests: &[Digest],
    bits: &[u8],
    masks: &mut [Mask],
) {
    let last = digests.len().div_ceil(BATCH) - 1;
    let earlier_passes = mem::take(&mut masks[last]);
    for_each_batch::<_, _, true, FAR>(
        simd,
        plan,
        digests,
        bits.as_ptr(),
        |_, _| {},
        #[inline(always)]
        |marks, batch| {
            let mask = &mut masks[batch];
            // SAFETY: the rows are filled for a scan, and the caller vouches for the bits.
            *mask |= unsafe { plan.absent(simd, marks, bits.as_ptr()) };
        },
    );
    let overlap = last * BATCH - batch_start(digests, last);
    masks[last] = earlier_passes | masks[last] >> overlap;
}
