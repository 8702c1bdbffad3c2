//! The Heisenberg system of the paper's last example: the third state sweeps out area.
#![allow(dead_code)]

use dhj::prelude::*;

#[control_problem(
    schemes(euler, verlet = stormer_verlet, gauss4 = gauss(2)),
    velocity = |q: [f64; 3], u: [f64; 2]| -> [f64; 3] { [u[0], u[1], u[0] * q[1] - u[1] * q[0]] },
    cost = |_q: [f64; 3], u: [f64; 2]| (u[0] * u[0] + u[1] * u[1]) / 2.0,
)]
#[derive(Clone, Copy, Debug)]
pub struct Heisenberg;
