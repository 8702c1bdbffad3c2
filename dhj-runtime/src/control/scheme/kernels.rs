//! The paper's `f_d` and `C_d` for any Galerkin scheme, over the kernels of one stage.

use core::array::from_fn;

use super::derivatives::Outputs;
use super::step_size::StepSizeColumn;
use super::{ContinuousModel, Discretisation, StageCoefficients};
use crate::control::{
    ControlDerivatives, ControlKernels, Derivatives, List, MOST_DISTURBANCES, Point, Terminal,
    Values,
};
use crate::error::{Constraint, ControlFailure, StepFailure};
use crate::numeric::Real;
use crate::numeric::vector::axpy;
use crate::parameters::{self, Parameters};
use crate::stages::Stages;

/// The scheme at place `I`, with `S` stages, of the problem `K` with `N` states and `U` controls.
pub struct SchemeKernels<
    'a,
    K: Parameters,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool = false,
> {
    pub(super) model: parameters::Bound<'a, K>,
    pub(super) h: f64,
    pub(super) start: f64,
    ha: [[f64; S]; S],
    pub(super) hb: [f64; S],
    /// `1 / (h b_i)`.
    pub(super) per_hb: [f64; S],
    state_bounds: [(f64, f64); N],
}

/// The constraint `sign × (Q[stage][state] - limit) ≤ 0`.
pub(super) struct Bound {
    pub stage: usize,
    pub state: usize,
    pub sign: f64,
    limit: f64,
}

