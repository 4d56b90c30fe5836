//! One set against many filters, read from memory once.

use alloc::vec;
use alloc::vec::Vec;

use crate::digest::Digest;
use crate::filter::Filter;
use crate::filter_ref::FilterRef;

/// Digests that stay in cache while every filter takes its turn at them.
const STRETCH: usize = 1 << 14;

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
    for stretch in digests.chunks(STRETCH) {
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
    let mut missing = vec![Vec::new(); filters.len()];
    for (index, stretch) in digests.chunks(STRETCH).enumerate() {
        for (filter, missing) in filters.iter().zip(&mut missing) {
            filter.append_missing(stretch, index * STRETCH, missing);
        }
    }
    missing
}
