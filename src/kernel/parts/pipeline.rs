//! Walks digests batch by batch, hashing ahead of the memory accesses.
//!
//! A batch gives a *row* of *marks* for each probe: the places that its 16 digests touch. Each
//! turn of the loop works on three things that do not wait for each other:
//!
//! ```text
//!   batch b + 1      batch b                       the ring of rows
//!   start ---------> warm, then mark each row ---> [ t ][ t-1 ] ... [ t-lag ] ---> apply
//!   (fold digests)   (a chain of multiplies)               |                 (loads and stores)
//!                                                       prefetch
//! ```
//!
//! Alone, each would leave most of the CPU idle. The lag lets a row's stores finish before its
//! lanes are read, and in a far filter lets its cache lines arrive.

use core::mem::MaybeUninit;

use super::run::RUN;
use crate::kernel::isa::prefetch::{Cache, prefetch};
use crate::kernel::isa::simd::{BATCH, Batch};
use crate::value::digest::Digest;
use crate::value::storage::LINE_BYTES;
use crate::value::threshold;

/// The rows that are kept, and so more than the longest lag.
const RING: usize = 8;

/// A filter larger than this is *far*: it is not expected to stay in the nearer caches.
const NEAR_BYTES: usize = threshold(512 << 10, 4096);

/// Whether a filter's lines are worth prefetching.
#[inline(always)]
pub(in crate::kernel) fn is_far(filter_bytes: usize) -> bool {
    filter_bytes > NEAR_BYTES
}

/// The extent of a pipeline's work.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Pipeline {
    pub batches: usize,
    /// For each batch.
    pub rows: usize,
    pub far: bool,
}

impl Pipeline {
    /// `mark` gets the number of its row, and the others the number of their batch. `prefetch`
    /// and `apply` get only what `mark` returned.
    ///
    /// To empty the ring it goes on marking the last batch for a while, and applies none of that.
    /// A second loop would double the code.
    #[inline(always)]
    pub(in crate::kernel) fn run<State: Copy, Marks: Copy>(
        self,
        start: impl Fn(usize) -> State,
        warm: impl Fn(&mut State),
        mark: impl Fn(&mut State, usize) -> Marks,
        mut finish: impl FnMut(State, usize),
        prefetch: impl Fn(&Marks, usize),
        mut apply: impl FnMut(&Marks, usize),
    ) {
        let mut ring = [const { MaybeUninit::<Marks>::uninit() }; RING];
        let mut batch_of = [0; RING];
        let lag = if self.far { RING - 1 } else { 3 };
        let first_prefetch = if self.far { 1 } else { usize::MAX };
        let rows_in_all = self.batches * self.rows;
        if rows_in_all == 0 {
            return;
        }

        let (mut next, mut batch, mut marked) = (start(0), 0, 0);
        while marked < rows_in_all + lag {
            let mut state = next;
            warm(&mut state);
            if batch + 1 < self.batches {
                next = start(batch + 1);
            }
            for row in 0..self.rows {
                let due = marked.wrapping_sub(lag);
                if due < rows_in_all {
                    // SAFETY: that row was marked earlier.
                    apply(unsafe { ring[due % RING].assume_init_ref() }, batch_of[due % RING]);
                }
                ring[marked % RING].write(mark(&mut state, row));
                batch_of[marked % RING] = batch;
                if marked >= first_prefetch {
                    let last = (marked - 1) % RING;
                    // SAFETY: that row was marked just before.
                    prefetch(unsafe { ring[last].assume_init_ref() }, batch_of[last]);
                }
                marked += 1;
            }
            if batch < self.batches {
                finish(state, batch);
            }
            batch += 1;
        }
    }
}

/// A slice of digests as whole batches. The last is filled up by going round again: lane `i` of
/// them all holds digest `i % len`. A build may set those twice, and a scan drops their answers.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Batches<'a> {
    whole: &'a [Batch],
    last: Option<&'a Batch>,
}

impl<'a> Batches<'a> {
    /// `room` holds the last batch, if it is not whole.
    #[inline]
    pub(in crate::kernel) fn new(digests: &'a [Digest], room: &'a mut MaybeUninit<Batch>) -> Self {
        let (whole, rest) = digests.as_chunks();
        Self { whole, last: (!rest.is_empty()).then(|| fill_up(rest, digests, room)) }
    }

    #[inline(always)]
    pub(in crate::kernel) fn len(self) -> usize {
        self.whole.len() + usize::from(self.last.is_some())
    }

    /// A batch, with later ones prefetched to a cache.
    #[inline(always)]
    pub(in crate::kernel) fn get(self, batch: usize, cache: Cache) -> &'a Batch {
        let Some(batch) = self.whole.get(batch) else { return self.last.expect("a batch") };
        // A run is in cache already, and in a set so small most prefetches would be past its end.
        if self.whole.len() > RUN / BATCH {
            prefetch_after(batch, cache);
        }
        batch
    }
}

/// Prefetches a batch that comes some way after this one.
#[inline(always)]
pub(in crate::kernel) fn prefetch_after(batch: &Batch, cache: Cache) {
    let batches_ahead = match cache {
        Cache::First => 4,
        Cache::Second => 8,
    };
    let ahead = batch.as_ptr().cast::<u8>().wrapping_add(batches_ahead * size_of::<Batch>());
    for line in 0..size_of::<Batch>() / LINE_BYTES {
        prefetch(ahead.wrapping_add(line * LINE_BYTES), cache);
    }
}

/// Fills with different digests: copies of one would each wait for the last one's stores.
fn fill_up<'a>(rest: &[Digest], all: &[Digest], room: &'a mut MaybeUninit<Batch>) -> &'a Batch {
    let mut next = all.len() - rest.len();
    room.write(core::array::from_fn::<_, BATCH, _>(|_| {
        let digest = all[next];
        next = if next + 1 == all.len() { 0 } else { next + 1 };
        digest
    }))
}
