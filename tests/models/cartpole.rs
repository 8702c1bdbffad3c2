//! A pole on a cart, swung up with a bounded force.
#![allow(dead_code)]

use core::array::from_fn;

use dhj::prelude::*;

pub const START: [f64; 4] = [0.0; 4];
pub const END: [f64; 4] = [1.0, core::f64::consts::PI, 0.0, 0.0];
pub const STEPS: usize = 50;
/// A local optimum, from IPOPT.
pub const LEAST_COST: f64 = 59.2727002989;
pub const FIRST_CONTROL: [f64; 1] = [-6.82365622];

/// The state is the cart's position, the pole's angle from hanging, and their rates.
#[derive(Clone, Copy, Debug)]
pub struct Cartpole;

#[control_problem]
impl Cartpole {
    const H: f64 = 0.04;

    fn rate(&self, q: [f64; 4], u: [f64; 1]) -> [f64; 4] {
        let (cart, pole, length, g) = (1.0, 0.3, 0.5, 9.81);
        let (s, c, w) = (q[1].sin(), q[1].cos(), q[3]);
        let d = cart + pole * s * s;
        [
            q[2],
            w,
            (u[0] + pole * s * (length * w * w + g * c)) / d,
            -(u[0] * c + pole * length * w * w * s * c + (cart + pole) * g * s) / (length * d),
        ]
    }

    /// One step of the classical Runge–Kutta method.
    pub fn next(&self, q: [f64; 4], u: [f64; 1]) -> [f64; 4] {
        let h = Self::H;
        let k1 = self.rate(q, u);
        let k2 = self.rate(from_fn(|i| q[i] + h / 2.0 * k1[i]), u);
        let k3 = self.rate(from_fn(|i| q[i] + h / 2.0 * k2[i]), u);
        let k4 = self.rate(from_fn(|i| q[i] + h * k3[i]), u);
        from_fn(|i| q[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]))
    }

    pub fn cost(&self, _q: [f64; 4], u: [f64; 1]) -> f64 {
        Self::H * u[0] * u[0]
    }

    pub fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-10.0, 10.0)]
    }
}
