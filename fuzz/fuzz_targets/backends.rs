//! Every backend, layout and entry point against the reference.

#![no_main]

#[path = "../../tests/support/mod.rs"]
mod support;

use distbloom::{Error, Layout, Params, Seed, digest};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use support::differential::{check, check_shards};
use support::{LAYOUTS, random_digests};

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    layout: u8,
    /// The size is `bits << scale`, plus `nudge`: that reaches powers of two and their neighbours.
    bits: u8,
    scale: u8,
    nudge: i8,
    probes: u8,
    /// Random digests after the given ones, so that short inputs fill several batches too.
    random: u8,
    skipped: u8,
    shard_bytes: Option<u8>,
    seed: &'a [u8],
    digests: &'a [u8],
}

fuzz_target!(|input: Input<'_>| {
    let layout = LAYOUTS[usize::from(input.layout) % LAYOUTS.len()];
    let bits =
        (u64::from(input.bits) << (input.scale % 17)).saturating_add_signed(input.nudge.into());
    let shape = match layout {
        Layout::Blocked => Params::new(layout, bits.next_multiple_of(512), 1 << (input.probes % 5)),
        _ => Params::new(layout, bits, u32::from(input.probes % 64) + 1),
    };
    let (Ok(params), Ok(seed)) = (shape, Seed::new(input.seed)) else { return };

    let given = digest::from_bytes(&input.digests[input.digests.len() % 32..]).unwrap();
    let all = [given, &random_digests(bits, usize::from(input.random % 160))].concat();
    let (set, queries) =
        (&all[..all.len() * 2 / 3], &all[usize::from(input.skipped).min(all.len())..]);
    check(params, &seed, set, queries);

    if let Some(bytes) = input.shard_bytes {
        let rate = 0.5_f64.powi(1 + params.probes() as i32 % 12);
        match check_shards(
            (layout, bytes.into(), rate),
            &seed,
            set,
            &queries[..queries.len().min(20)],
        ) {
            Ok(_) | Err(Error::BudgetTooSmall { .. } | Error::ShardOverfull { .. }) => {}
            Err(other) => panic!("{other}"),
        }
    }
});
