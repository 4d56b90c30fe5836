//! Whole calls, as users make them, beside fastbloom with seeded foldhash.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher};
use std::hint::black_box;

use distbloom::{Backend, Digest, Filter, FilterRef, Layout, Params, Sharding, digest};
use fastbloom::BloomFilter;
use foldhash::fast::FixedState;

use crate::entrants::collect_absent;
use crate::hashes::{FoldBytes, FoldWords, Hash64, spread};
use crate::support::{Contender, Times, contender, race, random_digests, round_seed, share_of};

/// The set's size, where a row names none.
const LEN: usize = 10_000;
const SHARDED_LEN: usize = 90_000;

/// Our speed as a multiple of the peer's, at a rate and on a backend.
pub type Call = fn(f64, Backend) -> f64;

/// Each row's name, whether it also runs at 1%, and its race.
pub const CALLS: [(&str, bool, Call); 14] = [
    ("`for_rate`, `build`, `to_bytes`, n = 20", true, |rate, on| send(20, rate, on)),
    ("the same, n = 200", true, |rate, on| send(200, rate, on)),
    ("the same, n = 2,000", true, |rate, on| send(2_000, rate, on)),
    ("`Sharding::build_slice`, 90,000 digests in 1,232-byte filters", false, build_shards),
    ("`missing` for one of those shards", false, |rate, on| scan_shard(0.5, rate, on)),
    ("`missing_many` for all 64", false, |rate, on| scan_shards(0.5, rate, on)),
    ("the same, with 99% of the set present", false, |rate, on| scan_shards(0.99, rate, on)),
    ("`extend` from 20-byte ids through `digest::pad`", true, extend_short_ids),
    ("`extend` over a `HashMap`'s keys", true, extend_map),
    ("`missing_by` over a `HashMap`'s keys", true, scan_map),
    ("`missing_into` with 99% of the set present", true, scan_mostly_present),
    ("single `insert`", true, insert_singly),
    ("single `contains`", true, |rate, _| test_singly(0.5, rate)),
    ("the same, with 99% of the set present", true, |rate, _| test_singly(0.99, rate)),
];

/// The peer's fastest set-up over ours, which comes first.
fn ratio(elements: usize, contenders: &mut [Contender<'_>]) -> f64 {
    let times = race(elements, contenders);
    Times::fastest(&times[1..]).over(&times[0])
}

/// Races us against the peer under each of foldhash's two paths, which its jobs know as `H`.
macro_rules! against_both_hashes {
    ($elements:expr, $ours:expr, $($peer:expr),+) => {
        ratio($elements, &mut [
            contender($ours),
            $({ type H = FoldWords; contender($peer) }, { type H = FoldBytes; contender($peer) }),+
        ])
    };
}

fn shape(len: usize, rate: f64) -> Params {
    Params::for_rate(Layout::Classic, len, rate).unwrap()
}

fn ours(params: Params, round: u64, backend: Backend) -> Filter {
    Filter::new(params, &round_seed(round)).with_backend(backend)
}

fn peer(params: Params) -> BloomFilter {
    BloomFilter::with_num_bits(params.bits() as usize).hashes(params.probes())
}

#[inline(always)]
fn filled<'a, H: Hash64>(
    mut filter: BloomFilter,
    round: u64,
    set: impl IntoIterator<Item = &'a Digest>,
) -> BloomFilter {
    for digest in set {
        filter.insert_hash(H::hash(spread(round), digest));
    }
    filter
}

/// The set's size is another at each call, and `mean_len` on average.
fn send(mean_len: usize, rate: f64, backend: Backend) -> f64 {
    let all = random_digests(1, 2 * mean_len);
    let mut rng = fastrand::Rng::with_seed(1);
    let lens = [(); 256].map(|()| rng.usize(mean_len * 3 / 4..=mean_len * 5 / 4));
    let is_best = backend == Backend::best();
    let set = |round: u64| &all[..lens[round as usize % lens.len()]];
    against_both_hashes!(
        mean_len,
        |round| {
            let params = shape(set(round).len(), black_box(rate));
            if is_best {
                return Filter::build(params, &round_seed(round), set(round)).to_bytes();
            }
            let mut filter = ours(params, round, backend);
            filter.insert_all(set(round));
            filter.to_bytes()
        },
        |round| {
            let bits = fastbloom::optimal_size(set(round).len(), black_box(rate));
            let probes = fastbloom::optimal_hashes(bits, set(round).len());
            let empty = BloomFilter::with_num_bits(bits).hashes(probes);
            filled::<H>(empty, round, set(round)).as_slice().to_vec()
        }
    )
}

