//! Dealing digests out by prefix, so that the filter of each shard sees only its own.

use alloc::vec;
use alloc::vec::Vec;
use core::iter::successors;
use core::mem::take;

use super::alike::Alike;
use crate::filter::header::Header;
use crate::filter::pieces::{Cutter, Dealer, Delivery};
use crate::kernel::{BATCH, Feed, RUN};
use crate::value::digest::Digest;
use crate::value::shard::{Shard, prefix_of};
use crate::value::threshold;

/// The most indices that wait in all queues together.
const MAX_WAITING: usize = threshold(1 << 18, 128);

/// Fewer shards than this each pick out their own digests sooner.
const MIN_SHARDS: usize = threshold(6, 2);

/// Digests whose indices fit a `u32`.
const SPAN: usize = threshold(1 << 30, 200);

/// Gets a filter's place among those given. Each filter's digests come in order.
type Deliver<'a> = dyn FnMut(usize, Delivery<'_>) + 'a;

pub(in crate::bulk) struct Router<'a> {
    /// The filters that get their digests another way.
    alike: Option<&'a Alike>,
    /// For each length of prefix from 1 on.
    levels: [Option<Level>; Shard::MAX_PREFIX_BITS as usize],
}

struct Level {
    cutter: Cutter,
    /// Each with its filter's place.
    shards: Vec<(Shard, usize)>,
}

impl<'a> Router<'a> {
    /// It passes over the whole, and over a length of prefix that has
    /// too few shards to repay dealing.
    pub(in crate::bulk) fn new<'b>(
        filters: impl Iterator<Item = &'b Header>,
        alike: Option<&'a Alike>,
    ) -> Self {
        let mut levels = [const { None }; _];
        for (place, header) in filters.enumerate() {
            if header.shard == Shard::WHOLE || is_among(alike, place, header.shard) {
                continue;
            }
            let new = || Level { cutter: Cutter::new(header), shards: Vec::new() };
            let level = levels[header.shard.prefix_bits() as usize - 1].get_or_insert_with(new);
            level.shards.push((header.shard, place));
        }
        levels
            .iter_mut()
            .for_each(|level| _ = level.take_if(|level| level.shards.len() < MIN_SHARDS));
        Self { alike, levels }
    }

    /// Whether it delivers to the filter of this shard at this place, or that is among the alike.
    pub(in crate::bulk) fn is_served(&self, place: usize, shard: Shard) -> bool {
        is_among(self.alike, place, shard)
            || shard != Shard::WHOLE && self.levels[shard.prefix_bits() as usize - 1].is_some()
    }

    /// Delivers each shard's digests. It reads them once for each length of prefix.
    pub(in crate::bulk) fn route(&mut self, set: &[Digest], deliver: &mut Deliver<'_>) {
        for Level { cutter, shards } in self.levels.iter_mut().flatten() {
            for (first, span) in (0..).step_by(SPAN).zip(set.chunks(SPAN)) {
                let mut queues = Queues::new(shards, span, first, deliver);
                cutter.cut(span, &mut queues);
                (0..queues.lens.len()).for_each(|queue| queues.empty(queue));
            }
        }
    }
}

fn is_among(alike: Option<&Alike>, place: usize, shard: Shard) -> bool {
    alike.is_some_and(|alike| alike.place_of(shard) == Some(place))
}

/// A queue of indices for each value of a prefix's last bits. One is emptied whenever it is full,
/// or a stretch would overtake it.
struct Queues<'a, 'b> {
    shards: &'a [(Shard, usize)],
    /// Each queue's shards, as a list through `next`.
    head: Vec<Option<usize>>,
    next: Vec<Option<usize>>,
    span: &'a [Digest],
    /// The index of the span's first digest.
    first: usize,
    indices: Vec<u32>,
    lens: Vec<usize>,
    capacity: usize,
    stride: usize,
    /// Room for one shard's indices, where a queue has those of several.
    own: Vec<u32>,
    deliver: &'a mut Deliver<'b>,
}

impl<'a, 'b> Queues<'a, 'b> {
    fn new(
        shards: &'a [(Shard, usize)],
        span: &'a [Digest],
        first: usize,
        deliver: &'a mut Deliver<'b>,
    ) -> Self {
        let most_bits = (shards.len().ilog2() + 4).min((MAX_WAITING / BATCH).ilog2());
        let count = 1 << shards[0].0.prefix_bits().min(most_bits);
        let capacity = (MAX_WAITING / count).min(RUN).min(span.len());
        // A stride that is not a power of two spreads the queues over the cache's sets.
        let stride = capacity + capacity / BATCH;
        let (mut head, mut next) = (vec![None; count], vec![None; shards.len()]);
        for (at, (shard, _)) in shards.iter().enumerate() {
            next[at] = head[shard.prefix() as usize & (count - 1)].replace(at);
        }
        let (indices, lens) = (vec![0; count * stride], vec![0; count]);
        Self {
            shards,
            head,
            next,
            span,
            first,
            indices,
            lens,
            capacity,
            stride,
            own: Vec::new(),
            deliver,
        }
    }

    #[inline(never)]
    fn empty(&mut self, queue: usize) {
        let (digests, first) = (self.span, self.first);
        let waiting = &self.indices[queue * self.stride..][..take(&mut self.lens[queue])];
        for at in successors(self.head[queue], |&at| self.next[at]) {
            let ((shard, place), mut picked) = (self.shards[at], waiting);
            if self.lens.len().ilog2() < shard.prefix_bits() {
                let covered =
                    waiting.iter().filter(|&&index| shard.covers(&digests[index as usize]));
                self.own.clear();
                self.own.extend(covered);
                picked = &self.own;
            }
            if !picked.is_empty() {
                (self.deliver)(place, Delivery::Picked { digests, first, picked });
            }
        }
    }
}

impl Dealer for Queues<'_, '_> {
    fn stretch(&mut self, shard: Shard, feed: Feed<'_>, first: usize) {
        let queue = shard.prefix() as usize & (self.lens.len() - 1);
        self.empty(queue);
        let shards = successors(self.head[queue], |&at| self.next[at]).map(|at| self.shards[at]);
        for (_, place) in shards.filter(|&(other, _)| other == shard) {
            (self.deliver)(place, Delivery::Stretch { feed, first: self.first + first });
        }
    }

    fn mixed(&mut self, digests: &[Digest], first: usize) {
        let (prefix_bits, last_bits) = (self.shards[0].0.prefix_bits(), self.lens.len() - 1);
        let (capacity, stride, mut indexed) =
            (self.capacity, self.stride, digests.iter().zip(first as u32..));
        // Until a queue is full. The loop makes no call, so its slices stay in registers.
        while let Some(full) = {
            let (indices, lens) = (&mut self.indices[..], &mut self.lens[..=last_bits]);
            indexed.find_map(|(digest, index)| {
                let queue = prefix_of(digest, prefix_bits) as usize & last_bits;
                let len = lens[queue] + 1;
                (indices[queue * stride + len - 1], lens[queue]) = (index, len);
                (len == capacity).then_some(queue)
            })
        } {
            self.empty(full);
        }
    }
}
