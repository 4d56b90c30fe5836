//! The instruction sets of x86-64.

mod asm;
pub(in crate::kernel) mod avx2;
pub(in crate::kernel) mod avx512;
pub(in crate::kernel) mod sse2;
