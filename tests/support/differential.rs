//! Holds every backend and entry point to the reference. The tests and the fuzzer both call this.

use distbloom::{Backend, Digest, Error, Filter, FilterRef, Layout, Params, Seed, Sharding};

use super::reference::{Reference, has_prefix};

/// Builds a filter of `set` and scans `queries` against it, in every way that there is.
pub fn check(params: Params, seed: &Seed, set: &[Digest], queries: &[Digest]) {
    let reference = Reference::new(params, seed);
    let bits = reference.build(set);
    let missing = reference.missing(&bits, queries);
    let packet = reference.packet(0, 0, &bits);

    for backend in Backend::available() {
        let case = format!("{backend:?}, {params:?}, {} and {} digests", set.len(), queries.len());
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
    for backend in Backend::available() {
        assert!(sharding.with_backend(backend).build(seed, set)? == filters, "{backend:?}");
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
    Ok(filters)
}
