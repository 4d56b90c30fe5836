//! AVX-512: sixteen lanes.

use core::arch::x86_64::*;
use core::mem::MaybeUninit;

use bytemuck::must_cast as cast;

use super::avx2::Avx2;
use super::x86_asm;
use crate::kernel::simd::{BATCH, Block, Depths, Mask, SET_BITS, Simd, lanewise, write_lanes};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

/// It leaves what is at most 256 bits wide to AVX2.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Avx512(Avx2);

// To the compiler, `avx512f` implies `fma` and `f16c`.
cpufeatures::new!(support, "avx512f", "avx512bw", "avx512dq", "avx512vl", "fma", "f16c");

#[inline(never)]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi1,bmi2,popcnt")]
fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Lane orders for [`Avx512::pick`], where 16 and up are the second operand's lanes.
const EVEN_LANES: [u32; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30];
const ODD_LANES: [u32; 16] = [1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31];
const ODD_LANES_ZIPPED: [u32; 16] = [1, 17, 3, 19, 5, 21, 7, 23, 9, 25, 11, 27, 13, 29, 15, 31];
const LOW_PAIRS: [u32; 16] = [0, 1, 4, 5, 8, 9, 12, 13, 16, 17, 20, 21, 24, 25, 28, 29];
const HIGH_PAIRS_SWAPPED: [u32; 16] = [3, 2, 7, 6, 11, 10, 15, 14, 19, 18, 23, 22, 27, 26, 31, 30];
const ZIP_LOW: [u32; 16] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
const ZIP_HIGH: [u32; 16] = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];
const BLOCK_FRONTS: [u32; 16] = [0, 8, 1, 9, 2, 10, 3, 11, 16, 24, 17, 25, 18, 26, 19, 27];
const BLOCK_BACKS: [u32; 16] = [4, 12, 5, 13, 6, 14, 7, 15, 20, 28, 21, 29, 22, 30, 23, 31];

impl Avx512 {
    #[inline]
    pub(in crate::kernel) fn detect() -> Option<Self> {
        Avx2::detect().filter(|_| support::get()).map(Self)
    }

    #[inline(always)]
    fn pick(self, a: __m512i, b: __m512i, lanes: [u32; 16]) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_permutex2var_epi32(a, cast(lanes), b) }
    }

    /// The front halves of four digests plus a key, and their back halves.
    #[inline(always)]
    fn halves(self, digests: &[Digest], key: &Key) -> [__m512i; 2] {
        let [a, b]: [__m512i; 2] = cast::<[Digest; 4], _>(digests.as_chunks().0[0]);
        let (a, b) = (self.add(a, cast([*key; 2])), self.add(b, cast([*key; 2])));
        // SAFETY: `self` proves the instruction set.
        unsafe { [_mm512_shuffle_i64x2(a, b, 0x88), _mm512_shuffle_i64x2(a, b, 0xdd)] }
    }

    /// The two sums of products of each of four digests.
    #[inline(always)]
    fn sums(self, digests: &[Digest], key: &Key) -> __m512i {
        let [front, back] = self.halves(digests, key);
        // SAFETY: `self` proves the instruction set.
        unsafe {
            let odd = _mm512_mul_epu32(_mm512_srli_epi64(front, 32), _mm512_srli_epi64(back, 32));
            _mm512_add_epi64(_mm512_mul_epu32(front, back), odd)
        }
    }

    #[inline(always)]
    fn fold_eight(self, digests: &[Digest], key: &Key) -> __m512i {
        let (a, b) = (self.sums(digests, key), self.sums(&digests[4..], key));
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_add_epi64(self.pick(a, b, LOW_PAIRS), self.pick(a, b, HIGH_PAIRS_SWAPPED)) }
    }

    #[inline(always)]
    fn leading_eight(self, digests: &[Digest]) -> __m512i {
        let (a, b) = (self.halves(digests, &[0; _])[0], self.halves(&digests[4..], &[0; _])[0]);
        let reversed = [0x0001_0203_0405_0607_u64, 0x0809_0a0b_0c0d_0e0f];
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_shuffle_epi8(self.pick(a, b, LOW_PAIRS), cast([reversed; 4])) }
    }

    /// The probed bits of eight 8-word blocks, as the signs of bytes. Each lane has half a block.
    #[inline(always)]
    fn probe_eight<'a, const WORDS: usize>(
        self,
        block: &impl Fn(usize) -> &'a Block<WORDS>,
        depths: &[Depths<WORDS>; BATCH],
        first: usize,
    ) -> __m512i {
        assert!(WORDS == 8);
        let mut signs = [self.splat(0); 4];
        for (index, signs) in signs.iter_mut().enumerate() {
            let lane = first + 2 * index;
            // SAFETY: `self` proves the instruction set. The loads are of two blocks and their depths.
            *signs = unsafe {
                let low = _mm512_castsi256_si512(_mm256_loadu_si256(block(lane).as_ptr().cast()));
                let high = _mm256_loadu_si256(block(lane + 1).as_ptr().cast());
                let counts = _mm_loadu_si128(depths[lane..][..2].as_ptr().cast());
                _mm512_rolv_epi32(_mm512_inserti64x4(low, high, 1), _mm512_cvtepu8_epi32(counts))
            };
        }
        let [a, b, c, d] = signs;
        // SAFETY: `self` proves the instruction set. Saturation keeps the sign.
        unsafe { _mm512_packs_epi16(_mm512_packs_epi32(a, b), _mm512_packs_epi32(c, d)) }
    }
}

