//! The instruction sets. Each implements [`simd::Simd`], and a [`backend::Backend`] names one.

#[cfg(backend_neon)]
pub(super) mod arm;
pub(super) mod backend;
pub(super) mod bytes;
#[cfg(backend_portable)]
pub(super) mod portable;
pub(super) mod prefetch;
pub(super) mod schedule;
pub(super) mod simd;
pub(super) mod twice;
#[cfg(backend_x86)]
pub(super) mod x86;
