//! AVX2: eight lanes.

use core::arch::x86_64::*;
use core::convert::identity;
use core::mem::MaybeUninit;

use bytemuck::{must_cast as cast, must_cast_ref as cast_ref};

use super::asm;
use crate::kernel::isa::simd::{
    Mask, SET_BITS, Simd, Sources, Unaligned, lanewise, step, write_lanes,
};
use crate::kernel::isa::twice::from;
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

// pulp's own `V3` would also want FMA and LZCNT.
pulp::simd_type! {
    pub(in crate::kernel) struct Avx2 {
        avx: "avx",
        avx2: "avx2",
        bmi1: "bmi1",
        bmi2: "bmi2",
        popcnt: "popcnt",
    }
}

// Without `std`, pulp would not ask whether the OS saves the registers.
cpufeatures::new!(support, "avx2", "bmi1", "bmi2", "popcnt");

/// Shuffle controls that take two lanes from each operand.
const EVEN_LANES: i32 = 0b10_00_10_00;
const ODD_LANES: i32 = 0b11_01_11_01;
const LOW_PAIR: i32 = 0b01_00_01_00;
pub(super) const HIGH_PAIR_SWAPPED: i32 = 0b10_11_10_11;

/// Byte `i` is `1 << i`.
pub(super) const BIT_OF_BYTE: i64 = 0x8040_2010_0804_0201_u64 as i64;

/// Byte orders, for four lanes.
const HALVES_SWAPPED: [u8; 16] = [2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13];
const REVERSED: [u8; 16] = [3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12];

/// For each of four lanes, the order that gives each of its bytes a lane of its own.
const SPREAD: [[u8; 16]; 4] = {
    let (mut orders, mut byte) = ([[0x80; 16]; 4], 0);
    while byte < 16 {
        orders[byte / 4][byte % 4 * 4] = byte as u8;
        byte += 1;
    }
    orders
};

/// The digest in each lane of a shuffled fold.
const SHUFFLED: [usize; 8] = [0, 2, 4, 6, 1, 3, 5, 7];

/// Each mask of such lanes, as a mask of digests.
static UNSHUFFLED: [u8; 256] = {
    let (mut masks, mut bit) = ([0; 256], 0);
    while bit < 256 * 8 {
        let (mask, lane) = (bit / 8, bit % 8);
        masks[mask] |= (mask as u8 >> lane & 1) << SHUFFLED[lane];
        bit += 1;
    }
    masks
};

impl Avx2 {
    #[inline]
    pub(in crate::kernel) fn detect() -> Option<Self> {
        // SAFETY: the features were just detected, and AVX2 implies AVX.
        support::get().then(|| unsafe { Self::new_unchecked() })
    }

    /// The same half of digests `lane` and `lane + 4`, side by side.
    #[inline(always)]
    fn halves(self, digests: &[Digest], lane: usize, half: usize) -> __m256i {
        let low: [__m128i; 2] = cast(digests[lane]);
        let high: [__m128i; 2] = cast(digests[lane + 4]);
        self.avx._mm256_set_m128i(high[half], low[half])
    }

    /// In each half, the two sums of products of a digest's halves, which come in either order.
    #[inline(always)]
    fn sums(self, a: __m256i, b: __m256i) -> __m256i {
        let odd = self.avx2._mm256_mul_epu32(
            self.avx2._mm256_srli_epi64::<32>(a),
            self.avx2._mm256_srli_epi64::<32>(b),
        );
        self.avx2._mm256_add_epi64(self.avx2._mm256_mul_epu32(a, b), odd)
    }

    /// The sums of digests `lane` and `lane + 4`.
    #[inline(always)]
    fn sums_apart(self, digests: &[Digest], lane: usize, key: &Key) -> __m256i {
        step!(self, {
            let [front, back]: [__m128i; 2] = cast(*key);
            let fronts = self.add(self.halves(digests, lane, 0), cast([front, front]));
            self.sums(fronts, self.add(self.halves(digests, lane, 1), cast([back, back])))
        })
    }

    /// The sums of digests `2 * lane` and `2 * lane + 1`. One load has a half of each.
    #[inline(always)]
    fn sums_together(self, digests: &[Digest], lane: usize, key: &Key) -> __m256i {
        step!(self, {
            let (pair, [front, back]): (&[Digest; 2], [__m128i; 2]) =
                (&digests.as_chunks().0[lane], cast(*key));
            let outer = self.avx2._mm256_blend_epi32::<0xf0>(cast(pair[0]), cast(pair[1]));
            let inner = cast::<Digest, _>(pair.as_flattened()[16..].as_chunks().0[0]);
            self.sums(self.add(outer, cast([front, back])), self.add(inner, cast([back, front])))
        })
    }

