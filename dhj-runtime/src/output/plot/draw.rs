//! Panels on a drawing area.

use std::string::ToString;
use std::vec::Vec;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{BoldPoints, ValueFormatter};
use plotters::prelude::*;
use plotters::style::register_font;

use super::panel::{HeatMap, Panel, Series};
use super::scale::{Scale, coordinate};
use crate::error::PlotFailure;

/// The embedded font's name. An SVG viewer that lacks it falls back on the second.
const FONT: &str = "DejaVu Sans, sans-serif";

/// Okabe and Ito's colours, which colour-blind readers can tell apart, less their yellow.
const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

const MARGIN: u32 = 14;
const TITLE_HEIGHT: u32 = 40;
const X_LABEL_HEIGHT: u32 = 48;

type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<Scale, Scale>>;
type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub fn draw<B: DrawingBackend>(
    root: DrawingArea<B, Shift>,
    panels: &[Panel],
) -> Result<(), PlotFailure> {
    register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| PlotFailure::Output("the embedded font is unreadable".into()))?;
    let failed = |cause: DrawingAreaErrorKind<_>| PlotFailure::Output(cause.to_string().into());
    root.fill(&WHITE).map_err(failed)?;
    for (index, area) in root.split_evenly((1, panels.len())).iter().enumerate() {
        let panel = &panels[index];
        let scales = [scale(panel, index, 0)?, scale(panel, index, 1)?];
        draw_panel(area, panel, scales).map_err(failed)?;
    }
    root.present().map_err(failed)
}

/// The coordinates of each point of a series.
fn coordinates(panel: &Panel, series: &Series) -> impl Iterator<Item = [f64; 2]> {
    let place = |point: &[f64; 2]| [0, 1].map(|axis| coordinate(point[axis], panel.axes[axis].log));
    series.points.iter().map(place)
}

fn finite(point: &[f64; 2]) -> bool {
    point.iter().all(|x| x.is_finite())
}

/// The range that was set; else that of the heat map; else that of the series, with a margin.
fn scale(panel: &Panel, index: usize, axis: usize) -> Result<Scale, PlotFailure> {
    let log = panel.axes[axis].log;
    let of_map = |map: &HeatMap| (map.edge(axis, 0), map.edge(axis, map.counts[axis]));
    if let Some((low, high)) = panel.axes[axis]
        .range
        .or(panel.heat_map.as_ref().map(of_map))
    {
        let ends = [coordinate(low, log), coordinate(high, log)];
        let requirement = "a range must be finite and rising, and positive on a logarithmic axis";
        return Scale::around(ends.into_iter(), log)
            .filter(|_| finite(&ends) && low < high)
            .ok_or(PlotFailure::Setting {
                panel: index,
                requirement,
            });
    }
    let points = panel
        .series
        .iter()
        .flat_map(|series| coordinates(panel, series));
    Scale::around(points.filter(finite).map(|point| point[axis]), log)
        .map(|scale| scale.widened(1.08 * scale.width()))
        .ok_or(PlotFailure::Empty { panel: index })
}

/// The pixels that a vertical axis needs for its ticks' labels and its name.
fn label_width(scale: Scale) -> u32 {
    let ticks = scale.key_points(BoldPoints(10));
    let longest = ticks.iter().map(|tick| scale.format_ext(tick).len()).max();
    36 + 9 * longest.unwrap_or(0).max(2) as u32
}

fn draw_panel<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    panel: &Panel,
    [mut x, mut y]: [Scale; 2],
) -> Drawn<B> {
    let (heading, mut body) = area.split_vertically(TITLE_HEIGHT);
    heading
        .margin(MARGIN, 0, 0, 0)
        .titled(&panel.title, (FONT, 21))?;
    let heat = panel
        .heat_map
        .as_ref()
        .and_then(|map| Some((map, Scale::around(map.values.iter().copied(), false)?)));
    if let Some((map, values)) = heat {
        let bar_width = label_width(values) + 20 + MARGIN;
        let (left, bar) = body.split_horizontally(body.dim_in_pixel().0.saturating_sub(bar_width));
        draw_colour_bar(&bar, &map.label, values)?;
        body = left;
    }
    let y_label_width = label_width(y) + 9 * u32::from(panel.equal_aspect);
    if panel.equal_aspect {
        let (width, height) = body.dim_in_pixel();
        let aspect = f64::from(width.saturating_sub(2 * MARGIN + y_label_width).max(1))
            / f64::from(height - 2 * MARGIN - X_LABEL_HEIGHT);
        (x, y) = (x.widened(y.width() * aspect), y.widened(x.width() / aspect));
    }
    let mut chart = ChartBuilder::on(&body)
        .margin(MARGIN)
        .x_label_area_size(X_LABEL_HEIGHT)
        .y_label_area_size(y_label_width)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .bold_line_style(BLACK.mix(if heat.is_some() { 0.0 } else { 0.1 }))
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 18))
        .x_desc(&panel.axes[0].label)
        .y_desc(&panel.axes[1].label)
        .draw()?;
    if let Some((map, values)) = heat {
        draw_cells(&mut chart, map, [x, y], values)?;
    }
    draw_series(chart, panel, [x, y])
}

fn colour_at(fraction: f64) -> RGBColor {
    ViridisRGB::get_color(fraction.clamp(0.0, 1.0))
}

