//! Asking for a cache line before it is needed.

use core::convert::identity;
use core::ops::Range;
use core::ptr;

use bytemuck::Pod;

use super::simd::{BATCH, lane_of};
use crate::value::digest::Digest;

/// Where a line is loaded to.
#[derive(Clone, Copy)]
pub(in crate::kernel) enum Cache {
    First,
    Second,
}

/// Starts to load the lines of some lanes. The addresses need not be valid. It looks at the cache
/// once: doing so for each line would lose a third of what the right one gains.
#[inline(always)]
pub(in crate::kernel) fn prefetch_each<const LINES: usize>(
    lanes: Range<usize>,
    cache: Cache,
    addresses: impl Fn(usize) -> [*const u8; LINES],
) {
    // Only as an argument can a closure take an attribute.
    let to = identity(
        #[inline(always)]
        |cache| {
            for lane in lanes {
                for &address in &addresses(lane) {
                    prefetch(address, cache);
                }
            }
        },
    );
    match cache {
        Cache::First => to(Cache::First),
        Cache::Second => to(Cache::Second),
    }
}

/// Starts to load the lines at a batch's offsets from `bits`.
#[inline(always)]
pub(in crate::kernel) fn prefetch_row(bits: *const u8, offsets: &impl Pod, cache: Cache) {
    prefetch_each(
        0..BATCH,
        cache,
        #[inline(always)]
        |lane| [bits.wrapping_add(lane_of(offsets, lane) as usize)],
    );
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
