//! AVX-512: sixteen lanes.

use core::arch::x86_64::{__m128i, __m256i, __m512i};
use core::mem::MaybeUninit;

use bytemuck::{cast, pod_read_unaligned};
use pulp::x86::V4;

use super::avx2::Avx2;
use super::x86_asm;
use crate::kernel::simd::{BATCH, Block, Mask, SET_BITS, Simd, lanewise};
use crate::mapping::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Avx512(V4);

// Without `std`, pulp asks only the CPU. This also asks whether the OS saves the registers.
cpufeatures::new!(os_support, "avx512f");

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
        os_support::get().then(V4::try_new)?.map(Self)
    }

    /// A block is at most 256 bits, and words are fetched eight at a time.
    #[inline(always)]
    fn avx2(self) -> Avx2 {
        Avx2(*self.0)
    }

    #[inline(always)]
    fn pick(self, a: __m512i, b: __m512i, lanes: [u32; 16]) -> __m512i {
        self.0.avx512f._mm512_permutex2var_epi32(a, cast(lanes), b)
    }

    #[inline(always)]
    fn odd_down(self, a: __m512i) -> __m512i {
        self.0.avx512f._mm512_srli_epi64::<32>(a)
    }

    #[inline(always)]
    fn join(self, low: __m256i, high: __m256i) -> __m512i {
        self.0.avx512f._mm512_inserti64x4::<1>(self.0.avx512f._mm512_castsi256_si512(low), high)
    }

    /// The front halves of four digests, and their back halves.
    #[inline(always)]
    fn halves(self, digests: &[Digest]) -> [__m512i; 2] {
        let [a, b]: [__m512i; 2] = pod_read_unaligned(digests[..4].as_flattened());
        let avx512 = self.0.avx512f;
        [avx512._mm512_shuffle_i64x2::<0x88>(a, b), avx512._mm512_shuffle_i64x2::<0xdd>(a, b)]
    }

    /// The two sums of products of each of four digests.
    #[inline(always)]
    fn sums(self, digests: &[Digest], key: &Key) -> __m512i {
        let (avx512, key) = (self.0.avx512f, cast::<_, [__m128i; 2]>(*key));
        let [front, back] = self.halves(digests);
        let (front, back) = (self.add(front, cast([key[0]; 4])), self.add(back, cast([key[1]; 4])));
        let odd = avx512._mm512_mul_epu32(self.odd_down(front), self.odd_down(back));
        avx512._mm512_add_epi64(avx512._mm512_mul_epu32(front, back), odd)
    }

    #[inline(always)]
    fn fold_eight(self, digests: &[Digest], key: &Key) -> __m512i {
        let (a, b) = (self.sums(digests, key), self.sums(&digests[4..], key));
        let (first, second) = (self.pick(a, b, LOW_PAIRS), self.pick(a, b, HIGH_PAIRS_SWAPPED));
        self.pin(self.0.avx512f._mm512_add_epi64(first, second))
    }

    /// The probed bits of eight 8-word blocks, as the signs of bytes. Each lane has half a block.
    #[inline(always)]
    fn probe_eight<'a, const N: usize>(
        self,
        block: &impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
        first: usize,
    ) -> __m512i {
        let (avx512, bytes) = (self.0.avx512f, self.0.avx512bw);
        let words = |lane| pod_read_unaligned(block(lane).as_flattened());
        let mut signs = [self.splat(0); 4];
        for (lane, signs) in (first..).step_by(2).zip(&mut signs) {
            let depths = pod_read_unaligned(depths[lane..][..2].as_flattened());
            let pair = self.join(words(lane), words(lane + 1));
            *signs = avx512._mm512_rolv_epi32(pair, avx512._mm512_cvtepu8_epi32(depths));
        }
        // Saturation keeps the sign.
        let [a, b, c, d] = signs;
        bytes._mm512_packs_epi16(bytes._mm512_packs_epi32(a, b), bytes._mm512_packs_epi32(c, d))
    }

    #[inline(always)]
    fn leading_eight(self, digests: &[Digest]) -> __m512i {
        let pairs = self.pick(self.halves(digests)[0], self.halves(&digests[4..])[0], LOW_PAIRS);
        let reversed = [0x0001_0203_0405_0607_u64, 0x0809_0a0b_0c0d_0e0f];
        self.0.avx512bw._mm512_shuffle_epi8(pairs, cast([reversed; 4]))
    }
}

