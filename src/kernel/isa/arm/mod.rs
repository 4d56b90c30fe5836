//! The instruction set of AArch64.

mod asm;
pub(in crate::kernel) mod neon;
