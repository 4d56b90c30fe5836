//! The first hot loop: setting the bits of a set.

use core::mem::MaybeUninit;

use super::backend::Backend;
use super::dispatch::{Loop, dispatch};
use super::isa::scalar::Scalar;
use super::pipeline::{for_each_batch, is_far};
use super::plan::Plan;
use super::simd::{BATCH, Simd};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::storage::Storage;

/// The largest filter that is built with a byte for each bit. Those must fit the first cache.
const MAX_FLAGGED_BYTES: usize = 4096;

/// Sets the bits of every digest.
#[inline]
pub(crate) fn build(
    backend: Backend,
    mapping: &Mapping,
    storage: &mut Storage,
    digests: &[Digest],
) {
    dispatch(backend, mapping, Build { storage, digests });
}

struct Build<'a> {
    storage: &'a mut Storage,
    digests: &'a [Digest],
}

impl Loop for Build<'_> {
    fn len(&self) -> usize {
        self.storage.lines().len()
    }

    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P) {
        let (bits, digests) = (self.storage.lines_mut(), self.digests);
        let repays_packing = bits.len() <= MAX_FLAGGED_BYTES.min(digests.len() * plan.rows() / 2);
        // SAFETY: the plan is made for this storage, which is whole lines.
        unsafe {
            if const { !S::VECTORISED } || digests.len() < BATCH {
                let bits = bits.as_mut_ptr();
                Scalar.enter(move || digests.iter().for_each(|digest| plan.insert(digest, bits)));
            } else if const { P::ONE_BIT_MARKS && !P::ALWAYS_FAR && S::PACKS_FAST }
                && repays_packing
            {
                simd.enter(
                    #[inline(always)]
                    move || set_through_flags(simd, plan, digests, bits),
                );
            } else if const { P::ALWAYS_FAR } || is_far(bits.len()) {
                simd.enter(
                    #[inline(always)]
                    move || set_in_place::<_, _, true>(simd, plan, digests, bits),
                );
            } else {
                simd.enter(
                    #[inline(always)]
                    move || set_in_place::<_, _, false>(simd, plan, digests, bits),
                );
            }
        }
    }
}

/// # Safety
///
/// The plan must be made for these bits, and they must be whole lines.
#[inline(always)]
unsafe fn set_in_place<S: Simd, P: Plan, const FAR: bool>(
    simd: S,
    plan: P,
    digests: &[Digest],
    bits: &mut [u8],
) {
    let bits = bits.as_mut_ptr();
    for_each_batch::<_, _, false, FAR>(
        simd,
        plan,
        digests,
        bits,
        #[inline(always)]
        |marks, row| {
            for lane in 0..BATCH {
                // SAFETY: the row is filled, and its marks are within the bits.
                unsafe { P::set(simd, P::get(marks, row, lane), bits) };
            }
        },
        |_, _| {},
    );
}

/// Stores a byte for each bit, and packs those afterwards. A store needs no load and no shift,
/// and never waits for an earlier probe of the same word.
///
/// # Safety
///
/// As for [`set_in_place`].
#[inline(always)]
unsafe fn set_through_flags<S: Simd, P: Plan>(
    simd: S,
    plan: P,
    digests: &[Digest],
    bits: &mut [u8],
) {
    #[repr(align(64))]
    struct Room([MaybeUninit<[u8; 64]>; MAX_FLAGGED_BYTES / 8]);

    let mut room = Room([const { MaybeUninit::uninit() }; _]);
    let words = bits.as_chunks_mut().0;
    let flags = &mut room.0[..words.len()];
    flags.fill(MaybeUninit::zeroed());

    let first_flag = flags.as_mut_ptr().cast::<u8>();
    for_each_batch::<_, _, false, false>(
        simd,
        plan,
        digests,
        first_flag,
        #[inline(always)]
        |marks, row| {
            for lane in 0..BATCH {
                // SAFETY: the row is filled, and there is a flag for each of the bits.
                unsafe {
                    *first_flag.add(P::position(P::get(marks, row, lane)) as usize) = u8::MAX
                };
            }
        },
        |_, _| {},
    );

    for (word, flags) in words.iter_mut().zip(flags) {
        // SAFETY: these flags were zeroed above.
        let packed = simd.pack(unsafe { flags.assume_init_ref() });
        *word = (u64::from_le_bytes(*word) | packed).to_le_bytes();
    }
}
