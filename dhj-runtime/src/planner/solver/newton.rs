//! The solution of Newton's equations, with the factors of `factor`.
//!
//! For each row, `dλ = stiffness (∇g·dz + error) - centring / (s + δ λ)`. With that eliminated, the
//! Riccati recursion gives `dz` and `dy`.

use core::mem::{swap, take};

use super::quad::add;
use super::state::Solver;
use super::thresholds::{BARRIER_DAMPING, LEAST_SLACK, UNBOUNDED};
use crate::numeric::ldl;
use crate::numeric::vector::{axpy, larger};
use crate::planner::layout::{quads, quads_mut};
use crate::planner::riccati::Sweep;

impl Solver<'_> {
    /// Sets the errors that the next step is to remove to those of the iterate, with `s λ = mu w`
    /// as the aim.
    pub fn aim(&mut self, mu: f64) {
        self.system.gap.copy_from_slice(self.now.gap);
        self.vectorized(
            #[inline(always)]
            |solver| {
                let (len, relaxed, system) = (
                    solver.sections.len,
                    solver.first_relaxed(),
                    &mut solver.system,
                );
                let (error, centring) = (&mut system.error[..len], &mut system.centring[..len]);
                let (g, s) = (&solver.now.g[..len], &solver.now.s[..len]);
                let (lambda, weight) = (&solver.duals.lambda[..len], &solver.sizes.barrier[..len]);
                for row in 0..len {
                    error[row] = g[row] + s[row];
                    centring[row] = s[row] * lambda[row] - mu * weight[row];
                }
                for row in relaxed..len {
                    error[row] -= system.dual_regularization[row] * lambda[row];
                }
            },
        );
    }

    /// The slope of the barrier's term that draws component `j` to its bound, if it has only one.
    /// Without it the barrier would push an unknown that nothing else reads to infinity.
    pub fn barrier_damping(&self, j: usize) -> f64 {
        let (lower, upper) = self.request.limits(j);
        let sides = f64::from(lower > -UNBOUNDED) - f64::from(upper < UNBOUNDED);
        if sides == 0.0 {
            0.0
        } else {
            sides * BARRIER_DAMPING / self.sizes.initial[j]
        }
    }

    /// The Newton step of the barrier problem, into `step`.
    pub fn newton_direction(&mut self) {
        self.aim(self.progress.mu);
        self.direction(self.progress.mu, true);
    }

    /// Solves the system for the barrier weight `mu` into `step`, with `y` if `whole`.
    pub fn direction(&mut self, mu: f64, whole: bool) {
        self.centre_kink_errors();
        self.vectorized(
            #[inline(always)]
            |solver| solver.eliminate_rows(mu),
        );
        self.sweep(whole);
        self.vectorized(
            #[inline(always)]
            |solver| solver.recover_rows(),
        );
    }

    /// The right side in `z`. `step.lambda` gets the part of `dλ` that does not depend on `dz`.
    #[inline(always)]
    fn eliminate_rows(&mut self, mu: f64) {
        let (len, nz, system) = (self.sections.len, self.shape.nz(), &mut self.system);
        let (error, centring) = (&system.error[..len], &system.centring[..len]);
        let (inverse, stiffness) = (&system.inverse[..len], &system.stiffness[..len]);
        let dl = &mut self.step.lambda[..len];
        for row in 0..len {
            dl[row] = stiffness[row] * error[row] - centring[row] * inverse[row];
        }
        system.gradient.copy_from_slice(self.model.residual);
        let rows = (&self.shape, &self.sections, &self.catalogue);
        Self::add_normals(rows, self.model.normals, dl, system.gradient);
        for j in 0..nz {
            let slope = mu * self.barrier_damping(j);
            if slope != 0.0 {
                let sums = quads_mut(self.system.gradient)[j..].iter_mut().step_by(nz);
                for (sum, weight) in sums.zip(quads(self.sizes.steps)) {
                    add(sum, |l| slope * weight[l]);
                }
            }
        }
    }

    /// `ds` and `dλ` from `dz`.
    #[inline(always)]
    fn recover_rows(&mut self) {
        self.along_normals();
        let (len, system, step) = (self.sections.len, &self.system, &mut self.step);
        let (ds, dl) = (&mut step.s[..len], &mut step.lambda[..len]);
        let (error, delta) = (&system.error[..len], &system.dual_regularization[..len]);
        let (stiffness, centring) = (&system.stiffness[..len], &system.centring[..len]);
        let (s, inverse) = (&self.now.s[..len], &system.inverse[..len]);
        for row in 0..len {
            dl[row] += stiffness[row] * ds[row];
            ds[row] =
                -(s[row] * (error[row] + ds[row]) + delta[row] * centring[row]) * inverse[row];
        }
    }

    /// The steps in `z` and, if `whole`, in `y`, for the system's gradient and gaps.
    pub fn sweep(&mut self, whole: bool) {
        let backward = Sweep::Backward {
            gradient: self.system.gradient,
            gap: self.system.gap,
            z: self.step.z,
            y: self.step.y,
            start: self.system.start,
        };
        (self.request.sweeps).run(backward, self.model.jacobian, &mut self.factors);
        self.solve_start();
        let forward = Sweep::Forward {
            gap: self.system.gap,
            z: self.step.z,
            y: whole.then_some(self.step.y),
            start: self.system.start,
        };
        (self.request.sweeps).run(forward, self.model.jacobian, &mut self.factors);
    }

    /// Turns the cost-to-go's gradient at the start into the step there.
    fn solve_start(&mut self) {
        let n = self.shape.n;
        for i in 0..n {
            let slope = take(&mut self.system.start[i]);
            if let Some(unknown) = self.start_unknown(i) {
                self.system.start[unknown] -= slope;
            }
        }
        if self.has_free_start() {
            ldl::solve(self.factors.start, &mut self.system.start[..n]);
            (self.request.copies())
                .for_each(|(copy, i)| self.system.start[copy] = self.system.start[i]);
        }
    }

    /// Gives the gaps and the equalities their least-squares multipliers, which make the
    /// Lagrangian's gradient least. It keeps the step, and overwrites the Hessian.
    pub fn estimate_multipliers(&mut self) {
        let regularization = self.progress.regularization;
        self.model.hessian.fill(0.0);
        self.stiffen(LEAST_SLACK);
        if self.factor(self.progress.unit) {
            swap(&mut self.step, &mut self.spare);
            let system = &mut self.system;
            [&mut system.gap, &mut system.error, &mut system.centring]
                .into_iter()
                .for_each(|side| side.fill(0.0));
            self.direction(0.0, true);
            axpy(1.0, self.step.y, self.duals.y);
            (self.equalities())
                .for_each(|(row, _)| self.duals.lambda[row] += self.step.lambda[row]);
            swap(&mut self.step, &mut self.spare);
        }
        self.progress.regularization = regularization;
    }

    /// The largest error that the step leaves in a linearised equality, against its size.
    pub fn equality_error_left(&self) -> f64 {
        let left = |(row, _): (usize, usize)| {
            self.system.dual_regularization[row]
                * self.step.lambda[row].abs()
                * self.sizes.per_row[row]
        };
        self.equalities().map(left).fold(0.0, larger)
    }
}
