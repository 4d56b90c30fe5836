//! NEON: four lanes.

use core::arch::aarch64::*;

use bytemuck::{Pod, must_cast as cast};

use super::simd::{Mask, Simd, Sources, Unaligned, lane_of, lanewise};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Neon(pulp::core_arch::aarch64::Neon);

impl Neon {
    /// This file is compiled only where the whole build has NEON, so it costs nothing.
    #[inline]
    pub(in crate::kernel) fn detect() -> Option<Self> {
        pulp::core_arch::aarch64::Neon::try_new().map(Self)
    }

    /// The two sums of products of one digest.
    #[inline(always)]
    fn sums(self, digest: &Digest, key: &Key) -> uint64x2_t {
        let ([front, back], key): ([uint32x4_t; 2], [uint32x4_t; 2]) = (cast(*digest), cast(*key));
        let (front, back) = (self.add(front, key[0]), self.add(back, key[1]));
        let low = self.0.vmull_u32(self.0.vget_low_u32(front), self.0.vget_low_u32(back));
        self.0.vpaddq_u64(low, self.0.vmull_high_u32(front, back))
    }

    #[inline(always)]
    fn fold_two(self, digests: &[Digest], key: &Key) -> uint64x2_t {
        let (a, b) = (self.sums(&digests[0], key), self.sums(&digests[1], key));
        self.0.vaddq_u64(
            self.0.vzip1q_u64(a, b),
            cast(self.0.vrev64q_u32(cast(self.0.vzip2q_u64(a, b)))),
        )
    }

    /// `a & !b`.
    #[inline(always)]
    fn and_not(self, a: uint32x4_t, b: uint32x4_t) -> uint32x4_t {
        self.0.vbicq_u32(a, b)
    }

    /// The even 32-bit lanes of both, and the odd ones.
    #[inline(always)]
    fn unzip<V: Pod>(self, a: V, b: V) -> [uint32x4_t; 2] {
        [self.0.vuzp1q_u32(cast(a), cast(b)), self.0.vuzp2q_u32(cast(a), cast(b))]
    }

    /// Shifts each lane left by the low byte of its count, or right if that is negative.
    #[inline(always)]
    fn shift(self, a: uint32x4_t, counts: uint32x4_t) -> uint32x4_t {
        self.0.vshlq_u32(a, cast(counts))
    }

    /// The bytes of `table` at these indices.
    #[inline(always)]
    fn look_up(self, table: uint32x4_t, indices: uint32x4_t) -> uint32x4_t {
        cast(self.0.vqtbl1q_u8(cast(table), cast(indices)))
    }
}

// SAFETY: the token proves the instruction set.
unsafe impl Simd for Neon {
    const LANES: usize = 4;

    type Vector = uint32x4_t;

    #[inline(never)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    lanewise! { self, a, b;
        add => self.0.vaddq_u32(a, b);
        sub => self.0.vsubq_u32(a, b);
        and => self.0.vandq_u32(a, b);
        or => self.0.vorrq_u32(a, b);
        xor => self.0.veorq_u32(a, b);
        min => self.0.vminq_u32(a, b);
        mul_low => self.0.vmulq_u32(a, b);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> uint32x4_t {
        self.0.vdupq_n_u32(value)
    }

    #[inline(always)]
    fn mul_high(self, a: uint32x4_t, factor: u32) -> uint32x4_t {
        let factor = self.splat(factor);
        let low = self.0.vmull_u32(self.0.vget_low_u32(a), self.0.vget_low_u32(factor));
        self.unzip(low, self.0.vmull_high_u32(a, factor))[1]
    }

    #[inline(always)]
    fn shl(self, a: uint32x4_t, count: u32) -> uint32x4_t {
        self.shift(a, self.splat(count))
    }

    #[inline(always)]
    fn shr(self, a: uint32x4_t, count: u32) -> uint32x4_t {
        self.shift(a, self.splat(count.wrapping_neg()))
    }

    #[inline(always)]
    fn swap_halves(self, a: uint32x4_t) -> uint32x4_t {
        cast(self.0.vrev32q_u16(cast(a)))
    }

    #[inline(always)]
    fn bit_of_byte(self, positions: uint32x4_t) -> uint32x4_t {
        self.shift(self.splat(1), self.and(positions, self.splat(7)))
    }

    #[inline(always)]
    fn nonzero(self, a: uint32x4_t) -> Mask {
        self.0.vaddvq_u32(self.and(self.0.vtstq_u32(a, a), cast([1_u32, 2, 4, 8]))) as Mask
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key) -> [uint32x4_t; 2] {
        self.unzip(self.fold_two(digests, key), self.fold_two(&digests[2..], key))
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [uint32x4_t; 2] {
        let first = |lane: usize| digests[lane].as_chunks::<8>().0[0];
        let [a, b]: [uint8x16_t; 2] = cast([first(0), first(1), first(2), first(3)]);
        self.unzip(self.0.vrev64q_u8(a), self.0.vrev64q_u8(b))
    }

    #[inline(always)]
    unsafe fn bits_lack(
        self,
        bits: *const u8,
        offsets: &Self::Vector,
        positions: Self::Vector,
    ) -> Mask {
        // SAFETY: the caller vouches for the bytes.
        let byte = |lane| unsafe { *bits.add(lane_of(offsets, lane) as usize) };
        let bytes: [u32; 4] = [byte(0).into(), byte(1).into(), byte(2).into(), byte(3).into()];
        self.nonzero(self.and_not(self.bit_of_byte(positions), cast(bytes)))
    }

    #[inline(always)]
    unsafe fn set_blocks<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *mut u8,
        sources: Sources<'_, Self>,
    ) {
        for lane in 0..Self::LANES {
            let block = block(lane).cast::<Unaligned<uint32x4_t>>();
            let spread = self.add(cast([0_u32, 1, 2, 3]), self.splat(4 * lane as u32));
            for (quad, &&sources) in sources[..WORDS / 4].iter().enumerate() {
                let counts = self.look_up(self.and(sources, self.splat(0x1f1f_1f1f)), spread);
                let bits = self.shift(self.splat(1), counts);
                // SAFETY: the caller vouches for the blocks.
                unsafe { (*block.add(quad)).0 = self.or((*block.add(quad)).0, bits) };
            }
        }
    }

    /// Looks up only the byte that matters in each word, for four blocks at once.
    #[inline(always)]
    unsafe fn blocks_lack<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *const u8,
        sources: Sources<'_, Self>,
    ) -> Mask {
        let (blocks, mut clear) = ([block(0), block(1), block(2), block(3)], self.splat(0));
        for (quad, &&sources) in sources[..WORDS / 4].iter().enumerate() {
            let words = cast([0x0c08_0400_u32, 0x1c18_1410, 0x2c28_2420, 0x3c38_3430]);
            let bytes = self.or(self.and(self.shr(sources, 3), self.splat(0x0303_0303)), words);
            let wanted = self.look_up(
                cast([0x0804_0201_u32, 0x8040_2010, 0, 0]),
                self.and(sources, self.splat(0x0707_0707)),
            );
            // SAFETY: the caller vouches for the blocks.
            let at = |lane: usize| unsafe { self.0.vld1q_u8(blocks[lane].add(16 * quad)) };
            let found = self.0.vqtbl4q_u8(uint8x16x4_t(at(0), at(1), at(2), at(3)), cast(bytes));
            clear = self.or(clear, self.and_not(wanted, cast(found)));
        }
        self.nonzero(clear)
    }
}
