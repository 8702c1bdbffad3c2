//! The model's values and derivatives at an iterate.

use super::request::Request;
use super::state::Solver;
use crate::numeric::vector::{axpy, first_non_finite, long_dot};
use crate::planner::layout::{Shape, padded};

/// For each path and terminal constraint: where its step starts in `z`, and its gradient.
pub(super) fn normals<'a>(
    shape: &Shape,
    normals: &'a [f64],
) -> impl Iterator<Item = (usize, &'a [f64])> + use<'a> {
    let (mut step, mut left, shape) = (0, shape.paths, *shape);
    normals.chunks_exact(padded(shape.nz())).map(move |normal| {
        while left == 0 && step < shape.steps {
            (step, left) = (step + 1, shape.paths);
        }
        left = left.saturating_sub(1);
        let len = if step < shape.steps {
            shape.nz()
        } else {
            shape.n
        };
        (step * shape.nz(), &normal[..len])
    })
}

/// `into += (∂g/∂z)ᵀ weights`.
pub(super) fn add_normals(request: &Request, gradients: &[f64], weights: &[f64], into: &mut [f64]) {
    for bound in request.bounds() {
        for (entry, weight) in bound.entries().zip(&weights[bound.rows]) {
            into[entry] += bound.sign * weight;
        }
    }
    let weights = &weights[weights.len() - request.shape.constraints()..];
    for ((start, normal), &weight) in normals(&request.shape, gradients).zip(weights) {
        axpy(weight, normal, &mut into[start..]);
    }
}

/// `into = (∂g/∂z) dz`.
pub(super) fn along_normals(request: &Request, gradients: &[f64], dz: &[f64], into: &mut [f64]) {
    for bound in request.bounds() {
        for (entry, into) in bound.entries().zip(&mut into[bound.rows]) {
            *into = bound.sign * dz[entry];
        }
    }
    let first_path = into.len() - request.shape.constraints();
    for ((start, normal), into) in normals(&request.shape, gradients).zip(&mut into[first_path..]) {
        *into = long_dot(normal, &dz[start..]);
    }
}

impl Solver<'_> {
    /// Evaluates the trial trajectory. The error is the first step that is not finite.
    pub fn evaluate_trial(&mut self) -> Result<(), usize> {
        let (Shape { steps, n, .. }, request) = (self.shape, self.request);
        let (end, first_terminal) = (self.end(), self.first_terminal());
        let at = &mut self.trial;
        for bound in request.bounds() {
            let (sign, value, control) = (bound.sign, bound.value, bound.variable >= n);
            for (entry, g) in bound.entries().zip(&mut at.g[bound.rows]) {
                *g = sign * (at.z[entry] - value);
                // Only round-off takes a control past its bound.
                if control && *g > 0.0 {
                    (at.z[entry], *g) = (value, 0.0);
                }
            }
        }
        at.stages.copy_from_slice(self.now.stages);
        request.model.values(0..steps, at, self.first_path);
        let (nu, g) = (
            &self.duals.lambda[first_terminal..],
            &mut at.g[first_terminal..],
        );
        at.costs[steps] = request.model.terminal(&at.z[end..], nu, g, None);
        let failures = [
            first_non_finite(at.costs),
            first_non_finite(at.gap).map(|entry| entry / n),
            first_non_finite(&at.g[self.first_path..]).map(|row| self.shape.step_of(row)),
        ];
        failures.into_iter().flatten().min().map_or(Ok(()), Err)
    }

    /// Differentiates at the iterate. The error is the first step that is not finite.
    pub fn linearise(&mut self) -> Result<(), usize> {
        let (Shape { n, .. }, nz, request) = (self.shape, self.shape.nz(), self.request);
        let (end, first_terminal) = (self.end(), self.first_terminal());
        let (duals, model, at) = (&self.duals, &mut self.model, &mut self.now);
        let nu = &duals.lambda[self.first_path..];
        request.model.derivatives(at, duals.y, nu, model);
        let (nu, g) = (&duals.lambda[first_terminal..], &mut at.g[first_terminal..]);
        request.model.terminal(&at.z[end..], nu, g, Some(model));
        axpy(
            -1.0,
            &duals.y[self.shape.steps * n..],
            &mut model.residual[end..],
        );
        axpy(1.0, duals.nu, &mut model.residual[end..]);
        add_normals(request, model.normals, duals.lambda, model.residual);
        first_non_finite(model.residual).map_or(Ok(()), |entry| Err(entry / nz))
    }

    /// Makes the trial trajectory the iterate.
    pub fn swap(&mut self) {
        core::mem::swap(&mut self.now, &mut self.trial);
    }

    /// Replaces the trial's states by those that its controls lead to.
    ///
    /// With `feedback`, each control is corrected by its gain for the state's distance from the
    /// iterate.
    pub fn roll_out(&mut self, feedback: bool) -> Result<(), usize> {
        let (Shape { steps, n, m, .. }, nz) = (self.shape, self.shape.nz());
        let at = &mut self.trial;
        at.stages.copy_from_slice(self.now.stages);
        for k in 0..steps {
            let (z, was) = (&mut at.z[k * nz..], &self.now.z[k * nz..]);
            for a in (0..m).filter(|_| feedback) {
                let gain = &self.factors.gain[(k * m + a) * padded(n)..];
                let change: f64 = (0..n).map(|i| gain[i] * (z[i] - was[i])).sum();
                let ((lower, upper), u) = (self.request.control_bounds[a], z[n + a]);
                z[n + a] += change.max(0.9 * (lower - u)).min(0.9 * (upper - u));
            }
            z[nz..][..n].fill(0.0);
            self.request.model.values(k..k + 1, at, self.first_path);
            at.z[(k + 1) * nz..][..n].copy_from_slice(&at.gap[k * n..][..n]);
        }
        self.evaluate_trial()
    }
}
