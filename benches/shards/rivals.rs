//! The rivals, with a filter of our size for each of our shards, and with one for the whole set.

use std::marker::PhantomData;
use std::rc::Rc;

use distbloom::{Digest, Layout, Params};

use crate::Field;
use crate::batched::Batched;
use crate::entrants::{Entrant, Fastbloom, Masked, Peer, Sbbf};
use crate::hashes::{FoldBytes, FoldWords, Hash64, Xxh3};
use crate::input::{Input, Shards, in_whole};
use crate::support::contender;

pub const SHARDED: &str = "a rival's shards";
pub const BATCHED: &str = "the shards of a batched filter that prefetches";
pub const WHOLE: &str = "a rival's one filter";

pub fn enter<'a>(shards: &'a Shards<'a>, fields: &mut [Field<'a>; 2]) {
    enter_libraries::<FoldWords>(shards, fields);
    enter_libraries::<FoldBytes>(shards, fields);
    enter_libraries::<Xxh3>(shards, fields);
    enter_batches(shards, BATCHED, Batched::<true, true>, fields);
    enter_batches(shards, BATCHED, Batched::<true, false>, fields);
    enter_batches(shards, BATCHED, Batched::<false, false>, fields);
}

fn enter_libraries<'a, H: Hash64 + 'a>(shards: &'a Shards<'a>, fields: &mut [Field<'a>; 2]) {
    if shards.params.layout() == Layout::Classic {
        let fastbloom = |params| Fastbloom(params, PhantomData::<H>);
        enter_mixed(shards, fastbloom(shards.params), fields);
        return enter_batches(shards, SHARDED, fastbloom, fields);
    }
    // It takes the elements that would get 10.5 bits each.
    let sbbf = |params: Params| Sbbf(params.bits() as usize * 2 / 21, PhantomData::<H>);
    enter_mixed(shards, sbbf(shards.params), fields);
    enter_batches(shards, SHARDED, |params| Masked(sbbf(params)), fields);
}

/// For a set in any order: a plain loop that gives each digest to the filter of its prefix.
fn enter_mixed<'a, P: Peer + 'a>(
    shards: &'a Shards<'a>,
    peer: P,
    [builds, scans]: &mut [Field<'a>; 2],
) {
    let (Input { set, queries, is_sorted, .. }, count) = (shards.input, shards.each.len());
    if *is_sorted {
        return;
    }
    let shift = 32 - count.ilog2();
    let prefix =
        move |digest: &Digest| (u32::from_be_bytes(digest.as_chunks().0[0]) >> shift) as usize;
    let build = move |round| {
        let mut filters = Vec::from_iter((0..count).map(|_| peer.empty(round)));
        set.iter().for_each(|digest| P::insert(&mut filters[prefix(digest)], digest));
        filters
    };
    let filters = build(0);
    let scan = move |_| {
        let mut missing = vec![Vec::new(); count];
        for (index, query) in queries.iter().enumerate() {
            if !P::contains(&filters[prefix(query)], query) {
                missing[prefix(query)].push(index);
            }
        }
        missing
    };
    shards.input.check(scan(0).concat());
    builds.enter(SHARDED, "", contender(build));
    scans.enter(SHARDED, "", contender(scan));
}

/// One filter, and for a set in order one for each part, which the rival is told.
fn enter_batches<'a, E: Entrant + 'a>(
    shards: &'a Shards<'a>,
    row: &'static str,
    of_shape: impl Fn(Params) -> E,
    fields: &mut [Field<'a>; 2],
) {
    let input = shards.input;
    let whole = [vec![(0, &input.set[..])], vec![(0, &input.queries[..])]];
    enter_parts(input, (WHOLE, of_shape(shards.whole_params)), whole, fields);
    if input.is_sorted {
        let parts = [shards.parts(&input.set), shards.parts(&input.queries)];
        enter_parts(input, (row, of_shape(shards.params)), parts, fields);
    }
}

fn enter_parts<'a>(
    input: &Input,
    (row, entrant): (&'static str, impl Entrant + 'a),
    [sets, queries]: [Vec<(usize, &'a [Digest])>; 2],
    [builds, scans]: &mut [Field<'a>; 2],
) {
    let scanner = Rc::new(entrant);
    let builder = scanner.clone();
    let build =
        move |round| Vec::from_iter(sets.iter().map(|(_, part)| builder.build(round, part)));
    let filters = Vec::from_iter(build(0).into_iter().map(|built| scanner.send(built)));
    let (parts, mut out) = (queries.clone(), Vec::new());
    let mut scan = move |_| {
        let scan = |(filter, &(_, part))| scanner.scan(filter, part, &mut out).to_vec();
        Vec::from_iter(filters.iter().zip(&parts).map(scan))
    };
    input.check(in_whole(&queries, scan(0)));
    builds.enter(row, "", contender(build));
    scans.enter(row, "", contender(scan));
}
