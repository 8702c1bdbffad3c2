use dhj::prelude::*;

use crate::SPLINES;

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: Result<T, dhj::Error>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn the_corner_is_on_the_grid_and_beyond_it_is_not() {
    let grid = Grid::new([Axis::new(0.0, 1.0, 7); 2]).unwrap();
    for spline in SPLINES {
        let table = Table::from_fn(&grid, spline, |q| (q[0] + 2.0 * q[1]).exp()).unwrap();
        assert!((table.value([1.0, 1.0]).unwrap() - 3f64.exp()).abs() < 1e-13);
        assert_says(table.eval([1.1, 1.0]), &["off the grid", "axis 0"]);
        assert_says(table.gradient([0.0, -1e-6]), &["axis 1"]);
        assert_says(table.values_at(&[[0.0, f64::NAN]]), &["axis 1"]);
    }
}

#[test]
fn bad_axes_are_named() {
    let good = Axis::new(0.0, 1.0, 9);
    for (axis, fault) in [
        (Axis::new(0.0, 1.0, 0), "empty"),
        (Axis::new(1.0, 1.0, 5), "empty"),
        (Axis::periodic(1.0, 0.0, 5), "reversed"),
        (Axis::new(0.0, f64::INFINITY, 5), "not finite"),
        (Axis::new(f64::NAN, 1.0, 5), "not finite"),
        (Axis::new(0.0, 1.0, 1), "too short"),
        (Axis::new(1.0, 1.0 + 1e-15, 100), "too narrow"),
    ] {
        assert_says(Grid::new([good, axis]), &["axis 1", fault]);
    }
    assert_says(Grid::new([good; 7]), &["1 to 6"]);
    assert_says(Grid::new([]), &["1 to 6"]);
    let short = Grid::new([good, Axis::periodic(0.0, 1.0, 5)]).unwrap();
    let table = Table::from_fn(&short, Spline::Quintic, |_| 0.0);
    assert_says(table, &["axis 1", "quintic", "at least 6"]);
}

#[test]
fn the_memory_limit_is_checked_first_and_can_be_moved() {
    assert_says(
        Grid::new([Axis::new(0.0, 1.0, usize::MAX); 6]),
        &["memory limit"],
    );
    let axes = [Axis::new(0.0, 1.0, 1000); 3];
    assert_says(Grid::new(axes), &["8000000000 bytes"]);
    let grid = Grid::with_memory_limit(axes, 9_000_000_000).unwrap();
    let table = Table::from_fn(&grid, Spline::Cubic, |_| unreachable!());
    assert_says(table, &["memory limit of 9000000000"]);
}

#[test]
fn bad_values_are_named() {
    let grid = Grid::new([Axis::new(-1.0, 1.0, 5)]).unwrap();
    let spline = Spline::Cubic;
    assert_says(
        Table::from_values(&grid, spline, [0.0; 4]),
        &["5 nodes", "4 values"],
    );
    assert_says(
        Table::from_fn(&grid, spline, |q| 1.0 / q[0]),
        &["node 2", "inf"],
    );
    assert_says(
        Table::from_fn(&grid, spline, |q| q[0].sqrt()),
        &["node 0", "NaN"],
    );
}
