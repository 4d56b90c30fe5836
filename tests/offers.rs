//! Gossip among many peers: each element once, and how far apart two sets are.

mod support;

use distbloom::{Answer, Distance, Gossip, Seed};
use support::gossip::Peer;
use support::mesh::{self, Method, RINGS};
use support::party::live_set;
use support::random_digests;
use support::star::Star;

#[test]
fn a_mesh_stays_within_its_bars() {
    let bars = [[1.02, 100.0, 1.5, 2.3], [1.02, 95.0, 1.8, 2.6], [1.02, 45.0, 3.0, 4.5]];
    for (ring, bars) in RINGS.into_iter().zip(bars) {
        let figures = mesh::run(ring, Method::Offers, 1);
        assert!(figures.iter().zip(bars).all(|(&figure, bar)| figure <= bar), "{figures:?}");
    }
    // The mesh does show copies where there are some.
    assert!(mesh::run(RINGS[0], Method::AtOnce, 1)[0] > 2.0);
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

/// Filters fill its leaves unevenly, which the counts would take for a large difference.
#[test]
fn a_node_that_joins_sees_how_far_behind_it_is() {
    let all = random_digests(1, 500_000);
    let small = (1..40).map(|number| (3_000, 20, number, 1));
    for (len, loss, number, down_to) in small.chain([0, 20].map(|loss| (500_000, loss, 1, 30_000)))
    {
        let mut star = Star { loss, ..Star::new([&all[..len], &[]], number) }.with_offers();
        while len - star.sets[1].len() >= down_to {
            let lacked = len - star.sets[1].len();
            let due = if star.cost.rounds.is_multiple_of(2) { [lacked, 0] } else { [0, lacked] };
            star.round();
            star.cost.distance.take().into_iter().for_each(|seen| check_distance(seen, due));
        }
    }
}
