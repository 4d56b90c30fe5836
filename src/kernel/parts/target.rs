//! Where a build writes, and whether a filter is near at hand.

use crate::value::threshold;

/// A filter larger than this is *far*: it is not expected to stay in the nearer caches.
const NEAR_BYTES: usize = threshold(512 << 10, 4096);

/// Whether a filter's lines are worth prefetching.
#[inline(always)]
pub(in crate::kernel) fn is_far(filter_bytes: usize) -> bool {
    filter_bytes > NEAR_BYTES
}

/// All of a filter's bits, or each digest's own shard.
///
/// # Safety
///
/// For an offset in a whole line of the filter, `place` must give an address that is writable up
/// to the end of that line, for as long as the target is left alone.
pub(in crate::kernel) unsafe trait Target {
    /// The bytes that will be written to.
    fn len(&self) -> usize;

    /// The filter's bits, if all of them are here.
    fn all_bits(&mut self) -> Option<&mut [u8]>;

    /// Turns a byte offset, and the lane of the [`Batches`](super::batches::Batches) that it is
    /// for, into an address.
    fn place(&mut self) -> impl Fn(usize, usize) -> *mut u8 + Copy;
}

// SAFETY: the addresses are those of the slice.
unsafe impl Target for [u8] {
    #[inline(always)]
    fn len(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn all_bits(&mut self) -> Option<&mut [u8]> {
        Some(self)
    }

    #[inline(always)]
    fn place(&mut self) -> impl Fn(usize, usize) -> *mut u8 + Copy {
        let bits = self.as_mut_ptr();
        move |offset, _| bits.wrapping_add(offset)
    }
}
