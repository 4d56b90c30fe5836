//! Gossip with the `udp` example's asking, in simulated networks with slow links and bad peers.
//! `cargo test --test library mesh -- --nocapture` prints the figures.

use std::time::Duration;

use crate::support::links::Speed;
use crate::support::mesh::Mesh;
use crate::support::scene::{Method, Peers, Scene};

/// Every node has a link of 100 Mbit/s. The deadline is two trips and its queue.
fn sixteen() -> Scene {
    let speed = Speed::EachNode(100, Duration::from_millis(100));
    Scene { peers: Peers::All, speed, body_bytes: 600, stored: 60_000, ..Scene::RING }
        .with_deadline(Duration::from_millis(400))
}

/// A node that lacks so many elements, and four peers that hold them.
fn four_peers(stored: usize) -> Scene {
    let star = Scene { nodes: 5, peers: Peers::Star, seconds_of_writes: 0, ..Scene::RING };
    Scene { stored, first_is_empty: true, ..star }
}

/// Until node 0 holds all that was stored: the bodies sent for each that it kept, the seconds, and
/// the most megabytes in queues.
fn catch_up(scene: Scene, seed: u64) -> [f64; 3] {
    let mut mesh = Mesh::new(scene, seed);
    let mut lacked = mesh.nodes[1].set.as_slice().to_vec();
    mesh.run_until(|mesh| {
        while lacked.pop_if(|digest| mesh.nodes[0].set.contains(digest)).is_some() {}
        lacked.is_empty()
    });
    let copies = mesh.nodes[0].bodies as f64 / mesh.nodes[0].set.len() as f64;
    [copies, mesh.now.as_secs_f64(), mesh.links.most_queued as f64 / 1e6]
}

fn check(what: &str, figures: &[f64], bars: &[f64]) {
    println!("{what}: {figures:.2?}");
    assert!(figures.iter().zip(bars).all(|(figure, bar)| figure <= bar), "{what}: {figures:?}");
}

#[test]
fn the_rings_stay_within_their_bars() {
    let bars = [[1.02, 100.0, 1.5, 2.3], [1.02, 95.0, 1.8, 2.6], [1.02, 45.0, 3.0, 4.5]];
    for (ring, bars) in Scene::RINGS.into_iter().zip(bars) {
        check("a ring", &Mesh::new(ring, 1).spread(), &bars);
    }
    // The mesh does show copies where there are some.
    assert!(Mesh::new(Scene { method: Method::AtOnce, ..Scene::RING }, 1).spread()[0] > 2.0);
}

#[test]
fn a_restart_does_not_flood_its_link() {
    let scene = Scene { first_is_empty: true, seconds_of_writes: 20, ..sixteen() };
    (1..=5).for_each(|seed| check("a restart", &catch_up(scene, seed)[..2], &[1.25, 7.0]));
    let unlimited = catch_up(Scene { limits: Scene::RING.limits, ..scene }, 1);
    println!("a restart without limits: {:.2?}", &unlimited[..2]);
    assert!(unlimited[0] > 2.0);
}

#[test]
fn large_bodies_fill_slow_links_and_not_their_queues() {
    let scene = Scene { speed: Speed::EachPair(10), body_bytes: 20_000, ..four_peers(5_000) };
    for seed in 1..=5 {
        let figures = catch_up(scene.with_deadline(Duration::from_millis(700)), seed);
        check("large bodies", &figures, &[1.3, 35.0, 3.0]);
    }
    let unlimited = catch_up(scene, 1);
    println!("large bodies without limits: {unlimited:.2?}");
    assert!(unlimited[2] > 50.0);
}

#[test]
fn a_peer_that_offers_to_all_and_never_delivers_slows_no_write() {
    let stalling = Scene { last_stalls: true, eager: Some(15), ..sixteen() };
    for seed in 1..=3 {
        check("an eager peer that stalls", &Mesh::new(stalling, seed).spread()[2..3], &[1.2]);
    }
}

#[test]
fn the_nearest_peer_cannot_hold_ids_for_ever() {
    let tick = Scene::RING.limits.deadline;
    for eager in [None, Some(0), Some(4)] {
        let scene = Scene { tick, last_stalls: true, eager, ..four_peers(1_000) };
        let slowest = (0..100).map(|seed| catch_up(scene, seed)[1]).fold(0.0, f64::max);
        check("the nearest peer stalls", &[slowest], &[5.0]);
    }
}

/// With a set for each class, those nodes take part only in a mesh of the other seven in ten.
#[test]
fn refusing_a_class_costs_more_than_its_bodies_and_a_set_of_its_own_does_not() {
    let bytes_a_write = |scene: Scene| {
        let mut mesh = Mesh::new(Scene { seconds_of_writes: 20, ..scene }, 1);
        mesh.spread();
        mesh.nodes[..4].iter().map(|node| node.message_bytes).sum::<usize>() / (2 * 4 * 40_000)
    };
    let refusing = bytes_a_write(Scene { refusers: 4, ..sixteen() });
    let apart = bytes_a_write(Scene { writes_a_second: 1_400, ..sixteen() });
    println!("bytes of messages a write: {refusing} to refuse, {apart} with a set for each class");
    let accepting = bytes_a_write(sixteen());
    assert!(refusing > accepting + 600 * 3 / 10 && apart < accepting);
}
