//! A scan that pulls items from an iterator, one run at a time.

use crate::digest::Digest;
use crate::header::Header;
use crate::kernel::{self, BATCH, Mask};
use crate::runs::{self, RUN, Run};
use crate::shard::Shard;

const WORD: usize = u64::BITS as usize;

/// Yields the items that a filter lacks.
pub(crate) struct Missing<'a, I: Iterator, F> {
    header: &'a Header,
    bits: &'a [u8],
    items: I,
    digest_of: F,
    ended: bool,
    /// The items of the current run.
    held: [Option<I::Item>; RUN],
    /// A bit for each of those that is absent and not yet yielded.
    absent: [u64; RUN / WORD],
    /// The first word of `absent` that can have a bit left.
    word: usize,
}

impl<'a, I: Iterator, F: FnMut(&I::Item) -> Digest> Missing<'a, I, F> {
    #[inline]
    pub(crate) fn new(header: &'a Header, bits: &'a [u8], items: I, digest_of: F) -> Self {
        let (held, absent) = ([const { None }; _], [0; _]);
        Self { header, bits, items, digest_of, ended: false, held, absent, word: RUN / WORD }
    }

    /// `run` is scratch space.
    #[inline]
    fn scan_next_run(&mut self, run: &mut Run) {
        let Self { header, bits, items, digest_of, held, .. } = self;
        let len = if header.shard == Shard::WHOLE {
            runs::fill(header.backend, items, |place, item| {
                (run.0[place], held[place]) = (digest_of(&item), Some(item));
            })
        } else {
            let shard = header.shard;
            let with_digests = items.map(|item| (digest_of(&item), Some(item)));
            let mut covered = with_digests.filter(|(digest, _)| shard.covers(digest));
            runs::fill(header.backend, &mut covered, |place, entry| {
                (run.0[place], held[place]) = entry
            })
        };

        let mut masks = [0; RUN / BATCH];
        kernel::find_absent(header.backend, &header.mapping, bits, &run.0[..len], &mut masks);
        self.absent =
            bytemuck::cast::<_, [u64; RUN / WORD]>(masks.map(Mask::to_le)).map(u64::from_le);
        (self.word, self.ended) = (0, len < RUN);
    }
}

impl<I: Iterator, F: FnMut(&I::Item) -> Digest> Iterator for Missing<'_, I, F> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        loop {
            match self.absent.get_mut(self.word) {
                Some(0) => self.word += 1,
                Some(bits) => return self.held[self.word * WORD + take_lowest(bits)].take(),
                None if self.ended => return None,
                None => self.scan_next_run(&mut { Run::EMPTY }),
            }
        }
    }

    /// Keeps its place in registers, and its scratch space from run to run.
    #[inline]
    fn fold<A, G: FnMut(A, I::Item) -> A>(mut self, mut folded: A, mut fold: G) -> A {
        let mut run = Run::EMPTY;
        loop {
            for (held, mut bits) in self.held.as_chunks_mut::<WORD>().0.iter_mut().zip(self.absent)
            {
                while bits != 0 {
                    if let Some(item) = held[take_lowest(&mut bits)].take() {
                        folded = fold(folded, item);
                    }
                }
            }
            if self.ended {
                return folded;
            }
            self.scan_next_run(&mut run);
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let found = self.absent.iter().map(|bits| bits.count_ones() as usize).sum();
        (found, self.items.size_hint().1.and_then(|unread| unread.checked_add(found)))
    }
}

/// Clears the lowest set bit, and returns its index.
#[inline(always)]
fn take_lowest(bits: &mut u64) -> usize {
    let index = bits.trailing_zeros() as usize;
    *bits &= *bits - 1;
    index
}
