//! Gossip among many peers: each element once, and how far apart two sets are.

use std::collections::HashSet;

use distbloom::{Answer, Distance, Gossip, LiveSet, Seed};

use crate::support::gossip::Peer;
use crate::support::party::live_set;
use crate::support::random_digests;
use crate::support::star::Star;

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
fn ask_takes_any_numbers() {
    let many = Vec::from_iter(0..200_000);
    for cap in [256, 1_232, usize::MAX] {
        let peer = Peer::new(&[], &Seed::from(1), cap, 0);
        assert!(peer.ask(&[]).is_empty() && peer.ask(&[1 << 48, u64::MAX]).is_empty());
        assert_eq!(peer.ask(&[7, u64::MAX, 0, 7, (1 << 48) - 1]).len(), 1);
        assert!(peer.ask(&many).len() >= 4);
    }
}

#[test]
fn equal_sets_have_exact_zeros_and_the_default_answer() {
    for len in [0, 5, 30_000] {
        let set = live_set(&random_digests(1, len), &Seed::from(1));
        let gossip = Gossip::new(1_232).unwrap().with_burst(0);
        let bare = set.packets(0, 1_232).unwrap().next().unwrap();
        for packet in [gossip.open(&set, 1).unwrap().remove(0), bare] {
            let answer = gossip.answer(&set, &packet, 1).unwrap();
            assert_eq!(answer, Answer::default());
            let distance = answer.distance.unwrap();
            assert!(matches!(distance, Distance { behind: 0, ahead: 0, is_exact: true, .. }));
        }
    }
}

fn check_distance(Distance { behind, ahead, is_exact, .. }: Distance, due: [usize; 2]) {
    let [due_behind, due_ahead] = due.map(|count| count as u64);
    assert_eq!(behind.wrapping_sub(ahead), due_behind.wrapping_sub(due_ahead));
    let most_error = if is_exact { 0 } else { (due_behind + due_ahead) / 2 };
    let error = (behind + ahead).abs_diff(due_behind + due_ahead);
    assert!(error <= most_error, "{behind} and {ahead} for {due:?}");
}

#[test]
fn an_estimate_is_within_half_of_the_distance() {
    let (all, gossip) = (random_digests(1, 1_000_000), Gossip::new(1_232).unwrap().with_burst(0));
    for difference in [1, 24, 60, 250, 1_000, 20_000, 100_000, 700_000] {
        for (common, percent) in [(0, 50), (10, 20), (1_000, 0), (1_000, 45), (300_000, 30)] {
            let (first, seed) = (difference * percent / 100, Seed::from(difference as u64));
            let sets = [&all[..first + common], &all[first..common + difference]];
            let (sets, only) = (sets.map(|set| live_set(set, &seed)), [first, difference - first]);
            for side in 0..2 {
                let opening = gossip.open(&sets[1 - side], 1).unwrap();
                let distance = gossip.answer(&sets[side], &opening[0], 1).unwrap().distance;
                check_distance(distance.unwrap(), [only[1 - side], only[side]]);
            }
        }
    }
}

/// What each side is shown, and what is due.
fn readings(gossip: Gossip, sets: &[LiveSet; 2], union: usize) -> [(Distance, [u64; 2]); 2] {
    [0, 1].map(|side| {
        let opening = gossip.open(&sets[1 - side], 1).unwrap();
        let answer = gossip.with_burst(0).answer(&sets[side], &opening[0], 1).unwrap();
        (answer.distance.unwrap(), [side, 1 - side].map(|side| (union - sets[side].len()) as u64))
    })
}

/// Holds every reading of a catch-up to the manual's bounds. Returns how many the lower applied to.
fn check_catch_up(gossip: Gossip, common: usize, only: [usize; 2], loss: u8) -> usize {
    let union = random_digests(1, only[0] + common + only[1]);
    let star = Star::new([&union[..only[0] + common], &union[only[0]..]], 1);
    let (mut star, mut checked) = (Star { settings: [gossip; 2], loss, ..star }.with_offers(), 0);
    while star.sets[0] != star.sets[1] {
        for (Distance { behind, ahead, .. }, due) in readings(gossip, &star.sets, union.len()) {
            assert_eq!(behind.saturating_sub(ahead), due[0].saturating_sub(due[1]));
            assert!(behind + ahead <= 40 * (due[0] + due[1]), "{behind} and {ahead} for {due:?}");
            for (shown, truth, other) in [(behind, due[0], due[1]), (ahead, due[1], due[0])] {
                let counts = truth > 10_000 && 4 * truth > other;
                assert!(!counts || 4 * shown >= truth, "{behind} and {ahead} for {due:?}");
                checked += usize::from(counts);
            }
        }
        star.round();
        assert!(star.cost.rounds < 10_000, "{gossip:?} does not converge");
    }
    checked
}

