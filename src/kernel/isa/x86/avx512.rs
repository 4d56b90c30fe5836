//! AVX-512: sixteen lanes.

use core::arch::x86_64::*;
use core::mem::MaybeUninit;

use bytemuck::{must_cast as cast, must_cast_ref as cast_ref};

use super::asm;
use super::avx2::{Avx2, BIT_OF_BYTE, HIGH_PAIR_SWAPPED};
use crate::kernel::isa::simd::{
    Mask, SET_BITS, Simd, Sources, lane_of, lanewise, step, write_lanes,
};
use crate::kernel::isa::twice::{Twice, from};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

pulp::simd_type! {
    pub(in crate::kernel) struct Avx512 {
        avx512f: "avx512f",
        avx512bw: "avx512bw",
        avx512dq: "avx512dq",
        avx512vl: "avx512vl",
        bmi1: "bmi1",
        bmi2: "bmi2",
        popcnt: "popcnt",
    }
}

// To the compiler, `avx512f` implies `fma` and `f16c`.
cpufeatures::new!(support, "avx512f", "avx512bw", "avx512dq", "avx512vl", "fma", "f16c");

/// Lane orders for [`Avx512::pick`], where 16 and up are the second operand's lanes.
const LOW_HALVES: [u32; 16] = [0, 4, 8, 12, 2, 6, 10, 14, 16, 20, 24, 28, 18, 22, 26, 30];
const HIGH_HALVES: [u32; 16] = [1, 5, 9, 13, 3, 7, 11, 15, 17, 21, 25, 29, 19, 23, 27, 31];
const ODD_LANES_ZIPPED: [u32; 16] = [1, 17, 3, 19, 5, 21, 7, 23, 9, 25, 11, 27, 13, 29, 15, 31];
const LOW_QUADS_ZIPPED: [u32; 16] = [0, 1, 2, 3, 16, 17, 18, 19, 4, 5, 6, 7, 20, 21, 22, 23];
const HIGH_QUADS_ZIPPED: [u32; 16] = [8, 9, 10, 11, 24, 25, 26, 27, 12, 13, 14, 15, 28, 29, 30, 31];

impl Avx512 {
    #[inline]
    pub(in crate::kernel) fn detect() -> Option<Self> {
        // SAFETY: between them, the two have just detected every feature.
        Avx2::detect().filter(|_| support::get()).map(|_| unsafe { Self::new_unchecked() })
    }

    /// For what is at most 256 bits wide.
    #[inline(always)]
    fn halved(self) -> Twice<Avx2> {
        // SAFETY: AVX-512 implies AVX2, and `self` has the other features.
        Twice(unsafe { Avx2::new_unchecked() })
    }

    /// `a & !b`.
    #[inline(always)]
    fn and_not(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_andnot_si512(b, a)
    }

    #[inline(always)]
    fn pick(self, a: __m512i, b: __m512i, lanes: [u32; 16]) -> __m512i {
        self.avx512f._mm512_permutex2var_epi32(a, cast(lanes), b)
    }

    /// The front halves of four digests plus a key, and their back halves.
    #[inline(always)]
    fn halves(self, digests: &[Digest], key: &Key) -> [__m512i; 2] {
        let [a, b]: [__m512i; 2] = cast::<[Digest; 4], _>(digests.as_chunks().0[0]);
        let (a, b) = (self.add(a, cast([*key, *key])), self.add(b, cast([*key, *key])));
        [
            self.avx512f._mm512_shuffle_i64x2::<0x88>(a, b),
            self.avx512f._mm512_shuffle_i64x2::<0xdd>(a, b),
        ]
    }

    /// The two sums of products of each of four digests.
    #[inline(always)]
    fn sums(self, digests: &[Digest], key: &Key) -> __m512i {
        let [front, back] = self.halves(digests, key);
        let odd = self.avx512f._mm512_mul_epu32(
            self.avx512f._mm512_srli_epi64::<32>(front),
            self.avx512f._mm512_srli_epi64::<32>(back),
        );
        self.avx512f._mm512_add_epi64(self.avx512f._mm512_mul_epu32(front, back), odd)
    }

