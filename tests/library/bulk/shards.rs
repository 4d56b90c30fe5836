//! Packet-sized shards, up to a whole gossip network.

use std::collections::{BTreeMap, HashMap, HashSet};

use distbloom::{
    Checksum, Digest, Error, Filter, FilterRef, Layout, Params, Seed, Shard, Sharding, digest,
};

use crate::support::differential::{check_alike, check_many, check_shards};
use crate::support::{LAYOUTS, in_range, random_digests};

const PACKET_BYTES: usize = 1_232;

#[test]
fn shards_match_the_reference() {
    let queries = random_digests(2, 300);
    for layout in LAYOUTS {
        for (len, packet_bytes, rate) in [
            (0, 200, 0.1),
            (1, 200, 0.1),
            (3_000, 300, 0.1),
            (1_000, 500, 1e-4),
            (900, usize::MAX, 0.5),
        ] {
            check_shards(
                (layout, packet_bytes, rate),
                &Seed::from(1),
                &random_digests(1, len),
                &queries,
            )
            .unwrap();
        }
    }
    // Room for one or two elements in a packet.
    check_shards((Layout::Classic, 26, 0.1), &Seed::from(1), &random_digests(1, 100), &queries)
        .unwrap();
}

#[test]
fn crowded_prefixes_and_repeats_keep_the_rate() {
    let mut set = random_digests(1, 4_000);
    set[..2_000].iter_mut().for_each(|digest| digest[..2].fill(0xab));
    set[3_000..].fill([0x11; 32]);
    let shards =
        check_shards((Layout::Classic, 200, 0.1), &Seed::from(1), &set, &set[1_900..2_100])
            .unwrap();
    let depths: HashSet<_> = shards.iter().map(|filter| filter.shard().prefix_bits()).collect();
    assert!(depths.len() > 10, "{depths:?}");
}

#[test]
fn what_cannot_be_split_is_an_error() {
    let refusal = |error: Error| error.to_string();
    assert_eq!(
        Sharding::new(Layout::Blocked, 79, 0.1).map_err(refusal).unwrap_err(),
        "a budget of 79 bytes is too small: the least is 80"
    );
    assert!(matches!(Sharding::new(Layout::Classic, 1_232, 1.0), Err(Error::InvalidRate { .. })));

    let sharding = Sharding::new(Layout::Blocked, 87, 0.1).unwrap();
    assert_eq!(
        sharding.build(&Seed::from(1), [[0; 32]]).map_err(refusal).unwrap_err(),
        "a budget of 87 bytes is too small: the least is 88"
    );

    let counters = (0..1_000_u64).map(|i| digest::pad(&i.to_be_bytes()));
    let overfull = sharding.build(&Seed::new(&[]).unwrap(), counters);
    assert!(
        matches!(
            overfull,
            Err(Error::ShardOverfull { prefix: 0, items: 1_000, max: 90..=110, .. })
        ),
        "{overfull:?}"
    );
    let message = overfull.unwrap_err().to_string();
    assert!(message.ends_with("put their random bytes first, or hash them again"), "{message}");
}

#[test]
fn the_rate_holds_though_the_prefix_is_constant() {
    let (set, absent) = (random_digests(1, 90_000), random_digests(2, 20_000));
    for layout in LAYOUTS {
        let shards =
            Sharding::new(layout, PACKET_BYTES, 0.1).unwrap().build(&Seed::from(1), &set).unwrap();
        assert_eq!(shards.len(), 64);
        let found: usize = shards.iter().map(|filter| filter.missing(&absent).len()).sum();
        let rate = 1.0 - found as f64 / absent.len() as f64;
        assert!((0.06..0.1).contains(&rate), "{layout:?}: {rate}");
    }
}

/// Hashes sit inside the values of a map, as in a gossip table.
struct Node {
    table: BTreeMap<u32, Value>,
    checksum: Checksum,
}

#[derive(Clone, Copy)]
struct Value {
    label: u32,
    hash: Digest,
}

impl Node {
    fn add(&mut self, value: Value) {
        assert!(self.table.insert(value.label, value).is_none(), "sent what the node had");
        self.checksum.insert(&value.hash);
    }

    /// As many of the values that the request lacks as fit a packet.
    fn reply(&self, request: &[u8]) -> Vec<u8> {
        let filter = FilterRef::from_bytes(request).unwrap();
        let lacking =
            filter.missing_by(self.table.values(), |value| value.hash).take(PACKET_BYTES / 36);
        let checked = lacking.inspect(|value| assert!(filter.shard().covers(&value.hash)));
        checked.flat_map(|value| [&value.label.to_le_bytes()[..], &value.hash].concat()).collect()
    }
}

