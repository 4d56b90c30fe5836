//! Asking for a cache line before it is needed.

/// Starts to load digests that come next in order. The address need not be valid.
#[inline(always)]
pub(super) fn prefetch_input(address: *const u8) {
    prefetch::<true>(address);
}

/// Starts to load a line of a filter. The address need not be valid.
///
/// It goes to the second-level cache, which can have more lines on their way than the first.
#[inline(always)]
pub(super) fn prefetch_bits(address: *const u8) {
    prefetch::<false>(address);
}

/// Does nothing on other CPUs than x86-64 and AArch64.
#[inline(always)]
fn prefetch<const FIRST_LEVEL: bool>(address: *const u8) {
    #[cfg(backend_avx2)]
    // SAFETY: SSE is on wherever this backend is compiled, and a prefetch never faults.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        if FIRST_LEVEL {
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        } else {
            _mm_prefetch::<_MM_HINT_T1>(address.cast());
        }
    }
    #[cfg(backend_neon)]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        use core::arch::asm;
        if FIRST_LEVEL {
            asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        } else {
            asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        }
    }
    let _ = address;
}
