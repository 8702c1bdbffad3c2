//! A pendulum whose cost is made so that `J = V` at every time.
#![allow(dead_code)]

use core::f64::consts::PI;

use dhj::prelude::*;

#[derive(Clone, Copy, Debug)]
pub struct KnownValue;

#[control_problem(schemes(euler, gauss4 = gauss(2), gauss6 = gauss(3)))]
impl KnownValue {
    /// `DV`.
    pub fn slope(&self, q: [f64; 2]) -> [f64; 2] {
        [
            2.0 * q[0].sin() + q[0].cos() * q[1].sin() / 2.0,
            2.0 * q[1] / (1.0 + q[1] * q[1]).sqrt() + q[0].sin() * q[1].cos() / 2.0,
        ]
    }

    pub fn velocity(&self, q: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [q[1], u[0] - q[0].sin()]
    }

    pub fn cost(&self, q: [f64; 2], u: [f64; 1]) -> f64 {
        let [v0, v1] = self.slope(q);
        u[0] * u[0] + v1 * v1 / 4.0 - v0 * q[1] + v1 * q[0].sin()
    }

    /// `V`.
    pub fn terminal_cost(&self, q: [f64; 2]) -> f64 {
        2.0 - 2.0 * q[0].cos() + 2.0 * (1.0 + q[1] * q[1]).sqrt() + q[0].sin() * q[1].sin() / 2.0
    }
}

/// The grid with `cells` cells each way.
pub fn grid(cells: usize) -> Grid<2> {
    Grid::new([
        Axis::periodic(-PI, PI, cells),
        Axis::new(-4.0, 4.0, cells + 1),
    ])
    .unwrap()
}

/// The largest error of `J^0` over the nodes with `|q1| ≤ 2`.
pub fn error<P, const M: usize>(j: &CostToGo<P, 2, M>) -> f64 {
    let nodes = j.grid().nodes().zip(j.node_values(0).unwrap());
    nodes
        .filter(|(q, _)| q[1].abs() <= 2.0)
        .map(|(q, value)| (value - KnownValue.terminal_cost(q)).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}
