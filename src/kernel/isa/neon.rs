//! NEON: four lanes.

use core::arch::aarch64::*;

use bytemuck::{Pod, must_cast as cast, pod_read_unaligned};

use crate::kernel::simd::{BATCH, Block, Depths, Mask, Simd, lane_of, lanewise};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

/// This file is compiled only where the whole build has NEON, so there is nothing to detect.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Neon;

impl Neon {
    /// The two sums of products of one digest.
    #[inline(always)]
    fn sums(self, digest: &Digest, key: &Key) -> uint64x2_t {
        let ([front, back], key): ([uint32x4_t; 2], [uint32x4_t; 2]) = (cast(*digest), cast(*key));
        let (front, back) = (self.add(front, key[0]), self.add(back, key[1]));
        // SAFETY: the whole build has NEON.
        unsafe {
            let low = vmull_u32(vget_low_u32(front), vget_low_u32(back));
            vpaddq_u64(low, vmull_high_u32(front, back))
        }
    }

    #[inline(always)]
    fn fold_two(self, digests: &[Digest], key: &Key) -> uint64x2_t {
        let (a, b) = (self.sums(&digests[0], key), self.sums(&digests[1], key));
        // SAFETY: the whole build has NEON.
        unsafe { vaddq_u64(vzip1q_u64(a, b), cast(vrev64q_u32(cast(vzip2q_u64(a, b))))) }
    }

    /// The even 32-bit lanes of both, and the odd ones.
    #[inline(always)]
    fn unzip<V: Pod>(self, a: V, b: V) -> [uint32x4_t; 2] {
        // SAFETY: the whole build has NEON.
        unsafe { [vuzp1q_u32(cast(a), cast(b)), vuzp2q_u32(cast(a), cast(b))] }
    }

    /// Shifts each lane left by the low byte of its count, or right if that is negative.
    #[inline(always)]
    fn shift(self, a: uint32x4_t, counts: uint32x4_t) -> uint32x4_t {
        // SAFETY: the whole build has NEON.
        unsafe { vshlq_u32(a, cast(counts)) }
    }

    /// Four of a block's depths, each in the low byte of a lane.
    #[inline(always)]
    fn counts<const WORDS: usize>(self, depths: &Depths<WORDS>, quad: usize) -> uint32x4_t {
        let mut bytes = [0; 8];
        bytes[..WORDS].copy_from_slice(depths);
        let order = [0, 1, 2, 3].map(|word| 4 * quad as u32 + word);
        // SAFETY: the whole build has NEON.
        cast(unsafe { vqtbl1q_u8(cast(vdupq_n_u64(u64::from_le_bytes(bytes))), cast(order)) })
    }

    /// The probed bits of a block, as the signs of four lanes.
    #[inline(always)]
    fn probe<const WORDS: usize>(self, block: &Block<WORDS>, depths: &Depths<WORDS>) -> uint32x4_t {
        let mut all = self.splat(u32::MAX);
        for (quad, words) in block.as_flattened().chunks_exact(16).enumerate() {
            all = self.and(all, self.shift(pod_read_unaligned(words), self.counts(depths, quad)));
        }
        all
    }
}

// SAFETY: the whole build has NEON.
unsafe impl Simd for Neon {
    const LANES: usize = 4;

    type Vector = uint32x4_t;

    #[inline(never)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    lanewise! { intrinsics of a, b;
        add => vaddq_u32(a, b);
        sub => vsubq_u32(a, b);
        and => vandq_u32(a, b);
        or => vorrq_u32(a, b);
        xor => veorq_u32(a, b);
        and_not => vbicq_u32(a, b);
        min => vminq_u32(a, b);
        mul_low => vmulq_u32(a, b);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> uint32x4_t {
        // SAFETY: the whole build has NEON.
        unsafe { vdupq_n_u32(value) }
    }

    #[inline(always)]
    fn mul_high(self, a: uint32x4_t, factor: u32) -> uint32x4_t {
        let factor = self.splat(factor);
        // SAFETY: the whole build has NEON.
        unsafe {
            let low = vmull_u32(vget_low_u32(a), vget_low_u32(factor));
            self.unzip(low, vmull_high_u32(a, factor))[1]
        }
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
        // SAFETY: the whole build has NEON.
        cast(unsafe { vrev32q_u16(cast(a)) })
    }

    #[inline(always)]
    fn bit_of_byte(self, positions: uint32x4_t) -> uint32x4_t {
        self.shift(self.splat(1), self.and(positions, self.splat(7)))
    }

    #[inline(always)]
    fn zip(self, a: uint32x4_t, b: uint32x4_t) -> [uint32x4_t; 2] {
        // SAFETY: the whole build has NEON.
        unsafe { [vzip1q_u32(a, b), vzip2q_u32(a, b)] }
    }

    #[inline(always)]
    fn nonzero(self, a: uint32x4_t) -> Mask {
        // SAFETY: the whole build has NEON.
        unsafe { vaddvq_u32(self.and(vtstq_u32(a, a), cast([1_u32, 2, 4, 8]))) as Mask }
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key) -> [uint32x4_t; 2] {
        self.unzip(self.fold_two(digests, key), self.fold_two(&digests[2..], key))
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [uint32x4_t; 2] {
        let [a, b]: [uint8x16_t; 2] =
            cast([0, 1, 2, 3].map(|lane| digests[lane].as_chunks::<8>().0[0]));
        // SAFETY: the whole build has NEON.
        unsafe { self.unzip(vrev64q_u8(a), vrev64q_u8(b)) }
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
    fn set_block<const WORDS: usize>(self, block: &mut Block<WORDS>, depths: &Depths<WORDS>) {
        for (quad, words) in block.as_flattened_mut().chunks_exact_mut(16).enumerate() {
            let indices = self.xor(self.counts(depths, quad), self.splat(31));
            let set = self.or(pod_read_unaligned(words), self.shift(self.splat(1), indices));
            words.copy_from_slice(bytemuck::bytes_of(&set));
        }
    }

    #[inline(always)]
    fn blocks_lack<'a, const WORDS: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<WORDS>,
        depths: &[Depths<WORDS>; BATCH],
    ) -> Mask {
        let mut lacking = 0;
        for first in (0..BATCH).step_by(4) {
            let mut signs = [self.splat(0); 4];
            for (lane, signs) in (first..).zip(&mut signs) {
                *signs = self.probe(block(lane), &depths[lane]);
            }
            // The least of a block's lanes has its top bit only if all of them do.
            let [a, b, c, d] = signs;
            // SAFETY: the whole build has NEON.
            let least = unsafe { vpminq_u32(vpminq_u32(a, b), vpminq_u32(c, d)) };
            lacking |= self.nonzero(self.and_not(self.splat(1 << 31), least)) << first;
        }
        lacking
    }
}
