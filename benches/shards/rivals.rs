//! The rivals, with a filter of our size for each of our shards, and with one for the whole set.

use std::marker::PhantomData;
use std::rc::Rc;

use distbloom::{Digest, Layout, Params};

use crate::Field;
use crate::batched::Batched;
use crate::entrants::{Entrant, Fastbloom, Masked, Native, Peer, Sbbf};
use crate::hashes::{FoldBytes, FoldWords, Hash64, Xxh3};
use crate::input::{Input, Shards, in_whole};
use crate::split_block::SplitBlock;
use crate::support::{contender, rival, with_our_features};

pub const SHARDED: &str = "a rival's shards";
pub const BATCHED: &str = "the shards of a batched filter that prefetches";
pub const WHOLE: &str = "a rival's one filter";

pub fn enter<'a>(shards: &'a Shards<'a>, fields: &mut [Field<'a>; 2]) {
    enter_libraries::<FoldWords>(shards, fields);
    enter_libraries::<FoldBytes>(shards, fields);
    enter_libraries::<Xxh3>(shards, fields);
    if shards.params.layout() == Layout::Blocked {
        let inlined = |params| SplitBlock::<FoldWords, true>(capacity(params), PhantomData);
        enter_mixed(shards, inlined(shards.params), fields);
        enter_batches(shards, SHARDED, |params| Masked(inlined(params)), fields);
    }
    enter_prefetching::<true, true>(shards, fields);
    enter_prefetching::<true, false>(shards, fields);
    enter_prefetching::<false, false>(shards, fields);
}

fn enter_libraries<'a, H: Hash64 + 'a>(shards: &'a Shards<'a>, fields: &mut [Field<'a>; 2]) {
    if shards.params.layout() == Layout::Classic {
        let fastbloom = |params| Fastbloom(params, PhantomData::<H>);
        enter_mixed(shards, fastbloom(shards.params), fields);
        return enter_batches(shards, SHARDED, fastbloom, fields);
    }
    let sbbf = |params| Sbbf(capacity(params), PhantomData::<H>);
    enter_mixed(shards, sbbf(shards.params), fields);
    enter_batches(shards, SHARDED, |params| Masked(sbbf(params)), fields);
}

/// The elements that would get 10.5 bits each.
fn capacity(params: Params) -> usize {
    params.bits() as usize * 2 / 21
}

fn enter_prefetching<'a, const INPUT: bool, const BITS: bool>(
    shards: &'a Shards<'a>,
    fields: &mut [Field<'a>; 2],
) {
    enter_batches(shards, BATCHED, Batched::<INPUT, BITS>, fields);
    let (Input { set, queries, .. }, count) = (shards.input, shards.each.len());
    let (params, shard_of) = (shards.params, shards.shard_of());
    enter_any_order(
        shards,
        BATCHED,
        #[inline(always)]
        move |round| Batched::<INPUT, BITS>(params).build_shards(round, set, count, shard_of),
        #[inline(always)]
        move |bits, missing| {
            Batched::<INPUT, BITS>(params).scan_shards(
                bits,
                queries,
                shard_of,
                #[inline(always)]
                |index, absent| {
                    if absent {
                        missing[shard_of(&queries[index])].push(index);
                    }
                },
            );
        },
        fields,
    );
}

/// A plain loop that gives each digest to the filter of its prefix.
fn enter_mixed<'a, P: Peer + 'a>(shards: &'a Shards<'a>, peer: P, fields: &mut [Field<'a>; 2]) {
    let (Input { set, queries, .. }, shard_of) = (shards.input, shards.shard_of());
    enter_any_order(
        shards,
        SHARDED,
        #[inline(always)]
        move |round| {
            let mut filters = Vec::from_iter(shards.each.iter().map(|_| peer.empty(round)));
            for digest in set {
                P::insert(&mut filters[shard_of(digest)], digest);
            }
            filters
        },
        #[inline(always)]
        move |filters, missing| {
            for (index, query) in queries.iter().enumerate() {
                if !P::contains(&filters[shard_of(query)], query) {
                    missing[shard_of(query)].push(index);
                }
            }
        },
        fields,
    );
}

/// Only for a set in any order. The scan lists the absent queries of each shard, as ours does.
fn enter_any_order<'a, Filters: 'a>(
    shards: &'a Shards<'a>,
    row: &'static str,
    build: impl Fn(u64) -> Filters + 'a,
    scan: impl Fn(&Filters, &mut [Vec<usize>]) + 'a,
    [builds, scans]: &mut [Field<'a>; 2],
) {
    if shards.input.is_sorted {
        return;
    }
    let build = move |round| {
        with_our_features(
            #[inline(always)]
            || build(round),
        )
    };
    let filters = build(0);
    builds.enter(row, "", contender(build));
    let scan = rival(
        #[inline(always)]
        move |_| {
            let mut missing = vec![Vec::new(); shards.each.len()];
            scan(&filters, &mut missing);
            missing
        },
        |missing| shards.input.check(missing.concat()),
    );
    scans.enter(row, "", scan);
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
    let scanner = Rc::new(Native(entrant));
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
