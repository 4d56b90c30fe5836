//! How far apart two large sets seem, in every round of a catch-up.

use distbloom::{Distance, Gossip, LiveSet, Seed};

use crate::support::party::live_set;
use crate::support::random_digests;
use crate::support::star::Star;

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
