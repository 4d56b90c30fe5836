//! One file for each instruction set, each but `sse2` implementing [`Simd`](super::simd::Simd).

#[cfg(backend_avx2)]
pub(super) mod avx2;
#[cfg(backend_avx512)]
pub(super) mod avx512;
#[cfg(backend_neon)]
pub(super) mod neon;
#[cfg(backend_portable)]
pub(super) mod portable;
#[cfg(backend_avx2)]
pub(super) mod sse2;
pub(super) mod twice;
#[cfg(backend_avx2)]
mod x86_asm;
