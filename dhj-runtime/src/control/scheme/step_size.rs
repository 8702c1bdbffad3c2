//! The derivatives of a step in its size `h`, as one more column beside those of `derivatives.rs`.
//!
//! With the increments `h Vⁱ` as the unknowns, `h` enters only through the stage functions
//!
//! `Λⁱ = h b_i (C - Pⁱ·f + νⁱ·g_kinks) + νⁱ·g_imposed`, taken at `tⁱ = t0 + τⁱ h` with `τⁱ = k + cⁱ`.
//!
//! So `D²ℓ_d = Σ_i Zⁱᵀ D²Λⁱ Zⁱ` still holds, with `h` among the rows and columns of each `Zⁱ`.

use super::linear::{Columns, Factors};
use super::{ContinuousModel, InTime, SchemeKernels, StageCoefficients, StageHessian};
use crate::control::rows::Rows;
use crate::control::{InStepSize, List, Point};
use crate::numeric::Real;
use crate::numeric::vector::{axpy, dot};

/// A gradient in `(Qⁱ, Uⁱ)`.
type Gradient<R, const N: usize, const U: usize> = ([R; N], [R; U]);

/// The results, and what the stages leave on the way to them.
pub struct StepSizeColumn<'a, R, const N: usize, const U: usize, const S: usize, const M: usize> {
    pub out: &'a mut InStepSize<R, N, M>,
    /// `∂g/∂h`.
    pub rows: &'a mut [R],
    /// `∂f/∂u` at each stage.
    pub velocity_u: &'a mut Columns<R, N, S, U>,
    /// `∂Qⁱ/∂h`.
    stage_h: [[R; N]; S],
    /// `∂²Λⁱ/∂h∂(Qⁱ, Uⁱ)`.
    mixed: [Gradient<R, N, U>; S],
}

impl<'a, R: Real, const N: usize, const U: usize, const S: usize, const M: usize>
    StepSizeColumn<'a, R, N, U, S, M>
{
    #[inline(always)]
    pub fn new(
        out: &'a mut InStepSize<R, N, M>,
        rows: &'a mut [R],
        velocity_u: &'a mut Columns<R, N, S, U>,
    ) -> Self {
        let zero = R::zeroed();
        *out = InStepSize::zero();
        rows.fill(zero);
        Self {
            out,
            rows,
            velocity_u,
            stage_h: [[zero; N]; S],
            mixed: [([zero; N], [zero; U]); S],
        }
    }
}

/// What the other columns have computed at the stages.
pub struct StageSlopes<'a, R, G, const N: usize, const U: usize, const S: usize> {
    pub factors: &'a Factors<'a, R, N, S>,
    pub costs: &'a [Gradient<R, N, U>; S],
    pub constraints: &'a [G; S],
    pub momenta: &'a [[R; N]; S],
}