impl<'a, K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    SchemeKernels<'a, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    /// Where the control of stage `i` starts in the step's.
    #[inline(always)]
    pub(super) const fn control_offset(i: usize) -> usize {
        if K::HELD { 0 } else { i * U }
    }

    /// With step size `h`, and the time `start` at `k = 0`.
    fn checked(model: &'a K, h: f64, start: f64) -> Result<Self, StepFailure> {
        Self::check_clock(h, start)?;
        let bound = parameters::Bound::new(model)?;
        Ok(Self::from_parts(bound, K::state_limits(model), h, start))
    }

    pub(super) fn check_clock(h: f64, start: f64) -> Result<(), StepFailure> {
        if !h.is_normal() {
            return Err(StepFailure::StepSize { h });
        }
        if h < 0.0 {
            return Err(ControlFailure::NegativeStep { h }.into());
        }
        if !start.is_finite() {
            return Err(StepFailure::NonFiniteParameter { name: "t0" });
        }
        Ok(())
    }

    #[inline]
    fn from_parts(
        model: parameters::Bound<'a, K>,
        state_bounds: [(f64, f64); N],
        h: f64,
        start: f64,
    ) -> Self {
        let weights = K::COEFFICIENTS.weights;
        Self {
            state_bounds,
            model,
            h,
            start,
            ha: K::RUNGE_KUTTA.map(|row| row.map(|a| h * a)),
            hb: from_fn(|i| h * weights[i]),
            per_hb: from_fn(|i| 1.0 / (h * weights[i])),
        }
    }

    /// The same parameters under another step size and start.
    #[inline]
    pub(super) fn with_clock(&self, h: f64, start: f64) -> Self {
        Self::from_parts(self.model, self.state_bounds, h, start)
    }

    #[inline(always)]
    pub(super) fn ha<R: Real>(&self, i: usize, j: usize) -> R {
        R::splat(self.ha[i][j])
    }

    #[inline(always)]
    pub(super) fn hb<R: Real>(&self, i: usize) -> R {
        R::splat(self.hb[i])
    }

    /// `t0 + k h`.
    #[inline(always)]
    pub(super) fn time<R: Real>(&self, k: R) -> R {
        k.mul_add(R::splat(self.h), R::splat(self.start))
    }

    /// `tⁱ = t0 + (k + cⁱ) h`, `Qⁱ = q + h Σ_j a_ij Vʲ` and `Uⁱ`.
    #[inline(always)]
    pub(super) fn stage<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        v: &[[R; N]; S],
        i: usize,
    ) -> Point<R, N, U> {
        let mut stage = Point {
            k: self.time(at.k + R::splat(K::COEFFICIENTS.nodes[i])),
            q: if i < K::FIRST {
                at.q
            } else {
                advanced(&at.q, &self.ha[i], v)
            },
            u: [R::zeroed(); U],
            w: at.w,
        };
        stage
            .u
            .copy_from_slice(&at.u[Self::control_offset(i)..][..U]);
        stage
    }

    /// One of the [`BOUNDS`](Self::BOUNDS), unless it is infinite.
    #[inline(always)]
    pub(super) fn bound(&self, index: usize) -> Option<Bound> {
        let (stage, state) = (K::BOUNDED[index / (2 * N)], index / 2 % N);
        let (lower, upper) = self.state_bounds[state];
        let (sign, limit) = if index.is_multiple_of(2) {
            (-1.0, lower)
        } else {
            (1.0, upper)
        };
        (sign * limit != f64::INFINITY).then_some(Bound {
            stage,
            state,
            sign,
            limit,
        })
    }

    /// The stage velocities in `solved`.
    #[inline(always)]
    pub(super) fn velocities<R: Real>(solved: &K::Solved<R>) -> &[[R; N]; S] {
        &solved.as_ref().as_chunks().0.as_chunks().0[0]
    }

    /// What the model's `cost` left in `solved` at stage `i`.
    #[inline(always)]
    pub(super) fn shared<R: Real>(solved: &K::Solved<R>, i: usize) -> K::Shared<R> {
        let (mut shared, len) = (K::Shared::filled(R::zeroed()), K::Shared::<R>::LEN);
        shared
            .as_mut()
            .copy_from_slice(&solved.as_ref()[S * N + i * len..][..len]);
        shared
    }

    #[inline(always)]
    pub(super) fn differentiate_in_control<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        solved: &K::Solved<R>,
        p: &[R; N],
        nu: &K::StepConstraints<R>,
        control: &mut ControlDerivatives<R, N, M>,
        constraints: &mut K::StepConstraints<[R; M]>,
    ) -> [[R; N]; S] {
        R::outline(
            #[inline(always)]
            || {
                let out = Outputs {
                    next_q: &mut [[]; N],
                    cost_q: &mut [],
                    qq: &mut [],
                    uq: &mut [[]; M],
                    control,
                    constraints: constraints.as_mut(),
                };
                self.differentiate::<R, _, M, 0, false>(at, solved, p, nu.as_ref(), out, None)
            },
        )
    }

    /// All derivatives, and if `SIZED` those in the step size too.
    #[inline(always)]
    #[expect(
        clippy::too_many_arguments,
        reason = "those of `derivatives`, and a column"
    )]
    pub(super) fn differentiate_in_all<R: Real, const M: usize, const SIZED: bool>(
        &self,
        at: &Point<R, N, M>,
        solved: &K::Solved<R>,
        p: &[R; N],
        nu: &[R],
        out: &mut Derivatives<R, N, M>,
        constraints: &mut [([R; N], [R; M])],
        column: Option<&mut StepSizeColumn<R, N, U, S, M>>,
    ) {
        let Derivatives {
            next_q,
            cost_q,
            qq,
            uq,
            control,
        } = out;
        let out = Outputs {
            next_q,
            cost_q,
            qq,
            uq,
            control,
            constraints,
        };
        self.differentiate::<R, _, M, N, SIZED>(at, solved, p, nu, out, column);
    }

    /// `C_d = h Σ_i b_i C(Qⁱ, Uⁱ)`, the constraints, and each stage's `Shared`.
    #[inline(always)]
    fn cost<R: Real, const M: usize>(
        &self,
        at: &Point<R, N, M>,
        v: &[[R; N]; S],
        all_shared: &mut [R],
        constraints: &mut [R],
    ) -> R {
        let (mut total, mut states) = (R::zeroed(), [at.q; S]);
        for i in 0..S {
            let stage = self.stage(at, v, i);
            let (mut cost, mut values) = (R::zeroed(), K::Constraints::filled(R::zeroed()));
            let (mut shared, len) = (K::Shared::filled(R::zeroed()), K::Shared::<R>::LEN);
            K::cost(&self.model, &stage, &mut shared, &mut cost, &mut values);
            all_shared[i * len..][..len].copy_from_slice(shared.as_ref());
            total = cost.mul_add(self.hb(i), total);
            for c in Self::AT_STAGES {
                if let Some(row) = Self::place(i, c) {
                    constraints[row] = self.weighted(i, c, values.as_ref()[c]);
                }
            }
            states[i] = stage.q;
        }
        for index in 0..Self::BOUNDS {
            constraints[Self::FIRST_BOUND + index] = match self.bound(index) {
                Some(Bound {
                    stage,
                    state,
                    sign,
                    limit,
                }) => R::splat(sign) * (states[stage][state] - R::splat(limit)),
                None => R::splat(-1.0),
            };
        }
        total
    }

    /// Where `∂f_d/∂x` can be other than zero, given where `x` enters directly.
    const fn propagate_sparsity<const W: usize>(mut pattern: [[bool; W]; N]) -> [[bool; W]; N] {
        // Blocks come in order, and within one every state reaches every other.
        let mut index = 0;
        while index < K::BLOCKS.len() && K::FIRST < S {
            let block = K::BLOCKS[index];
            let (mut reached, mut entry) = ([false; W], 0);
            while entry < block.len() * N {
                let (a, b, mut c) = (block[entry / N], entry % N, 0);
                while c < W && (a == b || K::DYNAMICS_Q[a][b]) {
                    reached[c] |= pattern[b][c];
                    c += 1;
                }
                entry += 1;
            }
            let mut place = 0;
            while place < block.len() {
                pattern[block[place]] = reached;
                place += 1;
            }
            index += 1;
        }
        pattern
    }
}

