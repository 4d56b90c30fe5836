//! Build and scan on rayon's threads.

use alloc::vec;
use alloc::vec::Vec;
use core::hint::black_box;

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::filter::query::for_both_filters;
use crate::filter::view::View;
use crate::kernel::{self, BATCH, Backend, Mask};
use crate::mapping::Mapping;
use crate::value::digest::Digest;
use crate::value::shard::Shard;
use crate::value::storage::{self, Extent, LINE_BYTES, Storage};
use crate::value::{memory, threshold};

/// The least work that pays for waking a thread.
const MIN_DIGESTS_PER_THREAD: usize = threshold(1 << 18, 32);

/// Every thread can have a copy of a filter up to this size, however few the digests.
const FREE_COPY_BYTES: usize = threshold(1_900_000, 512);

/// The bytes of a filter that one task merges.
const TASK_BYTES: usize = threshold(1 << 19, 2 * LINE_BYTES);

/// No system has smaller pages.
const PAGE_BYTES: usize = 4_096;

/// Masks that one task of a scan fills.
const TASK_MASKS: usize = threshold(1 << 11, 3);

/// Digests whose masks are held at once.
const CHUNK: usize = threshold(1 << 23, 208);

impl Filter {
    /// [`insert_all`](Self::insert_all) on the current rayon pool, with the same bits.
    ///
    /// Each further thread builds a copy of the filter from its share of the digests. It uses as
    /// many threads as keep those copies within half of the digests' own bytes together, or within
    /// 2 MB each, and fewer if the allocator refuses. Sets of under half a million, and the filters
    /// of shards, stay on the calling thread.
    ///
    /// **Do not call it under a lock** that other work of the pool takes. As in any rayon call, a
    /// thread that waits runs other tasks meanwhile, and can so deadlock with itself. It also
    /// hangs in a forked child once the parent has used rayon, since a fork copies no threads.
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
        let extent = Extent { key_bytes: 0, bit_bytes: self.as_bits().len() };
        let mut wanted = threads_for(digests, self.header.shard) - 1;
        if extent.bit_bytes > FREE_COPY_BYTES {
            wanted = wanted.min(size_of_val(digests) / 2 / extent.bit_bytes);
        }
        let mut copies = memory::with_room(wanted).unwrap_or_default();
        let room = wanted.min(copies.capacity());
        copies.extend((0..room).map_while(|_| Storage::try_reserved(extent).ok()));
        if copies.is_empty() {
            return self.insert_all(digests);
        }
        let (backend, (mapping, lines)) = (self.header.backend, self.parts_mut());
        Builder { backend, mapping, extent }.build(Some(lines), &mut copies, digests);
        merge(lines, 0, &copies);
    }
}

for_both_filters!(
    /// [`missing`](Self::missing) on the current rayon pool, with the same indices in the same
    /// order. Sets of under half a million, and the filters of shards, stay on the calling thread.
    ///
    /// Under a lock or after a fork it can hang, as [`Filter::par_insert_all`] can.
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

struct Builder<'a> {
    backend: Backend,
    mapping: Mapping<'a>,
    extent: Extent,
}

impl Builder<'_> {
    /// Shares the digests out among the copies, and the filter's own lines if those are given.
    ///
    /// Each thread first writes to all its pages. A page that is first read is shared, and the
    /// write that follows must interrupt every other thread: two would then take longer than one.
    fn build(&self, own: Option<&mut [u8]>, copies: &mut [Storage], digests: &[Digest]) {
        let (threads, mut own) = (usize::from(own.is_some()) + copies.len(), own);
        if threads > 1 {
            let (left_copies, right_copies) = copies.split_at_mut(copies.len() - threads / 2);
            let (left, right) = digests.split_at(digests.len() / threads * threads.div_ceil(2));
            return kernel::join(&mut || self.build(own.take(), left_copies, left), &mut || {
                self.build(None, right_copies, right);
            });
        }
        let lines = match own {
            Some(lines) => {
                let nothing = black_box(0);
                lines.iter_mut().step_by(PAGE_BYTES).for_each(|byte| *byte |= nothing);
                lines
            }
            None => {
                copies[0].reset(self.extent);
                copies[0].parts_mut().1
            }
        };
        kernel::build(self.backend, self.mapping, lines, digests.into());
    }
}

/// Adds the copies' bits to lines that are `start` bytes into the filter.
fn merge(lines: &mut [u8], start: usize, copies: &[Storage]) {
    if lines.len() <= TASK_BYTES {
        for copy in copies {
            storage::combine(lines, &copy.parts().1[start..], |ours, theirs| ours | theirs);
        }
        return;
    }
    let middle = lines.len() / LINE_BYTES / 2 * LINE_BYTES;
    let (left, right) = lines.split_at_mut(middle);
    kernel::join(&mut || merge(left, start, copies), &mut || merge(right, start + middle, copies));
}

/// Masks come first, and tell each task where its indices go.
fn scan(filter: View<'_>, digests: &[Digest]) -> Vec<usize> {
    let mut indices = Vec::new();
    if threads_for(digests, filter.header.shard) == 1 {
        filter.append_missing(digests, &mut indices);
        return indices;
    }
    for (chunk, digests) in digests.chunks(CHUNK).enumerate() {
        let mut masks = vec![0; digests.len().div_ceil(BATCH)];
        find_absent(filter, digests, &mut masks);
        let backend = filter.header.backend;
        kernel::append_in_parts(backend, (&masks, TASK_MASKS), chunk * CHUNK, &mut indices);
    }
    indices
}

fn find_absent(filter: View<'_>, digests: &[Digest], masks: &mut [Mask]) {
    if masks.len() <= TASK_MASKS {
        return filter.find_absent(digests.into(), masks);
    }
    let (left_masks, right_masks) = masks.split_at_mut(masks.len() / 2);
    let (left, right) = digests.split_at(left_masks.len() * BATCH);
    kernel::join(&mut || find_absent(filter, left, left_masks), &mut || {
        find_absent(filter, right, right_masks);
    });
}
