//! Whole reconciliations: each of our ways by itself, and then all beside other ways.
//!
//! Bytes count both directions. CPU time counts both sides, on one thread. `-- --list` names the
//! parts, and `--chart=FILE` draws the bytes of `beside`.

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

use support::arguments::{self, Chart};
use support::machine;

const BESIDE: &str = "beside";

const PARTS: [(&str, fn()); 8] = [
    ("alone", || [1_000_000, 10_000_000].into_iter().for_each(alone::report)),
    ("gossip", gossip::report),
    ("live", live::report),
    ("set", set::report),
    ("packets", packets::report),
    ("network", network::report),
    ("shards", shards::report),
    ("longest", longest::report),
];

fn main() -> Result<(), Box<dyn Error>> {
    let (choice, chart) = arguments::parse_or::<Chart>(check);
    let chosen = choice.among(PARTS.iter().map(|(name, _)| name).chain([&BESIDE]));
    let chart = chart.path(chosen.has(BESIDE));
    println!("{}", machine());
    PARTS.into_iter().filter(|(name, _)| chosen.has(name)).for_each(|(_, report)| report());
    if chosen.has(BESIDE) {
        let lines = beside::report();
        chart.map_or(Ok(()), |path| chart::draw(&path, &lines))?;
    }
    Ok(())
}

/// The other parts only run these same methods at other sizes.
fn check() {
    beside::check();
    set::check();
}

fn heading(differences: &[usize], title: &str) {
    let columns = Vec::from_iter(differences.iter().map(|&count| support::commas(count)));
    let rule = "--:|".repeat(columns.len());
    println!("\n{title}\n\n| difference | {} |\n|---|{rule}", columns.join(" | "));
}

fn row(name: &str, cells: impl IntoIterator<Item = String>) {
    println!("| {name} | {} |", Vec::from_iter(cells).join(" | "));
}