    /// The folds of digests 0, 4, 1, 5, 2, 6, 3 and 7.
    #[inline(always)]
    fn fold_eight(self, digests: &[Digest], key: &Key) -> __m512i {
        step!(self, {
            let (a, b) = (self.sums(digests, key), self.sums(&digests[4..], key));
            let seconds = self.avx512f._mm512_shuffle_ps::<HIGH_PAIR_SWAPPED>(cast(a), cast(b));
            self.avx512f._mm512_add_epi64(self.avx512f._mm512_unpacklo_epi64(a, b), cast(seconds))
        })
    }

    /// In the same order.
    #[inline(always)]
    fn leading_eight(self, digests: &[Digest]) -> __m512i {
        step!(self, {
            let (a, b) = (self.halves(digests, &[0; _])[0], self.halves(&digests[4..], &[0; _])[0]);
            let reversed = [0x0001_0203_0405_0607_u64, 0x0809_0a0b_0c0d_0e0f];
            self.avx512bw._mm512_shuffle_epi8(
                self.avx512f._mm512_unpacklo_epi64(a, b),
                cast([reversed, reversed, reversed, reversed]),
            )
        })
    }

    /// [`Avx2::clear_bits`] for eight blocks of 8 words.
    ///
    /// # Safety
    ///
    /// Each block must be readable.
    #[inline(always)]
    unsafe fn clear_bits(self, sources: __m512i, block: impl Fn(usize) -> *const u8) -> __m512i {
        let bytes = self.and(self.shr(sources, 3), self.splat(0x0303_0303));
        let bytes = self.or(bytes, self.splat(0x0c08_0400));
        let mut found = bytes;
        for lane in 0..4 {
            // SAFETY: the caller vouches for the blocks.
            let [low, high] = unsafe {
                [
                    block(lane).cast::<__m256i>().read_unaligned(),
                    block(lane + 4).cast::<__m256i>().read_unaligned(),
                ]
            };
            let words = self
                .avx512f
                ._mm512_inserti64x4::<1>(self.avx512f._mm512_castsi256_si512(low), high);
            let places = 0x000f_000f_000f_000f << (4 * lane);
            found = self.avx512bw._mm512_mask_shuffle_epi8(found, places, words, bytes);
        }
        let (table, bits) = (
            self.avx512f._mm512_set1_epi64(BIT_OF_BYTE),
            self.and(sources, self.splat(0x0707_0707)),
        );
        self.and_not(self.avx512bw._mm512_shuffle_epi8(table, bits), found)
    }
}

// SAFETY: the token proves the instruction set.
unsafe impl Simd for Avx512 {
    const LANES: usize = 16;
    const PACKS_FAST: bool = true;
    const MARKS_BYTES: bool = true;

