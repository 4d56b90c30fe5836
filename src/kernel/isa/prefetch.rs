//! Asking for a cache line before it is needed.

use core::ptr;

use bytemuck::Pod;

use super::simd::{BATCH, lane_of};
use crate::value::digest::Digest;

/// Where a line is loaded to. More lines can be on their way to the second level, so that is for
/// what a loop waits for most. Digests that compete with a filter's lines go to the first.
#[derive(Clone, Copy)]
pub(in crate::kernel) enum Cache {
    First,
    Second,
}

/// Starts to load a line of a filter. The address need not be valid.
#[inline(always)]
pub(in crate::kernel) fn prefetch_bits(address: *const u8) {
    prefetch(address, Cache::Second);
}

/// Starts to load the lines at a batch's offsets from `bits`.
#[inline(always)]
pub(in crate::kernel) fn prefetch_row(bits: *const u8, offsets: &impl Pod) {
    for lane in 0..BATCH {
        prefetch_bits(bits.wrapping_add(lane_of(offsets, lane) as usize));
    }
}

/// Starts to load the digest that comes some way after this one, if they are in a slice.
#[inline(always)]
pub(crate) fn prefetch_beyond(digest: &Digest) {
    prefetch(ptr::from_ref(digest).wrapping_add(128).cast(), Cache::Second);
}

/// Starts to load a value of at most a line's length, which can lie across two.
#[inline(always)]
pub(crate) fn prefetch_value<T>(value: &T) {
    let first = ptr::from_ref(value).cast::<u8>();
    prefetch(first, Cache::Second);
    if size_of::<T>() > align_of::<T>() {
        prefetch(first.wrapping_add(size_of::<T>() - 1), Cache::Second);
    }
}

/// The address need not be valid. Does nothing on other CPUs than x86-64 and AArch64.
#[inline(always)]
pub(in crate::kernel) fn prefetch(address: *const u8, cache: Cache) {
    #[cfg(backend_x86)]
    // SAFETY: SSE is on wherever this backend is compiled, and a prefetch never faults.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match cache {
            Cache::First => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            Cache::Second => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    #[cfg(backend_neon)]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        use core::arch::asm;
        match cache {
            Cache::First => {
                asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
            }
            Cache::Second => {
                asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
            }
        }
    }
    let _ = (address, cache);
}