#[test]
fn packet_sharded_gossip_converges() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut nodes =
        [(); 3].map(|()| Node { table: BTreeMap::new(), checksum: Checksum::new(&Seed::from(0)) });
    for (label, hash) in (0..).zip(random_digests(1, 90_000)) {
        let (origin, is_fresh) = (rng.u32(..3), rng.u32(..20) == 0);
        for (node, _) in
            nodes.iter_mut().zip(0..).filter(|&(_, index)| !is_fresh || index == origin)
        {
            node.add(Value { label, hash });
        }
    }

    let sharding = Sharding::new(Layout::Classic, PACKET_BYTES, 0.1).unwrap();
    let mut rounds = 0;
    while nodes.iter().any(|node| node.checksum != nodes[0].checksum) {
        rounds += 1;
        assert!(rounds < 25, "no convergence");
        for asker in 0..3 {
            let other = (asker + 1 + rounds % 2) % 3;
            let seed = Seed::pair(&[asker as u8; 32], &[other as u8; 32]).with_nonce(rng.u64(..));
            let hashes = nodes[asker].table.values().map(|value| &value.hash);
            for request in
                sharding.build(&seed, hashes).unwrap().iter().map(|filter| filter.to_bytes())
            {
                let reply = nodes[other].reply(&request);
                assert!(request.len() <= PACKET_BYTES && reply.len() <= PACKET_BYTES);
                let is_lost = rng.u32(..10) == 0;
                for entry in reply.chunks(36).filter(|_| !is_lost) {
                    let label = u32::from_le_bytes(entry[..4].try_into().unwrap());
                    nodes[asker].add(Value { label, hash: entry[4..].try_into().unwrap() });
                }
            }
        }
    }
    assert!(rounds > 2 && nodes.iter().all(|node| node.table.len() == 90_000));
}

#[test]
fn crowded_sets_cost_no_more_than_random_ones() {
    let (random, seed) = (random_digests(1, 30_000), Seed::from(1));
    let crowd = |count: usize, squeeze: &dyn Fn(&mut Digest)| {
        let mut set = random.clone();
        set[..count].iter_mut().for_each(squeeze);
        set
    };
    for layout in [Layout::Classic, Layout::Blocked] {
        let bytes = |set: &[Digest]| -> usize {
            let shards = check_shards((layout, PACKET_BYTES, 0.1), &seed, set, &[]).unwrap();
            shards.iter().map(|filter| filter.to_bytes().len()).sum()
        };
        assert!(bytes(&vec![random[0]; 100_000]) < 100);
        let even = bytes(&random);
        for set in [
            crowd(30_000, &|digest| digest[0] >>= 1),
            crowd(30_000, &|digest| digest[..2].fill(0xab)),
            crowd(15_000, &|digest| digest[0] = 7),
            crowd(3_000, &|digest| digest[0] = 7),
            crowd(15_000, &|digest| *digest = [9; 32]),
        ] {
            assert!(bytes(&set) < even * 105 / 100, "{} against {even}", bytes(&set));
        }
    }
}

/// A sorted slice is split where it lies, and any other order through a sorted copy. `check_shards`
/// holds the two to the same filters.
#[test]
fn a_set_in_one_range_gets_the_same_shards_in_every_order() {
    // From a few crowded shards to a few that get all, and one range that wraps.
    for (first, width) in [(0, 250), (9, 235), (20, 205), (128, 128), (48, 16), (192, 128)] {
        let mut set = in_range(&random_digests(1, 6_000), first, width);
        check_shards((Layout::Classic, 500, 0.1), &Seed::from(1), &set, &[]).unwrap();
        set.push(set[0]);
        check_shards((Layout::Blocked, 500, 0.1), &Seed::from(1), &set, &[]).unwrap();
    }
}

#[test]
fn shards_of_the_callers_choosing_merge_across_nodes() {
    let (all, seed, shard) = (random_digests(1, 4_000), Seed::from(1), Shard::new(3, 5).unwrap());
    let params = Params::for_bytes(Layout::Classic, 500, 600).unwrap();
    let [mut one, other, both] = [&all[..1_000], &all[1_000..], &all].map(|set| {
        let mut filter = Filter::for_shard(params, &seed, shard);
        filter.insert_all(set);
        filter
    });
    one.union_with(FilterRef::from_bytes(&other.to_bytes()).unwrap()).unwrap();
    assert!(one == both && one.shard() == shard && (450.0..550.0).contains(&one.estimate_len()));
    assert!(matches!(Shard::new(3, 8), Err(Error::InvalidShard { prefix_bits: 3, prefix: 8, .. })));
    assert!(matches!(Shard::new(33, 0), Err(Error::InvalidShard { prefix_bits: 33, .. })));
}

#[test]
fn any_mix_of_shards_is_built_and_scanned_together() {
    let all = random_digests(1, 9_000);
    let shape = |layout| Params::new(layout, 4_096, 4).unwrap();
    let siblings = (0..16).map(|prefix| (4, prefix));
    let others = [
        (0, 0),
        (1, 1),
        (4, 7),
        (9, 3),
        (9, 35),
        (32, u32::from_be_bytes(all[8_999].as_chunks().0[0])),
    ];
    let shards = siblings.chain(others).map(|(bits, prefix)| Shard::new(bits, prefix).unwrap());
    let shapes = Vec::from_iter(LAYOUTS.into_iter().cycle().map(shape).zip(shards));
    check_many(&shapes, &all[..6_000], &all[2_000..]);
}

