//! NEON: sixteen lanes, in four registers. Having a whole batch at hand, it narrows one to a byte
//! for each lane before it makes a mask, which NEON has no instruction for.

use core::arch::aarch64::*;
use core::mem::MaybeUninit;

use bytemuck::{Pod, must_cast as cast, must_cast_ref as cast_ref};

use super::asm;
use crate::kernel::isa::simd::{
    Mask, SET_BITS, Simd, Sources, Unaligned, lanewise, step, write_lanes,
};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Neon(pulp::core_arch::aarch64::Neon);

/// An expression for each quarter of a batch.
macro_rules! quarters {
    (|$quarter:ident| $body:expr) => {
        quarters!($quarter, $body, 0, 1, 2, 3)
    };
    ($quarter:ident, $body:expr, $($number:literal),*) => {
        [$({
            let $quarter: usize = $number;
            $body
        }),*]
    };
}

/// Byte `i` is `1 << i % 8`.
const BIT_OF_BYTE: [u64; 2] = [0x8040_2010_0804_0201; 2];

/// For each mask of four lanes, the order of bytes that brings those lanes to the front.
static COMPRESSED: [[u32; 4]; 16] = {
    let (mut orders, mut place) = ([[0; 4]; 16], 0);
    while place < 16 * 4 {
        let (mask, lane) = (place / 4, place % 4);
        orders[mask][lane] = 0x0302_0100 + 0x0404_0404 * SET_BITS[mask][lane] as u32;
        place += 1;
    }
    orders
};

impl Neon {
    /// This file is compiled only where the whole build has NEON, so it costs nothing.
    #[inline]
    pub(in crate::kernel) fn detect() -> Option<Self> {
        pulp::core_arch::aarch64::Neon::try_new().map(Self)
    }

    /// The four products of one digest, two to a vector.
    #[inline(always)]
    fn products(self, digest: &Digest, key: &Key) -> [uint64x2_t; 2] {
        let (digest, key): ([uint32x4_t; 2], [uint32x4_t; 2]) = (cast(*digest), cast(*key));
        self.widening_mul(self.0.vaddq_u32(digest[0], key[0]), self.0.vaddq_u32(digest[1], key[1]))
    }

    #[inline(always)]
    fn widening_mul(self, a: uint32x4_t, b: uint32x4_t) -> [uint64x2_t; 2] {
        let low = self.0.vmull_u32(self.0.vget_low_u32(a), self.0.vget_low_u32(b));
        [low, self.0.vmull_high_u32(a, b)]
    }

    #[inline(always)]
    fn fold_two(self, digests: &[Digest], key: &Key) -> uint64x2_t {
        let (a, b) = (self.products(&digests[0], key), self.products(&digests[1], key));
        let (firsts, seconds) = (self.0.vpaddq_u64(a[0], b[0]), self.0.vpaddq_u64(a[1], b[1]));
        self.0.vaddq_u64(firsts, cast(self.0.vrev64q_u32(cast(seconds))))
    }

    #[inline(always)]
    fn fold_four(self, digests: &[Digest; 4], key: &Key) -> [uint32x4_t; 2] {
        step!(self, {
            self.unzip([self.fold_two(digests, key), self.fold_two(&digests[2..], key)])
        })
    }

    /// The first 8 bytes of two digests.
    #[inline(always)]
    fn leading_two(self, digests: &[Digest]) -> uint64x2_t {
        let [[a, _], [b, _]]: [[uint64x2_t; 2]; 2] = cast([digests[0], digests[1]]);
        self.0.vzip1q_u64(a, b)
    }

    /// The even 32-bit lanes of both, and the odd ones.
    #[inline(always)]
    fn unzip(self, [a, b]: [uint64x2_t; 2]) -> [uint32x4_t; 2] {
        [self.0.vuzp1q_u32(cast(a), cast(b)), self.0.vuzp2q_u32(cast(a), cast(b))]
    }

    /// The low byte of each lane.
    #[inline(always)]
    fn narrow(self, [a, b, c, d]: [uint32x4_t; 4]) -> uint8x16_t {
        let (low, high) =
            (self.0.vuzp1q_u16(cast(a), cast(b)), self.0.vuzp1q_u16(cast(c), cast(d)));
        self.0.vuzp1q_u8(cast(low), cast(high))
    }

    /// A bit for each byte, which is all ones or all zeros.
    #[inline(always)]
    fn mask_of(self, bytes: uint8x16_t) -> Mask {
        let bits = self.0.vandq_u8(bytes, cast(BIT_OF_BYTE));
        let pairs = self.0.vzip1q_u8(bits, self.0.vextq_u8::<8>(bits, bits));
        self.0.vaddvq_u16(cast(pairs))
    }

