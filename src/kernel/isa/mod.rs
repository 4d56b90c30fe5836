//! One file for each instruction set, each implementing [`Simd`](super::simd::Simd).

#[cfg(backend_avx2)]
pub(super) mod avx2;
#[cfg(backend_avx512)]
pub(super) mod avx512;
#[cfg(backend_neon)]
pub(super) mod neon;
pub(super) mod portable;
pub(super) mod twice;
#[cfg(backend_avx2)]
mod x86_asm;
