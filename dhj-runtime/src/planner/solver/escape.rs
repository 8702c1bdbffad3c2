//! The way off a saddle: along the direction in which the Lagrangian curves down most.

use super::barrier::to_boundary;
use super::evaluate::along_normals;
use super::measure::Errors;
use super::state::Solver;
use super::vector::{column_peak, scatter};
use crate::numeric::vector::long_dot;
use crate::planner::layout::{Shape, Trajectory};

/// A curvature below this, against the size of the forces, counts as none.
pub(super) const FLAT: f64 = 1e-9;

impl Solver<'_> {
    /// Steps along a direction of negative curvature, if there is one that lowers the Lagrangian.
    ///
    /// The factors must be regularized, and may be replaced by others that are.
    pub fn escape(&mut self, errors: &Errors) -> bool {
        let (curvature, noise) = (self.lowest_mode().unwrap_or(0.0), self.noise(errors));
        let mut length = 1.0;
        while -curvature * length * length > noise {
            if let Some(moved) = self.probe(length, -0.1 * curvature * length * length) {
                return moved;
            }
            length *= 0.5;
        }
        false
    }

    /// Whether the factors show a direction with no curvature to speak of.
    ///
    /// Iterations that `crept` towards an inflection stop while its curvature is still about the
    /// root of the tolerance.
    pub fn flat(&self, crept: bool) -> bool {
        let (Shape { n, m, .. }, progress) = (self.shape, &self.progress);
        let least = match crept {
            true => 10.0 * libm::sqrt(self.request.tolerance) * progress.unit,
            false => FLAT * progress.force,
        };
        let flat = |a: usize| {
            let (size, pivots) = (self.sizes.z[n + a], &*self.factors.pivots);
            size > 0.0 && size * size < least * column_peak(pivots, a * m + a, m * m)
        };
        self.progress.regularization > 0.0 || (0..m).any(flat)
    }

    /// Steps along a flat direction, if terms beyond the second order lower the Lagrangian there.
    pub fn slide(&mut self, errors: &Errors) -> bool {
        self.progress.regularization = 10.0 * FLAT * self.progress.force;
        if self.lowest_mode().is_none() {
            return false;
        }
        let gain = (1e3 * self.noise(errors)).max(1e-6 * self.progress.force);
        let mut lengths = [0.5, 0.1].into_iter();
        lengths.find_map(|length| self.probe(length, gain)) == Some(true)
    }

    /// The least gain that is worth more than round-off and the tolerance.
    fn noise(&self, errors: &Errors) -> f64 {
        let round_off = 1e-13 * self.lagrangian(&self.now, 0.0).abs();
        round_off.max(0.1 * self.request.tolerance * errors.grain)
    }

    /// Tries `length` along the step and against it. If the Lagrangian falls by `gain`, tells
    /// whether the iterate could move there.
    fn probe(&mut self, length: f64, gain: f64) -> Option<bool> {
        let theta = self.merit(&self.now, 0.0).theta;
        let weight = (self.progress.penalty).unwrap_or(self.progress.force);
        let mut best = (self.lagrangian(&self.now, 0.0) - gain, None);
        for sign in [1.0, -1.0] {
            let alpha = sign * length.min(to_boundary(self.now.s, self.step.s, 0.9));
            if let Ok(logs) = self.try_step(alpha.abs()) {
                let opened = (self.merit(&self.trial, logs).theta - theta).max(0.0);
                let value = self.lagrangian(&self.trial, logs) + 0.5 * weight * opened * opened;
                if value < best.0 {
                    best = (value, Some(alpha));
                }
            }
            self.step.z.iter_mut().for_each(|dz| *dz = -*dz);
            self.step.s.iter_mut().for_each(|ds| *ds = -*ds);
        }
        let alpha = best.1?;
        self.progress.step_length = 1.0;
        Some(self.try_step(alpha).is_ok() && self.settle(alpha))
    }

    /// Puts the lowest mode of the reduced Hessian in `step`, with its largest entry as large as
    /// that unknown's size, and gives its curvature. It is found by inverse iteration.
    fn lowest_mode(&mut self) -> Option<f64> {
        let mut enough = self.progress.regularization;
        let mut short = enough / 30.0;
        for _ in 0..5 {
            let middle = libm::sqrt(enough) * libm::sqrt(short);
            *(if self.factor(middle) {
                &mut enough
            } else {
                &mut short
            }) = middle;
        }
        let shift = 1.02 * enough;
        if !self.factor(shift) {
            return None;
        }
        let size = |solver: &Self, entry: usize| solver.sizes.z[entry % solver.shape.nz()];
        let (unknowns, used) = (self.shape.unknowns(), self.end() + self.shape.n);
        self.system.gap.fill(0.0);
        self.system.miss.fill(0.0);
        for entry in 0..used {
            self.step.z[entry] = scatter(entry) * size(self, entry);
        }
        let mut curvature = 0.0;
        for _ in 0..6 {
            for entry in 0..unknowns {
                let size = size(self, entry);
                let weighted = if size > 0.0 {
                    self.step.z[entry] / (size * size)
                } else {
                    0.0
                };
                self.system.gradient[entry] = -shift * weighted;
            }
            self.sweep();
            let (mut peak, mut square) = (0.0_f64, 0.0);
            for entry in (0..used).filter(|&entry| size(self, entry) > 0.0) {
                let relative = self.step.z[entry] / size(self, entry);
                (peak, square) = (peak.max(relative.abs()), square + relative * relative);
            }
            curvature =
                (-long_dot(self.system.gradient, self.step.z) - shift * square) / (peak * peak);
            self.step.z.iter_mut().for_each(|dz| *dz /= peak);
        }
        along_normals(self.request, self.model.normals, self.step.z, self.step.s);
        for row in 0..self.rows {
            self.step.s[row] *= -self.now.s[row] * self.system.inverse[row];
        }
        curvature.is_finite().then_some(curvature)
    }

    /// The barrier cost, with each equation that is held exactly times its multiplier.
    fn lagrangian(&self, at: &Trajectory, logs: f64) -> f64 {
        let mut value = self.merit(at, logs).phi + long_dot(at.gap, &self.duals.y[self.shape.n..]);
        for row in self.first_soft..self.first_relaxed() {
            value += self.duals.lambda[row] * (at.g[row] + at.s[row]);
        }
        for (i, target) in self.request.fixed_ends().filter(|_| self.holds_end()) {
            value += self.duals.nu[i] * (at.z[self.end() + i] - target);
        }
        value
    }
}
