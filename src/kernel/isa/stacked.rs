//! Several narrow vectors as one, so that every instruction set has a vector as wide as a batch.
//!
//! Their chains of dependent multiplies also interleave, which keeps the CPU's units busy.

use core::mem::MaybeUninit;

use crate::digest::Digest;
use crate::kernel::simd::{BATCH, Block, Mask, Simd, lanewise};
use crate::mapping::Key;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Stacked<S, const COUNT: usize>(pub S);

/// An array of `COUNT` values. `array::from_fn` would do, but is not certain to be inlined.
macro_rules! each {
    ($i:ident => $value:expr) => {{
        let mut values: [_; COUNT] = bytemuck::Zeroable::zeroed();
        for ($i, value) in values.iter_mut().enumerate() {
            *value = $value;
        }
        values
    }};
}

impl<S: Simd, const COUNT: usize> Simd for Stacked<S, COUNT> {
    const LANES: usize = COUNT * S::LANES;
    const VECTORISED: bool = S::VECTORISED;
    const PACKS_FAST: bool = S::PACKS_FAST;

    type Vector = [S::Vector; COUNT];

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.0.enter(kernel)
    }

    lanewise! { self, a, b;
        add => each!(i => self.0.add(a[i], b[i]));
        sub => each!(i => self.0.sub(a[i], b[i]));
        and => each!(i => self.0.and(a[i], b[i]));
        or => each!(i => self.0.or(a[i], b[i]));
        xor => each!(i => self.0.xor(a[i], b[i]));
        and_not => each!(i => self.0.and_not(a[i], b[i]));
        min => each!(i => self.0.min(a[i], b[i]));
        mul_low => each!(i => self.0.mul_low(a[i], b[i]));
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Self::Vector {
        [self.0.splat(value); COUNT]
    }

    #[inline(always)]
    fn mul_high(self, a: Self::Vector, factor: u32) -> Self::Vector {
        each!(i => self.0.mul_high(a[i], factor))
    }

    #[inline(always)]
    fn shl(self, a: Self::Vector, count: u32) -> Self::Vector {
        each!(i => self.0.shl(a[i], count))
    }

    #[inline(always)]
    fn shr(self, a: Self::Vector, count: u32) -> Self::Vector {
        each!(i => self.0.shr(a[i], count))
    }

    #[inline(always)]
    fn swap_halves(self, a: Self::Vector) -> Self::Vector {
        each!(i => self.0.swap_halves(a[i]))
    }

    #[inline(always)]
    fn bit(self, index: Self::Vector) -> Self::Vector {
        each!(i => self.0.bit(index[i]))
    }

    #[inline(always)]
    fn zip(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2] {
        let zipped: [[S::Vector; 2]; COUNT] = each!(i => self.0.zip(a[i], b[i]));
        bytemuck::cast(zipped)
    }

    #[inline(always)]
    fn nonzero(self, a: Self::Vector) -> Mask {
        let mut mask = 0;
        for (i, part) in a.into_iter().enumerate() {
            mask |= self.0.nonzero(part) << (i * S::LANES);
        }
        mask
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key, mut midway: impl FnMut()) -> [Self::Vector; 2] {
        let parts: [[S::Vector; 2]; COUNT] = each!(i => {
            if i == COUNT / 2 {
                midway();
            }
            self.0.fold(&digests[i * S::LANES..], key, || {})
        });
        [each!(i => parts[i][0]), each!(i => parts[i][1])]
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [Self::Vector; 2] {
        let parts: [[S::Vector; 2]; COUNT] = each!(i => self.0.leading(&digests[i * S::LANES..]));
        [each!(i => parts[i][0]), each!(i => parts[i][1])]
    }

    #[inline(always)]
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> Self::Vector {
        // SAFETY: the caller vouches for the offsets.
        unsafe { each!(i => self.0.gather(bits, &offsets[i * S::LANES..])) }
    }

    #[inline(always)]
    fn set_block<const N: usize>(self, block: &mut Block<N>, depths: &[u8; N]) {
        self.0.set_block(block, depths);
    }

    #[inline(always)]
    fn blocks_lack<'a, const N: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
    ) -> Mask {
        self.0.blocks_lack(block, depths)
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
