//! Two narrow vectors as one, so that every instruction set reaches the width of a batch.
//!
//! Their chains of dependent multiplies also interleave, which keeps the CPU's units busy.

use core::mem::MaybeUninit;

use crate::kernel::simd::{BATCH, Block, Mask, Simd, lanewise};
use crate::mapping::Key;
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

impl<S: Simd> Simd for Twice<S> {
    const LANES: usize = 2 * S::LANES;

    const PACKS_FAST: bool = S::PACKS_FAST;

    type Vector = [S::Vector; 2];

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.0.enter(kernel)
    }

    lanewise! { self, a, b;
        add => both!(self.0, add, [a, b]);
        sub => both!(self.0, sub, [a, b]);
        and => both!(self.0, and, [a, b]);
        or => both!(self.0, or, [a, b]);
        xor => both!(self.0, xor, [a, b]);
        and_not => both!(self.0, and_not, [a, b]);
        min => both!(self.0, min, [a, b]);
        mul_low => both!(self.0, mul_low, [a, b]);
    }

    #[inline(always)]
    fn pin(self, a: Self::Vector) -> Self::Vector {
        both!(self.0, pin, [a])
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Self::Vector {
        [self.0.splat(value); 2]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn swap_halves(self, a: Self::Vector) -> Self::Vector {
        both!(self.0, swap_halves, [a])
    }

    #[inline(always)]
    fn bit(self, index: Self::Vector) -> Self::Vector {
        both!(self.0, bit, [index])
    }

    #[inline(always)]
    fn zip(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2] {
        both!(self.0, zip, [a, b])
    }

    #[inline(always)]
    fn nonzero(self, a: Self::Vector) -> Mask {
        self.0.nonzero(a[0]) | self.0.nonzero(a[1]) << S::LANES
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fold(self, digests: &[Digest], key: &Key, mut midway: impl FnMut()) -> [Self::Vector; 2] {
        let first = self.0.fold(digests, key, nothing);
        midway();
        transpose(first, self.0.fold(&digests[S::LANES..], key, nothing))
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [Self::Vector; 2] {
        transpose(self.0.leading(digests), self.0.leading(&digests[S::LANES..]))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> Self::Vector {
        // SAFETY: the caller vouches for the offsets.
        unsafe { [self.0.gather(bits, offsets), self.0.gather(bits, &offsets[S::LANES..])] }
    }

    #[inline(always)]
    fn set_block<const N: usize>(self, block: &mut Block<N>, depths: &[u8; N]) {
        self.0.set_block(block, depths);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn blocks_lack<'a, const N: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
    ) -> Mask {
        self.0.blocks_lack(block, depths)
    }

    #[inline(always)]
    fn compress(self, lanes: &[u32; 8], mask: u8) -> [u32; 8] {
        self.0.compress(lanes, mask)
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

/// One type for every empty callback, where closures would multiply the instances of `fold`.
#[inline(always)]
fn nothing() {}
