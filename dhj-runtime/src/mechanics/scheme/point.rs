//! Hamilton's equations at one point, and their derivatives in the state and in the parameters.

use super::{Continuous, Structure};
use crate::error::StepFailure;
use crate::mechanics::{AllDerivatives, ParameterPartials, Partials};
use crate::numeric::lu;
use crate::numeric::matrix::{Square, add_product};
use crate::numeric::vector::{axpy, dot, unit};
use crate::parameters::Bound;

/// A point at which a scheme evaluates its model.
#[derive(Clone, Copy)]
pub(super) struct Point<const N: usize> {
    pub t: f64,
    pub q: [f64; N],
    pub p: [f64; N],
}

impl<const N: usize> Point<N> {
    /// `[V, F]`.
    #[inline(never)]
    pub fn field<M: Continuous<N> + ?Sized>(&self, bound: &Bound<'_, M>) -> [[f64; N]; 2] {
        let (mut velocity, mut force) = ([0.0; N], [0.0; N]);
        M::field(bound, self.t, &self.q, &self.p, &mut velocity, &mut force);
        [velocity, force]
    }

    /// `V`, or with `half` 1, `F`.
    #[inline]
    pub fn rate<M: Continuous<N>>(&self, bound: &Bound<'_, M>, half: usize) -> [f64; N] {
        let mut rate = [0.0; N];
        match (M::STRUCTURE, half) {
            (Structure::General | Structure::Legendre, _) => return self.field(bound)[half],
            (_, 0) => M::velocity(bound, self.t, &self.p, &mut rate),
            _ => M::force(bound, self.t, &self.q, &mut rate),
        }
        rate
    }

    /// The second argument of the model's formula: `V` for a Lagrangian, and otherwise `p`.
    fn second<M: Continuous<N>>(&self, bound: &Bound<'_, M>) -> [f64; N] {
        if M::LAGRANGIAN {
            self.rate(bound, 0)
        } else {
            self.p
        }
    }

