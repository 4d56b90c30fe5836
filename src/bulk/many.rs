//! One set against many filters, in as few passes as pays.

use alloc::vec;
use alloc::vec::Vec;

use super::shards::alike::Alike;
use super::shards::joining;
use super::shards::router::Router;
use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::kernel::{self, BATCH, Joined};
use crate::value::digest::Digest;
use crate::value::params::Params;
use crate::value::shard::Shard;
use crate::value::storage::LINE_BYTES;
use crate::value::{memory, threshold};

/// The most answers, of one bit each, that are held before they become indices.
const MAX_ANSWERS: usize = threshold(12 << 20, 640);

/// A set with fewer digests stays in cache from one filter's pass to the next.
const MIN_SHARED_DIGESTS: usize = threshold(1 << 19, 100);

/// Filters share a pass only if each stays in the second cache, and all of them in the third.
/// Otherwise bringing them back at every turn costs more than reading the set again.
const MAX_SHARING_BYTES: usize = threshold(256 << 10, 2048);
const MAX_SHARING_TOTAL: usize = 16 * MAX_SHARING_BYTES;

/// Adds the digests to every filter, reading them from memory once where that is faster.
///
/// The filters may differ in every way. Those of shards each get only their own digests, and
/// are fastest if they share a seed and a shape, or if each shard's digests lie together. Others
/// share a pass if the set outgrows the cache and they do not, and else get a pass each.
///
/// ```
/// use distbloom::{Digest, Filter, FilterRef, Layout, Params, Seed};
///
/// let mine: Vec<Digest> = (0..100).map(|i| [i; 32]).collect();
/// let params = Params::for_rate(Layout::Classic, mine.len(), 0.001)?;
/// let mut filters: Vec<_> = (0..10).map(|peer| Filter::new(params, &Seed::from(peer))).collect();
/// distbloom::build_many(&mut filters, &mine);
///
/// let received: Vec<_> = filters.iter().map(FilterRef::from).collect();
/// let lacking = distbloom::missing_many(&received, &[[5; 32], [200; 32]]);
/// assert_eq!(lacking, vec![vec![1]; 10]);
/// # Ok::<(), distbloom::Error>(())
/// ```
pub fn build_many(filters: &mut [Filter], digests: &[Digest]) {
    let alike = Alike::pick(filters, |filter| &filter.header, digests.len());
    if let Some(alike) = &alike {
        memory::or_abort(joining::fill(alike, filters, &mut [], |add| add(digests)));
    }
    let mut router = Router::new(filters.iter().map(|filter| &filter.header), alike.as_ref());
    router.route(digests, &mut |place, delivery| filters[place].insert_delivered(delivery));
    let left = filters.iter().enumerate().filter(|(at, it)| router.leaves_out(*at, it.shard()));
    let turn = turn_len(left.map(|(_, filter)| filter.params()), digests.len());
    for turn in digests.chunks(turn.unwrap_or(usize::MAX)) {
        for (place, filter) in filters.iter_mut().enumerate() {
            if router.leaves_out(place, filter.shard()) {
                filter.insert_all(turn);
            }
        }
    }
}

/// [`FilterRef::missing`] for every filter, reading the digests from memory once where that is
/// faster.
///
/// The filters of shards each get only their own digests, so scanning against all the filters of a
/// [`Sharding`](crate::Sharding) costs little more than against one filter. See [`build_many`] for
/// an example.
#[must_use]
pub fn missing_many(filters: &[FilterRef<'_>], digests: &[Digest]) -> Vec<Vec<usize>> {
    let mut missing = vec![Vec::new(); filters.len()];
    let alike = Alike::pick(filters, |filter| &filter.header, digests.len())
        .filter(|alike| Joined::scans_fast(filters[alike.model].params()));
    if let Some(alike) = &alike {
        joining::scan(alike, filters, digests, &mut missing);
    }
    let mut router = Router::new(filters.iter().map(|filter| &filter.header), alike.as_ref());
    router.route(digests, &mut |place, delivery| {
        filters[place].view().append_delivered(delivery, &mut missing[place]);
    });
    let unsharded = filters.iter().filter(|filter| filter.shard() == Shard::WHOLE);
    let turn = turn_len(unsharded.map(FilterRef::params), digests.len());

    let mut in_turns = Vec::with_capacity(if turn.is_some() { filters.len() } else { 0 });
    for (place, (filter, missing)) in filters.iter().zip(&mut missing).enumerate() {
        match filter.shard() {
            Shard::WHOLE if turn.is_some() => in_turns.push((filter, missing)),
            shard if router.leaves_out(place, shard) => {
                filter.view().append_missing(digests, missing)
            }
            _ => {}
        }
    }
    if let Some(turn) = turn {
        scan_in_turns(in_turns, digests, turn / BATCH);
    }
    missing
}

fn scan_in_turns(
    mut filters: Vec<(&FilterRef<'_>, &mut Vec<usize>)>,
    digests: &[Digest],
    turn_masks: usize,
) {
    let chunk_masks = (MAX_ANSWERS / BATCH / filters.len()).clamp(1, digests.len() / BATCH + 1);
    // Masks first: lists of indices that grew side by side would be moved again and again.
    let mut masks = vec![0; filters.len() * chunk_masks];
    for (chunk, digests) in digests.chunks(chunk_masks * BATCH).enumerate() {
        for (turn, digests) in digests.chunks(turn_masks * BATCH).enumerate() {
            for ((filter, _), masks) in filters.iter().zip(masks.chunks_mut(chunk_masks)) {
                filter.view().find_absent(digests.into(), &mut masks[turn * turn_masks..]);
            }
        }
        for ((filter, missing), masks) in filters.iter_mut().zip(masks.chunks_mut(chunk_masks)) {
            kernel::append_indices(
                filter.header.backend,
                masks,
                chunk * chunk_masks * BATCH,
                missing,
            );
            masks.fill(0);
        }
    }
}

/// Digests that every filter takes its turn at: few enough to stay in cache, and enough to repay
/// bringing each filter back into it. `None` if a pass for each filter is as fast.
fn turn_len(shapes: impl Iterator<Item = Params>, digests: usize) -> Option<usize> {
    let (mut largest, mut total) = (0, 0_usize);
    for len in shapes.map(|params| params.byte_len()) {
        (largest, total) = (len.max(largest), total.saturating_add(len));
    }
    let are_several = total > largest;
    (are_several
        && digests >= MIN_SHARED_DIGESTS
        && largest <= MAX_SHARING_BYTES
        && total <= MAX_SHARING_TOTAL)
        .then(|| (4 * largest / LINE_BYTES).max(threshold(1 << 13, 48)).next_multiple_of(BATCH))
}
