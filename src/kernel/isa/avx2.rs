//! AVX2: eight lanes.

use core::arch::x86_64::{__m128i, __m256i};
use core::mem::MaybeUninit;

use bytemuck::{cast, pod_read_unaligned};
use pulp::x86::V3;

use super::x86_asm;
use crate::kernel::simd::{
    BATCH, Block, Mask, SET_BITS, Simd, TOP_BIT, block_lacks_by_word, blocks_lack_by_block,
    lanewise, set_block_by_word,
};
use crate::mapping::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Avx2(pub(super) V3);

// Without `std`, pulp asks only the CPU. This also asks whether the OS saves the registers.
cpufeatures::new!(os_support, "avx2");

/// Shuffle controls that take two lanes from each operand.
const EVEN_LANES: i32 = 0b10_00_10_00;
const ODD_LANES: i32 = 0b11_01_11_01;
const HIGH_PAIR_SWAPPED: i32 = 0b10_11_10_11;

impl Avx2 {
    #[inline]
    pub(in crate::kernel) fn detect() -> Option<Self> {
        os_support::get().then(V3::try_new)?.map(Self)
    }

    /// The same half of digests `lane` and `lane + 4`, side by side.
    #[inline(always)]
    fn halves(self, digests: &[Digest], lane: usize, half: usize) -> __m256i {
        let low: __m128i = cast(digests[lane].as_chunks::<16>().0[half]);
        let high: __m128i = cast(digests[lane + 4].as_chunks::<16>().0[half]);
        self.0.avx._mm256_set_m128i(high, low)
    }

    /// The two sums of products of digests `lane` and `lane + 4`.
    #[inline(always)]
    fn sums(self, digests: &[Digest], lane: usize, key: &Key) -> __m256i {
        let (avx2, key) = (self.0.avx2, cast::<_, [__m128i; 2]>(*key));
        let front = self.add(self.halves(digests, lane, 0), cast([key[0]; 2]));
        let back = self.add(self.halves(digests, lane, 1), cast([key[1]; 2]));
        let odd = avx2._mm256_mul_epu32(self.odd_down(front), self.odd_down(back));
        avx2._mm256_add_epi64(avx2._mm256_mul_epu32(front, back), odd)
    }

    /// The folds of digests `lane`, `lane + 1`, `lane + 4` and `lane + 5`.
    #[inline(always)]
    fn fold_four(self, digests: &[Digest], lane: usize, key: &Key) -> __m256i {
        let (one, other) = (self.sums(digests, lane, key), self.sums(digests, lane + 1, key));
        let first = self.0.avx2._mm256_unpacklo_epi64(one, other);
        self.pin(self.0.avx2._mm256_add_epi64(first, self.pick::<HIGH_PAIR_SWAPPED>(one, other)))
    }

    #[inline(always)]
    fn odd_down(self, a: __m256i) -> __m256i {
        self.0.avx2._mm256_srli_epi64::<32>(a)
    }

    #[inline(always)]
    fn pick<const LANES: i32>(self, a: __m256i, b: __m256i) -> __m256i {
        cast(self.0.avx._mm256_shuffle_ps::<LANES>(cast(a), cast(b)))
    }

    #[inline(always)]
    fn blend<const FROM_B: i32>(self, a: __m256i, b: __m256i) -> __m256i {
        self.0.avx2._mm256_blend_epi32::<FROM_B>(a, b)
    }

    /// Reorders the bytes of every lane.
    #[inline(always)]
    fn shuffle_bytes(self, a: __m256i, order: [u8; 4]) -> __m256i {
        let order = [0, 4, 8, 12].map(|lane| u32::from_le_bytes(order) + lane * 0x0101_0101);
        // SAFETY: `self` proves the instruction set.
        unsafe { x86_asm::shuffle_bytes(a, cast([order; 2])) }
    }

    #[inline(always)]
    fn shl_each(self, a: __m256i, counts: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { x86_asm::shift_left(a, counts) }
    }

    #[inline(always)]
    fn shr_each(self, a: __m256i, counts: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { x86_asm::shift_right(a, counts) }
    }

    /// Up to eight bytes, one in each lane.
    #[inline(always)]
    fn widen(self, bytes: &[u8]) -> __m256i {
        self.0.avx2._mm256_cvtepu8_epi32(low_bytes(bytes))
    }

