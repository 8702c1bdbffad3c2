//! What is done to the Hessian when it is not positive definite along the dynamics.
//!
//! A step may use any positive definite model of it. The verdict and the gains may not, and only
//! add to its diagonal what they must.

use super::state::Solver;
use super::thresholds::{
    CONCAVE_CONTROL, FAR_FROM_FEASIBLE, FIRST_REGULARIZATION, GAUSS_NEWTON_DAMPING,
    GAUSS_NEWTON_STEP, LEAST_REGULARIZATION, LEAST_SLACK, NEAR_TRIES, REGULARIZATION_LEAP,
    REGULARIZATION_STEP, REGULARIZATION_TRIES,
};
use crate::error::Error;
use crate::numeric::vector::larger;
use crate::planner::layout::{entry, packed};

impl Solver<'_> {
    /// Factors for a step. It may change the Hessian, until the next `linearise`.
    pub fn factor_for_step(&mut self) -> Result<(), Error> {
        self.stiffen(LEAST_SLACK);
        if self.factor(self.progress.damping) {
            return Ok(());
        }
        let gauss_newton = self.gauss_newton_damping();
        if self.reflect_concave_controls()
            && self.factor(gauss_newton.unwrap_or(self.progress.damping))
        {
            return Ok(());
        }
        if let Some(damping) = gauss_newton {
            self.model.hessian.fill(0.0);
            if self.factor(damping) {
                return Ok(());
            }
        }
        self.factor_regularized()
    }

    /// Raises the curvature of each strongly concave control until its most negative value has
    /// changed sign, and tells whether there was one.
    ///
    /// This is Marquardt's scaling by the diagonal. An angle curves within a radian however large its
    /// value, so a regularization by sizes that held it would freeze every other unknown.
    fn reflect_concave_controls(&mut self) -> bool {
        let (shape, weights, mut changed) = (self.shape, &*self.sizes.steps, false);
        let hessian = &mut *self.model.hessian;
        for j in shape.n..shape.nz() {
            let diagonal =
                (0..shape.steps).map(|k| (entry(shape.triangle(), k, packed(j, j)), weights[k]));
            let concavity = (diagonal.clone()).fold(0.0, |most, (at, weight)| {
                larger(most, -hessian[at] / weight)
            });
            if concavity * self.sizes.z[j] * self.sizes.z[j] > CONCAVE_CONTROL * self.progress.unit
            {
                diagonal.for_each(|(at, weight)| hessian[at] += 2.0 * concavity * weight);
                changed = true;
            }
        }
        changed
    }

    /// Far from feasible, negative curvature comes from multipliers that mean little. If steps with
    /// it make no headway, this is the damping of a Gauss–Newton step to take instead, as in the
    /// hybrid of Fletcher and Xu, IMA J. Numer. Anal. 7 (1987).
    fn gauss_newton_damping(&self) -> Option<f64> {
        let progress = &self.progress;
        if self.restoring() {
            return Some(progress.damping);
        }
        (progress.step_length < GAUSS_NEWTON_STEP
            && self.infeasibility(&self.now) > FAR_FROM_FEASIBLE)
            .then(|| progress.damping.max(GAUSS_NEWTON_DAMPING * progress.unit))
    }

    /// Factors with about the least regularization above the damping that makes the inertia right:
    /// Algorithm IC of Wächter and Biegler.
    pub fn factor_regularized(&mut self) -> Result<(), Error> {
        let progress = self.progress;
        let (first, near) = match progress.last_regularization {
            0.0 => (FIRST_REGULARIZATION * progress.unit, 0),
            last => (last / REGULARIZATION_STEP, NEAR_TRIES),
        };
        let least =
            (REGULARIZATION_STEP * progress.damping).max(LEAST_REGULARIZATION * progress.unit);
        let mut regularization = first.max(least);
        for attempt in 0..REGULARIZATION_TRIES {
            if self.factor(regularization) {
                self.progress.last_regularization = regularization;
                return Ok(());
            }
            regularization *= if attempt < near {
                REGULARIZATION_STEP
            } else {
                REGULARIZATION_LEAP
            };
        }
        Err(self.non_finite(self.least_stationary()))
    }
}
