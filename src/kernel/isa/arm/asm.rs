//! Instructions in assembly, because the compiler rewrites their intrinsics into two or three.

use core::arch::aarch64::{uint8x16_t, uint32x4_t};
use core::arch::asm;

/// Writes a safe function for each instruction that changes only its first register.
macro_rules! in_registers {
    ($($(#[$doc:meta])* fn $name:ident($first:ident, $($input:ident),*) -> $vector:ty: $instruction:literal;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(super) fn $name(mut $first: $vector, $($input: $vector),*) -> $vector {
            // SAFETY: this file is compiled only where the whole build has NEON, and the
            // instruction touches only its registers.
            unsafe {
                asm!(
                    $instruction,
                    inout(vreg) $first,
                    $(in(vreg) $input,)*
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            $first
        }
    )*};
}

in_registers! {
    /// The sums of neighbouring bytes of `a`, and then of `b`.
    fn add_pairs(a, b) -> uint8x16_t: "addp {0:v}.16b, {0:v}.16b, {1:v}.16b";
    /// The bits of `a` that the mask has, and the others of `b`.
    fn select(a, b, mask) -> uint8x16_t: "bif {:v}.16b, {:v}.16b, {:v}.16b";
    fn insert_top_nibble(a, b) -> uint32x4_t: "sri {:v}.4s, {:v}.4s, #28";
}
