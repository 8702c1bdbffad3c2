//! A trajectory under the optimal feedback.

use std::vec::Vec;

/// The states and controls of the closed loop, from one start.
///
/// It can be the planner's guess: `.guess_path(rollout.states(), rollout.controls())`.
#[derive(Clone, Debug, PartialEq)]
pub struct Rollout<const N: usize, const M: usize> {
    pub(super) states: Vec<f64>,
    pub(super) controls: Vec<f64>,
    pub(super) cost: f64,
}

impl<const N: usize, const M: usize> Rollout<N, M> {
    /// `q_k`, the start first. A periodic coordinate runs on across the seam, without a jump.
    /// If the problem ends on entry to a target, the last is the point of entry.
    pub fn states(&self) -> &[[f64; N]] {
        self.states.as_chunks().0
    }

    /// `u_k`: one fewer than the states.
    pub fn controls(&self) -> &[[f64; M]] {
        self.controls.as_chunks().0
    }

    /// `Σ γ^k C_d(q_k, u_k)`, with the terminal cost if it reaches the end of the horizon or the
    /// target. For `reach` and `avoid` it is the least of the target's function on the way.
    pub fn cost(&self) -> f64 {
        self.cost
    }
}
