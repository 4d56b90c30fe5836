//! Combining filters, estimates from their bits, and the checksum.

use distbloom::{Checksum, Error, Filter, FilterRef, Layout, Params, Seed, Sharding};

use crate::support::differential::check_algebra;
use crate::support::{LAYOUTS, random_digests};

#[test]
fn combinations_match_the_reference_bit_for_bit() {
    let (all, seed) = (random_digests(1, 300), Seed::from(1));
    let (left, right) = (&all[..200], &all[150..]);
    for params in LAYOUTS.map(|layout| Params::for_rate(layout, 300, 0.02).unwrap()) {
        check_algebra(params, &seed, left, right);
        let mut both = Filter::build(params, &seed, left);
        both.intersect_with(&Filter::build(params, &seed, right)).unwrap();
        assert_eq!(both.missing(&all[150..200]), [0; 0]);
    }
}

#[test]
fn disjoint_sets_seem_to_share_much_only_if_their_intersection_is_counted() {
    let (all, seed) = (random_digests(1, 20_000), Seed::from(1));
    let params = Params::for_rate(Layout::Classic, 10_000, 0.01).unwrap();
    let [mut a, b] = [&all[..10_000], &all[10_000..]].map(|set| Filter::build(params, &seed, set));
    assert!(a.estimate_intersection(&b).unwrap() < 200.0);
    a.intersect_with(&b).unwrap();
    assert!((4_000.0..4_400.0).contains(&a.estimate_len()), "{}", a.estimate_len());
}

#[test]
fn estimates_are_close() {
    let (all, seed) = (random_digests(1, 50_000), Seed::from(1));
    for layout in LAYOUTS {
        for rate in [0.5, 0.01] {
            let params = Params::for_rate(layout, all.len(), rate).unwrap();
            let (a, b) = (
                Filter::build(params, &seed, &all[..40_000]),
                Filter::build(params, &seed, &all[5_000..]),
            );
            let (only_a, only_b) = a.estimate_difference(&b).unwrap();
            for (estimate, truth) in [
                (a.estimate_len(), 40_000.0),
                (only_a, 5_000.0),
                (only_b, 10_000.0),
                (a.estimate_intersection(&b).unwrap(), 35_000.0),
            ] {
                assert!((estimate - truth).abs() < 400.0, "{params:?}: {estimate} for {truth}");
            }
            assert_eq!(a.estimate_difference(&a), Ok((0.0, 0.0)));
            assert_eq!(Filter::new(params, &seed).estimate_len(), 0.0);
        }
    }
}

#[test]
fn filters_that_differ_are_refused_and_left_unchanged() {
    let (set, seed) = (random_digests(1, 200), Seed::from(1));
    let build = |layout, bits, probes, seed| {
        Filter::build(Params::new(layout, bits, probes).unwrap(), &seed, &set)
    };
    let plain = build(Layout::Classic, 1_024, 4, seed);
    let shards = Sharding::new(Layout::Classic, 100, 0.1).unwrap().build(&seed, &set).unwrap();

    for (original, other, expected) in [
        (
            &plain,
            &build(Layout::Blocked, 1_024, 4, seed),
            "(Classic, 1024, 4) and (Blocked, 1024, 4)",
        ),
        (
            &plain,
            &build(Layout::Classic, 1_023, 4, seed),
            "(Classic, 1024, 4) and (Classic, 1023, 4)",
        ),
        (
            &plain,
            &build(Layout::Classic, 1_024, 5, seed),
            "(Classic, 1024, 4) and (Classic, 1024, 5)",
        ),
        (&plain, &build(Layout::Classic, 1_024, 4, Seed::from(257)), "seeds differ at byte 1"),
        (&plain, &build(Layout::Classic, 1_024, 4, seed.with_nonce(0)), "seeds differ at byte 8"),
        (&shards[0], &shards[1], "shards (prefix bits, prefix) differ: (2, 0) and (2, 1)"),
    ] {
        let mut filter = original.clone();
        let errors: [Option<Error>; 4] = [
            filter.union_with(other).err(),
            filter.intersect_with(other).err(),
            filter.bits_not_in(other).err(),
            filter.estimate_difference(other).err(),
        ];
        for message in errors.map(|error| error.unwrap().to_string()) {
            assert!(message.ends_with(expected), "{message}");
        }
        assert!(filter == *original && filter != *other);
    }
}

#[test]
fn a_checksum_depends_on_the_set_and_the_seed_alone() {
    let sum = |seed, set: &[distbloom::Digest]| {
        let mut checksum = Checksum::new(&Seed::from(seed));
        checksum.extend(set);
        checksum
    };
    let mut set = random_digests(1, 100);
    let whole = sum(1, &set);
    set.reverse();
    assert_eq!(sum(1, &set), whole);
    assert_ne!(sum(2, &set).to_bytes(), whole.to_bytes());

    let mut updated = whole.clone();
    updated.remove(&set[0]);
    assert!(updated == sum(1, &set[1..]) && updated.to_bytes() != whole.to_bytes());
    updated.insert(&set[0]);
    assert_eq!(updated, whole);

    // Equal in their sum and in their XOR.
    let ids = |numbers: [u8; 2]| numbers.map(|number| distbloom::digest::pad(&[number]));
    assert_ne!(sum(1, &ids([0, 3])).to_bytes(), sum(1, &ids([1, 2])).to_bytes());
}

#[test]
fn a_filter_is_counted_measured_and_cleared() {
    let (set, seed, shard) =
        (random_digests(1, 300), Seed::from(1), distbloom::Shard::new(1, 1).unwrap());
    for layout in LAYOUTS {
        let empty = Filter::for_shard(Params::for_rate(layout, 150, 0.01).unwrap(), &seed, shard);
        assert!(empty.is_empty() && empty.count_ones() == 0);
        let mut filter = empty.clone();
        filter.insert_all(&set);
        let (full, bytes) = (filter.clone(), filter.to_bytes());
        let view = FilterRef::from_bytes(&bytes).unwrap();
        let ones = view.as_bits().iter().map(|byte| u64::from(byte.count_ones())).sum();
        assert_eq!(
            (filter.count_ones(), filter.encoded_len(), filter.is_empty()),
            (ones, bytes.len(), false)
        );
        assert_eq!(
            (view.count_ones(), view.encoded_len(), view.is_empty()),
            (ones, bytes.len(), false)
        );

        filter.clear();
        assert_eq!(filter, empty);
        filter.insert_all(&set);
        assert_eq!(filter, full);
    }
    let last_bit = FilterRef::from_bits(
        Params::new(Layout::Classic, 65, 1).unwrap(),
        &seed,
        &[0, 0, 0, 0, 0, 0, 0, 0, 1],
    );
    assert!(!last_bit.unwrap().is_empty());
}
