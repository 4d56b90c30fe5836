//! What the loops need from an instruction set.

use core::mem::MaybeUninit;
use core::ptr;

use bytemuck::Pod;

use crate::mapping::keys::Key;
use crate::value::digest::Digest;

/// Digests that move through the loops together, as the lanes of one vector.
pub(crate) const BATCH: usize = 16;

pub(in crate::kernel) type Batch = [Digest; BATCH];

/// One bit for each digest of a batch.
pub(crate) type Mask = u16;

/// 16 bytes, in a vector register where the whole build has those.
#[cfg(backend_portable)]
pub(in crate::kernel) type Quad = wide::u32x4;
#[cfg(not(backend_portable))]
pub(in crate::kernel) type Quad = u128;

/// For `Blocked`: a byte for each word of a block, whose low five bits pick the word's bit. The
/// first vector has those of the first four words. A block of four words ignores the second.
pub(in crate::kernel) type Sources<'a, S> = [&'a <S as Simd>::Vector; 2];

/// An instruction set, as vectors of `u32` with one digest in each lane. The loops take only a
/// [`BATCH`] of lanes, so narrower vectors are doubled up to that.
///
/// Every method but [`enter`](Self::enter) and [`step`](Self::step) must be `#[inline(always)]`, as
/// must every closure on the way to it: code that is not inlined into those is compiled without the
/// instruction set, and turns each operation into a call. With no optimiser they are calls anyway,
/// so there the largest are left out of line, which spares it most of its time to compile. In a
/// build for size `[x; N]` stays a loop and an array's `map` a call, so spell such arrays out.
///
/// # Safety
///
/// A value must prove that the CPU can run the instruction set. A vector must be `LANES` lanes in
/// order, and each method must give just what its name and description say: the loops use the
/// results as offsets, unchecked.
pub(in crate::kernel) unsafe trait Simd: Copy {
    const LANES: usize;

    /// Whether [`pack`](Self::pack) is only a few instructions.
    const PACKS_FAST: bool = false;

    /// Whether a build splits positions into bytes and marks while they are in vectors. On x86 that
    /// trades two shifts for a second load of each probe: a gain on a Zen 4, and a fifth slower on
    /// a Zen 3.
    const MARKS_BYTES: bool = false;

    /// Whether it is worth a loop for every common shape. If not, only the commonest get one.
    const TUNED: bool = true;

    /// Whether a loop that folds two keys and does all else too runs out of registers.
    const HAS_FEW_REGISTERS: bool = false;

    /// Whether copying a batch takes four instructions of the units that do its arithmetic. A loop
    /// over rows then takes two in a turn, and starts no batch while the last one is in registers.
    const SPARES_COPIES: bool = false;

    type Vector: Pod;

    /// Which bit of its byte each lane's position is, in whatever form suits the instruction set.
    type Marks: Copy;

    /// Runs `kernel` in a function of its own, with the instruction set enabled.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// Runs a step that many loops share, in a function that the compiler simplifies once and then
    /// inlines by itself. With forced inlining it would do that work again in every loop. A step
    /// must be a few dozen instructions at most, or it stays a call.
    #[inline]
    fn step<R>(self, step: impl FnOnce() -> R) -> R {
        step()
    }

    fn splat(self, value: u32) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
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
    /// `a`, with its low four bits replaced by the top four of `b`.
    #[inline(always)]
    fn insert_top_nibble(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.or(self.and(a, self.splat(!15)), self.shr(b, 28))
    }
    /// A bit for each lane that is not zero.
    fn nonzero(self, a: Self::Vector) -> Mask;

    /// One lane of a whole batch that is in memory.
    #[inline(always)]
    fn lane<V: Pod>(vector: &V, lane: usize) -> u32 {
        lane_of(vector, lane)
    }

    /// Folds each of `LANES` digests to 64 bits under the key: low halves, then high halves.
    fn fold(self, digests: &[Digest], key: &Key) -> [Self::Vector; 2];

    /// [`fold`](Self::fold) in whichever order of lanes is cheapest.
    #[inline(always)]
    fn fold_shuffled(self, digests: &[Digest], key: &Key) -> [Self::Vector; 2] {
        self.fold(digests, key)
    }

    /// The shuffled folds under two keys.
    #[inline(always)]
    fn fold_twice(self, digests: &[Digest], [first, second]: [&Key; 2]) -> [[Self::Vector; 2]; 2] {
        [self.fold_shuffled(digests, first), self.fold_shuffled(digests, second)]
    }

    /// The first 4 bytes of each digest, big-endian, in the lanes of a shuffled fold.
    #[inline(always)]
    fn first_words_shuffled(self, digests: &[Digest]) -> Self::Vector {
        self.leading(digests)[1]
    }

    /// Turns a bit for each lane of a shuffled fold into a bit for each digest.
    #[inline(always)]
    fn unshuffle(mask: Mask) -> Mask {
        mask
    }

