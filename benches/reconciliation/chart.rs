//! Draws bytes against difference.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

use crate::support::commas;

/// A method's name, and its bytes at each difference.
pub type Line = (&'static str, Vec<(f64, f64)>);

/// A wine, an indigo and Okabe and Ito's eight, which stay apart for readers who are colour-blind.
const COLOURS: [RGBColor; 10] = [
    RGBColor(136, 34, 85),
    RGBColor(51, 34, 136),
    RGBColor(0, 114, 178),
    RGBColor(240, 228, 66),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(0, 0, 0),
];

pub fn draw(path: &Path, lines: &[Line]) -> Result<(), Box<dyn Error>> {
    let root = SVGBackend::new(path, (900, 560)).into_drawing_area();
    root.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&root)
        .caption("Bytes to bring two sets of a million digests to their union", ("sans-serif", 20))
        .margin(16)
        .x_label_area_size(50)
        .y_label_area_size(80)
        .build_cartesian_2d((10.0..5e5).log_scale(), (3e2..1e8).log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(("sans-serif", 16))
        .x_label_formatter(&|&count| commas(count as usize))
        .y_label_formatter(&|&bytes| match bytes {
            ..1e6 => format!("{:.0} KB", bytes / 1e3),
            _ => format!("{:.0} MB", bytes / 1e6),
        })
        .x_desc("elements that only one side has")
        .draw()?;

    let floor = ("the differing digests alone", [10.0, 5e5].map(|x| (x, 32.0 * x)).to_vec());
    let styles = COLOURS.map(|colour| colour.stroke_width(3));
    let grey = RGBColor(150, 150, 150).stroke_width(1);
    for ((name, points), style) in lines.iter().zip(styles).chain([(&floor, grey)]) {
        let drawn = chart.draw_series(LineSeries::new(points.iter().copied(), style))?;
        drawn.label(*name).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .border_style(BLACK)
        .draw()?;
    Ok(root.present()?)
}