/// `q + Σ_j shares_j Vʲ`, with `q` added last so that it is rounded once.
#[inline(always)]
fn advanced<R: Real, const N: usize, const S: usize>(
    q: &[R; N],
    weights: &[f64; S],
    v: &[[R; N]; S],
) -> [R; N] {
    let mut sum = [R::zeroed(); N];
    for j in 0..S {
        axpy(R::splat(weights[j]), &v[j], &mut sum);
    }
    for a in 0..N {
        sum[a] += q[a];
    }
    sum
}

impl<
    K,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
    const M: usize,
> ControlKernels<N, M> for SchemeKernels<'_, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    const OPERATIONS: usize = S * (K::OPERATIONS + N * (N + M)) + Self::LARGEST.pow(3) / 3;
    const STAGES: usize = if K::HELD { 1 } else { S };
    const AUTONOMOUS: bool = K::AUTONOMOUS;
    const IMPLICIT: bool = !K::EXPLICIT && K::DEPTH.is_none();
    const CONTINUOUS: bool = true;
    const DISTURBANCES: usize = K::DISTURBANCES;
    const TARGET: bool = K::TARGET;
    const AFFINE_IN_CONTROL: bool = K::AFFINE_IN_CONTROL;
    const QUADRATIC_IN_CONTROL: bool = K::QUADRATIC_IN_CONTROL;
    const AFFINE_IN_DISTURBANCE: bool = K::AFFINE_IN_DISTURBANCE;
    const PLANNER_ONLY: Option<&'static str> = K::PLANNER_ONLY;
    const NEXT_Q: [[bool; N]; N] = {
        let (mut pattern, mut a) = (*K::DYNAMICS_Q, 0);
        while a < N {
            pattern[a][a] = true;
            a += 1;
        }
        Self::propagate_sparsity(pattern)
    };
    const NEXT_U: [[bool; M]; N] = {
        let (mut pattern, mut entry) = ([[false; M]; N], 0);
        while entry < N * M {
            pattern[entry / M][entry % M] = K::DYNAMICS_U[entry / M][entry % U];
            entry += 1;
        }
        Self::propagate_sparsity(pattern)
    };

    type Constraints<X: Copy + Send + Sync> = K::StepConstraints<X>;
    type TerminalConstraints<X: Copy + Send + Sync> = K::TerminalConstraints<X>;
    type Stages<R: Real> = K::Solved<R>;

    fn control_bounds(&self) -> [(f64, f64); M] {
        let bounds = K::control_limits(self.model.model);
        from_fn(|index| bounds[index % U])
    }

    fn state_bounds(&self) -> [(f64, f64); N] {
        self.state_bounds
    }

    #[inline(always)]
    fn disturbance_bounds(&self) -> [(f64, f64); MOST_DISTURBANCES] {
        K::disturbance_limits(self.model.model)
    }

    #[inline(always)]
    fn target<R: Real>(&self, k: R, q: &[R; N]) -> R {
        let mut value = R::splat(f64::INFINITY);
        K::target(&self.model, self.time(k), q, &mut value);
        value
    }

    #[inline(always)]
    fn target_gradient<R: Real>(&self, k: R, q: &[R; N]) -> [R; N] {
        let mut gradient = [R::zeroed(); N];
        K::target_gradient(&self.model, self.time(k), q, &mut gradient);
        gradient
    }

    #[inline(always)]
    fn bend<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        next: &[R; N],
    ) -> [R; N] {
        let (v, mut bend) = (Self::velocities(stages), [R::zeroed(); N]);
        if K::RK4 {
            // The same sum, in fewer operations.
            for a in 0..N {
                bend[a] = v[0][a].neg_mul_add(R::splat(self.h), next[a] - at.q[a]);
            }
        } else if S > 1 {
            for j in 0..S {
                axpy(R::splat(self.h * K::BEND[j]), &v[j], &mut bend);
            }
        }
        bend
    }

    fn constraint(&self, index: usize) -> Option<Constraint> {
        self.step_row(index).inequality()
    }

    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        let time = |node: &f64| (k as f64 + node) * self.h + self.start;
        parameters::broken_at(self.model.model, K::COEFFICIENTS.nodes.iter().map(time))
    }

    #[inline(always)]
    fn values<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &mut Self::Stages<R>,
        constraints: &mut Self::Constraints<R>,
    ) -> Values<R, N> {
        R::outline(
            #[inline(always)]
            || {
                let mut v = *Self::velocities(stages);
                self.solve_stages(at, &mut v);
                let (velocities, shared) = stages.as_mut().split_at_mut(S * N);
                velocities.copy_from_slice(v.as_flattened());
                Values {
                    next: advanced(&at.q, &self.hb, &v),
                    cost: self.cost(at, &v, shared, constraints.as_mut()),
                }
            },
        )
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        constraints: &mut Self::Constraints<([R; N], [R; M])>,
    ) {
        R::outline(
            #[inline(always)]
            || {
                let (nu, constraints) = (nu.as_ref(), constraints.as_mut());
                self.differentiate_in_all::<R, M, false>(at, stages, p, nu, out, constraints, None);
            },
        );
    }

    #[inline(always)]
    fn control_derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut ControlDerivatives<R, N, M>,
        constraints: &mut Self::Constraints<[R; M]>,
    ) {
        self.differentiate_in_control(at, stages, p, nu, out, constraints);
    }

    #[inline(always)]
    fn terminal<R: Real>(
        &self,
        q: &[R; N],
        nu: &Self::TerminalConstraints<R>,
        out: &mut Terminal<R, N>,
        constraints: &mut Self::TerminalConstraints<(R, [R; N])>,
    ) {
        K::terminal(&self.model, q, nu, out, constraints);
    }
}

impl<
    'a,
    K,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
    const M: usize,
> Discretisation<'a, K, N, M, S> for SchemeKernels<'a, K, N, U, S, I, L>
where
    K: ContinuousModel<N, U, L> + StageCoefficients<S, I, L>,
{
    fn new(model: &'a K, h: f64, start: f64) -> Result<Self, StepFailure> {
        Self::checked(model, h, start)
    }

    fn stationary(&self, at: &Point<f64, N, M>, p: &[f64; N]) -> Stages<N, S> {
        let (mut solved, nu) = (K::Solved::filled(0.0), List::filled(0.0));
        self.values(at, &mut solved, &mut { nu });
        let (v, inverse) = (Self::velocities(&solved), K::COEFFICIENTS.m_inverse);
        let (mut control, mut constraints) = (ControlDerivatives::zero(), List::filled([0.0; M]));
        Stages {
            w: from_fn(|j| from_fn(|a| (0..S).map(|i| inverse[j][i] * v[i][a]).sum())),
            p: self.differentiate_in_control(at, &solved, p, &nu, &mut control, &mut constraints),
            q: from_fn(|i| self.stage(at, v, i).q),
        }
    }
}
