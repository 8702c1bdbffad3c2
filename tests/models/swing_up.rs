//! A pendulum whose motor is too weak to lift it: it must swing. The angle is zero at the top.
#![allow(dead_code)]

use core::f64::consts::PI;

use dhj::prelude::*;

pub const HANGING: [f64; 2] = [PI, 0.0];

#[derive(Clone, Copy, Debug)]
pub struct SwingUp {
    /// The most torque, against 1 for gravity's.
    pub torque: f64,
}

#[control_problem]
impl SwingUp {
    pub const H: f64 = 0.2;

    /// One step of Störmer–Verlet.
    pub fn next(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        let speed = q[1] + Self::H / 2.0 * (q[0].sin() + u[0]);
        let angle = q[0] + Self::H * speed;
        [angle, speed + Self::H / 2.0 * (angle.sin() + u[0])]
    }

    pub fn cost(&self, q: [f64; 2], u: [f64; 1]) -> f64 {
        Self::H * (1.0 - q[0].cos() + 0.1 * q[1] * q[1] + 0.5 * u[0] * u[0])
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-self.torque, self.torque)]
    }
}

/// The grid with `cells` cells each way.
pub fn grid(cells: usize) -> Grid<2> {
    Grid::new([
        Axis::periodic(-PI, PI, cells),
        Axis::new(-3.5, 3.5, cells + 1),
    ])
    .unwrap()
}