#[test]
fn a_catch_up_never_seems_much_nearer_or_wildly_farther_than_it_is() {
    for (common, only, loss) in [
        (0, [500_000, 0], 0),
        (0, [500_000, 0], 20),
        (0, [200_000, 200_000], 20),
        (0, [550_000, 150_000], 0),
        (1_000_000, [300_000, 80_000], 20),
    ] {
        let checked = check_catch_up(Gossip::new(1_232).unwrap(), common, only, loss);
        assert!(checked >= 10, "{only:?}: {checked}");
    }
}

/// With a large cap or a small burst, filters finish some leaves long before others.
#[test]
fn nor_does_it_under_any_cap_and_burst() {
    for cap in [686, 4_096, 8_192, 1 << 16] {
        for burst in [1, 8, 64, 4_096] {
            let gossip = Gossip::new(cap).unwrap().with_burst(burst);
            assert!(check_catch_up(gossip, 0, [150_000, 150_000], 0) > 0);
        }
    }
}

#[test]
fn sets_with_nothing_in_common_and_like_sizes_seem_far_apart_both_ways() {
    let all = random_digests(1, 2_030_000);
    let sets = [&all[..1_000_000], &all[1_000_000..]].map(|set| live_set(set, &Seed::from(1)));
    for (Distance { behind, ahead, .. }, _) in
        readings(Gossip::new(1_232).unwrap(), &sets, all.len())
    {
        assert!(behind.min(ahead) > 250_000 && behind.abs_diff(ahead) == 30_000);
    }
}

#[test]
fn a_node_that_joins_is_shown_its_progress_in_the_rounds_that_its_peer_opens() {
    let all = random_digests(1, 300_000);
    let mut star = Star::new([&all, &[]], 1).with_offers();
    while star.sets[1].len() < all.len() {
        let lacked = (all.len() - star.sets[1].len()) as u64;
        star.round();
        let Distance { behind, ahead, .. } = star.cost.distance.take().unwrap();
        assert_eq!(behind.saturating_sub(ahead), lacked);
        star.round();
    }
}

#[test]
fn a_burst_of_zero_learns_from_a_peer_with_offers_only_if_it_has_them_too() {
    let all = random_digests(1, 1_000);
    for (has_offers, held) in [(false, 997), (true, 1_000)] {
        let mut star = Star::new([&all[3..], &all], 1).with_offers();
        let gossip = Gossip::new(1_232).unwrap().with_burst(0);
        star.settings[0] = if has_offers { gossip.with_offers() } else { gossip };
        (0..50).for_each(|_| star.round());
        assert_eq!(star.sets[0].len(), held);
    }
}

/// The rounds until a node has taken a chain, in which each element depends on the one before.
fn rounds_for_a_chain(len: usize, holds_early_ones: bool) -> usize {
    let chain = random_digests(1, len);
    let mut star = Star::new([&chain, &[]], 1).with_offers();
    let (mut held, mut taken) = (HashSet::new(), 0);
    while taken < len {
        assert!(star.cost.rounds < len, "the chain does not grow");
        let known = star.sets[1].len();
        star.round();
        for digest in Vec::from(&star.sets[1].as_slice()[known..]) {
            if holds_early_ones || digest == chain[taken] {
                held.insert(digest);
            } else {
                star.sets[1].remove(&digest);
            }
            while chain.get(taken).is_some_and(|next| held.remove(next)) {
                taken += 1;
            }
        }
    }
    star.cost.rounds
}

#[test]
fn a_chain_takes_one_round_if_early_elements_are_held_and_hundreds_if_they_are_dropped() {
    assert_eq!(rounds_for_a_chain(1_000, true), 1);
    let dropping = rounds_for_a_chain(1_000, false);
    assert!(dropping > 300, "{dropping}");
}
