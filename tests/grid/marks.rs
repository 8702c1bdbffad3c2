use std::f64::consts::TAU;

use dhj::Error;
use dhj::error::GridError;
use dhj::prelude::*;

use crate::{SPLINES, assert_orders, errors, scatter, wave};

fn exact(q: [f64; 2]) -> Jet<2> {
    wave([TAU, 3.0], q)
}

fn table(spline: Spline, n: usize, marked: impl Fn([f64; 2]) -> bool) -> Table<2> {
    let grid = Grid::new([Axis::periodic(0.0, 1.0, n), Axis::new(0.0, 1.0, n + 1)]).unwrap();
    let value = |q| if marked(q) { f64::NAN } else { exact(q).value };
    Table::from_partial_values(&grid, spline, Vec::from_iter(grid.nodes().map(value))).unwrap()
}

#[test]
fn cells_beside_marks_keep_the_full_order() {
    let holes: [fn([f64; 2]) -> bool; 3] = [
        |q| (q[0] - 0.5).hypot(q[1] - 0.5) < 0.2,
        |q| (q[0] - 0.5).abs() > 0.4 && q[1] < 0.49,
        |q| q == [0.0, 0.5] || q == [0.5, 0.0],
    ];
    for (spline, hole) in SPLINES
        .into_iter()
        .flat_map(|s| holes.map(|hole| (s, hole)))
    {
        let [coarse, fine] = [48, 96].map(|n| {
            let table = table(spline, n, hole);
            assert!(table.marked_count() > 0);
            let readable = scatter(30_000).filter(|&q| table.value(q).is_ok());
            errors(&table, exact, readable)
        });
        assert_orders(spline, coarse, fine);
    }
}

#[test]
fn a_read_fails_only_in_a_cell_with_a_marked_corner() {
    for spline in SPLINES {
        let table = table(spline, 8, |q| q == [0.0, 0.5]);
        for q in [[0.0, 0.5], [0.1, 0.6], [0.9, 0.4]] {
            let error = table.value(q).unwrap_err();
            assert!(matches!(
                error,
                Error::Grid(GridError::Marked { node: 4, .. })
            ));
            assert_eq!(table.values_at(&[[0.5, 0.5], q]), Err(error));
        }
        let nodes = Vec::from_iter(table.grid().nodes().filter(|&q| q != [0.0, 0.5]));
        for (found, &q) in table.values_at(&nodes).unwrap().iter().zip(&nodes) {
            assert!((found - exact(q).value).abs() < 1e-13);
        }
    }
}

#[test]
fn scattered_marks_leave_the_other_nodes_exact() {
    for spline in SPLINES {
        let table = table(spline, 20, |q| (1e3 * (q[0] + 7.0 * q[1])).sin() > 0.6);
        let readable = Vec::from_iter(table.grid().nodes().filter(|&q| table.value(q).is_ok()));
        assert!(readable.len() > 20);
        assert!(errors(&table, exact, readable)[0] < 1e-11);
    }
}
