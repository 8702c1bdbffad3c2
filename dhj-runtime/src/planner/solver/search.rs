//! The filter line search, with a second-order correction.

use core::mem::swap;

use super::barrier::to_boundary;
use super::measure::grain;
use super::state::Solver;
use super::vector::log_ratio;
use crate::numeric::vector::{axpy, larger, long_dot, sum_of};
use crate::planner::layout::Trajectory;

/// The `θ` past which a step may at most double it. Off the dynamics a cost may have no floor.
const LEASH: f64 = 0.3;

/// How infeasible a trajectory is, and its barrier cost.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Merit {
    pub theta: f64,
    pub phi: f64,
}

/// The merits that a step must improve on, in one way or the other.
#[derive(Debug, Default)]
pub(super) struct Filter {
    entries: [Merit; 24],
    added: usize,
    /// The `μ` of the entries.
    mu: f64,
    /// `Σ ln s` at the iterate, less its value when the filter was cleared.
    logs: f64,
    /// The size of `θ` at the start.
    theta: f64,
    /// How many searches in a row the entries have cut short.
    blocked: usize,
}

impl Filter {
    pub fn clear(&mut self) {
        (self.added, self.logs, self.blocked) = (0, 0.0, 0);
    }

    fn add(&mut self, merit: Merit) {
        self.entries[self.added % self.entries.len()] = merit;
        self.added += 1;
    }

    fn admits(&self, trial: Merit) -> bool {
        let mut entries = self.entries.iter().take(self.added);
        entries.all(|entry| trial.theta < entry.theta || trial.phi < entry.phi)
    }
}

/// What a trial point is judged against.
#[derive(Clone, Copy)]
struct Standard {
    now: Merit,
    /// The slope of `φ` along the step.
    slope: f64,
    /// The round-off in `φ`.
    noise: f64,
}

