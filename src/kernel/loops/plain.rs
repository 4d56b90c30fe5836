//! One digest at a time, in scalar code: for rare shapes and the scalar backend.

use super::single::{absent_among, bit_at, insert_each};
use crate::kernel::isa::prefetch::{Cache, prefetch};
use crate::kernel::isa::simd::{BATCH, Mask};
use crate::kernel::parts::target::{Target, is_far};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::params::Params;

/// # Safety
///
/// The target must be for a filter of the mapping's length, or longer.
pub(in crate::kernel) unsafe fn set(
    mapping: Mapping<'_>,
    digests: &[Digest],
    target: &mut (impl Target + ?Sized),
) {
    if let Some(bits) = target.all_bits().filter(|bits| !is_far(bits.len())) {
        return set_near(mapping, digests, bits);
    }
    let place = target.place();
    let byte = move |index, position: u64| place((position / 8) as usize, index);
    for_each_fetched(mapping, digests, byte, |index, position| {
        // SAFETY: the mapping's positions are within the filter.
        unsafe { *byte(index, position) |= 1 << (position % 8) }
    });
}

/// Not generic over the target, so that it is compiled once.
#[inline(never)]
fn set_near(mapping: Mapping<'_>, digests: &[Digest], bits: &mut [u8]) {
    insert_each(mapping, bits, digests);
}

pub(in crate::kernel) fn find_absent(
    mapping: Mapping<'_>,
    digests: &[Digest],
    bits: &[u8],
    masks: &mut [Mask],
) {
    if !is_far(bits.len()) {
        for (mask, batch) in masks.iter_mut().zip(digests.chunks(BATCH)) {
            *mask = absent_among(mapping, bits, batch);
        }
        return;
    }
    let byte = |_, position: u64| bits.as_ptr().wrapping_add((position / 8) as usize).cast_mut();
    for_each_fetched(mapping, digests, byte, |index, position| {
        masks[index / BATCH] |= ((!bit_at(bits, position) & 1) << (index % BATCH)) as Mask;
    });
}

/// Visits each position with the index of its digest, some time after prefetching its byte.
#[inline(always)]
fn for_each_fetched(
    mapping: Mapping<'_>,
    digests: &[Digest],
    byte: impl Fn(usize, u64) -> *mut u8,
    mut visit: impl FnMut(usize, u64),
) {
    const AHEAD: usize = 2 * Params::MAX_PROBES as usize;
    let (mut queue, mut queued) = ([(0, 0); AHEAD], 0);
    for (index, digest) in digests.iter().enumerate() {
        mapping.for_each_position(digest, |position| {
            prefetch(byte(index, position), Cache::Second);
            let (index, position) =
                core::mem::replace(&mut queue[queued % AHEAD], (index, position));
            if queued >= AHEAD {
                visit(index, position);
            }
            queued += 1;
        });
    }
    queue[..queued.min(AHEAD)].iter().for_each(|&(index, position)| visit(index, position));
}
