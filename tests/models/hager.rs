//! Hager's scalar regulator, from `q(0) = 1` to a free end at `T = 1`.
#![allow(dead_code)]

use dhj::prelude::*;

/// The least cost of the continuous problem: `(e³ - 1) / (e³ + 2)`.
pub fn least_cost() -> f64 {
    (3f64.exp() - 1.0) / (3f64.exp() + 2.0)
}

#[control_problem(
    schemes(euler, verlet = stormer_verlet, radau3 = radau(2), gauss4 = gauss(2), gauss6 = gauss(3)),
    velocity = |q: [f64; 1], u: [f64; 1]| -> [f64; 1] { [q[0] / 2.0 + u[0]] },
    cost = |q: [f64; 1], u: [f64; 1]| (u[0] * u[0] + 2.0 * q[0] * q[0]) / 2.0,
)]
#[derive(Clone, Copy, Debug)]
pub struct Hager;
