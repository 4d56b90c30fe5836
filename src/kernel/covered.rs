//! Picking out the digests of a shard.

use super::backend::{Backend, with_simd};
use super::pipeline::prefetch_after;
use super::prefetch::Cache;
use super::simd::{BATCH, Mask, Simd};
use crate::value::digest::Digest;
use crate::value::shard::Shard;

/// Writes a bit to `masks` for each digest: whether the shard covers it.
pub(crate) fn find_covered(backend: Backend, shard: Shard, digests: &[Digest], masks: &mut [Mask]) {
    let done = with_simd!(backend, |simd| in_whole_batches(simd, shard, digests, masks), || 0);
    for (mask, batch) in masks[done..].iter_mut().zip(digests[done * BATCH..].chunks(BATCH)) {
        *mask = batch.iter().rfold(0, |mask, digest| mask * 2 + Mask::from(shard.covers(digest)));
    }
}

/// Returns the number of batches.
fn in_whole_batches<S: Simd>(
    simd: S,
    shard: Shard,
    digests: &[Digest],
    masks: &mut [Mask],
) -> usize {
    let to_top = |bits: u32| (u64::from(bits) << (32 - shard.prefix_bits())) as u32;
    let (prefix, used) = (to_top(shard.prefix()), to_top(u32::MAX));
    simd.enter(
        #[inline(always)]
        move || {
            for (mask, batch) in masks.iter_mut().zip(digests.as_chunks().0) {
                prefetch_after(batch, Cache::Second);
                let differing = simd.xor(simd.leading(batch)[1], simd.splat(prefix));
                *mask = !simd.nonzero(simd.and(differing, simd.splat(used)));
            }
        },
    );
    digests.len() / BATCH
}
