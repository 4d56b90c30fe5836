//! Dealing digests out by prefix, so that the filter of each shard sees only its own.

use alloc::vec;
use alloc::vec::Vec;
use core::iter::successors;
use core::mem::take;

use super::alike::Alike;
use crate::filter::header::Header;
use crate::filter::pieces::{Cutter, Dealer, Delivery, MIXED};
use crate::kernel::{BATCH, RUN};
use crate::value::digest::Digest;
use crate::value::shard::{Shard, prefix_of};
use crate::value::threshold;

/// The most indices that wait in all queues together.
const MAX_WAITING: usize = threshold(1 << 18, 128);

/// Unused slots after each queue, which spread the queues over the cache's sets.
const SPARE: usize = 1;

/// Fewer shards than this each pick out their own digests sooner.
const MIN_SHARDS: usize = threshold(6, 2);

/// Gets a filter's place among those given. Each filter's digests come in order.
type Deliver<'a> = dyn FnMut(usize, Delivery<'_>) + 'a;

/// Gets a queue's number, and its indices.
type Empty<'a> = dyn FnMut(usize, &[u32]) + 'a;

/// A shard, and its filter's place.
type Placed = (Shard, usize);

pub(crate) struct Router<'a> {
    /// The filters that get their digests another way.
    alike: Option<&'a Alike>,
    /// For each length of prefix from 1 on.
    levels: [Option<(Cutter, Vec<Placed>)>; Shard::MAX_PREFIX_BITS as usize],
}

impl<'a> Router<'a> {
    pub(crate) fn new<'b>(all: impl Iterator<Item = &'b Header>, alike: Option<&'a Alike>) -> Self {
        let mut router = Self { alike, levels: [const { None }; _] };
        for (place, header) in all.enumerate() {
            if header.shard != Shard::WHOLE && !router.is_alike(place, header.shard) {
                let level = &mut router.levels[header.shard.prefix_bits() as usize - 1];
                let (_, shards) = level.get_or_insert_with(|| (Cutter::new(header), Vec::new()));
                shards.push((header.shard, place));
            }
        }
        for level in &mut router.levels {
            level.take_if(|(_, shards)| shards.len() < MIN_SHARDS);
        }
        router
    }

    /// Whether the filter at this place, which is of this shard, still needs a pass of its own.
    pub(crate) fn leaves_out(&self, place: usize, shard: Shard) -> bool {
        shard == Shard::WHOLE
            || self.levels[shard.prefix_bits() as usize - 1].is_none()
                && !self.is_alike(place, shard)
    }

    /// Delivers each shard's digests. It reads them once for each length of prefix.
    pub(crate) fn route(&mut self, set: &[Digest], deliver: &mut Deliver<'_>) {
        for (cutter, shards) in self.levels.iter_mut().flatten() {
            let most_bits = (shards.len().ilog2() + 4).min((MAX_WAITING / BATCH).ilog2());
            let count = 1 << shards[0].0.prefix_bits().min(most_bits);
            // Each queue's shards, as a list through `next`.
            let (mut head, mut next) = (vec![None; count], vec![None; shards.len()]);
            for (at, (shard, _)) in shards.iter().enumerate() {
                next[at] = head[shard.prefix() as usize & (count - 1)].replace(at);
            }
            let shards_of =
                |queue: usize| successors(head[queue], |&at| next[at]).map(|at| shards[at]);
            let capacity = (MAX_WAITING / count).min(RUN).min(set.len());
            let (indices, lens) = (vec![0; count * (capacity + SPARE)], vec![0; count]);
            let prefix_bits = shards[0].0.prefix_bits();
            let queues = &mut Queues { prefix_bits, shards_of, indices, lens, deliver };
            // A piece fills each queue several times, so few go half empty at its end.
            cutter.cut(set, MIXED.max(4 * count * capacity), queues);
        }
    }

    fn is_alike(&self, place: usize, shard: Shard) -> bool {
        self.alike.is_some_and(|alike| alike.place_of(shard) == Some(place))
    }
}

/// A queue of indices for each value of a prefix's last bits. All are empty between two pieces.
struct Queues<'a, 'b, F> {
    prefix_bits: u32,
    shards_of: F,
    indices: Vec<u32>,
    lens: Vec<usize>,
    deliver: &'a mut Deliver<'b>,
}

impl<F: Fn(usize) -> I, I: Iterator<Item = Placed>> Dealer for Queues<'_, '_, F> {
    fn stretch(&mut self, shard: Shard, stretch: Delivery<'_>) {
        let shards = (self.shards_of)(shard.prefix() as usize & (self.lens.len() - 1));
        shards.filter(|&(own, _)| own == shard).for_each(|(_, at)| (self.deliver)(at, stretch));
    }

    fn mixed(&mut self, digests: &[Digest], first: usize) {
        let (are_shared, mut own) = (self.lens.len().ilog2() < self.prefix_bits, Vec::new());
        let empty: &mut Empty<'_> = &mut |queue, waiting| {
            for (shard, place) in (self.shards_of)(queue) {
                let mut picked = waiting;
                if are_shared {
                    own.clear();
                    own.extend(waiting.iter().filter(|&&at| shard.covers(&digests[at as usize])));
                    picked = &own;
                }
                if !picked.is_empty() {
                    let (feed, picked) = (digests.into(), Some(picked));
                    (self.deliver)(place, Delivery { feed, first, picked });
                }
            }
        };
        deal(digests, self.prefix_bits, &mut self.indices, &mut self.lens, empty);
    }
}

/// Empties each queue when it is full, and all at the end. Inlined, it takes half as long again.
#[inline(never)]
fn deal(
    digests: &[Digest],
    bits: u32,
    indices: &mut [u32],
    lens: &mut [usize],
    empty: &mut Empty<'_>,
) {
    let (last, stride) = (lens.len() - 1, indices.len() / lens.len());
    for (digest, index) in digests.iter().zip(0..) {
        let queue = prefix_of(digest, bits) as usize & last;
        let len = lens[queue] + 1;
        (indices[queue * stride + len - 1], lens[queue]) = (index, len);
        if len == stride - SPARE {
            empty(queue, &indices[queue * stride..][..len]);
            lens[queue] = 0;
        }
    }
    (0..=last).for_each(|at| empty(at, &indices[at * stride..][..take(&mut lens[at])]));
}
