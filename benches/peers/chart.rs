//! Draws the ratios as bars.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// A label, and how many times faster than the peer we build and scan.
pub type Bars = (String, [f64; 2]);

const JOBS: [(&str, RGBColor); 2] =
    [("build", RGBColor(0, 114, 178)), ("scan", RGBColor(230, 159, 0))];

pub fn draw(path: &Path, machine: &str, rows: &[Bars]) -> Result<(), Box<dyn Error>> {
    let root = SVGBackend::new(path, (900, 110 + 40 * rows.len() as u32)).into_drawing_area();
    root.fill(&WHITE)?;
    let widest = rows.iter().flat_map(|(_, ratios)| *ratios).fold(1.0, f64::max);
    let mut chart = ChartBuilder::on(&root)
        .caption(machine, ("sans-serif", 17))
        .margin(12)
        .margin_left(320)
        .x_label_area_size(45)
        .build_cartesian_2d(0.0..widest * 1.25, -(rows.len() as f64)..0.0)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(("sans-serif", 16))
        .x_label_formatter(&|ratio| format!("{ratio:.1}x"))
        .x_desc("speed as a multiple of the fastest peer's, on one thread")
        .draw()?;

    let text = |side| TextStyle::from(("sans-serif", 16)).pos(Pos::new(side, VPos::Center));
    for (row, (label, ratios)) in rows.iter().enumerate() {
        let middle = -0.5 - row as f64;
        let (x, y) = chart.backend_coord(&(0.0, middle));
        root.draw_text(label, &text(HPos::Right), (x - 8, y))?;
        for ((&ratio, (job, colour)), edge) in ratios.iter().zip(JOBS).zip([0.4, -0.4]) {
            let bar = Rectangle::new([(0.0, middle), (ratio, middle + edge)], colour.filled());
            chart.draw_series([bar])?;
            let (x, y) = chart.backend_coord(&(ratio, middle + edge / 2.0));
            root.draw_text(&format!("{ratio:.1}x {job}"), &text(HPos::Left), (x + 5, y))?;
        }
    }
    Ok(root.present()?)
}
