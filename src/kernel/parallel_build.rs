//! Building one filter on several threads, without atomics and in bounded memory.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use rayon::prelude::*;

use super::backend::Backend;
use super::build::build;
use super::dispatch::{Loop, dispatch};
use super::indices;
use super::pipeline::{batch_at, mark_batch};

use super::plan::{MAX_ROWS, Plan};
use super::prefetch::prefetch;
use super::simd::{BATCH, Mask, Simd};
use crate::digest::Digest;
use crate::mapping::Mapping;
use crate::storage::{self, LINE_BYTES, Storage};

/// The least work that pays for waking a thread.
const MIN_DIGESTS_PER_THREAD: usize = 1 << 16;

/// The largest filter of which each thread builds a copy.
const MAX_COPY_BYTES: usize = 1_900_000;

/// Marks that a thread computes in each turn, in bytes.
const LOG_BYTES: usize = 1 << 19;

/// [`build`] on the current pool.
pub(crate) fn par_build(
    backend: Backend,
    mapping: &Mapping,
    storage: &mut Storage,
    digests: &[Digest],
) {
    let threads = match digests.len() / MIN_DIGESTS_PER_THREAD {
        0 | 1 => 1,
        most => most.min(rayon::current_num_threads()),
    };
    if threads == 1 {
        build(backend, mapping, storage, digests);
    } else if storage.lines().len() <= MAX_COPY_BYTES {
        build_copies(backend, mapping, storage, digests, threads);
    } else {
        dispatch(backend, mapping, ByRegion { bits: storage.lines_mut(), digests, threads });
    }
}

/// Halves the digests and the threads, and merges the halves' filters.
fn build_copies(
    backend: Backend,
    mapping: &Mapping,
    storage: &mut Storage,
    digests: &[Digest],
    threads: usize,
) {
    if threads == 1 {
        return build(backend, mapping, storage, digests);
    }
    let mut copy = Storage::zeroed(storage.lines().len());
    let (left, right) = digests.split_at(digests.len() / threads * (threads / 2));
    rayon::join(
        || build_copies(backend, mapping, storage, left, threads / 2),
        || build_copies(backend, mapping, &mut copy, right, threads - threads / 2),
    );
    storage::combine(storage.lines_mut(), copy.lines(), |ours, theirs| ours | theirs);
}

/// Goes in turns. Each thread hashes some digests into a log of marks; then each takes one
/// region of the filter, and applies the marks of all logs that fall in it.
struct ByRegion<'a> {
    bits: &'a mut [u8],
    digests: &'a [Digest],
    threads: usize,
}

impl Loop for ByRegion<'_> {
    fn len(&self) -> usize {
        self.bits.len()
    }

    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P) {
        assert!(self.bits.len().is_multiple_of(LINE_BYTES));
        let region_len = self.bits.len().div_ceil(self.threads).next_multiple_of(LINE_BYTES);
        let log_len = LOG_BYTES / size_of::<P::Marks>();
        let mut logs: Vec<P::Marks> = Vec::new();
        logs.resize_with(log_len * self.threads, Default::default);

        let (digests, batches) = (self.digests, self.digests.len().div_ceil(BATCH));
        for first in (0..batches).step_by(logs.len()) {
            logs.truncate(batches - first);
            logs.par_chunks_mut(log_len).enumerate().for_each(|(index, log)| {
                let first = first + index * log_len;
                simd.enter(
                    #[inline(always)]
                    || mark_all(simd, plan, digests, first, log),
                );
            });
            self.bits.par_chunks_mut(region_len).enumerate().for_each(|(index, region)| {
                // SAFETY: the logs are filled, by a plan made for the bits that the regions cut
                // into whole lines.
                simd.enter(
                    #[inline(always)]
                    || unsafe {
                        apply_within(simd, plan, &logs, region, index * region_len);
                    },
                );
            });
        }
    }
}

/// Fills the log with the marks of the batches from `first` on.
#[inline(always)]
fn mark_all<S: Simd, P: Plan>(
    simd: S,
    plan: P,
    digests: &[Digest],
    first: usize,
    log: &mut [P::Marks],
) {
    for (batch, marks) in (first..).zip(log) {
        mark_batch::<_, _, false>(simd, plan, batch_at(digests, batch), marks);
    }
}

/// Applies the marks that fall in `region`, which is `start` bytes into the filter.
///
/// # Safety
///
/// The logs must be filled, and the region be whole lines of bits that are whole lines.
#[inline(always)]
unsafe fn apply_within<S: Simd, P: Plan>(
    simd: S,
    plan: P,
    logs: &[P::Marks],
    region: &mut [u8],
    start: usize,
) {
    const STRETCH: usize = 256;
    const AHEAD: usize = 32;
    let row_bits = plan.rows().next_power_of_two().ilog2();
    let origin = region.as_mut_ptr().wrapping_sub(start);
    let mut ours = [MaybeUninit::uninit(); STRETCH * BATCH];

    for stretch in logs.chunks(STRETCH >> row_bits) {
        let mut masks: [Mask; STRETCH] = [0; _];
        for (marks, masks) in stretch.iter().zip(masks.chunks_exact_mut(1 << row_bits)) {
            for (row, mask) in masks[..plan.rows()].iter_mut().enumerate() {
                for lane in 0..BATCH {
                    // SAFETY: the marks are filled.
                    let offset = unsafe { P::offset(marks, row, lane) };
                    *mask |= Mask::from(offset.wrapping_sub(start) < region.len()) << lane;
                }
            }
        }
        let count = indices::write_with(simd, &masks, 0, &mut ours);
        let mark = |nth: usize| {
            // SAFETY: `write_with` has initialised `count` slots, and `nth` is below that.
            let index = unsafe { ours[nth].assume_init() };
            let row = index / BATCH;
            (&stretch[row >> row_bits], row % (1 << row_bits) % MAX_ROWS, index % BATCH)
        };
        for next in 0..count + AHEAD {
            if next < count {
                let (marks, row, lane) = mark(next);
                // SAFETY: the marks are filled.
                prefetch(origin.wrapping_add(unsafe { P::offset(marks, row, lane) }));
            }
            if let Some((marks, row, lane)) = next.checked_sub(AHEAD).map(mark) {
                // SAFETY: the mark starts in the region, and ends in the line where it starts.
                unsafe { P::set(simd, marks, row, lane, origin) };
            }
        }
    }
}
