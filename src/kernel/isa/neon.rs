//! NEON: four lanes.

use core::arch::aarch64::{uint8x16_t, uint32x4_t, uint64x2_t};

use bytemuck::{Pod, cast, pod_read_unaligned};

use crate::kernel::simd::{
    BATCH, Block, Mask, Simd, blocks_lack_by_block, lanewise, set_block_by_word, word_at,
};
use crate::mapping::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Neon(pulp::core_arch::aarch64::Neon);

impl Neon {
    #[inline]
    pub(in crate::kernel) fn detect() -> Option<Self> {
        pulp::aarch64::Neon::try_new().map(|token| Self(token.neon))
    }

    /// The two sums of products of one digest.
    #[inline(always)]
    fn sums(self, digest: &Digest, key: &Key) -> uint64x2_t {
        let ([front, back], key): ([uint32x4_t; 2], [uint32x4_t; 2]) = (cast(*digest), cast(*key));
        let (neon, front, back) = (self.0, self.add(front, key[0]), self.add(back, key[1]));
        let low = neon.vmull_u32(neon.vget_low_u32(front), neon.vget_low_u32(back));
        neon.vpaddq_u64(low, neon.vmull_high_u32(front, back))
    }

    #[inline(always)]
    fn fold_two(self, digests: &[Digest], key: &Key) -> uint64x2_t {
        let (neon, a, b) = (self.0, self.sums(&digests[0], key), self.sums(&digests[1], key));
        let second = neon.vrev64q_u32(cast(neon.vzip2q_u64(a, b)));
        neon.vaddq_u64(neon.vzip1q_u64(a, b), cast(second))
    }

    /// The even 32-bit lanes of both, and the odd ones.
    #[inline(always)]
    fn unzip<V: Pod>(self, a: V, b: V) -> [uint32x4_t; 2] {
        [self.0.vuzp1q_u32(cast(a), cast(b)), self.0.vuzp2q_u32(cast(a), cast(b))]
    }

    /// Four of a block's depths, as shift counts. A shift reads only the low byte of its count.
    #[inline(always)]
    fn counts<const N: usize>(self, depths: &[u8; N], quad: usize) -> uint32x4_t {
        let mut bytes = [0; 8];
        bytes[..N].copy_from_slice(depths);
        let bytes: uint8x16_t = cast(self.0.vdupq_n_u64(u64::from_le_bytes(bytes)));
        let order = [0, 1, 2, 3].map(|word| 4 * quad as u32 + word);
        cast(self.0.vqtbl1q_u8(bytes, cast(order)))
    }

    /// The probed bits of a block, as the signs of four lanes.
    #[inline(always)]
    fn probe<const N: usize>(self, block: &Block<N>, depths: &[u8; N]) -> uint32x4_t {
        let mut all = self.splat(u32::MAX);
        for (quad, words) in block.as_flattened().chunks_exact(16).enumerate() {
            let counts = cast(self.counts(depths, quad));
            all = self.and(all, self.0.vshlq_u32(pod_read_unaligned(words), counts));
        }
        all
    }
}

impl Simd for Neon {
    const LANES: usize = 4;

    type Vector = uint32x4_t;

    // This file is compiled only where the whole build has NEON.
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
        and_not => self.0.vbicq_u32(a, b);
        min => self.0.vminq_u32(a, b);
        mul_low => self.0.vmulq_u32(a, b);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> uint32x4_t {
        self.0.vdupq_n_u32(value)
    }

    #[inline(always)]
    fn mul_high(self, a: uint32x4_t, factor: u32) -> uint32x4_t {
        let (neon, factor) = (self.0, self.splat(factor));
        let low = neon.vmull_u32(neon.vget_low_u32(a), neon.vget_low_u32(factor));
        self.unzip(low, neon.vmull_high_u32(a, factor))[1]
    }

    #[inline(always)]
    fn shl(self, a: uint32x4_t, count: u32) -> uint32x4_t {
        self.0.vshlq_u32(a, cast(self.splat(count)))
    }

    #[inline(always)]
    fn shr(self, a: uint32x4_t, count: u32) -> uint32x4_t {
        self.0.vshlq_u32(a, cast(self.splat(count.wrapping_neg())))
    }

    #[inline(always)]
    fn swap_halves(self, a: uint32x4_t) -> uint32x4_t {
        cast(self.0.vrev32q_u16(cast(a)))
    }

    #[inline(always)]
    fn bit(self, index: uint32x4_t) -> uint32x4_t {
        self.0.vshlq_u32(self.splat(1), cast(index))
    }

    #[inline(always)]
    fn zip(self, a: uint32x4_t, b: uint32x4_t) -> [uint32x4_t; 2] {
        [self.0.vzip1q_u32(a, b), self.0.vzip2q_u32(a, b)]
    }

    #[inline(always)]
    fn nonzero(self, a: uint32x4_t) -> Mask {
        self.0.vaddvq_u32(self.and(self.0.vtstq_u32(a, a), cast([1_u32, 2, 4, 8]))) as Mask
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key, mut midway: impl FnMut()) -> [uint32x4_t; 2] {
        let first = self.fold_two(digests, key);
        midway();
        self.unzip(first, self.fold_two(&digests[2..], key))
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [uint32x4_t; 2] {
        let [a, b]: [uint8x16_t; 2] =
            cast([0, 1, 2, 3].map(|lane| digests[lane].as_chunks::<8>().0[0]));
        self.unzip(self.0.vrev64q_u8(a), self.0.vrev64q_u8(b))
    }

    #[inline(always)]
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> uint32x4_t {
        // SAFETY: the caller vouches for the offsets.
        cast([0, 1, 2, 3].map(|lane| unsafe { word_at(bits, offsets[lane]) }))
    }

    #[inline(always)]
    fn set_block<const N: usize>(self, block: &mut Block<N>, depths: &[u8; N]) {
        if N < 4 {
            return set_block_by_word(block, depths);
        }
        let indices = depths.map(|depth| depth ^ 31);
        for (quad, words) in block.as_flattened_mut().chunks_exact_mut(16).enumerate() {
            let set = self.or(pod_read_unaligned(words), self.bit(self.counts(&indices, quad)));
            words.copy_from_slice(bytemuck::bytes_of(&set));
        }
    }

    #[inline(always)]
    fn blocks_lack<'a, const N: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
    ) -> Mask {
        if N < 4 {
            return blocks_lack_by_block(self, block, depths);
        }
        let (neon, mut lacking) = (self.0, 0);
        for first in (0..BATCH).step_by(4) {
            let mut signs = [self.splat(0); 4];
            for (lane, signs) in (first..).zip(&mut signs) {
                *signs = self.probe(block(lane), &depths[lane]);
            }
            // The least of a block's lanes has its top bit only if all of them do.
            let [a, b, c, d] = signs;
            let least = neon.vpminq_u32(neon.vpminq_u32(a, b), neon.vpminq_u32(c, d));
            lacking |= self.nonzero(self.and_not(self.splat(1 << 31), least)) << first;
        }
        lacking
    }
}