fn our_shards(set: &[Digest], rate: f64, round: u64, backend: Backend) -> Vec<Filter> {
    let sharding = Sharding::new(Layout::Classic, 1_232, rate).unwrap().with_backend(backend);
    sharding.build_slice(&round_seed(round), set).unwrap()
}

fn shard_of(digest: &Digest) -> usize {
    usize::from(digest[0] >> 2)
}

/// The peer is told the shape and the number of shards.
fn peer_shards<H: Hash64>(set: &[Digest], params: Params, round: u64) -> [BloomFilter; 64] {
    let mut filters = [(); 64].map(|()| peer(params));
    for digest in set {
        filters[shard_of(digest)].insert_hash(H::hash(spread(round), digest));
    }
    filters
}

fn build_shards(rate: f64, backend: Backend) -> f64 {
    let set = &random_digests(1, SHARDED_LEN);
    let params = our_shards(set, rate, 0, backend)[0].params();
    against_both_hashes!(SHARDED_LEN, |round| our_shards(set, rate, round, backend), |round| {
        peer_shards::<H>(set, params, round)
    })
}

/// Queries, a set that has a share of them, and our shards of it, checked.
fn sharded(present: f64, rate: f64, backend: Backend) -> (Vec<Digest>, Vec<Digest>, Vec<Filter>) {
    let queries = random_digests(1, SHARDED_LEN);
    let set = share_of(&queries, present, 2);
    let shards = our_shards(&set, rate, 0, backend);
    let views: Vec<_> = shards.iter().map(FilterRef::from).collect();
    let missing = distbloom::missing_many(&views, &queries);
    assert!(shards.len() == 64 && missing[7] == shards[7].missing(&queries));
    check(&queries, &set, &missing.concat(), rate);
    (queries, set, shards)
}

fn check(queries: &[Digest], set: &[Digest], missing: &[usize], rate: f64) {
    let absent = set.iter().zip(queries).filter(|(own, query)| own != query).count();
    assert!(missing.iter().all(|&i| set[i] != queries[i]), "a false negative");
    assert!(missing.len() as f64 > absent as f64 * (0.9 - rate), "{} of {absent}", missing.len());
}

fn scan_shard(present: f64, rate: f64, backend: Backend) -> f64 {
    let (queries, set, shards) = &sharded(present, rate, backend);
    against_both_hashes!(SHARDED_LEN, |round| shards[round as usize % 64].missing(queries), {
        let filters = peer_shards::<H>(set, shards[0].params(), 1);
        move |round| {
            let (shard, mut missing) = (round as usize % 64, Vec::new());
            for (index, query) in queries.iter().enumerate() {
                if shard_of(query) == shard
                    && !filters[shard].contains_hash(H::hash(spread(1), query))
                {
                    missing.push(index);
                }
            }
            missing
        }
    })
}

fn scan_shards(present: f64, rate: f64, backend: Backend) -> f64 {
    let (queries, set, shards) = &sharded(present, rate, backend);
    let views: Vec<_> = shards.iter().map(FilterRef::from).collect();
    against_both_hashes!(SHARDED_LEN, |_| distbloom::missing_many(&views, queries), {
        let filters = peer_shards::<H>(set, shards[0].params(), 1);
        move |_| {
            let mut missing = [const { Vec::new() }; 64];
            for (index, query) in queries.iter().enumerate() {
                if !filters[shard_of(query)].contains_hash(H::hash(spread(1), query)) {
                    missing[shard_of(query)].push(index);
                }
            }
            missing
        }
    })
}

fn extend_short_ids(rate: f64, backend: Backend) -> f64 {
    let (bytes, params) = (random_digests(1, LEN), shape(LEN, rate));
    let ids = &bytes.as_flattened().as_chunks::<20>().0[..LEN];
    let by_bytes = |round| {
        with_ids(peer(params), ids, |id| {
            let mut hasher = FixedState::with_seed(spread(round)).build_hasher();
            hasher.write(id);
            hasher.finish()
        })
    };
    let by_words = |round| {
        with_ids(peer(params), ids, |id| {
            let (front, back) = (id.as_chunks().0[0], id.as_chunks().0[4]);
            FixedState::with_seed(spread(round))
                .hash_one((u128::from_ne_bytes(front), u32::from_ne_bytes(back)))
        })
    };
    let extend = |round| {
        let mut filter = ours(params, round, backend);
        filter.extend(ids.iter().map(digest::pad));
        filter
    };
    ratio(LEN, &mut [contender(extend), contender(by_bytes), contender(by_words)])
}

fn with_ids(
    mut filter: BloomFilter,
    ids: &[[u8; 20]],
    hash: impl Fn(&[u8; 20]) -> u64,
) -> BloomFilter {
    for id in ids {
        filter.insert_hash(hash(id));
    }
    filter
}

