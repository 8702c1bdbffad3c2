//! The pendulum of Gymnasium's `Pendulum-v1`. The angle is zero at the top.
#![allow(dead_code)]

use core::f64::consts::{PI, TAU};

use dhj::prelude::*;

pub const DISCOUNT: f64 = 0.99;

#[derive(Clone, Copy, Debug)]
pub struct Pendulum;

#[control_problem]
impl Pendulum {
    pub fn next(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        let speed = (q[1] + 0.05 * (15.0 * q[0].sin() + 3.0 * u[0])).clamp(-8.0, 8.0);
        [q[0] + 0.05 * speed, speed]
    }

    pub fn cost(&self, q: [f64; 2], u: [f64; 1]) -> f64 {
        let angle = q[0] - TAU * (q[0] / TAU).round();
        angle * angle + 0.1 * q[1] * q[1] + 0.001 * u[0] * u[0]
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-2.0, 2.0)]
    }
}

/// The grid with `cells` cells each way.
pub fn grid(cells: usize) -> Grid<2> {
    Grid::new([
        Axis::periodic(-PI, PI, cells),
        Axis::new(-8.0, 8.0, cells + 1),
    ])
    .unwrap()
}
