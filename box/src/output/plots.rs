//! The charts of the report, as SVG.

use super::contours::Grid;
use crate::problem::{Problem, Result};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::ops::Range;

pub type Point = (f64, f64);
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

const SIZE_OF_COURSE: (u32, u32) = (620, 330);
const SIZE_OF_MAP: (u32, u32) = (560, 480);
const FONT: (&str, u32) = ("sans-serif", 16);
const INK: RGBColor = RGBColor(0x1f, 0x5f, 0xa8);
const HIGH_INK: RGBColor = RGBColor(0xb3, 0x36, 0x1c);
const GRID_LINES: RGBColor = RGBColor(0xe4, 0xe7, 0xeb);
/// A longer curve keeps the lowest and the highest point of each of this many stretches.
const MOST_STRETCHES: usize = 1000;

pub struct Axes<'a> {
    pub x: &'a str,
    pub y: &'a str,
}

/// Up to `digits` significant digits, with an exponent where that is shorter.
pub fn short(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// The range of some values, which is never empty.
fn range(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let low = values.clone().fold(f64::INFINITY, f64::min).clamp(-1e300, 1e300);
    let high = values.fold(low, f64::max).min(1e300);
    let margin = if low.abs() < 1e-100 { 1.0 } else { 0.05 * low.abs() };
    if high - low > 1e-6 * high.abs() + 1e-100 {
        low..high
    } else {
        low - margin * f64::from(low != 0.0)..high + margin
    }
}

/// The same with some room above, and down to zero if that is near.
fn range_of_amounts(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let Range { start, end } = range(values);
    let margin = 0.05 * (end - start);
    let is_near_zero = start > -1e-3 * margin && start < 0.5 * end;
    (if is_near_zero { 0.0 } else { start - margin })..end + margin
}

fn chart(
    size: (u32, u32),
    axes: &Axes,
    x: Range<f64>,
    y: Range<f64>,
    draw: impl FnOnce(&mut Chart) -> Drawn,
) -> Result<String> {
    let mut svg = String::new();
    let paint = |svg: &mut String| {
        let area = SVGBackend::with_string(svg, size).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart =
            ChartBuilder::on(&area).margin(14).x_label_area_size(44).y_label_area_size(78).build_cartesian_2d(x, y)?;
        let tick = |value: &f64| short(*value, 8);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(axes.x).y_desc(axes.y).x_labels(8).y_labels(7).x_label_formatter(&tick).y_label_formatter(&tick);
        mesh.label_style(FONT).axis_desc_style(FONT).bold_line_style(GRID_LINES).max_light_lines(0).draw()?;
        draw(&mut chart)?;
        area.present()
    };
    paint(&mut svg).map_err(|error| Problem::new(format!("cannot draw a chart: {error}")))?;
    Ok(svg)
}

pub fn curve(axes: &Axes, points: &[Point]) -> Result<String> {
    let thinned = points.chunks(points.len().div_ceil(MOST_STRETCHES).max(1)).flat_map(|stretch| {
        let by_value = |a: &&Point, b: &&Point| a.1.total_cmp(&b.1);
        let mut ends: Vec<Point> =
            stretch.iter().min_by(by_value).into_iter().chain(stretch.iter().max_by(by_value)).copied().collect();
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends.dedup();
        ends
    });
    let x = range(points.iter().map(|point| point.0));
    let y = range_of_amounts(points.iter().map(|point| point.1));
    chart(SIZE_OF_COURSE, axes, x, y, |chart| {
        chart.draw_series(LineSeries::new(thinned, INK.stroke_width(2))).map(drop)
    })
}

pub fn dots(axes: &Axes, points: &[Point]) -> Result<String> {
    let x = range_of_amounts(points.iter().map(|point| point.0));
    let y = range_of_amounts(points.iter().map(|point| point.1));
    let circles = points.iter().map(|&point| Circle::new(point, 3, INK.mix(0.7).filled()));
    chart(SIZE_OF_COURSE, axes, x, y, |chart| chart.draw_series(circles).map(drop))
}

/// Each line has its level written where it is nearest to the diagonal of the chart.
pub fn isopleths(axes: &Axes, grid: &Grid) -> Result<String> {
    let x = range(grid.xs.iter().copied());
    let y = range(grid.ys.iter().copied());
    let off_diagonal = |(a, b): Point| ((a - x.start) / (x.end - x.start) - (b - y.start) / (y.end - y.start)).abs();
    let levels = grid.levels();
    chart(SIZE_OF_MAP, axes, x.clone(), y.clone(), |chart| {
        for (k, &level) in levels.iter().enumerate() {
            let part = k as f64 / levels.len().max(2).saturating_sub(1) as f64;
            let blend = |low: u8, high: u8| (f64::from(low) + part * (f64::from(high) - f64::from(low))) as u8;
            let colour = RGBColor(blend(INK.0, HIGH_INK.0), blend(INK.1, HIGH_INK.1), blend(INK.2, HIGH_INK.2));
            let pieces = grid.pieces(level);
            chart.draw_series(pieces.iter().map(|piece| PathElement::new(*piece, colour.stroke_width(2))))?;
            let place =
                pieces.iter().map(|piece| piece[0]).min_by(|&a, &b| off_diagonal(a).total_cmp(&off_diagonal(b)));
            let text = short(level, 8);
            let half = 4 * text.len() as i32 + 2;
            let style = FONT.into_font().color(&colour).pos(Pos::new(HPos::Center, VPos::Center));
            let label = |at| {
                EmptyElement::at(at)
                    + Rectangle::new([(-half, -7), (half, 7)], WHITE.filled())
                    + Text::new(text.clone(), (0, 0), style.clone())
            };
            chart.draw_series(place.map(label))?;
        }
        Ok(())
    })
}
