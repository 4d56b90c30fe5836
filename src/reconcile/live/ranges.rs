//! Reading the digests of a range of ids, at the cost of that range.

use core::ops::{ControlFlow, Range, RangeInclusive};

use super::index::{Index, PROBES, tag};
use super::members::Members;
use crate::kernel::{Backend, Picked, RUN, Run, prefetch_value};
use crate::mapping::ids::{Lows, leaf_of, lows_of};
use crate::reconcile::packets::source::{Digests, Visitor};
use crate::value::digest::Digest;

type PlaceVisitor<'a> = dyn FnMut(&[u32]) -> ControlFlow<()> + 'a;

impl Digests for Members {
    fn all(&self) -> &[Digest] {
        self.as_slice()
    }

    fn visit_around(&self, backend: Backend, lows: &Lows, start: u32, visit: &mut Visitor<'_>) {
        let (digests, mut room) = (self.as_slice(), Run::new());
        let gather = &mut |places: &[u32]| {
            places.iter().for_each(|&place| prefetch_value(&digests[place as usize]));
            visit(room.fill(|number| Some(&digests[*places.get(number)? as usize])))
        };
        // Each can come first, or a visitor that stops early would never reach a crowded leaf.
        for is_spilled in [start % 2 == 1, start.is_multiple_of(2)] {
            let flow = match is_spilled {
                true => self.index().visit_spilled(lows, start, gather),
                false => self.index().visit_buckets(backend, lows, start, gather),
            };
            if flow.is_break() {
                return;
            }
        }
    }
}

impl Index {
    fn visit_buckets(
        &self,
        backend: Backend,
        lows: &Lows,
        start: u32,
        visit: &mut PlaceVisitor<'_>,
    ) -> ControlFlow<()> {
        let (all, mut room) =
            (self.buckets_of(leaf_of(*lows.start())..leaf_of(*lows.end()) + 1), Picked::new());
        let middle = all.start + scaled(start, all.len() as u64) as usize;
        for mut left in [middle..all.end, all.start..middle] {
            while !left.is_empty() {
                let (tags, until) = self.tags_from(left.start, lows);
                let buckets = &self.buckets[left.start..until.min(left.end)];
                let (places, read) = room.pick(backend, buckets, tags);
                visit(places)?;
                left.start += read;
            }
        }
        ControlFlow::Continue(())
    }

    fn visit_spilled(
        &self,
        lows: &Lows,
        start: u32,
        visit: &mut PlaceVisitor<'_>,
    ) -> ControlFlow<()> {
        if self.spill.is_empty() {
            return ControlFlow::Continue(());
        }
        let (first, last) = (*lows.start(), *lows.end());
        let middle = first + scaled(start, u64::from(last - first) + 1) as u32;
        let before = (middle > first).then(|| self.spill.within(first..=middle - 1));
        let mut entries = self.spill.within(middle..=last).chain(before.into_iter().flatten());
        let mut places = [0; RUN];
        loop {
            let len = places.iter_mut().zip(&mut entries).map(|(at, place)| *at = place).count();
            visit(&places[..len])?;
            if len < RUN {
                return ControlFlow::Continue(());
            }
        }
    }

    /// The buckets that can have an entry of these leaves.
    fn buckets_of(&self, leaves: Range<usize>) -> Range<usize> {
        let lows = lows_of(&leaves);
        let last = self.first_of(*lows.end());
        let passed = self.buckets[last..][..PROBES - 1].iter().take_while(|b| b.passed() != 0);
        self.first_of(*lows.start())..last + 1 + passed.count()
    }

    /// The tags that the range's entries can have from this bucket on, and the bucket where that
    /// changes. Only where no other leaf of the range has entries can its ends narrow the tags.
    fn tags_from(&self, number: usize, lows: &Lows) -> (RangeInclusive<u8>, usize) {
        let (first, last) = (*lows.start(), *lows.end());
        if leaf_of(first) == leaf_of(last) {
            return (tag(first)..=tag(last), usize::MAX);
        }
        let after_first = self.buckets_of(leaf_of(first) + 1..leaf_of(last) + 1).start;
        let only_last = self.buckets_of(leaf_of(first)..leaf_of(last)).end;
        match number {
            _ if number < after_first => (tag(first)..=u8::MAX, after_first),
            _ if number < only_last => (1..=u8::MAX, only_last),
            _ => (1..=tag(last), usize::MAX),
        }
    }
}

/// A fraction of 2^32, as a number below `bound`.
fn scaled(fraction: u32, bound: u64) -> u64 {
    (u64::from(fraction) * bound) >> 32
}
