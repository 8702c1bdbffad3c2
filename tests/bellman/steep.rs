//! Infinite costs, steep penalties and kinks, at which a spline would ring.

use dhj::prelude::*;

use crate::gym_pendulum::{self, DISCOUNT, Pendulum};
use crate::models::cube;
use crate::shocks::{self, Shocks};
use crate::wells::{self, Wells};
use crate::{SPLINES, assert_near, mean, points};

#[control_problem(
    next = |x: [f64; 1], c: [f64; 1]| [x[0] - c[0]],
    cost = |_x: [f64; 1], c: [f64; 1]| 1.0 / c[0],
    control_bounds = || [(0.0, 3.0)],
)]
struct Cake;

/// Equal helpings are best, so `J = steps² / x`.
#[test]
fn a_cake_is_eaten_in_equal_helpings() {
    for (spline, tolerance) in SPLINES.into_iter().zip([1e-2, 1e-4, 1e-4]) {
        let grid = Grid::new([Axis::new(0.0, 2.5, 101)]).unwrap();
        let j = Bellman::new(Cake, &grid).spline(spline).solve(5).unwrap();
        assert_near(j.value(0, [2.0]).unwrap(), 12.5, tolerance);
        assert_near(j.rollout([2.0]).unwrap().cost(), 12.5, tolerance);
        for x in (1..500).map(|i| f64::from(i) / 200.0) {
            assert!(
                j.value(0, [x]).is_ok_and(|value| value >= 10.0) || x < 0.025,
                "{x}"
            );
        }
    }
}

#[control_problem(
    next = |x: [f64; 1], u: [f64; 1]| [x[0] + 0.1 * u[0]],
    cost = |x: [f64; 1], u: [f64; 1]| (x[0] - 1.0).powi(2) + u[0] * u[0] + 1e6 * (0.03 - x[0]).max(0.0).powi(2),
)]
struct SoftWall;

/// The best path never nears the wall, so Riccati's recursion gives its cost.
#[test]
fn a_steep_penalty_does_not_attract() {
    let least = (0..20).fold(0.0, |p, _| 1.0 + p / (1.0 + 0.01 * p));
    for (spline, tolerance) in SPLINES.into_iter().zip([0.3, 1e-9, 1e-9]) {
        let grid = Grid::new([Axis::new(-1.0, 3.0, 41)]).unwrap();
        let j = Bellman::new(SoftWall, &grid)
            .spline(spline)
            .solve(20)
            .unwrap();
        assert_near(j.value(0, [2.0]).unwrap(), least, tolerance);
        assert!((0..400).all(|i| j.value(0, [f64::from(i) / 100.0 - 1.0]).unwrap() >= 0.0));
    }
}

#[test]
fn the_pendulum_is_symmetric_rests_for_nothing_and_swings_up() {
    for spline in SPLINES {
        let bellman = Bellman::new(Pendulum, &gym_pendulum::grid(50)).spline(spline);
        let j = bellman.discount(DISCOUNT).solve_stationary(1e-4).unwrap();
        assert_near(j.value(0, [0.0; 2]).unwrap(), 0.0, 1e-4);
        for q in points(300, [(-3.1, 3.1), (-8.0, 8.0)]) {
            let value = j.value(0, q).unwrap();
            assert!(value >= 0.0);
            assert_near(value, j.value(0, q.map(|x| -x)).unwrap(), 1e-3);
        }
        for q in points(5, [(2.0, 4.0), (-1.0, 1.0)]) {
            let end = j.rollout_from(0, q, 200).unwrap().states()[200];
            assert!(end[0].cos() > 0.99, "{spline:?} from {q:?} ends at {end:?}");
        }
    }
}

/// `J` is a logarithm, and the first cell runs from 1e-5.
#[test]
fn a_singularity_at_the_edge_does_not_spoil_a_finer_grid() {
    let errors = [500, 700, 960].map(|nodes| {
        let grid = Grid::new([Axis::new(1e-5, 4.0, nodes)]).unwrap();
        let bellman = Bellman::new(Shocks, &grid).noise(Noise::new([[0.0]], [1.0]));
        let j = bellman
            .discount(shocks::DISCOUNT)
            .solve_stationary(1e-10)
            .unwrap();
        mean(&points(200, [(0.2, 4.0)]), |y| {
            (j.value(0, y).unwrap() - shocks::least_cost(y[0])).abs()
        })
    });
    assert!(
        errors[0] > errors[1] && errors[1] > errors[2] && errors[1] < 1e-8,
        "{errors:?}"
    );
}

#[test]
fn every_node_takes_the_better_well() {
    for (nodes, steps) in [(81, 1), (60, 4)] {
        let j = Bellman::new(Wells.step(1.0 / steps as f64), &wells::grid(nodes))
            .solve(steps)
            .unwrap();
        for (q, value) in j.grid().nodes().zip(j.node_values(0).unwrap()) {
            assert_near(
                value,
                Wells.least_cost(q, 1.0),
                if steps == 1 { 1e-10 } else { 2e-3 },
            );
        }
    }
}

#[control_problem(
    next = |x: [f64; 1], u: [f64; 1]| [x[0] + u[0]],
    cost = |_x: [f64; 1], u: [f64; 1]| u[0] * u[0],
    terminal_cost = |x: [f64; 1]| if x[0] < 0.3 { 1.0 } else { 0.0 },
)]
struct Threshold;

/// Either pay the jump, or walk to it in equal steps.
#[test]
fn the_error_at_a_jump_falls_with_the_cells() {
    let exact = |x: f64| ((0.3 - x).max(0.0).powi(2) / 3.0).min(1.0);
    for spline in SPLINES {
        let [coarse, fine] = [50, 400].map(|nodes| {
            let j = Bellman::new(Threshold, &cube(2.0, nodes))
                .spline(spline)
                .solve(3)
                .unwrap();
            mean(&points(200, [(-2.0, 2.0)]), |x| {
                let value = j.value(0, x).unwrap();
                assert!((0.0..1.0 + 1e-3).contains(&value), "{value}");
                (value - exact(x[0])).abs()
            })
        });
        assert!(
            fine < 3e-3 && fine < coarse / 2.0,
            "{spline:?}: {coarse} {fine}"
        );
    }
}
