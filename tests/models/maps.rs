//! Discrete Hamiltonians and Lagrangians.

#![allow(dead_code)]

use dhj::prelude::*;

/// Symplectic Euler.
#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + self.h * (p[0] * p[0] / 2.0 - self.g * q[0].cos())
})]
pub struct Pendulum {
    pub h: f64,
    pub g: f64,
}

/// Symplectic Euler, which is implicit here.
#[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 2]| {
    let c = (q[0] - q[1]).cos();
    let kinetic = (p[0] * p[0] + 2.0 * p[1] * p[1] - 2.0 * p[0] * p[1] * c) / (2.0 * (2.0 - c * c));
    q[0] * p[0] + q[1] * p[1] + self.h * (kinetic - 2.0 * q[0].cos() - q[1].cos())
})]
pub struct DoublePendulum {
    pub h: f64,
}

/// Störmer–Verlet, from the trapezoidal rule.
#[discrete_lagrangian(value = |q: [f64; 2], r: [f64; 2]| {
    let potential = |x: [f64; 2]| -1.0 / (x[0] * x[0] + x[1] * x[1]).sqrt();
    let stride = (r[0] - q[0]).powi(2) + (r[1] - q[1]).powi(2);
    stride / (2.0 * self.h) - self.h * (potential(q) + potential(r)) / 2.0
})]
pub struct Kepler {
    pub h: f64,
}

/// Störmer–Verlet for six bodies, from the trapezoidal rule.
pub struct Bodies {
    pub h: f64,
    pub g: f64,
    pub mass: [f64; 6],
}

#[discrete_lagrangian(show)]
impl Bodies {
    pub fn value(&self, q: [f64; 18], next: [f64; 18]) -> f64 {
        let stride: f64 = (0..18)
            .map(|i| self.mass[i / 3] * (next[i] - q[i]).powi(2))
            .sum();
        stride / (2.0 * self.h) - self.h * (self.potential(q) + self.potential(next)) / 2.0
    }

    fn potential(&self, q: [f64; 18]) -> f64 {
        let pair = |i: usize, j: usize| {
            let squared: f64 = (0..3).map(|c| (q[3 * i + c] - q[3 * j + c]).powi(2)).sum();
            -self.g * self.mass[i] * self.mass[j] / squared.sqrt()
        };
        (0..6)
            .map(|i| (0..i).map(|j| pair(i, j)).sum::<f64>())
            .sum()
    }
}
