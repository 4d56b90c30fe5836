//! A scan that pulls items from an iterator, one run at a time.

use arrayvec::ArrayVec;

use crate::digest::Digest;
use crate::header::Header;
use crate::kernel;
use crate::runs::{RUN, Run};
use crate::shard::Shard;

/// Yields the items that a filter lacks.
pub(crate) struct Missing<'a, I: Iterator, F> {
    header: &'a Header,
    bits: &'a [u8],
    items: I,
    digest_of: F,
    /// The current run.
    held: ArrayVec<Option<I::Item>, RUN>,
    /// The places in `held` of the absent items, and how many of those are yielded.
    absent: ArrayVec<usize, RUN>,
    yielded: usize,
    ended: bool,
}

impl<'a, I: Iterator, F: FnMut(&I::Item) -> Digest> Missing<'a, I, F> {
    #[inline]
    pub(crate) fn new(header: &'a Header, bits: &'a [u8], items: I, digest_of: F) -> Self {
        let (held, absent) = (ArrayVec::new(), ArrayVec::new());
        Self { header, bits, items, digest_of, held, absent, yielded: 0, ended: false }
    }

    fn scan_next_run(&mut self) {
        let Self { header, bits, items, digest_of, held, absent, .. } = self;
        held.clear();
        if header.shard == Shard::WHOLE {
            held.extend(items.take(RUN).map(Some));
        } else {
            held.extend(
                items.filter(|item| header.shard.covers(&digest_of(item))).take(RUN).map(Some),
            );
        }
        let digests: Run = held.iter().flatten().map(digest_of).collect();
        kernel::scan_run(header.backend, &header.mapping, bits, &digests, absent);
        (self.yielded, self.ended) = (0, !held.is_full());
    }
}

impl<I: Iterator, F: FnMut(&I::Item) -> Digest> Iterator for Missing<'_, I, F> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        loop {
            if let Some(&place) = self.absent.get(self.yielded) {
                self.yielded += 1;
                return self.held[place].take();
            }
            if self.ended {
                return None;
            }
            self.scan_next_run();
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let found = self.absent.len() - self.yielded;
        (found, self.items.size_hint().1.and_then(|unread| unread.checked_add(found)))
    }
}
