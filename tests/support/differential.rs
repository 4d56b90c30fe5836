//! Holds every backend and entry point to the reference. The tests and the fuzzer both call this.

use std::collections::{BTreeSet, HashMap};

use distbloom::{Backend, Digest, Error, Filter, FilterRef, Layout, Params, Seed, Shard, Sharding};

use super::reference::{Reference, has_prefix};

/// Each backend under each schedule of prefetching, with the number of that. The scalar one has
/// none.
pub fn backends() -> Vec<(usize, Backend)> {
    let all = Backend::available().into_iter().flat_map(|backend| backend.schedules().enumerate());
    all.filter(|(schedule, backend)| *schedule == 0 || backend.name() != "scalar").collect()
}

/// Builds a filter of `set` and scans `queries` against it, in every way that there is.
pub fn check(params: Params, seed: &Seed, set: &[Digest], queries: &[Digest]) {
    let reference = Reference::new(params, seed);
    let bits = reference.build(set);
    let missing = reference.missing(&bits, queries);
    let packet = reference.packet(0, 0, &bits);

    let lens = [set.len(), queries.len()];
    // So short a set in so small a filter is never prefetched.
    let is_tiny = params.bits() <= 1 << 15 && lens.iter().all(|&len| len <= 256);
    for (schedule, backend) in backends().into_iter().filter(|&(number, _)| number == 0 || !is_tiny)
    {
        let case = format!("{backend:?} on schedule {schedule}, {params:?}, {lens:?} digests");
        let built = |how: &str, fill: &dyn Fn(&mut Filter)| {
            let mut filter = Filter::new(params, seed).with_backend(backend);
            fill(&mut filter);
            assert!(filter.as_bits() == bits, "{how}: {case}");
            filter
        };
        built("insert", &|filter| set.iter().for_each(|digest| filter.insert(digest)));
        built("extend", &|filter| filter.extend(set));
        built("build_many", &|filter| distbloom::build_many(std::slice::from_mut(filter), set));
        #[cfg(feature = "rayon")]
        built("par_insert_all", &|filter| filter.par_insert_all(set));
        built("refill", &|filter| {
            filter.refill(&seed.with_nonce(1), queries);
            filter.refill(seed, set);
        });
        built("refill_as", &|filter| {
            filter.refill_as(
                Params::new(Layout::Paper, params.bits() / 2 + 700, 5).unwrap(),
                seed,
                queries,
            );
            filter.refill_as(params, seed, set);
        });
        let filter = built("insert_all", &|filter| filter.insert_all(set));
        assert!(filter.to_bytes() == packet, "to_bytes: {case}");
        assert_eq!(filter.missing(queries), missing, "missing: {case}");

        // In an allocation of their own, so that a sanitizer sees any read past the end.
        let view = FilterRef::from_bits(params, seed, &bits).unwrap();
        check_scans(&view.with_backend(backend), queries, &missing, &case);
        let shifted = [&[0][..], &packet].concat();
        let view = FilterRef::from_bytes(&shifted[1..]).unwrap();
        check_scans(&view.with_backend(backend), queries, &missing, &case);
    }
}

pub fn check_scans(view: &FilterRef<'_>, queries: &[Digest], missing: &[usize], case: &str) {
    let all = 0..queries.len();
    let singly: Vec<_> = all.clone().filter(|&i| !view.contains(&queries[i])).collect();
    assert_eq!(singly, missing, "contains: {case}");
    assert_eq!(view.missing(queries), missing, "missing: {case}");
    assert_eq!(distbloom::missing_many(&[*view], queries), [missing], "missing_many: {case}");
    #[cfg(feature = "rayon")]
    assert_eq!(view.par_missing(queries), missing, "par_missing: {case}");

    let mut buffer = vec![usize::MAX; missing.len()];
    view.missing_into(queries, &mut buffer);
    assert_eq!(buffer, missing, "missing_into: {case}");

    let mut lazy = view.missing_by(all, |&i| queries[i]);
    let mut found: Vec<_> = lazy.by_ref().take(missing.len() / 2).collect();
    lazy.for_each(|i| found.push(i));
    assert_eq!(found, missing, "missing_by: {case}");

    let (limit, mut cursor) = (missing.len().div_ceil(2), 0);
    let mut reply = || view.missing_capped(0..queries.len(), |&i| queries[i], limit, &mut cursor);
    let twice_round = missing.iter().cycle().take(2 * limit).copied();
    assert_eq!([reply(), reply()].concat(), Vec::from_iter(twice_round), "missing_capped: {case}");
}

