//! The rounds and the bytes that whole syncs take, at the sizes that the manual quotes.

use distbloom::{Digest, Gossip};

use crate::support::random_digests;
use crate::support::star::{Star, medians};

#[test]
fn rounds_and_bytes_stay_within_their_bars() {
    const MILLION: usize = 1_000_000;
    let all = random_digests(1, 1_300_000);
    for (common, only, loss, most_rounds, most_kilobytes) in [
        (1_000, [300, 40], 0, 2, 5),
        (MILLION, [12, 12], 0, 1, 1),
        (MILLION, [2_500, 2_500], 0, 1, 102),
        (MILLION, [15_000, 15_000], 0, 2, 510),
        (MILLION, [150_000, 150_000], 0, 6, 3_000),
        (0, [MILLION, 0], 0, 25, 9_000),
        (0, [500_000, 500_000], 0, 14, 4_400),
        (MILLION, [15_000, 15_000], 20, 15, 1_530),
        (0, [MILLION, 0], 20, 70, 15_000),
    ] {
        let union = &all[..only[0] + common + only[1]];
        let sets = [&union[..only[0] + common], &union[only[0]..]];
        // Loss makes runs differ widely, and only the short ones can afford to be many.
        let (rounds, bytes) = medians(if loss > 0 && common > 0 { 21 } else { 3 }, |number| {
            let mut pair = Star { loss, ..Star::new(sets, number) };
            pair.run_until(200, |sets| sets.iter().all(|set| set.len() == union.len()));
            assert!(loss > 0 || pair.cost.bodies <= (only[0] + only[1]) * 1_001 / 1_000);
            pair
        });
        assert!(rounds <= most_rounds, "{only:?}: {rounds} rounds");
        assert!(bytes <= 1_000 * most_kilobytes, "{only:?}: {bytes} bytes");
    }
}

#[test]
fn a_join_takes_one_copy_of_each_body() {
    let all = random_digests(1, 1_000_000);
    for (peers, most_rounds, most_megabytes) in [(1, 27, 23), (8, 8, 38)] {
        let mut star = Star { peers, ..Star::new([&all, &[]], 1) }.with_offers();
        star.converge(most_rounds);
        assert_eq!(star.cost.bodies, all.len());
        assert!(star.cost.bytes <= most_megabytes * 1_000_000, "{:?}", star.cost);
    }
}

#[test]
fn no_element_starves_behind_those_that_are_refused_or_ignored() {
    let (all, refuses) = (random_digests(1, 120_100), |digest: &Digest| digest[..4] == [0; 4]);
    let mut refused = random_digests(2, 100_000);
    refused.iter_mut().for_each(|digest| digest[..4].fill(0));
    let (usual, wary) = (Gossip::new(1_232).unwrap(), Gossip::new(256).unwrap().with_burst(4));
    for (theirs, ours, wanted, gossip, most_rounds) in [
        ([&refused[..], &all[..200]].concat(), &all[..0], 200, usual, 16),
        ([&refused[..30_000], &all[..20_100]].concat(), &all[..20_000], 100, wary, 2_500),
        (all[..100_100].to_vec(), &all[100..], 100, usual, 16),
    ] {
        for (gossip, has_offers) in [(gossip, false), (gossip.with_offers(), true)] {
            let (rounds, _) = medians(5, |number| {
                let pair = Star::new([&theirs, ours], number);
                let mut pair = Star { settings: [gossip; 2], refuses, only_receives: true, ..pair };
                pair.run_until(10 * most_rounds, |sets| sets[1].len() == ours.len() + wanted);
                assert!(!has_offers || pair.cost.refused_bodies == 0);
                pair
            });
            assert!(rounds <= most_rounds, "{} in common: {rounds} rounds", ours.len());
        }
    }
}
