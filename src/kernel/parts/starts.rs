//! Where each digest's filter starts within the bits, and whether those are near at hand.

use core::cell::Cell;

use bytemuck::{Pod, must_cast as cast};

use crate::kernel::isa::simd::{BATCH, Batch, Simd};
use crate::value::digest::Digest;
use crate::value::shard::prefix_of;
use crate::value::threshold;

/// Bits larger than this are *far*: they are not expected to stay in the nearer caches.
const NEAR_BYTES: usize = threshold(512 << 10, 4096);

/// Whether a filter's lines are worth prefetching.
#[inline(always)]
pub(in crate::kernel) fn is_far(filter_bytes: usize) -> bool {
    filter_bytes > NEAR_BYTES
}

/// What a loop adds to the positions of each digest. The loops are compiled for each kind.
pub(in crate::kernel) trait Starts: Copy {
    /// Whether the bits are one filter, so that nothing is added.
    const ARE_ZERO: bool;

    /// A number or a start for each digest of a batch.
    type Lanes<S: Simd>: Pod;

    /// Which filter each digest has.
    fn numbers<S: Simd>(self, simd: S, batch: usize, digests: &Batch) -> Self::Lanes<S>;

    /// The same, in the lanes of a shuffled fold.
    fn numbers_shuffled<S: Simd>(self, simd: S, digests: &Batch) -> Self::Lanes<S>;

    /// Where each of those filters starts, in units of so many bits. It is for a later stage than
    /// the numbers, so that it waits for no load.
    ///
    /// # Safety
    ///
    /// The numbers must be from this value, or zeros.
    unsafe fn scale<S: Simd>(
        self,
        simd: S,
        batch: usize,
        numbers: &Self::Lanes<S>,
        unit: u32,
    ) -> Self::Lanes<S>;

    fn add<S: Simd>(simd: S, starts: Self::Lanes<S>, offsets: S::Vector) -> S::Vector;

    /// The first byte of the filter of one digest.
    fn byte_of(self, index: usize, digest: &Digest) -> usize;
}

/// For one filter.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Zeros;

impl Starts for Zeros {
    const ARE_ZERO: bool = true;

    type Lanes<S: Simd> = ();

    #[inline(always)]
    fn numbers<S: Simd>(self, _: S, _: usize, _: &Batch) {}

    #[inline(always)]
    fn numbers_shuffled<S: Simd>(self, _: S, _: &Batch) {}

    #[inline(always)]
    unsafe fn scale<S: Simd>(self, _: S, _: usize, (): &(), _: u32) {}

    #[inline(always)]
    fn add<S: Simd>(_: S, (): (), offsets: S::Vector) -> S::Vector {
        offsets
    }

    #[inline(always)]
    fn byte_of(self, _: usize, _: &Digest) -> usize {
        0
    }
}

/// For filters that lie side by side. A digest's prefix, masked by the last filter's number, is the
/// number of its own.
pub(in crate::kernel) struct ByPrefix<'a> {
    /// From 1 to 32.
    pub(in crate::kernel) prefix_bits: u32,
    pub(in crate::kernel) last_number: u32,
    /// The bits from one filter to the next.
    pub(in crate::kernel) stride: u32,
    /// For each lane, a number up to the last, in place of its digest's. Or none, as always for the
    /// loops of blocks, which could not share their loads across the test.
    pub(in crate::kernel) given: &'a [[u32; BATCH]],
    /// How many digests each filter has got. Or none.
    pub(in crate::kernel) loads: &'a [Cell<usize>],
    /// The batches that may go into the loads, and those that are in. A loop can come by twice.
    pub(in crate::kernel) countable: usize,
    pub(in crate::kernel) counted: Cell<usize>,
}

impl ByPrefix<'_> {
    #[inline(always)]
    pub(in crate::kernel) fn number_of(&self, index: usize, digest: &Digest) -> usize {
        let own = prefix_of(digest, self.prefix_bits) & self.last_number;
        self.given.as_flattened().get(index).copied().unwrap_or(own) as usize
    }

    #[inline(always)]
    fn numbers_of<S: Simd>(&self, simd: S, words: S::Vector) -> S::Vector {
        simd.and(simd.shr(words, 32 - self.prefix_bits), simd.splat(self.last_number))
    }
}

impl Starts for &ByPrefix<'_> {
    const ARE_ZERO: bool = false;

    type Lanes<S: Simd> = S::Vector;

    #[cfg_attr(optimised, inline(always))]
    fn numbers<S: Simd>(self, simd: S, batch: usize, digests: &Batch) -> S::Vector {
        let own = self.numbers_of(simd, simd.leading(digests)[1]);
        if batch < self.given.len() { cast(self.given[batch]) } else { own }
    }

    #[cfg_attr(optimised, inline(always))]
    fn numbers_shuffled<S: Simd>(self, simd: S, digests: &Batch) -> S::Vector {
        self.numbers_of(simd, simd.first_words_shuffled(digests))
    }

    /// It counts the loads too, since that takes longer in a pass of its own.
    #[cfg_attr(optimised, inline(always))]
    unsafe fn scale<S: Simd>(
        self,
        simd: S,
        batch: usize,
        numbers: &S::Vector,
        unit: u32,
    ) -> S::Vector {
        if batch < self.countable && batch == self.counted.get() {
            let loads = &self.loads[..=self.last_number as usize];
            for lane in 0..BATCH {
                // SAFETY: no number is beyond the last.
                let load = unsafe { loads.get_unchecked(S::lane(numbers, lane) as usize) };
                load.set(load.get().wrapping_add(1));
            }
            self.counted.set(batch + 1);
        }
        simd.mul_low(*numbers, simd.splat(self.stride / unit))
    }

    #[inline(always)]
    fn add<S: Simd>(simd: S, starts: S::Vector, offsets: S::Vector) -> S::Vector {
        simd.add(offsets, starts)
    }

    #[inline(always)]
    fn byte_of(self, index: usize, digest: &Digest) -> usize {
        self.number_of(index, digest) * (self.stride / 8) as usize
    }
}