/// [`check`] for filters of up to gigabytes. Only the pages that probes touch take memory, so it
/// looks at those and not at every byte. Returns the number of queries that are missing.
pub fn check_sparsely(
    params: Params,
    seed: &Seed,
    set: &[Digest],
    queries: &[Digest],
) -> Result<usize, Error> {
    let (reference, (singly, at_once)) =
        (Reference::new(params, seed), set.split_at(set.len().min(1)));
    let mut missing = Vec::new();
    for (_, backend) in backends() {
        let mut filter = Filter::try_new(params, seed)?.with_backend(backend);
        filter.insert_all(at_once);
        singly.iter().for_each(|digest| filter.insert(digest));
        let case = format!("{backend:?}, {params:?}");
        assert_eq!(reference.missing(filter.as_bits(), set), [0; 0], "{case}");
        missing = reference.missing(filter.as_bits(), queries);
        check_scans(
            &FilterRef::from(&filter).with_backend(Backend::best()),
            queries,
            &missing,
            &case,
        );
        assert_eq!(filter.missing(queries), missing, "{case}");
    }
    Ok(missing.len())
}

/// A set as it is, with each shard's digests together in two ways, and nearly so in three.
pub fn orders(set: &[Digest]) -> [Vec<Digest>; 6] {
    let mut sorted = set.to_vec();
    sorted.sort_unstable();
    let mut orders = [(); 6].map(|()| sorted.clone());
    let [given, _, descending, last_astray, some_astray, half_sorted] = &mut orders;
    given.copy_from_slice(set);
    descending.reverse();
    last_astray.rotate_left(set.len().min(1));
    let mut rng = fastrand::Rng::with_seed(set.len() as u64);
    for _ in 0..set.len().min(1 + set.len() / 2_000) {
        some_astray.swap(rng.usize(..set.len()), rng.usize(..set.len()));
    }
    let middle = set.len() / 4..set.len() * 3 / 4;
    rng.shuffle(&mut half_sorted[middle]);
    orders
}

/// Builds and scans filters of these shapes and shards together, each under a seed of its own.
pub fn check_many(shapes: &[(Params, Shard)], set: &[Digest], queries: &[Digest]) {
    let backends = backends().into_iter().map(|(_, backend)| backend).cycle();
    let empty = |((&(params, shard), seed), backend)| {
        Filter::for_shard(params, &Seed::from(seed), shard).with_backend(backend)
    };
    let empty = Vec::from_iter(shapes.iter().zip(0_u64..).zip(backends).map(empty));
    check_orders(&[empty], set, queries);
}

/// The same under one seed, on each backend.
pub fn check_alike(shapes: &[(Params, Shard)], seed: &Seed, set: &[Digest], queries: &[Digest]) {
    let on = |(_, backend)| {
        let empty = |&(params, shard)| Filter::for_shard(params, seed, shard).with_backend(backend);
        Vec::from_iter(shapes.iter().map(empty))
    };
    check_orders(&Vec::from_iter(backends().into_iter().map(on)), set, queries);
}

/// Fills and scans empty filters from sets in every order: all together, and a few by themselves.
/// The lists differ only in their backends.
fn check_orders(lists: &[Vec<Filter>], set: &[Digest], queries: &[Digest]) {
    let expect = |filter: &Filter| {
        let reference = Reference::new(filter.params(), filter.seed());
        let (prefix_bits, prefix) = (filter.shard().prefix_bits(), filter.shard().prefix());
        let own = |digest: &&Digest| has_prefix(digest, prefix_bits, prefix);
        let (bits, own) = (reference.build(set.iter().filter(own)), queries.iter().filter(own));
        let own = Vec::from_iter(own.copied());
        let absent = Vec::from_iter(reference.missing(&bits, &own).into_iter().map(|at| own[at]));
        (reference.packet(prefix_bits, prefix, &bits), absent)
    };
    let (packets, absent): (Vec<_>, Vec<_>) = lists[0].iter().map(expect).unzip();

    for (order, (set, queries)) in orders(set).iter().zip(&orders(queries)).enumerate() {
        let mut indices = HashMap::<_, Vec<_>>::new();
        (0..).zip(queries).for_each(|(at, digest)| indices.entry(digest).or_default().push(at));
        let missing = Vec::from_iter(absent.iter().map(|absent| {
            let all = absent.iter().flat_map(|digest| indices[digest].iter().copied());
            Vec::from_iter(BTreeSet::from_iter(all))
        }));
        for (list, empty) in lists.iter().enumerate() {
            let (mut filters, case) = (empty.clone(), format!("order {order}, list {list}"));
            // In two calls, so that the second must keep what the first has set.
            let (front, back) = set.split_at(set.len() / 8);
            distbloom::build_many(&mut filters, front);
            distbloom::build_many(&mut filters, back);
            assert!(filters.iter().map(Filter::to_bytes).eq(packets.iter().cloned()), "{case}");
            let views = Vec::from_iter(filters.iter().map(FilterRef::from));
            assert!(distbloom::missing_many(&views, queries) == missing, "{case}");

            for place in (0..empty.len()).step_by(1 + empty.len() / 3) {
                let mut alone = empty[place].clone();
                alone.insert_all(set);
                assert!(alone == filters[place], "insert_all: {case}, {alone:?}");
                assert!(alone.missing(queries) == missing[place], "missing: {case}, {alone:?}");
            }
        }
    }
}

