//! The sets, and the shards that every contender is given.

use distbloom::{Digest, Filter, Layout, Params, Shard, Sharding};

use crate::batched::ShardOf;
use crate::support::{random_digests, round_seed, share_of};

pub struct Input {
    pub set: Vec<Digest>,
    /// The set has 99% of them.
    pub queries: Vec<Digest>,
    pub is_sorted: bool,
    absent: Vec<Digest>,
}

impl Input {
    pub fn new(len: usize, is_sorted: bool) -> Self {
        let mut queries = random_digests(1, len);
        let mut set = share_of(&queries, 0.99, 2);
        let absent = queries.iter().zip(&set).filter(|(query, own)| query != own);
        let mut absent = Vec::from_iter(absent.map(|(query, _)| *query));
        absent.sort_unstable();
        if is_sorted {
            set.sort_unstable();
            queries.sort_unstable();
        }
        Self { set, queries, is_sorted, absent }
    }

    /// Checks the indices that a scan has given.
    pub fn check(&self, indices: impl IntoIterator<Item = usize>) {
        let is_absent = |&index: &usize| self.absent.binary_search(&self.queries[index]).is_ok();
        let found = Vec::from_iter(indices);
        assert!(found.iter().all(is_absent), "a false negative");
        assert!(
            found.len() > self.absent.len() * 8 / 10,
            "{} of {}",
            found.len(),
            self.absent.len()
        );
    }
}

pub struct Shards<'a> {
    pub input: &'a Input,
    pub sharding: Sharding,
    /// The shape of every shard.
    pub params: Params,
    pub each: Vec<Shard>,
    pub encoded: Vec<Vec<u8>>,
    /// One filter of the whole set at the same rate, and its shape.
    pub whole: Vec<u8>,
    pub whole_params: Params,
}

impl<'a> Shards<'a> {
    pub fn new(input: &'a Input, layout: Layout, rate: f64, max_bytes: usize) -> Self {
        let sharding = Sharding::new(layout, max_bytes, rate).unwrap();
        let filters = sharding.build_slice(&round_seed(0), &input.set).unwrap();
        let (params, whole_params) =
            (filters[0].params(), Params::for_rate(layout, input.set.len(), rate).unwrap());
        assert!(filters.iter().all(|filter| filter.params() == params), "a shard was split");
        Self {
            input,
            sharding,
            params,
            each: filters.iter().map(Filter::shard).collect(),
            encoded: filters.iter().map(Filter::to_bytes).collect(),
            whole: Filter::build(whole_params, &round_seed(0), &input.set).to_bytes(),
            whole_params,
        }
    }

    /// Gives the number of a digest's shard.
    pub fn shard_of(&self) -> impl ShardOf + use<> {
        let shift = 32 - self.each.len().ilog2();
        move |digest: &Digest| (u32::from_be_bytes(digest.as_chunks().0[0]) >> shift) as usize
    }

    /// Each shard's part of a sorted slice, with the index of its first digest.
    pub fn parts<'b>(&self, sorted: &'b [Digest]) -> Vec<(usize, &'b [Digest])> {
        let part = |shard: &Shard| {
            let first = sorted.partition_point(|digest| digest < shard.range().start());
            (first, &sorted[first..][..sorted[first..].partition_point(|d| shard.covers(d))])
        };
        self.each.iter().map(part).collect()
    }
}

/// Turns each part's indices into those of the whole slice.
pub fn in_whole(parts: &[(usize, &[Digest])], lists: Vec<Vec<usize>>) -> Vec<usize> {
    let shift =
        |(&(first, _), list): (&(usize, _), Vec<usize>)| list.into_iter().map(move |at| first + at);
    parts.iter().zip(lists).flat_map(shift).collect()
}
