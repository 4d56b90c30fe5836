//! The table of results.

use std::io::{self, Write};

use crate::scenario::{Experiment, Method};
use crate::simulation::Outcome;

/// Every run of one experiment with one method.
pub struct Row {
    pub experiment: Experiment,
    pub method: Method,
    pub runs: Vec<Outcome>,
}

/// The least, median and greatest of some values.
pub fn spread(values: impl IntoIterator<Item = f64>) -> Option<[f64; 3]> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    Some([*values.first()?, values[values.len() / 2], *values.last()?])
}

impl Row {
    /// The nodes that have converged after so many rounds, or at the end of a shorter run.
    pub fn converged_by(&self, round: usize) -> [f64; 3] {
        let at_round = |run: &Outcome| run.converged[round.min(run.converged.len() - 1)] as f64;
        spread(self.runs.iter().map(at_round)).unwrap_or_default()
    }

    /// The median set size of the nodes left behind, in the runs that have any.
    pub fn left_behind(&self) -> Option<[f64; 3]> {
        let median =
            |run: &Outcome| Some(spread(run.left_behind.iter().map(|&len| len as f64))?[1]);
        spread(self.runs.iter().filter_map(median))
    }
}

pub fn print(rows: &[Row], out: &mut impl Write) -> io::Result<()> {
    let header = [
        "",
        "method",
        "converged in the paper",
        "converged",
        "set of the rest",
        "rounds",
        "MB sent",
        "ms on filters",
    ];
    let mut table = vec![header.map(String::from)];
    for row in rows {
        let over_runs = |value: fn(&Outcome) -> f64| spread(row.runs.iter().map(value));
        table.push([
            (row.experiment as u8).to_string(),
            row.method.name(),
            row.method.in_the_paper(row.experiment).into(),
            cell(Some(row.converged_by(usize::MAX)), 0),
            cell(row.left_behind(), 0),
            cell(over_runs(|run| (run.converged.len() - 1) as f64), 0),
            cell(over_runs(|run| run.bytes as f64 / 1e6), 2),
            cell(over_runs(|run| run.filter_time.as_secs_f64() * 1e3), 1),
        ]);
    }
    let widths: [usize; 8] =
        std::array::from_fn(|i| table.iter().map(|row| row[i].len()).fold(0, usize::max));
    table.insert(1, widths.map(|width| "-".repeat(width)));
    for row in table {
        let cells: Vec<_> =
            row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        writeln!(out, "| {} |", cells.join(" | "))?;
    }
    Ok(())
}

fn cell(spread: Option<[f64; 3]>, decimals: usize) -> String {
    match spread.map(|values| values.map(|value| format!("{value:.decimals$}"))) {
        None => String::new(),
        Some([least, median, greatest]) if least == greatest => median,
        Some([least, median, greatest]) => format!("{median} ({least}-{greatest})"),
    }
}
