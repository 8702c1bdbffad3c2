//! The search for a feasible plan, when Newton steps make no headway.
//!
//! The dynamics and the control bounds stay, since some plan always meets them. The other
//! constraints and the fixed end give way to a quadratic penalty. Its weight grows until either
//! the violation has fallen, or the cost counts for nothing and the problem is infeasible.

use super::measure::Errors;
use super::state::Solver;
use crate::numeric::vector::larger;

/// The memory of the search.
#[derive(Debug, Default)]
pub(super) struct Restoration {
    /// How many times it has begun.
    pub count: usize,
    /// The violation at which it ends.
    goal: f64,
    /// The violation when the penalty last grew.
    violation: f64,
    /// How many times in a row the violation has stood still as the penalty grew.
    pub stuck: usize,
    /// Whether a saddle has been left under this weight.
    pub escaped: bool,
    /// The last weight.
    penalty: f64,
}

/// What to do once a relaxed problem is solved.
pub(super) enum Verdict {
    Continue,
    Restored,
    Infeasible,
}

impl Solver<'_> {
    /// Whether anything could be relaxed.
    pub fn relaxable(&self) -> bool {
        self.fixed_end || self.first_soft < self.rows
    }

    /// The root of the sum of the squared violations, each against its size.
    fn violation(&self) -> f64 {
        let end = &self.now.z[self.end()..];
        let misses = (self.request.fixed_ends()).map(|(i, to)| (end[i] - to) / self.sizes.z[i]);
        let rows = self.first_soft..self.rows;
        let excesses = rows.map(|row| larger(0.0, self.now.g[row]) / self.sizes.g[row]);
        libm::sqrt(misses.chain(excesses).map(|error| error * error).sum())
    }

    /// Whether the penalty is so heavy that the cost counts for nothing.
    pub fn final_penalty(&self, memory: &Restoration, errors: &Errors) -> bool {
        let cost = self.progress.unit * self.shape.steps as f64 + errors.cost.abs();
        memory.penalty * self.violation() > 1e7 * cost
    }

    /// Relaxes the constraints, and forgets the multipliers, which have gone astray.
    pub fn relax(&mut self, memory: &mut Restoration, errors: &Errors) {
        let (unit, violation) = (self.progress.unit, self.violation());
        let penalty = (10.0 * unit * self.shape.steps as f64).max(10.0 * memory.penalty);
        *memory = Restoration {
            count: memory.count + 1,
            goal: 0.03 * violation.max(errors.primal).min(1.0),
            violation: f64::INFINITY,
            stuck: 0,
            escaped: false,
            penalty,
        };
        self.progress.penalty = Some(penalty);
        let reach = violation.max(errors.primal).min(1.0);
        let pressure = 0.03 * penalty * reach * reach / self.shape.steps as f64;
        self.progress.mu = (0.1 * unit * reach)
            .max(pressure)
            .max(self.least_mu(errors));
        self.progress.last_regularization = 0.0;
        self.back_off(0.01 * reach);
        self.progress.damping = 0.0;
        self.recentre();
    }

    /// Gives each slack and multiplier its best value for the current `z`.
    pub fn recentre(&mut self) {
        let (mu, now) = (self.progress.mu, &mut self.now);
        let give = self.progress.penalty.map_or(0.0, f64::recip);
        for row in 0..self.rows {
            let (g, size) = (now.g[row], self.sizes.g[row]);
            if row >= self.first_soft && give > 0.0 {
                // The root of `s (g + s) = μ δ`.
                let product = mu * give * size * size;
                let far = 0.5 * (g.abs() + libm::sqrt(g * g + 4.0 * product));
                now.s[row] = if g < 0.0 { far } else { product / far };
            } else {
                now.s[row] = larger(-g, 1e-16 * size);
            }
            self.duals.lambda[row] = mu / now.s[row];
        }
        self.duals.y.fill(0.0);
        self.duals.nu.fill(0.0);
        let _ = self.linearise();
    }

    /// Moves the controls a share `margin` off their bounds, if the model is finite there.
    fn back_off(&mut self, margin: f64) {
        self.trial.z.copy_from_slice(self.now.z);
        self.push_inside(self.shape.n..self.shape.nz(), margin);
        if self.evaluate_trial().is_ok() {
            self.swap();
        }
    }

    /// Closes the gaps by a rollout under the current gains, if that stays finite.
    pub fn close_gaps(&mut self) {
        self.trial.z.copy_from_slice(self.now.z);
        if self.roll_out(true).is_ok() {
            self.swap();
            if self.linearise().is_err() {
                self.swap();
            }
            self.recentre();
        }
    }

    /// Whether the relaxed problem is solved well enough to judge by.
    pub fn relaxed_solved(&self, errors: &Errors) -> bool {
        let (progress, violation) = (&self.progress, self.violation());
        let penalty = progress.penalty.unwrap_or(0.0);
        let mut lag = 0.0;
        for row in self.first_soft..self.rows {
            let (error, size) = (self.now.g[row] + self.now.s[row], self.sizes.g[row]);
            lag = larger(
                lag,
                (error / size - self.duals.lambda[row] * size / penalty).abs(),
            );
        }
        for (i, target) in self.request.fixed_ends() {
            let (miss, size) = (self.now.z[self.end() + i] - target, self.sizes.z[i]);
            lag = larger(lag, (miss / size - self.duals.nu[i] * size / penalty).abs());
        }
        let near = lag.max(errors.primal) <= 0.01 * violation + progress.mu / progress.unit * 1e-2;
        near && errors.dual <= (10.0 * progress.mu).max(1e-3 * progress.force)
    }

    /// Ends the search or raises the penalty.
    pub fn tighten(&mut self, memory: &mut Restoration, errors: &Errors) -> Verdict {
        let violation = self.violation();
        if violation <= memory.goal || errors.violation <= self.request.tolerance {
            self.progress.penalty = None;
            return Verdict::Restored;
        }
        let stuck = violation > 0.99 * memory.violation;
        memory.stuck = if stuck { memory.stuck + 1 } else { 0 };
        if stuck && self.final_penalty(memory, errors) {
            return Verdict::Infeasible;
        }
        (memory.violation, memory.escaped) = (violation, false);
        memory.penalty *= if stuck { 100.0 } else { 10.0 };
        if stuck {
            self.progress.mu *= 10.0;
        }
        self.progress.penalty = Some(memory.penalty);
        Verdict::Continue
    }
}
