//! The choice of the barrier's weight `μ`.
//!
//! While the errors keep falling, Mehrotra's predictor sets `μ` anew in each iteration. When they
//! do not, `μ` is held until its barrier problem is solved: the safeguard of Nocedal, Wächter and
//! Waltz, SIAM J. Optim. 19 (2009).

use core::mem::replace;

use super::measure::Errors;
use super::quad::{ZERO, add, largest, raise, total};
use super::state::{Progress, Solver};
use super::thresholds::{
    CENTRED, FULL_CORRECTION, HELD_SHARE, LARGE_MULTIPLIER, LEAST_CENTRING,
    LEAST_CENTRING_IF_REGULARIZED, LEAST_MU, MU_FACTOR, MU_OVERSHOOT, PROGRESS, RECENT,
    SLIGHT_REGULARIZATION,
};
use crate::planner::layout::quads;

/// The memory of the choice.
#[derive(Debug)]
pub(super) struct Schedule {
    /// Whether `μ` is held.
    held: bool,
    /// The errors of the last few iterations that were free to choose.
    recent: [f64; RECENT],
    /// The least error since the start.
    best: f64,
    /// The least `μ`, against the complementarity that the horizon as a whole asks for.
    least: f64,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            held: false,
            recent: [f64::INFINITY; RECENT],
            best: f64::INFINITY,
            least: *LEAST_MU.end(),
        }
    }
}

impl Schedule {
    /// Notes an iterate's error, and tells whether the predictor may choose.
    fn frees(&mut self, error: f64, centred: bool) -> bool {
        let free = match self.held {
            true => centred && error < self.best,
            false => error < PROGRESS * self.recent.into_iter().fold(0.0, f64::max),
        };
        self.best = self.best.min(error);
        if free {
            self.recent.rotate_left(1);
            self.recent[RECENT - 1] = error;
        }
        free
    }

    /// Lets `μ` fall as far as a residual that is still above the tolerance asks for.
    pub fn deepen(&mut self, errors: &Errors) {
        let needed = MU_OVERSHOOT * errors.gap / (errors.residual * errors.gap_scale);
        self.least = needed.min(self.least).max(*LEAST_MU.start());
    }
}

impl Solver<'_> {
    /// The longest steps, up to 1, that leave each slack and each multiplier of an inequality a
    /// share `1 - tau` of itself.
    pub fn fraction_to_boundary(&mut self, tau: f64) -> (f64, f64) {
        self.vectorized(
            #[inline(always)]
            |solver| {
                let (mut primal, mut dual) = (ZERO, ZERO);
                let now = quads(solver.now.s).iter().zip(quads(solver.duals.lambda));
                let steps = quads(solver.step.s).iter().zip(quads(solver.step.lambda));
                for ((s, lambda), (ds, dl)) in now.zip(steps) {
                    raise(&mut primal, |l| -ds[l] / s[l]);
                    raise(
                        &mut dual,
                        |l| if s[l] > 0.0 { -dl[l] / lambda[l] } else { 0.0 },
                    );
                }
                (
                    (tau / largest(primal)).min(1.0),
                    (tau / largest(dual)).min(1.0),
                )
            },
        )
    }

    /// Whether the barrier problem is solved well enough for `μ` to fall.
    fn centred(&self, errors: &Errors) -> bool {
        let (mu, unit, mut centring) = (self.progress.mu, self.progress.unit, ZERO);
        let rows = quads(self.now.s).iter().zip(quads(self.duals.lambda));
        for ((s, lambda), per_weight) in rows.zip(quads(self.sizes.per_barrier)) {
            raise(&mut centring, |l| s[l] * lambda[l] * per_weight[l] - mu);
        }
        let damping = (0..self.shape.nz()).map(|j| self.barrier_damping(j).abs() * self.sizes.z[j]);
        let dual = errors.dual - mu * damping.fold(0.0, f64::max);
        let dual = dual * (LARGE_MULTIPLIER * unit / errors.gradient_scale).min(1.0);
        let (allowed, tolerance) = (CENTRED * mu, self.request.tolerance);
        largest(centring) <= allowed
            && (dual <= allowed || errors.stationarity() <= tolerance)
            && (unit * errors.primal <= allowed || errors.primal <= tolerance)
    }

    /// Chooses `μ` and solves for the step. Tells whether the step has Mehrotra's correction.
    pub fn choose_step(&mut self, schedule: &mut Schedule, errors: &Errors) -> bool {
        let Progress {
            unit,
            mu,
            regularization,
            ..
        } = self.progress;
        if self.sections.barriers > 0 {
            let least = schedule.least * self.request.tolerance * errors.gap_scale;
            let centred = schedule.held && self.centred(errors);
            let error = errors.dual + unit * errors.primal + errors.gap;
            if schedule.frees(error, centred) && !self.restoring() {
                schedule.held = false;
                let centring = match regularization > SLIGHT_REGULARIZATION * unit {
                    true => LEAST_CENTRING_IF_REGULARIZED,
                    false => LEAST_CENTRING,
                };
                self.predict(errors.gap, least.max(centring * errors.gap));
                return true;
            }
            if !replace(&mut schedule.held, true) {
                self.progress.mu = (HELD_SHARE * errors.gap).max(least);
            } else if centred {
                self.progress.mu = (mu * libm::sqrt(mu / unit).min(MU_FACTOR)).max(least);
            }
        }
        self.newton_direction();
        false
    }

    /// Probes with `μ = 0`, sets `μ` by how far that gets, and corrects for `ds dλ`.
    fn predict(&mut self, gap: f64, least: f64) {
        self.aim(0.0);
        self.direction(0.0, false);
        let ((primal, dual), mut reached) = (self.fraction_to_boundary(1.0), ZERO);
        let now = quads(self.now.s).iter().zip(quads(self.duals.lambda));
        let steps = quads(self.step.s).iter().zip(quads(self.step.lambda));
        for (((s, lambda), (ds, dl)), per_weight) in
            now.zip(steps).zip(quads(self.sizes.per_barrier))
        {
            add(&mut reached, |l| {
                (s[l] + primal * ds[l]) * (lambda[l] + dual * dl[l]) * per_weight[l]
            });
        }
        let ratio = (total(reached) / (gap * self.sections.barriers as f64)).min(1.0);
        let mu = (ratio * ratio * ratio * gap).max(least);
        // A probe that is cut short overstates the product.
        let trust = (primal.min(dual) / FULL_CORRECTION).min(1.0);
        let steps = (self.step.s.iter().zip(&*self.step.lambda)).zip(&*self.sizes.barrier);
        for (centring, ((ds, dl), weight)) in self.system.centring.iter_mut().zip(steps) {
            *centring += trust * ds * dl - mu * weight;
        }
        self.progress.mu = mu;
        self.direction(mu, true);
    }
}
