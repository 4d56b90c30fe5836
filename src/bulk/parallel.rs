//! Build and scan on rayon's threads.

use alloc::vec::Vec;

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::filter::query::for_both_filters;
use crate::kernel;
use crate::value::digest::Digest;
use crate::value::shard::Shard;

impl Filter {
    /// [`insert_all`](Self::insert_all) on the current rayon pool, with the same bits.
    ///
    /// It takes under 2 MB for each thread, so a filter larger than that is split among at most
    /// four. Sets of under half a million, and the filters of shards, stay on the calling thread.
    ///
    /// ```
    /// use distbloom::{Digest, Filter, Layout, Params, Seed, digest};
    ///
    /// let set: Vec<Digest> = (0..600_000_u32).map(|i| digest::pad(&i.to_le_bytes())).collect();
    /// let (params, seed) = (Params::for_rate(Layout::Blocked, set.len(), 0.01)?, Seed::from(1));
    /// let mut filter = Filter::new(params, &seed);
    ///
    /// let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    /// pool.install(|| filter.par_insert_all(&set));
    /// assert_eq!(filter, Filter::build(params, &seed, &set));
    /// assert!(pool.install(|| filter.par_missing(&set)).is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn par_insert_all(&mut self, digests: &[Digest]) {
        if self.header.shard != Shard::WHOLE {
            return self.insert_all(digests);
        }
        kernel::par_build(self.header.backend, &self.header.mapping, &mut self.storage, digests);
    }
}

for_both_filters!(
    /// [`missing`](Self::missing) on the current rayon pool, with the same indices in the same
    /// order. Sets of under half a million, and the filters of shards, stay on the calling thread.
    #[must_use]
    pub fn par_missing(&self, digests: &[Digest]) -> Vec<usize> {
        if self.header.shard != Shard::WHOLE {
            return self.missing(digests);
        }
        let (header, mut indices) = (&self.header, Vec::new());
        kernel::par_scan(header.backend, &header.mapping, self.as_bits(), digests, &mut indices);
        indices
    }
);