// SAFETY: only `detect` makes a value.
unsafe impl Simd for Avx512 {
    const LANES: usize = 16;
    const PACKS_FAST: bool = true;

    type Vector = __m512i;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves the instruction set.
        unsafe { enabled(kernel) }
    }

    lanewise! { intrinsics of a, b;
        add => _mm512_add_epi32(a, b);
        sub => _mm512_sub_epi32(a, b);
        and => _mm512_and_si512(a, b);
        or => _mm512_or_si512(a, b);
        xor => _mm512_xor_si512(a, b);
        and_not => _mm512_andnot_si512(b, a);
        min => _mm512_min_epu32(a, b);
        mul_low => _mm512_mullo_epi32(a, b);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_set1_epi32(value as i32) }
    }

    #[inline(always)]
    fn mul_high(self, a: __m512i, factor: u32) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe {
            let even = _mm512_mul_epu32(a, self.splat(factor));
            let odd = _mm512_mul_epu32(_mm512_srli_epi64(a, 32), self.splat(factor));
            self.pick(even, odd, ODD_LANES_ZIPPED)
        }
    }

    #[inline(always)]
    fn shl(self, a: __m512i, count: u32) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_sllv_epi32(a, self.splat(count)) }
    }

    #[inline(always)]
    fn shr(self, a: __m512i, count: u32) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_srlv_epi32(a, self.splat(count)) }
    }

    #[inline(always)]
    fn swap_halves(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_rol_epi32(a, 16) }
    }

    #[inline(always)]
    fn bit_of_byte(self, positions: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_rolv_epi32(self.splat(0x0101_0101), positions) }
    }

    #[inline(always)]
    fn zip(self, a: __m512i, b: __m512i) -> [__m512i; 2] {
        [self.pick(a, b, ZIP_LOW), self.pick(a, b, ZIP_HIGH)]
    }

    #[inline(always)]
    fn nonzero(self, a: __m512i) -> Mask {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_test_epi32_mask(a, a) }
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key) -> [__m512i; 2] {
        let (a, b) = (self.fold_eight(digests, key), self.fold_eight(&digests[8..], key));
        [self.pick(a, b, EVEN_LANES), self.pick(a, b, ODD_LANES)]
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [__m512i; 2] {
        let (a, b) = (self.leading_eight(digests), self.leading_eight(&digests[8..]));
        [self.pick(a, b, EVEN_LANES), self.pick(a, b, ODD_LANES)]
    }

    #[inline(always)]
    unsafe fn bits_lack(
        self,
        bits: *const u8,
        offsets: &Self::Vector,
        positions: Self::Vector,
    ) -> Mask {
        let [low, high]: &[__m256i; 2] = bytemuck::must_cast_ref(offsets);
        // SAFETY: `self` proves the instruction set, and the caller vouches for the bytes.
        unsafe {
            let (low, high) = (x86_asm::eight_bytes(bits, low), x86_asm::eight_bytes(bits, high));
            let bytes = _mm512_cvtepu8_epi32(_mm_unpacklo_epi64(low, high));
            _mm512_testn_epi32_mask(bytes, self.bit_of_byte(positions))
        }
    }

    #[inline(always)]
    fn set_block<const WORDS: usize>(self, block: &mut Block<WORDS>, depths: &Depths<WORDS>) {
        self.0.set_block(block, depths);
    }

    #[inline(always)]
    fn blocks_lack<'a, const WORDS: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<WORDS>,
        depths: &[Depths<WORDS>; BATCH],
    ) -> Mask {
        if const { WORDS != 8 } {
            return self.0.blocks_lack(block, depths);
        }
        let (a, b) = (self.probe_eight(&block, depths, 0), self.probe_eight(&block, depths, 8));
        let all = self.and(self.pick(a, b, BLOCK_FRONTS), self.pick(a, b, BLOCK_BACKS));
        self.nonzero(self.and_not(self.splat(0x8080_8080), all))
    }

    #[inline(always)]
    fn compress(self, lanes: __m512i, mask: Mask, out: &mut [MaybeUninit<u32>]) {
        // SAFETY: `self` proves the instruction set.
        write_lanes(unsafe { _mm512_mask_compress_epi32(lanes, mask, lanes) }, out);
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_movepi8_mask(cast(*flags)) }
    }

    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        // SAFETY: `self` proves the instruction set.
        let indices = unsafe {
            let bits = _mm512_cvtepu8_epi64(cast([SET_BITS[usize::from(mask)], [0; 8]]));
            _mm512_add_epi64(bits, _mm512_set1_epi64(first as i64))
        };
        write_lanes(indices, out);
    }
}
