//! The choice of the barrier's weight `μ`.
//!
//! While the errors keep falling, Mehrotra's predictor sets `μ` anew in each iteration. When they
//! do not, `μ` is held until its barrier problem is solved: the safeguard of Nocedal, Wächter and
//! Waltz, SIAM J. Optim. 19 (2009).

use super::measure::{COMPLEMENTARITY, Errors};
use super::state::Solver;
use crate::numeric::vector::max_of;

/// The memory of the choice.
#[derive(Debug)]
pub(super) struct Schedule {
    /// Whether `μ` is held.
    pub held: bool,
    /// The errors of the last few iterations that were free to choose.
    recent: [f64; 4],
    /// The least error since the start.
    best: f64,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            held: false,
            recent: [f64::INFINITY; 4],
            best: f64::INFINITY,
        }
    }
}

/// The longest step, up to 1, that leaves each `x` a share `1 - tau` of itself.
pub(super) fn to_boundary(x: &[f64], dx: &[f64], tau: f64) -> f64 {
    (tau / max_of(x, dx, |x, dx| -dx / x)).min(1.0)
}

impl Solver<'_> {
    /// The `μ` below which the tolerance gains nothing.
    pub fn least_mu(&self, errors: &Errors) -> f64 {
        0.1 * COMPLEMENTARITY * self.request.tolerance * errors.grain
    }

    /// Whether the barrier problem is solved well enough for `μ` to fall.
    pub fn centred(&self, errors: &Errors) -> bool {
        let (mu, unit) = (self.progress.mu, self.progress.unit);
        let centring = max_of(self.now.s, self.duals.lambda, |s, lambda| s * lambda - mu);
        let dual = errors.dual * (100.0 * unit / self.progress.force).min(1.0);
        let tolerance = self.request.tolerance;
        centring <= 10.0 * mu
            && (dual <= 10.0 * mu || errors.stationarity <= tolerance)
            && (unit * errors.primal <= 10.0 * mu || errors.feasibility <= tolerance)
    }

    /// Chooses `μ` and solves for the step. Tells whether the step has Mehrotra's correction.
    pub fn choose_step(&mut self, schedule: &mut Schedule, errors: &Errors) -> bool {
        let (unit, least) = (self.progress.unit, self.least_mu(errors));
        self.aim();
        if self.rows > 0 && self.progress.penalty.is_none() {
            let error = errors.dual + unit * errors.primal + errors.gap;
            let convex = self.progress.regularization <= 1e-6 * unit;
            let worst = schedule.recent.into_iter().fold(0.0, f64::max);
            let centred = self.centred(errors);
            let free = match schedule.held {
                true => centred && error < schedule.best,
                false => error < 0.9 * worst && self.progress.step_length > 0.02,
            };
            schedule.best = schedule.best.min(error);
            if convex && free {
                schedule.held = false;
                schedule.recent.rotate_left(1);
                schedule.recent[3] = error;
                let floor = (1e-3 * unit * errors.primal)
                    .min(errors.gap)
                    .max(1e-5 * errors.gap);
                self.predict(errors.gap, least.max(floor));
                return true;
            }
            if !schedule.held {
                schedule.held = true;
                self.progress.mu = (0.8 * errors.gap).max(least);
            } else if centred {
                self.lower_mu(errors);
            }
        }
        self.centre(self.progress.mu);
        self.direction();
        false
    }

    /// Lowers `μ`, superlinearly in the end.
    pub fn lower_mu(&mut self, errors: &Errors) {
        let (mu, unit) = (self.progress.mu, self.progress.unit);
        self.progress.mu = (mu * libm::sqrt(mu / unit).min(0.2)).max(self.least_mu(errors));
    }

    /// Probes with `μ = 0`, sets `μ` by how far that gets, and corrects for `ds dλ`.
    fn predict(&mut self, gap: f64, least: f64) {
        self.centre(0.0);
        self.direction();
        let (s, lambda, step) = (&*self.now.s, &*self.duals.lambda, &self.step);
        let primal = to_boundary(s, step.s, 1.0);
        let dual = to_boundary(lambda, step.lambda, 1.0);
        let steps = || step.s.iter().zip(&*step.lambda);
        let reached: f64 = (s.iter().zip(lambda).zip(steps()))
            .map(|((s, lambda), (ds, dl))| (s + primal * ds) * (lambda + dual * dl))
            .sum();
        let ratio = (reached / (gap * self.rows as f64)).min(1.0);
        let mu = (ratio * ratio * ratio * gap).max(least);
        // A probe that is cut short overstates the product.
        let trust = (2.0 * primal.min(dual)).min(1.0);
        for (centring, (ds, dl)) in self.system.centring.iter_mut().zip(steps()) {
            *centring += trust * ds * dl - mu;
        }
        self.progress.mu = mu;
        self.direction();
    }
}
