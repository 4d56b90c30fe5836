//! Instructions in assembly, because the compiler rewrites their intrinsics into slower code.

use core::arch::asm;
use core::arch::x86_64::{__m256i, __m512i};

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

/// The word at a byte offset, in every lane. Blends of the intrinsic become a chain of inserts.
///
/// # Safety
///
/// Four bytes must be readable at `offset` from `bits`.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) unsafe fn broadcast(bits: *const u8, offset: u32) -> __m256i {
    let word;
    // SAFETY: the instruction reads those four bytes and writes only its register.
    unsafe {
        asm!(
            "vbroadcastss {word}, dword ptr [{bits} + {offset}]",
            word = lateout(ymm_reg) word,
            bits = in(reg) bits,
            offset = in(reg) u64::from(offset),
            options(pure, readonly, nostack, preserves_flags),
        );
    }
    word
}

/// Keeps the computation of `a` from sinking towards its first use.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn pin_256(mut a: __m256i) -> __m256i {
    // SAFETY: there is no instruction, only a comment.
    unsafe { asm!("/* {} */", inout(ymm_reg) a, options(nomem, nostack, preserves_flags)) };
    a
}

/// Keeps the computation of `a` from sinking towards its first use.
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn pin_512(mut a: __m512i) -> __m512i {
    // SAFETY: there is no instruction, only a comment.
    unsafe { asm!("/* {} */", inout(zmm_reg) a, options(nomem, nostack, preserves_flags)) };
    a
}