    /// The inverse mass matrix `W = ∂V/∂p`.
    pub fn inverse_mass<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        inverse: &mut Square<N>,
    ) -> Result<(), StepFailure> {
        if M::STRUCTURE == Structure::Mechanical {
            for (j, column) in inverse.iter_mut().enumerate() {
                M::velocity(bound, self.t, &unit(j), column);
            }
            return Ok(());
        }
        let mut all = AllDerivatives::ZERO;
        all.fill(bound, self.t, &self.q, &self.second(bound));
        let (d22, mut pivots) = (&mut all.hessian.d22.data.0, [[0.0; N]; 2]);
        if !M::LAGRANGIAN {
            *inverse = *d22;
        } else if lu::factor(N, d22.as_flattened_mut(), pivots.as_flattened_mut()) {
            for (j, column) in inverse.iter_mut().enumerate() {
                *column = unit(j);
                lu::solve(d22.as_flattened(), pivots.as_flattened(), column);
            }
        } else {
            return Err(StepFailure::Degenerate);
        }
        Ok(())
    }

    /// `factor` times the derivative of `[V, F]` in the parameter at `index`, and what it is made of.
    /// `jacobian` is from [`field_jacobian`](Self::field_jacobian) with the same factor.
    ///
    /// In a Lagrangian, a change of `D₂L` acts as the opposite change of `p`.
    pub fn parameter_rates<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        index: usize,
        impulse: &[f64; N],
        (factor, jacobian): (f64, &[f64]),
    ) -> ([[f64; N]; 2], ParameterPartials<f64, N>) {
        let v = self.rate(bound, 0);
        let b = if M::LAGRANGIAN { &v } else { &self.p };
        let partials = ParameterPartials::of(bound, index, self.t, [&self.q, b, &v, impulse]);
        let mut rates = [[0.0; N], partials.force.map(|f| factor * f)];
        if M::LAGRANGIAN {
            axpy(factor, &partials.d1, &mut rates[1]);
            add_change(&mut rates, jacobian, [&[0.0; N], &partials.d2.map(|x| -x)]);
        } else {
            axpy(factor, &partials.d2, &mut rates[0]);
            axpy(-factor, &partials.d1, &mut rates[1]);
        }
        (rates, partials)
    }

    /// The integrand of the action: `p·V - H`, which is `L`.
    #[inline(never)]
    pub fn lagrangian<M: Continuous<N>>(&self, bound: &Bound<'_, M>) -> f64 {
        if M::LAGRANGIAN {
            Partials::of(bound, self.t, &self.q, &self.field(bound)[0]).value
        } else {
            let hamiltonian = Partials::of(bound, self.t, &self.q, &self.p);
            dot(&self.p, &hamiltonian.d2) - hamiltonian.value
        }
    }

    /// Writes `factor × ∂(V, F)/∂(q, p)` as `2 N` columns of length `2 N`.
    ///
    /// For a Lagrangian, `dV = L_vv⁻¹ (dp - L_vq dq)` and `dF = L_qq dq + L_qv dV`.
    #[inline(never)]
    pub fn field_jacobian<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        factor: f64,
        jacobian: &mut [f64],
    ) -> Result<(), StepFailure> {
        let mut all = AllDerivatives::ZERO;
        let second = self.second(bound);
        all.fill(bound, self.t, &self.q, &second);
        if !all.finite() {
            return Err(StepFailure::NonFinite);
        }
        let (d11, d12, d22) = (
            &all.hessian.d11.data.0,
            &all.hessian.d12.data.0,
            &mut all.hessian.d22.data.0,
        );
        let mut pivots = [[0.0; N]; 2];
        if M::LAGRANGIAN && !lu::factor(N, d22.as_flattened_mut(), pivots.as_flattened_mut()) {
            return Err(StepFailure::Degenerate);
        }
        let columns = jacobian.as_chunks_mut::<N>().0.as_chunks_mut::<2>().0;
        for (column, [velocity, force]) in columns.iter_mut().enumerate().take(2 * N) {
            let (in_q, j) = (column < N, column % N);
            for i in 0..N {
                (velocity[i], force[i]) = match (M::LAGRANGIAN, in_q) {
                    (false, true) => (factor * d12[i][j], -factor * d11[j][i]),
                    (false, false) => (factor * d22[j][i], -factor * d12[j][i]),
                    (true, true) => (-factor * d12[i][j], factor * d11[j][i]),
                    (true, false) => (if i == j { factor } else { 0.0 }, 0.0),
                };
            }
            if M::LAGRANGIAN {
                lu::solve(d22.as_flattened(), pivots.as_flattened(), velocity);
                add_product(force, 1.0, d12, velocity);
            }
        }
        if const { M::FORCED } {
            self.add_applied_force(bound, &second, factor, columns);
        }
        Ok(())
    }

    /// Adds the applied force's part to the `columns` of the field's Jacobian.
    #[inline(never)]
    fn add_applied_force<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        second: &[f64; N],
        factor: f64,
        columns: &mut [[[f64; N]; 2]],
    ) {
        let (mut by_q, mut by_second) = ([[0.0; N]; N], [[0.0; N]; N]);
        M::force_jacobian(bound, self.t, &self.q, second, &mut by_q, &mut by_second);
        for (column, [velocity, force]) in columns.iter_mut().enumerate().take(2 * N) {
            for i in 0..N {
                if column < N {
                    force[i] += factor * by_q[i][column];
                }
                if M::LAGRANGIAN {
                    force[i] += dot(&by_second[i], velocity);
                } else if column >= N {
                    force[i] += factor * by_second[i][column - N];
                }
            }
        }
    }
}

/// Adds to `rates` the product of the field's `jacobian` and a `change` of `q` and `p`.
pub(super) fn add_change<const N: usize>(
    rates: &mut [[f64; N]; 2],
    jacobian: &[f64],
    change: [&[f64; N]; 2],
) {
    let columns = jacobian
        .chunks_exact(2 * N)
        .zip(change.into_iter().flatten());
    for (column, &change) in columns.filter(|pair| *pair.1 != 0.0) {
        axpy(change, column, rates.as_flattened_mut());
    }
}
