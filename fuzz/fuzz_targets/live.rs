//! `LiveSet` and `Exchange` against plain sets, under any writes, seeds and lies.

#![no_main]

mod lie;
#[path = "../../tests/support/mod.rs"]
mod support;

use distbloom::Seed;
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use lie::Lie;
use support::live::{Script, check_script};
use support::random_digests;

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    seed: u8,
    len: u16,
    /// What only each side has at first, with a shift that makes it small.
    only: [(u16, u8); 2],
    starts_with_second_seed: bool,
    fixed_side: Option<bool>,
    /// The side, what it does, to which digest, and to how many more.
    writes: [Vec<(bool, u8, u16, u8)>; 8],
    lies: Vec<Lie<'a>>,
}

fuzz_target!(|input: Input<'_>| {
    let pool = random_digests(0, usize::from(input.len % 1_000));
    let [only_a, only_b] =
        input.only.map(|(count, shift)| usize::from(count >> (shift % 16)) % (pool.len() + 1));
    let writes = input.writes.map(|writes| {
        let writes = writes.into_iter().take(12);
        writes.map(|(side, what, first, count)| (side, what, first, count.into())).collect()
    });
    let script = Script {
        pool: &pool,
        sets: [&pool[..pool.len() - only_b], &pool[only_a..]],
        seeds: [input.seed.into(), u64::MAX].map(Seed::from),
        starts_with_second_seed: input.starts_with_second_seed,
        fixed_side: input.fixed_side,
        writes: &writes,
    };
    // It fails for an error between honest sides itself.
    _ = check_script(&script, &mut |number, message| {
        input.lies.iter().for_each(|lie| lie.tell(number, message));
    });
});
