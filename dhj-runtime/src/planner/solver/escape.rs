//! The way off a saddle: along the direction in which the Lagrangian curves down most, as in Moré
//! and Sorensen, Math. Program. 16 (1979).

use super::measure::Errors;
use super::state::Solver;
use super::thresholds::{
    BISECTIONS, FLAT_GAIN, FLAT_LENGTHS, FLAT_PIVOT, INVERSE_ITERATIONS, PROBE_TO_BOUNDARY,
    REGULARIZATION_LEAP, ROUND_OFF, SADDLE_GAIN,
};
use crate::numeric::vector::{larger, long_dot};
use crate::planner::layout::{BLOCK, Shape, Trajectory};

/// A fixed sequence on (-1, 1) with no symmetry that a problem could share.
pub(super) fn scatter(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 31).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

impl Solver<'_> {
    /// Steps along a direction of negative curvature, if there is one that lowers the Lagrangian.
    ///
    /// The factors must be regularized, and are replaced by others that are.
    pub fn escape(&mut self, errors: &Errors) -> bool {
        let (mut enough, mut short) = (
            self.progress.regularization,
            self.progress.regularization / REGULARIZATION_LEAP,
        );
        for _ in 0..BISECTIONS {
            let middle = libm::sqrt(enough) * libm::sqrt(short);
            *(if self.factor(middle) {
                &mut enough
            } else {
                &mut short
            }) = middle;
        }
        if !self.factor(enough) {
            return false;
        }
        let (curvature, noise) = (self.lowest_mode(INVERSE_ITERATIONS[0]), self.noise(errors));
        let mut length = 1.0;
        while -curvature * length * length > noise {
            if let Some(moved) =
                self.probe(length, -SADDLE_GAIN * curvature * length * length, errors)
            {
                return moved;
            }
            length *= 0.5;
        }
        false
    }

    /// Whether the factors show a direction with no curvature to speak of.
    pub fn flat(&self) -> bool {
        let (Shape { steps, n, m, .. }, progress) = (self.shape, &self.progress);
        let least = FLAT_PIVOT
            * if self.restoring() {
                progress.unit
            } else {
                progress.largest_unit
            };
        let flat = |a: usize| {
            let size = self.sizes.z[n + a];
            let inverse = |k: usize| self.factors.pivots[(k * m + a) * m + a] * self.sizes.steps[k];
            size * size < least * (0..steps).map(inverse).fold(0.0, larger)
        };
        progress.regularization > 0.0 || (0..m).any(flat)
    }

    /// Steps along a flat direction, if terms beyond the second order lower the Lagrangian there.
    pub fn slide(&mut self, errors: &Errors) -> bool {
        let finite = self.lowest_mode(INVERSE_ITERATIONS[1]).is_finite();
        let gain = self.noise(errors).max(FLAT_GAIN * self.progress.unit);
        finite
            && FLAT_LENGTHS
                .into_iter()
                .find_map(|length| self.probe(length, gain, errors))
                == Some(true)
    }

    /// The least gain that is worth more than round-off and the tolerance.
    fn noise(&self, errors: &Errors) -> f64 {
        let round_off = ROUND_OFF * self.lagrangian(&self.now, 0.0).abs();
        round_off.max(self.request.tolerance * errors.gap_scale)
    }

    /// Tries `length` along the step and against it. If the Lagrangian falls by `gain`, tells
    /// whether the iterate could move there.
    fn probe(&mut self, length: f64, gain: f64, errors: &Errors) -> Option<bool> {
        let theta = self.merit(&self.now, 0.0).theta;
        let weight =
            (self.progress.penalty).unwrap_or(errors.gradient_scale.max(self.progress.unit));
        let mut best = (self.lagrangian(&self.now, 0.0) - gain, None);
        for sign in [1.0, -1.0] {
            let alpha = length.min(self.fraction_to_boundary(PROBE_TO_BOUNDARY).0);
            if let Ok(logs) = self.try_step(alpha) {
                let opened = (self.merit(&self.trial, logs).theta - theta).max(0.0);
                let value = self.lagrangian(&self.trial, logs) + 0.5 * weight * opened * opened;
                if value < best.0 {
                    best = (value, Some(sign * alpha));
                }
            }
            (self.step.z.iter_mut().chain(&mut *self.step.s)).for_each(|change| *change = -*change);
        }
        let alpha = best.1?;
        self.progress.step_length = 1.0;
        Some(self.try_step(alpha).is_ok() && self.settle(alpha))
    }

    /// Puts the lowest mode of the reduced Hessian in `step`, with its largest entry as large as
    /// that unknown's size, and gives its curvature. It is found by inverse iteration.
    fn lowest_mode(&mut self, iterations: usize) -> f64 {
        let (shift, nz, len) = (
            self.progress.regularization,
            self.shape.nz(),
            self.step.z.len(),
        );
        let weight =
            |solver: &Self, at: usize| solver.sizes.steps[at / (BLOCK * nz) * BLOCK + at % BLOCK];
        let relative = |solver: &Self, at: usize| match solver.sizes.unknowns[at] {
            0.0 => 0.0,
            size => solver.step.z[at] / size,
        };
        self.system.gap.fill(0.0);
        (0..len).for_each(|at| self.step.z[at] = scatter(at) * self.sizes.unknowns[at]);
        let mut curvature = 0.0;
        for _ in 0..iterations {
            for at in 0..len {
                let pull = self.progress.unit * weight(self, at) * relative(self, at);
                self.system.gradient[at] = if pull == 0.0 {
                    0.0
                } else {
                    -pull / self.sizes.unknowns[at]
                };
            }
            self.sweep(false);
            let (mut peak, mut square) = (0.0_f64, 0.0);
            for at in 0..len {
                let relative = relative(self, at);
                (peak, square) = (
                    peak.max(relative.abs()),
                    square + weight(self, at) * relative * relative,
                );
            }
            if !peak.is_normal() {
                return f64::NAN;
            }
            curvature =
                (-long_dot(self.system.gradient, self.step.z) - shift * square) / (peak * peak);
            self.step.z.iter_mut().for_each(|dz| *dz /= peak);
        }
        self.along_normals();
        for row in 0..self.sections.len {
            self.step.s[row] *= -self.now.s[row] * self.system.inverse[row];
        }
        curvature
    }

    /// The barrier cost, with each equation that is held exactly times its multiplier.
    fn lagrangian(&self, at: &Trajectory, logs: f64) -> f64 {
        let held = self.sections.soft..self.first_relaxed();
        let rows: f64 = held
            .map(|row| self.duals.lambda[row] * (at.g[row] + at.s[row]))
            .sum();
        self.merit(at, logs).phi + long_dot(at.gap, self.duals.y) + rows
    }
}
