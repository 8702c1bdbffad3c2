//! A quadrotor flown to the origin with bounded thrusts.
#![allow(dead_code)]

use core::array::from_fn;

use dhj::prelude::*;

/// The thrust of each rotor that holds it still.
pub const HOVER: f64 = 9.81 / 4.0;
pub const START: [f64; 12] = [2.0, -1.0, 1.0, 0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
pub const STEPS: usize = 50;
/// The optimum, from IPOPT.
pub const LEAST_COST: f64 = 10.0097824072;
pub const FIRST_CONTROL: [f64; 4] = [2.40077723, 1.52652578, 1.5, 2.7607806];

/// The state is position, roll, pitch and yaw, velocity, and angular velocity in the body.
#[derive(Clone, Copy, Debug)]
pub struct Quadrotor;

#[control_problem]
impl Quadrotor {
    pub const H: f64 = 0.05;

    fn rate(&self, q: [f64; 12], u: [f64; 4]) -> [f64; 12] {
        let (mass, g, arm, drag, j) = (1.0, 9.81, 0.2, 0.02, [0.01, 0.012, 0.02]);
        let (sr, cr) = (q[3].sin(), q[3].cos());
        let (sp, cp) = (q[4].sin(), q[4].cos());
        let (sy, cy) = (q[5].sin(), q[5].cos());
        let (wx, wy, wz) = (q[9], q[10], q[11]);
        let a = (u[0] + u[1] + u[2] + u[3]) / mass;
        let turn = (sr * wy + cr * wz) / cp;
        [
            q[6],
            q[7],
            q[8],
            wx + sp * turn,
            cr * wy - sr * wz,
            turn,
            a * (cy * sp * cr + sy * sr),
            a * (sy * sp * cr - cy * sr),
            a * cp * cr - g,
            (arm * (u[1] - u[3]) + (j[1] - j[2]) * wy * wz) / j[0],
            (arm * (u[2] - u[0]) + (j[2] - j[0]) * wz * wx) / j[1],
            (drag * (u[0] - u[1] + u[2] - u[3]) + (j[0] - j[1]) * wx * wy) / j[2],
        ]
    }

    /// One step of the classical Runge–Kutta method.
    pub fn next(&self, q: [f64; 12], u: [f64; 4]) -> [f64; 12] {
        let h = Self::H;
        let k1 = self.rate(q, u);
        let k2 = self.rate(from_fn(|i| q[i] + h / 2.0 * k1[i]), u);
        let k3 = self.rate(from_fn(|i| q[i] + h / 2.0 * k2[i]), u);
        let k4 = self.rate(from_fn(|i| q[i] + h * k3[i]), u);
        from_fn(|i| q[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]))
    }

    pub fn cost(&self, q: [f64; 12], u: [f64; 4]) -> f64 {
        let effort: f64 = u.iter().map(|u| (u - HOVER).powi(2)).sum();
        Self::H * (q.iter().map(|q| q * q).sum::<f64>() + effort)
    }

    pub fn terminal_cost(&self, q: [f64; 12]) -> f64 {
        50.0 * q.iter().map(|q| q * q).sum::<f64>()
    }

    pub fn control_bounds(&self) -> [(f64, f64); 4] {
        [(1.5, 3.0); 4]
    }
}
