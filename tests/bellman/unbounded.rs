//! Costs with no minimum, and steep ones that have one.

use dhj::prelude::*;

use crate::models::{FREE, Saver, Walk, cube};
use crate::{assert_near, assert_says};

const UNBOUNDED: &[&str] = &["unbounded below", "node 0", "control_bounds"];

fn saver(weight: f64, power: f64, bounds: (f64, f64)) -> Bellman<'static, Saver, 1, 1> {
    let saver = Saver {
        weight,
        power,
        bounds,
        ..Saver::PLAIN
    };
    Bellman::new(saver, &saver.grid()).discount(0.95)
}

#[test]
fn a_pole_is_an_error() {
    for unit in [1.0, 1e-12, 1e12] {
        for (sign, power, bounds) in [
            (1.0, -1.0, FREE),
            (1.0, -3.0, FREE),
            (-1.0, -2.0, (-1.0, 0.7)),
            (-1.0, -0.5, (0.0, 1.0)),
            (-1.0, -20.0, (0.0, 1.0)),
            (1.0, 0.0, (0.0, 1.0)),
        ] {
            let bellman = saver(sign * unit, power, bounds);
            assert_says(bellman.solve_stationary(1e-8).map(drop), UNBOUNDED);
            assert_says(bellman.solve(1).map(drop), UNBOUNDED);
        }
    }
}

#[test]
fn running_away_is_an_error() {
    for power in [0.0, 0.5, 1.0, 3.0] {
        let bellman = saver(-1.0, power, (0.0, f64::INFINITY)).extrapolate();
        assert_says(bellman.solve_stationary(1e-8).map(drop), UNBOUNDED);
    }
    let walk = Walk {
        effort: -2.0,
        ..Walk::PLAIN
    };
    let bellman = Bellman::new(&walk, &cube(1.0, 9)).extrapolate();
    assert_says(bellman.solve(1).map(drop), UNBOUNDED);
}

#[test]
fn a_least_cost_that_is_never_reached_is_an_error() {
    let bellman = saver(1.0, -0.1, (0.0, f64::INFINITY)).extrapolate();
    assert_says(bellman.solve(1).map(drop), &["did not converge", "node 0"]);
}

#[test]
fn a_cusp_or_a_bound_beside_a_pole_is_a_minimum() {
    for (weight, power, lower, least) in [
        (1.0, 0.5, -1.0, 0.0),
        (1.0, 0.5, 0.0, 0.0),
        (-1.0, -1.0, 1e-9, -1e9),
    ] {
        let j = saver(weight, power, (lower, 2.0)).solve(1).unwrap();
        assert_eq!(j.failed_nodes(), 0);
        assert_near(j.value(0, [5.0]).unwrap(), least, 1e-6);
        assert_near(j.control(0, [5.0]).unwrap()[0], lower.max(0.0), 1e-12);
    }
}