/// A shape for each loop, in shards that are near and far together, with some lost and some twice.
#[test]
fn shards_of_one_mapping_match_the_reference_in_every_order() {
    let mut all = random_digests(1, 9_001);
    all.copy_within(..500, 4_000);
    for (layout, bits, probes) in [
        (Layout::Classic, 1_001, 1),
        (Layout::Classic, 9_999, 7),
        (Layout::Classic, 12_345, 9),
        (Layout::Blocked, 2_048, 2),
        (Layout::Blocked, 4_608, 4),
        (Layout::Blocked, 9_728, 8),
        (Layout::Blocked, 16_896, 16),
        (Layout::Paper, 4_096, 3),
        (Layout::Paper, 4_099, 3),
    ] {
        let params = Params::new(layout, bits, probes).unwrap();
        for prefixes in [&[0, 1, 2, 3, 4, 5, 6, 7][..], &[7, 5, 5, 2, 0, 0, 3]] {
            let shards = prefixes.iter().map(|&prefix| (params, Shard::new(3, prefix).unwrap()));
            check_alike(&Vec::from_iter(shards), &Seed::from(1), &all[..8_000], &all[2_000..]);
        }
    }
}

/// The joined shards are far, and the unordered part of a set is several pieces long.
#[test]
fn large_shards_match_the_reference_in_every_order() {
    let all = random_digests(1, 170_003);
    for (layout, probes) in [(Layout::Classic, 3), (Layout::Blocked, 8)] {
        let params = Params::new(layout, 512 * 2_100, probes).unwrap();
        let shapes = [0, 1, 2, 3].map(|prefix| (params, Shard::new(2, prefix).unwrap()));
        check_alike(&shapes, &Seed::from(1), &all[..160_001], &all[10_000..]);
    }
    let unlike = |prefix| {
        let params = Params::new(Layout::Classic, 50_000 + u64::from(prefix), 2).unwrap();
        (params, Shard::new(3, prefix).unwrap())
    };
    check_many(&Vec::from_iter((0..8).map(unlike)), &all[..160_001], &all[10_000..]);
}

/// A peer asks for everything, and refuses the first 900 elements however often they come.
#[test]
fn a_capped_reply_reaches_past_what_a_peer_refuses() {
    let (set, mut held, mut cursor) = (random_digests(1, 1_000), Vec::new(), 0);
    let params = Params::for_rate(Layout::Classic, 100, 1e-6).unwrap();
    for round in 0..4 {
        let request = Filter::build(params, &Seed::from(round), &held);
        let reply = request.missing_capped(0..set.len(), |&i| set[i], 250, &mut cursor);
        assert_eq!(reply.len(), 250);
        held.extend(reply.into_iter().filter(|&i| i >= 900).map(|i| set[i]));
    }
    assert_eq!(held, set[900..]);

    // The set has shrunk since.
    let nothing = Filter::new(params, &Seed::from(0));
    assert_eq!(nothing.missing_capped(0..3, |&i| set[i], 9, &mut cursor), [0, 1, 2]);
}

/// A peer asks for everything in each of its shards, and refuses all of it.
#[test]
fn a_cursor_for_each_shard_offers_every_item() {
    let (set, params) = (random_digests(1, 2_000), Params::new(Layout::Classic, 8, 1).unwrap());
    let (mut cursors, mut offered) = (HashMap::new(), HashSet::new());
    for _round in 0..20 {
        for prefix in 0..16 {
            let request = Filter::for_shard(params, &Seed::from(0), Shard::new(4, prefix).unwrap());
            let cursor = cursors.entry(request.shard()).or_insert(0);
            offered.extend(request.missing_capped(0..set.len(), |&i| set[i], 10, cursor));
        }
    }
    assert_eq!(offered.len(), set.len());
}

#[test]
fn a_shards_range_is_what_it_covers() {
    let set = random_digests(1, 300);
    for (bits, digest) in (0..=32).cycle().zip(set.iter().chain(&[[0; 32], [0xff; 32]].repeat(33)))
    {
        let leading = u64::from(u32::from_be_bytes(digest.as_chunks().0[0]));
        let shard = Shard::new(bits, (leading >> (32 - bits)) as u32).unwrap();
        let range = shard.range();
        assert!(range.contains(digest) && shard.covers(range.start()) && shard.covers(range.end()));
        assert!(set.iter().all(|other| range.contains(other) == shard.covers(other)));
        let ones = |digest: &Digest| digest.iter().map(|byte| byte.count_ones()).sum::<u32>();
        assert_eq!(ones(range.end()) - ones(range.start()), 256 - bits);
    }
}
