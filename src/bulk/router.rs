//! Sorting digests by prefix, so that the filter of each shard sees only its own.

use alloc::vec::Vec;

use crate::value::digest::Digest;
use crate::value::shard::{Shard, prefix_of};

/// Beyond this many buckets, the counts would not stay in cache.
const MAX_BUCKETS: usize = 1 << 14;

pub(super) struct Router {
    /// Each shard that is not the whole, with the number of its filter, by length of prefix.
    shards: Vec<(Shard, usize)>,
    /// The indices of a stretch's digests, bucket after bucket.
    sorted: Vec<u32>,
    /// Where each bucket ends.
    ends: Vec<u32>,
}

impl Router {
    pub(super) fn new(shards: impl Iterator<Item = Shard>) -> Self {
        let mut shards: Vec<_> =
            shards.zip(0..).filter(|(shard, _)| *shard != Shard::WHOLE).collect();
        shards.sort_unstable_by_key(|(shard, _)| shard.prefix_bits());
        Self { shards, sorted: Vec::new(), ends: Vec::new() }
    }

    /// The number of filters that it serves.
    pub(super) fn len(&self) -> usize {
        self.shards.len()
    }

    /// Visits the number of each shard's filter with ascending indices into the stretch. They are
    /// those of all its digests, and of others only where its siblings are not here.
    pub(super) fn route(&mut self, stretch: &[Digest], visit: &mut dyn FnMut(usize, &[u32])) {
        let Self { shards, sorted, ends } = self;
        for level in shards.chunk_by(|(a, _), (b, _)| a.prefix_bits() == b.prefix_bits()) {
            // A counting sort, by the last bits of the prefix.
            let prefix_bits = level[0].0.prefix_bits();
            let buckets = (4 * level.len()).next_power_of_two().min(MAX_BUCKETS);
            let bucket = |digest| prefix_of(digest, prefix_bits) as usize & (buckets - 1);
            sorted.resize(stretch.len(), 0);
            ends.clear();
            ends.resize(buckets, 0);
            let (sorted, ends) = (&mut sorted[..], &mut ends[..buckets]);

            stretch.iter().for_each(|digest| ends[bucket(digest)] += 1);
            let mut start = 0;
            for count in &mut *ends {
                (*count, start) = (start, start + *count);
            }
            for (index, digest) in (0..).zip(stretch) {
                let end = &mut ends[bucket(digest)];
                sorted[*end as usize] = index;
                *end += 1;
            }

            for &(shard, filter) in level {
                let bucket = shard.prefix() as usize & (buckets - 1);
                let start = bucket.checked_sub(1).map_or(0, |before| ends[before]);
                if start < ends[bucket] {
                    visit(filter, &sorted[start as usize..ends[bucket] as usize]);
                }
            }
        }
    }
}