impl Solver<'_> {
    /// The merit of a trajectory whose `Σ ln s` is `logs`.
    ///
    /// `θ` is the 2-norm of the equations' errors, against their sizes and beyond their round-off.
    /// A miss of the end counts once for each step, so that small gaps may be opened to mend it.
    pub fn merit(&self, at: &Trajectory, logs: f64) -> Merit {
        let (n, end, relaxed) = (self.shape.n, self.end(), self.first_relaxed());
        let slack = 1e-3 * self.request.tolerance;
        let excess = |error: f64| {
            let excess = larger(0.0, error.abs() - slack);
            excess * excess
        };
        let mut phi = sum_of(at.costs, at.costs, |cost, _| cost) - self.progress.mu * logs;
        let mut theta = 0.0;
        for i in 0..n {
            let weight = 1.0 / self.sizes.z[i];
            let gaps = at.gap.chunks_exact(n);
            theta += gaps.map(|gap| excess(weight * gap[i])).sum::<f64>();
        }
        for row in self.first_soft..relaxed {
            let error = larger(0.0, (at.g[row] + at.s[row]).abs() - 1e-14 * at.s[row]);
            theta += excess(error / self.sizes.g[row]);
        }
        for row in relaxed..self.rows {
            let error = at.g[row] + at.s[row];
            phi += 0.5 * error * error / self.system.give[row];
        }
        for (i, target) in self.request.fixed_ends() {
            let miss = at.z[end + i] - target;
            match self.progress.penalty {
                Some(_) => phi += 0.5 * self.system.stiffness[i] * miss * miss,
                None => theta += self.shape.steps as f64 * excess(miss / self.sizes.z[i]),
            }
        }
        Merit {
            theta: libm::sqrt(theta),
            phi,
        }
    }

    /// The slope of `φ` along the step.
    fn slope(&self) -> f64 {
        let (now, step, system, end) = (&self.now, &self.step, &self.system, self.end());
        let barrier = sum_of(step.s, now.s, |ds, s| ds / s);
        let mut slope = long_dot(self.model.gradient, step.z) - self.progress.mu * barrier;
        if self.progress.penalty.is_some() {
            for row in self.first_soft..self.rows {
                let change = step.lambda[row] - system.error[row] / system.give[row];
                slope += (now.g[row] + now.s[row]) * change;
            }
            for (i, target) in self.request.fixed_ends() {
                slope += system.stiffness[i] * (now.z[end + i] - target) * step.z[end + i];
            }
        }
        slope
    }

    /// The share of the way to the boundary that a step may go.
    fn tau(&self) -> f64 {
        1.0 - (self.progress.mu / self.progress.unit).clamp(1e-8, 0.01)
    }

    /// Moves the trial `alpha` along the step, and gives the change in `Σ ln s`.
    pub fn try_step(&mut self, alpha: f64) -> Result<f64, usize> {
        let (trial, now, step) = (&mut self.trial, &self.now, &self.step);
        for (to, from, by) in [(&mut *trial.z, &*now.z, &*step.z), (trial.s, now.s, step.s)] {
            for ((to, from), by) in to.iter_mut().zip(from).zip(by) {
                *to = from + alpha * by;
            }
        }
        let mut outcome = self.evaluate_trial();
        for _ in 0..3 {
            if outcome.is_ok() {
                break;
            }
            self.hold_back();
            outcome = self.evaluate_trial();
        }
        outcome?;
        // A constraint that holds with room to spare needs no other slack than that room. Room
        // within the tolerance does not count: where no control can widen it, as at a start on
        // the boundary, only the slack can bring `s λ` down.
        let least = 0.1 * self.request.tolerance;
        for row in self.first_soft..self.rows {
            let (room, s) = (-self.trial.g[row], &mut self.trial.s[row]);
            if room > *s && room > least * grain(self.sizes.g[row]) {
                *s = room;
            }
        }
        Ok(log_ratio(self.trial.s, self.now.s))
    }

    /// Shortens the move of the controls at each step where the trial is not finite.
    fn hold_back(&mut self) {
        let (n, nz, trial, now) = (self.shape.n, self.shape.nz(), &mut self.trial, &self.now);
        let share = 0.1;
        let (costs, gaps) = (&*trial.costs, &*trial.gap);
        let failed = |&k: &usize| !(costs[k] + gaps[k * n..][..n].iter().sum::<f64>()).is_finite();
        for k in (0..self.shape.steps).filter(failed) {
            for entry in k * nz + n..(k + 1) * nz {
                trial.z[entry] = now.z[entry] + share * (trial.z[entry] - now.z[entry]);
            }
            for row in (k..self.first_soft).step_by(self.shape.steps) {
                trial.s[row] = now.s[row] + share * (trial.s[row] - now.s[row]);
            }
        }
    }

    /// Looks along the step for an acceptable point, and moves there.
    ///
    /// A `corrected` step gets one try before the plain Newton step takes over.
    pub fn search(&mut self, filter: &mut Filter, corrected: bool) -> bool {
        if filter.mu != self.progress.mu || filter.blocked >= 3 {
            filter.clear();
            filter.mu = self.progress.mu;
        }
        let now = self.merit(&self.now, filter.logs);
        if filter.theta == 0.0 {
            filter.theta = now.theta.max(1.0);
        }
        let magnitude = sum_of(self.now.costs, self.now.costs, |cost, _| cost.abs());
        let standard = Standard {
            now,
            slope: self.slope(),
            noise: 1e-14 * (magnitude + now.phi.abs() + self.progress.force),
        };
        self.progress.non_finite = None;
        let blocked = filter.blocked;
        let mut alpha = to_boundary(self.now.s, self.step.s, self.tau());
        let (mut rejected, longest) = (0, alpha);
        for _ in 0..60 {
            self.progress.backtracked = alpha / longest;
            match self.try_step(alpha) {
                Ok(logs) => {
                    let trial = self.merit(&self.trial, filter.logs + logs);
                    if self.judge(filter, &standard, trial, alpha) {
                        filter.logs += logs;
                        filter.blocked = (filter.blocked > blocked) as usize * (blocked + 1);
                        return self.advance(alpha);
                    }
                    let curved = alpha == longest && trial.theta >= now.theta && trial.theta > 0.0;
                    if curved && let Some(alpha) = self.correct(filter, &standard, alpha) {
                        filter.blocked = 0;
                        return self.advance(alpha);
                    }
                    rejected += 1;
                }
                Err(step) => self.progress.non_finite = Some(step),
            }
            if corrected {
                self.aim();
                self.centre(self.progress.mu);
                self.direction();
                return self.search(filter, false);
            }
            if rejected > 20 {
                break;
            }
            alpha *= 0.5;
        }
        false
    }

    /// Whether to accept a trial point. If it is accepted for its `θ`, the filter grows.
    fn judge(&self, filter: &mut Filter, standard: &Standard, trial: Merit, alpha: f64) -> bool {
        let (Standard { now, slope, noise }, unit) = (*standard, self.progress.unit);
        let leash = (2.0 * now.theta).max(LEASH).min(100.0 * filter.theta);
        let sane = trial.theta <= leash && trial.phi.is_finite();
        let for_cost = now.theta <= 1e-4 * filter.theta && -alpha * slope > unit * now.theta;
        let margin = Merit {
            theta: (1.0 - 1e-5) * now.theta,
            phi: now.phi - 1e-8 * unit * now.theta + noise,
        };
        let improves = if for_cost {
            trial.phi <= now.phi + 1e-8 * alpha * slope + noise
        } else {
            trial.theta <= margin.theta || trial.phi <= margin.phi
        };
        if !(sane && improves) {
            return false;
        }
        if !filter.admits(trial) {
            filter.blocked += 1;
            return false;
        }
        if !for_cost && now.theta > 0.0 {
            filter.add(margin);
        }
        true
    }

    /// Bends the step by what the linearisation missed at the trial point, and tries that.
    fn correct(&mut self, filter: &mut Filter, standard: &Standard, alpha: f64) -> Option<f64> {
        let (system, now, trial) = (&mut self.system, &self.now, &self.trial);
        for ((gap, now), trial) in system.gap.iter_mut().zip(&*now.gap).zip(&*trial.gap) {
            *gap = (trial - (1.0 - alpha) * now) / alpha + now;
        }
        for row in self.first_path..self.rows {
            let given = system.give[row] * self.step.lambda[row];
            let linear = given - system.error[row] - self.step.s[row];
            system.error[row] += (trial.g[row] - now.g[row]) / alpha - linear;
        }
        swap(&mut self.step, &mut self.spare);
        self.direction();
        let bent = to_boundary(self.now.s, self.step.s, self.tau()).min(alpha);
        if let Ok(logs) = self.try_step(bent) {
            let trial = self.merit(&self.trial, filter.logs + logs);
            if self.judge(filter, standard, trial, alpha) {
                filter.logs += logs;
                return Some(bent);
            }
        }
        swap(&mut self.step, &mut self.spare);
        None
    }

    /// Moves to the trial point, with the multipliers, unless its derivatives are not finite.
    fn advance(&mut self, alpha: f64) -> bool {
        let dual = to_boundary(self.duals.lambda, self.step.lambda, self.tau());
        let (duals, step, mu) = (&mut self.duals, &self.step, self.progress.mu);

        axpy(alpha, step.y, duals.y);
        axpy(alpha, step.nu, duals.nu);
        for ((lambda, dl), s) in duals
            .lambda
            .iter_mut()
            .zip(&*step.lambda)
            .zip(&*self.trial.s)
        {
            *lambda = larger(*lambda + dual * dl, 1e-10 * mu / s);
        }
        self.progress.step_length = alpha;
        self.settle(alpha)
    }

    /// Makes the trial at `alpha` the iterate, backing off while its derivatives are not finite.
    pub fn settle(&mut self, mut alpha: f64) -> bool {
        for _ in 0..8 {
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
