//! Systems whose Hamilton–Jacobi solutions are known, and functions to start them from.
#![allow(dead_code)]

use dhj::nalgebra::SMatrix;
use dhj::prelude::*;

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + self.h * p[0] * p[0] / 2.0)]
pub struct FreeParticle {
    pub h: f64,
}

/// With stiffness 1 it oscillates, and with -1 it is unstable.
#[discrete_lagrangian(value = |q: [f64; 1], r: [f64; 1]| {
    (r[0] - q[0]).powi(2) / (2.0 * self.h) - self.h * self.stiffness * (q[0] * q[0] + r[0] * r[0]) / 4.0
})]
pub struct Oscillator {
    pub h: f64,
    pub stiffness: f64,
}

#[hamiltonian(schemes(stormer_verlet), value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 - q[0].cos())]
pub struct Pendulum;

/// Nonlinear, not separable, and driven.
#[hamiltonian(
    schemes(stormer_verlet, gauss4 = gauss(2)),
    value = |t: f64, q: [f64; 2], p: [f64; 2]| {
        let kinetic = p[0] * p[0] + (1.0 + 0.3 * q[0].sin()) * p[1] * p[1] + 0.4 * p[0] * p[1];
        kinetic / 2.0 - 0.5 * q[0].cos() + 0.2 * (q[0] - q[1]).sin() * t.cos() + 0.1 * q[1] * p[0]
    },
)]
pub struct Coupled;

#[generating_function(value = |q: [f64; 1]| self.height * q[0].cos())]
pub struct Wave {
    pub height: f64,
}

#[generating_function(value = |q: [f64; 2]| 0.3 * q[0].sin() * q[1].cos() + 0.1 * (1.0 + q[0] * q[0] + q[1] * q[1]).sqrt())]
pub struct Ripple;

/// `a q² / 2 + b q`.
pub fn parabola(a: f64, b: f64) -> Quadratic<1> {
    Quadratic {
        a: SMatrix::from([[a]]),
        b: [b],
        c: 0.0,
    }
}
