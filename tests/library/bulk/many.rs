//! Iterators and many filters, on sets large enough to cross their inner boundaries.

use std::cell::Cell;
use std::fmt::Debug;
use std::rc::Rc;

use distbloom::{
    Backend, Checksum, Error, Filter, FilterRef, Layout, Params, Reconciler, Seed, Shard, Sharding,
    Sketch,
};

use crate::support::differential::{check_together, expected_missing};
use crate::support::random_digests;
use crate::support::reference::Reference;

#[test]
fn a_lazy_scan_reads_only_a_little_ahead_and_drops_what_it_holds() {
    let params = Params::new(Layout::Classic, 1_000, 2).unwrap();
    let (filter, read, alive) = (Filter::new(params, &Seed::from(1)), Cell::new(0), Rc::new(()));
    let endless = (0_u32..).map(|i| (i, alive.clone())).inspect(|_| read.set(read.get() + 1));

    let mut lazy = filter.missing_by(endless, |(i, _)| distbloom::digest::pad(&i.to_le_bytes()));
    assert_eq!(read.get(), 0);
    assert!(lazy.by_ref().take(10).map(|(i, _)| i).eq(0..10));
    assert_eq!(read.get(), 256);
    drop(lazy);
    assert_eq!(Rc::strong_count(&alive), 1);
}

#[test]
fn candidates_narrow_from_round_to_round() {
    let theirs = random_digests(1, 5_000);
    let mine = &theirs[..4_000];
    let params = Params::for_rate(Layout::Blocked, mine.len(), 0.5).unwrap();
    let mut unsent = Vec::from_iter(0..theirs.len());
    for round in 0..25 {
        let filter = Filter::build(params, &Seed::from(round), mine);
        let found: Vec<_> = filter.missing_by(unsent.iter().copied(), |&i| theirs[i]).collect();
        unsent.retain(|i| found.binary_search(i).is_err());
    }
    assert_eq!(unsent, Vec::from_iter(0..4_000));
}

#[test]
fn many_filters_of_any_shape() {
    let all = random_digests(1, 40_003);
    let (set, queries) = (&all[..30_001], &all[10_000..]);
    let shapes = [
        (Layout::Classic, 0.5),
        (Layout::Classic, 1e-3),
        (Layout::Blocked, 0.01),
        (Layout::Paper, 0.1),
    ];
    let mut filters: Vec<_> = (0..)
        .zip(shapes)
        .map(|(seed, (layout, rate))| {
            Filter::new(Params::for_rate(layout, set.len(), rate).unwrap(), &Seed::from(seed))
        })
        .collect();
    distbloom::build_many(&mut filters, set);
    for filter in &filters {
        assert!(filter.as_bits() == Reference::new(filter.params(), filter.seed()).build(set));
    }

    let shards =
        Sharding::new(Layout::Classic, 9_000, 0.1).unwrap().build(&Seed::from(9), set).unwrap();
    let views: Vec<_> = filters.iter().chain(&shards[..1]).map(FilterRef::from).collect();
    let expected: Vec<_> = views.iter().map(|view| expected_missing(view, queries)).collect();
    let crowd: Vec<_> = views.iter().chain([&views[0]; 500]).copied().collect();
    assert!(distbloom::missing_many(&views, queries) == expected);
    assert!(distbloom::missing_many(&crowd, queries)[..views.len()] == expected);
    assert!(distbloom::missing_many(&[], queries).is_empty());
}

#[test]
fn small_filters_share_a_pass_over_a_large_set() {
    let all = random_digests(1, 600_003);
    let (set, queries) = (&all[..550_001], &all[50_000..]);
    let shapes = [
        (Layout::Classic, 800_001, 1),
        (Layout::Blocked, 512 * 4_000, 4),
        (Layout::Paper, 1 << 20, 2),
    ];
    let mut filters = shapes.map(|(layout, bits, probes)| {
        Filter::new(Params::new(layout, bits, probes).unwrap(), &Seed::from(bits))
    });
    distbloom::build_many(&mut filters, set);
    assert!(filters.iter().all(|built| *built == Filter::build(built.params(), built.seed(), set)));

    // So many that the set goes by in several waves.
    let crowd = Vec::from_iter(filters.iter().chain([&filters[0]; 30]).map(FilterRef::from));
    let missing = distbloom::missing_many(&crowd, queries);
    assert!(missing.into_iter().eq(crowd.iter().map(|view| view.missing(queries))));
}

#[test]
fn all_shards_of_a_set_are_scanned_together() {
    let all = random_digests(1, 12_001);
    for (layout, rate) in [(Layout::Classic, 0.5), (Layout::Classic, 0.01), (Layout::Blocked, 0.1)]
    {
        let sharding = Sharding::new(layout, 300, rate).unwrap();
        let mut shards = sharding.build(&Seed::from(1), &all[..9_000]).unwrap();
        check_together(&shards, &all[1_000..]);
        shards[1].refill(&Seed::from(2), &all);
        check_together(&shards, &all[1_000..]);
    }
}

#[test]
fn owned_bits_start_on_a_line() {
    for bits in (512..8_192).step_by(512) {
        let filter = Filter::new(Params::new(Layout::Blocked, bits, 8).unwrap(), &Seed::from(1));
        let copies = [
            filter.clone(),
            Filter::from_bytes(&filter.to_bytes()).unwrap(),
            FilterRef::from(&filter).into(),
            filter,
        ];
        assert!(copies.iter().all(|filter| filter.as_bits().as_ptr().addr() % 64 == 0));
    }
}

#[test]
fn the_usual_traits() {
    fn value<T: Clone + PartialEq + Debug + Send + Sync + Unpin>() {}
    fn exact<T: Eq>() {}
    fn error<T: core::error::Error>() {}
    value::<(Filter, FilterRef<'_>, Params, Seed, Layout, Shard, Backend, Checksum, Sharding, Error)>(
    );
    exact::<(Filter, FilterRef<'_>, Params, Seed, Layout, Shard, Backend, Checksum)>();
    error::<Error>();
    value::<Sketch>();
    exact::<Sketch>();
    fn movable<T: Debug + Send + Sync>() {}
    movable::<Reconciler<'_>>();

    let filter = Filter::new(Params::new(Layout::Classic, 1 << 20, 2).unwrap(), &Seed::from(1));
    let expected = "Filter { params: Params { layout: Classic, bits: 1048576, probes: 2 }, seed: Seed(0100000000000000), .. }";
    assert_eq!(format!("{filter:?}"), expected);
}

/// Within the limits of `docs/performance.md`, which `.ci/consume` tries under fat LTO. Here frames
/// are those of an optimised build.
#[test]
fn calls_fit_a_small_stack() {
    let set = random_digests(1, 3_000);
    let calls = move || {
        for layout in crate::support::LAYOUTS {
            let mut filter =
                Filter::new(Params::for_rate(layout, 3_000, 0.01).unwrap(), &Seed::from(1));
            filter.extend(&set);
            assert!(
                filter.missing(&set).is_empty() && filter.missing_by(&set, |d| **d).count() == 0
            );
        }
        assert_eq!(
            crate::support::exchange::run(&set[..2_000], &set[500..], &Seed::from(1)).1[0].len(),
            500
        );
    };
    let kilobytes = if cfg!(debug_assertions) { 256 } else { 80 };
    std::thread::Builder::new().stack_size(kilobytes << 10).spawn(calls).unwrap().join().unwrap();
}
