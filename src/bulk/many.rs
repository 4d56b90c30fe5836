//! One set against many filters, in as few passes as pays.

use alloc::vec;
use alloc::vec::Vec;

use crate::bulk::joined::Joined;
use crate::bulk::router::{Delivery, Router};
use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::kernel::{self, BATCH};
use crate::value::digest::Digest;
use crate::value::params::Params;
use crate::value::shard::Shard;
use crate::value::storage::LINE_BYTES;
use crate::value::threshold;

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
/// The filters may differ in every way. Those of shards each get only their own digests. Others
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
    let router = Router::new(filters.iter().map(Filter::shard).enumerate());
    router.route(digests, &mut |Delivery { filter, first, picked }| {
        filters[filter].extend(picked.iter().map(|&index| &digests[first + index as usize]));
    });
    let is_left = |filter: &Filter| !router.serves(filter.shard());
    let shapes = filters.iter().filter(|filter| is_left(filter)).map(Filter::params);
    for turn in digests.chunks(turn_len(shapes, digests.len()).unwrap_or(usize::MAX)) {
        for filter in filters.iter_mut().filter(|filter| is_left(filter)) {
            filter.insert_all(turn);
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
    let joined = Joined::new(filters, digests.len());
    let is_joined =
        |place| joined.as_ref().is_some_and(|joined| joined.has(place, &filters[place]));
    let others = (0..filters.len()).filter(|&place| !is_joined(place));
    let router = Router::new(others.map(|place| (place, filters[place].shard())));
    let unsharded = filters.iter().filter(|filter| filter.shard() == Shard::WHOLE);
    let turn = turn_len(unsharded.map(FilterRef::params), digests.len());

    let mut in_turns = Vec::with_capacity(if turn.is_some() { filters.len() } else { 0 });
    for (place, (filter, missing)) in filters.iter().zip(&mut missing).enumerate() {
        match filter.shard() {
            Shard::WHOLE if turn.is_some() => in_turns.push((filter, missing)),
            shard if is_joined(place) || router.serves(shard) => {}
            _ => filter.view().append_missing(digests, missing),
        }
    }
    if let Some(turn) = turn {
        scan_in_turns(in_turns, digests, turn / BATCH);
    }
    if let Some(joined) = &joined {
        joined.append_missing(digests, &mut missing);
    }
    router.route(digests, &mut |Delivery { filter, first, picked }| {
        let (view, missing) = (filters[filter].view(), &mut missing[filter]);
        view.append_missing_among(&digests[first..], picked, first, missing);
    });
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
                filter.view().find_absent(digests, &mut masks[turn * turn_masks..]);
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
