//! Dealing digests out by prefix, so that the filter of each shard sees only its own.

use alloc::vec;
use alloc::vec::Vec;
use core::iter::successors;
use core::mem::take;

use crate::filter::pieces::{Cutter, Piece};
use crate::kernel::{BATCH, Backend, Feed, RUN};
use crate::value::digest::Digest;
use crate::value::shard::{Shard, prefix_of};
use crate::value::threshold;

/// The most indices that wait in all queues together.
const MAX_WAITING: usize = threshold(1 << 18, 128);

/// Fewer shards than this each pick out their own digests sooner.
const MIN_SHARDS: usize = threshold(6, 2);

/// Digests whose indices fit a `u32`.
const SPAN: usize = threshold(1 << 30, 200);

/// Some of the digests of one shard, which start at the index `first`. Each shard's come in order.
pub(super) enum Delivery<'a> {
    Stretch {
        feed: Feed<'a>,
        first: usize,
    },
    /// Only those at the picked indices.
    Picked {
        digests: &'a [Digest],
        first: usize,
        picked: &'a [u32],
    },
}

/// Gets a shard's place among those given.
type Deliver<'a> = dyn FnMut(usize, Delivery<'_>) + 'a;

/// For each length of prefix from 1 on, the shards and their places.
pub(super) struct Router([Vec<(Shard, usize)>; Shard::MAX_PREFIX_BITS as usize]);

impl Router {
    /// From shards and their places. It passes over the whole, and over a length of prefix that has
    /// too few shards to repay dealing.
    pub(super) fn new(shards: impl Iterator<Item = (usize, Shard)>) -> Self {
        let mut levels = [const { Vec::new() }; _];
        for (filter, shard) in shards.filter(|(_, shard)| *shard != Shard::WHOLE) {
            levels[shard.prefix_bits() as usize - 1].push((shard, filter));
        }
        levels.iter_mut().filter(|level| level.len() < MIN_SHARDS).for_each(Vec::clear);
        Self(levels)
    }

    /// Whether it delivers to this shard, which is one of those given.
    pub(super) fn serves(&self, shard: Shard) -> bool {
        shard != Shard::WHOLE && !self.0[shard.prefix_bits() as usize - 1].is_empty()
    }

    /// Delivers each shard's digests. It reads them once for each length of prefix.
    pub(super) fn route(&self, digests: &[Digest], deliver: &mut Deliver<'_>) {
        for level in self.0.iter().filter(|level| !level.is_empty()) {
            for (span, digests) in digests.chunks(SPAN).enumerate() {
                route_level(level, digests, span * SPAN, deliver);
            }
        }
    }
}

/// Fills a queue for each value of the prefix's last bits, and empties it whenever it is full, or
/// a stretch would overtake it.
fn route_level(
    level: &[(Shard, usize)],
    digests: &[Digest],
    first: usize,
    deliver: &mut Deliver<'_>,
) {
    let prefix_bits = level[0].0.prefix_bits();
    let queue_bits = prefix_bits.min(level.len().ilog2() + 4).min((MAX_WAITING / BATCH).ilog2());
    let (queues, last_bits) = (1 << queue_bits, (1 << queue_bits) - 1);
    let capacity = (MAX_WAITING / queues).min(RUN).min(digests.len());

    // Each queue's shards, as a list through `next`.
    let (mut head, mut next) = (vec![None; queues], vec![None; level.len()]);
    for (place, (shard, _)) in level.iter().enumerate() {
        next[place] = head[shard.prefix() as usize & last_bits].replace(place);
    }
    let shards_of =
        |queue: usize| successors(head[queue], |&place| next[place]).map(|at| level[at]);
    let mut own = Vec::new();
    let empty: &mut dyn FnMut(usize, &[u32], &mut Deliver<'_>) = &mut |queue, waiting, deliver| {
        for (shard, filter) in shards_of(queue) {
            let mut picked = waiting;
            if queue_bits < prefix_bits {
                own.clear();
                own.extend(waiting.iter().filter(|&&index| shard.covers(&digests[index as usize])));
                picked = &own;
            }
            if !picked.is_empty() {
                deliver(filter, Delivery::Picked { digests, first, picked });
            }
        }
    };

    let mut waiting = Queues::new(queues, capacity);
    for (start, piece) in Cutter::new(Backend::best(), prefix_bits).cut(digests) {
        match piece {
            Piece::Stretch(own, feed) => {
                let queue = own.prefix() as usize & last_bits;
                empty(queue, waiting.take(queue), deliver);
                for (_, filter) in shards_of(queue).filter(|&(shard, _)| shard == own) {
                    deliver(filter, Delivery::Stretch { feed, first: first + start });
                }
            }
            Piece::Mixed(digests) => {
                waiting.deal(digests, start, prefix_bits, &mut |queue, full| {
                    empty(queue, full, deliver)
                });
            }
        }
    }
    (0..queues).for_each(|queue| empty(queue, waiting.take(queue), deliver));
}

/// Queues of indices, as many as a power of two.
struct Queues {
    indices: Vec<u32>,
    lens: Vec<usize>,
    capacity: usize,
    stride: usize,
}

impl Queues {
    fn new(count: usize, capacity: usize) -> Self {
        // A stride that is not a power of two spreads the queues over the cache's sets.
        let stride = capacity + capacity / BATCH;
        Self { indices: vec![0; count * stride], lens: vec![0; count], capacity, stride }
    }

    /// Queues the indices from `first` on, and empties each queue that gets full.
    #[inline(never)]
    fn deal(
        &mut self,
        digests: &[Digest],
        first: usize,
        prefix_bits: u32,
        empty: &mut dyn FnMut(usize, &[u32]),
    ) {
        let (last_bits, capacity, stride) = (self.lens.len() - 1, self.capacity, self.stride);
        let (indices, lens) = (&mut self.indices[..], &mut self.lens[..=last_bits]);
        for (digest, index) in digests.iter().zip(first as u32..) {
            let queue = prefix_of(digest, prefix_bits) as usize & last_bits;
            let len = lens[queue] + 1;
            (indices[queue * stride + len - 1], lens[queue]) = (index, len);
            if len == capacity {
                empty(queue, &indices[queue * stride..][..len]);
                lens[queue] = 0;
            }
        }
    }

    fn take(&mut self, queue: usize) -> &[u32] {
        &self.indices[queue * self.stride..][..take(&mut self.lens[queue])]
    }
}
