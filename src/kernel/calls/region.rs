//! Building only a region of a filter, so that threads can share one without atomics.

use core::mem::MaybeUninit;

use super::dispatch::{Job, dispatch};
use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::simd::{BATCH, Simd};
use crate::kernel::loops::blocks::Blocks;
use crate::kernel::loops::plain;
use crate::kernel::loops::scattered::{self, Positions};
use crate::kernel::parts::batches::Batches;
use crate::kernel::parts::target::Target;
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::storage::LINE_BYTES;

/// Sets those bits of every digest that fall in `bits`, which are whole lines and `start` bytes
/// into the filter.
pub(crate) fn build_region(
    backend: Backend,
    mapping: Mapping<'_>,
    (start, bits): (usize, &mut [u8]),
    digests: &[Digest],
) {
    assert!(start.is_multiple_of(LINE_BYTES) && bits.len().is_multiple_of(LINE_BYTES));
    dispatch(backend, mapping, &mut Region { start, bits, digests, waste: [[0; _]; _] });
}

struct Region<'a> {
    start: usize,
    bits: &'a mut [u8],
    digests: &'a [Digest],
    /// Takes the blocks and plain probes of other regions, since a branch would be mispredicted.
    /// Each lane has its own line, so that they do not wait for each other.
    waste: [[u8; LINE_BYTES]; BATCH],
}

impl Job for Region<'_> {
    fn digest_count(&self) -> usize {
        self.digests.len()
    }

    fn scattered<S: Simd, P: Positions>(&mut self, simd: S, positions: P) {
        let room = &mut MaybeUninit::uninit();
        let batches = Batches::new(self.digests, room);
        scattered::set_within(simd, positions, batches, (self.start, self.bits));
    }

    fn blocks<S: Simd, const WORDS: usize, const KEYS: usize>(
        &mut self,
        simd: S,
        blocks: Blocks<'_, WORDS, KEYS>,
    ) {
        let room = &mut MaybeUninit::uninit();
        // SAFETY: a region has a place for any offset.
        unsafe { blocks.set(simd, Batches::new(self.digests, room), self) }
    }

    fn plain(&mut self, mapping: Mapping<'_>) {
        // SAFETY: a region has a place for any offset.
        unsafe { plain::set(mapping, self.digests, self) }
    }
}

// SAFETY: an address is in the region, which holds its whole line, or starts a line of the waste.
unsafe impl Target for Region<'_> {
    fn len(&self) -> usize {
        self.bits.len()
    }

    #[inline(always)]
    fn all_bits(&mut self) -> Option<&mut [u8]> {
        None
    }

    #[inline(always)]
    fn place(&mut self) -> impl Fn(usize, usize) -> *mut u8 + Copy {
        let (start, len) = (self.start, self.bits.len());
        let (bits, waste) = (self.bits.as_mut_ptr(), self.waste.as_mut_ptr());
        move |offset, lane| {
            let within = offset.wrapping_sub(start);
            let wasted = waste.wrapping_add(lane % BATCH).cast();
            core::hint::select_unpredictable(within < len, bits.wrapping_add(within), wasted)
        }
    }
}