    /// The sums of one digest under two keys.
    #[inline(always)]
    fn sums_twice(self, digest: &Digest, [first, second]: [&Key; 2]) -> __m256i {
        step!(self, {
            let [front, back]: [__m128i; 2] = cast(*digest);
            let (first, second): ([__m128i; 2], [__m128i; 2]) = (cast(*first), cast(*second));
            let fronts = self.add(cast([front, front]), cast([first[0], second[0]]));
            self.sums(fronts, self.add(cast([back, back]), cast([first[1], second[1]])))
        })
    }

    /// The folds of lanes 0 to 3 and of lanes 4 to 7, from the sums in the two halves.
    #[inline(always)]
    fn folds(self, sums: impl Fn(usize) -> __m256i) -> [__m256i; 2] {
        let (a, b) = (self.add_sums(sums(0), sums(1)), self.add_sums(sums(2), sums(3)));
        [self.pick::<EVEN_LANES>(a, b), self.pick::<ODD_LANES>(a, b)]
    }

    #[inline(always)]
    fn add_sums(self, a: __m256i, b: __m256i) -> __m256i {
        step!(self, {
            self.avx2
                ._mm256_add_epi64(self.pick::<LOW_PAIR>(a, b), self.pick::<HIGH_PAIR_SWAPPED>(a, b))
        })
    }

    /// `a & !b`.
    #[inline(always)]
    fn and_not(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_andnot_si256(b, a)
    }

    #[inline(always)]
    fn pick<const LANES: i32>(self, a: __m256i, b: __m256i) -> __m256i {
        cast(self.avx._mm256_shuffle_ps::<LANES>(cast(a), cast(b)))
    }

    #[inline(always)]
    fn shuffle_bytes(self, a: __m256i, order: [u8; 16]) -> __m256i {
        asm::shuffle_bytes(self.avx2, a, cast([order, order]))
    }

    /// Eight bytes, one in each lane.
    #[inline(always)]
    fn widen(self, bytes: &[u8; 8]) -> __m256i {
        self.avx2._mm256_cvtepu8_epi32(cast([u64::from_le_bytes(*bytes), 0]))
    }

    /// The sources of lanes 0 to 3 and of lanes 4 to 7, each laid out as a block of 8 words is.
    #[inline(always)]
    fn by_block(self, [front, back]: Sources<'_, Self>) -> [__m256i; 2] {
        [
            self.avx2._mm256_permute2x128_si256::<0x20>(*front, *back),
            self.avx2._mm256_permute2x128_si256::<0x31>(*front, *back),
        ]
    }

    /// In each half, the bits that the bytes of one lane pick in four words. Those are below 32.
    #[inline(always)]
    fn picked(self, sources: __m256i, lane: usize) -> __m256i {
        step!(self, {
            asm::shift_left(self.avx2, self.splat(1), self.shuffle_bytes(sources, SPREAD[lane]))
        })
    }

    /// The bits that four lanes in each half want and do not find. `words` gives the four words
    /// that each of those lanes probes. Only the byte that matters is taken from each word.
    #[inline(always)]
    fn clear_bits(self, sources: __m256i, words: impl Fn(usize) -> __m256i) -> __m256i {
        let bytes = self.and(self.shr(sources, 3), self.splat(0x0303_0303));
        let bytes = self.or(bytes, self.splat(0x0c08_0400));
        let bits = self.and(sources, self.splat(0x0707_0707));
        let wanted = self.avx2._mm256_shuffle_epi8(self.avx._mm256_set1_epi64x(BIT_OF_BYTE), bits);
        let (a, b) = (
            self.avx2._mm256_shuffle_epi8(words(0), bytes),
            self.avx2._mm256_shuffle_epi8(words(1), bytes),
        );
        let (c, d) = (
            self.avx2._mm256_shuffle_epi8(words(2), bytes),
            self.avx2._mm256_shuffle_epi8(words(3), bytes),
        );
        let (low, high) = (
            self.avx2._mm256_blend_epi32::<0x22>(a, b),
            self.avx2._mm256_blend_epi32::<0x88>(c, d),
        );
        self.and_not(wanted, self.avx2._mm256_blend_epi32::<0xcc>(low, high))
    }
}

