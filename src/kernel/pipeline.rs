//! Walks digests batch by batch, hashing ahead of the memory accesses.

use core::array;
use core::mem::MaybeUninit;

use super::plan::Plan;
use super::prefetch::prefetch;
use super::simd::{BATCH, Batch, Simd};
use crate::digest::Digest;
use crate::storage::LINE_BYTES;

/// Batches in flight. The lag lets hashing overlap the accesses, and prefetches land in time.
const RING: usize = 4;
const LAG: usize = RING - 1;

/// How far ahead of the hashing the digests are prefetched.
const INPUT_AHEAD_BYTES: usize = 2048;

/// A filter larger than this is not expected to stay in the nearer caches.
const PREFETCH_ABOVE_BYTES: usize = 512 << 10;

/// Calls `apply` with the number and the filled marks of each batch, in order.
///
/// `target` is the bits that `apply` will touch, and serves only to prefetch.
#[inline(always)]
pub(super) fn for_each_batch<S: Simd, P: Plan>(
    simd: S,
    plan: P,
    digests: &[Digest],
    target: *const [u8],
    mut apply: impl FnMut(usize, &P::Marks),
) {
    let batches = digests.len().div_ceil(BATCH);
    let mut ring: [P::Marks; RING] = Default::default();
    let mut padded = MaybeUninit::uninit();

    for next in 0..batches + LAG {
        if next < batches {
            plan.mark(simd, batch_at(digests, next, &mut padded), &mut ring[next % RING]);
        }
        if target.len() > PREFETCH_ABOVE_BYTES && (1..=batches).contains(&next) {
            for row in 0..plan.rows() {
                for lane in 0..BATCH {
                    // SAFETY: the last turn filled these marks.
                    let offset = unsafe { P::offset(&ring[(next - 1) % RING], row, lane) };
                    prefetch(target.cast::<u8>().wrapping_add(offset));
                }
            }
        }
        if let Some(ready) = next.checked_sub(LAG) {
            apply(ready, &ring[ready % RING]);
        }
    }
}

/// Batch number `index`, with later ones prefetched. A short last batch repeats its last digest.
#[inline(always)]
pub(super) fn batch_at<'a>(
    digests: &'a [Digest],
    index: usize,
    padded: &'a mut MaybeUninit<Batch>,
) -> &'a Batch {
    let (whole, rest) = digests.as_chunks();
    let Some(batch) = whole.get(index) else {
        return padded.write(array::from_fn(|lane| rest[lane.min(rest.len() - 1)]));
    };
    for line in (0..size_of::<Batch>()).step_by(LINE_BYTES) {
        prefetch(batch.as_ptr().cast::<u8>().wrapping_add(INPUT_AHEAD_BYTES + line));
    }
    batch
}
