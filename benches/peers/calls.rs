//! Whole calls, as users make them, beside fastbloom with seeded foldhash.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher};
use std::hint::black_box;

use distbloom::{Backend, Digest, Filter, FilterRef, Layout, Params, Sharding, digest};
use fastbloom::BloomFilter;
use foldhash::fast::FixedState;

use crate::entrants::collect_absent;
use crate::hashes::{FoldBytes, FoldWords, Hash64, spread};
use crate::support::arguments::is_timed;
use crate::support::{
    Contender, Times, checked, race, random_digests, rival, round_seed, share_of,
};

/// The set's size, where a row names none.
const LEN: usize = 10_000;
const SHARDED_LEN: usize = 90_000;

/// A name, whether it also runs at 1%, and its race. That gives our speed as a multiple of the
/// peer's, at a rate and on a backend.
pub type Row = (&'static str, bool, fn(f64, Backend) -> f64);

pub const CALLS: [Row; 14] = [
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

/// For the command line.
pub fn name((name, ..): &Row) -> String {
    format!("calls: {name}")
}

/// The peer's fastest set-up over ours, which comes first. `cargo test` needs only the checks that
/// making the contenders has run.
fn ratio(elements: usize, contenders: &mut [Contender<'_>]) -> f64 {
    if !is_timed() {
        return f64::NAN;
    }
    let times = race(elements, contenders);
    Times::fastest(&times[1..]).over(&times[0])
}

/// Races us against the peer under each of foldhash's two paths, which its jobs know as `H`.
macro_rules! against_both_hashes {
    ($elements:expr, $ours:expr, $($peer:expr),+) => {
        ratio($elements, &mut [
            $ours,
            $({ type H = FoldWords; $peer }, { type H = FoldBytes; $peer }),+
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

/// The filter has all of the set, and is not simply full.
fn check_built(set: &[Digest], contains: impl Fn(&Digest) -> bool) {
    assert!(set.iter().all(&contains), "a false negative");
    assert!(!random_digests(0, 100).iter().all(contains), "every digest is present");
}

fn check_ours(set: &[Digest]) -> impl Fn(Filter) {
    move |filter| check_built(set, |digest| filter.contains(digest))
}

fn check_peer<H: Hash64>(set: &[Digest]) -> impl Fn(BloomFilter) {
    move |filter| check_built(set, |digest| filter.contains_hash(H::hash(spread(0), digest)))
}

/// The set's size is another at each call, and `mean_len` on average.
fn send(mean_len: usize, rate: f64, backend: Backend) -> f64 {
    let all = random_digests(1, 2 * mean_len);
    let mut rng = fastrand::Rng::with_seed(1);
    let lens = [(); 256].map(|()| rng.usize(mean_len * 3 / 4..=mean_len * 5 / 4));
    let is_best = backend == Backend::best();
    let set = |round: u64| &all[..lens[round as usize % lens.len()]];
    let sized = |len| {
        let bits = fastbloom::optimal_size(len, black_box(rate));
        (bits, fastbloom::optimal_hashes(bits, len))
    };
    against_both_hashes!(
        mean_len,
        checked(
            |round| {
                let params = shape(set(round).len(), black_box(rate));
                if is_best {
                    return Filter::build(params, &round_seed(round), set(round)).to_bytes();
                }
                let mut filter = ours(params, round, backend);
                filter.insert_all(set(round));
                filter.to_bytes()
            },
            |bytes| check_ours(set(0))(Filter::from_bytes(&bytes).unwrap())
        ),
        rival(
            #[inline(always)]
            |round| {
                let (bits, probes) = sized(set(round).len());
                let empty = BloomFilter::with_num_bits(bits).hashes(probes);
                filled::<H>(empty, round, set(round)).as_slice().to_vec()
            },
            |words| {
                let (_, probes) = sized(set(0).len());
                check_peer::<H>(set(0))(BloomFilter::from_vec(words).hashes(probes))
            }
        )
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
#[inline(always)]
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
    against_both_hashes!(
        SHARDED_LEN,
        checked(
            |round| our_shards(set, rate, round, backend),
            |shards| check_built(set, |digest| shards[shard_of(digest)].contains(digest))
        ),
        rival(
            #[inline(always)]
            |round| peer_shards::<H>(set, params, round),
            |shards| check_built(set, |digest| {
                shards[shard_of(digest)].contains_hash(H::hash(spread(0), digest))
            })
        )
    )
}

/// Queries, a set that has a share of them, and our shards of it, checked.
fn sharded(present: f64, rate: f64, backend: Backend) -> (Vec<Digest>, Vec<Digest>, Vec<Filter>) {
    let queries = random_digests(1, SHARDED_LEN);
    let set = share_of(&queries, present, 2);
    let shards = our_shards(&set, rate, 0, backend);
    let views: Vec<_> = shards.iter().map(FilterRef::from).collect();
    let missing = distbloom::missing_many(&views, &queries);
    assert!(shards.len() == 64 && missing[7] == shards[7].missing(&queries));
    (queries, set, shards)
}

fn check(queries: &[Digest], set: &[Digest], missing: &[usize], rate: f64) {
    let absent = set.iter().zip(queries).filter(|(own, query)| own != query).count();
    assert!(missing.iter().all(|&i| set[i] != queries[i]), "a false negative");
    assert!(missing.len() as f64 > absent as f64 * (0.9 - rate), "{} of {absent}", missing.len());
}

fn scan_shard(present: f64, rate: f64, backend: Backend) -> f64 {
    let (queries, set, shards) = &sharded(present, rate, backend);
    // The first shard finds nothing absent from the others.
    let seen = |(own, query): (&Digest, &Digest)| if shard_of(query) == 0 { *own } else { *query };
    let seen = Vec::from_iter(set.iter().zip(queries).map(seen));
    let check = |missing: Vec<usize>| check(queries, &seen, &missing, rate);
    let ours = checked(|round| shards[round as usize % 64].missing(queries), check);
    against_both_hashes!(SHARDED_LEN, ours, {
        let filters = peer_shards::<H>(set, shards[0].params(), 1);
        rival(
            #[inline(always)]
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
            },
            check,
        )
    })
}

fn scan_shards(present: f64, rate: f64, backend: Backend) -> f64 {
    let (queries, set, shards) = &sharded(present, rate, backend);
    let views: Vec<_> = shards.iter().map(FilterRef::from).collect();
    let check = |missing: &[Vec<usize>]| check(queries, set, &missing.concat(), rate);
    let ours = checked(|_| distbloom::missing_many(&views, queries), |missing| check(&missing));
    against_both_hashes!(SHARDED_LEN, ours, {
        let filters = peer_shards::<H>(set, shards[0].params(), 1);
        rival(
            #[inline(always)]
            move |_| {
                let mut missing = [const { Vec::new() }; 64];
                for (index, query) in queries.iter().enumerate() {
                    if !filters[shard_of(query)].contains_hash(H::hash(spread(1), query)) {
                        missing[shard_of(query)].push(index);
                    }
                }
                missing
            },
            |missing| check(&missing),
        )
    })
}

fn extend_short_ids(rate: f64, backend: Backend) -> f64 {
    let (bytes, params) = (random_digests(1, LEN), shape(LEN, rate));
    let ids = &bytes.as_flattened().as_chunks::<20>().0[..LEN];
    let by_bytes = with_ids(
        params,
        ids,
        #[inline(always)]
        |seeded, id| {
            let mut hasher = seeded.build_hasher();
            hasher.write(id);
            hasher.finish()
        },
    );
    let by_words = with_ids(
        params,
        ids,
        #[inline(always)]
        |seeded, id| {
            let (front, back) = (id.as_chunks().0[0], id.as_chunks().0[4]);
            seeded.hash_one((u128::from_ne_bytes(front), u32::from_ne_bytes(back)))
        },
    );
    let extend = |round| {
        let mut filter = ours(params, round, backend);
        filter.extend(ids.iter().map(digest::pad));
        filter
    };
    let padded = Vec::from_iter(ids.iter().map(digest::pad));
    ratio(LEN, &mut [checked(extend, check_ours(&padded)), by_bytes, by_words])
}

fn with_ids<'a>(
    params: Params,
    ids: &'a [[u8; 20]],
    hash: impl Fn(FixedState, &[u8; 20]) -> u64 + Copy + 'a,
) -> Contender<'a> {
    let seeded = |round| FixedState::with_seed(spread(round));
    rival(
        #[inline(always)]
        move |round| {
            let mut filter = peer(params);
            for id in ids {
                filter.insert_hash(hash(seeded(round), id));
            }
            filter
        },
        |filter| assert!(ids.iter().all(|id| filter.contains_hash(hash(seeded(0), id)))),
    )
}

fn extend_map(rate: f64, backend: Backend) -> f64 {
    let set = &random_digests(1, LEN);
    let (map, params) = (&map_of(set), shape(LEN, rate));
    let extend = |round| {
        let mut filter = ours(params, round, backend);
        filter.extend(map.keys());
        filter
    };
    against_both_hashes!(
        LEN,
        checked(extend, check_ours(set)),
        rival(
            #[inline(always)]
            |round| filled::<H>(peer(params), round, map.keys()),
            check_peer::<H>(set)
        )
    )
}

/// Each key's value is its index.
fn map_of(keys: &[Digest]) -> HashMap<Digest, u64> {
    keys.iter().copied().zip(0..).collect()
}

/// Queries, and several received filters, so that no branch predictor learns the answers.
struct Received {
    queries: Vec<Digest>,
    sets: Vec<Vec<Digest>>,
    params: Params,
    /// Where the scans write.
    out: RefCell<Vec<usize>>,
}

impl Received {
    const FILTERS: usize = 16;

    fn new(present: f64, rate: f64) -> Self {
        let queries = random_digests(1, LEN);
        let sets =
            (0..Self::FILTERS as u64).map(|seed| share_of(&queries, present, seed)).collect();
        Self { queries, sets, params: shape(LEN, rate), out: RefCell::default() }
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

    /// Checks the answer to round 0.
    fn check(&self, missing: &[usize]) {
        check(&self.queries, &self.sets[0], missing, self.params.rate(LEN));
    }

    /// The same, for so many indices in `out`.
    fn check_out(&self, len: usize) {
        self.check(&self.out.borrow()[..len]);
    }

    /// The peer's scan into a kept buffer, with a branch on each answer or with none.
    fn peer_scan<H: Hash64, const BRANCHES: bool>(&self) -> Contender<'_> {
        let filters = self.peers::<H>();
        rival(
            #[inline(always)]
            move |round| {
                let (filter, seed) = pick(&filters, round);
                scan_singly::<BRANCHES>(
                    &self.queries,
                    &mut self.out.borrow_mut(),
                    #[inline(always)]
                    |query| filter.contains_hash(H::hash(*seed, query)),
                )
            },
            |len| self.check_out(len),
        )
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
    let check = |keys: Vec<&Digest>| {
        received.check(&Vec::from_iter(keys.iter().map(|&key| map[key] as usize)));
    };
    let scan = |round| pick(&filters, round).missing_by(map.keys(), |key| **key).collect();
    against_both_hashes!(LEN, checked(scan, check), {
        let filters = received.peers::<H>();
        rival(
            #[inline(always)]
            move |round| {
                let ((filter, seed), mut missing) = (pick(&filters, round), Vec::new());
                for key in map.keys() {
                    if !filter.contains_hash(H::hash(*seed, key)) {
                        missing.push(key);
                    }
                }
                missing
            },
            check,
        )
    })
}

fn scan_mostly_present(rate: f64, backend: Backend) -> f64 {
    let received = Received::new(0.99, rate);
    let filters = received.ours(backend);
    let scan = |round| {
        let out = &mut *received.out.borrow_mut();
        pick(&filters, round).missing_into(&received.queries, out);
        black_box(out).len()
    };
    against_both_hashes!(
        LEN,
        checked(scan, |len| received.check_out(len)),
        received.peer_scan::<H, true>(),
        received.peer_scan::<H, false>()
    )
}

fn insert_singly(rate: f64, backend: Backend) -> f64 {
    let (set, params) = (&random_digests(1, LEN), shape(LEN, rate));
    let build = |round| {
        let mut filter = ours(params, round, backend);
        set.iter().for_each(|digest| filter.insert(digest));
        filter
    };
    against_both_hashes!(
        LEN,
        checked(build, check_ours(set)),
        rival(
            #[inline(always)]
            |round| filled::<H>(peer(params), round, set),
            check_peer::<H>(set)
        )
    )
}

fn test_singly(present: f64, rate: f64) -> f64 {
    let received = Received::new(present, rate);
    let filters = received.ours(Backend::best());
    let scan = |round| {
        let (filter, out) = (pick(&filters, round), &mut received.out.borrow_mut());
        scan_singly::<false>(&received.queries, out, |query| filter.contains(query))
    };
    against_both_hashes!(
        LEN,
        checked(scan, |len| received.check_out(len)),
        received.peer_scan::<H, true>(),
        received.peer_scan::<H, false>()
    )
}
