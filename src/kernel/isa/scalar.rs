//! One lane in a general register. It runs anywhere, and serves single digests.

use crate::kernel::simd::{Mask, Simd, lanewise, word_at};
use crate::mapping::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Scalar;

impl Simd for Scalar {
    const LANES: usize = 1;

    type Vector = u32;

    #[inline(never)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    lanewise! { self, a, b;
        add => a.wrapping_add(b);
        sub => a.wrapping_sub(b);
        and => a & b;
        or => a | b;
        xor => a ^ b;
        and_not => a & !b;
        min => a.min(b);
        mul_low => a.wrapping_mul(b);
    }

    #[inline(always)]
    fn splat(self, value: u32) -> u32 {
        value
    }

    #[inline(always)]
    fn mul_high(self, a: u32, factor: u32) -> u32 {
        ((u64::from(a) * u64::from(factor)) >> 32) as u32
    }

    #[inline(always)]
    fn shl(self, a: u32, count: u32) -> u32 {
        a << count
    }

    #[inline(always)]
    fn shr(self, a: u32, count: u32) -> u32 {
        a >> count
    }

    #[inline(always)]
    fn swap_halves(self, a: u32) -> u32 {
        a.rotate_left(16)
    }

    #[inline(always)]
    fn bit(self, index: u32) -> u32 {
        1 << index
    }

    #[inline(always)]
    fn zip(self, a: u32, b: u32) -> [u32; 2] {
        [a, b]
    }

    #[inline(always)]
    fn nonzero(self, a: u32) -> Mask {
        Mask::from(a != 0)
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key, mut midway: impl FnMut()) -> [u32; 2] {
        let words = digests[0].as_chunks().0;
        let keyed = |i: usize| u64::from(u32::from_le_bytes(words[i]).wrapping_add(key[i]));
        let pair = |i: usize| (keyed(i) * keyed(i + 4)).wrapping_add(keyed(i + 1) * keyed(i + 5));
        let first = pair(0);
        midway();
        let folded = first.wrapping_add(pair(2).rotate_left(32));
        [folded as u32, (folded >> 32) as u32]
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [u32; 2] {
        let words = digests[0].as_chunks().0;
        [u32::from_be_bytes(words[1]), u32::from_be_bytes(words[0])]
    }

    #[inline(always)]
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> u32 {
        // SAFETY: the caller vouches for the offset.
        unsafe { word_at(bits, offsets[0]) }
    }
}
