//! Extremals of control problems, whose block `∂q'/∂p` is singular.

use std::f64::consts::PI;

use dhj::hamilton_jacobi::{self as hj, riccati};
use dhj::nalgebra::{Matrix2, matrix, vector};
use dhj::prelude::*;

use crate::heisenberg::Heisenberg;
use crate::{close, fails};

#[control_problem(
    next = |q: [f64; 2], u: [f64; 1]| -> [f64; 2] { [q[0] + 0.1 * q[1], q[1] + 0.1 * u[0]] },
    cost = |q: [f64; 2], u: [f64; 1]| (u[0] * u[0] + self.weight * q[0] * q[0]) / 2.0,
)]
struct Cart {
    weight: f64,
}

#[test]
fn the_least_effort_is_the_inverse_gramian() {
    let cart = Cart { weight: 0.0 };
    for steps in [2, 3, 50] {
        let reach = |j| vector![0.01 * j as f64, 0.1];
        let gramian: Matrix2<f64> = (0..steps).map(|j| reach(j) * reach(j).transpose()).sum();
        let path = hj::two_point(&cart.extremals(), [0.0; 2], [1.0, 0.0], steps).unwrap();
        close(
            &[path.action],
            &[gramian.try_inverse().unwrap()[(0, 0)] / 2.0],
            1e-12,
        );
        assert_eq!(path.first_conjugate, None);
    }
    fails(
        hj::two_point(&cart.extremals(), [0.0; 2], [1.0, 0.0], 1),
        "too few steps",
    );
}

#[test]
fn minus_the_cost_to_go_solves_the_right_equation() {
    let (a, b) = (matrix![1.0, 0.1; 0.0, 1.0], matrix![0.0; 0.1]);
    let best = riccati::Regulator::new(a, b, matrix![3.0, 0.0; 0.0, 0.0], matrix![1.0])
        .stationary()
        .unwrap();
    let (cart, s, q) = (
        Cart { weight: 3.0 },
        Quadratic {
            a: -best.p,
            ..Quadratic::default()
        },
        [0.8, -0.3],
    );
    let next = (a - b * best.gain) * vector![q[0], q[1]];
    close(
        &hj::f_plus(&cart.extremals(), &s, 0, q).unwrap(),
        next.as_slice(),
        1e-13,
    );
    close(
        &[hj::right_residual(&cart.extremals(), &s, &s, 0, q).unwrap()],
        &[0.0],
        1e-12,
    );
    let later = hj::Solution::new(cart.extremals(), s)
        .at(10)
        .eval(q)
        .unwrap();
    close(later.hessian.as_slice(), s.a.as_slice(), 1e-11);
}

#[test]
fn a_caustic_is_seen_along_the_one_controlled_direction() {
    // The speed is a free particle with step 0.01.
    let cart = Cart { weight: 0.0 };
    let s0 = Quadratic {
        a: matrix![0.0, 0.0; 0.0, -10.5],
        ..Quadratic::default()
    };
    let solution = hj::Solution::new(cart.extremals(), s0);
    close(
        &solution.at(9).eval([1.0, 1.0]).unwrap().gradient,
        &[0.0, -10.5 / 0.055],
        1e-11,
    );
    fails(
        solution.at(12).eval([1.0, 1.0]),
        "step 10: at or past a caustic",
    );
}

#[test]
fn heisenberg_extremals_are_arcs_of_a_regular_polygon() {
    // Eight of the sixteen unit sides, each run in time 1/8.
    let scheme = Heisenberg.euler(0.125);
    let side = |j: i32| (f64::from(j) * PI / 8.0).sin_cos();
    let end = (0..8).fold([0.0; 3], |q, j| {
        scheme
            .transition(0, q, [8.0 * side(j).0, 8.0 * side(j).1])
            .unwrap()
            .0
    });
    let path = hj::two_point(&scheme.extremals(), [0.0; 3], end, 8).unwrap();
    close(&[path.action], &[32.0], 1e-12);
    assert_eq!(path.first_conjugate, None);
    let again = hj::TwoPoint::new(scheme.extremals())
        .guess_states(path.states)
        .solve([0.0; 3], end, 8);
    close(&[again.unwrap().action], &[32.0], 1e-12);
    // The z axis is reached by a whole circle of extremals.
    fails(
        hj::two_point(&scheme.extremals(), [0.0; 3], [0.0, 0.0, 1.0], 8),
        "conjugate",
    );
}
