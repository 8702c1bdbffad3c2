//! What is to be solved, and its checks.

use super::thresholds::{PINNED_WIDTH, ROUND_OFF};
use crate::error::{Constraint, Error, PlanFailure, Requirement, StepFailure};
use crate::numeric::Isa;
use crate::numeric::vector::first_non_finite;
use crate::planner::layout::Shape;
use crate::planner::model::Model;
use crate::planner::riccati::Sweeps;

/// A problem, a start and the settings.
pub(in crate::planner) struct Request<'a> {
    pub shape: Shape,
    pub model: &'a dyn Model,
    pub sweeps: &'a dyn Sweeps,
    pub isa: Isa,
    pub state_bounds: &'a [(f64, f64)],
    pub control_bounds: &'a [(f64, f64)],
    /// Whether nothing depends on the index of a step.
    pub autonomous: bool,
    /// The index of the first step.
    pub first: i64,
    pub q0: &'a [f64],
    /// The bounds of each component of the start that is free.
    pub free_start: &'a [Option<(f64, f64)>],
    /// The components of the start that the solver's last states copy.
    pub copies: &'a [usize],
    /// A scheme's step size, or 1.
    pub step_size: f64,
    /// The bounds of the duration, if that is free.
    pub duration: Option<(f64, f64)>,
    pub end: &'a [Option<f64>],
    pub guessed_states: bool,
    /// Whether to plan on when the start breaks a constraint that no unknown can change.
    pub receding: bool,
    pub tolerance: f64,
    pub max_iterations: Option<usize>,
}

/// Where the iterations start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::planner) enum Start {
    /// From the guess.
    Cold,
    /// From the last plan, which had this duration, less its first `shift` steps.
    Warm { shift: usize, duration: f64 },
    /// From the states that the guessed controls lead to.
    Simulated,
    /// From a path unlike the guess.
    Elsewhere,
}

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// Whether bounds leave no room between them.
fn pinned((lower, upper): (f64, f64)) -> bool {
    let room = upper - lower;
    room.is_finite() && room <= PINNED_WIDTH * upper.abs()
}

impl<'a> Request<'a> {
    /// Refuses what no iteration could mend.
    pub(super) fn check(&self, guess_states: &[f64], guess_controls: &[f64]) -> Result<(), Error> {
        let (
            tolerance,
            Shape {
                steps, states, m, ..
            },
        ) = (self.tolerance, self.shape);
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(PlanFailure::Tolerance { tolerance }.into());
        }
        if self.first.unsigned_abs().saturating_add(steps as u64) > 1 << 53 {
            return Err(StepFailure::IndexRange.at(self.first));
        }
        if let Some((lower, upper)) = self.duration
            && !(0.0 <= lower && lower <= upper && lower.is_finite() && upper > 0.0)
        {
            return Err(PlanFailure::Duration { lower, upper }.into());
        }
        let non_finite = |name, index, k| StepFailure::NonFiniteInput { name, index }.at(self.k(k));
        let guess_states = if self.guessed_states {
            guess_states
        } else {
            &[]
        };
        let inputs = [
            ("q0", self.q0, states),
            ("guess", guess_controls, m),
            ("states", guess_states, states),
        ];
        for (name, values, len) in inputs {
            if let Some(at) = first_non_finite(values) {
                return Err(non_finite(name, at % len, at / len));
            }
        }
        PlanFailure::check_bounds("control", self.control_bounds.iter().copied())?;
        PlanFailure::check_bounds("state", self.state_bounds.iter().copied())?;
        let given = self.free_start.iter().map(|bounds| bounds.unwrap_or(FREE));
        PlanFailure::check_bounds("start component", given)?;
        let within_states = (0..states).map(|i| self.start_limits(i).unwrap_or(FREE));
        PlanFailure::check_bounds("start component", within_states)?;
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
            if violation > tolerance.max(ROUND_OFF) * end.abs().max(self.q0[i].abs()) {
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

    /// The value at which the end of component `j` of `z` is fixed.
    pub(super) fn fixed_end(&self, j: usize) -> Option<f64> {
        self.end.get(j).copied().flatten()
    }

    /// The fixed components of the end state.
    pub(super) fn fixed_ends(&self) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let ends = self.end.iter().enumerate();
        ends.filter_map(|(i, end)| Some((i, (*end)?)))
    }

    /// The bounds of component `j` of `z` along the horizon.
    pub(super) fn limits(&self, j: usize) -> (f64, f64) {
        match j.checked_sub(self.shape.n) {
            Some(control) => self.control_bounds[control],
            None => self.state_bounds.get(j).copied().unwrap_or(FREE),
        }
    }

    /// The bounds of the start of state `i`, unless it is given or a copy.
    pub(super) fn start_limits(&self, i: usize) -> Option<(f64, f64)> {
        let steps = self.shape.steps as f64;
        if let Some(&free) = self.free_start.get(i) {
            let (lower, upper) = self.state_bounds[i];
            return free.map(|(least, most)| (least.max(lower), most.min(upper)));
        }
        let duration = self.duration.filter(|_| i == self.shape.states);
        duration.map(|(lower, upper)| (lower / steps, upper / steps))
    }

    /// Whether component `j` of `z` is an unknown at the first step.
    pub(super) fn free_at_start(&self, j: usize) -> bool {
        if j < self.shape.n {
            self.start_limits(j).is_some_and(|limits| !pinned(limits))
        } else {
            !self.pinned(j)
        }
    }

    /// Whether component `j` of `z` is a control whose bounds leave it no room.
    pub(super) fn pinned(&self, j: usize) -> bool {
        j >= self.shape.n && pinned(self.limits(j))
    }

    /// Each state that copies the start, with the component that it copies.
    pub(super) fn copies(&self) -> impl Iterator<Item = (usize, usize)> + use<'a> {
        (self.shape.first_copy()..).zip(self.copies.iter().copied())
    }
}
