//! Whole reconciliations: the `Reconciler` alone, and then beside other ways to do one.
//!
//! Bytes count both directions. CPU time counts both sides, on one thread. `-- alone` and
//! `-- beside` run one part, and `--chart=FILE` draws the bytes of the second as an SVG.

mod alone;
mod beside;
mod chart;
mod methods;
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
