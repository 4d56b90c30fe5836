//! Instructions in assembly, because the compiler rewrites their intrinsics into slower code.

use core::arch::asm;
use core::arch::x86_64::{__m128i, __m256i, _mm_setzero_si128, _mm256_set_m128i};

use crate::kernel::isa::simd::lane_of;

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
    /// The intrinsic can become two shuffles.
    shuffle_bytes => "vpshufb";
}

/// The top bit of each lane. Two of the intrinsic, once joined, become five shuffles.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn signs(a: __m256i) -> u32 {
    let signs;
    // SAFETY: the instruction touches only its registers.
    unsafe {
        asm!(
            "vmovmskps {:e}, {}",
            lateout(reg) signs,
            in(ymm_reg) a,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    signs
}

/// Loads the bytes at some lanes' offsets straight into some places of a vector of zeros. The
/// intrinsics pass each through a register.
macro_rules! bytes {
    ($bits:ident, $offsets:ident, $($lane:literal => $place:literal),*) => {{
        let mut bytes = _mm_setzero_si128();
        // SAFETY: the instruction reads a byte that the caller vouches for, and writes only its register.
        $(unsafe {
            asm!(
                concat!("vpinsrb {bytes}, {bytes}, byte ptr [{bits} + {offset}], ", $place),
                bytes = inout(xmm_reg) bytes,
                bits = in(reg) $bits,
                offset = in(reg) lane_of($offsets, $lane) as usize,
                options(pure, readonly, nostack, preserves_flags),
            );
        })*
        bytes
    }};
}

/// The bytes at eight offsets, and then zeros.
///
/// # Safety
///
/// The byte at each offset from `bits` must be readable.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) unsafe fn eight_bytes(bits: *const u8, offsets: &__m256i) -> __m128i {
    bytes!(bits, offsets, 0 => 0, 1 => 1, 2 => 2, 3 => 3, 4 => 4, 5 => 5, 6 => 6, 7 => 7)
}

/// The same bytes, each at the top of its lane.
///
/// # Safety
///
/// As for [`eight_bytes`].
#[inline]
#[target_feature(enable = "avx2")]
pub(super) unsafe fn top_bytes(bits: *const u8, offsets: &__m256i) -> __m256i {
    let low = bytes!(bits, offsets, 0 => 3, 1 => 7, 2 => 11, 3 => 15);
    _mm256_set_m128i(bytes!(bits, offsets, 4 => 3, 5 => 7, 6 => 11, 7 => 15), low)
}
