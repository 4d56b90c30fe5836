//! One digest at a time, in scalar code: for rare shapes and the scalar backend.

use core::ops::Range;

use super::single;
use crate::kernel::isa::prefetch::{CAN_PREFETCH, Cache, prefetch, prefetch_beyond};
use crate::kernel::isa::simd::{BATCH, Mask};
use crate::kernel::parts::starts::{Starts, is_far};
use crate::mapping::{Mapping, is_simple};
use crate::value::digest::Digest;
use crate::value::layout::Layout;
use crate::value::params::Params;

/// In a far filter, so many blocks are pinpointed before the first is applied, so that it has time
/// to arrive.
const BLOCKS_AHEAD: usize = 16;

/// The same for positions.
const POSITIONS_AHEAD: usize = 2 * Params::MAX_PROBES as usize;

pub(in crate::kernel) fn set(
    mapping: Mapping<'_>,
    digests: &[Digest],
    (bits, starts): (&mut [u8], impl Starts),
) {
    run(mapping, digests, starts, Setting(bits));
}

/// It makes every probe, since stopping early would cost a mispredicted branch.
pub(in crate::kernel) fn find_absent(
    mapping: Mapping<'_>,
    digests: &[Digest],
    (bits, starts): (&[u8], impl Starts),
    masks: &mut [Mask],
) {
    run(mapping, digests, starts, Testing { bits, masks, latest: 0 });
    // The last digests have not moved down as far as a whole batch's do.
    if let Some(last) = masks.get_mut(digests.len() / BATCH) {
        *last = last.unbounded_shr((BATCH - digests.len() % BATCH) as u32);
    }
}

/// What is done with the bits of each digest in turn, in each form that they come in.
trait Access {
    fn bits(&self) -> &[u8];
    fn inlined(&mut self, index: usize, mapping: Mapping<'_>, start: usize, digest: &Digest);
    fn any(&mut self, index: usize, mapping: Mapping<'_>, start: usize, digest: &Digest);
    fn block(&mut self, index: usize, bytes: Range<usize>, sources: [u32; 4]);
    fn positions(&mut self, index: usize, positions: &[u64]);
}

#[inline(always)]
fn run(mapping: Mapping<'_>, digests: &[Digest], starts: impl Starts, mut access: impl Access) {
    // With a copy, the compiler sees that no store changes the shape.
    let params = *mapping.params;
    let mapping = Mapping { params: &params, ..mapping };
    let (bits, fetches) = (access.bits().as_ptr(), CAN_PREFETCH && is_far(access.bits().len()));
    let mut each =
        digests.iter().enumerate().map(|(at, digest)| (at, starts.byte_of(at, digest), digest));

    if fetches && params.layout() == Layout::Blocked {
        let mut ring = [const { (0..0, [0; 4]) }; BLOCKS_AHEAD];
        for turn in 0..digests.len() + BLOCKS_AHEAD {
            let block = &mut ring[turn % BLOCKS_AHEAD];
            if let Some(index) = turn.checked_sub(BLOCKS_AHEAD) {
                access.block(index, block.0.clone(), block.1);
            }
            if let Some((_, start, digest)) = each.next() {
                prefetch_beyond(digest);
                *block = single::block(mapping, start, digest);
                // Borrowed bits can start anywhere, and then some blocks cross a cache line.
                prefetch(bits, block.0.start, Cache::First);
                prefetch(bits, block.0.end - 1, Cache::First);
            }
        }
    } else if fetches {
        let (probes, mut positions) = (params.probes() as usize, [0; POSITIONS_AHEAD]);
        for first in (0..digests.len()).step_by(POSITIONS_AHEAD / probes) {
            let mut len = 0;
            for (_, start, digest) in each.by_ref().take(POSITIONS_AHEAD / probes) {
                prefetch_beyond(digest);
                single::for_each_position(mapping, digest, |position| {
                    let position = 8 * start as u64 + position;
                    prefetch(bits, (position / 8) as usize, Cache::First);
                    (positions[len % POSITIONS_AHEAD], len) = (position, len + 1);
                });
            }
            for (index, positions) in (first..).zip(positions[..len].chunks_exact(probes)) {
                access.positions(index, positions);
            }
        }
    } else if is_simple(params) {
        each.for_each(|(index, start, digest)| access.inlined(index, mapping, start, digest));
    } else if single::is_inlined(params) {
        // A loop of its own, so that neither tests the layout for each digest.
        for (index, start, digest) in each {
            access.inlined(index, mapping, start, digest);
        }
    } else {
        each.for_each(|(index, start, digest)| access.any(index, mapping, start, digest));
    }
}

struct Setting<'a>(&'a mut [u8]);

impl Access for Setting<'_> {
    #[inline(always)]
    fn bits(&self) -> &[u8] {
        self.0
    }

    #[inline(always)]
    fn inlined(&mut self, _: usize, mapping: Mapping<'_>, start: usize, digest: &Digest) {
        single::insert_inline(mapping, &mut self.0[start..], digest);
    }

    #[inline(always)]
    fn any(&mut self, _: usize, mapping: Mapping<'_>, start: usize, digest: &Digest) {
        single::insert(mapping, &mut self.0[start..], digest);
    }

    #[inline(always)]
    fn block(&mut self, _: usize, bytes: Range<usize>, sources: [u32; 4]) {
        single::set_block(&mut self.0[bytes], sources);
    }

    #[inline(always)]
    fn positions(&mut self, _: usize, positions: &[u64]) {
        positions.iter().for_each(|&position| single::set_bit(self.0, position));
    }
}

struct Testing<'a> {
    bits: &'a [u8],
    masks: &'a mut [Mask],
    /// A bit for each of the latest digests that is absent, with the last at the top.
    latest: Mask,
}

impl Testing<'_> {
    /// It only stores, so no digest waits for the one before.
    #[inline(always)]
    fn note(&mut self, index: usize, is_present: bool) {
        self.latest = self.latest >> 1 | Mask::from(!is_present) << (BATCH - 1);
        self.masks[index / BATCH] = self.latest;
    }
}

impl Access for Testing<'_> {
    #[inline(always)]
    fn bits(&self) -> &[u8] {
        self.bits
    }

    #[inline(always)]
    fn inlined(&mut self, index: usize, mapping: Mapping<'_>, start: usize, digest: &Digest) {
        self.note(index, single::contains_inline(mapping, &self.bits[start..], digest));
    }

    #[inline(always)]
    fn any(&mut self, index: usize, mapping: Mapping<'_>, start: usize, digest: &Digest) {
        self.note(index, single::contains(mapping, &self.bits[start..], digest));
    }

    #[inline(always)]
    fn block(&mut self, index: usize, bytes: Range<usize>, sources: [u32; 4]) {
        self.note(index, single::has_block(&self.bits[bytes], sources));
    }

    #[inline(always)]
    fn positions(&mut self, index: usize, positions: &[u64]) {
        let all = positions.iter().fold(1, |all, &at| all & single::bit_at(self.bits, at));
        self.note(index, all != 0);
    }
}
