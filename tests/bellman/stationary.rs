use dhj::hamilton_jacobi::riccati::Regulator;
use dhj::nalgebra::{Matrix2, matrix, vector};
use dhj::prelude::*;

use crate::models::{Cart, FREE, Growth, cube};
use crate::swing_up::{self, HANGING, SwingUp};
use crate::{assert_near, assert_says};

#[test]
fn brock_mirman_is_solved_whatever_the_bounds() {
    let grid = Grid::new([Axis::new(0.05, 0.5, 200)]).unwrap();
    let constant = -(0.715f64.ln() + 0.285 / 0.715 * 0.285f64.ln()) / 0.05;
    for bounds in [
        FREE,
        (0.0, f64::INFINITY),
        (1e-9, 100.0),
        (0.0, 1.0),
        (-5.0, 1.0),
    ] {
        let bellman = Bellman::new(Growth { bounds }, &grid).spline(Spline::Quintic);
        let j = bellman.discount(0.95).solve_stationary(1e-9).unwrap();
        assert!(j.sweeps() <= 10, "{} sweeps", j.sweeps());
        assert!(j.error_bound().unwrap() <= 1e-9);
        assert_eq!((j.failed_nodes(), j.forbidden_nodes(0).unwrap()), (0, 0));
        for q in (0..=100).map(|i| 0.05 + 0.0045 * f64::from(i)) {
            assert_near(
                j.value(-7, [q]).unwrap(),
                constant - 0.3 / 0.715 * q.ln(),
                1e-7,
            );
            assert_near(
                j.control(i64::MAX, [q]).unwrap()[0],
                0.715 * q.powf(0.3),
                1e-7,
            );
        }
        let rollout = j.rollout([0.4]).unwrap();
        assert_near(rollout.cost(), j.value(0, [0.4]).unwrap(), 1e-7);
        assert_near(rollout.states()[100][0], 0.285f64.powf(1.0 / 0.7), 1e-7);
    }
}

#[test]
fn a_linear_problem_agrees_with_the_regulator() {
    let h = Cart::LINEAR.h;
    // With 20 nodes, none is on the state of rest.
    for (discount, nodes) in [(1.0, 21), (1.0, 20), (0.9, 21), (0.9999, 21)] {
        let (a, b) = (matrix![1.0, h; 0.0, 1.0], matrix![h * h / 2.0; h]);
        let root = f64::sqrt(discount);
        let regulator = Regulator::new(a * root, b * root, Matrix2::identity() * h, matrix![h]);
        let exact = regulator.stationary().unwrap();
        let bellman = Bellman::new(&Cart::LINEAR, &cube(2.0, nodes)).discount(discount);
        for (bellman, tolerance) in [(bellman.clone().extrapolate(), 1e-8), (bellman, 1e-4)] {
            let j = bellman.solve_stationary(1e-9).unwrap();
            assert_eq!(j.error_bound().is_some(), discount < 1.0);
            for q in [vector![0.33, -0.41], vector![-0.5, -0.2]] {
                assert_near(
                    j.value(0, q.into()).unwrap(),
                    q.dot(&(exact.p * q)),
                    tolerance,
                );
                assert_near(
                    j.control(0, q.into()).unwrap()[0],
                    -(exact.gain * q)[0],
                    tolerance,
                );
            }
        }
    }
}

#[test]
fn a_forbidden_region_does_not_keep_the_iteration_from_converging() {
    let cart = Cart {
        bounds: (-1.0, 1.0),
        ..Cart::LINEAR
    };
    let bellman = Bellman::new(&cart, &cube(2.0, 31));
    let j = bellman.solve_stationary(1e-9).unwrap();
    assert_says(j.value(0, [1.5, 1.5]), &["forbidden"]);
    for q in [[0.7, 1.2], [-1.5, 0.3]] {
        let least = Planner::new(&cart, 100).solve(q).unwrap().cost();
        assert_near(j.value(0, q).unwrap() / least, 1.0, 2e-3);
    }
}

#[test]
fn the_swing_up_arrives() {
    let problem = SwingUp { torque: 0.4 };
    for (spline, discount) in [(Spline::Cubic, 0.99), (Spline::Linear, 1.0)] {
        let bellman = Bellman::new(&problem, &swing_up::grid(48)).spline(spline);
        let j = bellman.discount(discount).solve_stationary(1e-6).unwrap();
        let rollout = j.rollout_from(0, HANGING, 150).unwrap();
        let [angle, speed] = rollout.states()[150];
        assert_near(angle.cos(), 1.0, 1e-2);
        assert_near(speed, 0.0, 1e-2);
        assert!(rollout.controls().iter().all(|u| u[0].abs() <= 0.4));
    }
}

#[test]
fn a_cost_that_never_ends_is_an_error() {
    let restless = Cart {
        time: 1.0,
        ..Cart::LINEAR
    };
    let bellman = Bellman::new(&restless, &cube(1.0, 9));
    assert_says(
        bellman.solve_stationary(1e-9),
        &["did not converge", "no discount"],
    );
    let bellman = bellman.discount(0.9);
    assert_says(
        bellman.max_sweeps(2).solve_stationary(1e-9),
        &["after 2 sweeps", "max_sweeps"],
    );
}

#[control_problem(
    next = |q: [f64; 3], u: [f64; 1]| [q[0] + 0.2 * q[1], q[1] + 0.2 * q[2], q[2] + 0.2 * u[0]],
    cost = |q: [f64; 3], u: [f64; 1]| q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + u[0] * u[0],
)]
pub struct Jerk;

/// The first policies are unstable, so the change grows for some sweeps. That is no stall.
#[test]
fn a_triple_integrator_agrees_with_the_planner() {
    let bellman = Bellman::new(Jerk, &cube(1.0, 9)).extrapolate();
    let (j, q) = (bellman.solve_stationary(1e-8).unwrap(), [0.3, 0.1, -0.2]);
    let least = Planner::new(Jerk, 200).solve(q).unwrap().cost();
    assert_near(j.value(0, q).unwrap(), least, 1e-6);
}
