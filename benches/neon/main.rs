//! Our jobs and the rivals' on 1,000 digests, each between two calls of [`boundary`], for a trace
//! of the instructions that they execute. Before each it prints its case, its job and whose it is.
//! Arguments are pieces of the names of the cases to run.

use std::env;
use std::hash::BuildHasher;
use std::hint::black_box;

use distbloom::{Digest, Filter, FilterRef, Layout, Params, Seed, Shard, Sketch, digest};
use fastbloom::BloomFilter;
use foldhash::fast::FixedState;

const LEN: usize = 1_000;

/// Of the queries, so many are not in the set.
const ABSENT: usize = LEN / 100;

#[derive(Clone, Copy)]
enum Work {
    Filter(Params),
    /// So many bits of prefix, with the digests in any order.
    Shards(Params, u32),
    Ids,
}

struct Case<'a> {
    name: &'a str,
    set: &'a [Digest],
    queries: &'a [Digest],
}

fn main() {
    let shape = |layout, items, rate| Params::for_rate(layout, items, rate).expect("a shape");
    let cases = [
        ("Classic 50%", Work::Filter(shape(Layout::Classic, LEN, 0.5))),
        ("Classic 10%", Work::Filter(shape(Layout::Classic, LEN, 0.1))),
        ("Classic 1%", Work::Filter(shape(Layout::Classic, LEN, 0.01))),
        ("Classic 1%, into 36 KB", Work::Filter(shape(Layout::Classic, 30 * LEN, 0.01))),
        ("Blocked 1%", Work::Filter(shape(Layout::Blocked, LEN, 0.01))),
        ("Paper 1%", Work::Filter(shape(Layout::Paper, LEN, 0.01))),
        ("2 shards of Classic 10%", Work::Shards(shape(Layout::Classic, LEN / 2, 0.1), 1)),
        ("2 shards of Blocked 1%", Work::Shards(shape(Layout::Blocked, LEN / 2, 0.01), 1)),
        ("Sketch", Work::Ids),
    ];
    let all = Vec::from_iter((0..LEN + ABSENT).map(|i| digest::xxh3(&i.to_le_bytes())));
    let wanted = Vec::from_iter(env::args().skip(1).map(|piece| piece.to_lowercase()));
    for (name, work) in cases {
        if wanted.is_empty() || wanted.iter().any(|piece| name.to_lowercase().contains(piece)) {
            Case { name, set: black_box(&all[..LEN]), queries: black_box(&all[ABSENT..]) }
                .run(work);
        }
    }
}

impl Case<'_> {
    fn run(&self, work: Work) {
        let seed = Seed::from(1);
        match work {
            Work::Filter(params) => {
                let (mut filter, mut out) = (Filter::new(params, &seed), Vec::with_capacity(LEN));
                self.trace("build", "ours", || filter.insert_all(self.set));
                self.trace("scan", "ours", || filter.missing_into(self.queries, &mut out));
                check(&out);
                self.rival(params, 0);
            }
            Work::Shards(params, prefix_bits) => {
                let shards = (0..1 << prefix_bits).map(|prefix| Shard::new(prefix_bits, prefix));
                let empty = |shard| Filter::for_shard(params, &seed, shard);
                let mut filters = Vec::from_iter(shards.flatten().map(empty));
                self.trace("build", "ours", || distbloom::build_many(&mut filters, self.set));
                let views = Vec::from_iter(filters.iter().map(FilterRef::from));
                let out =
                    self.trace("scan", "ours", || distbloom::missing_many(&views, self.queries));
                check(&out.concat());
                self.rival(params, prefix_bits);
            }
            Work::Ids => {
                let sketch = self.trace("build", "ours", || Sketch::build(20, &seed, self.set));
                let sketch = sketch.expect("a sketch");
                let out = self.trace("scan", "ours", || sketch.missing(self.queries));
                check(&out.expect("a small difference"));
            }
        }
    }

    /// fastbloom with our m and k, or sbbf with 11 bits an element.
    fn rival(&self, params: Params, prefix_bits: u32) {
        match params.layout() {
            Layout::Classic => self.one_at_a_time(
                prefix_bits,
                || BloomFilter::with_num_bits(params.bits() as usize).hashes(params.probes()),
                |filter, hash| _ = filter.insert_hash(hash),
                |filter, hash| filter.contains_hash(hash),
            ),
            Layout::Blocked => self.one_at_a_time(
                prefix_bits,
                || sbbf_rs_safe::Filter::new(11, LEN >> prefix_bits),
                |filter, hash| _ = filter.insert_hash(hash),
                |filter, hash| filter.contains_hash(hash),
            ),
            _ => {}
        }
    }

    fn one_at_a_time<F>(
        &self,
        prefix_bits: u32,
        empty: impl Fn() -> F,
        insert: impl Fn(&mut F, u64),
        contains: impl Fn(&F, u64) -> bool,
    ) {
        // foldhash's path for integers is its fastest.
        let seed = black_box(1);
        let hash = move |digest: &Digest| {
            let [front, back]: [u128; 2] = bytemuck::cast(*digest);
            FixedState::with_seed(seed).hash_one((front, back))
        };
        let shard = |digest: &Digest| usize::from(digest[0]) >> (8 - prefix_bits);
        let mut filters = Vec::from_iter((0..1 << prefix_bits).map(|_| black_box(empty())));
        self.trace("build", "rival", || match &mut filters[..] {
            [filter] => self.fill(filter, move |filter, d| insert(filter, hash(d))),
            filters => {
                self.fill(filters, move |filters, d| insert(&mut filters[shard(d)], hash(d)))
            }
        });
        let mut out = vec![0; LEN];
        let len = self.trace("scan", "rival", || match &filters[..] {
            [filter] => self.absent(&mut out, move |d| contains(filter, hash(d))),
            filters => self.absent(&mut out, move |d| contains(&filters[shard(d)], hash(d))),
        });
        check(&out[..len]);
    }

    /// In a function of its own, the compiler sees that no store changes a filter's fields.
    #[inline(never)]
    fn fill<F: ?Sized>(&self, filters: &mut F, insert: impl Fn(&mut F, &Digest)) {
        self.set.iter().for_each(|digest| insert(filters, digest));
    }

    /// Writes the indices without a branch on the answer, and returns their number.
    #[inline(always)]
    fn absent(&self, out: &mut [usize], contains: impl Fn(&Digest) -> bool) -> usize {
        let mut len = 0;
        for (index, query) in self.queries.iter().enumerate() {
            out[len] = index;
            len += usize::from(!contains(query));
        }
        len
    }

    #[inline(never)]
    fn trace<T>(&self, job: &str, whose: &str, work: impl FnOnce() -> T) -> T {
        println!("{}\t{job}\t{whose}", self.name);
        boundary();
        let outcome = black_box(work());
        boundary();
        outcome
    }
}

/// A false positive can hide an absent query, but no other may be named.
fn check(absent: &[usize]) {
    assert!(!absent.is_empty() && absent.iter().all(|&index| index >= LEN - ABSENT), "{absent:?}");
}

#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn boundary() {
    black_box(());
}
