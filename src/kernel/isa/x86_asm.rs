//! Instructions in assembly, because the compiler rewrites their intrinsics into slower code.

use core::arch::asm;
use core::arch::x86_64::__m256i;

macro_rules! binary {
    ($($(#[$doc:meta])* $name:ident => $instruction:literal;)*) => {$(
        $(#[$doc])*
        #[inline]
        #[target_feature(enable = "avx2")]
        pub(super) fn $name(a: __m256i, b: __m256i) -> __m256i {
            let result;
            // SAFETY: the instruction touches only its registers.
            unsafe {
                asm!(
                    concat!($instruction, " {}, {}, {}"),
                    lateout(ymm_reg) result,
                    in(ymm_reg) a,
                    in(ymm_reg) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            result
        }
    )*};
}

binary! {
    /// The intrinsic gains a range check of its counts.
    shift_left => "vpsllvd";
    /// The intrinsic gains a range check of its counts.
    shift_right => "vpsrlvd";
    /// The intrinsic can become two shuffles.
    shuffle_bytes => "vpshufb";
}
