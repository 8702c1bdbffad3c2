//! The restoration phase: a search for a more feasible plan, when Newton steps make no headway.
//!
//! It runs the same iterations on another problem: minimise the sum of the squared violations. The
//! dynamics and the bounds of the controls stay, since some plan always meets them. The phase ends
//! when the violation has fallen enough. If it reaches a minimum first, the problem is infeasible.

use super::rows::Kind;
use super::state::Solver;
use super::thresholds::{
    Centring, EQUALITY_STIFFNESS, PENALTY, RELAPSE, RESTORATION_MARGIN, RESTORATION_MU, RESTORED,
    RESUMED, WARM,
};
use crate::numeric::vector::larger;

/// The memory of the phase.
#[derive(Debug)]
pub(super) struct Restoration {
    /// The infeasibility at which it ends. It falls from one phase to the next.
    goal: f64,
    /// The cost's unit when it began.
    unit: f64,
}

impl Default for Restoration {
    fn default() -> Self {
        let (goal, unit) = (f64::INFINITY, 0.0);
        Self { goal, unit }
    }
}

impl Solver<'_> {
    /// Relaxes the rows, and forgets the multipliers, which have gone astray.
    pub fn begin_restoration(&mut self, memory: &mut Restoration) {
        let infeasibility = self.infeasibility(&self.now);
        memory.goal = RESTORED * infeasibility.min(RELAPSE * memory.goal);
        memory.unit = self.progress.unit;
        let penalty = PENALTY * self.objective_size();
        self.progress.penalty = Some(penalty);
        self.progress.unit = penalty * infeasibility * infeasibility / self.shape.steps as f64;
        self.progress.mu = RESTORATION_MU * self.progress.unit;
        self.trial.z.copy_from_slice(self.now.z);
        self.trial.s.fill(0.0);
        self.push_inside(RESTORATION_MARGIN * infeasibility.min(1.0), false);
        if self.evaluate_trial().is_ok() {
            self.swap();
        }
        self.size_phase();
        self.centre_relaxed_rows(penalty);
        self.restart();
    }

    /// Gives each slack and multiplier its best value for the current `z`.
    fn centre_relaxed_rows(&mut self, penalty: f64) {
        let (mu, now) = (self.progress.mu, &mut self.now);
        for row in 0..self.sections.len {
            let (g, size) = (now.g[row], self.sizes.rows[row]);
            let delta = size * size / penalty;
            (now.s[row], self.duals.lambda[row]) = match self.catalogue.kind(row) {
                Kind::Equality => (0.0, g / delta),
                Kind::Inequality => {
                    // The root of `s (g + s) = μ δ`.
                    let far = 0.5 * (g.abs() + libm::sqrt(g * g + 4.0 * mu * delta));
                    let s = match g {
                        _ if row < self.sections.soft => larger(-g, f64::EPSILON * size),
                        ..0.0 => far,
                        _ => mu * delta / far,
                    };
                    (s, mu / s)
                }
                _ => (0.0, 0.0),
            };
        }
    }

    /// Goes back to the cost if the plan is feasible enough, and tells whether it did.
    pub fn end_restoration(&mut self, memory: &Restoration) -> bool {
        let infeasibility = self.infeasibility(&self.now);
        if infeasibility > memory.goal.max(self.request.tolerance) {
            return false;
        }
        (self.progress.penalty, self.progress.unit) = (None, memory.unit);
        self.duals.lambda.fill(0.0);
        self.restart();
        self.size_phase();
        let margin = (RESUMED.margin * infeasibility.min(1.0)).max(WARM.margin * RESUMED.margin);
        self.centre_rows(Centring { margin, ..RESUMED });
        true
    }

    /// Forgets the costates and the regularization of the last phase.
    fn restart(&mut self) {
        let progress = &mut self.progress;
        (
            progress.last_regularization,
            progress.damping,
            progress.step_length,
        ) = (0.0, 0.0, 1.0);
        progress.equality_stiffness = *EQUALITY_STIFFNESS.start();
        self.duals.y.fill(0.0);
        // The point is one whose derivatives were finite.
        let _ = self.linearise();
    }
}
