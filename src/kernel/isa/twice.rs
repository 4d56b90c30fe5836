//! Two narrow vectors as one, so that every instruction set reaches the width of a batch.
//!
//! Their chains of dependent multiplies also interleave, which keeps the CPU's units busy.

use core::mem::MaybeUninit;

use super::simd::{Mask, Simd, Sources, lanewise};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Twice<S>(pub S);

/// Applies a method to both halves of its vector operands.
macro_rules! both {
    ($simd:expr, $method:ident, [$($vector:ident),*] $(, $rest:ident)*) => {
        [$simd.$method($($vector[0]),* $(, $rest)*), $simd.$method($($vector[1]),* $(, $rest)*)]
    };
}

#[inline(always)]
fn transpose<V>([a, b]: [V; 2], [c, d]: [V; 2]) -> [[V; 2]; 2] {
    [[a, c], [b, d]]
}

/// Numbers a half's lanes from `first`. Both halves get one type, and so share their code.
#[inline(always)]
pub(super) fn from<T>(of_lane: &impl Fn(usize) -> T, first: usize) -> impl Fn(usize) -> T {
    #[inline(always)]
    move |lane| of_lane(first + lane)
}

// SAFETY: the half proves the instruction set, and does the work.
unsafe impl<S: Simd> Simd for Twice<S> {
    const LANES: usize = 2 * S::LANES;

    const PACKS_FAST: bool = S::PACKS_FAST;
    const TUNED: bool = S::TUNED;
    const HAS_FEW_REGISTERS: bool = S::HAS_FEW_REGISTERS;

    type Vector = [S::Vector; 2];
    type Marks = [S::Marks; 2];

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.0.enter(kernel)
    }

    #[inline(always)]
    fn step<R>(self, step: impl FnOnce() -> R) -> R {
        self.0.step(step)
    }

    lanewise! { self, a, b;
        add => both!(self.0, add, [a, b]);
        sub => both!(self.0, sub, [a, b]);
        and => both!(self.0, and, [a, b]);
        or => both!(self.0, or, [a, b]);
        xor => both!(self.0, xor, [a, b]);
        min => both!(self.0, min, [a, b]);
        mul_low => both!(self.0, mul_low, [a, b]);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Self::Vector {
        [self.0.splat(value), self.0.splat(value)]
    }

    #[cfg_attr(optimised, inline(always))]
    fn mul_high(self, a: Self::Vector, factor: u32) -> Self::Vector {
        both!(self.0, mul_high, [a], factor)
    }

    #[inline(always)]
    fn shl(self, a: Self::Vector, count: u32) -> Self::Vector {
        both!(self.0, shl, [a], count)
    }

    #[inline(always)]
    fn shr(self, a: Self::Vector, count: u32) -> Self::Vector {
        both!(self.0, shr, [a], count)
    }

    #[cfg_attr(optimised, inline(always))]
    fn swap_halves(self, a: Self::Vector) -> Self::Vector {
        both!(self.0, swap_halves, [a])
    }

    #[inline(always)]
    fn marks(self, positions: Self::Vector) -> Self::Marks {
        both!(self.0, marks, [positions])
    }

    #[inline(always)]
    fn nonzero(self, a: Self::Vector) -> Mask {
        self.0.nonzero(a[0]) | self.0.nonzero(a[1]) << S::LANES
    }

    #[cfg_attr(optimised, inline(always))]
    fn fold(self, digests: &[Digest], key: &Key) -> [Self::Vector; 2] {
        transpose(self.0.fold(digests, key), self.0.fold(&digests[S::LANES..], key))
    }

    #[cfg_attr(optimised, inline(always))]
    fn fold_shuffled(self, digests: &[Digest], key: &Key) -> [Self::Vector; 2] {
        transpose(
            self.0.fold_shuffled(digests, key),
            self.0.fold_shuffled(&digests[S::LANES..], key),
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn fold_twice(self, digests: &[Digest], keys: [&Key; 2]) -> [[Self::Vector; 2]; 2] {
        let (low, high) =
            (self.0.fold_twice(digests, keys), self.0.fold_twice(&digests[S::LANES..], keys));
        [transpose(low[0], high[0]), transpose(low[1], high[1])]
    }

    #[inline(always)]
    fn first_words_shuffled(self, digests: &[Digest]) -> Self::Vector {
        [self.0.first_words_shuffled(digests), self.0.first_words_shuffled(&digests[S::LANES..])]
    }

    #[inline(always)]
    fn unshuffle(mask: Mask) -> Mask {
        S::unshuffle(mask & ((1 << S::LANES) - 1)) | S::unshuffle(mask >> S::LANES) << S::LANES
    }

    #[cfg_attr(optimised, inline(always))]
    fn leading(self, digests: &[Digest]) -> [Self::Vector; 2] {
        transpose(self.0.leading(digests), self.0.leading(&digests[S::LANES..]))
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn bits_lack(
        self,
        bits: *const u8,
        offsets: &Self::Vector,
        marks: &Self::Marks,
    ) -> Mask {
        // SAFETY: the caller vouches for the bytes.
        unsafe {
            self.0.bits_lack(bits, &offsets[0], &marks[0])
                | self.0.bits_lack(bits, &offsets[1], &marks[1]) << S::LANES
        }
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn set_blocks<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *mut u8,
        sources: Sources<'_, Self>,
    ) {
        let [front, back] = sources;
        // SAFETY: the caller vouches for the blocks.
        unsafe {
            self.0.set_blocks::<WORDS>(from(&block, 0), [&front[0], &back[0]]);
            self.0.set_blocks::<WORDS>(from(&block, S::LANES), [&front[1], &back[1]]);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    unsafe fn blocks_lack<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *const u8,
        sources: Sources<'_, Self>,
    ) -> Mask {
        let [front, back] = sources;
        // SAFETY: the caller vouches for the blocks.
        unsafe {
            let low = self.0.blocks_lack::<WORDS>(from(&block, 0), [&front[0], &back[0]]);
            low | self.0.blocks_lack::<WORDS>(from(&block, S::LANES), [&front[1], &back[1]])
                << S::LANES
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn compress(self, lanes: Self::Vector, mask: Mask, out: &mut [MaybeUninit<u32>]) {
        let low = mask & ((1 << S::LANES) - 1);
        self.0.compress(lanes[0], low, out);
        self.0.compress(lanes[1], mask >> S::LANES, &mut out[low.count_ones() as usize..]);
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        self.0.pack(flags)
    }

    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        self.0.write_indices(mask, first, out);
    }
}
