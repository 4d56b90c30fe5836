//! One digest at a time, in scalar code: for rare shapes and the scalar backend.

use super::single::{absent_among, bit_at, insert_each};
use crate::kernel::isa::prefetch::{Cache, prefetch};
use crate::kernel::isa::simd::{BATCH, Mask};
use crate::kernel::parts::starts::{Starts, is_far};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::params::Params;

pub(in crate::kernel) fn set<T: Starts>(
    mapping: Mapping<'_>,
    digests: &[Digest],
    (bits, starts): (&mut [u8], T),
) {
    if !is_far(bits.len()) {
        return insert_each(mapping, (bits, starts), digests);
    }
    for_each_fetched(mapping, digests, (bits.as_ptr(), starts), |_, position| {
        bits[(position / 8) as usize] |= 1 << (position % 8);
    });
}

pub(in crate::kernel) fn find_absent<T: Starts>(
    mapping: Mapping<'_>,
    digests: &[Digest],
    (bits, starts): (&[u8], T),
    masks: &mut [Mask],
) {
    if !is_far(bits.len()) {
        for (batch, (mask, digests)) in masks.iter_mut().zip(digests.chunks(BATCH)).enumerate() {
            *mask = absent_among(mapping, (bits, starts), batch * BATCH, digests);
        }
        return;
    }
    for_each_fetched(mapping, digests, (bits.as_ptr(), starts), |index, position| {
        masks[index / BATCH] |= ((!bit_at(bits, position) & 1) << (index % BATCH)) as Mask;
    });
}

/// Visits each position with the index of its digest, some time after prefetching its byte.
#[inline(always)]
fn for_each_fetched(
    mapping: Mapping<'_>,
    digests: &[Digest],
    (bits, starts): (*const u8, impl Starts),
    mut visit: impl FnMut(usize, u64),
) {
    const AHEAD: usize = 2 * Params::MAX_PROBES as usize;
    let (mut queue, mut queued) = ([(0, 0); AHEAD], 0);
    for (index, digest) in digests.iter().enumerate() {
        let start = 8 * starts.byte_of(index, digest) as u64;
        mapping.for_each_position(digest, |position| {
            let position = start + position;
            prefetch(bits, (position / 8) as usize, Cache::Second);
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