    /// The probed bits of four 8-word blocks, as the signs of bytes: the first four words of
    /// each in the low half, and the others in the high half.
    #[inline(always)]
    fn probe_four<'a, const N: usize>(
        self,
        block: &impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
        first: usize,
    ) -> __m256i {
        let avx2 = self.0.avx2;
        let mut signs = [self.splat(0); 4];
        for (lane, signs) in (first..).zip(&mut signs) {
            let words = pod_read_unaligned(block(lane).as_flattened());
            *signs = self.shl_each(words, self.widen(&depths[lane]));
        }
        // Saturation keeps the sign.
        let [a, b, c, d] = signs;
        avx2._mm256_packs_epi16(avx2._mm256_packs_epi32(a, b), avx2._mm256_packs_epi32(c, d))
    }
}

#[inline(always)]
fn low_bytes(bytes: &[u8]) -> __m128i {
    let mut padded = [0; 8];
    padded[..bytes.len()].copy_from_slice(bytes);
    cast([u64::from_le_bytes(padded), 0])
}

impl Simd for Avx2 {
    const LANES: usize = 8;
    const PACKS_FAST: bool = true;

    type Vector = __m256i;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.0.vectorize(kernel)
    }

    lanewise! { self, a, b;
        add => self.0.avx2._mm256_add_epi32(a, b);
        sub => self.0.avx2._mm256_sub_epi32(a, b);
        and => self.0.avx2._mm256_and_si256(a, b);
        or => self.0.avx2._mm256_or_si256(a, b);
        xor => self.0.avx2._mm256_xor_si256(a, b);
        and_not => self.0.avx2._mm256_andnot_si256(b, a);
        min => self.0.avx2._mm256_min_epu32(a, b);
        mul_low => self.0.avx2._mm256_mullo_epi32(a, b);
    }

    #[inline(always)]
    fn pin(self, a: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { x86_asm::pin_256(a) }
    }

    #[inline(always)]
    fn splat(self, value: u32) -> __m256i {
        self.0.avx._mm256_set1_epi32(value as i32)
    }

    #[inline(always)]
    fn mul_high(self, a: __m256i, factor: u32) -> __m256i {
        let even = self.0.avx2._mm256_mul_epu32(a, self.splat(factor));
        let odd = self.0.avx2._mm256_mul_epu32(self.odd_down(a), self.splat(factor));
        self.blend::<0b1010_1010>(self.odd_down(even), odd)
    }

    #[inline(always)]
    fn shl(self, a: __m256i, count: u32) -> __m256i {
        self.0.avx2._mm256_sllv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn shr(self, a: __m256i, count: u32) -> __m256i {
        self.0.avx2._mm256_srlv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn swap_halves(self, a: __m256i) -> __m256i {
        self.shuffle_bytes(a, [2, 3, 0, 1])
    }

    #[inline(always)]
    fn bit(self, index: __m256i) -> __m256i {
        self.shl_each(self.splat(1), index)
    }

    #[inline(always)]
    fn zip(self, a: __m256i, b: __m256i) -> [__m256i; 2] {
        let avx2 = self.0.avx2;
        let (low, high) = (avx2._mm256_unpacklo_epi32(a, b), avx2._mm256_unpackhi_epi32(a, b));
        [
            avx2._mm256_permute2x128_si256::<0x20>(low, high),
            avx2._mm256_permute2x128_si256::<0x31>(low, high),
        ]
    }

    #[inline(always)]
    fn nonzero(self, a: __m256i) -> Mask {
        let zero = self.0.avx2._mm256_cmpeq_epi32(a, self.splat(0));
        self.0.avx._mm256_movemask_ps(cast(zero)) as Mask ^ 0xff
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key, mut midway: impl FnMut()) -> [__m256i; 2] {
        let a = self.fold_four(digests, 0, key);
        midway();
        let b = self.fold_four(digests, 2, key);
        [self.pick::<EVEN_LANES>(a, b), self.pick::<ODD_LANES>(a, b)]
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [__m256i; 2] {
        let avx2 = self.0.avx2;
        let a = avx2._mm256_unpacklo_epi64(self.halves(digests, 0, 0), self.halves(digests, 1, 0));
        let b = avx2._mm256_unpacklo_epi64(self.halves(digests, 2, 0), self.halves(digests, 3, 0));
        let (low, high) = (self.pick::<ODD_LANES>(a, b), self.pick::<EVEN_LANES>(a, b));
        [self.shuffle_bytes(low, [3, 2, 1, 0]), self.shuffle_bytes(high, [3, 2, 1, 0])]
    }

    /// Broadcasts and blends, which beat the gather instruction on Zen 4.
    #[inline(always)]
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> __m256i {
        let mut words = [self.splat(0); 8];
        for (word, &offset) in words.iter_mut().zip(&offsets[..8]) {
            // SAFETY: `self` proves AVX2, and the caller vouches for the offsets.
            *word = unsafe { x86_asm::broadcast(bits, offset) };
        }
        let [a, b, c, d, e, f, g, h] = words;
        let low = self.blend::<0x0c>(self.blend::<0x02>(a, b), self.blend::<0x08>(c, d));
        let high = self.blend::<0xc0>(self.blend::<0x20>(e, f), self.blend::<0x80>(g, h));
        self.blend::<0xf0>(low, high)
    }

    #[inline(always)]
    fn set_block<const N: usize>(self, block: &mut Block<N>, depths: &[u8; N]) {
        if N < 4 {
            return set_block_by_word(block, depths);
        }
        let block = block.as_flattened_mut();
        let bits = self.shr_each(self.splat(TOP_BIT), self.widen(depths));
        if N == 8 {
            let words = self.or(pod_read_unaligned(block), bits);
            block.copy_from_slice(bytemuck::bytes_of(&words));
        } else {
            let bits = self.0.avx._mm256_castsi256_si128(bits);
            let words = self.0.sse2._mm_or_si128(pod_read_unaligned(block), bits);
            block.copy_from_slice(bytemuck::bytes_of(&words));
        }
    }

    #[inline(always)]
    fn block_lacks<const N: usize>(self, block: &Block<N>, depths: &[u8; N]) -> bool {
        if N != 4 {
            return block_lacks_by_word(block, depths);
        }
        let words = self.0.avx._mm256_zextsi128_si256(pod_read_unaligned(block.as_flattened()));
        self.0.avx._mm256_movemask_ps(cast(self.shl_each(words, self.widen(depths)))) != 0b1111
    }

    #[inline(always)]
    fn blocks_lack<'a, const N: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
    ) -> Mask {
        if N != 8 {
            return blocks_lack_by_block(self, block, depths);
        }
        let mut lacking = 0;
        for first in (0..BATCH).step_by(8) {
            let a = self.probe_four(&block, depths, first);
            let b = self.probe_four(&block, depths, first + 4);
            let fronts = self.0.avx2._mm256_permute2x128_si256::<0x20>(a, b);
            let backs = self.0.avx2._mm256_permute2x128_si256::<0x31>(a, b);
            let clear = self.and_not(self.splat(0x8080_8080), self.and(fronts, backs));
            lacking |= self.nonzero(clear) << first;
        }
        lacking
    }

    #[inline(always)]
    fn compress(self, lanes: &[u32; 8], mask: u8) -> [u32; 8] {
        let order = self.widen(&SET_BITS[usize::from(mask)]);
        cast(self.0.avx2._mm256_permutevar8x32_epi32(cast(*lanes), order))
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        let (avx2, [low, high]) = (self.0.avx2, cast::<_, [__m256i; 2]>(*flags));
        cast([avx2._mm256_movemask_epi8(low), avx2._mm256_movemask_epi8(high)])
    }

    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        let (avx2, first) = (self.0.avx2, self.0.avx._mm256_set1_epi64x(first as i64));
        let (low, high) = SET_BITS[usize::from(mask)].split_at(4);
        let low = avx2._mm256_add_epi64(first, avx2._mm256_cvtepu8_epi64(low_bytes(low)));
        let high = avx2._mm256_add_epi64(first, avx2._mm256_cvtepu8_epi64(low_bytes(high)));
        *out = cast::<_, [u64; 8]>([low, high]).map(|index| MaybeUninit::new(index as usize));
    }
}
