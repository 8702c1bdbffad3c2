//! The exact derivatives of a step, through its implicit stages.
//!
//! First derivatives solve the linearised stage equations. For second ones the stages are
//! stationary in the paper's `K`, so with its `P` and `Zⁱ = ∂(Qⁱ, Uⁱ)/∂(q, u)`
//!
//! `D²ℓ_d = h Σ_i b_i Zⁱᵀ D²(C - Pⁱ·f + νⁱ·g / (h b_i)) Zⁱ`.

use super::linear::{Columns, Matrices};
use super::step_size::{StageSlopes, StepSizeColumn};
use super::{ContinuousModel, SchemeKernels, StageCoefficients, StageHessian};
use crate::control::{ControlDerivatives, List, Point};
use crate::numeric::Real;
use crate::numeric::vector::axpy;

/// Where the derivatives go. `W` is `N`, or 0 if those in the state are not wanted.
pub struct Outputs<'a, R, G, const N: usize, const M: usize, const W: usize> {
    pub next_q: &'a mut [[R; W]; N],
    pub cost_q: &'a mut [R; W],
    pub qq: &'a mut [[R; W]; W],
    pub uq: &'a mut [[R; W]; M],
    pub control: &'a mut ControlDerivatives<R, N, M>,
    pub constraints: &'a mut [G],
}

/// A gradient in `W` states and `M` controls.
type Row<R, const W: usize, const M: usize> = ([R; W], [R; M]);

/// The form in which a constraint's gradient is wanted.
#[doc(hidden)]
pub trait Gradient<R, const W: usize, const M: usize> {
    fn new(row: Row<R, W, M>) -> Self;
}

impl<R, const W: usize, const M: usize> Gradient<R, W, M> for Row<R, W, M> {
    #[inline(always)]
    fn new(row: Self) -> Self {
        row
    }
}

impl<R, const M: usize> Gradient<R, 0, M> for [R; M] {
    #[inline(always)]
    fn new(row: Row<R, 0, M>) -> Self {
        row.1
    }
}

/// `∂Qⁱ/∂q` and `∂Qⁱ/∂u` at one stage.
struct Tangent<'a, R, const N: usize, const M: usize, const W: usize> {
    q: &'a [[R; W]; N],
    u: &'a [[R; M]; N],
    /// Whether `Qⁱ` is `q` itself.
    identity: bool,
}

impl<R: Real, const N: usize, const M: usize, const W: usize> Tangent<'_, R, N, M, W> {
    /// `scale × slopeᵀ ∂Qⁱ/∂(q, u)`, over the entries of `pattern`.
    #[inline(always)]
    fn pull_back(&self, scale: R, gradient: &[R; N], pattern: &[bool; N]) -> Row<R, W, M> {
        let mut row = ([R::zeroed(); W], [R::zeroed(); M]);
        for a in 0..N {
            if pattern[a] && !self.identity {
                axpy(scale * gradient[a], &self.q[a], &mut row.0);
                axpy(scale * gradient[a], &self.u[a], &mut row.1);
            } else if pattern[a] && a < W {
                row.0[a] = scale * gradient[a];
            }
        }
        row
    }
}

#[inline(always)]
fn scaled<R: Real, const W: usize>(factor: R, mut x: [R; W]) -> [R; W] {
    for entry in &mut x {
        *entry *= factor;
    }
    x
}

/// Copies the lower triangle to the upper.
#[inline(always)]
fn mirror<R: Real, const W: usize>(matrix: &mut [[R; W]; W]) {
    for r in 0..W {
        for c in 0..r {
            matrix[c][r] = matrix[r][c];
        }
    }
}

