//! Every available backend gives the reference's bits and answers.

use std::env;

use distbloom::{Backend, Digest, Filter, FilterRef, Layout, Params, Seed, Shard, digest};

use crate::support::differential::{check, check_alike, check_many, check_shards, check_sparsely};
use crate::support::{LAYOUTS, large_turn, random_digests, skipped};

/// The same set of shapes for each layout, rounded to what `Blocked` takes.
fn shapes(bits: u64, probes: u32) -> impl Iterator<Item = Params> {
    let blocked = Params::new(Layout::Blocked, bits.next_multiple_of(512), probes).ok();
    let others = [Layout::Classic, Layout::Paper].map(|layout| Params::new(layout, bits, probes));
    others.into_iter().map(Result::unwrap).chain(blocked)
}

/// A set, and queries of which about half are in it.
fn sets(seed: u64, len: usize) -> (Vec<Digest>, Vec<Digest>) {
    let (set, mut queries) = (random_digests(seed, len), random_digests(!seed, len));
    for (query, member) in queries.iter_mut().zip(&set).filter(|(_, member)| member[31] < 128) {
        *query = *member;
    }
    (set, queries)
}

/// Set `DISTBLOOM_EXPECT_BACKENDS` to fail unless exactly those backends, best first, are tested.
#[test]
fn the_expected_backends_run() {
    let names: Vec<_> = Backend::available().into_iter().map(Backend::name).collect();
    for name in ["avx512", "avx2", "neon", "portable", "scalar"] {
        let outcome = if names.contains(&name) { "ran" } else { "skipped (not on this CPU)" };
        println!("backend {name}: {outcome}");
    }
    assert!(names.ends_with(&["portable", "scalar"]));
    assert!(names.contains(&Backend::best().name()));
    assert!(names.len() == 2 || Backend::best().name() == names[0]);
    if let Ok(expected) = env::var("DISTBLOOM_EXPECT_BACKENDS") {
        assert_eq!(names.join(" "), expected);
    }
}

#[test]
fn every_length() {
    for len in (0..=100).chain([255, 256, 257, 511, 512, 513, 4_095, 4_096, 4_097]) {
        let (set, queries) = sets(len as u64, len);
        for probes in [1, 8] {
            for params in shapes(12 * len as u64 + 7, probes) {
                check(params, &Seed::from(len as u64), &set, &queries);
            }
        }
    }
}

#[test]
fn every_number_of_probes() {
    let (set, queries) = sets(1, 45);
    for probes in 1..=64 {
        for params in [4_096, 5_003].into_iter().flat_map(|bits| shapes(bits, probes)) {
            check(params, &Seed::from(u64::from(probes)), &set, &queries);
        }
    }
}

#[test]
fn small_odd_and_power_of_two_sizes() {
    check_sizes((1..=70).chain((7..=19).flat_map(near_power)));
}

#[test]
fn large_sizes_near_powers_of_two() {
    check_sizes((20..=23).flat_map(near_power));
}

fn near_power(exponent: u32) -> [u64; 4] {
    let power = 1 << exponent;
    [power - 1, power, power + 1, power / 2 * 3]
}

fn check_sizes(sizes: impl Iterator<Item = u64>) {
    for bits in sizes {
        let (set, queries) = sets(bits, 70);
        let set = &set[..set.len().min(1 + bits as usize / 6)];
        for params in [1, 2, 4, 8, 16].into_iter().flat_map(|probes| shapes(bits, probes)) {
            check(params, &Seed::from(bits), set, &queries);
        }
    }
}

#[test]
fn every_seed_length() {
    let (set, queries) = sets(2, 20);
    for len in 0..=Seed::MAX_LEN {
        let seed = Seed::new(&set.as_flattened()[..len]).unwrap();
        shapes(999, 4).for_each(|params| check(params, &seed, &set, &queries));
    }
}

