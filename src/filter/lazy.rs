//! A scan that pulls items from an iterator, one run at a time.

use core::iter;

use crate::filter::view::View;
use crate::kernel::{BATCH, Mask, RUN, Run};
use crate::value::digest::Digest;
use crate::value::shard::Shard;

const WORD: usize = u64::BITS as usize;

/// Yields the items that a filter lacks.
pub(crate) struct Missing<'a, I: Iterator, F> {
    filter: View<'a>,
    /// `None` once it has ended.
    items: Option<I>,
    digest_of: F,
    /// The items of the current run.
    held: [Option<I::Item>; RUN],
    /// A bit for each of those that is absent and not yet yielded.
    absent: [u64; RUN / WORD],
    /// The first word of `absent` that can have a bit left.
    word: usize,
}

impl<'a, I: Iterator, F: FnMut(&I::Item) -> Digest> Missing<'a, I, F> {
    #[inline]
    pub(crate) fn new(filter: View<'a>, items: I, digest_of: F) -> Self {
        let (held, absent) = ([const { None }; _], [0; _]);
        Self { filter, items: Some(items), digest_of, held, absent, word: RUN / WORD }
    }

    /// Returns `None` if there are no more items.
    fn scan_next_run(&mut self) -> Option<()> {
        // Taken out, so that it stays in registers.
        let (mut items, mut room) = (self.items.take()?, Run::new());
        let (shard, held, digest_of) =
            (self.filter.header.shard, &mut self.held, &mut self.digest_of);
        let mut next = || items.next().map(|item| (digest_of(&item), item));
        let mut hold = |place: usize, (digest, item)| {
            held[place] = Some(item);
            digest
        };
        let run = if shard == Shard::WHOLE {
            room.fill(|place| Some(hold(place, next()?)))
        } else {
            let mut covered = iter::from_fn(next).filter(|(digest, _)| shard.covers(digest));
            room.fill(|place| Some(hold(place, covered.next()?)))
        };
        self.items = (run.len() == RUN).then_some(items);

        let mut masks = [0; RUN / BATCH];
        self.filter.find_absent(run.into(), &mut masks);
        self.absent =
            bytemuck::cast::<_, [u64; RUN / WORD]>(masks.map(Mask::to_le)).map(u64::from_le);
        self.word = 0;
        Some(())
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
                None => self.scan_next_run()?,
            }
        }
    }

    /// Keeps its place in registers.
    #[inline]
    fn fold<A, G: FnMut(A, I::Item) -> A>(mut self, mut folded: A, mut fold: G) -> A {
        loop {
            for (held, mut bits) in self.held.as_chunks_mut::<WORD>().0.iter_mut().zip(self.absent)
            {
                while bits != 0 {
                    if let Some(item) = held[take_lowest(&mut bits)].take() {
                        folded = fold(folded, item);
                    }
                }
            }
            if self.scan_next_run().is_none() {
                return folded;
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let found = self.absent.iter().map(|bits| bits.count_ones() as usize).sum();
        let unread = self.items.as_ref().map_or(Some(0), |items| items.size_hint().1);
        (found, unread.and_then(|unread| unread.checked_add(found)))
    }
}

/// Clears the lowest set bit, and returns its index.
#[inline(always)]
fn take_lowest(bits: &mut u64) -> usize {
    let index = bits.trailing_zeros() as usize;
    *bits &= *bits - 1;
    index
}
