//! Dealing digests out by prefix, so that the filter of each shard sees only its own.

use alloc::vec;
use alloc::vec::Vec;

use crate::kernel::{BATCH, RUN};
use crate::value::digest::Digest;
use crate::value::shard::{Shard, prefix_of};
use crate::value::threshold;

/// The most indices that wait in all queues together.
const MAX_WAITING: usize = threshold(1 << 18, 128);

/// Fewer shards than this each pick out their own digests sooner.
const MIN_SHARDS: usize = threshold(6, 2);

/// Digests whose indices fit a `u32`.
const SPAN: usize = threshold(1 << 30, 200);

/// Some of the digests of one shard: `first + i` for each `i` of `picked`, ascending.
pub(super) struct Delivery<'a> {
    /// The shard's place among those given.
    pub(super) filter: usize,
    pub(super) first: usize,
    pub(super) picked: &'a [u32],
}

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

    /// Delivers each shard's digests, in order. It reads them once for each length of prefix.
    pub(super) fn route(&self, digests: &[Digest], deliver: &mut dyn FnMut(Delivery<'_>)) {
        for level in self.0.iter().filter(|level| !level.is_empty()) {
            for (span, digests) in digests.chunks(SPAN).enumerate() {
                route_level(level, digests, &mut |filter, picked| {
                    deliver(Delivery { filter, first: span * SPAN, picked })
                });
            }
        }
    }
}

/// Fills a queue for each value of the prefix's last bits, and empties it whenever it is full.
fn route_level(
    level: &[(Shard, usize)],
    digests: &[Digest],
    deliver: &mut dyn FnMut(usize, &[u32]),
) {
    let prefix_bits = level[0].0.prefix_bits();
    let queue_bits = prefix_bits.min(level.len().ilog2() + 4).min((MAX_WAITING / BATCH).ilog2());
    let (queues, last_bits) = (1 << queue_bits, (1 << queue_bits) - 1);
    let capacity = (MAX_WAITING / queues).min(RUN).min(digests.len());

    // Each queue's shards, as a list through `next`.
    let (mut first, mut next) = (vec![None; queues], vec![None; level.len()]);
    for (place, (shard, _)) in level.iter().enumerate() {
        next[place] = first[shard.prefix() as usize & last_bits].replace(place);
    }
    let mut own = Vec::new();
    let empty: &mut dyn FnMut(usize, &[u32]) = &mut |queue: usize, waiting: &[u32]| {
        for place in core::iter::successors(first[queue], |&place| next[place]) {
            let (shard, filter) = level[place];
            if queue_bits == prefix_bits {
                deliver(filter, waiting);
                continue;
            }
            own.clear();
            own.extend(waiting.iter().filter(|&&index| shard.covers(&digests[index as usize])));
            deliver(filter, &own);
        }
    };

    // A stride that is not a power of two spreads the queues over the cache's sets.
    let stride = capacity + capacity / BATCH;
    let (waiting, lens) = (&mut vec![0; queues * stride][..], &mut vec![0; queues][..=last_bits]);
    for (index, digest) in digests.iter().enumerate() {
        let queue = prefix_of(digest, prefix_bits) as usize & last_bits;
        let len = lens[queue] + 1;
        (waiting[queue * stride + len - 1], lens[queue]) = (index as u32, len);
        if len == capacity {
            empty(queue, &waiting[queue * stride..][..len]);
            lens[queue] = 0;
        }
    }
    for (queue, &len) in lens.iter().enumerate().filter(|&(_, &len)| len > 0) {
        empty(queue, &waiting[queue * stride..][..len]);
    }
}
