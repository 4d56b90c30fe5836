//! Asking for a cache line before it is needed.

/// Starts to load the line at `address`, which need not be valid. Does nothing on other CPUs
/// than x86-64 and AArch64.
#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(backend_avx2)]
    // SAFETY: SSE is on wherever this backend is compiled, and a prefetch never faults.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(all(backend_neon, not(miri)))]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        core::arch::asm!(
            "prfm pldl1keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags),
        );
    }
    let _ = address;
}
