//! One iteration: factor, choose `μ`, solve and search.

use super::iterate::Phase;
use super::measure::Errors;
use super::state::Solver;
use super::thresholds::{
    DAMPING_FACTOR, EQUALITY_ERROR_LEFT, EQUALITY_STIFFNESS, FIRST_DAMPING, FLAT, JAMMED_ERROR,
    JAMMED_STEPS, LEAST_DAMPING, MOST_FAILED_SEARCHES, NEGLIGIBLE_ERROR, PROXIMAL, SADDLE_RETRY,
    SADDLE_STEP, SHORT_STEP, STIFFNESS_GROWTH,
};
use crate::error::Error;
use crate::numeric::vector::max_of;

impl Solver<'_> {
    /// Takes a step. It is false if the steps make no headway.
    pub fn take_step(&mut self, phase: &mut Phase, errors: &Errors) -> Result<bool, Error> {
        if self.can_restore(errors)
            && errors.primal > JAMMED_ERROR
            && phase.short_steps >= JAMMED_STEPS
        {
            return Ok(false);
        }
        if self.restoring() {
            // A proximal term, without which the barrier alone would move what no violation holds.
            self.progress.damping = self.progress.damping.max(PROXIMAL * self.progress.mu);
        }
        let Some(mut corrected) = self.find_direction(phase, errors)? else {
            return Ok(false);
        };
        if self.near_saddle(phase) {
            if self.escape(errors) {
                *phase = Phase::default();
                return Ok(true);
            }
            self.newton_direction();
            corrected = false;
        }
        if !self.search(&mut phase.filter, corrected) {
            return Ok(false);
        }
        let progress = &mut self.progress;
        phase.short_steps = if progress.step_length < SHORT_STEP {
            phase.short_steps + 1
        } else {
            0
        };
        phase.failures = 0;
        progress.damping /= libm::sqrt(DAMPING_FACTOR);
        if progress.damping < LEAST_DAMPING * progress.unit {
            progress.damping = 0.0;
        }
        Ok(true)
    }

    pub fn can_restore(&self, errors: &Errors) -> bool {
        !self.restoring() && errors.primal > self.request.tolerance
    }

    /// Solves for the step, with equalities stiff enough to hold, and tells whether it has
    /// Mehrotra's correction. There is none if the linearised equalities contradict each other.
    fn find_direction(
        &mut self,
        phase: &mut Phase,
        errors: &Errors,
    ) -> Result<Option<bool>, Error> {
        loop {
            self.factor_for_step()?;
            let corrected = self.choose_step(&mut phase.schedule, errors);
            // A far larger error is a new one, from a change in the multipliers, and passes.
            let left = self.equality_error_left() / errors.primal;
            let matters =
                !self.restoring() && errors.primal > NEGLIGIBLE_ERROR * self.request.tolerance;
            if !(matters && EQUALITY_ERROR_LEFT.contains(&left)) {
                if !matters || left < 1.0 / (STIFFNESS_GROWTH * STIFFNESS_GROWTH) {
                    let lower = self.progress.equality_stiffness / STIFFNESS_GROWTH;
                    self.progress.equality_stiffness = lower.max(*EQUALITY_STIFFNESS.start());
                }
                return Ok(Some(corrected));
            }
            if self.progress.equality_stiffness >= *EQUALITY_STIFFNESS.end() {
                return Ok((!self.can_restore(errors)).then_some(corrected));
            }
            self.progress.equality_stiffness *= STIFFNESS_GROWTH;
        }
    }

    /// Whether the step is tiny although the curvature is negative, for the first time at this length.
    fn near_saddle(&self, phase: &mut Phase) -> bool {
        if self.progress.regularization <= self.progress.damping.max(FLAT * self.objective_size()) {
            return false;
        }
        let share = |dz: f64, size: f64| if size > 0.0 { dz.abs() / size } else { 0.0 };
        let length = max_of(self.step.z, self.sizes.unknowns, share);
        let near = length < phase.saddle_step.unwrap_or(SADDLE_STEP);
        if near {
            phase.saddle_step = Some(SADDLE_RETRY * length);
        }
        near
    }

    /// Damps the next step after a failed line search. It is false if that has not helped.
    pub fn damp(&mut self, phase: &mut Phase) -> bool {
        phase.failures += 1;
        phase.filter.clear();
        // The step may have changed the Hessian. The point is one whose derivatives were finite.
        let _ = self.linearise();
        let progress = &mut self.progress;
        progress.damping =
            (DAMPING_FACTOR * progress.regularization).max(FIRST_DAMPING * progress.unit);
        phase.failures < MOST_FAILED_SEARCHES
    }
}