fn draw_colour_bar<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    label: &str,
    values: Scale,
) -> Drawn<B> {
    let mut chart = ChartBuilder::on(area)
        .margin(MARGIN)
        .margin_left(0)
        .margin_bottom(MARGIN + X_LABEL_HEIGHT)
        .right_y_label_area_size(label_width(values))
        .build_cartesian_2d(0.0..1.0, values)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 18))
        .y_desc(label)
        .draw()?;
    let level = |band: i32| values.low + values.width() * f64::from(band) / 128.0;
    chart.draw_series((0..128).map(|band| {
        let colour = colour_at(f64::from(band) / 127.0);
        Rectangle::new(
            [(0.0, level(band)), (1.0, level(band + 1))],
            colour.filled(),
        )
    }))?;
    Ok(())
}

fn draw_cells<B: DrawingBackend>(
    chart: &mut Chart<B>,
    map: &HeatMap,
    scales: [Scale; 2],
    values: Scale,
) -> Drawn<B> {
    let span = |axis: usize, index: usize| {
        let scale = scales[axis];
        let [low, high] = [index, index + 1].map(|i| coordinate(map.edge(axis, i), scale.log));
        (high > scale.low && low < scale.high).then_some((low.max(scale.low), high))
    };
    let cells = map
        .values
        .iter()
        .enumerate()
        .filter(|(_, value)| value.is_finite());
    chart.draw_series(cells.filter_map(|(cell, &value)| {
        let (x, y) = (
            span(0, cell / map.counts[1])?,
            span(1, cell % map.counts[1])?,
        );
        Some(Rectangle::new(
            [(x.0, y.0), (x.1, y.1)],
            colour_at(values.fraction(value)).filled(),
        ))
    }))?;
    Ok(())
}

/// The part of the segment from `a` to `b` that is in view, by Liang and Barsky's method.
fn clip(a: [f64; 2], b: [f64; 2], scales: [Scale; 2]) -> Option<[(f64, f64); 2]> {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for (axis, Scale { low, high, .. }) in scales.into_iter().enumerate() {
        let [s, t] = [low, high].map(|edge| (edge - a[axis]) / (b[axis] - a[axis]));
        if a[axis] != b[axis] {
            (enter, leave) = (enter.max(s.min(t)), leave.min(s.max(t)));
        } else if !(low..=high).contains(&a[axis]) {
            return None;
        }
    }
    let at = |t: f64| (a[0] * (1.0 - t) + b[0] * t, a[1] * (1.0 - t) + b[1] * t);
    (finite(&a) && finite(&b) && enter <= leave).then(|| [at(enter), at(leave)])
}

/// The unbroken pieces of a curve that are in view.
fn pieces(points: &[[f64; 2]], scales: [Scale; 2]) -> Vec<Vec<(f64, f64)>> {
    let mut pieces: Vec<Vec<_>> = Vec::new();
    for [from, to] in points
        .windows(2)
        .filter_map(|pair| clip(pair[0], pair[1], scales))
    {
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push([from, to].into()),
        }
    }
    pieces
}

fn draw_series<'a, B: DrawingBackend + 'a>(
    mut chart: Chart<'a, B>,
    panel: &Panel,
    scales: [Scale; 2],
) -> Drawn<B> {
    let dots = panel.series.iter().filter(|series| !series.joined);
    let radius = match dots.map(|series| series.points.len()).sum() {
        0..200_usize => 4,
        200..2000 => 2,
        _ => 1,
    };
    let mut palette = PALETTE.into_iter().cycle();
    let mut legend: Vec<(&str, RGBColor)> = Vec::new();
    // How many points fall in each quarter of the panel; the legend takes the emptiest.
    let mut crowding = [0_usize; 4];
    for series in &panel.series {
        let known = legend
            .iter()
            .find(|entry| entry.0 == series.label)
            .map(|entry| entry.1);
        let colour = series
            .shade
            .map(colour_at)
            .or(known)
            .or_else(|| palette.next())
            .unwrap_or(BLACK);
        let points: Vec<_> = coordinates(panel, series).collect();
        let visible = || {
            points
                .iter()
                .filter_map(|&point| Some(clip(point, point, scales)?[0]))
        };
        for (x, y) in visible() {
            crowding[usize::from(scales[0].fraction(x) < 0.5)
                + 2 * usize::from(scales[1].fraction(y) < 0.5)] += 1;
        }
        let drawn = if series.joined {
            let path = |piece| PathElement::new(piece, colour.stroke_width(2));
            chart.draw_series(pieces(&points, scales).into_iter().map(path))?
        } else {
            chart.draw_series(visible().map(|point| Circle::new(point, radius, colour.filled())))?
        };
        if known.is_none() && !series.label.is_empty() {
            legend.push((&series.label, colour));
            let (half_width, half_height) = if series.joined { (10, 1) } else { (4, 4) };
            drawn.label(&series.label).legend(move |(x, y)| {
                let corners =
                    [-1, 1].map(|side| (x + 10 + side * half_width, y + side * half_height));
                Rectangle::new(corners, colour.filled())
            });
        }
    }
    if legend.is_empty() {
        return Ok(());
    }
    use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
    let corners = [UpperRight, UpperLeft, LowerRight, LowerLeft]
        .into_iter()
        .zip(crowding);
    chart
        .configure_series_labels()
        .position(
            corners
                .min_by_key(|corner| corner.1)
                .map_or(UpperRight, |corner| corner.0),
        )
        .label_font((FONT, 16))
        .background_style(WHITE.mix(0.85))
        .border_style(BLACK.mix(0.3))
        .draw()
}
