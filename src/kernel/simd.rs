//! What the loops need from an instruction set.

use core::mem::MaybeUninit;

use bytemuck::Pod;

use crate::mapping::Key;
use crate::value::digest::Digest;

/// Digests that move through the loops together, as the lanes of one vector.
pub(crate) const BATCH: usize = 16;

pub(super) type Batch = [Digest; BATCH];

/// One bit for each digest of a batch.
pub(crate) type Mask = u16;

/// An instruction set, as vectors of `u32` with one digest in each lane.
///
/// A value proves that the CPU can run it. Every method but [`enter`](Self::enter) must be
/// `#[inline(always)]`, as must every closure on the way to it: code that is not inlined into
/// `enter` is compiled without the instruction set, and turns each operation into a call.
/// A debug build makes those calls anyway, so there the largest steps are left out of line, which
/// spares it most of its time to compile.
pub(super) trait Simd: Copy + Send + Sync {
    /// The loops take only a [`BATCH`] of lanes. Narrower vectors are doubled up to that.
    const LANES: usize;

    /// Without vectors, the loops go one digest at a time.
    const VECTORISED: bool = Self::LANES > 1;

    /// Whether [`pack`](Self::pack) is an instruction or two.
    const PACKS_FAST: bool = false;

    type Vector: Pod;

    /// Runs `kernel` in a function of its own, with the instruction set enabled.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// Returns `a`, and asks that it be computed here rather than where it is first used.
    #[inline(always)]
    fn pin(self, a: Self::Vector) -> Self::Vector {
        a
    }

    fn splat(self, value: u32) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a & !b`.
    fn and_not(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul_low(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The high half of each lane's product with `factor`.
    fn mul_high(self, a: Self::Vector, factor: u32) -> Self::Vector;
    /// `count` is below 32.
    fn shl(self, a: Self::Vector, count: u32) -> Self::Vector;
    /// `count` is below 32.
    fn shr(self, a: Self::Vector, count: u32) -> Self::Vector;
    /// Rotates each lane by 16 bits.
    fn swap_halves(self, a: Self::Vector) -> Self::Vector;
    /// `1 << index`, for indices below 32.
    fn bit(self, index: Self::Vector) -> Self::Vector;
    /// `a[0], b[0], a[1], b[1]` and so on.
    fn zip(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];
    /// A bit for each lane that is not zero.
    fn nonzero(self, a: Self::Vector) -> Mask;

    /// Folds each of `LANES` digests to 64 bits under the key: low halves, then high halves.
    /// Calls `midway` once, about halfway through.
    fn fold(self, digests: &[Digest], key: &Key, midway: impl FnMut()) -> [Self::Vector; 2];

    /// The first 8 bytes of each of `LANES` digests, big-endian: low halves, then high halves.
    fn leading(self, digests: &[Digest]) -> [Self::Vector; 2];

    /// The little-endian words at `LANES` byte offsets.
    ///
    /// # Safety
    ///
    /// Four bytes must be readable at each offset from `bits`.
    unsafe fn gather(self, bits: *const u8, offsets: &[u32]) -> Self::Vector;

    /// Sets one bit in each word of a block. A depth counts down from the word's top bit.
    #[inline(always)]
    fn set_block<const N: usize>(self, block: &mut Block<N>, depths: &[u8; N]) {
        set_block_by_word(block, depths);
    }

    /// Whether any of the bits that [`set_block`](Self::set_block) would set is clear.
    #[inline(always)]
    fn block_lacks<const N: usize>(self, block: &Block<N>, depths: &[u8; N]) -> bool {
        block_lacks_by_word(block, depths)
    }

    /// [`block_lacks`](Self::block_lacks) for a whole batch.
    #[inline(always)]
    fn blocks_lack<'a, const N: usize>(
        self,
        block: impl Fn(usize) -> &'a Block<N>,
        depths: &[[u8; N]; BATCH],
    ) -> Mask {
        blocks_lack_by_block(self, block, depths)
    }

    /// The lanes of a mask, followed by any values.
    #[inline(always)]
    fn compress(self, lanes: &[u32; 8], mask: u8) -> [u32; 8] {
        SET_BITS[usize::from(mask)].map(|lane| lanes[usize::from(lane % 8)])
    }

    /// A bit for each flag, which is all ones or all zeros.
    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        flags.iter().rfold(0, |packed, flag| packed << 1 | u64::from(flag & 1))
    }

    /// Writes `first + i` for each set bit `i`, in order. The rest of `out` may be overwritten.
    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        for (out, &bit) in out.iter_mut().zip(&SET_BITS[usize::from(mask)]) {
            out.write(first + usize::from(bit));
        }
    }
}

/// `N` little-endian words, at any alignment.
pub(super) type Block<const N: usize> = [[u8; 4]; N];

pub(super) const TOP_BIT: u32 = 1 << 31;

/// The positions of each byte's set bits, ascending.
pub(super) static SET_BITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut count) = (byte, 0);
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u8;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        byte += 1;
    }
    table
};

#[inline(always)]
pub(super) fn set_block_by_word<const N: usize>(block: &mut Block<N>, depths: &[u8; N]) {
    for (word, &depth) in block.iter_mut().zip(depths) {
        *word = (u32::from_le_bytes(*word) | TOP_BIT.wrapping_shr(depth.into())).to_le_bytes();
    }
}

#[inline(always)]
pub(super) fn block_lacks_by_word<const N: usize>(block: &Block<N>, depths: &[u8; N]) -> bool {
    let mut all = TOP_BIT;
    for (word, &depth) in block.iter().zip(depths) {
        all &= u32::from_le_bytes(*word).wrapping_shl(depth.into());
    }
    all == 0
}

#[inline(always)]
pub(super) fn blocks_lack_by_block<'a, S: Simd, const N: usize>(
    simd: S,
    block: impl Fn(usize) -> &'a Block<N>,
    depths: &[[u8; N]; BATCH],
) -> Mask {
    let mut lacking = 0;
    for lane in (0..BATCH).rev() {
        lacking = lacking * 2 + Mask::from(simd.block_lacks(block(lane), &depths[lane]));
    }
    lacking
}

/// The little-endian word at a byte offset.
///
/// # Safety
///
/// Four bytes must be readable at `offset` from `bits`.
#[inline(always)]
pub(super) unsafe fn word_at(bits: *const u8, offset: u32) -> u32 {
    // SAFETY: the caller vouches for the bytes, and an array of bytes needs no alignment.
    u32::from_le_bytes(unsafe { *bits.add(offset as usize).cast() })
}

/// Writes the two-operand methods of [`Simd`], one to a line.
macro_rules! lanewise {
    ($simd:ident, $a:ident, $b:ident; $($name:ident => $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($simd, $a: Self::Vector, $b: Self::Vector) -> Self::Vector {
            $body
        }
    )*};
}
pub(super) use lanewise;
