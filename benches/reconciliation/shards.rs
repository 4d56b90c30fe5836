//! Gossip between sets of ten million: as one live set, and split into shards.

use distbloom::{Digest, Gossip, LiveSet, Seed};

use crate::drive::PACKET_BYTES;
use crate::row;
use crate::star::Star;
use crate::support::{commas, random_digests, rounded};

const LEN: usize = 10_000_000;

pub fn report() {
    let all = random_digests(1, LEN + 150_000);
    println!(
        "\nTwo sets of {}, in one run:\n\n\
         | difference | cap | shards | rounds | KB | CPU, ms | longest call, ms |\n|{}",
        commas(LEN),
        "--:|".repeat(7)
    );
    for (difference, cap) in [
        (20_000, PACKET_BYTES),
        (100_000, PACKET_BYTES),
        (300_000, PACKET_BYTES),
        (100_000, 1 << 16),
    ] {
        for shards in [1, 16] {
            let mut stars = split([&all[..LEN], &all[difference / 2..][..LEN]], shards, cap);
            let held =
                |stars: &[Star]| stars.iter().flat_map(|it| &it.sets).map(LiveSet::len).sum();
            while 2 * LEN + difference > held(&stars) {
                stars.iter_mut().for_each(Star::round);
            }
            let costs = || stars.iter().map(|star| &star.cost);
            let figures = [
                costs().map(|cost| cost.bytes as f64 / 1e3).sum(),
                costs().map(|cost| cost.cpu.as_secs_f64() * 1e3).sum(),
                costs().map(|cost| cost.longest_call.as_secs_f64() * 1e3).fold(0.0, f64::max),
            ];
            let counts = [cap, shards, stars[0].cost.rounds].map(commas);
            row(&commas(difference), counts.into_iter().chain(figures.map(rounded)));
        }
    }
}

/// By the leading bits of the digests.
fn split(sets: [&[Digest]; 2], shards: usize, cap: usize) -> Vec<Star> {
    let star = |shard: usize| {
        let sets = sets.map(|set| {
            let mut live = LiveSet::new(&Seed::from(1).with_nonce(shard as u64));
            live.extend(set.iter().filter(|digest| usize::from(digest[0]) * shards / 256 == shard));
            live
        });
        Star { settings: [Gossip::new(cap).unwrap(); 2], ..Star::of(sets, shard as u64) }
    };
    (0..shards).map(star).collect()
}
