//! One digest at a time, in scalar code: for single calls, rare shapes and the scalar backend.

use super::build::Target;
use super::isa::portable::Portable;
use super::pipeline::is_far;
use super::prefetch::prefetch_bits;
use super::simd::{BATCH, Mask};
use crate::mapping::Mapping;
use crate::mapping::draws::Draws;
use crate::value::digest::Digest;
use crate::value::layout::Layout;
use crate::value::params::Params;

/// Sets the bits of one digest. Only the commonest shapes are inlined into the caller.
#[inline]
pub(crate) fn insert(mapping: Mapping<'_>, bits: &mut [u8], digest: &Digest) {
    if !mapping.is_simple() {
        return insert_any(mapping, bits, digest);
    }
    let (size, mut draws) = (mapping.params.bits() as u32, first_draws(mapping, digest));
    assert!(size as usize <= 8 * bits.len());
    for _ in 0..mapping.params.probes() {
        let position = draws.below(size);
        // SAFETY: the position is below the size, which is within the bits.
        *unsafe { bits.get_unchecked_mut(position as usize / 8) } |= 1 << (position % 8);
    }
}

/// Tests all the bits of one digest. Stopping early would cost a mispredicted branch.
#[inline]
pub(crate) fn contains(mapping: Mapping<'_>, bits: &[u8], digest: &Digest) -> bool {
    if !mapping.is_simple() {
        return contains_any(mapping, bits, digest);
    }
    let (size, mut draws) = (mapping.params.bits() as u32, first_draws(mapping, digest));
    assert!(size as usize <= 8 * bits.len());
    let mut all = 1;
    for _ in 0..mapping.params.probes() {
        let position = draws.below(size);
        // SAFETY: the position is below the size, which is within the bits.
        all &= u32::from(*unsafe { bits.get_unchecked(position as usize / 8) }) >> (position % 8);
    }
    all != 0
}

#[inline(always)]
fn first_draws(mapping: Mapping<'_>, digest: &Digest) -> Draws {
    if Portable::BEATS_SCALAR {
        Draws::from_fold(Portable::fold_one(digest, &mapping.keys[0]))
    } else {
        Draws::new(&mapping.keys[0], digest)
    }
}

fn insert_any(mapping: Mapping<'_>, bits: &mut [u8], digest: &Digest) {
    if mapping.params.layout() != Layout::Blocked {
        return mapping.for_each_position(digest, |at| bits[(at / 8) as usize] |= 1 << (at % 8));
    }
    let (first, sources) = mapping.block_of(digest);
    let block = &mut bits.as_chunks_mut().0[first as usize..][..mapping.params.probes() as usize];
    for (word, &source) in block.iter_mut().zip(sources.as_flattened()) {
        *word = (u32::from_le_bytes(*word) | 1_u32.wrapping_shl(source.into())).to_le_bytes();
    }
}

fn contains_any(mapping: Mapping<'_>, bits: &[u8], digest: &Digest) -> bool {
    let mut all = 1;
    if mapping.params.layout() != Layout::Blocked {
        mapping.for_each_position(digest, |at| all &= bit_at(bits, at));
        return all != 0;
    }
    let (first, sources) = mapping.block_of(digest);
    let block = &bits.as_chunks().0[first as usize..][..mapping.params.probes() as usize];
    for (&word, &source) in block.iter().zip(sources.as_flattened()) {
        all &= u32::from_le_bytes(word).wrapping_shr(source.into());
    }
    all != 0
}

/// The bit at a position, as the lowest of a number.
#[inline(always)]
fn bit_at(bits: &[u8], position: u64) -> u32 {
    u32::from(bits[(position / 8) as usize]) >> (position % 8)
}

/// # Safety
///
/// The target must be for a filter of the mapping's length, or longer.
pub(super) unsafe fn set(
    mapping: Mapping<'_>,
    digests: &[Digest],
    target: &mut (impl Target + ?Sized),
) {
    if let Some(bits) = target.whole().filter(|bits| !is_far(bits.len())) {
        return digests.iter().for_each(|digest| insert(mapping, bits, digest));
    }
    let place = target.place();
    let byte = move |index, position: u64| place((position / 8) as usize, index);
    for_each_fetched(mapping, digests, byte, |index, position| {
        // SAFETY: the mapping's positions are within the filter.
        unsafe { *byte(index, position) |= 1 << (position % 8) }
    });
}

pub(super) fn find_absent(
    mapping: Mapping<'_>,
    digests: &[Digest],
    bits: &[u8],
    masks: &mut [Mask],
) {
    if !is_far(bits.len()) {
        let absent = |digest| Mask::from(!contains(mapping, bits, digest));
        for (mask, batch) in masks.iter_mut().zip(digests.chunks(BATCH)) {
            *mask = batch.iter().rfold(0, |mask, digest| mask * 2 + absent(digest));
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
            prefetch_bits(byte(index, position));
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
