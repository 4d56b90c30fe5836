//! Asking for a cache line before it is needed.

use core::convert::identity;
use core::ops::Range;
use core::ptr;

use super::simd::{BATCH, Simd};
use crate::value::digest::Digest;

/// Where a line is loaded to.
#[derive(Clone, Copy)]
pub(in crate::kernel) enum Cache {
    First,
    Second,
}

/// Starts to load the lines at some lanes' offsets, which need not be valid. It looks at the cache
/// once: doing so for each line would lose a third of what the right one gains.
#[inline(always)]
pub(in crate::kernel) fn prefetch_each<const LINES: usize>(
    (base, cache): (*const u8, Cache),
    lanes: Range<usize>,
    offsets: impl Fn(usize) -> [usize; LINES],
) {
    // Only as an argument can a closure take an attribute.
    let to = identity(
        #[inline(always)]
        |cache| {
            for lane in lanes {
                for &offset in &offsets(lane) {
                    prefetch(base, offset, cache);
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
pub(in crate::kernel) fn prefetch_row<S: Simd>(bits: *const u8, offsets: &S::Vector, cache: Cache) {
    prefetch_each(
        (bits, cache),
        0..BATCH,
        #[inline(always)]
        |lane| [S::lane(offsets, lane) as usize],
    );
}

/// Starts to load the digest that comes some way after this one, if they are in a slice.
#[inline(always)]
pub(crate) fn prefetch_beyond(digest: &Digest) {
    prefetch(digest.as_ptr(), 128 * size_of::<Digest>(), Cache::Second);
}

/// Starts to load a value of at most a line's length, which can lie across two.
#[inline(always)]
pub(crate) fn prefetch_value<T>(value: &T) {
    let first = ptr::from_ref(value).cast::<u8>();
    prefetch(first, 0, Cache::Second);
    if size_of::<T>() > align_of::<T>() {
        prefetch(first, size_of::<T>() - 1, Cache::Second);
    }
}

/// Whether [`prefetch`] does anything on this target.
pub(in crate::kernel) const CAN_PREFETCH: bool = cfg!(any(backend_x86, backend_neon));

/// The address at the offset need not be valid.
#[inline(always)]
pub(in crate::kernel) fn prefetch(base: *const u8, offset: usize, cache: Cache) {
    #[cfg(backend_x86)]
    // SAFETY: SSE is on wherever this backend is compiled, and a prefetch never faults.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        let address = base.wrapping_add(offset);
        match cache {
            Cache::First => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            Cache::Second => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    #[cfg(backend_neon)]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        use core::arch::asm;
        // Whole registers, also where a pointer has 32 bits.
        let (base, offset) = (base.addr() as u64, offset as u64);
        match cache {
            Cache::First => {
                asm!("prfm pldl1keep, [{}, {}]", in(reg) base, in(reg) offset, options(nostack, readonly, preserves_flags));
            }
            Cache::Second => {
                asm!("prfm pldl2keep, [{}, {}]", in(reg) base, in(reg) offset, options(nostack, readonly, preserves_flags));
            }
        }
    }
    let _ = (base, offset, cache);
}
