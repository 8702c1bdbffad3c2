//! The errors that end the iterations, with the step and the constraint to blame.

use super::measure::Errors;
use super::restore::Restoration;
use super::state::Solver;
use crate::error::{Constraint, Error, PlanFailure, Requirement, StepFailure};
use crate::numeric::vector::long_dot;

impl Solver<'_> {
    /// The error that names the largest violation.
    pub fn infeasible(&self) -> Error {
        let (request, shape) = (self.request, &self.shape);
        let mut worst = (0.0, shape.steps, Requirement::End(0), 0.0);
        let mut consider = |violation: f64, size: f64, step, requirement| {
            if violation / size > worst.0 {
                worst = (violation / size, step, requirement, violation);
            }
        };
        for bound in request.bounds().filter(|bound| bound.variable < shape.n) {
            let name = match bound.sign > 0.0 {
                true => Constraint::StateUpper(bound.variable),
                false => Constraint::StateLower(bound.variable),
            };
            for (step, row) in (bound.step..).zip(bound.rows) {
                consider(
                    self.now.g[row],
                    self.sizes.g[row],
                    step,
                    Requirement::Constraint(name),
                );
            }
        }
        for (index, row) in (self.first_path..self.rows).enumerate() {
            let requirement = match row.checked_sub(self.first_terminal()) {
                Some(index) => Some(Requirement::Terminal(index)),
                None => {
                    (request.model.constraint(index % shape.paths)).map(Requirement::Constraint)
                }
            };
            if let Some(requirement) = requirement {
                consider(
                    self.now.g[row],
                    self.sizes.g[row],
                    shape.step_of(index),
                    requirement,
                );
            }
        }
        for (i, target) in request.fixed_ends() {
            let miss = (self.now.z[self.end() + i] - target).abs();
            consider(miss, self.sizes.z[i], shape.steps, Requirement::End(i));
        }
        let (_, step, requirement, violation) = worst;
        Error::from(PlanFailure::Infeasible {
            k: request.k(step),
            requirement,
            violation,
        })
    }

    pub fn non_finite(&self, step: usize) -> Error {
        StepFailure::NonFinite.at(self.request.k(step))
    }

    /// The step and the component of the largest entry of an array that is laid out like `z`.
    fn largest(&self, array: &[f64]) -> (i64, usize) {
        let entries = array.iter().enumerate().skip(self.shape.n);
        let largest = entries.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let entry = largest.map_or(0, |(entry, _)| entry);
        (
            self.request.k(entry / self.shape.nz()),
            entry % self.shape.nz(),
        )
    }

    /// Whether a cost whose unknowns have run away is negative and still falls as they grow.
    pub fn bottomless(&self, errors: &Errors) -> bool {
        errors.cost < 0.0 && long_dot(self.model.gradient, self.now.z) < 1e-9 * errors.cost
    }

    pub fn unbounded(&self, errors: &Errors) -> Error {
        let (k, j) = self.largest(self.now.z);
        let (variable, index) = j
            .checked_sub(self.shape.n)
            .map_or(("state", j), |a| ("control", a));
        Error::from(PlanFailure::Unbounded {
            k,
            variable,
            index,
            cost: errors.cost,
        })
    }

    /// Why the iterations got nowhere.
    pub fn stalled(&self, restoration: &Restoration, errors: &Errors) -> Error {
        if let Some(step) = self.progress.non_finite {
            return self.non_finite(step);
        }
        if self.progress.penalty.is_some() && restoration.stuck > 0 {
            return self.infeasible();
        }
        Error::from(PlanFailure::NoConvergence {
            k: self.largest(self.model.residual).0,
            residual: errors.residual,
            iterations: self.iterations,
        })
    }
}