#[test]
fn input_and_bits_at_every_alignment() {
    let (set, queries) = sets(3, 50);
    for offset in 0..64 {
        let shift = |bytes: &[u8]| [&vec![0xff; offset], bytes].concat();
        let (set, queries) = (shift(set.as_flattened()), shift(queries.as_flattened()));
        let set = digest::from_bytes(&set[offset..]).unwrap();
        let queries = digest::from_bytes(&queries[offset..]).unwrap();
        for params in shapes(1_001, 8) {
            check(params, &Seed::from(3), set, queries);
            let filter = Filter::build(params, &Seed::from(3), set);
            let packet = shift(&filter.to_bytes());
            let view = FilterRef::from_bytes(&packet[offset..]).unwrap();
            for backend in Backend::available() {
                assert_eq!(view.with_backend(backend).missing(queries), filter.missing(queries));
            }
        }
    }
}

#[test]
fn extreme_words_carry_alike() {
    let words = [0, 1, 0x7fff_ffff, 0x8000_0000, u32::MAX];
    let mut rng = fastrand::Rng::with_seed(4);
    let mut pick = || words[rng.u32(..5) as usize].to_le_bytes();
    let digests: Vec<Digest> = (0..400).map(|_| bytemuck::cast([(); 8].map(|()| pick()))).collect();
    shapes(9_999, 8).for_each(|params| check(params, &Seed::from(4), &digests[..200], &digests));
}

#[test]
fn sizes_where_the_arithmetic_changes() {
    let edges = [27, 30, 32].into_iter().flat_map(|j| [(1 << j) - 1, 1 << j, (1 << j) + 1]);
    edges.chain([3 << 29]).for_each(check_large);
}

#[test]
fn the_largest_sizes() {
    [Params::MAX_BITS - 1, Params::MAX_BITS].into_iter().for_each(check_large);
}

fn check_large(bits: u64) {
    let ((set, queries), seed, _turn) = (sets(5, 70), Seed::from(bits), large_turn());
    for params in [1, 8, 13, 16].into_iter().flat_map(|probes| shapes(bits, probes)) {
        match check_sparsely(params, &seed, &set, &queries) {
            Ok(missing) => assert!(missing > 10, "{params:?}"),
            Err(error) => skipped(format_args!("{params:?}: {error}")),
        }
    }
}

/// `Blocked` has one loop for near filters and one for far ones, each with turns and a lag.
#[test]
fn blocks_near_and_far_at_every_number_of_batches() {
    let (set, queries) = sets(8, 450);
    for (bits, probes) in [(1 << 12, 4), (1 << 12, 16), (5 << 20, 4), (5 << 20, 8), (9 << 20, 8)] {
        let params = Params::new(Layout::Blocked, bits, probes).unwrap();
        for len in (15..300).step_by(31).chain([450]) {
            check(params, &Seed::from(8), &set[..len], &queries[..len]);
        }
    }
}

/// Each schedule has its own lag, and the rows go round their ring.
#[test]
fn scattered_probes_in_a_far_filter_at_every_number_of_rows() {
    let (set, queries) = sets(10, 450);
    for params in [1, 2, 7].map(|probes| Params::new(Layout::Classic, 5 << 20, probes).unwrap()) {
        for len in (15..set.len()).step_by(62) {
            check(params, &Seed::from(10), &set[..len], &queries[..len]);
        }
    }
}

/// Scans of many probes drop the digests that the first ones decide, where that pays.
#[test]
fn any_share_of_a_set_can_be_present() {
    let (set, absent) = (random_digests(6, 2_500), random_digests(7, 2_500));
    for present in [0, 128, 200, 250, 256] {
        let pick = |(own, other): (&Digest, &Digest)| {
            if u32::from(own[31]) < present { *own } else { *other }
        };
        let queries = Vec::from_iter(set.iter().zip(&absent).map(pick));
        for params in
            [5, 7, 12].into_iter().flat_map(|probes| shapes(3_600 * u64::from(probes), probes))
        {
            check(params, &Seed::from(6), &set, &queries);
        }
    }
}

