//! `x'' = u` with `|u| ≤ 1`, to a disc about the origin of the phase plane.
#![allow(dead_code)]

use core::f64::consts::TAU;

use dhj::prelude::*;

pub const RADIUS: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub struct Integrator;

#[control_problem(target, schemes(step = hold(rk4)))]
impl Integrator {
    pub fn velocity(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [q[1], u[0]]
    }

    pub fn target(&self, q: [f64; 2]) -> f64 {
        (q[0] * q[0] + q[1] * q[1]).sqrt() - RADIUS
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }
}

/// The square `[-2, 2]²`.
pub fn grid(nodes: usize) -> Grid<2> {
    Grid::new([Axis::new(-2.0, 2.0, nodes); 2]).unwrap()
}

/// The least time from `[x, v]`: the best control with one switch, to 2,000 points of the circle.
pub fn least_time([x, v]: [f64; 2]) -> f64 {
    if x.hypot(v) <= RADIUS {
        return 0.0;
    }
    let mut least = f64::INFINITY;
    for i in 0..2000 {
        let (sin, cos) = (TAU * f64::from(i) / 2000.0).sin_cos();
        let (x_end, v_end) = (RADIUS * cos, RADIUS * sin);
        for push in [1.0, -1.0] {
            // The speed at the switch, in the direction of the first push.
            let speed = (push * (x_end - x) + (v * v + v_end * v_end) / 2.0).sqrt();
            for speed in [speed, -speed] {
                let (first, second) = (speed - push * v, speed - push * v_end);
                if first >= 0.0 && second >= 0.0 {
                    least = least.min(first + second);
                }
            }
        }
    }
    least
}
