//! A point that ends in the nearer of two wells, with a kink where they tie.
#![allow(dead_code)]

use dhj::prelude::*;

#[derive(Clone, Copy, Debug)]
pub struct Wells;

#[control_problem(schemes(step = hold(euler)))]
impl Wells {
    pub fn velocity(&self, _q: [f64; 2], u: [f64; 2]) -> [f64; 2] {
        u
    }

    pub fn cost(&self, _q: [f64; 2], u: [f64; 2]) -> f64 {
        (u[0] * u[0] + u[1] * u[1]) / 2.0
    }

    pub fn terminal_cost(&self, q: [f64; 2]) -> f64 {
        self.least_cost(q, 0.0)
    }

    /// `J` with the time `left` to go.
    pub fn least_cost(&self, q: [f64; 2], left: f64) -> f64 {
        let first = (q[0] - 0.8).powi(2) + (q[1] - 0.3).powi(2);
        let second = (q[0] + 0.7).powi(2) + (q[1] + 0.4).powi(2);
        (first / (2.0 + 2.0 * left)).min(second / (2.0 + 2.0 * left) + 0.1)
    }
}

/// The square `[-3, 3]²`.
pub fn grid(nodes: usize) -> Grid<2> {
    Grid::new([Axis::new(-3.0, 3.0, nodes); 2]).unwrap()
}
