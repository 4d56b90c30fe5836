//! Every backend, layout and entry point against the reference.
//!
//! Under `cfg(fuzzing)` the crate's thresholds are small, so a few hundred digests reach threads,
//! prefetching and every kind of chunk.

#![no_main]

mod sets;
#[path = "../../tests/support/mod.rs"]
mod support;

use std::sync::LazyLock;

use distbloom::{Digest, Error, Layout, Params, Seed, Shard};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use rayon::{ThreadPool, ThreadPoolBuilder};
use sets::Sets;
use support::LAYOUTS;
use support::differential::{
    check, check_algebra, check_alike, check_many, check_shards, check_sparsely,
};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    call: Call,
    seed: &'a [u8],
    sets: Sets<'a>,
}

#[derive(Arbitrary, Debug)]
enum Call {
    One {
        shape: Shape,
        pool: u8,
    },
    /// Where the format or a lane's width changes the arithmetic. No `cfg` can lower those sizes.
    Huge {
        shape: Shape,
    },
    /// Each with the length and the leading bits of a prefix.
    Many {
        shapes: Vec<(Shape, u8, u32)>,
    },
    /// A shard for each prefix of 1 to 4 bits, but for those left out.
    Alike {
        shape: Shape,
        prefix_bits: u8,
        left_out: u16,
    },
    Shards {
        layout: u8,
        packet_bytes: u8,
        halvings: u8,
    },
    Algebra {
        shape: Shape,
    },
}

/// The size is `bits << scale`, plus `nudge`: that reaches powers of two and their neighbours.
#[derive(Arbitrary, Debug)]
struct Shape {
    layout: u8,
    bits: u8,
    scale: u8,
    nudge: i8,
    probes: u8,
}

impl Shape {
    fn params(&self, least_scale: u8, most_scale: u8) -> Option<Params> {
        let scale = least_scale + self.scale % (most_scale - least_scale + 1);
        let bits = (u64::from(self.bits) << scale).saturating_add_signed(self.nudge.into());
        match pick_layout(self.layout) {
            layout @ Layout::Blocked => {
                Params::new(layout, bits.next_multiple_of(512), 1 << (self.probes % 5)).ok()
            }
            layout => Params::new(layout, bits, u32::from(self.probes % 64) + 1).ok(),
        }
    }
}

fn pick_layout(number: u8) -> Layout {
    LAYOUTS[usize::from(number) % LAYOUTS.len()]
}

/// Odd numbers split unevenly.
static POOLS: LazyLock<[ThreadPool; 3]> = LazyLock::new(|| {
    [2, 3, 5].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap())
});

fuzz_target!(|input: Input<'_>| {
    if let Ok(seed) = Seed::new(input.seed) {
        let [set, queries] = input.sets.make();
        make_call(&input.call, &seed, &set, &queries);
    }
});

/// Returns `None` for a shape that does not exist.
fn make_call(call: &Call, seed: &Seed, set: &[Digest], queries: &[Digest]) -> Option<()> {
    let few_queries = &queries[..queries.len().min(20)];
    match *call {
        Call::One { ref shape, pool } => {
            let params = shape.params(0, 12)?;
            POOLS[usize::from(pool) % POOLS.len()].install(|| check(params, seed, set, queries));
        }
        Call::Huge { ref shape } => {
            // Each probe can touch a page of its own.
            let (params, set) = (shape.params(16, 25)?, &set[..set.len().min(70)]);
            POOLS[0].install(|| check_sparsely(params, seed, set, few_queries)).unwrap();
        }
        Call::Many { ref shapes } => {
            let with_shard = |&(ref shape, prefix_bits, leading): &(Shape, u8, u32)| {
                let prefix_bits = u32::from(prefix_bits % 33);
                let prefix = leading.unbounded_shr(32 - prefix_bits);
                Some((shape.params(0, 7)?, Shard::new(prefix_bits, prefix).unwrap()))
            };
            check_many(
                &Vec::from_iter(shapes.iter().filter_map(with_shard).take(12)),
                set,
                queries,
            );
        }
        Call::Alike { ref shape, prefix_bits, left_out } => {
            let (params, prefix_bits) = (shape.params(0, 7)?, 1 + u32::from(prefix_bits % 4));
            let prefixes = (0..1 << prefix_bits).filter(|prefix| left_out >> prefix & 1 == 0);
            let shapes = prefixes.map(|prefix| (params, Shard::new(prefix_bits, prefix).unwrap()));
            check_alike(&Vec::from_iter(shapes), seed, set, queries);
        }
        Call::Shards { layout, packet_bytes, halvings } => {
            let rate = 0.5_f64.powi(1 + i32::from(halvings % 12));
            let sharding = (pick_layout(layout), packet_bytes.into(), rate);
            // The crowded digests come first, so this tries loads on both sides of a shard's limit.
            for skipped in 0..=set.len().min(7) {
                match check_shards(sharding, seed, &set[skipped..], few_queries) {
                    Ok(_) | Err(Error::BudgetTooSmall { .. } | Error::ShardOverfull { .. }) => {}
                    Err(other) => panic!("{other}"),
                }
            }
        }
        Call::Algebra { ref shape } => check_algebra(shape.params(0, 6)?, seed, set, queries),
    }
    Some(())
}