    type Vector = __m512i;
    /// `1 << position % 8` in each byte of each lane.
    type Marks = __m512i;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.vectorize(kernel)
    }

    #[inline(always)]
    fn step<R>(self, step: impl FnOnce() -> R) -> R {
        self.vectorize(step)
    }

    lanewise! { self, a, b;
        add => self.avx512f._mm512_add_epi32(a, b);
        sub => self.avx512f._mm512_sub_epi32(a, b);
        and => self.avx512f._mm512_and_si512(a, b);
        or => self.avx512f._mm512_or_si512(a, b);
        xor => self.avx512f._mm512_xor_si512(a, b);
        min => self.avx512f._mm512_min_epu32(a, b);
        mul_low => self.avx512f._mm512_mullo_epi32(a, b);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> __m512i {
        self.avx512f._mm512_set1_epi32(value as i32)
    }

    #[inline(always)]
    fn mul_high(self, a: __m512i, factor: u32) -> __m512i {
        step!(self, {
            let even = self.avx512f._mm512_mul_epu32(a, self.splat(factor));
            let odd = self
                .avx512f
                ._mm512_mul_epu32(self.avx512f._mm512_srli_epi64::<32>(a), self.splat(factor));
            self.pick(even, odd, ODD_LANES_ZIPPED)
        })
    }

    #[inline(always)]
    fn shl(self, a: __m512i, count: u32) -> __m512i {
        self.avx512f._mm512_sllv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn shr(self, a: __m512i, count: u32) -> __m512i {
        self.avx512f._mm512_srlv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn swap_halves(self, a: __m512i) -> __m512i {
        self.avx512f._mm512_rol_epi32::<16>(a)
    }

    #[inline(always)]
    fn marks(self, positions: __m512i) -> __m512i {
        self.avx512f._mm512_rolv_epi32(self.splat(0x0101_0101), positions)
    }

    #[inline(always)]
    unsafe fn set_marked(self, bits: *mut u8, offsets: &__m512i, marks: &__m512i) {
        for lane in 0..Self::LANES {
            let (offset, mark) = (lane_of(offsets, lane), lane_of(marks, lane));
            // SAFETY: the caller vouches for the bytes.
            unsafe { *bits.add(offset as usize) |= mark as u8 };
        }
    }

    #[inline(always)]
    fn nonzero(self, a: __m512i) -> Mask {
        self.avx512f._mm512_test_epi32_mask(a, a)
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key) -> [__m512i; 2] {
        let (a, b) = (self.fold_eight(digests, key), self.fold_eight(&digests[8..], key));
        [self.pick(a, b, LOW_HALVES), self.pick(a, b, HIGH_HALVES)]
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [__m512i; 2] {
        let (a, b) = (self.leading_eight(digests), self.leading_eight(&digests[8..]));
        [self.pick(a, b, LOW_HALVES), self.pick(a, b, HIGH_HALVES)]
    }

    #[inline(always)]
    unsafe fn bits_lack(
        self,
        bits: *const u8,
        offsets: &Self::Vector,
        marks: &Self::Marks,
    ) -> Mask {
        let [low, high]: &[__m256i; 2] = cast_ref(offsets);
        // SAFETY: `self` proves the instruction set, and the caller vouches for the bytes.
        let bytes = unsafe {
            _mm_unpacklo_epi64(asm::eight_bytes(bits, low), asm::eight_bytes(bits, high))
        };
        let bytes = self.avx512f._mm512_cvtepu8_epi32(bytes);
        self.avx512f._mm512_testn_epi32_mask(bytes, *marks)
    }

    #[inline(always)]
    unsafe fn set_blocks<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *mut u8,
        sources: Sources<'_, Self>,
    ) {
        // SAFETY: the caller vouches for the blocks.
        unsafe {
            self.halved().set_blocks::<WORDS>(block, [cast_ref(sources[0]), cast_ref(sources[1])])
        }
    }

    #[inline(always)]
    unsafe fn blocks_lack<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *const u8,
        sources: Sources<'_, Self>,
    ) -> Mask {
        let [front, back] = sources;
        // SAFETY: the caller vouches for the blocks.
        unsafe {
            if const { WORDS == 4 } {
                return self
                    .halved()
                    .blocks_lack::<WORDS>(block, [cast_ref(front), cast_ref(back)]);
            }
            let low = self.clear_bits(self.pick(*front, *back, LOW_QUADS_ZIPPED), from(&block, 0));
            let high =
                self.clear_bits(self.pick(*front, *back, HIGH_QUADS_ZIPPED), from(&block, 8));
            self.nonzero(self.or(
                self.avx512f._mm512_shuffle_i64x2::<0x88>(low, high),
                self.avx512f._mm512_shuffle_i64x2::<0xdd>(low, high),
            ))
        }
    }

    #[inline(always)]
    fn compress(self, lanes: __m512i, mask: Mask, out: &mut [MaybeUninit<u32>]) {
        write_lanes(self.avx512f._mm512_mask_compress_epi32(lanes, mask, lanes), out);
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        self.avx512bw._mm512_movepi8_mask(cast(*flags))
    }

    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        let indices = {
            let bits =
                self.avx512f._mm512_cvtepu8_epi64(cast([SET_BITS[usize::from(mask)], [0; 8]]));
            self.avx512f._mm512_add_epi64(bits, self.avx512f._mm512_set1_epi64(first as i64))
        };
        write_lanes(indices, out);
    }
}