    /// For four words of each of four blocks, a byte whose top bit is the one that is probed. It
    /// looks up only the byte that matters in each word.
    #[inline(always)]
    fn probed(self, words: [uint8x16_t; 4], sources: uint32x4_t) -> uint8x16_t {
        let (sources, [a, b, c, d]) = (cast(sources), words);
        let firsts = cast([0x0c08_0400_u32, 0x1c18_1410, 0x2c28_2420, 0x3c38_3430]);
        let places = asm::select(self.0.vshrq_n_u8::<3>(sources), firsts, self.0.vdupq_n_u8(3));
        let depths = self.0.vbicq_u8(self.0.vdupq_n_u8(7), sources);
        self.0.vshlq_u8(self.0.vqtbl4q_u8(uint8x16x4_t(a, b, c, d), places), cast(depths))
    }
}

#[inline(always)]
fn transpose([a, b, c, d]: [[uint32x4_t; 2]; 4]) -> [[uint32x4_t; 4]; 2] {
    [[a[0], b[0], c[0], d[0]], [a[1], b[1], c[1], d[1]]]
}

// SAFETY: the token proves the instruction set.
unsafe impl Simd for Neon {
    const LANES: usize = 16;
    const PACKS_FAST: bool = true;
    const MARKS_BYTES: bool = true;
    const SPARES_COPIES: bool = true;

    type Vector = [uint32x4_t; 4];
    /// `1 << position % 8` for each lane.
    type Marks = uint8x16_t;

    #[inline(never)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    lanewise! { self, a, b;
        add => quarters!(|i| self.0.vaddq_u32(a[i], b[i]));
        sub => quarters!(|i| self.0.vsubq_u32(a[i], b[i]));
        and => quarters!(|i| self.0.vandq_u32(a[i], b[i]));
        or => quarters!(|i| self.0.vorrq_u32(a[i], b[i]));
        xor => quarters!(|i| self.0.veorq_u32(a[i], b[i]));
        min => quarters!(|i| self.0.vminq_u32(a[i], b[i]));
        mul_low => quarters!(|i| self.0.vmulq_u32(a[i], b[i]));
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Self::Vector {
        let quarter = self.0.vdupq_n_u32(value);
        [quarter, quarter, quarter, quarter]
    }

    #[cfg_attr(optimised, inline(always))]
    fn mul_high(self, a: Self::Vector, factor: u32) -> Self::Vector {
        let factor = self.0.vdupq_n_u32(factor);
        step!(self, { quarters!(|i| self.unzip(self.widening_mul(a[i], factor))[1]) })
    }

    #[inline(always)]
    fn shl(self, a: Self::Vector, count: u32) -> Self::Vector {
        quarters!(|i| self.0.vshlq_u32(a[i], self.0.vdupq_n_s32(count as i32)))
    }

    /// A negative count shifts right.
    #[inline(always)]
    fn shr(self, a: Self::Vector, count: u32) -> Self::Vector {
        self.shl(a, count.wrapping_neg())
    }

    #[inline(always)]
    fn swap_halves(self, a: Self::Vector) -> Self::Vector {
        quarters!(|i| cast(self.0.vrev32q_u16(cast(a[i]))))
    }

    #[inline(always)]
    fn insert_top_nibble(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        quarters!(|i| asm::insert_top_nibble(a[i], b[i]))
    }

    #[inline(always)]
    fn nonzero(self, a: Self::Vector) -> Mask {
        let halves =
            [self.0.vpmaxq_u16(cast(a[0]), cast(a[1])), self.0.vpmaxq_u16(cast(a[2]), cast(a[3]))];
        let bytes = self.0.vpmaxq_u8(cast(halves[0]), cast(halves[1]));
        self.mask_of(self.0.vtstq_u8(bytes, bytes))
    }

    /// Not volatile, so that the compiler loads two lanes at once.
    #[inline(always)]
    fn lane<V: Pod>(vector: &V, lane: usize) -> u32 {
        cast_ref::<_, [u32; 16]>(vector)[lane]
    }

    #[cfg_attr(optimised, inline(always))]
    fn fold(self, digests: &[Digest], key: &Key) -> [Self::Vector; 2] {
        transpose(quarters!(|i| self.fold_four(&digests.as_chunks().0[i], key)))
    }

    /// A quarter at a time, so that the digests stay in registers between the keys.
    #[cfg_attr(optimised, inline(always))]
    fn fold_twice(self, digests: &[Digest], [first, second]: [&Key; 2]) -> [[Self::Vector; 2]; 2] {
        let both = quarters!(|i| {
            let four = &digests.as_chunks().0[i];
            [self.fold_four(four, first), self.fold_four(four, second)]
        });
        [transpose(quarters!(|i| both[i][0])), transpose(quarters!(|i| both[i][1]))]
    }

    #[cfg_attr(optimised, inline(always))]
    fn leading(self, digests: &[Digest]) -> [Self::Vector; 2] {
        transpose(quarters!(|i| {
            let four =
                [self.leading_two(&digests[4 * i..]), self.leading_two(&digests[4 * i + 2..])];
            let [high, low] = self.unzip(four);
            [cast(self.0.vrev32q_u8(cast(low))), cast(self.0.vrev32q_u8(cast(high)))]
        }))
    }

