//! The way off a saddle: along the direction in which the Lagrangian curves down most.

use super::barrier::to_boundary;
use super::evaluate::along_normals;
use super::measure::Errors;
use super::state::Solver;
use super::vector::{dot, scatter};
use crate::planner::layout::Trajectory;

impl Solver<'_> {
    /// Steps along a direction of negative curvature, if there is one that lowers the Lagrangian.
    ///
    /// The factors must be regularized, and may be replaced by others that are.
    pub fn escape(&mut self, errors: &Errors) -> bool {
        let curvature = self.lowest_mode();
        let now = self.lagrangian(&self.now, 0.0);
        // The move must be worth more than round-off and the tolerance.
        let noise = (1e-13 * now.abs()).max(0.1 * self.request.tolerance * errors.grain);
        let theta = self.merit(&self.now, 0.0).theta;
        let weight = (self.progress.penalty).unwrap_or(self.progress.force);
        let mut length = 1.0;
        while -curvature * length * length > noise {
            let mut best = (now + 0.1 * curvature * length * length, None);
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
            if let Some(alpha) = best.1 {
                self.progress.step_length = 1.0;
                return self.try_step(alpha).is_ok() && self.settle(alpha);
            }
            length *= 0.5;
        }
        false
    }

    /// Puts the lowest mode of the reduced Hessian in `step`, with its largest entry as large as
    /// that unknown's size, and gives its curvature. It is found by inverse iteration.
    fn lowest_mode(&mut self) -> f64 {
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
            return 0.0;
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
            curvature = (-dot(self.system.gradient, self.step.z) - shift * square) / (peak * peak);
            self.step.z.iter_mut().for_each(|dz| *dz /= peak);
        }
        along_normals(self.request, self.model.normals, self.step.z, self.step.s);
        for row in 0..self.rows {
            self.step.s[row] *= -self.now.s[row] * self.system.inverse[row];
        }
        curvature
    }

    /// The barrier cost, with each equation that is held exactly times its multiplier.
    fn lagrangian(&self, at: &Trajectory, logs: f64) -> f64 {
        let mut value = self.merit(at, logs).phi + dot(at.gap, &self.duals.y[self.shape.n..]);
        for row in self.first_soft..self.first_relaxed() {
            value += self.duals.lambda[row] * (at.g[row] + at.s[row]);
        }
        for (i, target) in self.request.fixed_ends().filter(|_| self.holds_end()) {
            value += self.duals.nu[i] * (at.z[self.end() + i] - target);
        }
        value
    }
}
