//! What is to be solved, its checks, and the order of its inequalities.

use core::ops::Range;

use crate::error::{Constraint, Error, PlanFailure, Requirement, StepFailure};
use crate::planner::layout::Shape;
use crate::planner::model::Model;
use crate::planner::riccati::Sweeps;

/// A problem, a start and the settings.
pub(in crate::planner) struct Request<'a> {
    pub shape: Shape,
    pub model: &'a dyn Model,
    pub sweeps: &'a dyn Sweeps,
    pub state_bounds: &'a [(f64, f64)],
    pub control_bounds: &'a [(f64, f64)],
    /// The index of the first step.
    pub first: i64,
    pub q0: &'a [f64],
    pub end: &'a [Option<f64>],
    pub guessed_states: bool,
    pub tolerance: f64,
    pub max_iterations: Option<usize>,
}

/// Where the iterations start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::planner) enum Start {
    /// From the guess.
    Cold,
    /// From the last plan, less its first `shift` steps.
    Warm { shift: usize },
    /// From the states that the guessed controls lead to, after the guess has failed.
    Simulated,
    /// From a path unlike the guess, after that has failed.
    Elsewhere,
}

/// One finite bound, at every step where it holds: `g = sign (z - value)`.
pub(super) struct Bound {
    /// The component of `z`.
    pub variable: usize,
    /// 1 for an upper bound and -1 for a lower one.
    pub sign: f64,
    pub value: f64,
    /// The step of the first row.
    pub step: usize,
    pub rows: Range<usize>,
    stride: usize,
}

impl Bound {
    /// The bounded entries of an array that is laid out like `z`, one for each row.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = usize> + use<> {
        let (start, stride) = (self.step * self.stride + self.variable, self.stride);
        (0..self.rows.len()).map(move |i| start + i * stride)
    }
}

/// A bound at least this large is no bound.
const UNBOUNDED: f64 = 1e30;

impl<'a> Request<'a> {
    /// Refuses what no iteration could mend.
    pub(super) fn check(&self, guess_states: &[f64], guess_controls: &[f64]) -> Result<(), Error> {
        let (tolerance, Shape { steps, n, m, .. }) = (self.tolerance, self.shape);
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(PlanFailure::Tolerance { tolerance }.into());
        }
        if self.first.unsigned_abs().saturating_add(steps as u64) > 1 << 53 {
            return Err(StepFailure::IndexRange.at(self.first));
        }
        let non_finite = |name, index, k| StepFailure::NonFiniteInput { name, index }.at(self.k(k));
        let guess_states = if self.guessed_states {
            guess_states
        } else {
            &[]
        };
        let inputs = [
            ("q0", self.q0, n),
            ("guess", guess_controls, m),
            ("states", guess_states, n),
        ];
        for (name, values, len) in inputs {
            if let Some(at) = crate::numeric::vector::first_non_finite(values) {
                return Err(non_finite(name, at % len, at / len));
            }
        }
        PlanFailure::check_bounds("control", self.control_bounds)?;
        PlanFailure::check_bounds("state", self.state_bounds)?;
        for (i, end) in self.fixed_ends() {
            if !end.is_finite() {
                return Err(non_finite("q_end", i, steps));
            }
            let (lower, upper) = self.state_bounds[i];
            let (violation, bound) = if end < lower {
                (lower - end, Constraint::StateLower(i))
            } else {
                (end - upper, Constraint::StateUpper(i))
            };
            if violation > tolerance {
                return Err(Error::from(PlanFailure::Infeasible {
                    k: self.k(steps),
                    requirement: Requirement::Constraint(bound),
                    violation,
                }));
            }
        }
        Ok(())
    }

    /// The time index of a step.
    pub(super) fn k(&self, step: usize) -> i64 {
        self.first + step as i64
    }

    /// The fixed components of the end state.
    pub(super) fn fixed_ends(&self) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let ends = self.end.iter().enumerate();
        ends.filter_map(|(i, end)| Some((i, (*end)?)))
    }

    /// The bounds of a component of `z`.
    pub(super) fn limits(&self, variable: usize) -> (f64, f64) {
        match variable.checked_sub(self.shape.n) {
            Some(control) => self.control_bounds[control],
            None => self.state_bounds[variable],
        }
    }

    /// Whether a component of `z` is a control whose bounds leave it no room.
    pub(super) fn pinned(&self, variable: usize) -> bool {
        let (lower, upper) = self.limits(variable);
        let room = upper - lower;
        variable >= self.shape.n && room.is_finite() && room <= 1e-13 * upper.abs()
    }

    /// The finite bounds, those of the controls first.
    ///
    /// The start and a fixed end are given, so no bound holds there.
    pub(super) fn bounds(&'a self) -> impl Iterator<Item = Bound> + use<'a> {
        let (Shape { steps, n, .. }, stride) = (self.shape, self.shape.nz());
        let mut row = 0;
        (2 * n..2 * stride).chain(0..2 * n).filter_map(move |side| {
            let variable = side / 2;
            let (lower, upper) = self.limits(variable);
            let (sign, value) = [(-1.0, lower), (1.0, upper)][side % 2];
            if sign * value >= UNBOUNDED || self.pinned(variable) {
                return None;
            }
            let start = row;
            row += steps - usize::from(matches!(self.end.get(variable), Some(Some(_))));
            Some(Bound {
                variable,
                sign,
                value,
                step: usize::from(variable < n),
                rows: start..row,
                stride,
            })
        })
    }
}
