//! Building one filter on several threads, without atomics and in bounded memory.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::backend::Backend;
use super::build::build;
use super::dispatch::{Loop, dispatch};
use super::isa::portable::Portable;
use super::isa::twice::Twice;
use super::pipeline::for_each_batch;
use super::plan::Plan;
use super::prefetch::prefetch_bits;
use super::simd::{BATCH, Simd};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::storage::{self, LINE_BYTES, Storage};

/// The least work that pays for waking a thread.
const MIN_DIGESTS_PER_THREAD: usize = 1 << 18;

/// The largest filter of which each thread builds a copy.
const MAX_COPY_BYTES: usize = 1_900_000;

/// Each region costs another reading of the digests, so many would be bound by memory.
const MAX_REGIONS: usize = 4;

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
        dispatch(
            backend,
            mapping,
            ByRegion { bits: storage.lines_mut(), digests, regions: threads.min(MAX_REGIONS) },
        );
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

/// Gives each thread a region of the filter. Each hashes every digest, and sets the bits that
/// fall in its own region: passing marks between cores costs more than computing them again.
struct ByRegion<'a> {
    bits: &'a mut [u8],
    digests: &'a [Digest],
    regions: usize,
}

impl Loop for ByRegion<'_> {
    fn len(&self) -> usize {
        self.bits.len()
    }

    unsafe fn run<S: Simd, P: Plan>(&mut self, simd: S, plan: P) {
        if const { !S::VECTORISED } {
            // SAFETY: the contract is the same. Only batches can be sorted into regions.
            return unsafe { self.run(Twice(Twice(Portable)), plan) };
        }
        assert!(self.bits.len().is_multiple_of(LINE_BYTES));
        let region_len = self.bits.len().div_ceil(self.regions).next_multiple_of(LINE_BYTES);
        self.bits.par_chunks_mut(region_len).enumerate().for_each(|(index, region)| {
            let (digests, start) = (self.digests, index * region_len);
            // SAFETY: the region is whole lines, at a whole number of lines into the bits.
            simd.enter(
                #[inline(always)]
                move || unsafe { set_within(simd, plan, digests, region, start) },
            );
        });
    }
}

/// Sets the bits that fall in `region`, which is `start` bytes into the filter.
///
/// # Safety
///
/// The region's length and `start` must be whole lines.
#[inline(always)]
unsafe fn set_within<S: Simd, P: Plan>(
    simd: S,
    plan: P,
    digests: &[Digest],
    region: &mut [u8],
    start: usize,
) {
    /// Marks wait this long in the queue for their lines.
    const AHEAD: usize = 8 * BATCH;
    /// Leaves room for the slots that `select` and the wrap-around overwrite.
    const QUEUE: usize = 2 * AHEAD;

    let origin = region.as_mut_ptr().wrapping_sub(start);
    let own = (start as u64 * 8, region.len() as u64 * 8);
    let mut queue = [P::Mark::zeroed(); QUEUE + BATCH];
    let (mut queued, mut fetched) = (0, 0);
    for_each_batch::<_, _, false, false>(
        simd,
        plan,
        digests,
        origin,
        #[inline(always)]
        |marks, row| {
            let tail = queued % QUEUE;
            // SAFETY: the row is filled.
            let count = unsafe {
                P::select(simd, marks, row, own, &mut queue[tail..].as_chunks_mut().0[0])
            };
            if tail + count > QUEUE {
                queue.copy_within(QUEUE.., 0);
            }
            queued += count;
            if queued - fetched < BATCH {
                return;
            }
            for &mark in &queue[fetched % QUEUE..][..BATCH] {
                prefetch_bits(origin.wrapping_add(P::offset(mark)));
            }
            if let Some(ready) = fetched.checked_sub(AHEAD) {
                for &mark in &queue[ready % QUEUE..][..BATCH] {
                    // SAFETY: a queued mark starts in the region, which holds its whole line.
                    unsafe { P::set(simd, mark, origin) };
                }
            }
            fetched += BATCH;
        },
        |_, _| {},
    );
    for waiting in fetched.saturating_sub(AHEAD)..queued {
        // SAFETY: as above.
        unsafe { P::set(simd, queue[waiting % QUEUE], origin) };
    }
}
