//! One set against many filters, read from memory once.

use alloc::vec;
use alloc::vec::Vec;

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

/// Adds the digests to every filter, reading them from memory once.
///
/// The filters may differ in every way. The gain over separate calls grows as the set outgrows
/// the cache, and as the probes get fewer: at a rate of 1%, `Classic` gains nothing. The filters of
/// shards each get only their own digests.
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
    for stretch in digests.chunks(stretch_len(filters.iter().map(Filter::params))) {
        for filter in filters.iter_mut().filter(|filter| filter.shard() == Shard::WHOLE) {
            filter.insert_all(stretch);
        }
    }
    Router::new(filters.iter().map(Filter::shard)).route(
        digests,
        &mut |Delivery { filter, first, picked }| {
            filters[filter].extend(picked.iter().map(|&index| &digests[first + index as usize]));
        },
    );
}

/// [`FilterRef::missing`] for every filter, reading the digests from memory once.
///
/// The filters of shards each get only their own digests, so scanning against all the packets of a
/// [`Sharding`](crate::Sharding) costs little more than against one filter. See [`build_many`] for
/// an example.
#[must_use]
pub fn missing_many(filters: &[FilterRef<'_>], digests: &[Digest]) -> Vec<Vec<usize>> {
    let mut missing = vec![Vec::new(); filters.len()];
    Router::new(filters.iter().map(FilterRef::shard)).route(
        digests,
        &mut |Delivery { filter, first, picked }| {
            filters[filter].view().append_missing_among(
                &digests[first..],
                picked,
                first,
                &mut missing[filter],
            );
        },
    );

    let mut whole = Vec::with_capacity(filters.len());
    whole.extend(
        filters.iter().zip(&mut missing).filter(|(filter, _)| filter.shard() == Shard::WHOLE),
    );
    let stretch_masks = stretch_len(whole.iter().map(|(filter, _)| filter.params())) / BATCH;
    let wave_masks = (MAX_ANSWERS / BATCH / whole.len().max(1)).clamp(1, digests.len() / BATCH + 1);
    // Masks first: lists of indices that grew side by side would be moved again and again.
    let mut masks = vec![0; whole.len() * wave_masks];
    for (wave, digests) in digests.chunks(wave_masks * BATCH).enumerate() {
        for (stretch, digests) in digests.chunks(stretch_masks * BATCH).enumerate() {
            for ((filter, _), masks) in whole.iter().zip(masks.chunks_mut(wave_masks)) {
                filter.view().find_absent(digests, &mut masks[stretch * stretch_masks..]);
            }
        }
        for ((filter, missing), masks) in whole.iter_mut().zip(masks.chunks_mut(wave_masks)) {
            kernel::append_indices(
                filter.header.backend,
                masks,
                wave * wave_masks * BATCH,
                missing,
            );
            masks.fill(0);
        }
    }
    missing
}

/// Digests that every filter takes its turn at: few enough to stay in cache, and enough to repay
/// bringing each filter back into it.
fn stretch_len(shapes: impl Iterator<Item = Params>) -> usize {
    let lines = shapes.map(|params| params.byte_len() / LINE_BYTES).max().unwrap_or(0);
    (4 * lines).clamp(threshold(1 << 13, 48), threshold(1 << 17, 96)).next_multiple_of(BATCH)
}