/// Four bytes, and zeros.
#[inline(always)]
fn four_bytes(bytes: &[u8; 4]) -> __m128i {
    cast([u64::from(u32::from_le_bytes(*bytes)), 0])
}

// SAFETY: the token proves the instruction set.
unsafe impl Simd for Avx2 {
    const LANES: usize = 8;
    const PACKS_FAST: bool = true;
    const HAS_FEW_REGISTERS: bool = true;

    type Vector = __m256i;
    /// The positions as they are.
    type Marks = __m256i;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.vectorize(kernel)
    }

    #[inline(always)]
    fn step<R>(self, step: impl FnOnce() -> R) -> R {
        self.vectorize(step)
    }

    lanewise! { self, a, b;
        add => self.avx2._mm256_add_epi32(a, b);
        sub => self.avx2._mm256_sub_epi32(a, b);
        and => self.avx2._mm256_and_si256(a, b);
        or => self.avx2._mm256_or_si256(a, b);
        xor => self.avx2._mm256_xor_si256(a, b);
        min => self.avx2._mm256_min_epu32(a, b);
        mul_low => self.avx2._mm256_mullo_epi32(a, b);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> __m256i {
        self.avx._mm256_set1_epi32(value as i32)
    }

    #[inline(always)]
    fn mul_high(self, a: __m256i, factor: u32) -> __m256i {
        step!(self, {
            let even = self.avx2._mm256_mul_epu32(a, self.splat(factor));
            let odd = self
                .avx2
                ._mm256_mul_epu32(self.avx2._mm256_srli_epi64::<32>(a), self.splat(factor));
            self.avx2
                ._mm256_blend_epi32::<0b1010_1010>(self.avx2._mm256_srli_epi64::<32>(even), odd)
        })
    }

    #[inline(always)]
    fn shl(self, a: __m256i, count: u32) -> __m256i {
        self.avx2._mm256_sllv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn shr(self, a: __m256i, count: u32) -> __m256i {
        self.avx2._mm256_srlv_epi32(a, self.splat(count))
    }

    #[inline(always)]
    fn swap_halves(self, a: __m256i) -> __m256i {
        self.shuffle_bytes(a, HALVES_SWAPPED)
    }

    #[inline(always)]
    fn marks(self, positions: __m256i) -> __m256i {
        positions
    }

    #[inline(always)]
    fn nonzero(self, a: __m256i) -> Mask {
        asm::signs(self.avx2, self.avx2._mm256_cmpeq_epi32(a, self.splat(0))) as Mask ^ 0xff
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key) -> [__m256i; 2] {
        self.folds(
            #[inline(always)]
            |lane| self.sums_apart(digests, lane, key),
        )
    }

    #[inline(always)]
    fn fold_shuffled(self, digests: &[Digest], key: &Key) -> [__m256i; 2] {
        self.folds(
            #[inline(always)]
            |lane| self.sums_together(digests, lane, key),
        )
    }

    /// Each half of a vector has its own key. Two folds that shared their loads would need more
    /// registers than there are.
    #[inline(always)]
    fn fold_twice(self, digests: &[Digest], keys: [&Key; 2]) -> [[__m256i; 2]; 2] {
        let four = identity(
            #[inline(always)]
            |first: usize| {
                self.folds(
                    #[inline(always)]
                    |lane| self.sums_twice(&digests[SHUFFLED[first + lane]], keys),
                )
            },
        );
        let (front, back) = (four(0), four(4));
        let (low, high) =
            (self.by_block([&front[0], &back[0]]), self.by_block([&front[1], &back[1]]));
        [[low[0], high[0]], [low[1], high[1]]]
    }

    #[inline(always)]
    fn first_words_shuffled(self, digests: &[Digest]) -> __m256i {
        step!(self, {
            // It has the fronts of digests `2 * lane` and `2 * lane + 1`.
            let fronts = identity(
                #[inline(always)]
                |lane: usize| {
                    let pair: &[Digest; 2] = &digests.as_chunks().0[lane];
                    let inner = cast::<Digest, _>(pair.as_flattened()[16..].as_chunks().0[0]);
                    self.avx2._mm256_blend_epi32::<0xf0>(cast(pair[0]), inner)
                },
            );
            let (a, b) = (
                self.pick::<LOW_PAIR>(fronts(0), fronts(1)),
                self.pick::<LOW_PAIR>(fronts(2), fronts(3)),
            );
            self.shuffle_bytes(self.pick::<EVEN_LANES>(a, b), REVERSED)
        })
    }

    #[inline(always)]
    fn unshuffle(mask: Mask) -> Mask {
        UNSHUFFLED[usize::from(mask as u8)].into()
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [__m256i; 2] {
        step!(self, {
            let a = self.pick::<LOW_PAIR>(self.halves(digests, 0, 0), self.halves(digests, 1, 0));
            let b = self.pick::<LOW_PAIR>(self.halves(digests, 2, 0), self.halves(digests, 3, 0));
            let (low, high) = (self.pick::<ODD_LANES>(a, b), self.pick::<EVEN_LANES>(a, b));
            [self.shuffle_bytes(low, REVERSED), self.shuffle_bytes(high, REVERSED)]
        })
    }

    #[inline(always)]
    unsafe fn bits_lack(
        self,
        bits: *const u8,
        offsets: &Self::Vector,
        marks: &Self::Marks,
    ) -> Mask {
        // SAFETY: `self` proves the instruction set, and the caller vouches for the bytes.
        let bytes = unsafe { asm::top_bytes(bits, offsets) };
        let depths = self.and_not(self.splat(7), *marks);
        asm::signs(self.avx2, asm::shift_left(self.avx2, bytes, depths)) as Mask ^ 0xff
    }

    #[inline(always)]
    unsafe fn set_blocks<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *mut u8,
        sources: Sources<'_, Self>,
    ) {
        const { assert!(WORDS == 4 || WORDS == 8) };
        let low_five = self.splat(0x1f1f_1f1f);
        let (front, back) = (self.and(*sources[0], low_five), self.and(*sources[1], low_five));
        if WORDS == 8 {
            let sources = self.by_block([&front, &back]);
            for lane in 0..8 {
                let block = block(lane).cast::<Unaligned<__m256i>>();
                let bits = self.picked(sources[lane / 4], lane % 4);
                // SAFETY: the caller vouches for the blocks.
                unsafe { (*block).0 = self.or((*block).0, bits) };
            }
        } else {
            for lane in 0..4 {
                let bits: [__m128i; 2] = cast(self.picked(front, lane));
                let (low, high) = (
                    block(lane).cast::<Unaligned<__m128i>>(),
                    block(lane + 4).cast::<Unaligned<__m128i>>(),
                );
                // SAFETY: the caller vouches for the blocks.
                unsafe {
                    (*low).0 = _mm_or_si128((*low).0, bits[0]);
                    (*high).0 = _mm_or_si128((*high).0, bits[1]);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn blocks_lack<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *const u8,
        sources: Sources<'_, Self>,
    ) -> Mask {
        const { assert!(WORDS == 4 || WORDS == 8) };
        if WORDS == 4 {
            return self.nonzero(self.clear_bits(
                *sources[0],
                #[inline(always)]
                // SAFETY: the caller vouches for the blocks.
                |lane| unsafe {
                    self.avx._mm256_loadu2_m128i(block(lane + 4).cast(), block(lane).cast())
                },
            ));
        }
        // SAFETY: the caller vouches for the blocks.
        let words = identity(
            #[inline(always)]
            |lane| unsafe { block(lane).cast::<__m256i>().read_unaligned() },
        );
        let [low, high] = self.by_block(sources);
        let (low, high) =
            (self.clear_bits(low, from(&words, 0)), self.clear_bits(high, from(&words, 4)));
        let crossed = self.avx2._mm256_permute2x128_si256::<0x21>(low, high);
        self.nonzero(self.or(self.avx2._mm256_blend_epi32::<0xf0>(low, high), crossed))
    }

    #[inline(always)]
    fn compress(self, lanes: __m256i, mask: Mask, out: &mut [MaybeUninit<u32>]) {
        let order = self.widen(&SET_BITS[usize::from(mask as u8)]);
        write_lanes(self.avx2._mm256_permutevar8x32_epi32(lanes, order), out);
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        let [low, high] = cast::<_, [__m256i; 2]>(*flags);
        cast([self.avx2._mm256_movemask_epi8(low), self.avx2._mm256_movemask_epi8(high)])
    }

    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        let [low, high]: &[[u8; 4]; 2] = cast_ref(&SET_BITS[usize::from(mask)]);
        let indices = {
            let first = self.avx._mm256_set1_epi64x(first as i64);
            let low =
                self.avx2._mm256_add_epi64(first, self.avx2._mm256_cvtepu8_epi64(four_bytes(low)));
            [
                low,
                self.avx2._mm256_add_epi64(first, self.avx2._mm256_cvtepu8_epi64(four_bytes(high))),
            ]
        };
        write_lanes(indices, out);
    }
}
