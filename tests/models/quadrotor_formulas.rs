//! The quadrotor of `quadrotor.rs`, split into five formulas.
#![allow(dead_code)]

use core::array::from_fn;

use dhj::prelude::*;

pub const HOVER: f64 = 9.81 / 4.0;
pub const START: [f64; 12] = [2.0, -1.0, 1.0, 0.0, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
pub const STEPS: usize = 50;

/// The rates of roll, pitch and yaw.
#[dhj::formula]
fn attitude_rate([roll, pitch, _]: [f64; 3], [wx, wy, wz]: [f64; 3]) -> [f64; 3] {
    let (sr, cr) = (roll.sin(), roll.cos());
    let turn = (sr * wy + cr * wz) / pitch.cos();
    [wx + pitch.sin() * turn, cr * wy - sr * wz, turn]
}

#[dhj::formula]
fn acceleration(angles: [f64; 3], u: [f64; 4]) -> [f64; 3] {
    let (mass, g) = (1.0, 9.81);
    let [(sr, cr), (sp, cp), (sy, cy)] = angles.map(f64::sin_cos);
    let a = (u[0] + u[1] + u[2] + u[3]) / mass;
    [
        a * (cy * sp * cr + sy * sr),
        a * (sy * sp * cr - cy * sr),
        a * cp * cr - g,
    ]
}

#[dhj::formula]
fn angular_acceleration([wx, wy, wz]: [f64; 3], u: [f64; 4]) -> [f64; 3] {
    let (arm, drag, j) = (0.2, 0.02, [0.01, 0.012, 0.02]);
    [
        (arm * (u[1] - u[3]) + (j[1] - j[2]) * wy * wz) / j[0],
        (arm * (u[2] - u[0]) + (j[2] - j[0]) * wz * wx) / j[1],
        (drag * (u[0] - u[1] + u[2] - u[3]) + (j[0] - j[1]) * wx * wy) / j[2],
    ]
}

#[dhj::formula]
fn rate(q: [f64; 12], u: [f64; 4]) -> [f64; 12] {
    let (angles, w) = ([q[3], q[4], q[5]], [q[9], q[10], q[11]]);
    let parts = [
        [q[6], q[7], q[8]],
        attitude_rate(angles, w),
        acceleration(angles, u),
        angular_acceleration(w, u),
    ];
    from_fn(|i| parts[i / 3][i % 3])
}

#[dhj::formula]
fn rk4<const N: usize>(f: impl Fn([f64; N]) -> [f64; N], q: [f64; N], h: f64) -> [f64; N] {
    let k1 = f(q);
    let k2 = f(from_fn(|i| q[i] + h / 2.0 * k1[i]));
    let k3 = f(from_fn(|i| q[i] + h / 2.0 * k2[i]));
    let k4 = f(from_fn(|i| q[i] + h * k3[i]));
    from_fn(|i| q[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]))
}

#[derive(Clone, Copy, Debug)]
pub struct Quadrotor;

#[control_problem]
impl Quadrotor {
    pub const H: f64 = 0.05;

    pub fn next(&self, q: [f64; 12], u: [f64; 4]) -> [f64; 12] {
        rk4(|q| rate(q, u), q, Self::H)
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
