//! One set against many filters, read from memory once.

use alloc::vec;
use alloc::vec::Vec;

use crate::bulk::router::Router;
use crate::filter::borrowed::FilterRef;
use crate::filter::header::Header;
use crate::filter::owned::Filter;
use crate::kernel::{self, BATCH};
use crate::value::digest::Digest;
use crate::value::shard::Shard;
use crate::value::storage::LINE_BYTES;

/// The most answers, of one bit each, that are held before they become indices.
const MAX_ANSWERS: usize = 12 << 20;

/// Adds the digests to every filter, reading them from memory once.
///
/// The filters may differ in every way. The gain over separate calls grows as the set outgrows
/// the cache, and as the probes get fewer. The filters of shards each get only their own digests.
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
    let (stretch_len, mut router) = plan(filters.iter().map(|filter| &filter.header));
    for stretch in digests.chunks(stretch_len) {
        for filter in filters.iter_mut().filter(|filter| filter.shard() == Shard::WHOLE) {
            filter.insert_all(stretch);
        }
        router.route(stretch, &mut |filter, candidates| {
            filters[filter].extend(candidates.iter().map(|&index| &stretch[index as usize]));
        });
    }
}

/// [`FilterRef::missing`] for every filter, reading the digests from memory once.
///
/// See [`build_many`] for an example.
#[must_use]
pub fn missing_many(filters: &[FilterRef<'_>], digests: &[Digest]) -> Vec<Vec<usize>> {
    let (stretch_len, mut router) = plan(filters.iter().map(|filter| &filter.header));
    let whole = || filters.iter().enumerate().filter(|(_, filter)| filter.shard() == Shard::WHOLE);
    let wave_masks =
        (MAX_ANSWERS / BATCH / whole().count().max(1)).clamp(1, digests.len() / BATCH + 1);
    let mut missing = vec![Vec::new(); filters.len()];

    // Masks first: lists of indices that grew side by side would be moved again and again.
    let mut masks = vec![0; whole().count() * wave_masks];
    for (wave_start, wave) in starts_and_chunks(digests, wave_masks * BATCH) {
        for (start, stretch) in starts_and_chunks(wave, stretch_len) {
            for ((_, filter), masks) in whole().zip(masks.chunks_mut(wave_masks)) {
                filter.view().find_absent(stretch, &mut masks[start / BATCH..]);
            }
            router.route(stretch, &mut |filter, candidates| {
                let (out, candidates) = (&mut missing[filter], candidates.iter().copied());
                let lacking =
                    filters[filter].missing_by(candidates, |&index| stretch[index as usize]);
                lacking.for_each(|index| out.push(wave_start + start + index as usize));
            });
        }
        for ((index, filter), masks) in whole().zip(masks.chunks_mut(wave_masks)) {
            kernel::append_indices(filter.header.backend, masks, wave_start, &mut missing[index]);
            masks.fill(0);
        }
    }
    missing
}

fn starts_and_chunks(digests: &[Digest], len: usize) -> impl Iterator<Item = (usize, &[Digest])> {
    digests.chunks(len).enumerate().map(move |(index, chunk)| (index * len, chunk))
}

/// The digests that every filter takes its turn at, and the way to those of the shards. A stretch
/// is short enough to stay in cache, and long enough to repay bringing each filter back into it.
fn plan<'a>(headers: impl Iterator<Item = &'a Header> + Clone) -> (usize, Router) {
    let router = Router::new(headers.clone().map(|header| header.shard));
    let lines = headers.map(|header| header.params.byte_len() / LINE_BYTES).max().unwrap_or(0);
    let wanted = lines.saturating_mul(4).max(router.len().saturating_mul(224));
    (wanted.clamp(1 << 13, 1 << 17).next_multiple_of(BATCH), router)
}
