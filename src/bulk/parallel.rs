//! Build and scan on rayon's threads.

use alloc::vec;
use alloc::vec::Vec;

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::filter::query::for_both_filters;
use crate::filter::view::View;
use crate::kernel::{self, BATCH, Backend, Mask};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::layout::Layout;
use crate::value::params::Params;
use crate::value::shard::Shard;
use crate::value::storage::{self, LINE_BYTES};
use crate::value::threshold;

/// The least work that pays for waking a thread.
const MIN_DIGESTS_PER_THREAD: usize = threshold(1 << 18, 32);

/// The largest filter of which each thread builds a copy.
const MAX_COPY_BYTES: usize = threshold(1_900_000, 512);

/// Every region's thread hashes every digest. That pays only if the filter's bytes, times the lines
/// that a digest touches, come to this much.
const MIN_REGION_WORK: u64 = threshold(16 << 20, 1024) as u64;

/// Each region costs another reading of the digests, so many would be bound by memory.
const MAX_REGIONS: usize = 4;

/// Masks that one task of a scan fills.
const TASK_MASKS: usize = threshold(1 << 11, 3);

/// Digests whose masks are held at once.
const WAVE: usize = threshold(1 << 23, 208);

impl Filter {
    /// [`insert_all`](Self::insert_all) on the current rayon pool, with the same bits.
    ///
    /// It takes under 2 MB for each thread, so a filter larger than that is split among at most
    /// four. Work that threads would not speed up stays on the calling thread: sets of under half
    /// a million, the filters of shards, and filters of 2 to 16 MB with few probes or `Blocked`.
    ///
    /// **Do not call it under a lock** that other work of the pool takes. As in any rayon call, a
    /// thread that waits runs other tasks meanwhile, and can so deadlock with itself.
    ///
    /// ```
    /// use distbloom::{Digest, Filter, Layout, Params, Seed, digest};
    ///
    /// let set: Vec<Digest> = (0..600_000_u32).map(|i| digest::pad(&i.to_le_bytes())).collect();
    /// let (params, seed) = (Params::for_rate(Layout::Blocked, set.len(), 0.01)?, Seed::from(1));
    /// let mut filter = Filter::new(params, &seed);
    ///
    /// let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    /// pool.install(|| filter.par_insert_all(&set));
    /// assert_eq!(filter, Filter::build(params, &seed, &set));
    /// assert!(pool.install(|| filter.par_missing(&set)).is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn par_insert_all(&mut self, digests: &[Digest]) {
        let threads = threads_for(digests, self.header.shard);
        if self.as_bits().len() <= MAX_COPY_BYTES {
            build_copies(self, digests, threads);
        } else if threads == 1 || !repays_regions(self.params()) {
            self.insert_all(digests);
        } else {
            let (backend, (mapping, lines)) = (self.header.backend, self.parts_mut());
            build_regions(backend, mapping, (0, lines), digests, threads.min(MAX_REGIONS));
        }
    }
}

for_both_filters!(
    /// [`missing`](Self::missing) on the current rayon pool, with the same indices in the same
    /// order. Sets of under half a million, and the filters of shards, stay on the calling thread.
    ///
    /// Under a lock it can deadlock, as [`Filter::par_insert_all`] can.
    #[must_use]
    pub fn par_missing(&self, digests: &[Digest]) -> Vec<usize> {
        scan(self.view(), digests)
    }
);

fn threads_for(digests: &[Digest], shard: Shard) -> usize {
    match digests.len() / MIN_DIGESTS_PER_THREAD {
        0 | 1 => 1,
        _ if shard != Shard::WHOLE => 1,
        most => most.min(rayon::current_num_threads()),
    }
}

fn repays_regions(params: Params) -> bool {
    let lines = if params.layout() == Layout::Blocked { 1 } else { params.probes() };
    params.byte_len() as u64 * u64::from(lines) >= MIN_REGION_WORK
}

/// Halves the digests and the threads, and merges the halves' filters.
fn build_copies(filter: &mut Filter, digests: &[Digest], threads: usize) {
    if threads == 1 {
        return filter.insert_all(digests);
    }
    let mut copy = Filter::empty(filter.header);
    let (left, right) = digests.split_at(digests.len() / threads * (threads / 2));
    kernel::join(&mut || build_copies(filter, left, threads / 2), &mut || {
        build_copies(&mut copy, right, threads - threads / 2);
    });
    storage::combine(filter.parts_mut().1, copy.as_bits(), |ours, theirs| ours | theirs);
}

/// Gives each thread a region of the filter. Each hashes every digest, and sets the bits that
/// fall in its own region: passing marks between cores costs more than computing them again.
fn build_regions(
    backend: Backend,
    mapping: Mapping<'_>,
    (start, lines): (usize, &mut [u8]),
    digests: &[Digest],
    regions: usize,
) {
    if regions == 1 {
        return kernel::build_region(backend, mapping, (start, lines), digests);
    }
    let middle = lines.len() / LINE_BYTES / regions * (regions / 2) * LINE_BYTES;
    let (left, right) = lines.split_at_mut(middle);
    kernel::join(
        &mut || build_regions(backend, mapping, (start, left), digests, regions / 2),
        &mut || {
            build_regions(backend, mapping, (start + middle, right), digests, regions.div_ceil(2))
        },
    );
}

/// Masks come first, and tell each task where its indices go.
fn scan(filter: View<'_>, digests: &[Digest]) -> Vec<usize> {
    let mut indices = Vec::new();
    if threads_for(digests, filter.header.shard) == 1 {
        filter.append_missing(digests, &mut indices);
        return indices;
    }
    for (wave, digests) in digests.chunks(WAVE).enumerate() {
        let mut masks = vec![0; digests.len().div_ceil(BATCH)];
        find_absent(filter, digests, &mut masks);
        let backend = filter.header.backend;
        kernel::append_in_parts(backend, (&masks, TASK_MASKS), wave * WAVE, &mut indices);
    }
    indices
}

fn find_absent(filter: View<'_>, digests: &[Digest], masks: &mut [Mask]) {
    if masks.len() <= TASK_MASKS {
        return filter.find_absent(digests, masks);
    }
    let (left_masks, right_masks) = masks.split_at_mut(masks.len() / 2);
    let (left, right) = digests.split_at(left_masks.len() * BATCH);
    kernel::join(&mut || find_absent(filter, left, left_masks), &mut || {
        find_absent(filter, right, right_masks);
    });
}
