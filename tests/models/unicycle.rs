//! A unicycle driven to the origin: the problem of Crocoddyl's unicycle benchmark.
#![allow(dead_code)]

use dhj::prelude::*;

pub const START: [f64; 3] = [-1.0, -1.0, 1.0];
pub const STEPS: usize = 100;
/// The optimum, from IPOPT.
pub const LEAST_COST: f64 = 250.039319973;
pub const FIRST_CONTROL: [f64; 2] = [9.58037321, -5.5028279];

/// The state is position and heading; the controls are speed and rate of turn.
#[control_problem(
    next = |q: [f64; 3], u: [f64; 2]| -> [f64; 3] {
        [q[0] + 0.1 * u[0] * q[2].cos(), q[1] + 0.1 * u[0] * q[2].sin(), q[2] + 0.1 * u[1]]
    },
    cost = |q: [f64; 3], u: [f64; 2]| {
        50.0 * (q[0] * q[0] + q[1] * q[1] + q[2] * q[2]) + 0.5 * (u[0] * u[0] + u[1] * u[1])
    },
    terminal_cost = |q: [f64; 3]| 50.0 * (q[0] * q[0] + q[1] * q[1] + q[2] * q[2]),
)]
#[derive(Clone, Copy, Debug)]
pub struct Unicycle;
