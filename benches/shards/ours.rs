//! Our calls. The first row is what the others are measured by: one filter, or for a set in order a
//! plain filter for each part.

use distbloom::{Backend, Filter, FilterRef, Shard};

use crate::Field;
use crate::input::{Shards, in_whole};
use crate::support::{contender, round_seed};

pub fn enter<'a>(shards: &'a Shards<'a>, backend: Backend, fields: &mut [Field<'a>; 2]) {
    let (input, on) = (shards.input, backend.name());
    if input.is_sorted {
        enter_parts(shards, backend, fields);
    }
    let [builds, scans] = fields;
    let open = move |encoded| FilterRef::from_bytes(encoded).unwrap().with_backend(backend);

    let build_one = move |round| {
        let mut filter = Filter::new(shards.whole_params, &round_seed(round)).with_backend(backend);
        filter.insert_all(&input.set);
        filter
    };
    let sharding = shards.sharding.with_backend(backend);
    let from_slice = move |round| sharding.build_slice(&round_seed(round), &input.set).unwrap();
    let from_iterator = move |round| sharding.build(&round_seed(round), &input.set).unwrap();
    let build_many = move |round| {
        let seed = round_seed(round);
        let empty = |&shard| Filter::for_shard(shards.params, &seed, shard).with_backend(backend);
        let mut filters = Vec::from_iter(shards.each.iter().map(empty));
        distbloom::build_many(&mut filters, &input.set);
        filters
    };
    assert!(from_slice(1) == from_iterator(1) && from_slice(1) == build_many(1));
    builds.enter("one filter", on, contender(build_one));
    builds.enter("`Sharding::build_slice`", on, contender(from_slice));
    builds.enter("`Sharding::build`", on, contender(from_iterator));
    builds.enter("`build_many`", on, contender(build_many));

    let scan_one = move |_| open(&shards.whole).missing(&input.queries);
    let missing_many = move |_| {
        let views = Vec::from_iter(shards.encoded.iter().map(|encoded| open(encoded)));
        distbloom::missing_many(&views, &input.queries)
    };
    input.check(scan_one(0));
    input.check(missing_many(0).concat());
    scans.enter("one filter", on, contender(scan_one));
    scans.enter("`missing_many`", on, contender(missing_many));
}

/// A call for each part: on a plain filter, and on the filter of its shard.
fn enter_parts<'a>(shards: &'a Shards<'a>, backend: Backend, [builds, scans]: &mut [Field<'a>; 2]) {
    const PLAIN: &str = "a plain filter for each part";
    for (is_plain, [build_row, scan_row]) in
        [(true, [PLAIN; 2]), (false, ["`insert_all` for each shard", "`missing` for each shard"])]
    {
        let parts = shards.parts(&shards.input.set);
        let build = move |round| {
            let seed = round_seed(round);
            Vec::from_iter(shards.each.iter().zip(&parts).map(|(&shard, (_, part))| {
                let shard = if is_plain { Shard::new(0, 0).unwrap() } else { shard };
                let mut filter =
                    Filter::for_shard(shards.params, &seed, shard).with_backend(backend);
                filter.insert_all(part);
                filter
            }))
        };
        let encoded = Vec::from_iter(build(0).iter().map(Filter::to_bytes));
        let parts = shards.parts(&shards.input.queries);
        let scan = move |_| {
            Vec::from_iter(encoded.iter().zip(&parts).map(|(encoded, (_, part))| {
                FilterRef::from_bytes(encoded).unwrap().with_backend(backend).missing(part)
            }))
        };
        shards.input.check(in_whole(&shards.parts(&shards.input.queries), scan(0)));
        builds.enter(build_row, backend.name(), contender(build));
        scans.enter(scan_row, backend.name(), contender(scan));
    }
}
