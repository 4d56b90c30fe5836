//! Where each digest's filter starts within the bits, and whether those are near at hand.

use core::cell::Cell;

use bytemuck::{Pod, must_cast as cast};

use crate::kernel::isa::simd::{BATCH, Batch, Simd};
use crate::value::digest::Digest;
use crate::value::layout::Layout;
use crate::value::params::Params;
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
///
/// # Safety
///
/// No start that [`add`](Self::add) adds may be beyond the [`last`](Self::last): the loops use the
/// sums as offsets, unchecked.
pub(in crate::kernel) unsafe trait Starts: Copy {
    /// Whether the bits are one filter, so that nothing is added.
    const ARE_ZERO: bool;

    /// A number or a start for each digest of a batch.
    type Lanes<S: Simd>: Pod;

    /// The first byte of the last filter.
    fn last(self) -> usize;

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

// SAFETY: it adds nothing.
unsafe impl Starts for Zeros {
    const ARE_ZERO: bool = true;

    type Lanes<S: Simd> = ();

    #[inline(always)]
    fn last(self) -> usize {
        0
    }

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

/// For filters that lie side by side. No number is beyond the last, whether it is given or masked.
pub(in crate::kernel) struct ByPrefix<'a> {
    prefix_bits: u32,
    last_number: u32,
    /// The bits from one filter to the next.
    stride: u32,
    given: &'a [[u32; BATCH]],
    loads: &'a [Cell<usize>],
    /// The batches that may go into the loads, and those that are in. A loop can come by twice.
    countable: usize,
    counted: Cell<usize>,
}

impl<'a> ByPrefix<'a> {
    /// Of all the filters together. A position must fit a lane.
    pub(in crate::kernel) const MAX_BYTES: usize = threshold(1 << 29, 8_192);

    /// For so many filters of a shape. It checks all that the loops take for granted.
    ///
    /// A digest goes to the filter that is `given` for its lane, or else by the last bits of its
    /// prefix. Unless `loads` is empty, that counts how many of so many digests each filter gets.
    pub(in crate::kernel) fn new(
        (count, params, prefix_bits): (usize, Params, u32),
        given: &'a [[u32; BATCH]],
        (loads, digests): (&'a mut [usize], usize),
    ) -> Self {
        assert!((2..=Self::MAX_BYTES / params.byte_len()).contains(&count));
        assert!((1..=32).contains(&prefix_bits) && (loads.is_empty() || loads.len() == count));
        let (last_number, stride) = (count as u32 - 1, 8 * params.byte_len() as u32);
        let most = given.as_flattened().iter().fold(0, |most, &number| number.max(most));
        // The loops of blocks could not share their loads across a test for given numbers.
        let can_give = most <= last_number && params.layout() == Layout::Classic;
        assert!(if given.is_empty() { count.is_power_of_two() } else { can_give });
        let countable = if loads.is_empty() { 0 } else { digests / BATCH };
        let (loads, counted) = (Cell::from_mut(loads).as_slice_of_cells(), Cell::new(0));
        Self { prefix_bits, last_number, stride, given, loads, countable, counted }
    }

    /// Counts the digests that no loop has.
    pub(in crate::kernel) fn count_the_rest(&self, digests: &[Digest]) {
        let Self { prefix_bits, last_number, loads, .. } = *self;
        if !loads.is_empty() {
            for digest in &digests[self.counted.get() * BATCH..] {
                loads[(prefix_of(digest, prefix_bits) & last_number) as usize]
                    .update(|load| load + 1);
            }
        }
    }

    #[inline(always)]
    fn numbers_of<S: Simd>(&self, simd: S, words: S::Vector) -> S::Vector {
        simd.and(simd.shr(words, 32 - self.prefix_bits), simd.splat(self.last_number))
    }
}

// SAFETY: `new` has checked the numbers, and that their products with the stride fit a lane.
unsafe impl Starts for &ByPrefix<'_> {
    const ARE_ZERO: bool = false;

    type Lanes<S: Simd> = S::Vector;

    #[inline(always)]
    fn last(self) -> usize {
        self.last_number as usize * (self.stride / 8) as usize
    }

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
            // A copy, which no store to a load can change.
            let loads = self.loads;
            for lane in 0..BATCH {
                // SAFETY: no number is beyond the last, and `new` saw a load for each.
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
        let own = prefix_of(digest, self.prefix_bits) & self.last_number;
        (self.given.as_flattened().get(index).unwrap_or(&own) * (self.stride / 8)) as usize
    }
}
