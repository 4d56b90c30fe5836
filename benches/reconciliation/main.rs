//! Whole reconciliations: each of our ways by itself, and then all beside other ways.
//!
//! Bytes count both directions. CPU time counts both sides, on one thread. Name parts to run only
//! those: `gossip`, `network`, `shards`, `longest`, `set`, `alone`, `live`, `packets` and `beside`.
//! `--chart=FILE` draws the bytes of the last as an SVG.

mod alone;
#[path = "../../examples/udp/asking.rs"]
mod asking;
mod beside;
mod chart;
mod drive;
mod gossip;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/support/links.rs"]
mod links;
mod live;
mod longest;
#[path = "../../tests/support/mesh.rs"]
mod mesh;
mod methods;
mod network;
mod packets;
mod pair;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/support/scene.rs"]
mod scene;
mod set;
mod shards;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/support/star.rs"]
mod star;
#[path = "../support/mod.rs"]
mod support;

use std::error::Error;

use support::{chart_path, machine, selected};

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}", machine());
    if selected("alone") {
        alone::report(1_000_000);
        alone::report(10_000_000);
    }
    let parts: [(_, fn()); _] = [
        ("gossip", gossip::report),
        ("live", live::report),
        ("set", set::report),
        ("packets", packets::report),
        ("network", network::report),
        ("shards", shards::report),
        ("longest", longest::report),
    ];
    parts.into_iter().filter(|(name, _)| selected(name)).for_each(|(_, report)| report());
    if selected("beside") {
        let lines = beside::report();
        chart_path().map_or(Ok(()), |path| chart::draw(&path, &lines))?;
    }
    Ok(())
}

fn heading(differences: &[usize], title: &str) {
    let columns = Vec::from_iter(differences.iter().map(|&count| support::commas(count)));
    let rule = "--:|".repeat(columns.len());
    println!("\n{title}\n\n| difference | {} |\n|---|{rule}", columns.join(" | "));
}

fn row(name: &str, cells: impl IntoIterator<Item = String>) {
    println!("| {name} | {} |", Vec::from_iter(cells).join(" | "));
}