/// Adds the lower triangle of `left rightᵀ`.
#[inline(always)]
fn add_outer<R: Real, const W: usize>(matrix: &mut [[R; W]; W], left: &[R; W], right: &[R; W]) {
    for r in 0..W {
        for c in 0..r + 1 {
            matrix[r][c] = left[r].mul_add(right[c], matrix[r][c]);
        }
    }
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    /// The states that have a row in `∂²ℓ/∂q²`.
    const IN_HESSIAN: [bool; N] = {
        let (mut curved, mut index) = ([false; N], 0);
        while index < N * N {
            curved[index / N] |= K::QQ[index / N][index % N];
            index += 1;
        }
        curved
    };

    /// Fills `out` at the `solved` stages, and returns the stage momenta `P`. If `SIZED`, it fills
    /// `column` too.
    #[inline(always)]
    pub(super) fn differentiate<
        R: Real,
        G: Gradient<R, W, M>,
        const M: usize,
        const W: usize,
        const SIZED: bool,
    >(
        &self,
        at: &Point<R, N, M>,
        solved: &K::Solved<R>,
        p: &[R; N],
        nu: &[R],
        mut out: Outputs<R, G, N, M, W>,
        mut column: Option<&mut StepSizeColumn<R, N, U, S, M>>,
    ) -> [[R; N]; S] {
        let (zero, one) = (R::zeroed(), R::splat(1.0));
        let v = Self::velocities(solved);
        zeros!(jacobians: Columns<R, N, S, N>);
        zeros!(matrices: Matrices<R, N, S>);
        zeros!(v_q: Columns<R, N, S, W>);
        zeros!(v_u: Columns<R, N, S, M>);
        zeros!(stage_q: Columns<R, N, S, W>);
        zeros!(stage_u: Columns<R, N, S, M>);

        let mut costs = [([zero; N], [zero; U]); S];
        let mut constraints = [K::Constraints::filled(([zero; N], [zero; U])); S];
        let mut force = [[zero; N]; S];
        for i in 0..S {
            let (stage, mut velocity_u) = (self.stage(at, v, i), [[zero; U]; N]);
            K::slopes(
                &self.model,
                &stage,
                &Self::shared(solved, i),
                &mut jacobians[i],
                &mut velocity_u,
                &mut costs[i],
                &mut constraints[i],
            );
            for a in 0..N {
                v_q[i][a].copy_from_slice(&jacobians[i][a][..W]);
                v_u[i][a][Self::control_offset(i)..][..U].copy_from_slice(&velocity_u[a]);
            }
            axpy(-self.hb::<R>(i), &costs[i].0, &mut force[i]);
            for c in Self::AT_STAGES {
                if let Some(row) = Self::place(i, c) {
                    let gradient = &constraints[i].as_ref()[c].0;
                    axpy(-self.weighted(i, c, nu[row]), gradient, &mut force[i]);
                }
            }
            if const { SIZED }
                && let Some(column) = &mut column
            {
                column.velocity_u[i] = velocity_u;
            }
        }
        for index in 0..Self::BOUNDS {
            if let Some(bound) = self.bound(index) {
                force[bound.stage][bound.state] -=
                    R::splat(bound.sign) * nu[Self::FIRST_BOUND + index];
            }
        }

        let factors = self.factor(jacobians, matrices);
        self.solve(&factors, v_q, stage_q);
        self.solve(&factors, v_u, stage_u);
        let mut momenta = self.solve_adjoint(&factors, p, force);

        for a in 0..N {
            let mut next = ([zero; W], [zero; M]);
            for i in 0..S {
                axpy(self.hb(i), &v_q[i][a], &mut next.0);
                axpy(self.hb(i), &v_u[i][a], &mut next.1);
                momenta[i][a] *= R::splat(self.per_hb[i]);
                if a < W {
                    stage_q[i][a][a] += one;
                }
            }
            if a < W {
                next.0[a] += one;
            }
            (out.next_q[a], out.control.next_u[a]) = next;
        }

        if const { SIZED }
            && let Some(column) = &mut column
        {
            let slopes = StageSlopes {
                factors: &factors,
                costs: &costs,
                constraints: &constraints,
                momenta: &momenta,
            };
            self.start_column(at, solved, nu, &slopes, column);
        }

        (*out.cost_q, out.control.cost_u) = ([zero; W], [zero; M]);
        out.qq.as_flattened_mut().fill(zero);
        out.uq.as_flattened_mut().fill(zero);
        out.control.uu.as_flattened_mut().fill(zero);
        zeros!(hessian: StageHessian<R, N, U>);
        for i in 0..S {
            let tangent = Tangent {
                q: &stage_q[i],
                u: &stage_u[i],
                identity: i < K::FIRST,
            };
            let cost = Self::gradient(&tangent, i, &costs[i]);
            axpy(self.hb(i), &cost.0, out.cost_q);
            axpy(self.hb(i), &cost.1, &mut out.control.cost_u);
            for c in Self::AT_STAGES {
                if let Some(row) = Self::place(i, c) {
                    let mut gradient = Self::gradient(&tangent, i, &constraints[i].as_ref()[c]);
                    if Self::is_kink(c) {
                        let weight = R::splat(self.weight(i, c));
                        gradient = (scaled(weight, gradient.0), scaled(weight, gradient.1));
                    }
                    out.constraints[row] = G::new(gradient);
                }
            }
            let stage_nu = self.stage_multipliers(i, nu);
            let (stage, shared) = (self.stage(at, v, i), Self::shared(solved, i));
            if const { K::HELD } {
                K::unconstrained_curvature(
                    &self.model,
                    &stage,
                    &shared,
                    &momenta[i],
                    &stage_nu,
                    hessian,
                );
            } else {
                K::curvature(
                    &self.model,
                    &stage,
                    &shared,
                    &momenta[i],
                    &stage_nu,
                    hessian,
                );
            }
            self.add_curvature(&tangent, i, hessian, &mut out);
            if const { SIZED }
                && let Some(column) = &mut column
            {
                let row = Self::gradient(&tangent, i, &self.column_curvature(i, hessian, column));
                axpy(one, &row.0, &mut column.out.hq[..W]);
                axpy(one, &row.1, &mut column.out.hu);
            }
        }
        mirror(out.qq);
        mirror(&mut out.control.uu);

        for index in 0..Self::BOUNDS {
            let row = &mut out.constraints[Self::FIRST_BOUND + index];
            if let Some(bound) = self.bound(index) {
                let (sign, i, a) = (R::splat(bound.sign), bound.stage, bound.state);
                *row = G::new((scaled(sign, stage_q[i][a]), scaled(sign, stage_u[i][a])));
            } else {
                *row = G::new(([zero; W], [zero; M]));
            }
        }
        momenta
    }

    /// The gradient in `(q, u)` of a function at stage `i`, from that in `(Qⁱ, Uⁱ)`.
    #[inline(always)]
    fn gradient<R: Real, const M: usize, const W: usize>(
        tangent: &Tangent<R, N, M, W>,
        i: usize,
        gradient: &Row<R, N, U>,
    ) -> Row<R, W, M> {
        let mut row = tangent.pull_back(R::splat(1.0), &gradient.0, &[true; N]);
        for m in 0..U {
            row.1[Self::control_offset(i) + m] += gradient.1[m];
        }
        row
    }

    /// Adds `h b_i Zⁱᵀ D²ℓ Zⁱ`, leaving out what lies above a diagonal.
    #[inline(always)]
    fn add_curvature<R: Real, G, const M: usize, const W: usize>(
        &self,
        tangent: &Tangent<R, N, M, W>,
        i: usize,
        (qq, uq, uu): &StageHessian<R, N, U>,
        out: &mut Outputs<R, G, N, M, W>,
    ) {
        let (weight, one) = (self.hb::<R>(i), R::splat(1.0));
        for a in 0..N {
            if !Self::IN_HESSIAN[a] {
                continue;
            }
            let row = tangent.pull_back(weight, &qq[a], &K::QQ[a]);
            if !tangent.identity {
                add_outer(out.qq, &tangent.q[a], &row.0);
                add_outer(&mut out.control.uu, &tangent.u[a], &row.1);
                for r in 0..M {
                    axpy(tangent.u[a][r], &row.0, &mut out.uq[r]);
                }
            } else if a < W {
                axpy(one, &row.0, &mut out.qq[a]);
            }
        }
        let first = Self::control_offset(i);
        for m in 0..U {
            let (r, lower) = (first + m, &mut out.control.uu);
            if K::UQ[m].contains(&true) {
                let row = tangent.pull_back(weight, &uq[m], &K::UQ[m]);
                axpy(one, &row.0, &mut out.uq[r]);
                for c in 0..M {
                    lower[r.max(c)][r.min(c)] += row.1[c];
                }
                lower[r][r] += row.1[r];
            }
            for n in 0..m + 1 {
                lower[r][first + n] += weight * uu[m][n];
            }
        }
    }
}
