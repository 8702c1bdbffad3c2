//! The matrix of Newton's equations, and its factors.
//!
//! Each row has `∇g·dz + ds - δ dλ = -error`. An inequality also has `λ ds + s dλ = -centring`, and
//! an equality has no slack. So each row adds `stiffness ∇g ∇gᵀ` to the Hessian of its step.
//!
//! While a row is held exactly, `δ` is tiny. It makes the step one of the proximal method of
//! multipliers, which needs no independence of the rows: see Friedlander and Orban, Math. Program.
//! Comput. 4 (2012). During restoration, `δ λ` is the row's violation.

use super::quad::add;
use super::state::Solver;
use super::thresholds::PINNED_CURVATURE;
use crate::numeric::ldl;
use crate::numeric::vector::larger;
use crate::planner::layout::{BLOCK, packed, padded, quads, quads_mut};
use crate::planner::riccati::{SMALLEST_PIVOT, Sweep};

impl Solver<'_> {
    /// Sets each row's `δ` and stiffness. An active inequality's slack counts as at least the share
    /// `least_slack` of its size.
    pub fn stiffen(&mut self, least_slack: f64) {
        self.vectorized(
            #[inline(always)]
            |solver| solver.stiffen_inequalities(least_slack),
        );
        let (heaviest, lightest) = (self.objective_size(), self.progress.lightest_cost);
        for (row, k) in self
            .equalities()
            .filter(|&(row, _)| self.sizes.per_row[row] > 0.0)
        {
            // The cost that the row holds back. Beside a far stiffer row, that would be lost in round-off.
            let (size, weight) = (self.sizes.resolution[row], self.sizes.steps[k]);
            let held = larger(lightest * weight, self.duals.lambda[row].abs() * size)
                .min(heaviest * weight);
            let stiffness = self
                .progress
                .penalty
                .unwrap_or(self.progress.equality_stiffness * held);
            self.system.stiffness[row] = stiffness / (size * size);
            self.system.dual_regularization[row] = 1.0 / self.system.stiffness[row];
        }
        self.centre_kink_normals();
    }

    /// The entries that may be equalities, each with its step.
    pub fn equalities(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (shape, sections) = (self.shape, self.sections);
        let (path, end, steps) = (shape.path, shape.end, shape.steps);
        let along = (path.inequalities..path.inequalities + path.equalities)
            .flat_map(move |r| (0..steps).map(move |k| (sections.model + shape.path_row(k, r), k)));
        let boundary =
            (0..end.equalities).map(move |r| sections.model + shape.end_row(end.inequalities + r));
        let fixed = (sections.model + shape.end_row(end.len())..sections.len).step_by(BLOCK);
        along.chain(boundary.chain(fixed).map(move |row| (row, steps)))
    }

    #[inline(always)]
    fn stiffen_inequalities(&mut self, least_slack: f64) {
        let (len, soft, relaxed) = (self.sections.len, self.sections.soft, self.first_relaxed());
        let (s, lambda, size) = (
            &self.now.s[..len],
            &self.duals.lambda[..len],
            &self.sizes.resolution[..len],
        );
        let system = &mut self.system;
        let (delta, inverse) = (
            &mut system.dual_regularization[..len],
            &mut system.inverse[..len],
        );
        let (stiffness, yielding) = (
            &mut system.stiffness[..len],
            self.progress.penalty.map_or(0.0, f64::recip),
        );
        delta[..soft].fill(0.0);
        for row in soft..relaxed.min(len) {
            delta[row] = if s[row] > 0.0 {
                least_slack * size[row] / lambda[row]
            } else {
                0.0
            };
        }
        for row in relaxed..len {
            delta[row] = yielding * size[row] * size[row];
        }
        for row in 0..len {
            inverse[row] = if s[row] > 0.0 {
                1.0 / (s[row] + delta[row] * lambda[row])
            } else {
                0.0
            };
            stiffness[row] = lambda[row] * inverse[row];
        }
    }

    /// Factors with `regularization w / size²` added to the diagonal, if the inertia is right.
    pub fn factor(&mut self, regularization: f64) -> bool {
        self.vectorized(
            #[inline(always)]
            |solver| {
                solver.factors.hessian.copy_from_slice(solver.model.hessian);
                solver.regularize(regularization);
                solver.condense_rows();
            },
        );
        let factored =
            (self.request.sweeps).run(Sweep::Factor, self.model.jacobian, &mut self.factors);
        let convex = factored && self.factor_start();
        if convex {
            self.progress.regularization = regularization;
        }
        convex
    }

    #[inline(always)]
    fn regularize(&mut self, regularization: f64) {
        for j in 0..self.shape.nz() {
            let (pinned, size) = (self.request.pinned(j), self.sizes.z[j]);
            if pinned || regularization > 0.0 {
                let added = regularization / (size * size);
                let diagonal = quads_mut(self.factors.hessian)[packed(j, j)..].iter_mut();
                for (sum, weight) in diagonal
                    .step_by(self.shape.triangle())
                    .zip(quads(self.sizes.steps))
                {
                    add(sum, |l| {
                        if pinned {
                            PINNED_CURVATURE
                        } else {
                            added * weight[l]
                        }
                    });
                }
            }
        }
    }

    /// The state whose start decides that of state `i`, if that is an unknown.
    pub fn start_unknown(&self, i: usize) -> Option<usize> {
        let copied = i
            .checked_sub(self.shape.first_copy())
            .map(|copy| self.request.copies[copy]);
        Some(copied.unwrap_or(i)).filter(|&i| self.sizes.unknowns[i * BLOCK] > 0.0)
    }

    pub fn has_free_start(&self) -> bool {
        (0..self.shape.n).any(|i| self.start_unknown(i).is_some())
    }

    /// Factors `P_0` in the free components of the start.
    fn factor_start(&mut self) -> bool {
        let (n, wq) = (self.shape.n, padded(self.shape.n));
        if !self.has_free_start() {
            return true;
        }
        self.factors.start.fill(0.0);
        for i in 0..n {
            for j in 0..n {
                if let (Some(a), Some(b)) = (self.start_unknown(i), self.start_unknown(j)) {
                    self.factors.start[a * n + b] += self.factors.value[i * wq + j];
                }
            }
        }
        for i in 0..n {
            if self.start_unknown(i) != Some(i) {
                self.factors.start[i * n + i] = 1.0;
            }
            self.system.start[i] = SMALLEST_PIVOT * self.factors.start[i * n + i].abs();
        }
        ldl::factor(n, self.factors.start, &mut ldl::Definite(self.system.start))
    }
}
