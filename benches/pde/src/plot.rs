//! Work-precision diagrams.

use crate::measure::Sample;
use plotters::prelude::*;
use std::error::Error;
use std::path::Path;

/// Distinct under the common kinds of colour blindness. The last is rok's own.
const COLOURS: [RGBColor; 7] = [
    RGBColor(213, 94, 0),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
];

pub struct Curve {
    pub label: String,
    pub samples: Vec<Sample>,
    pub colour: usize,
    pub dashed: bool,
}

/// Errors above 1 are drawn at 1.
fn point(sample: &Sample) -> (f64, f64) {
    (sample.seconds, sample.error.min(1.0))
}

fn range(values: impl Iterator<Item = f64> + Clone) -> std::ops::Range<f64> {
    values.clone().fold(f64::INFINITY, f64::min) / 1.5..values.fold(0.0, f64::max) * 1.5
}

pub fn work_precision(path: &Path, title: &str, curves: &[Curve]) -> Result<(), Box<dyn Error>> {
    let page = SVGBackend::new(path, (860, 480)).into_drawing_area();
    page.fill(&WHITE)?;
    let (plot, legend) = page.split_horizontally(640);
    let points = curves.iter().flat_map(|curve| curve.samples.iter().map(point));
    let (times, errors) = (range(points.clone().map(|point| point.0)), range(points.map(|point| point.1)));
    let mut builder = ChartBuilder::on(&plot);
    builder.caption(title, ("sans-serif", 22)).margin(12).x_label_area_size(44).y_label_area_size(64);
    let mut chart = builder.build_cartesian_2d(times.log_scale(), errors.log_scale())?;
    let power = |value: &f64| format!("{value:.0e}");
    let mut mesh = chart.configure_mesh();
    mesh.x_desc("seconds").y_desc("error").label_style(("sans-serif", 16)).max_light_lines(0);
    mesh.x_labels(6).x_label_formatter(&power).y_labels(14).y_label_formatter(&power).draw()?;
    for (row, curve) in (0..).zip(curves) {
        let (colour, points) = (COLOURS[curve.colour], curve.samples.iter().map(point));
        let style = colour.stroke_width(if curve.colour == COLOURS.len() - 1 { 3 } else { 2 });
        let y = 60 + 26 * row;
        if curve.dashed {
            chart.draw_series(DashedLineSeries::new(points.clone(), 6, 5, style))?;
            legend.draw(&plotters::element::DashedPathElement::new([(0, y), (34, y)], 6, 5, style))?;
        } else {
            chart.draw_series(LineSeries::new(points.clone(), style))?;
            legend.draw(&PathElement::new([(0, y), (34, y)], style))?;
        }
        chart.draw_series(points.map(|point| Circle::new(point, 3, colour.filled())))?;
        let note = if curve.samples.is_empty() { " (none finished)" } else { "" };
        legend.draw(&Text::new(format!("{}{note}", curve.label), (42, y - 6), ("sans-serif", 16)))?;
    }
    Ok(page.present()?)
}
