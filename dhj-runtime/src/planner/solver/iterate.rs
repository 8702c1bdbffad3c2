//! The loop of the iterations, and how it ends.

use super::barrier::Schedule;
use super::filter::Filter;
use super::measure::Errors;
use super::restore::Restoration;
use super::state::Solver;
use super::thresholds::{
    ACCEPTABLE, AT_ROUND_OFF, FLAT, FLAT_GAIN, LEAST_SLACK, LEAST_SLACK_IN_GAINS, MOST_SHORT_STEPS,
    MOST_STAGNANT, NEAR, RESTORATION_TOLERANCE, RESTORING, STRICT,
};
use crate::error::Error;
use crate::planner::plan::{Iteration, Status};

/// The least of a sequence of residuals, and how long ago that last halved.
#[derive(Clone, Copy, Default)]
pub(super) struct Stagnation(Option<(f64, usize)>);

impl Stagnation {
    /// Notes a residual, and gives the iterations since the last that halved.
    fn note(&mut self, residual: f64) -> usize {
        let stagnant = self.0.filter(|&(best, _)| residual > 0.5 * best);
        self.0
            .insert(stagnant.map_or((residual, 0), |(best, count)| (best, count + 1)))
            .1
    }
}

/// What the loop remembers of the current phase.
#[derive(Default)]
pub(super) struct Phase {
    pub filter: Filter,
    pub schedule: Schedule,
    /// Of the residual over the horizon, and of the one that judges each step by itself.
    stagnation: [Stagnation; 2],
    /// The short steps in a row.
    pub short_steps: usize,
    /// The failed line searches in a row.
    pub failures: usize,
    /// The length below which a regularized step suggests a saddle, once one has not.
    pub saddle_step: Option<f64>,
}

impl Solver<'_> {
    /// Iterates until the plan is optimal or the user's limit is reached, and leaves factors for
    /// the gains.
    pub fn iterate(
        &mut self,
        most: usize,
        errors: &mut Errors,
        callback: &mut dyn FnMut(&Iteration),
    ) -> Result<Status, Error> {
        let (mut phase, mut restoration) = (Phase::default(), Restoration::default());
        let (mut first_cost, mut probed_at) = (None, f64::INFINITY);
        loop {
            if self.restoring() && self.end_restoration(&restoration) {
                phase = Phase::default();
            }
            if self.follow_sizes() {
                phase.filter.clear();
            }
            *errors = self.measure();
            let stagnant = phase.stagnation[0].note(errors.residual);
            let solved = self.solved(&mut phase, errors);
            callback(&self.report(errors));
            if self
                .request
                .max_iterations
                .is_some_and(|limit| self.iterations >= limit)
            {
                let optimal = self.factor_for_gains()? && solved && !self.restoring();
                return Ok(if optimal {
                    Status::Optimal
                } else {
                    Status::IterationLimit
                });
            }
            let first = *first_cost.get_or_insert((errors.cost, self.objective_size()));
            self.check_divergence(first, errors)?;
            let stuck = stagnant >= MOST_STAGNANT || phase.short_steps >= MOST_SHORT_STEPS;
            if self.iterations >= most || stuck && !solved {
                return Err(self.stalled(errors));
            }
            if solved {
                if !self.leave_saddle(&mut probed_at, errors)? {
                    return if self.restoring() {
                        Err(self.infeasible(errors))
                    } else {
                        Ok(Status::Optimal)
                    };
                }
                phase = Phase::default();
            } else if !self.take_step(&mut phase, errors)? {
                if self.can_restore(errors) {
                    self.begin_restoration(&mut restoration);
                    phase = Phase::default();
                } else if !self.damp(&mut phase) {
                    return Err(self.stalled(errors));
                }
            }
            self.iterations += 1;
        }
    }

    /// Whether the first-order conditions of the current phase hold. Near the end it replaces the
    /// residual by the one that judges each step by itself.
    fn solved(&mut self, phase: &mut Phase, errors: &mut Errors) -> bool {
        let (tolerance, floors, primal) = match self.restoring() {
            true => (
                RESTORATION_TOLERANCE,
                RESTORING,
                errors.primal / self.infeasibility(&self.now).min(1.0),
            ),
            false => (self.request.tolerance, STRICT, errors.primal / NEAR),
        };
        if primal
            .max(errors.stationarity() / NEAR)
            .max(errors.gap / errors.gap_scale)
            > tolerance
        {
            return false;
        }
        errors.residual = self.optimality(floors);
        if errors.residual <= tolerance {
            return true;
        }
        phase.schedule.deepen(errors);
        if self.restoring() {
            return false;
        }
        self.refine_resolution();
        if phase.stagnation[1].note(errors.residual) >= AT_ROUND_OFF || phase.failures > 0 {
            errors.residual = errors.residual.min(self.optimality(ACCEPTABLE));
        }
        errors.residual <= tolerance
    }

    /// Factors at the iterate, and tells whether it has no negative curvature to speak of.
    fn factor_for_gains(&mut self) -> Result<bool, Error> {
        self.stiffen(LEAST_SLACK_IN_GAINS);
        if self.factor(0.0) || self.factor(FLAT * self.objective_size()) {
            return Ok(true);
        }
        self.progress.damping = 0.0;
        self.stiffen(LEAST_SLACK);
        if !self.factor(0.0) {
            self.factor_regularized()?;
        }
        Ok(false)
    }

    /// Leaves a stationary point that is no minimum. A flat direction is tried once for each value
    /// of the objective, the last of which is `probed_at`.
    fn leave_saddle(&mut self, probed_at: &mut f64, errors: &Errors) -> Result<bool, Error> {
        if !self.factor_for_gains()? {
            return Ok(self.progress.regularization > 0.0 && self.escape(errors));
        }
        if !self.flat() {
            return Ok(false);
        }
        let value = self.merit(&self.now, 0.0).phi;
        let moved = (value - core::mem::replace(probed_at, value)).abs();
        Ok(moved > FLAT_GAIN * self.progress.unit && self.slide(errors))
    }

    fn report(&self, errors: &Errors) -> Iteration {
        let barrier = self.sections.barriers > 0 && !self.restoring();
        Iteration {
            index: self.iterations,
            cost: errors.cost,
            violation: errors.violation,
            residual: errors.residual,
            barrier: if barrier { self.progress.mu } else { 0.0 },
            step_length: self.progress.step_length,
            regularization: if self.restoring() {
                0.0
            } else {
                self.progress.regularization
            },
            restoring: self.restoring(),
        }
    }
}
