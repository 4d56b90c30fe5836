//! Steady writes among many nodes, over links with delay and loss.

use crate::mesh::Mesh;
use crate::row;
use crate::scene::{Method, Scene};
use crate::support::{commas, median};

const METHODS: [(&str, Method); 6] = [
    ("gossip with offers", Method::Offers),
    ("gossip without", Method::AtOnce),
    ("announcing", Method::Announce),
    ("announcing, and gossip each second", Method::AnnounceAndRepair),
    ("filters in shards at 50%", Method::Filters(0.5)),
    ("filters in shards at 10%", Method::Filters(0.1)),
];

const SEEDS: u64 = 3;

pub fn report() {
    for ring in Scene::RINGS {
        println!(
            "\n{} nodes with {} peers each, and a tick of {} ms. Bytes are for each write and \
             node.\n\n| | copies | bytes of messages | with bodies of 32 | of 600 \
             | seconds: median | 99 in 100 |\n|---|{}",
            ring.nodes,
            ring.peers_of(0).len(),
            ring.tick.as_millis(),
            "--:|".repeat(6)
        );
        for (name, method) in METHODS {
            let runs = Vec::from_iter(
                (1..=SEEDS).map(|seed| Mesh::new(Scene { method, ..ring }, seed).spread()),
            );
            let [copies, bytes, usual, slow] =
                std::array::from_fn(|figure| median(runs.iter().map(|run| run[figure]).collect()));
            // The writer gets no copy.
            let bodies = copies * (ring.nodes - 1) as f64 / ring.nodes as f64;
            let totals = [0.0, 32.0, 600.0].map(|each| (bytes + each * bodies).round() as usize);
            let cells = [format!("{copies:.2}")].into_iter().chain(totals.map(commas));
            row(name, cells.chain([usual, slow].map(|seconds| format!("{seconds:.1}"))));
        }
    }
}
