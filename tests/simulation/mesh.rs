//! Gossip with the `udp` example's asking, in simulated networks with slow links and bad peers.
//! `cargo test --test simulation mesh -- --nocapture` prints the figures, and `--ignored` runs the
//! long ones.

use std::time::Duration;

use crate::support::links::Speed;
use crate::support::mesh::Mesh;
use crate::support::random_digests;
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

/// Each of those peers has a link of 10 Mbit/s, whose queue has no end.
fn slow_links(stored: usize, body_bytes: usize) -> Scene {
    Scene { speed: Speed::EachPair(10), body_bytes, ..four_peers(stored) }
        .with_deadline(Duration::from_millis(700))
}

/// Until node 0 holds all that node 1 does now: the bodies sent for each that it kept, the seconds,
/// the megabytes of messages that it was sent, and the most megabytes in queues.
fn catch_up(mut mesh: Mesh) -> [f64; 4] {
    let start = mesh.now;
    let mut lacked = mesh.nodes[1].set.as_slice().to_vec();
    mesh.run_until(|mesh| {
        while lacked.pop_if(|digest| mesh.nodes[0].set.contains(digest)).is_some() {}
        lacked.is_empty()
    });
    let copies = mesh.nodes[0].bodies as f64 / mesh.nodes[0].set.len() as f64;
    let [messages, queued] = [mesh.nodes[0].bytes_in as f64, mesh.links.most_queued as f64];
    [copies, (mesh.now - start).as_secs_f64(), messages / 1e6, queued / 1e6]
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
    for seed in 1..=5 {
        check("a restart", &catch_up(Mesh::new(scene, seed))[..3], &[1.12, 6.5, 5.0]);
    }
    let unlimited = catch_up(Mesh::new(Scene { limits: Scene::RING.limits, ..scene }, 1));
    println!("a restart without limits: {:.2?}", &unlimited[..2]);
    assert!(unlimited[0] > 2.0);
}

#[test]
fn large_bodies_fill_slow_links_and_not_their_queues() {
    let scene = slow_links(5_000, 20_000);
    for seed in 1..=5 {
        check("large bodies", &catch_up(Mesh::new(scene, seed)), &[1.1, 35.0, 15.0, 3.0]);
    }
    let unlimited = catch_up(Mesh::new(Scene { limits: Scene::RING.limits, ..scene }, 1));
    println!("large bodies without limits: {unlimited:.2?}");
    assert!(unlimited[3] > 50.0);
}

/// Its bursts have grown to the most by then.
#[test]
fn a_backlog_after_a_quiet_time_does_not_fill_the_queues() {
    let quiet = Scene { writes_a_second: 2_000, seconds_of_writes: 20, ..slow_links(0, 600) };
    let (mut mesh, backlog) = (Mesh::new(quiet, 1), random_digests(2, 100_000));
    mesh.spread();
    mesh.nodes[1..].iter_mut().for_each(|peer| peer.set.extend(&backlog));
    check("a backlog of small bodies", &catch_up(mesh), &[1.1, 22.0, 45.0, 6.0]);
}

#[test]
#[ignore = "it is long, and a failure can queue without bound: cap its memory"]
fn a_backlog_takes_time_in_proportion_to_its_size() {
    let run = |stored, body_bytes, seed| {
        let patience = Duration::from_secs(1_700);
        let mut mesh = Mesh::new(Scene { patience, ..slow_links(stored, body_bytes) }, seed);
        // A seed gives each size other delays, and those would decide how the times compare.
        let mut small = Mesh::new(slow_links(0, body_bytes), seed);
        (1..5).for_each(|peer| *mesh.links.delay_mut(0, peer) = *small.links.delay_mut(0, peer));
        catch_up(mesh)
    };
    for seed in 1..=3 {
        let large = run(20_000, 20_000, seed);
        check("20,000 of 20 KB", &large, &[1.1, 140.0, 200.0, 6.0]);
        let bars = [1.1, 12.0 * large[1], 2_000.0, 6.0];
        check("200,000 of 20 KB", &run(200_000, 20_000, seed), &bars);
        check("100,000 of 4 KB", &run(100_000, 4_000, seed), &[1.1, 140.0, 200.0, 6.0]);
        check("600,000 of 600 bytes", &run(600_000, 600, seed), &[1.1, 130.0, 200.0, 6.0]);
    }
}

#[test]
fn limits_that_suit_the_fast_peers_do_with_a_slow_one_too() {
    let mut mesh = Mesh::new(slow_links(5_000, 20_000), 1);
    mesh.links.slow_down(0, 4, 20);
    check("a peer 20 times slower", &catch_up(mesh), &[1.1, 41.0, 15.0, 6.0]);
}

#[test]
fn bursts_keep_up_with_fast_writes_and_a_fast_peer() {
    let scene = Scene { writes_a_second: 8_000, ..sixteen() };
    check("8,000 writes a second", &Mesh::new(scene, 1).spread()[2..], &[1.15, 1.7]);
    let scene = Scene { nodes: 2, ..four_peers(300_000) };
    check("a join from one peer", &catch_up(Mesh::new(scene, 1))[1..2], &[2.6]);
}

/// Node 1 alone holds what is stored, and node 2 is prompt.
#[test]
fn an_only_holder_that_is_late_is_not_starved() {
    let star = Scene { nodes: 3, writes_a_second: 100, seconds_of_writes: 30, ..four_peers(5_000) };
    let scene = Scene { limits: sixteen().limits, ..star };
    for (seed, trip) in [(1, 250), (2, 250), (3, 750)] {
        let mut mesh = Mesh::new(scene, seed);
        mesh.nodes[2].set.clear();
        *mesh.links.delay_mut(0, 1) = Duration::from_millis(trip);
        check("a late holder", &catch_up(mesh)[1..2], &[15.0]);
    }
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
        let slowest = (0..100).map(|seed| catch_up(Mesh::new(scene, seed))[1]).fold(0.0, f64::max);
        check("the nearest peer stalls", &[slowest], &[5.0]);
    }
}

/// With a set for each class, those nodes take part only in a mesh of the other seven in ten.
#[test]
fn refusing_a_class_costs_bytes_and_time_and_a_set_of_its_own_does_not() {
    // The bytes of messages a write, and the seconds until all hold 99 writes in 100.
    let run = |scene: Scene| {
        let mut mesh = Mesh::new(Scene { seconds_of_writes: 20, ..scene }, 1);
        let seconds = mesh.spread()[3];
        let bytes = mesh.nodes[..4].iter().map(|node| node.bytes_in + node.bytes_out);
        [(bytes.sum::<usize>() / (2 * 4 * 40_000)) as f64, seconds]
    };
    let (accepting, refusing) = (run(sixteen()), run(Scene { refusers: 4, ..sixteen() }));
    println!("accepting a class: {accepting:.2?}");
    check("refusing it", &refusing, &[160.0, 2.6]);
    assert!(refusing[0] > 1.5 * accepting[0] && refusing[1] > 1.25 * accepting[1]);
    let apart = run(Scene { writes_a_second: 1_400, ..sixteen() });
    check("a set for each class", &apart, &[accepting[0], 1.1 * accepting[1]]);
}
