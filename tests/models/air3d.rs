//! Two aircraft at one speed, of which one evades and the other pursues: Mitchell, Bayen and Tomlin
//! (2005). The state is the pursuer's position and heading, as the evader sees them.
#![allow(dead_code)]

use core::f64::consts::TAU;

use dhj::prelude::*;

pub const HORIZON: f64 = 2.8;

#[derive(Clone, Copy, Debug)]
pub struct Air3d;

#[control_problem(target, schemes(step = hold(rk4)))]
impl Air3d {
    pub fn velocity(&self, q: [f64; 3], u: [f64; 1], w: [f64; 1]) -> [f64; 3] {
        let [x, y, heading] = q;
        [
            -5.0 + 5.0 * heading.cos() + u[0] * y,
            5.0 * heading.sin() - u[0] * x,
            w[0] - u[0],
        ]
    }

    pub fn target(&self, q: [f64; 3]) -> f64 {
        (q[0] * q[0] + q[1] * q[1]).sqrt() - 5.0
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }

    pub fn disturbance_bounds(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }
}

pub fn grid([x, y, heading]: [usize; 3]) -> Grid<3> {
    let axes = [
        Axis::new(-6.0, 20.0, x),
        Axis::new(-10.0, 10.0, y),
        Axis::periodic(0.0, TAU, heading),
    ];
    Grid::new(axes).unwrap()
}
