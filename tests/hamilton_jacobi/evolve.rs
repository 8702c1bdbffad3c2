//! Jacobi's solution on a grid.

use std::f64::consts::PI;

use dhj::hamilton_jacobi as hj;
use dhj::prelude::*;

use crate::models::{Coupled, FreeParticle, Oscillator, Pendulum, Ripple, Wave, parabola};
use crate::{close, fails};

fn line(nodes: usize) -> Grid<1> {
    Grid::new([Axis::new(-1.0, 1.0, nodes)]).unwrap()
}

fn circle(nodes: usize) -> Grid<1> {
    Grid::new([Axis::periodic(-PI, PI, nodes)]).unwrap()
}

#[test]
fn free_particle() {
    for steps in [0, 1, 10] {
        let table = hj::evolve(
            &FreeParticle { h: 0.1 },
            &parabola(2.0, 0.0),
            &line(21),
            steps,
        )
        .unwrap();
        let (jet, a) = (
            table.eval([0.97]).unwrap(),
            2.0 / (1.0 + 0.2 * steps as f64),
        );
        close(
            &[jet.value, jet.gradient[0], jet.hessian[0]],
            &[a * 0.97 * 0.97 / 2.0, a * 0.97, a],
            1e-12,
        );
        assert_eq!(table.marked_count(), 0);
    }
}

#[test]
fn nodes_reached_from_outside_are_marked() {
    // All drifts right by 0.25 in each call, and S = q - t / 2.
    let (system, grid) = (FreeParticle { h: 0.05 }, line(21));
    let drift = hj::evolve(&system, &parabola(0.0, 1.0), &grid, 5).unwrap();
    let from_table = hj::evolve(
        &system,
        &Table::from_fn(&grid, Spline::Cubic, |q| q[0]).unwrap(),
        &grid,
        5,
    )
    .unwrap();
    for table in [&drift, &from_table] {
        assert_eq!(table.marked_count(), 3);
        assert!(table.eval([-0.9]).is_err() && table.eval([1.1]).is_err());
        close(&[table.value([-0.7]).unwrap()], &[-0.825], 1e-13);
    }
    let twice = hj::evolve(&system, &drift, &grid, 5).unwrap();
    assert_eq!(twice.marked_count(), 6);
    close(&[twice.value([-0.4]).unwrap()], &[-0.65], 1e-13);
}

#[test]
fn a_characteristic_that_left_and_returned_is_marked() {
    // The characteristic that ends at 0.95 starts at 0.98 and rises to 1.1 on the way.
    let system = Oscillator {
        h: 0.1,
        stiffness: 1.0,
    };
    let table = hj::evolve(&system, &parabola(0.0, 0.5), &line(41), 10).unwrap();
    assert!(table.values()[39].is_nan() && table.values()[36].is_finite());
}

#[test]
fn the_table_converges_to_jacobis_solution_across_the_seam() {
    let (system, s0) = (Pendulum.stormer_verlet(0.1), Wave { height: -0.3 });
    let solution = hj::Solution::new(&system, &s0);
    let error = |nodes| {
        let table = hj::evolve(&system, &s0, &circle(nodes), 8).unwrap();
        let error = |q| (table.value(q).unwrap() - solution.at(8).eval(q).unwrap().value).abs();
        circle(199).nodes().map(error).fold(0.0, f64::max)
    };
    let order = (error(64) / error(128)).log2();
    assert!((3.7..4.5).contains(&order), "{order}");
}

#[test]
fn nodes_are_exact_on_any_number_of_threads() {
    let grid = Grid::new([Axis::new(-2.0, 2.0, 17), Axis::new(-2.0, 2.0, 19)]).unwrap();
    let solution = hj::Solution::new(Coupled.stormer_verlet(0.1), Ripple);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| solution.at(6).tabulate(&grid, Spline::Quintic).unwrap())
    };
    let (one, three) = (on(1), on(3));
    assert!(one.marked_count() < 80);
    for ((q, a), b) in grid.nodes().zip(one.values()).zip(three.values()) {
        assert_eq!(a.to_bits(), b.to_bits());
        if a.is_finite() {
            close(&[*a], &[solution.at(6).eval(q).unwrap().value], 1e-14);
        }
    }
}

#[test]
fn a_caustic_anywhere_on_the_grid_is_an_error() {
    let system = FreeParticle { h: 0.1 };
    hj::evolve(&system, &Wave { height: 1.05 }, &circle(100), 9).unwrap();
    for nodes in [100, 101] {
        for steps in [10, 30] {
            fails(
                hj::evolve(&system, &Wave { height: 1.05 }, &circle(nodes), steps),
                "step 10: at or past a caustic",
            );
        }
    }
    fails(
        hj::evolve(&system, &parabola(-1.0, 0.0), &line(20), 10),
        "step 10: at or past a caustic",
    );
}

#[test]
fn bad_input_is_named() {
    let (system, s0) = (FreeParticle { h: 0.1 }, parabola(0.0, 1.0));
    fails(
        hj::evolve(&system, &s0, &circle(16), 3),
        "axis 0 is periodic",
    );
    let spring = Oscillator {
        h: 0.1,
        stiffness: 1.0,
    };
    fails(
        hj::evolve(&spring, &Wave { height: 0.1 }, &circle(16), 3),
        "axis 0 is periodic",
    );
    let free = Oscillator {
        h: 0.1,
        stiffness: 0.0,
    };
    hj::evolve(&free, &Wave { height: 0.0 }, &circle(16), 3).unwrap();
    fails(hj::evolve(&system, &s0, &line(2), 3), "axis 0");
    fails(hj::evolve(&system, &s0, &line(9), usize::MAX), "too many");
    fails(
        hj::evolve(&FreeParticle { h: f64::NAN }, &s0, &line(9), 3),
        "self.h",
    );
    let tight = Grid::with_memory_limit([Axis::new(0.0, 1.0, 1000)], 10_000).unwrap();
    fails(hj::evolve(&system, &s0, &tight, 3), "limit");
}
