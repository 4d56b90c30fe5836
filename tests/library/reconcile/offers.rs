//! Gossip among many peers: each element once, and how far apart two sets are.

use std::collections::HashSet;

use distbloom::{Answer, Distance, Gossip, Seed};

use crate::support::gossip::Peer;
use crate::support::party::live_set;
use crate::support::random_digests;
use crate::support::star::Star;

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
