//! Whether a state is on the constraints, and the nearest one that is.
//!
//! Nearness is in the metric of the kinetic energy, so it does not depend on the units. The
//! projection is Newton's method with the least correction in that metric, to round-off.

use super::reactions::{Reactions, weighted};
use crate::error::StepFailure;
use crate::mechanics::Tangents;
use crate::mechanics::scheme::Continuous;
use crate::mechanics::scheme::point::{Point, add_change};
use crate::numeric::matrix::times;
use crate::numeric::newton::{Equations, Limits, ResidualTest, ScaledEquations};
use crate::numeric::vector::{all_finite, axpy, dot, max_norm};
use crate::numeric::{Real, Rounded, scratch};
use crate::parameters::Bound;

/// A state may break a constraint by this share of its terms, as one that is typed in does.
const TOLERANCE: f64 = 1e-11;
/// In that test, a component that is zero counts as this share of the largest.
const LEAST_SIZE: f64 = 1e-3;
/// A gradient within this many times its rounding error is zero.
const GRADIENT_MARGIN: f64 = 16.0;
/// Enough to come in from far away.
const LIMITS: Limits = Limits::evaluations(200);

impl<const N: usize> Point<N> {
    /// `[g, c]`, and the velocity.
    fn constraints<M: Continuous<N>>(&self, bound: &Bound<'_, M>) -> ([[f64; N]; 2], [f64; N]) {
        let (v, [mut g, mut c]) = (self.rate(bound, 0), [[0.0; N]; 2]);
        M::constraints(bound, self.t, &self.q, &v, &mut g, &mut c);
        ([g, c], v)
    }

    /// Refuses a start for steps of `h` that is off the constraints, or where they lose rank.
    #[inline(never)]
    pub fn check_constraints<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        h: f64,
    ) -> Result<(), StepFailure> {
        let reactions = Reactions::at(bound, self, M::CONSTRAINTS)?;
        let mut matrix = [[Rounded::splat(0.0); N]; N];
        M::constraint_matrix(
            bound,
            Rounded::splat(self.t),
            &Rounded::from_lane(&self.q, 0),
            &mut matrix,
        );
        let is_zero = |entry: &Rounded| entry.value.abs() <= GRADIENT_MARGIN * entry.known_error();
        if (matrix.iter().take(M::CONSTRAINTS)).any(|row| row.iter().all(is_zero)) {
            return Err(StepFailure::ConstraintRank);
        }
        let scales = reactions.scales(bound, self, &self.field(bound), h);
        let (values, _) = self.constraints(bound);
        let levels = [
            (M::HOLONOMIC, &scales.state[0]),
            (M::CONSTRAINTS, &scales.velocity),
        ];
        for (level, (count, sizes)) in levels.into_iter().enumerate() {
            let least = [LEAST_SIZE * max_norm(sizes); N];
            for (k, &violation) in values[level].iter().enumerate().take(count) {
                let terms =
                    scales.noise[level][k] / f64::EPSILON + weighted(&reactions.matrix[k], &least);
                if !violation.is_finite() {
                    return Err(StepFailure::NonFinite);
                } else if violation.abs() > TOLERANCE * terms {
                    let holonomic = k < M::HOLONOMIC;
                    return Err(StepFailure::OffConstraint {
                        in_velocity: level == 1,
                        holonomic,
                        index: if holonomic { k } else { k - M::HOLONOMIC },
                        violation,
                    });
                }
            }
        }
        Ok(())
    }

    /// This point moved onto the constraints: first its position, and then its momentum.
    pub fn projected<M: Continuous<N>>(
        mut self,
        bound: &Bound<'_, M>,
    ) -> Result<Self, StepFailure> {
        for (half, count) in [M::HOLONOMIC, M::CONSTRAINTS].into_iter().enumerate() {
            if count == 0 {
                continue;
            }
            Reactions::at(bound, &self, count)?;
            let mut equations = Projection {
                bound,
                point: self,
                half,
                count,
                given: [self.q, self.rate(bound, 0)][half].map(f64::abs),
                sizes: [0.0; N],
            };
            let x = if half == 0 { &mut self.q } else { &mut self.p };
            let mut work = [[0.0; N]; ResidualTest::<f64>::WORK_VECTORS];
            let report = ResidualTest::solve(&mut equations, LIMITS, x, work.as_flattened_mut());
            report.result().map_err(|_| StepFailure::NoProjection)?;
        }
        Ok(self)
    }

    /// The derivative of [`projected`](Self::projected) at this point, which is on the constraints.
    pub fn project_tangents<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        tangents: &mut Tangents<'_, N>,
    ) -> Result<(), StepFailure> {
        let holonomic = Reactions::at(bound, self, M::HOLONOMIC)?;
        let all = Reactions::at(bound, self, M::CONSTRAINTS)?;
        let (zeros, [mut by_q, mut unused]) = ([0.0; N], [[[0.0; N]; N]; 2]);
        M::constraint_jacobians(
            bound,
            self.t,
            &self.q,
            &self.rate(bound, 0),
            &zeros,
            &mut by_q,
            &mut unused,
        );
        scratch::with(4 * N * N, |jacobian| {
            self.field_jacobian(bound, 1.0, jacobian)?;
            for (index, (_, [dq, dp])) in tangents.each().enumerate() {
                let (mut rates, partials) =
                    self.parameter_rates(bound, index, &zeros, (1.0, jacobian));
                let g = core::array::from_fn(|k| partials.position[k] + dot(&all.matrix[k], dq));
                axpy(-1.0, &times(&all.inverse_mass, &holonomic.impulse(g)), dq);
                add_change(&mut rates, jacobian, [dq, dp]);
                let c = |k: usize| {
                    partials.velocity[k] + dot(&by_q[k], dq) + dot(&all.matrix[k], &rates[0])
                };
                axpy(-1.0, &all.impulse(core::array::from_fn(c)), dp);
            }
            Ok(())
        })
    }
}