    #[inline(always)]
    fn marks(self, positions: Self::Vector) -> uint8x16_t {
        let counts = self.0.vandq_u8(self.narrow(positions), self.0.vdupq_n_u8(7));
        self.0.vshlq_u8(self.0.vdupq_n_u8(1), cast(counts))
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn set_marked(self, bits: *mut u8, offsets: &Self::Vector, marks: &uint8x16_t) {
        for quarter in 0..4 {
            // Before any store, or the compiler would load each by itself.
            let marks = cast_ref::<_, [u32; 4]>(marks)[quarter];
            let offsets = quarters!(|lane| Self::lane(offsets, 4 * quarter + lane));
            // SAFETY: the caller vouches for the bytes.
            quarters!(|lane| unsafe {
                *bits.add(offsets[lane] as usize) |= (marks >> (8 * lane)) as u8
            });
        }
    }

    /// In integer registers, since the vector units are the busier ones.
    #[cfg_attr(optimised, inline(always))]
    unsafe fn bits_lack(self, bits: *const u8, offsets: &Self::Vector, marks: &uint8x16_t) -> Mask {
        let mut lacking = 0;
        for (half, marks) in cast_ref::<_, [u64; 2]>(marks).iter().enumerate() {
            let mut bytes = 0;
            for byte in 0..8 {
                // SAFETY: the caller vouches for the bytes.
                let found = unsafe { *bits.add(Self::lane(offsets, 8 * half + byte) as usize) };
                bytes |= u64::from(found) << (8 * byte);
            }
            // A mark that is left carries into its byte's top bit, and the product gathers those.
            let tops = ((marks & !bytes) + 0x7f7f_7f7f_7f7f_7f7f) & 0x8080_8080_8080_8080;
            lacking |= ((tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) as Mask) << (8 * half);
        }
        lacking
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn set_blocks<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *mut u8,
        sources: Sources<'_, Self>,
    ) {
        let low_five = self.splat(0x1f1f_1f1f);
        let counts = [self.and(*sources[0], low_five), self.and(*sources[1], low_five)];
        quarters!(|i| for lane in 0..4 {
            let block = block(4 * i + lane).cast::<Unaligned<uint32x4_t>>();
            // A shift reads only the low byte of each count.
            let first = 4 * lane as u32;
            let spread = cast([first, first + 1, first + 2, first + 3]);
            for (quad, counts) in counts[..WORDS / 4].iter().enumerate() {
                let counts = self.0.vqtbl1q_u8(cast(counts[i]), spread);
                let bits = self.0.vshlq_u32(self.0.vdupq_n_u32(1), cast(counts));
                // SAFETY: the caller vouches for the blocks.
                unsafe { (*block.add(quad)).0 = self.0.vorrq_u32((*block.add(quad)).0, bits) };
            }
        });
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn blocks_lack<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *const u8,
        sources: Sources<'_, Self>,
    ) -> Mask {
        let [a, b, c, d] = quarters!(|i| {
            let (blocks, mut all) = (quarters!(|lane| block(4 * i + lane)), self.0.vdupq_n_u8(!0));
            for (quad, sources) in sources[..WORDS / 4].iter().enumerate() {
                let words = quarters!(|lane| {
                    // SAFETY: the caller vouches for the blocks.
                    unsafe { self.0.vld1q_u8(blocks[lane].add(16 * quad)) }
                });
                all = self.0.vandq_u8(all, self.probed(words, sources[i]));
            }
            all
        });
        let least = self.0.vpminq_u8(self.0.vpminq_u8(a, b), self.0.vpminq_u8(c, d));
        self.mask_of(self.0.vcgezq_s8(cast(least)))
    }

    #[cfg_attr(optimised, inline(always))]
    fn compress(self, lanes: Self::Vector, mask: Mask, out: &mut [MaybeUninit<u32>]) {
        let (out, mut len) = (&mut out[..Self::LANES], 0);
        for (i, lanes) in lanes.into_iter().enumerate() {
            let kept = usize::from(mask) >> (4 * i) & 15;
            write_lanes(self.0.vqtbl1q_u8(cast(lanes), cast(COMPRESSED[kept])), &mut out[len..]);
            // The number of those, from a table of nibbles: `count_ones` goes through a vector.
            len += (0x4332_3221_3221_2110_u64 >> (4 * kept) & 7).min(4) as usize;
        }
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        let flags: [uint8x16_t; 4] = cast(*flags);
        let [a, b, c, d] = quarters!(|i| self.0.vandq_u8(flags[i], cast(BIT_OF_BYTE)));
        let fours = asm::add_pairs(asm::add_pairs(a, b), asm::add_pairs(c, d));
        cast::<_, [u64; 2]>(asm::add_pairs(fours, fours))[0]
    }

    #[cfg(target_pointer_width = "64")]
    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        let bits = cast([SET_BITS[usize::from(mask)], [0; 8]]);
        let indices = quarters!(|i| {
            // A place beyond the table gives zero.
            let places = cast([!0xff | (2 * i) as u64, !0xff | (2 * i + 1) as u64]);
            self.0
                .vaddq_u64(self.0.vdupq_n_u64(first as u64), cast(self.0.vqtbl1q_u8(bits, places)))
        });
        write_lanes(indices, out);
    }
}
