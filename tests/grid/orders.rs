use std::f64::consts::{PI, TAU};

use dhj::Isa;
use dhj::nalgebra::SMatrix;
use dhj::prelude::*;

use crate::{SPLINES, assert_orders, errors, scatter, wave};

/// The errors on a cylinder, at points placed by `place` from a unit square and the spacings.
fn cylinder(spline: Spline, n: usize, place: fn([f64; 2], [f64; 2]) -> [f64; 2]) -> [f64; 3] {
    let grid = Grid::new([Axis::periodic(-PI, PI, n), Axis::new(0.0, 2.0, n + 1)]).unwrap();
    let exact = |q| wave([1.0, 2.0], q);
    let table = Table::from_fn(&grid, spline, |q| exact(q).value).unwrap();
    let h = grid.axes().map(|axis| axis.spacing());
    errors(&table, exact, scatter(2000).map(|x| place(x, h)))
}

fn check_orders(place: fn([f64; 2], [f64; 2]) -> [f64; 2]) {
    for spline in SPLINES {
        assert_orders(
            spline,
            cylinder(spline, 24, place),
            cylinder(spline, 48, place),
        );
    }
}

#[test]
fn full_order_inside() {
    check_orders(|x, _| [TAU * x[0], 0.5 + x[1]]);
}

#[test]
fn full_order_in_the_cells_at_an_edge() {
    check_orders(|x, h| [TAU * x[0], h[1] * x[1]]);
    check_orders(|x, h| [TAU * x[0], 2.0 - h[1] * x[1]]);
}

#[test]
fn full_order_across_the_seam_and_many_turns_away() {
    check_orders(|x, h| [PI + h[0] * (2.0 * x[0] - 1.0), 2.0 * x[1]]);
    check_orders(|x, h| [-41.0 * PI + h[0] * (2.0 * x[0] - 1.0), 2.0 * x[1]]);
}

/// `Π (1 + q_a / (a + 2))^degree` on the shortest axes that the spline allows, and longer ones.
fn reproduces_polynomials<const N: usize>() {
    for spline in SPLINES {
        let degree = spline.degree() as f64;
        let exact = |q: [f64; N]| {
            let pole: [f64; N] = std::array::from_fn(|a| q[a] + a as f64 + 2.0);
            let factor = |a: usize| (pole[a] / (a as f64 + 2.0)).powf(degree);
            let value: f64 = (0..N).map(factor).product();
            let second = |a, b| degree * (degree - f64::from(a == b)) * value;
            let hessian = SMatrix::from_fn(|a, b| second(a, b) / (pole[a] * pole[b]));
            Jet {
                value,
                gradient: pole.map(|x| degree * value / x),
                hessian,
            }
        };
        let axes = std::array::from_fn(|a| Axis::new(0.0, 1.0, spline.degree() + 1 + a % 3));
        let grid = Grid::new(axes).unwrap();
        let table = Table::from_fn(&grid, spline, |q| exact(q).value).unwrap();
        let size = exact([1.0; N]).value;
        for error in errors(&table, exact, scatter(30)) {
            assert!(
                error < 1e-11 * size,
                "{spline:?} in {N} dimensions: {error}"
            );
        }
    }
}

#[test]
fn polynomials_are_exact_in_one_to_six_dimensions() {
    reproduces_polynomials::<1>();
    reproduces_polynomials::<2>();
    reproduces_polynomials::<3>();
    reproduces_polynomials::<4>();
    reproduces_polynomials::<5>();
    reproduces_polynomials::<6>();
}

#[test]
fn every_instruction_set_passes_through_rough_data() {
    let axes = [
        Axis::periodic(0.0, 1.0, 6),
        Axis::new(-1.0, 1.0, 9),
        Axis::periodic(2.0, 3.0, 71),
    ];
    let grid = Grid::new(axes).unwrap();
    let data: Vec<f64> = scatter(grid.node_count())
        .map(|[x]| (1e3 * x).sin())
        .collect();
    let between: Vec<[f64; 3]> = scatter(101).collect();
    for spline in SPLINES {
        let table = Table::from_values(&grid, spline, data.clone()).unwrap();
        for isa in Isa::available() {
            let read = |points: &[[f64; 3]]| isa.scope(|| table.values_at(points)).unwrap();
            for (found, value) in read(&Vec::from_iter(grid.nodes())).iter().zip(&data) {
                assert!((found - value).abs() < 1e-11, "{spline:?} on {isa:?}");
            }
            for (found, &q) in read(&between).iter().zip(&between) {
                assert!((found - table.value(q).unwrap()).abs() < 1e-11);
            }
        }
    }
}