impl Simd for Avx512 {
    const LANES: usize = 16;
    const PACKS_FAST: bool = true;

    type Vector = __m512i;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.0.vectorize(kernel)
    }

    lanewise! { self, a, b;
        add => self.0.avx512f._mm512_add_epi32(a, b);
        sub => self.0.avx512f._mm512_sub_epi32(a, b);
        and => self.0.avx512f._mm512_and_si512(a, b);
        or => self.0.avx512f._mm512_or_si512(a, b);
        xor => self.0.avx512f._mm512_xor_si512(a, b);
        and_not => self.0.avx512f._mm512_andnot_si512(b, a);
        min => self.0.avx512f._mm512_min_epu32(a, b);
        mul_low => self.0.avx512f._mm512_mullo_epi32(a, b);
    }

    #[inline(always)]
    fn pin(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { x86_asm::pin_512(a) }
    }

    #[inline(always)]
    fn splat(self, value: u32) -> __m512i {
        self.0.avx512f._mm512_set1_epi32(value as i32)
    }

    #[inline(always)]
    fn mul_high(self, a: __m512i, factor: u32) -> __m512i {
        let even = self.0.avx512f._mm512_mul_epu32(a, self.splat(factor));
        let odd = self.0.avx512f._mm512_mul_epu32(self.odd_down(a), self.splat(factor));
        self.pick(even, odd, ODD_LANES_ZIPPED)
    }

    #[inline(always)]
    fn shl(self, a: __m512i, count: u32) -> __m512i {
        self.0.avx512f._mm512_sllv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn shr(self, a: __m512i, count: u32) -> __m512i {
        self.0.avx512f._mm512_srlv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn swap_halves(self, a: __m512i) -> __m512i {
        self.0.avx512f._mm512_rol_epi32::<16>(a)
    }

    #[inline(always)]
    fn bit(self, index: __m512i) -> __m512i {
        self.0.avx512f._mm512_rolv_epi32(self.splat(1), index)
    }

    #[inline(always)]
    fn zip(self, a: __m512i, b: __m512i) -> [__m512i; 2] {
        [self.pick(a, b, ZIP_LOW), self.pick(a, b, ZIP_HIGH)]
    }

    #[inline(always)]
    fn nonzero(self, a: __m512i) -> Mask {
        self.0.avx512f._mm512_test_epi32_mask(a, a)
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key, mut midway: impl FnMut()) -> [__m512i; 2] {
        let a = self.fold_eight(digests, key);
        midway();
        let b = self.fold_eight(&digests[8..], key);
        [self.pick(a, b, EVEN_LANES), self.pick(a, b, ODD_LANES)]
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [__m512i; 2] {
        let (a, b) = (self.leading_eight(digests), self.leading_eight(&digests[8..]));
        [self.pick(a, b, EVEN_LANES), self.pick(a, b, ODD_LANES)]
    }

    #[inline(always)]
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> __m512i {
        let (avx2, (low, high)) = (self.avx2(), offsets.split_at(8));
        // SAFETY: the caller vouches for the offsets.
        unsafe { self.join(avx2.gather(bits, low), avx2.gather(bits, high)) }
    }

    #[inline(always)]
    fn set_block<const N: usize>(self, block: &mut Block<N>, depths: &[u8; N]) {
        self.avx2().set_block(block, depths);
    }

    #[inline(always)]
    fn blocks_lack<'a, const N: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
    ) -> Mask {
        if N != 8 {
            return self.avx2().blocks_lack(block, depths);
        }
        let (a, b) = (self.probe_eight(&block, depths, 0), self.probe_eight(&block, depths, 8));
        let all = self.and(self.pick(a, b, BLOCK_FRONTS), self.pick(a, b, BLOCK_BACKS));
        self.nonzero(self.and_not(self.splat(0x8080_8080), all))
    }

    #[inline(always)]
    fn compress(self, lanes: &[u32; 8], mask: u8) -> [u32; 8] {
        self.avx2().compress(lanes, mask)
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        self.0.avx512bw._mm512_movepi8_mask(cast(*flags))
    }

    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        let avx512 = self.0.avx512f;
        let bits = avx512._mm512_cvtepu8_epi64(cast([SET_BITS[usize::from(mask)], [0; 8]]));
        let indices = avx512._mm512_add_epi64(bits, avx512._mm512_set1_epi64(first as i64));
        *out = cast::<_, [u64; 8]>(indices).map(|index| MaybeUninit::new(index as usize));
    }
}
