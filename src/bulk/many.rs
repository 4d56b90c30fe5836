//! One set against many filters, read from memory once.

use alloc::vec;
use alloc::vec::Vec;

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::kernel::{self, BATCH};
use crate::value::digest::Digest;
use crate::value::params::Params;
use crate::value::shard::Shard;
use crate::value::storage::LINE_BYTES;

/// The most answers, of one bit each, that are held before they become indices.
const MAX_ANSWERS: usize = 12 << 20;

/// Adds the digests to every filter, reading them from memory once.
///
/// The filters may differ in every way. The gain over separate calls grows as the set outgrows
/// the cache, and as the probes get fewer.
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
        for filter in filters.iter_mut() {
            filter.insert_all(stretch);
        }
    }
}

/// [`FilterRef::missing`] for every filter, reading the digests from memory once.
///
/// See [`build_many`] for an example.
#[must_use]
pub fn missing_many(filters: &[FilterRef<'_>], digests: &[Digest]) -> Vec<Vec<usize>> {
    let stretch_len = stretch_len(filters.iter().map(FilterRef::params));
    let wave_len = (MAX_ANSWERS / filters.len().max(1)).max(1).next_multiple_of(BATCH);
    let mut missing = vec![Vec::new(); filters.len()];
    for (wave, digests) in digests.chunks(wave_len).enumerate() {
        // Masks first: lists of indices that grew side by side would be moved again and again.
        let mut masks = vec![vec![0; digests.len().div_ceil(BATCH)]; filters.len()];
        for (first, stretch) in (0..).step_by(stretch_len).zip(digests.chunks(stretch_len)) {
            for ((filter, masks), missing) in filters.iter().zip(&mut masks).zip(&mut missing) {
                let FilterRef { header, bits } = filter;
                if header.shard == Shard::WHOLE {
                    kernel::find_absent(
                        header.backend,
                        &header.mapping,
                        bits,
                        stretch,
                        &mut masks[first / BATCH..],
                    );
                } else {
                    filter.append_missing(stretch, wave * wave_len + first, missing);
                }
            }
        }
        for ((filter, masks), missing) in filters.iter().zip(&masks).zip(&mut missing) {
            kernel::append_indices(filter.header.backend, masks, wave * wave_len, missing);
        }
    }
    missing
}

/// Digests that every filter takes its turn at: few enough to stay in cache, and enough to repay
/// bringing each filter back into it.
fn stretch_len(shapes: impl Iterator<Item = Params>) -> usize {
    let lines = shapes.map(|params| params.byte_len() / LINE_BYTES).max().unwrap_or(0);
    (4 * lines).clamp(1 << 13, 1 << 17).next_multiple_of(BATCH)
}
