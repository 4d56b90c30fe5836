//! Runs the two network experiments of Ramabaja and Avdullahu, "The Distributed Bloom Filter".

mod network;
mod plot;
mod report;
mod scenario;
mod simulation;

use std::error::Error;
use std::fs::File;
use std::io::{self, Write};
use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use clap::Parser;
use network::{Network, Shape};
use rayon::prelude::*;
use report::Row;
use scenario::{EXPERIMENTS, METHODS};
use simulation::Rules;

/// Nodes times elements, of which a run keeps a bit each.
const MAX_STATE: usize = 1 << 31;
const MAX_ELEMENTS: usize = 10_000_000;
const MAX_NODES: usize = 100_000;

/// Runs the two network experiments of "The Distributed Bloom Filter".
#[derive(Parser)]
#[command(name = "gossip", allow_negative_numbers = true)]
struct Arguments {
    /// Nodes in the network
    #[arg(long, default_value_t = 50)]
    nodes: usize,
    /// Neighbours that each node picks; links go both ways
    #[arg(long, default_value_t = 10)]
    neighbours: usize,
    /// Elements in all
    #[arg(long, default_value_t = 1_000)]
    elements: usize,
    /// Elements that each node starts with [default: a fifth of them]
    #[arg(long)]
    held: Option<usize>,
    /// False positive rate that filters are sized for
    #[arg(long, default_value_t = 0.5)]
    rate: f64,
    /// Seed of the first run
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Runs, each on another network [default: 20, or fewer for a large network]
    #[arg(long)]
    runs: Option<NonZero<u16>>,
    /// Rounds after which a run gives up
    #[arg(long, default_value = "100")]
    max_rounds: NonZero<u16>,
    /// Where to draw nodes converged against rounds
    #[arg(long, default_value = "gossip.svg")]
    plot: PathBuf,
}

impl Arguments {
    fn shape(&self) -> Result<Shape, String> {
        let within = |flag: &str, value: usize, least: usize, most: usize| {
            let problem = || format!("--{flag} is {value}, but must be from {least} to {most}");
            (least..=most).contains(&value).then_some(value).ok_or_else(problem)
        };
        let nodes = within("nodes", self.nodes, 2, MAX_NODES)?;
        let neighbours = within("neighbours", self.neighbours, 1, nodes - 1)?;
        let elements = within("elements", self.elements, 1, MAX_ELEMENTS.min(MAX_STATE / nodes))?;
        let held = within("held", self.held.unwrap_or(elements.div_ceil(5)), 1, elements)?;
        for method in METHODS {
            method
                .params(elements, self.rate)
                .map_err(|error| format!("--rate {:?}: {error}", self.rate))?;
        }
        Ok(Shape { nodes, neighbours, elements, held })
    }

    /// Every experiment with every method, on the same networks.
    fn simulate(
        &self,
        shape: Shape,
        progress: impl Fn(usize, usize) + Sync,
    ) -> Result<Vec<Row>, distbloom::Error> {
        let affordable = (20_000_000 / (shape.nodes * shape.elements)).clamp(1, 20);
        let runs = self.runs.map_or(affordable, |runs| runs.get().into());
        let cases = EXPERIMENTS
            .into_iter()
            .flat_map(|experiment| METHODS.map(|method| (experiment, method)));
        let mut rows: Vec<_> = cases
            .map(|(experiment, method)| Row { experiment, method, runs: Vec::new() })
            .collect();

        let (done, total) = (AtomicUsize::new(0), runs * rows.len());
        progress(0, total);
        for run in 0..runs as u64 {
            let network = Network::random(shape, self.seed.wrapping_add(run));
            rows.par_iter_mut().with_max_len(1).try_for_each(
                |Row { experiment, method, runs }| {
                    let (rate, max_rounds) = (self.rate, self.max_rounds.get().into());
                    let rules =
                        Rules { experiment: *experiment, method: *method, rate, max_rounds };
                    runs.push(simulation::run(&network, rules)?);
                    progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);
                    Ok(())
                },
            )?;
        }
        Ok(rows)
    }
}

fn main() -> ExitCode {
    if let Err(error) = run(&Arguments::parse()) {
        note(format_args!("gossip: {error}"));
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

/// A line on standard error, which may be closed.
fn note(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let shape @ Shape { nodes, neighbours, elements, held } = arguments.shape()?;
    let plot = arguments.plot.display();
    // Find out now, rather than after the runs, that the plot has nowhere to go.
    File::options()
        .append(true)
        .create(true)
        .open(&arguments.plot)
        .map_err(|error| format!("--plot {plot}: {error}"))?;

    let start = Instant::now();
    let rows = arguments.simulate(shape, |done, total| {
        if done.is_multiple_of(total / 10) {
            note(format_args!("{done} of {total} simulations done, {:.0?}", start.elapsed()));
        }
    })?;

    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{nodes} nodes each pick {neighbours} neighbours and hold {held} of {elements} elements."
    )?;
    writeln!(out, "Rate {}; median (range) over {} runs.", arguments.rate, rows[0].runs.len())?;
    writeln!(
        out,
        "The paper has 50 nodes, 10 neighbours, 200 of 1000 elements and a rate of 0.5.\n"
    )?;
    report::print(&rows, &mut out)?;
    plot::draw(&arguments.plot, nodes, &rows).map_err(|error| format!("--plot {plot}: {error}"))?;
    writeln!(out, "\nPlot: {plot}")?;
    Ok(())
}

#[cfg(test)]
mod tests;
