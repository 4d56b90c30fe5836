//! The first hot loop: setting the bits of a set.

use core::mem::MaybeUninit;

use super::dispatch::{Job, dispatch};
use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::schedule::Schedule;
use crate::kernel::isa::simd::Simd;
use crate::kernel::loops::blocks::Blocks;
use crate::kernel::loops::plain;
use crate::kernel::loops::scattered::{self, Positions};
use crate::kernel::parts::batches::Batches;
use crate::kernel::parts::target::Target;
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::storage::LINE_BYTES;

/// Sets the bits of every digest, in a filter of whole lines.
pub(crate) fn build(backend: Backend, mapping: Mapping<'_>, bits: &mut [u8], digests: &[Digest]) {
    assert!(bits.len() >= mapping.params.byte_len().next_multiple_of(LINE_BYTES));
    // SAFETY: the bits have every line of the mapping's.
    unsafe { build_into(backend, mapping, bits, digests) }
}

/// # Safety
///
/// The target must be for a filter that has every line of the mapping's, whole.
#[inline]
pub(super) unsafe fn build_into(
    backend: Backend,
    mapping: Mapping<'_>,
    target: &mut (impl Target + ?Sized),
    digests: &[Digest],
) {
    dispatch(backend, mapping, &mut Build { target, digests, schedule: backend.schedule });
}

/// Made only by [`build_into`], so the target is long enough for whatever is dispatched.
struct Build<'a, T: ?Sized> {
    target: &'a mut T,
    digests: &'a [Digest],
    schedule: Schedule,
}

impl<T: Target + ?Sized> Job for Build<'_, T> {
    fn digest_count(&self) -> usize {
        self.digests.len()
    }

    fn scattered<S: Simd, P: Positions>(&mut self, simd: S, positions: P) {
        let room = &mut MaybeUninit::uninit();
        let (batches, probes) = (
            Batches::new(self.digests, self.schedule, room),
            self.digests.len() * positions.rows(),
        );
        // SAFETY: the target is long enough.
        unsafe {
            match self.target.all_bits() {
                Some(bits)
                    if const { S::PACKS_FAST && P::MAY_BE_SMALL }
                        && scattered::repays_flags(bits.len(), probes) =>
                {
                    scattered::set_through_flags(simd, positions, batches, bits);
                }
                _ => scattered::set(simd, positions, batches, self.target),
            }
        }
    }

    fn blocks<S: Simd, const WORDS: usize, const ROWS: usize, const KEYS: usize>(
        &mut self,
        simd: S,
        blocks: Blocks<'_, WORDS, ROWS, KEYS>,
    ) {
        let room = &mut MaybeUninit::uninit();
        // SAFETY: the target is long enough.
        unsafe { blocks.set(simd, Batches::new(self.digests, self.schedule, room), self.target) }
    }

    fn plain(&mut self, mapping: Mapping<'_>) {
        // SAFETY: the target is long enough.
        unsafe { plain::set(mapping, self.digests, self.target) }
    }
}
