//! Digests as the loops read them: in whole batches, and prefetched.

use core::mem::MaybeUninit;
use core::ops::Range;
use core::ptr;

use super::run::RUN;
use crate::kernel::isa::prefetch::{Cache, prefetch_each};
use crate::kernel::isa::schedule::{Input, Schedule};
use crate::kernel::isa::simd::{BATCH, Batch};
use crate::value::digest::Digest;
use crate::value::storage::LINE_BYTES;
use crate::value::threshold;

/// The cache lines of a batch.
pub(super) const LINES: Range<usize> = 0..size_of::<Batch>() / LINE_BYTES;

/// The most digests whose prefixes are read at once, before a loop reads them again.
pub(crate) const STRETCH: usize = threshold(1024, 64);

/// About how many batches early a loop prefetches its digests.
const USUAL_AHEAD: usize = 8;

/// The digests of a call, and how much further ahead than usual its loop prefetches.
#[derive(Clone, Copy)]
pub(crate) struct Feed<'a> {
    pub(crate) digests: &'a [Digest],
    /// In batches.
    lead: usize,
}

impl<'a> Feed<'a> {
    /// The first digests of the rest of a set, whose prefixes were just read. The next stretch
    /// arrives while the loop works on these, so reading its prefixes will not wait for memory.
    #[inline]
    pub(crate) fn stretch(rest: &'a [Digest], len: usize) -> Self {
        Self { digests: &rest[..len], lead: if rest.len() > STRETCH { STRETCH / BATCH } else { 0 } }
    }

    #[inline]
    pub(in crate::kernel) fn chunks(self, len: usize) -> impl Iterator<Item = Self> {
        self.digests.chunks(len).map(move |digests| Self { digests, ..self })
    }
}

impl<'a> From<&'a [Digest]> for Feed<'a> {
    #[inline]
    fn from(digests: &'a [Digest]) -> Self {
        Self { digests, lead: 0 }
    }
}

/// A slice of digests as whole batches. The last is filled up by going round again: lane `i` of
/// them all holds digest `i % len`. A build may set those twice, and a scan drops their answers.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Batches<'a> {
    full: &'a [Batch],
    last: Option<&'a Batch>,
    lead: usize,
    pub(in crate::kernel) schedule: Schedule,
}

impl<'a> Batches<'a> {
    /// `room` holds the last batch, if it is not whole.
    #[inline]
    pub(in crate::kernel) fn new(
        Feed { digests, lead }: Feed<'a>,
        schedule: Schedule,
        room: &'a mut MaybeUninit<Batch>,
    ) -> Self {
        let (full, rest) = digests.as_chunks();
        let last = (!rest.is_empty()).then(|| fill_up(rest, digests, room));
        Self { full, last, lead, schedule }
    }

    #[inline(always)]
    pub(in crate::kernel) fn len(self) -> usize {
        self.full.len() + usize::from(self.last.is_some())
    }

    #[inline(always)]
    pub(in crate::kernel) fn at(self, batch: usize) -> &'a Batch {
        self.full.get(batch).unwrap_or_else(|| self.last.expect("a batch"))
    }

    /// A batch, with a later one prefetched.
    #[inline(always)]
    pub(in crate::kernel) fn get(self, batch: usize, input: Input) -> &'a Batch {
        let Some(batch) = self.full.get(batch) else { return self.last.expect("a batch") };
        if self.is_long() {
            prefetch_after(batch, Input { ahead: input.ahead + self.lead, ..input });
        }
        batch
    }

    /// The batches from `first` on, to be prefetched. A short set gives its first ones again.
    #[inline(always)]
    pub(super) fn later(self, first: usize) -> Later {
        Later(self.full.as_ptr().wrapping_add(if self.is_long() { first + self.lead } else { 0 }))
    }

    /// A run is in cache already, and in a set so small most prefetches would be past its end.
    #[inline(always)]
    fn is_long(self) -> bool {
        self.full.len() > RUN / BATCH
    }
}

/// Batches that are only prefetched, and so can be past the end.
#[derive(Clone, Copy)]
pub(super) struct Later(*const Batch);

impl Later {
    /// Prefetches some of a batch's [`LINES`].
    #[inline(always)]
    pub(super) fn prefetch(self, batch: usize, lines: Range<usize>) {
        prefetch_lines(self.0.wrapping_add(batch), lines, Cache::First);
    }
}

/// Prefetches the batch that comes so many after this one.
#[inline(always)]
pub(in crate::kernel) fn prefetch_after(batch: &Batch, Input { cache, ahead }: Input) {
    prefetch_lines(ptr::from_ref(batch).wrapping_add(ahead), LINES, cache);
}

/// Prefetches a quarter of a batch of the next stretch, for each batch whose prefixes are read.
/// That goes on from where the last loop's prefetches ended, and memory would be idle meanwhile.
#[inline(always)]
pub(in crate::kernel) fn prefetch_beyond_stretch(stretch: &[Batch], batch: usize) {
    let (next, lines) =
        (stretch.as_ptr().wrapping_add(STRETCH / BATCH + USUAL_AHEAD), LINES.end / 4);
    prefetch_lines(next.wrapping_byte_add(batch * lines * LINE_BYTES), 0..lines, Cache::Second);
}

#[inline(always)]
fn prefetch_lines(batch: *const Batch, lines: Range<usize>, cache: Cache) {
    prefetch_each(
        (batch.cast(), cache),
        lines,
        #[inline(always)]
        |line| [line * LINE_BYTES],
    );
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
