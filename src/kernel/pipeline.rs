//! Walks digests batch by batch, hashing ahead of the memory accesses.
//!
//! Each turn folds one batch, marks the one before, and applies an earlier one still. Alone, each
//! stage would leave most of the CPU idle: the first is all vector work, the second one chain of
//! dependent multiplies, and the third all loads and stores.

use super::plan::Plan;
use super::plan::source::Source;
use super::prefetch::{prefetch_bits, prefetch_input};
use super::simd::{BATCH, Batch, Simd};
use crate::mapping::WARM_UP_STEPS;
use crate::value::digest::Digest;
use crate::value::storage::LINE_BYTES;

/// The most batches whose marks are kept.
const RING: usize = 8;

/// How far ahead of the hashing the digests are prefetched.
const INPUT_AHEAD_BYTES: usize = 2048;

/// A filter larger than this is not expected to stay in the nearer caches.
const NEAR_BYTES: usize = 512 << 10;

/// Marks that are prefetched ahead in such a filter, at least.
const MARKS_AHEAD: usize = (RING - 2) * BATCH;

/// Whether a filter's lines are worth prefetching.
#[inline(always)]
pub(super) fn is_far(filter_bytes: usize) -> bool {
    filter_bytes > NEAR_BYTES
}

/// Calls `on_row` with each row of each batch's filled marks, and then `on_batch` with the
/// batch's number. There must be at least one whole batch.
///
/// With `FAR`, it prefetches what they will touch in `bits`.
#[inline(always)]
pub(super) fn for_each_batch<S: Simd, P: Plan, const FOR_SCAN: bool, const FAR: bool>(
    simd: S,
    plan: P,
    digests: &[Digest],
    bits: *const u8,
    mut on_row: impl FnMut(&P::Marks, usize),
    mut on_batch: impl FnMut(&P::Marks, usize),
) {
    const { assert!(WARM_UP_STEPS == 2) };
    assert!(digests.len() >= BATCH);
    let batches = digests.len().div_ceil(BATCH);
    let lag = if FAR { 1 + MARKS_AHEAD.div_ceil(plan.rows() * BATCH) } else { 2 };
    let mut ring: [P::Marks; RING] = Default::default();
    // A near filter shares the first cache with the ring, so go round only half of it.
    let slot = |batch: usize| batch % if FAR { RING } else { RING / 2 };

    lead_in::<_, _, FOR_SCAN>(simd, plan, digests, &mut ring[..lag.min(batches)]);

    if batches > lag {
        let mut state = plan.source().start(simd, batch_at(digests, lag), || {});
        for turn in lag..batches {
            P::Source::warm(simd, &mut state);
            let next = plan.source().start(
                simd,
                batch_at(digests, turn + 1),
                #[inline(always)]
                || P::Source::warm(simd, &mut state),
            );
            for row in 0..plan.rows() {
                plan.mark::<S, FOR_SCAN>(simd, &mut state, row, &mut ring[slot(turn)]);
                for lane in 0..if FAR { BATCH } else { 0 } {
                    // SAFETY: the last turn filled these marks.
                    let mark = unsafe { P::get(&ring[slot(turn - 1)], row, lane) };
                    let first = bits.wrapping_add(P::offset(mark));
                    prefetch_bits(first);
                    if FOR_SCAN && let Some(span) = P::SPAN {
                        prefetch_bits(first.wrapping_add(span - 1));
                    }
                }
                on_row(&ring[slot(turn - lag)], row);
            }
            on_batch(&ring[slot(turn - lag)], turn - lag);
            state = next;
        }
    }

    for batch in batches.saturating_sub(lag)..batches {
        for row in 0..plan.rows() {
            on_row(&ring[slot(batch)], row);
        }
        on_batch(&ring[slot(batch)], batch);
    }
}

/// Marks the first batches, with no overlap. Entered anew, so that the loops share its code.
#[inline(always)]
fn lead_in<S: Simd, P: Plan, const FOR_SCAN: bool>(
    simd: S,
    plan: P,
    digests: &[Digest],
    ring: &mut [P::Marks],
) {
    simd.enter(
        #[inline(always)]
        move || {
            for (batch, marks) in ring.iter_mut().enumerate() {
                let mut state = plan.source().ready(simd, batch_at(digests, batch));
                for row in 0..plan.rows() {
                    plan.mark::<S, FOR_SCAN>(simd, &mut state, row, marks);
                }
            }
        },
    );
}

/// The first digest of a batch. The last batch moves back to be whole, and so can overlap the
/// one before.
#[inline(always)]
pub(super) fn batch_start(digests: &[Digest], batch: usize) -> usize {
    (batch * BATCH).min(digests.len() - BATCH)
}

/// A batch, with later ones prefetched. Past the end it is the last one again.
#[inline(always)]
fn batch_at(digests: &[Digest], batch: usize) -> &Batch {
    let batch: &Batch = &digests[batch_start(digests, batch)..].as_chunks().0[0];
    for line in (0..size_of::<Batch>()).step_by(LINE_BYTES) {
        prefetch_input(batch.as_ptr().cast::<u8>().wrapping_add(INPUT_AHEAD_BYTES + line));
    }
    batch
}
