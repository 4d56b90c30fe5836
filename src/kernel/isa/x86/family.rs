//! Which design of CPU this is, for what no feature flag tells.

use core::arch::x86_64::{__cpuid, CpuidResult};
use core::sync::atomic::{AtomicU8, Ordering};

const UNKNOWN: u8 = u8::MAX;

/// It executes CPUID the first time.
#[inline]
pub(in crate::kernel) fn is_zen5_or_later() -> bool {
    static ANSWER: AtomicU8 = AtomicU8::new(UNKNOWN);
    match ANSWER.load(Ordering::Relaxed) {
        UNKNOWN => {
            let answer = ask();
            ANSWER.store(answer.into(), Ordering::Relaxed);
            answer
        }
        answer => answer != 0,
    }
}

#[cold]
fn ask() -> bool {
    #[allow(unused_unsafe, reason = "older compilers need it")]
    // SAFETY: every x86-64 CPU has these two leaves.
    let (CpuidResult { ebx, ecx, edx, .. }, signature) = unsafe { (__cpuid(0), __cpuid(1).eax) };
    let (base, extension) = (signature >> 8 & 0xf, signature >> 20 & 0xff);
    [ebx, edx, ecx].map(u32::to_le_bytes).as_flattened() == b"AuthenticAMD"
        && base == 0xf
        && base + extension >= 26
}
