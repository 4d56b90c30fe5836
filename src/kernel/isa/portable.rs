//! Four lanes through `wide`, which compiles to SSE2, WebAssembly SIMD or plain arrays.

use bytemuck::cast;
use wide::{f32x4, u32x4, u64x2};

use crate::kernel::simd::{
    Block, Mask, Simd, block_lacks_by_word, lanewise, set_block_by_word, word_at,
};
use crate::mapping::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Portable;

impl Portable {
    /// Whether `wide` has real vectors here, and no better backend has the same ones.
    pub(in crate::kernel) const BEATS_SCALAR: bool =
        cfg!(any(target_feature = "sse2", target_feature = "simd128"));

    /// The two sums of products of one digest.
    #[inline(always)]
    fn sums(digest: &Digest, key: &Key) -> u64x2 {
        let (halves, key) = (digest.as_chunks::<16>().0, cast::<_, [u32x4; 2]>(*key));
        let (front, back) = (load(&halves[0]) + key[0], load(&halves[1]) + key[1]);
        let [left, right]: [u64x2; 2] = cast(front.widening_mul(back));
        left.interleave_low(right) + left.interleave_high(right)
    }

    #[inline(always)]
    fn fold_two(digests: &[Digest], key: &Key) -> [u64; 2] {
        let (one, other) = (Self::sums(&digests[0], key), Self::sums(&digests[1], key));
        let (first, second) = (one.interleave_low(other), one.interleave_high(other));
        (first + (second << 32_u32 | second >> 32_u32)).to_array()
    }

    #[inline(always)]
    fn bits_at(self, depths: &[u8; 4]) -> u32x4 {
        self.bit(u32x4::from(depths.map(u32::from)) ^ u32x4::splat(31))
    }
}

#[inline(always)]
fn load(bytes: &[u8; 16]) -> u32x4 {
    cast::<_, [u32; 4]>(*bytes).map(u32::from_le).into()
}

#[inline(always)]
fn halves(values: [u64; 4]) -> [u32x4; 2] {
    [values.map(|value| value as u32).into(), values.map(|value| (value >> 32) as u32).into()]
}

impl Simd for Portable {
    const LANES: usize = 4;

    type Vector = u32x4;

    #[inline(never)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    lanewise! { self, a, b;
        add => a + b;
        sub => a - b;
        and => a & b;
        or => a | b;
        xor => a ^ b;
        and_not => a & !b;
        min => a.min(b);
        mul_low => a * b;
    }

    #[inline(always)]
    fn splat(self, value: u32) -> u32x4 {
        u32x4::splat(value)
    }

    #[inline(always)]
    fn mul_high(self, a: u32x4, factor: u32) -> u32x4 {
        a.mul_keep_high(u32x4::splat(factor))
    }

    #[inline(always)]
    fn shl(self, a: u32x4, count: u32) -> u32x4 {
        a << count
    }

    #[inline(always)]
    fn shr(self, a: u32x4, count: u32) -> u32x4 {
        a >> count
    }

    #[inline(always)]
    fn swap_halves(self, a: u32x4) -> u32x4 {
        a << 16_u32 | a >> 16_u32
    }

    /// Neither SSE2 nor WebAssembly shifts each lane by its own count, so this builds the float
    /// -2^index and converts it. The negative is what still fits an `i32` at index 31.
    #[inline(always)]
    fn bit(self, index: u32x4) -> u32x4 {
        let negative: f32x4 = cast((index << 23_u32) + u32x4::splat((-1.0_f32).to_bits()));
        u32x4::splat(0) - cast::<_, u32x4>(negative.fast_trunc_int())
    }

    #[inline(always)]
    fn zip(self, a: u32x4, b: u32x4) -> [u32x4; 2] {
        [a.interleave_low(b), a.interleave_high(b)]
    }

    #[inline(always)]
    fn nonzero(self, a: u32x4) -> Mask {
        a.simd_eq(u32x4::splat(0)).to_bitmask() as Mask ^ 0b1111
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key, mut midway: impl FnMut()) -> [u32x4; 2] {
        let first = Self::fold_two(digests, key);
        midway();
        halves(cast([first, Self::fold_two(&digests[2..], key)]))
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [u32x4; 2] {
        halves([0, 1, 2, 3].map(|lane| u64::from_be_bytes(digests[lane].as_chunks().0[0])))
    }

    #[inline(always)]
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> u32x4 {
        // SAFETY: the caller vouches for the offsets.
        [0, 1, 2, 3].map(|lane| unsafe { word_at(bits, offsets[lane]) }).into()
    }

    #[inline(always)]
    fn set_block<const N: usize>(self, block: &mut Block<N>, depths: &[u8; N]) {
        if N < 4 {
            return set_block_by_word(block, depths);
        }
        let quads = block.as_flattened_mut().as_chunks_mut().0;
        for (quad, depths) in quads.iter_mut().zip(depths.as_chunks().0) {
            *quad = cast((load(quad) | self.bits_at(depths)).to_array().map(u32::to_le));
        }
    }

    #[inline(always)]
    fn block_lacks<const N: usize>(self, block: &Block<N>, depths: &[u8; N]) -> bool {
        if N < 4 {
            return block_lacks_by_word(block, depths);
        }
        let mut clear = u32x4::splat(0);
        for (quad, depths) in block.as_flattened().as_chunks().0.iter().zip(depths.as_chunks().0) {
            clear |= self.bits_at(depths) & !load(quad);
        }
        self.nonzero(clear) != 0
    }
}
