//! The backtracking line search, with a second-order correction.

use core::mem::swap;

use super::filter::{Filter, Reference};
use super::merit::{Merit, log_ratio};
use super::state::Solver;
use super::thresholds::{
    LEAST_PRODUCT, LEAST_ROOM, MOST_HALVINGS, MOST_REJECTED, MOST_RETREATS, ROUND_OFF, SLACK_LEFT,
    SLACK_RESET, SPOILT_MULTIPLIERS,
};
use crate::numeric::vector::{axpy, larger, sum_of};

impl Solver<'_> {
    /// The longest steps that the bounds allow, in the unknowns and in the multipliers.
    fn longest_steps(&mut self) -> (f64, f64) {
        let left =
            (self.progress.mu / self.progress.unit).clamp(*SLACK_LEFT.start(), *SLACK_LEFT.end());
        self.fraction_to_boundary(1.0 - left)
    }

    /// Moves the trial `alpha` along the step, and gives the change in the barrier's terms over `-μ`.
    pub fn try_step(&mut self, alpha: f64) -> Result<f64, usize> {
        let (trial, now, step) = (&mut self.trial, &self.now, &self.step);
        for (to, from, by) in [(&mut *trial.z, &*now.z, &*step.z), (trial.s, now.s, step.s)] {
            for ((to, from), by) in to.iter_mut().zip(from).zip(by) {
                *to = from + alpha * by;
            }
        }
        self.evaluate_trial()?;
        let logs = self.vectorized(
            #[inline(always)]
            |solver| {
                // The slack reset of Byrd, Hribar and Nocedal, SIAM J. Optim. 9 (1999).
                // A relaxed row's best slack is always above its room.
                let share = if solver.restoring() { 1.0 } else { SLACK_RESET };
                let (soft, trial) = (solver.sections.soft, &mut solver.trial);
                let rows = trial.g[soft..].iter().zip(&solver.sizes.rows[soft..]);
                for (s, (g, size)) in trial.s[soft..].iter_mut().zip(rows) {
                    let reset = (*s > 0.0) & (-g > share * *s) & (-g > LEAST_ROOM * size);
                    *s = if reset { -g } else { *s };
                }
                log_ratio(trial.s, solver.now.s, solver.sizes.barrier)
            },
        );
        Ok(logs - alpha * self.damping_term(self.step.z))
    }

    /// The merit at `alpha`, and whether the filter accepts it as a step of length `claimed`.
    fn judge(
        &mut self,
        filter: &mut Filter,
        reference: &Reference,
        alpha: f64,
        claimed: f64,
    ) -> Result<(Merit, bool), usize> {
        let logs = filter.logs + self.try_step(alpha)?;
        let trial = self.merit(&self.trial, logs);
        let accepted = filter.accepts(reference, trial, claimed);
        if accepted {
            filter.logs = logs;
        }
        Ok((trial, accepted))
    }

    /// Looks along the step for an acceptable point, and moves there.
    ///
    /// A step with Mehrotra's correction gets one try before the plain Newton step takes over.
    pub fn search(&mut self, filter: &mut Filter, corrected: bool) -> bool {
        filter.begin(self.progress.mu);
        let now = self.merit(&self.now, filter.logs);
        let magnitude = sum_of(self.now.costs, self.now.costs, |cost, _| cost.abs());
        let reference = Reference {
            now,
            slope: self.slope(),
            noise: ROUND_OFF * (magnitude + now.phi.abs() + self.objective_size()),
            unit: self.progress.unit,
        };
        self.progress.non_finite = None;
        let ((mut alpha, dual), mut rejected) = (self.longest_steps(), 0);
        for halvings in 0..MOST_HALVINGS {
            match self.judge(filter, &reference, alpha, alpha) {
                Ok((_, true)) => return self.advance(alpha, dual),
                Ok((trial, false)) => {
                    let curved = halvings == 0 && trial.theta >= now.theta && trial.theta > 0.0;
                    if curved && let Some((alpha, dual)) = self.correct(filter, &reference, alpha) {
                        return self.advance(alpha, dual);
                    }
                    rejected += 1;
                }
                Err(step) => self.progress.non_finite = Some(step),
            }
            if corrected {
                self.newton_direction();
                return self.search(filter, false);
            }
            if rejected > MOST_REJECTED {
                break;
            }
            alpha *= 0.5;
        }
        false
    }

    /// Bends the step by what the linearisation missed at the trial point, and tries that.
    fn correct(
        &mut self,
        filter: &mut Filter,
        reference: &Reference,
        alpha: f64,
    ) -> Option<(f64, f64)> {
        let (system, now, trial, step) = (&mut self.system, &self.now, &self.trial, &self.step);
        for ((gap, now), trial) in system.gap.iter_mut().zip(&*now.gap).zip(&*trial.gap) {
            *gap = (trial - (1.0 - alpha) * now) / alpha + now;
        }
        for row in self.sections.model..self.sections.model + self.shape.model_rows() {
            let linear = system.dual_regularization[row] * step.lambda[row]
                - system.error[row]
                - step.s[row];
            system.error[row] += (trial.g[row] - now.g[row]) / alpha - linear;
        }
        swap(&mut self.step, &mut self.spare);
        self.direction(self.progress.mu, true);
        let (bent, dual) = self.longest_steps();
        if let Ok((_, true)) = self.judge(filter, reference, bent.min(alpha), alpha) {
            return Some((bent.min(alpha), dual));
        }
        swap(&mut self.step, &mut self.spare);
        None
    }

    /// Moves to the trial point, with the multipliers, unless its derivatives are not finite.
    fn advance(&mut self, alpha: f64, dual: f64) -> bool {
        let spoilt = self.progress.regularization > SPOILT_MULTIPLIERS * self.progress.unit;
        if spoilt {
            self.estimate_multipliers();
        }
        let (duals, step, equality) = (
            &mut self.duals,
            &self.step,
            if spoilt { 0.0 } else { alpha },
        );
        axpy(equality, step.y, duals.y);
        let rows = (step.lambda.iter().zip(&*self.trial.s)).zip(&*self.sizes.barrier);
        let least = LEAST_PRODUCT * self.progress.mu;
        for (lambda, ((dl, &s), weight)) in duals.lambda.iter_mut().zip(rows) {
            let inequality = larger(*lambda + dual * dl, least * weight / s);
            *lambda = if s > 0.0 {
                inequality
            } else {
                *lambda + equality * dl
            };
        }
        self.progress.step_length = alpha;
        self.settle(alpha)
    }

    /// Makes the trial at `alpha` the iterate, backing off while its derivatives are not finite.
    pub fn settle(&mut self, mut alpha: f64) -> bool {
        for _ in 0..MOST_RETREATS {
            self.swap();
            match self.linearise() {
                Ok(()) => return true,
                Err(step) => self.progress.non_finite = Some(step),
            }
            self.swap();
            alpha *= 0.5;
            if self.try_step(alpha).is_err() {
                break;
            }
        }
        let _ = self.linearise();
        false
    }
}
