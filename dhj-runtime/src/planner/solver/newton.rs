//! Newton's equations: the inequalities are eliminated, and the Riccati recursion does the rest.
//!
//! Each inequality has `∇g·dz + ds - δ dλ = -error` and `λ ds + s dλ = -centring`, so
//! `dλ = (λ (∇g·dz + error) - centring) / (s + δ λ)`. While it is held exactly, `δ` is tiny and only
//! keeps degenerate constraints from swamping the recursion; while it is relaxed, `δ λ` is its
//! violation.

use super::evaluate::{add_normals, along_normals};
use super::state::Solver;
use super::vector::factor_semidefinite;
use crate::numeric::ldl;
use crate::numeric::vector::axpy;
use crate::planner::layout::{Shape, padded};
use crate::planner::riccati::Sweep;

/// The largest weight of an inequality in the Hessian, against the size of the forces.
pub(super) const STIFFEST: f64 = 1e12;
/// The weight of a fixed end in `P_N`. It changes no step, but makes each `Q_uu` positive definite
/// whenever the Hessian is so on the trajectories that keep the end.
const END_STIFFNESS: f64 = 1e6;
/// The curvature that keeps a pinned control still.
const PINNED: f64 = 1e100;

impl Solver<'_> {
    /// Whether the end is fixed and held exactly.
    pub fn holds_end(&self) -> bool {
        self.fixed_end && self.progress.penalty.is_none()
    }

    /// Sets the weights of the inequalities and of the end.
    pub fn weigh(&mut self, stiffest: f64) {
        let (system, force, penalty) =
            (&mut self.system, self.progress.force, self.progress.penalty);
        let give = 1.0 / penalty.unwrap_or(stiffest * force);
        let (s, lambda, sizes) = (&*self.now.s, &*self.duals.lambda, &*self.sizes.g);
        system.give[..self.first_soft].fill(0.0);
        for row in self.first_soft..self.rows {
            system.give[row] = give * sizes[row] * sizes[row];
        }
        let rows = system.inverse.iter_mut().zip(&mut *system.weights);
        for (((inverse, weight), give), (s, lambda)) in
            rows.zip(&*system.give).zip(s.iter().zip(lambda))
        {
            *inverse = 1.0 / (s + give * lambda);
            *weight = lambda * *inverse;
        }
        system.stiffness.fill(0.0);
        for (i, _) in self.request.fixed_ends() {
            let size = self.sizes.z[i];
            system.stiffness[i] = penalty.unwrap_or(END_STIFFNESS * force) / (size * size);
        }
    }

    /// Factors with `regularization / size²` added to the diagonal, if the inertia is right.
    pub fn factor(&mut self, regularization: f64) -> bool {
        let (Shape { steps, n, .. }, nz, request) = (self.shape, self.shape.nz(), self.request);
        let (wz, wq, end, first_terminal) =
            (padded(nz), padded(n), self.end(), self.first_terminal());
        let (model, system) = (&mut self.model, &self.system);
        for (j, &size) in self.sizes.z.iter().enumerate() {
            let added = if size > 0.0 {
                regularization / (size * size)
            } else {
                PINNED
            };
            let mut entry = j;
            while entry < model.diagonal.len() {
                model.hessian[entry * wz + j] = model.diagonal[entry] + added;
                entry += nz;
            }
        }
        for bound in request.bounds() {
            for (entry, weight) in bound.entries().zip(&system.weights[bound.rows]) {
                model.hessian[entry * wz + bound.variable] += weight;
            }
        }
        let value = &mut self.factors.value[steps * n * wq..];
        let terminal = &model.normals[steps * self.shape.paths * wz..];
        for (i, row) in value.chunks_exact_mut(wq).enumerate() {
            row[..n].copy_from_slice(&model.hessian[(end + i) * wz..][..n]);
            row[i] += system.stiffness[i];
            for (normal, weight) in terminal
                .chunks_exact(wz)
                .zip(&system.weights[first_terminal..])
            {
                axpy(weight * normal[i], &normal[..n], row);
            }
        }
        let weights = &system.weights[self.first_path..first_terminal];
        if !request
            .sweeps
            .run(Sweep::Factor { weights }, model, &mut self.factors)
        {
            return false;
        }
        self.progress.regularization = regularization;
        if self.holds_end() {
            let factors = &mut self.factors;
            let reach = &mut factors.reach[steps * n * n..];
            reach.fill(0.0);
            request
                .fixed_ends()
                .for_each(|(i, _)| reach[i * n + i] = 1.0);
            request.sweeps.run(Sweep::Reach, &self.model, factors);
            factor_semidefinite(
                factors.gramian,
                self.system.stiffness,
                factors.gramian_pivots,
            );
        }
        true
    }

    /// Factors with about the least regularization that makes the inertia right.
    pub fn factor_convex(&mut self) -> bool {
        self.weigh(STIFFEST);
        let progress = self.progress;
        if self.factor(progress.damping) {
            return true;
        }
        let (first, mut growth) = match progress.last_regularization {
            0.0 => (1e-4 * progress.unit, 30.0),
            last => (last / 4.0, 4.0),
        };
        let mut regularization = first.max(4.0 * progress.damping).max(1e-40 * progress.unit);
        for attempt in 0..50 {
            if self.factor(regularization) {
                self.progress.last_regularization = regularization;
                return true;
            }
            regularization *= growth;
            if attempt == 2 {
                growth = 30.0;
            }
        }
        false
    }

    /// Sets the errors that the next step is to remove to those of the iterate.
    pub fn aim(&mut self) {
        let (end, relaxed) = (self.end(), self.first_relaxed());
        let (system, now) = (&mut self.system, &self.now);
        system.gap.copy_from_slice(now.gap);
        for ((error, g), s) in system.error.iter_mut().zip(&*now.g).zip(&*now.s) {
            *error = g + s;
        }
        for row in relaxed..self.rows {
            system.error[row] -= system.give[row] * self.duals.lambda[row];
        }
        system.miss.fill(0.0);
        for (i, target) in self.request.fixed_ends() {
            system.miss[i] = now.z[end + i] - target;
            if self.progress.penalty.is_some() {
                system.miss[i] -= self.duals.nu[i] / system.stiffness[i];
            }
        }
    }

    /// Aims at `s λ = mu`.
    pub fn centre(&mut self, mu: f64) {
        let pairs = self.now.s.iter().zip(&*self.duals.lambda);
        for (centring, (s, lambda)) in self.system.centring.iter_mut().zip(pairs) {
            *centring = s * lambda - mu;
        }
    }

    /// Solves Newton's equations into `step`.
    pub fn direction(&mut self) {
        let (rows, request) = (self.rows, self.request);
        let lambda = &self.duals.lambda[..rows];
        let (system, dl) = (&mut self.system, &mut self.step.lambda[..rows]);
        let (error, centring) = (&system.error[..rows], &system.centring[..rows]);
        let inverse = &system.inverse[..rows];
        for row in 0..rows {
            dl[row] = (lambda[row] * error[row] - centring[row]) * inverse[row];
        }
        system.gradient.copy_from_slice(self.model.residual);
        add_normals(request, self.model.normals, dl, system.gradient);
        self.sweep();
        let (system, step) = (&self.system, &mut self.step);
        along_normals(request, self.model.normals, step.z, step.s);
        let (ds, dl) = (&mut step.s[..rows], &mut step.lambda[..rows]);
        let (error, give) = (&system.error[..rows], &system.give[..rows]);
        let weights = &system.weights[..rows];
        for row in 0..rows {
            dl[row] += weights[row] * ds[row];
            ds[row] = -error[row] - ds[row];
        }
        let (s, lambda) = (&self.now.s[..rows], &self.duals.lambda[..rows]);
        for row in self.first_soft..rows {
            // Of the two equations for `ds`, take the one that does not cancel.
            ds[row] = if give[row] * lambda[row] > s[row] {
                -(system.centring[row] + s[row] * dl[row]) / lambda[row]
            } else {
                ds[row] + give[row] * dl[row]
            };
        }
    }

    /// The steps in `z`, `y` and `ν` for the system's gradient, gaps and miss.
    pub fn sweep(&mut self) {
        let (end, held, sweeps) = (self.end(), self.holds_end(), self.request.sweeps);
        let (system, step, factors) = (&mut self.system, &mut self.step, &mut self.factors);
        for (i, _) in self.request.fixed_ends() {
            system.gradient[end + i] += system.stiffness[i] * system.miss[i];
        }
        system.force.copy_from_slice(system.miss);
        let backward = Sweep::Backward {
            gradient: system.gradient,
            gap: system.gap,
            z: step.z,
            y: step.y,
            end: held.then_some(system.force),
        };
        sweeps.run(backward, &self.model, factors);
        if held {
            ldl::solve(factors.gramian_pivots, system.force);
        } else {
            system.force.fill(0.0);
        }
        let forward = Sweep::Forward {
            gap: system.gap,
            z: step.z,
            y: step.y,
            force: held.then_some(system.force),
        };
        sweeps.run(forward, &self.model, factors);
        for i in 0..self.shape.n {
            step.nu[i] = system.force[i] + system.stiffness[i] * (system.miss[i] + step.z[end + i]);
        }
    }

    /// The largest miss of the end that the step leaves, against the end's size.
    pub fn miss_left(&self) -> f64 {
        let left = |i: usize| (self.system.miss[i] + self.step.z[self.end() + i]) / self.sizes.z[i];
        (self.request.fixed_ends()).fold(0.0, |most, (i, _)| most.max(left(i).abs()))
    }
}
