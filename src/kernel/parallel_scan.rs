//! Scanning on several threads, with the indices in the same order as on one.

use alloc::vec;
use alloc::vec::Vec;

use rayon::prelude::*;

use super::backend::Backend;
use super::indices;
use super::scan::{find_absent, scan};
use super::simd::BATCH;
use crate::mapping::Mapping;
use crate::value::digest::Digest;

/// Digests in one task.
const RUN: usize = 1 << 15;

/// The least work that pays for waking a thread.
const MIN_DIGESTS: usize = 16 * RUN;

/// Digests whose masks are held at once.
const WAVE: usize = 1 << 23;

/// [`scan`] on the current pool. Masks come first, and tell each task where its indices go.
pub(crate) fn par_scan(
    backend: Backend,
    mapping: &Mapping,
    bits: &[u8],
    digests: &[Digest],
    out: &mut Vec<usize>,
) {
    if digests.len() < MIN_DIGESTS || rayon::current_num_threads() == 1 {
        return scan(backend, mapping, bits, digests, 0, out);
    }
    for (wave, digests) in digests.chunks(WAVE).enumerate() {
        let mut masks = vec![0; digests.len().div_ceil(BATCH)];
        let counts: Vec<usize> = (masks.par_chunks_mut(RUN / BATCH).zip(digests.par_chunks(RUN)))
            .map(|(masks, digests)| {
                find_absent(backend, mapping, bits, digests, masks);
                indices::count(backend, masks)
            })
            .collect();

        let total = counts.iter().sum();
        out.reserve(total);
        let mut spare = out.spare_capacity_mut();
        let rooms: Vec<_> =
            counts.iter().map(|&count| spare.split_off_mut(..count).expect("reserved")).collect();
        masks.par_chunks(RUN / BATCH).zip(rooms).enumerate().for_each(|(run, (masks, room))| {
            indices::write(backend, masks, wave * WAVE + run * RUN, room);
        });
        // SAFETY: the rooms are the first `total` spare slots, and `write` has filled each.
        unsafe { out.set_len(out.len() + total) };
    }
}
