//! Draws nodes converged against rounds, with a panel for each experiment.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

use crate::report::Row;
use crate::scenario::{EXPERIMENTS, Experiment};

/// Colours that stay apart for colour-blind readers. Lines often coincide, so later ones are thinner.
const LINES: [(RGBColor, u32); 5] = [
    (RGBColor(213, 94, 0), 4),
    (RGBColor(86, 180, 233), 11),
    (RGBColor(230, 159, 0), 7),
    (RGBColor(0, 158, 115), 4),
    (RGBColor(0, 0, 0), 1),
];

pub fn draw(path: &Path, nodes: usize, rows: &[Row]) -> Result<(), Box<dyn Error>> {
    let root = SVGBackend::new(path, (960, 420)).into_drawing_area();
    root.fill(&WHITE)?;
    for (panel, experiment) in root.split_evenly((1, 2)).iter().zip(EXPERIMENTS) {
        let rows: Vec<_> = rows.iter().filter(|row| row.experiment == experiment).collect();
        let rounds = rows
            .iter()
            .flat_map(|row| &row.runs)
            .map(|run| run.converged.len() - 1)
            .fold(1, usize::max);
        let title = match experiment {
            Experiment::FixedSize => "1: filters sized for all elements",
            Experiment::LargerSet => "2: filters sized for the larger set",
        };
        let mut chart = ChartBuilder::on(panel)
            .caption(title, ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(58)
            .build_cartesian_2d(0..rounds, -0.03 * nodes as f64..1.05 * nodes as f64)?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .label_style(("sans-serif", 16))
            .y_label_formatter(&|nodes| format!("{nodes}"))
            .x_desc("round")
            .y_desc("nodes converged, median over runs")
            .draw()?;

        for (row, (colour, width)) in rows.into_iter().zip(LINES) {
            let style = colour.stroke_width(width);
            let points = (0..=rounds).map(|round| (round, row.converged_by(round)[1]));
            let series = chart.draw_series(LineSeries::new(points, style))?;
            series
                .label(row.method.name())
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        if experiment == Experiment::FixedSize {
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::MiddleRight)
                .label_font(("sans-serif", 16))
                .background_style(WHITE)
                .border_style(BLACK)
                .draw()?;
        }
    }
    Ok(root.present()?)
}
