//! The Van der Pol oscillator, brought to rest with a bounded force and a floor on its velocity.
#![allow(dead_code)]

use core::array::from_fn;

use dhj::prelude::*;

pub const START: [f64; 2] = [0.0, 1.0];
pub const STEPS: usize = 100;
/// The optimum, from IPOPT.
pub const LEAST_COST: f64 = 3.66889550834;
pub const FIRST_CONTROL: [f64; 1] = [-0.21436282];

/// The state is velocity and position.
#[derive(Clone, Copy, Debug)]
pub struct VanDerPol;

#[control_problem]
impl VanDerPol {
    const H: f64 = 0.1;

    fn rate(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [(1.0 - q[1] * q[1]) * q[0] - q[1] + u[0], q[0]]
    }

    /// One step of the classical Runge–Kutta method.
    pub fn next(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        let h = Self::H;
        let k1 = self.rate(q, u);
        let k2 = self.rate(from_fn(|i| q[i] + h / 2.0 * k1[i]), u);
        let k3 = self.rate(from_fn(|i| q[i] + h / 2.0 * k2[i]), u);
        let k4 = self.rate(from_fn(|i| q[i] + h * k3[i]), u);
        from_fn(|i| q[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]))
    }

    pub fn cost(&self, q: [f64; 2], u: [f64; 1]) -> f64 {
        Self::H * (q[0] * q[0] + q[1] * q[1] + u[0] * u[0])
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }

    pub fn state_bounds(&self) -> [(f64, f64); 2] {
        [(-0.25, f64::INFINITY), (f64::NEG_INFINITY, f64::INFINITY)]
    }
}