fn extend_map(rate: f64, backend: Backend) -> f64 {
    let (map, params) = (&map_of(&random_digests(1, LEN)), shape(LEN, rate));
    against_both_hashes!(
        LEN,
        |round| {
            let mut filter = ours(params, round, backend);
            filter.extend(map.keys());
            filter
        },
        |round| filled::<H>(peer(params), round, map.keys())
    )
}

fn map_of(keys: &[Digest]) -> HashMap<Digest, u64> {
    keys.iter().copied().zip(0..).collect()
}

/// Queries, and several received filters, so that no branch predictor learns the answers.
struct Received {
    queries: Vec<Digest>,
    sets: Vec<Vec<Digest>>,
    params: Params,
}

impl Received {
    const FILTERS: usize = 16;

    fn new(present: f64, rate: f64) -> Self {
        let queries = random_digests(1, LEN);
        let sets =
            (0..Self::FILTERS as u64).map(|seed| share_of(&queries, present, seed)).collect();
        Self { queries, sets, params: shape(LEN, rate) }
    }

    fn ours(&self, backend: Backend) -> Vec<Filter> {
        let build = |(round, set): (u64, &Vec<Digest>)| {
            let filter = Filter::build(self.params, &round_seed(round), set).with_backend(backend);
            check(&self.queries, set, &filter.missing(&self.queries), self.params.rate(LEN));
            filter
        };
        (0..).zip(&self.sets).map(build).collect()
    }

    fn peers<H: Hash64>(&self) -> Vec<(BloomFilter, u64)> {
        let build = |(round, set)| (filled::<H>(peer(self.params), round, set), spread(round));
        (0..).zip(&self.sets).map(build).collect()
    }

    /// The peer's scan into a kept buffer, with a branch on each answer or with none.
    fn peer_scan<H: Hash64, const BRANCHES: bool>(&self) -> impl FnMut(u64) -> usize {
        let (filters, mut out) = (self.peers::<H>(), Vec::new());
        move |round| {
            let (filter, seed) = pick(&filters, round);
            scan_singly::<BRANCHES>(&self.queries, &mut out, |query| {
                filter.contains_hash(H::hash(*seed, query))
            })
        }
    }
}

#[inline(always)]
fn scan_singly<const BRANCHES: bool>(
    queries: &[Digest],
    out: &mut Vec<usize>,
    contains: impl Fn(&Digest) -> bool,
) -> usize {
    if !BRANCHES {
        return black_box(collect_absent(queries, out, contains)).len();
    }
    out.clear();
    for (index, query) in queries.iter().enumerate() {
        if !contains(query) {
            out.push(index);
        }
    }
    black_box(out).len()
}

fn pick<T>(filters: &[T], round: u64) -> &T {
    &filters[round as usize % Received::FILTERS]
}

fn scan_map(rate: f64, backend: Backend) -> f64 {
    let received = Received::new(0.5, rate);
    let (map, filters) = (&map_of(&received.queries), received.ours(backend));
    against_both_hashes!(
        LEN,
        |round| pick(&filters, round).missing_by(map.keys(), |key| **key).collect::<Vec<_>>(),
        {
            let filters = received.peers::<H>();
            move |round| {
                let (filter, seed) = pick(&filters, round);
                map.keys()
                    .filter(|key| !filter.contains_hash(H::hash(*seed, key)))
                    .collect::<Vec<_>>()
            }
        }
    )
}

fn scan_mostly_present(rate: f64, backend: Backend) -> f64 {
    let received = Received::new(0.99, rate);
    let (filters, mut out) = (received.ours(backend), Vec::new());
    against_both_hashes!(
        LEN,
        |round| pick(&filters, round).missing_into(&received.queries, black_box(&mut out)),
        received.peer_scan::<H, true>(),
        received.peer_scan::<H, false>()
    )
}

fn insert_singly(rate: f64, backend: Backend) -> f64 {
    let (set, params) = (&random_digests(1, LEN), shape(LEN, rate));
    against_both_hashes!(
        LEN,
        |round| {
            let mut filter = ours(params, round, backend);
            set.iter().for_each(|digest| filter.insert(digest));
            filter
        },
        |round| filled::<H>(peer(params), round, set)
    )
}

fn test_singly(present: f64, rate: f64) -> f64 {
    let received = Received::new(present, rate);
    let (filters, mut out) = (received.ours(Backend::best()), Vec::new());
    against_both_hashes!(
        LEN,
        |round| {
            let filter = pick(&filters, round);
            scan_singly::<false>(&received.queries, &mut out, |query| filter.contains(query))
        },
        received.peer_scan::<H, true>(),
        received.peer_scan::<H, false>()
    )
}
