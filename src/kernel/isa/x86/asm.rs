//! Instructions in assembly, because the compiler rewrites their intrinsics into slower code.

use core::arch::asm;
use core::arch::x86_64::{__m128i, __m256i};

use pulp::core_arch::x86::Avx2;

use crate::kernel::isa::simd::lane_of;

/// Writes a safe function for each instruction that touches only its registers.
macro_rules! in_registers {
    ($($(#[$doc:meta])* fn $name:ident($($input:ident),*) -> $output:ty: $instruction:literal to $class:ident;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(super) fn $name(_: Avx2, $($input: __m256i),*) -> $output {
            #[inline]
            #[target_feature(enable = "avx2")]
            fn enabled($($input: __m256i),*) -> $output {
                let result;
                // SAFETY: the instruction touches only its registers.
                unsafe {
                    asm!(
                        $instruction,
                        lateout($class) result,
                        $(in(ymm_reg) $input,)*
                        options(pure, nomem, nostack, preserves_flags),
                    );
                }
                result
            }
            // SAFETY: the token proves the instruction set.
            unsafe { enabled($($input),*) }
        }
    )*};
}

in_registers! {
    /// The intrinsic gains a range check of its counts.
    fn shift_left(a, counts) -> __m256i: "vpsllvd {}, {}, {}" to ymm_reg;
    /// The intrinsic can become two shuffles.
    fn shuffle_bytes(a, order) -> __m256i: "vpshufb {}, {}, {}" to ymm_reg;
    /// The top bit of each lane. Two of the intrinsic, once joined, become five shuffles.
    fn signs(a) -> u32: "vmovmskps {:e}, {}" to reg;
}

/// Loads the bytes at some lanes' offsets straight into some places of a vector of zeros. The
/// intrinsics pass each through a register.
macro_rules! bytes {
    ($bits:ident, $offsets:ident, $($lane:literal => $place:literal),*) => {{
        let mut bytes: __m128i = bytemuck::must_cast(0_u128);
        // SAFETY: the instruction reads a byte that the caller vouches for, and writes only its
        // register.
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
/// The CPU must have AVX2, and the byte at each offset from `bits` must be readable.
#[cfg_attr(for_size, inline(always))]
#[cfg_attr(not(for_size), inline, target_feature(enable = "avx2"))]
pub(super) unsafe fn eight_bytes(bits: *const u8, offsets: &__m256i) -> __m128i {
    bytes!(bits, offsets, 0 => 0, 1 => 1, 2 => 2, 3 => 3, 4 => 4, 5 => 5, 6 => 6, 7 => 7)
}

/// The same bytes, each at the top of its lane.
///
/// # Safety
///
/// As for [`eight_bytes`].
#[cfg_attr(for_size, inline(always))]
#[cfg_attr(not(for_size), inline, target_feature(enable = "avx2"))]
pub(super) unsafe fn top_bytes(bits: *const u8, offsets: &__m256i) -> __m256i {
    let low = bytes!(bits, offsets, 0 => 3, 1 => 7, 2 => 11, 3 => 15);
    bytemuck::must_cast([low, bytes!(bits, offsets, 4 => 3, 5 => 7, 6 => 11, 7 => 15)])
}