#[inline(always)]
fn add_gradient<R: Real, const N: usize, const U: usize>(
    factor: R,
    q: &[R; N],
    u: &[R; U],
    sum: &mut Gradient<R, N, U>,
) {
    axpy(factor, q, &mut sum.0);
    axpy(factor, u, &mut sum.1);
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    /// The first derivatives in `h`, and the second derivatives of each `Λⁱ` that involve `h`.
    #[inline(always)]
    pub(super) fn start_column<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        solved: &K::Solved<R>,
        nu: &[R],
        slopes: &StageSlopes<R, K::Constraints<Gradient<R, N, U>>, N, U, S>,
        column: &mut StepSizeColumn<R, N, U, S, M>,
    ) {
        let (zero, v) = (R::zeroed(), Self::velocities(solved));
        let (mut v_h, mut increments) = ([[[zero; 1]; N]; S], [[[zero; 1]; N]; S]);
        for i in 0..S {
            let velocity_h = self.stage_in_step_size(at, solved, nu, slopes, i, column);
            for j in 0..S {
                if K::RUNGE_KUTTA[i][j] != 0.0 {
                    axpy(
                        R::splat(K::RUNGE_KUTTA[i][j]),
                        &v[j],
                        &mut column.stage_h[i],
                    );
                }
            }
            for a in 0..N {
                v_h[i][a] = [velocity_h[a]];
                for b in 0..N {
                    if K::DYNAMICS_Q[a][b] && i >= K::FIRST {
                        v_h[i][a][0] += slopes.factors.jacobians[i][a][b] * column.stage_h[i][b];
                    }
                }
            }
        }
        self.solve(slopes.factors, &mut v_h, &mut increments);

        for i in 0..S {
            axpy(
                R::splat(K::COEFFICIENTS.weights[i]),
                &v[i],
                &mut column.out.next,
            );
            axpy(self.hb(i), v_h[i].as_flattened(), &mut column.out.next);
            if i < K::FIRST {
                continue;
            }
            let stage_h = &mut column.stage_h[i];
            axpy(R::splat(1.0), increments[i].as_flattened(), stage_h);
            column.out.cost += self.hb::<R>(i) * dot(&slopes.costs[i].0, stage_h);
            for c in Self::AT_STAGES {
                if let Some(row) = Self::place(i, c) {
                    let gradient = &slopes.constraints[i].as_ref()[c].0;
                    column.rows[row] += self.weighted(i, c, dot(gradient, stage_h));
                }
            }
        }
        for index in 0..Self::BOUNDS {
            if let Some(bound) = self.bound(index) {
                column.rows[Self::FIRST_BOUND + index] =
                    R::splat(bound.sign) * column.stage_h[bound.stage][bound.state];
            }
        }
    }

    /// Adds the derivatives in `h` at a fixed `Qⁱ`, and returns that of `f`.
    #[inline(always)]
    fn stage_in_step_size<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        solved: &K::Solved<R>,
        nu: &[R],
        slopes: &StageSlopes<R, K::Constraints<Gradient<R, N, U>>, N, U, S>,
        i: usize,
        column: &mut StepSizeColumn<R, N, U, S, M>,
    ) -> [R; N] {
        let (zero, b) = (R::zeroed(), R::splat(K::COEFFICIENTS.weights[i]));
        let (stage, p) = (
            self.stage(at, Self::velocities(solved), i),
            &slopes.momenta[i],
        );
        let (stage_nu, mixed) = (self.stage_multipliers(i, nu), &mut column.mixed[i]);

        // Through the factor `h b_i`.
        let (mut cost, mut values) = (zero, K::Constraints::filled(zero));
        K::cost(
            &self.model,
            &stage,
            &mut List::filled(zero),
            &mut cost,
            &mut values,
        );
        column.out.cost += b * cost;
        add_gradient(b, &slopes.costs[i].0, &slopes.costs[i].1, mixed);
        for a in 0..N {
            add_gradient(
                -b * p[a],
                &slopes.factors.jacobians[i][a],
                &column.velocity_u[i][a],
                mixed,
            );
        }
        for c in K::IMPOSED..K::ROWS {
            if let Some(row) = Self::place(i, c) {
                let (q, u) = &slopes.constraints[i].as_ref()[c];
                column.rows[row] = R::splat(self.weight(i, c) / self.h) * values.as_ref()[c];
                add_gradient(b * stage_nu.as_ref()[c], q, u, mixed);
            }
        }
        let mut velocity_h = [zero; N];
        if const { K::AUTONOMOUS } {
            return velocity_h;
        }

        // Through the time.
        let tau = at.k + R::splat(K::COEFFICIENTS.nodes[i]);
        let (mut free, mut imposed) = (InTime::zero(), InTime::zero());
        let (shared, mut rows_t) = (Self::shared(solved, i), K::Constraints::filled(zero));
        K::in_time(
            &self.model,
            &stage,
            &shared,
            p,
            &stage_nu,
            &mut free,
            &mut rows_t,
        );
        if const { !K::HELD } {
            K::constraints_in_time(
                &self.model,
                &stage,
                stage_nu.as_ref(),
                &mut imposed,
                rows_t.as_mut(),
            );
        }
        let mut integrand_t = free.cost - dot(p, &free.velocity);
        for c in Self::AT_STAGES {
            if let Some(row) = Self::place(i, c) {
                column.rows[row] += tau * self.weighted(i, c, rows_t.as_ref()[c]);
                if Self::is_kink(c) {
                    integrand_t += stage_nu.as_ref()[c] * rows_t.as_ref()[c];
                }
            }
        }
        let weight = tau * self.hb(i);
        add_gradient(weight, &free.tq, &free.tu, mixed);
        add_gradient(weight, &imposed.tq, &imposed.tu, mixed);
        column.out.cost += weight * free.cost;
        column.out.hh += tau * ((b + b) * integrand_t + weight * (free.tt + imposed.tt));
        axpy(tau, &free.velocity, &mut velocity_h);
        velocity_h
    }

    /// The rows in `(Qⁱ, Uⁱ)` of `D²Λⁱ` times the column. The rest of stage `i` goes to `∂²ℓ/∂h²`.
    #[inline(always)]
    pub(super) fn column_curvature<R: Real, const M: usize>(
        &self,
        i: usize,
        (qq, uq, _): &StageHessian<R, N, U>,
        column: &mut StepSizeColumn<R, N, U, S, M>,
    ) -> Gradient<R, N, U> {
        let (stage_h, mut product) = (&column.stage_h[i], column.mixed[i]);
        if i < K::FIRST {
            return product;
        }
        for b in 0..N {
            let weight = self.hb::<R>(i) * stage_h[b];
            for a in 0..N {
                if K::QQ[a][b] {
                    product.0[a] += qq[a][b] * weight;
                }
            }
            for m in 0..U {
                if K::UQ[m][b] {
                    product.1[m] += uq[m][b] * weight;
                }
            }
        }
        column.out.hh += dot(stage_h, &product.0) + dot(stage_h, &column.mixed[i].0);
        product
    }
}