/// The first `count` of `g = 0` as equations for `q`, or with `half` 1 those of `c = 0` for `p`.
struct Projection<'a, M: Continuous<N>, const N: usize> {
    bound: &'a Bound<'a, M>,
    point: Point<N>,
    half: usize,
    count: usize,
    /// The size of the position or velocity before it moved.
    given: [f64; N],
    sizes: [f64; N],
}

impl<M: Continuous<N>, const N: usize> Equations<f64> for Projection<'_, M, N> {
    fn evaluate(&mut self, x: &mut [f64], residual: &mut [f64]) {
        let Point { q, p, .. } = &mut self.point;
        (if self.half == 0 { q } else { p }).copy_from_slice(x);
        let (Point { t, q, .. }, v) = (self.point, self.point.rate(self.bound, 0));
        let ([q, v], [mut g, mut c]) = (
            [q, v].map(|x| Rounded::from_lane(&x, 0)),
            [[Rounded::splat(0.0); N]; 2],
        );
        M::constraints(self.bound, Rounded::splat(t), &q, &v, &mut g, &mut c);
        let mut matrix = [[0.0; N]; N];
        M::constraint_matrix(self.bound, t, &self.point.q, &mut matrix);
        for (k, value) in [g, c][self.half].into_iter().enumerate() {
            residual[k] = value.value;
            self.sizes[k] = value.known_error() / f64::EPSILON + weighted(&matrix[k], &self.given);
        }
    }

    fn solve(&mut self, residual: &mut [f64]) -> bool {
        let Ok(reactions) = Reactions::at(self.bound, &self.point, self.count) else {
            return false;
        };
        let mut correction = reactions.impulse(core::array::from_fn(|k| residual[k]));
        if self.half == 0 {
            correction = times(&reactions.inverse_mass, &correction);
        }
        residual.copy_from_slice(&correction);
        all_finite(residual)
    }
}

impl<M: Continuous<N>, const N: usize> ScaledEquations<f64> for Projection<'_, M, N> {
    fn sizes(&self) -> &[f64] {
        &self.sizes
    }
}
