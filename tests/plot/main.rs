//! Figures, read back from their files.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::PathBuf;

use dhj::plot::Figure;

const BLUE: [u8; 3] = [0, 114, 178];

fn path(name: &str) -> PathBuf {
    [env!("CARGO_TARGET_TMPDIR"), "figures", name]
        .iter()
        .collect()
}

/// Saves `figure`, and gives the columns and rows of the pixels that pass `test`.
fn pixels(figure: &Figure, name: &str, test: impl Fn(&[u8]) -> bool) -> Vec<[usize; 2]> {
    figure.save(path(name)).unwrap();
    let file = BufReader::new(File::open(path(name)).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    let found = bytes.chunks(3).enumerate().filter(|(_, pixel)| test(pixel));
    found.map(|(i, _)| [i % width, i / width]).collect()
}

fn extent(pixels: &[[usize; 2]], axis: usize) -> usize {
    let along = || pixels.iter().map(|pixel| pixel[axis]);
    along().max().unwrap() - along().min().unwrap()
}

fn circle() -> impl Iterator<Item = (f64, f64)> {
    (0..=630).map(|i| (f64::from(i) / 100.0).sin_cos())
}

#[test]
fn equal_aspect_makes_a_circle_round() {
    let figure = Figure::new("").line("", circle()).equal_aspect();
    let curve = pixels(&figure, "circle.png", |pixel| pixel == BLUE);
    assert!(extent(&curve, 0) > 400 && extent(&curve, 0).abs_diff(extent(&curve, 1)) <= 2);
}

#[test]
fn a_logarithmic_axis_makes_an_exponential_straight() {
    let points = (0..=30).map(|i| [f64::from(i), 0.3_f64.powi(i)]);
    let figure = Figure::new("").line("", points).log_y();
    let curve = pixels(&figure, "log.png", |pixel| pixel == BLUE);
    let slope = extent(&curve, 1) as f64 / extent(&curve, 0) as f64;
    let offset = |[x, y]: [usize; 2]| y as f64 - slope * x as f64;
    assert!(
        curve
            .iter()
            .all(|&pixel| (offset(pixel) - offset(curve[0])).abs() < 5.0)
    );
}

#[test]
fn lines_are_cut_at_the_edge_and_at_gaps() {
    let points = [
        (0.0, 0.5),
        (0.25, 0.5),
        (f64::NAN, 0.5),
        (0.75, 0.5),
        (9.0, 0.5),
        (9.0, 9.0),
        (0.0, 9.0),
    ];
    let figure = Figure::new("")
        .line("", points)
        .x_range(0.0, 1.0)
        .y_range(0.0, 1.0);
    let curve = pixels(&figure, "cut.png", |pixel| pixel == BLUE);
    assert!(extent(&curve, 1) <= 2 && curve.iter().all(|pixel| !(300..550).contains(&pixel[0])));
}

#[test]
fn cells_that_are_not_finite_are_blank() {
    let coloured = |name, value: fn(f64, f64) -> f64| {
        let figure = Figure::new("").heat_map("", (-1.0, 1.0, 20), (0.0, 1.0, 20), value);
        pixels(&figure, name, |pixel| pixel[0] != pixel[2]).len() as f64
    };
    let ratio = coloured("half.png", |x, _| x.sqrt()) / coloured("whole.png", |x, _| x);
    assert!((0.48..0.55).contains(&ratio), "{ratio}");
}

#[test]
fn panels_stand_side_by_side_with_their_text() {
    let errors = |order| (1..12).map(move |i| (0.5_f64.powi(i), 0.5_f64.powi(i * order)));
    let left = Figure::new("Order").labels("h", "error").log_x().log_y();
    let left = left.line("second", errors(2)).scatter("fourth", errors(4));
    let right = Figure::new("Disc")
        .labels("q₀", "θ")
        .line("edge", circle())
        .equal_aspect();
    let right = right.heat_map("S", (-1.0, 1.0, 81), (-1.0, 1.0, 81), |x, y| {
        (1.0 - x * x - y * y).sqrt()
    });
    let figure = left.beside(right);
    let titles = pixels(&figure, "panels.png", |pixel| pixel[0] < 128);
    let titles: Vec<_> = titles.into_iter().filter(|pixel| pixel[1] < 40).collect();
    assert!((800..900).contains(&extent(&titles, 0)));
    figure.save(path("new/folder/panels.svg")).unwrap();
    let text = fs::read_to_string(path("new/folder/panels.svg")).unwrap();
    for word in ["Order", "Disc", "error", "fourth", "θ", "1e-10"] {
        assert!(text.contains(word), "{word}");
    }
}

#[test]
fn degenerate_data_is_drawn() {
    for points in [
        [(0.0, 0.0); 2],
        [(1.0, 5e-324), (1.0 + 2e-16, 0.0)],
        [(-1e300, 1.0), (1e300, 1.0)],
    ] {
        let figure = Figure::new("").scatter("", points);
        assert!(!pixels(&figure, "degenerate.png", |pixel| pixel == BLUE).is_empty());
    }
}

#[test]
fn bad_input_is_named() {
    let good = || Figure::new("").line("", circle());
    good().save(path("file.svg")).unwrap();
    for (figure, name, words) in [
        (good(), "a.pdf", ".png or .svg"),
        (good(), "file.svg/a.svg", "file.svg"),
        (
            good().beside(Figure::new("")),
            "a.svg",
            "panel 1 has no point",
        ),
        (good().x_range(1.0, 0.0), "a.svg", "rising"),
        (good().y_range(0.0, 1.0).log_y(), "a.svg", "positive"),
        (good().shade(2.0), "a.svg", "between 0 and 1"),
        (good().panel_size(u32::MAX, 1), "a.png", "pixels"),
        (
            good().heat_map("", (0.0, 1.0, usize::MAX), (0.0, 1.0, 2), f64::max),
            "a.svg",
            "cells",
        ),
    ] {
        let message = figure.save(path(name)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
