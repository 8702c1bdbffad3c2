//! The errors that end the iterations, with the step and the row to blame.

use super::measure::Errors;
use super::rows::Kind;
use super::state::Solver;
use super::thresholds::{DIVERGED, ROUND_OFF, STILL_FALLING};
use crate::control::Row;
use crate::error::{Constraint, Error, PlanFailure, Requirement, StepFailure};
use crate::numeric::vector::long_dot;
use crate::planner::layout::{BLOCK, Shape};

impl Solver<'_> {
    /// The step of an entry of the rows, and what it requires there.
    fn requirement(&self, row: usize) -> Option<(usize, Requirement)> {
        let (shape, sections, model) = (&self.shape, &self.sections, self.request.model);
        if let Some(at) = row
            .checked_sub(sections.model)
            .filter(|&at| at < shape.model_rows())
        {
            return match row.checked_sub(sections.end) {
                None => match model.row(at / shape.table(1)) {
                    Row::Inequality(constraint) => Some(Requirement::Constraint(constraint)),
                    Row::Equality(index) => Some(Requirement::Equality(index)),
                    _ => None,
                }
                .map(|requirement| (at % shape.table(1), requirement)),
                Some(at) => match model.end_row(at / BLOCK) {
                    Row::Equality(index) => Some((shape.steps, Requirement::Boundary(index))),
                    _ => Some((shape.steps, Requirement::Terminal(at / BLOCK))),
                },
            };
        }
        let bound = self
            .catalogue
            .bounds(sections)
            .take_while(|bound| bound.row <= row)
            .last()?;
        let requirement = match bound.sign > 0.0 {
            true if row >= sections.end => Requirement::End(bound.variable),
            true => Requirement::Constraint(Constraint::StateUpper(bound.variable)),
            false => Requirement::Constraint(Constraint::StateLower(bound.variable)),
        };
        Some((bound.entries().find(|entry| entry.1 == row)?.0, requirement))
    }

    /// By how much the iterate violates a row that the start decides if `given`, or else one that
    /// is imposed.
    fn violation(&self, row: usize, given: bool) -> f64 {
        match (self.catalogue.kind(row), given) {
            (Kind::Inequality, false) | (Kind::GivenInequality, true) => self.now.g[row].max(0.0),
            (Kind::Equality, false) | (Kind::GivenEquality, true) => self.now.g[row].abs(),
            _ => 0.0,
        }
    }

    /// The error that names the largest of those violations, if it is above `least` times its size.
    fn worst_violation(&self, given: bool, least: f64) -> Option<Error> {
        let share = |&row: &usize| self.violation(row, given) / self.sizes.rows[row];
        let rows = (self.sections.soft..self.sections.len).filter(|row| share(row) > least);
        let row = rows.max_by(|a, b| share(a).total_cmp(&share(b)))?;
        let (step, requirement) = self.requirement(row)?;
        Some(Error::from(PlanFailure::Infeasible {
            k: self.request.k(step),
            requirement,
            violation: self.violation(row, given),
        }))
    }

    /// The error at a minimum of the violation.
    pub fn infeasible(&self, errors: &Errors) -> Error {
        self.worst_violation(false, ROUND_OFF)
            .unwrap_or_else(|| self.stalled(errors))
    }

    /// The error for a row that the start violates beyond the tolerance, and no unknown can change.
    pub fn infeasible_start(&self) -> Option<Error> {
        self.worst_violation(true, self.request.tolerance)
    }

    /// The largest violation of a row that no unknown can change.
    pub fn given_violation(&self) -> f64 {
        let rows = self.sections.soft..self.sections.end;
        rows.map(|row| self.violation(row, true))
            .fold(0.0, f64::max)
    }

    pub fn non_finite(&self, step: usize) -> Error {
        StepFailure::NonFinite.at(self.request.k(step))
    }

    /// The step and the component of the unknown at which `size(entry, component)` is largest.
    fn largest(&self, size: impl Fn(usize, usize) -> f64) -> (usize, usize) {
        let nz = self.shape.nz();
        let unknowns = (0..self.now.z.len()).filter(|&at| self.sizes.unknowns[at] > 0.0);
        let size = |&at: &usize| size(at, at / BLOCK % nz).abs();
        let at = unknowns
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or(0);
        (at / (BLOCK * nz) * BLOCK + at % BLOCK, at / BLOCK % nz)
    }

    /// Ends the iterations if the unknowns or the cost run away from the cost `first`, which had
    /// the size `scale`.
    pub fn check_divergence(
        &self,
        (first, scale): (f64, f64),
        errors: &Errors,
    ) -> Result<(), Error> {
        let (Shape { states, n, .. }, sizes) = (self.shape, &self.sizes);
        let grown =
            (sizes.peak.iter().zip(&*sizes.initial)).any(|(peak, size)| *peak > DIVERGED * size);
        let diverged = grown && errors.cost < first;
        let falling = || long_dot(self.model.gradient, self.now.z) < STILL_FALLING * errors.cost;
        if errors.cost < -DIVERGED * DIVERGED * (first.abs() + scale)
            || diverged && errors.cost < 0.0 && falling()
        {
            let (step, j) = self.largest(|at, j| self.now.z[at] / sizes.initial[j]);
            let (variable, index) = match j.checked_sub(n) {
                Some(a) => ("control", a),
                None if j < states => ("state", j),
                None if j < self.shape.first_copy() => ("duration", 0),
                None => ("state", self.request.copies[j - self.shape.first_copy()]),
            };
            let (k, cost) = (self.request.k(step), errors.cost);
            return Err(PlanFailure::Unbounded {
                k,
                variable,
                index,
                cost,
            }
            .into());
        }
        if diverged {
            Err(self.stalled(errors))
        } else {
            Ok(())
        }
    }

    /// The step at which the Lagrangian's gradient is largest.
    pub fn least_stationary(&self) -> usize {
        self.largest(|at, _| self.model.residual[at] * self.sizes.unknowns[at])
            .0
    }

    /// Why the iterations got nowhere.
    pub fn stalled(&self, errors: &Errors) -> Error {
        if let Some(step) = self.progress.non_finite {
            return self.non_finite(step);
        }
        Error::from(PlanFailure::NoConvergence {
            k: self.request.k(self.least_stationary()),
            residual: errors.residual,
            iterations: self.iterations,
        })
    }
}