/// Each loop once, for an emulator that is too slow for the sweeps above.
#[test]
fn one_shape_for_each_loop() {
    let ((set, queries), seed) = (sets(9, 283), Seed::from(9));
    for (bits, probes) in [(512, 1), (1_024, 8), (5_003, 2), (40_001, 4), (1 << 14, 7), (9_999, 16)]
    {
        shapes(bits, probes).for_each(|params| check(params, &seed, &set, &queries));
    }
    for (bits, probes) in
        [(5 << 20, 1), (5 << 20, 4), (9 << 20, 8), ((1 << 27) + 1, 5), (3 << 29, 16)]
    {
        for params in shapes(bits, probes) {
            let _turn = large_turn();
            match check_sparsely(params, &seed, &set[..100], &queries[..100]) {
                Ok(missing) => assert!(missing > 10, "{params:?}"),
                Err(error) => skipped(format_args!("{params:?}: {error}")),
            }
        }
    }
}

/// Each way that a digest can take into a shard, in every order, at sizes that suit any emulator.
#[test]
fn every_path_of_shards() {
    // In order, each of four shards is a stretch. Out of order, they are worth joining.
    let ((set, queries), seed) = (sets(11, 331), Seed::from(11));
    let shard = |prefix_bits, prefix| Shard::new(prefix_bits, prefix).unwrap();
    for (layout, bits, probes) in [
        (Layout::Classic, 301, 1),
        (Layout::Classic, 1_999, 9),
        (Layout::Blocked, 512, 2),
        (Layout::Blocked, 1_024, 4),
        (Layout::Blocked, 1_536, 8),
        (Layout::Blocked, 2_048, 16),
        (Layout::Paper, 1_024, 3),
        (Layout::Paper, 1_031, 3),
    ] {
        let params = Params::new(layout, bits, probes).unwrap();
        check_alike(&[0, 1, 3].map(|prefix| (params, shard(2, prefix))), &seed, &set, &queries);
    }
    // These have a seed each, and so cannot be joined.
    let unlike = LAYOUTS.into_iter().cycle().zip(0..7);
    let unlike =
        unlike.map(|(layout, prefix)| (Params::new(layout, 512, 4).unwrap(), shard(3, prefix)));
    check_many(&Vec::from_iter(unlike), &set, &queries);

    // Only the count of each shard's digests shows that the first is crowded.
    let (mut crowded, depth) = (set.clone(), |filter: &Filter| filter.shard().prefix_bits());
    crowded
        .iter_mut()
        .enumerate()
        .for_each(|(at, digest)| digest[0] = digest[0] >> 2 | (at as u8) << 6);
    crowded[..75].iter_mut().for_each(|digest| digest[0] %= 64);
    for layout in LAYOUTS {
        let bits = Params::for_rate(layout, 122, 0.001).unwrap().bits();
        let sharding = (layout, 24 + bits.div_ceil(8) as usize, 0.001);
        let shards = check_shards(sharding, &seed, &crowded, &queries[..40]).unwrap();
        assert_eq!(Vec::from_iter(shards.iter().map(depth)), [3, 3, 2, 2, 2], "{layout:?}");
    }
}

/// What the fuzzer does, for the targets that it does not run on.
#[test]
fn seeded_cases() {
    let cases = env::var("DISTBLOOM_CASES").map_or(40, |cases| cases.parse().unwrap());
    for case in 0..cases {
        let mut rng = fastrand::Rng::with_seed(case);
        let ((set, queries), seed) = (sets(case, rng.u32(1..700) as usize), Seed::from(case));
        let layout = LAYOUTS[case as usize % LAYOUTS.len()];
        let probes = if layout == Layout::Blocked { 1 << rng.u32(..5) } else { rng.u32(1..=10) };
        // From a full filter to a nearly empty one.
        let bits = (set.len() as u64 * u64::from(probes) * rng.u64(1..40)).div_ceil(8);
        let params = |bits| shapes(bits, probes).find(|params| params.layout() == layout).unwrap();
        match rng.u32(..4) {
            0 => {
                let halves =
                    [0, 1].map(|half| (params(bits.div_ceil(2)), Shard::new(1, half).unwrap()));
                check_alike(&halves, &seed, &set, &queries);
            }
            _ => check(params(bits), &seed, &set, &queries),
        }
    }
}