    /// The first 8 bytes of each of `LANES` digests, big-endian: low halves, then high halves.
    fn leading(self, digests: &[Digest]) -> [Self::Vector; 2];

    /// The bit of each position within its byte.
    fn marks(self, positions: Self::Vector) -> Self::Marks;

    /// Sets each lane's bit. It is called only with [`MARKS_BYTES`](Self::MARKS_BYTES).
    ///
    /// # Safety
    ///
    /// The byte at each offset from `bits` must be writable.
    #[inline(always)]
    unsafe fn set_marked(self, _bits: *mut u8, _offsets: &Self::Vector, _marks: &Self::Marks) {
        unreachable!("it does not mark bytes")
    }

    /// The lanes whose position has a clear bit. Each offset is that of its position's byte.
    ///
    /// # Safety
    ///
    /// The byte at each offset from `bits` must be readable.
    unsafe fn bits_lack(self, bits: *const u8, offsets: &Self::Vector, marks: &Self::Marks)
    -> Mask;

    /// Sets one bit in each little-endian word of each lane's block, of 4 or 8 words.
    ///
    /// # Safety
    ///
    /// Each block must be writable. It needs no alignment.
    unsafe fn set_blocks<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *mut u8,
        sources: Sources<'_, Self>,
    );

    /// The lanes whose block lacks a bit that [`set_blocks`](Self::set_blocks) would set.
    ///
    /// # Safety
    ///
    /// Each block must be readable. It needs no alignment.
    unsafe fn blocks_lack<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *const u8,
        sources: Sources<'_, Self>,
    ) -> Mask;

    /// Writes the lanes of a mask to the front of `out`. Up to `LANES` slots may get other lanes.
    #[inline(always)]
    fn compress(self, lanes: Self::Vector, mask: Mask, out: &mut [MaybeUninit<u32>]) {
        let order = &SET_BITS[usize::from(mask) % (1 << Self::LANES)];
        for (out, &lane) in out[..Self::LANES].iter_mut().zip(order) {
            out.write(lane_of(&lanes, usize::from(lane) % Self::LANES));
        }
    }

    /// A bit for each flag, which is all ones or all zeros.
    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        flags.iter().rfold(0, |packed, flag| packed << 1 | u64::from(flag & 1))
    }

    /// Writes `first + i` for each set bit `i`, in order, and any values after them.
    #[inline(always)]
    fn write_indices(self, mask: u8, first: usize, out: &mut [MaybeUninit<usize>; 8]) {
        for (out, &bit) in out.iter_mut().zip(&SET_BITS[usize::from(mask)]) {
            out.write(first + usize::from(bit));
        }
    }
}

/// The positions of each byte's set bits, ascending.
pub(in crate::kernel) static SET_BITS: [[u8; 8]; 256] = {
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

/// Each lane's own number, in a vector as wide as a batch.
#[inline(always)]
pub(in crate::kernel) fn lane_numbers<S: Simd>() -> S::Vector {
    bytemuck::must_cast([0_u32, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}

/// One lane of a vector in memory, by a load of its own. The compiler would otherwise load the
/// whole vector, and spend more on taking it apart.
#[inline(always)]
pub(in crate::kernel) fn lane_of<V: Pod>(vector: &V, lane: usize) -> u32 {
    assert!(lane < size_of::<V>() / 4 && align_of::<V>() >= 4);
    // SAFETY: the lane is within the vector and aligned, and any four of its bytes are a `u32`.
    unsafe { ptr::from_ref(vector).cast::<u32>().add(lane).read_volatile() }
}

/// A value at any address. With debug assertions on, `read_unaligned` and `write_unaligned` would
/// each check for overlap, which triples the time of a build.
#[repr(C, packed)]
pub(in crate::kernel) struct Unaligned<T>(pub T);

/// Writes a vector's lanes to the front of `out`.
#[inline(always)]
pub(in crate::kernel) fn write_lanes<V: Pod, T: Pod>(lanes: V, out: &mut [MaybeUninit<T>]) {
    assert!(size_of_val(out) >= size_of::<V>());
    // SAFETY: there is room, and any bytes are a `T`.
    unsafe { out.as_mut_ptr().cast::<V>().write_unaligned(lanes) }
}

/// Runs a block through [`Simd::step`], or in place in a build for size, where a step stays a call.
macro_rules! step {
    ($simd:expr, $body:block) => {
        if cfg!(for_size) {
            $body
        } else {
            $simd.step(
                #[inline(always)]
                move || $body,
            )
        }
    };
}
pub(in crate::kernel) use step;

/// Writes the two-operand methods of [`Simd`], one to a line.
macro_rules! lanewise {
    ($simd:ident, $a:ident, $b:ident; $($name:ident => $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($simd, $a: Self::Vector, $b: Self::Vector) -> Self::Vector {
            $body
        }
    )*};
}
pub(in crate::kernel) use lanewise;
