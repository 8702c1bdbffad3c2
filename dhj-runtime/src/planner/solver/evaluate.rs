//! The model's values and derivatives at an iterate.

use super::quad::{add, each, previous};
use super::state::Solver;
use super::thresholds::{LEAST_SIZE, LEAST_SLACK, ROUND_OFF};
use crate::numeric::vector::first_non_finite;
use crate::planner::layout::{BLOCK, Shape, entry, quads, quads_mut};
use crate::planner::model::{End, Multipliers};

/// The first step at which a table is not finite.
fn non_finite_step(table: &[f64], width: usize) -> Option<usize> {
    let block = first_non_finite(table)? / (BLOCK * width);
    let finite = |&k: &usize| (0..width).all(|j| table[entry(width, k, j)].is_finite());
    (block * BLOCK..).find(|k| !finite(k))
}

impl Solver<'_> {
    /// Evaluates the trial trajectory. The error is the first step that is not finite.
    pub fn evaluate_trial(&mut self) -> Result<(), usize> {
        let (shape, first, model) = (self.shape, self.sections.model, self.request.model);
        self.evaluate_bounds();
        model.values(0..shape.steps, &mut self.trial, first);
        let (costs, rows) = (&mut *self.trial.costs, &mut self.trial.g[first..]);
        model.end(self.trial.z, End::Values { costs, rows });
        let (at, len) = (&self.trial, shape.table(1));
        let path = at.g[first..self.sections.end].chunks_exact(len);
        let end = first_non_finite(&at.g[self.sections.end..]).map(|_| shape.steps);
        let others = [
            first_non_finite(at.costs),
            non_finite_step(at.gap, shape.n),
            end,
        ];
        let failure = path.map(first_non_finite).chain(others).flatten().min();
        self.lift_kinks();
        failure.map_or(Ok(()), Err)
    }

    /// The trial's bounds. An unknown that only round-off takes past one is put back.
    fn evaluate_bounds(&mut self) {
        let (nz, at) = (self.shape.nz(), &mut self.trial);
        let (z, g, s) = (quads_mut(at.z), quads_mut(at.g), quads(at.s));
        for bound in self.catalogue.bounds(&self.sections) {
            let round_off = (LEAST_SLACK + ROUND_OFF) * self.sizes.z[bound.variable];
            let movable = bound.variable != self.shape.states || !self.shape.timed;
            for (row, at) in bound.quads(nz, bound.variable) {
                g[row] = each(|l| bound.sign * (z[at][l] - bound.value));
                let crossed =
                    |l: usize| (g[row][l] > 0.0) & (g[row][l] < round_off) & (s[row][l] > 0.0);
                if movable && (crossed(0) | crossed(1) | crossed(2) | crossed(3)) {
                    let inside = |l: usize| bound.value - bound.sign * s[row][l].min(round_off);
                    z[at] = each(|l| if crossed(l) { inside(l) } else { z[at][l] });
                    g[row] = each(|l| bound.sign * (z[at][l] - bound.value));
                }
            }
        }
    }

    /// Differentiates at the iterate. The error is the first step that is not finite.
    pub fn linearise(&mut self) -> Result<(), usize> {
        self.differentiate(self.shape.steps);
        let mut failure = self.non_finite_derivative();
        if failure == Some(0) {
            self.differentiate_beside_start();
            failure = self.non_finite_derivative();
        }
        failure.map_or(Ok(()), Err)
    }

    fn non_finite_derivative(&self) -> Option<usize> {
        let slope = non_finite_step(self.model.residual, self.shape.nz());
        let curvature = non_finite_step(self.model.hessian, self.shape.triangle());
        slope.into_iter().chain(curvature).min()
    }

    /// Differentiates the first `steps` steps and the end.
    fn differentiate(&mut self, steps: usize) {
        let (model, first) = (self.request.model, self.sections.model);
        let (y, rows) = (&*self.duals.y, &self.duals.lambda[first..]);
        model.derivatives(
            0..steps,
            &self.now,
            Multipliers { y, rows },
            &mut self.model,
        );
        model.end(self.now.z, End::Derivatives(rows, &mut self.model));
        self.sum_residual();
    }

    /// Takes the first step's derivatives just beside the start, towards the next state. A model
    /// need not be smooth at a start that is given, as drag is not at rest.
    #[cold]
    fn differentiate_beside_start(&mut self) {
        let (Shape { steps, states, .. }, nz) = (self.shape, self.shape.nz());
        let (block, model) = (0..steps.min(BLOCK), self.request.model);
        let (start, stages) = (&mut *self.system.start, self.shape.stages * BLOCK);
        for i in 0..states {
            let (q, next) = (self.now.z[entry(nz, 0, i)], self.now.z[entry(nz, 1, i)]);
            let nudge = f64::EPSILON * q.abs() + LEAST_SIZE * self.sizes.z[i];
            (start[i], self.now.z[entry(nz, 0, i)]) = (q, q + nudge.copysign(next - q));
        }
        // The iterate keeps its values, and takes only the stages.
        core::mem::swap(&mut self.now.z, &mut self.trial.z);
        model.values(block.clone(), &mut self.trial, self.sections.model);
        core::mem::swap(&mut self.now.z, &mut self.trial.z);
        self.now.stages[..stages].copy_from_slice(&self.trial.stages[..stages]);
        self.differentiate(block.end);
        for i in 0..states {
            self.now.z[entry(nz, 0, i)] = self.system.start[i];
        }
    }

    /// The Lagrangian's gradient, `∇C + Fᵀ y' - y + Σ λ ∇g`.
    pub fn sum_residual(&mut self) {
        self.vectorized(
            #[inline(always)]
            |solver| {
                let (n, nz, model) = (solver.shape.n, solver.shape.nz(), &mut solver.model);
                model.residual.copy_from_slice(model.gradient);
                let (y, residual) = (quads(solver.duals.y), quads_mut(model.residual));
                let jacobians = quads(model.jacobian).chunks_exact(n * nz);
                for (block, (sums, f)) in residual.chunks_exact_mut(nz).zip(jacobians).enumerate() {
                    for (i, row) in f.chunks_exact(nz).enumerate() {
                        let (next, before) = (y[block * n + i], previous(y, n, block, i));
                        for (sum, slope) in sums.iter_mut().zip(row) {
                            add(sum, |l| slope[l] * next[l]);
                        }
                        add(&mut sums[i], |l| -before[l]);
                    }
                }
                let rows = (&solver.shape, &solver.sections, &solver.catalogue);
                Self::add_normals(rows, model.normals, solver.duals.lambda, model.residual);
            },
        );
        let (nz, residual) = (self.shape.nz(), &mut *self.model.residual);
        for (copy, i) in self.request.copies() {
            residual[entry(nz, 0, i)] += core::mem::take(&mut residual[entry(nz, 0, copy)]);
        }
    }

    /// Makes the trial trajectory the iterate.
    pub fn swap(&mut self) {
        core::mem::swap(&mut self.now, &mut self.trial);
    }

    /// Replaces the trial's states by those that its controls lead to.
    pub fn roll_out(&mut self) -> Result<(), usize> {
        let (
            Shape {
                steps, states, n, ..
            },
            nz,
        ) = (self.shape, self.shape.nz());
        for k in 0..steps {
            let (first, at) = (k - k % BLOCK, &mut self.trial);
            (0..states).for_each(|i| at.z[entry(nz, k + 1, i)] = 0.0);
            let block = first..k + 1;
            (self.request.model).values(block, at, self.sections.model);
            (0..states).for_each(|i| at.z[entry(nz, k + 1, i)] = at.gap[entry(n, k, i)]);
        }
        self.evaluate_trial()
    }
}
