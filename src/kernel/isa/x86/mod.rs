//! The instruction sets of x86-64.

mod asm;
pub(in crate::kernel) mod avx2;
pub(in crate::kernel) mod avx512;
#[cfg(not(any(target_env = "sgx", target_os = "none", target_os = "uefi")))]
pub(super) mod family;
pub(in crate::kernel) mod sse2;