/// Scans against all of some shards at once: as they are, with some lost, and with some twice.
pub fn check_together(shards: &[Filter], queries: &[Digest]) {
    let expected =
        Vec::from_iter(shards.iter().map(|shard| expected_missing(&shard.into(), queries)));
    let all = 0..shards.len();
    for picked in [
        Vec::from_iter(all.clone()),
        all.clone().filter(|place| place % 3 != 1).rev().collect(),
        all.clone().chain(all.step_by(2)).collect(),
    ] {
        for backend in Backend::available() {
            let view = |&place: &usize| FilterRef::from(&shards[place]).with_backend(backend);
            let missing =
                distbloom::missing_many(&Vec::from_iter(picked.iter().map(view)), queries);
            assert!(missing.iter().eq(picked.iter().map(|&place| &expected[place])), "{backend:?}");
        }
    }
}

/// Combines the filters of two sets, and holds each result to the reference's bits.
pub fn check_algebra(params: Params, seed: &Seed, left: &[Digest], right: &[Digest]) {
    let reference = Reference::new(params, seed);
    let (a, b) = (Filter::build(params, seed, left), Filter::build(params, seed, right));
    let (a_bits, b_bits) = (reference.build(left), reference.build(right));
    let has = |bits: &[u8], i: u64| bits[(i / 8) as usize] >> (i % 8) & 1 == 1;

    let mut union = a.clone();
    union.union_with(&b).unwrap();
    assert_eq!(union.as_bits(), reference.build(left.iter().chain(right)));

    let mut both = a.clone();
    both.intersect_with(&b).unwrap();
    assert!(both.as_bits().iter().copied().eq(a_bits.iter().zip(&b_bits).map(|(a, b)| a & b)));

    let only_a = (0..params.bits()).filter(|&i| has(&a_bits, i) && !has(&b_bits, i));
    assert_eq!(Vec::from_iter(a.bits_not_in(&b).unwrap()), Vec::from_iter(only_a));
    let ones = (0..params.bits()).filter(|&i| has(&a_bits, i)).count();
    assert_eq!(a.fill(), ones as f64 / params.bits() as f64);

    let (shared, (only_a, only_b)) =
        (a.estimate_intersection(&b).unwrap(), a.estimate_difference(&b).unwrap());
    assert!(shared >= 0.0 && only_a >= 0.0 && only_b >= 0.0);
    assert!(
        shared == 0.0
            || shared.is_infinite()
            || (shared + only_a + only_b - union.estimate_len()).abs() < 1e-6
    );
}

/// What the reference says that a filter, or the filter of a shard, lacks.
pub fn expected_missing(view: &FilterRef<'_>, queries: &[Digest]) -> Vec<usize> {
    let mut missing = Reference::new(view.params(), view.seed()).missing(view.as_bits(), queries);
    missing.retain(|&i| has_prefix(&queries[i], view.shard().prefix_bits(), view.shard().prefix()));
    missing
}

/// Shards a set on every backend, and checks each shard's size, rate, bits and scans.
pub fn check_shards(
    (layout, packet_bytes, rate): (Layout, usize, f64),
    seed: &Seed,
    set: &[Digest],
    queries: &[Digest],
) -> Result<Vec<Filter>, Error> {
    let sharding = Sharding::new(layout, packet_bytes, rate)?;
    let filters = sharding.build(seed, set)?;
    for (order, set) in orders(set).iter().enumerate() {
        for backend in Backend::available() {
            let sharding = sharding.with_backend(backend);
            assert!(sharding.build(seed, set)? == filters, "order {order}, {backend:?}");
            assert!(sharding.build_slice(seed, set)? == filters, "order {order}, {backend:?}");
        }
    }
    let mut next_prefix = 0;
    for filter in &filters {
        let (prefix_bits, prefix) = (filter.shard().prefix_bits(), filter.shard().prefix());
        assert_eq!(u64::from(prefix) << (32 - prefix_bits), next_prefix, "a gap or an overlap");
        next_prefix += 1 << (32 - prefix_bits);

        let mut own: Vec<_> = set.iter().filter(|d| has_prefix(d, prefix_bits, prefix)).collect();
        own.sort_unstable();
        own.dedup();
        assert!(filter.params().rate(own.len()) <= rate, "{filter:?} holds {}", own.len());

        let (reference, packet) = (Reference::new(filter.params(), seed), filter.to_bytes());
        assert!(packet.len() <= packet_bytes);
        assert!(
            packet == reference.packet(prefix_bits, prefix, &reference.build(own)),
            "{filter:?}"
        );
        let view = FilterRef::from_bytes(&packet)?;
        check_scans(&view, queries, &expected_missing(&view, queries), "a shard");
    }
    assert_eq!(next_prefix, 1 << 32, "the shards end early");
    check_together(&filters, queries);
    Ok(filters)
}
