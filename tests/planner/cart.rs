//! A cart on a rail, whose parameters make it many textbook problems.

use dhj::prelude::*;

use crate::support::FREE;

/// The state is position and velocity. The force is constant over each step.
#[derive(Clone, Copy, Debug)]
pub struct Cart {
    pub h: f64,
    /// The weights of the squares of the state's distance from `goal`, and of the force.
    pub weights: [f64; 3],
    pub goal: f64,
    /// What each unit of the last position earns.
    pub reward: f64,
    pub force: (f64, f64),
    pub position: (f64, f64),
    /// `a·(q, u) ≤ b`, for each `(a, b)`.
    pub planes: [[f64; 4]; 2],
    /// The least last position.
    pub finish: f64,
}

/// The least effort, `∫ u²/2`, with no constraint that binds.
pub const CART: Cart = Cart {
    h: 0.05,
    weights: [0.0, 0.0, 0.5],
    goal: 0.0,
    reward: 0.0,
    force: FREE,
    position: FREE,
    planes: [[0.0, 0.0, 0.0, 1.0]; 2],
    finish: -1e3,
};

#[control_problem]
impl Cart {
    fn next(&self, [x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
        [x + self.h * (v + self.h * u / 2.0), v + self.h * u]
    }

    fn cost(&self, [x, v]: [f64; 2], [u]: [f64; 1]) -> f64 {
        let [a, b, c] = self.weights;
        self.h * (a * (x - self.goal).powi(2) + b * v * v + c * u * u)
    }

    fn terminal_cost(&self, q: [f64; 2]) -> f64 {
        -self.reward * q[0]
    }

    fn constraints(&self, [x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
        let excess = |a: [f64; 4]| a[0] * x + a[1] * v + a[2] * u - a[3];
        [excess(self.planes[0]), excess(self.planes[1])]
    }

    fn terminal_constraints(&self, q: [f64; 2]) -> [f64; 1] {
        [self.finish - q[0]]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.force]
    }

    fn state_bounds(&self) -> [(f64, f64); 2] {
        [self.position, FREE]
    }
}

/// The least effort from rest to rest over `distance` in unit time, in `steps` steps.
pub fn least_effort(distance: f64, steps: usize) -> f64 {
    6.0 * distance * distance / (1.0 - (steps as f64).powi(-2))
}
