//! `hold(scheme)`: a zero-order hold, with the path constraints at the start of the step.
//!
//! [`SchemeKernels`] gives `f_d` and `C_d` with their derivatives, and this adds `g(t_k, q_k, u_k)`.
//! The values of `hold(rk4)` come from a kernel of the whole step instead.

use super::transcription::step_doubling_error;
use super::{
    ContinuousModel, Discretisation, InTime, SchemeKernels, StageCoefficients, StageHessian,
};
use crate::control::rows::{Rows, ends};
use crate::control::{
    ControlDerivatives, ControlKernels, Derivatives, InStepSize, List, MOST_DISTURBANCES, Point,
    Row, Terminal, Transcription, Values,
};
use crate::error::{Constraint, StepFailure};
use crate::numeric::Real;
use crate::numeric::vector::{axpy, splat};
use crate::parameters::{Bound, Parameters, broken_at};
use crate::stages::Stages;

/// What the macro adds for a problem with a held scheme. A [`Point`]'s `k` holds the time.
///
/// The lists of constraints are the rows of a step, and `g` is the inequalities and equalities.
#[doc(hidden)]
pub trait HeldModel<const N: usize, const U: usize, const L: bool = false>:
    ContinuousModel<N, U, L>
{
    /// `g`.
    fn constraints<R: Real>(bound: &Bound<'_, Self>, at: &Point<R, N, U>, constraints: &mut [R]);

    /// The gradients of `g`, and the second derivatives of `ν·g`.
    fn constraint_derivatives<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        nu: &[R],
        constraints: &mut [([R; N], [R; U])],
        out: &mut StageHessian<R, N, U>,
    );

    /// A classical Runge–Kutta step, if the problem has that scheme.
    ///
    /// `steps` is `[h / 2, h, h / 6]`, and `times` is `[t + h / 2, t + h]`. `solved` is filled as a
    /// [`StageCoefficients::Solved`].
    #[inline(always)]
    fn rk4<R: Real>(
        _bound: &Bound<'_, Self>,
        _at: &Point<R, N, U>,
        _steps: &[R; 3],
        _times: &[R; 2],
        _solved: &mut [R],
        _out: &mut Values<R, N>,
        _constraints: &mut [R],
    ) {
    }
}

/// The held scheme at place `I`, with `S` stages, of the problem `K` with `N` states and `U` controls.
pub struct HeldKernels<
    'a,
    K: Parameters,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool = false,
> {
    scheme: SchemeKernels<'a, K, N, U, S, I, L>,
    /// `h / 2`, `h` and `h / 6`.
    steps: [f64; 3],
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    HeldKernels<'_, K, N, U, S, I, L>
where
    K: HeldModel<N, U, L> + StageCoefficients<S, I, L>,
{
    const CONSTRAINED: bool = K::IMPOSED > 0;

    /// `at`, with the time in place of the index.
    #[inline(always)]
    fn start<R: Real>(&self, at: &Point<R, N, U>) -> Point<R, N, U> {
        let k = self.scheme.time(at.k);
        Point { k, ..*at }
    }

    /// Adds the derivatives of the constraints at the start of the step.
    #[inline(always)]
    fn add_constraints<R: Real>(
        &self,
        at: &Point<R, N, U>,
        nu: &[R],
        out: &mut Derivatives<R, N, U>,
        constraints: &mut [([R; N], [R; U])],
    ) {
        if const { Self::CONSTRAINED } {
            zeros!(hessian: StageHessian<R, N, U>);
            K::constraint_derivatives(
                &self.scheme.model,
                &self.start(at),
                nu,
                constraints,
                hessian,
            );
            add(&hessian.0, &mut out.qq);
            add(&hessian.1, &mut out.uq);
            add(&hessian.2, &mut out.control.uu);
        }
    }
}

impl<
    'a,
    K: Parameters,
    const N: usize,
    const U: usize,
    const S: usize,
    const I: usize,
    const L: bool,
> HeldKernels<'a, K, N, U, S, I, L>
{
    fn holding(scheme: SchemeKernels<'a, K, N, U, S, I, L>) -> Self {
        let steps = [scheme.h / 2.0, scheme.h, scheme.h / 6.0];
        Self { scheme, steps }
    }
}

/// `sum += term`.
#[inline(always)]
fn add<R: Real, const ROWS: usize, const COLUMNS: usize>(
    term: &[[R; COLUMNS]; ROWS],
    sum: &mut [[R; COLUMNS]; ROWS],
) {
    for row in 0..ROWS {
        axpy(R::splat(1.0), &term[row], &mut sum[row]);
    }
}

/// A constant of the scheme that is held.
macro_rules! inherited {
    ($($name:ident: $type:ty),* $(,)?) => {
        $(const $name: $type = <SchemeKernels<K, N, U, S, I, L> as ControlKernels<N, U>>::$name;)*
    };
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    ControlKernels<N, U> for HeldKernels<'_, K, N, U, S, I, L>
where
    K: HeldModel<N, U, L> + StageCoefficients<S, I, L>,
{
    inherited! {
        OPERATIONS: usize,
        STAGES: usize,
        AUTONOMOUS: bool,
        IMPLICIT: bool,
        DISTURBANCES: usize,
        TARGET: bool,
        CONTINUOUS: bool,
        AFFINE_IN_CONTROL: bool,
        QUADRATIC_IN_CONTROL: bool,
        AFFINE_IN_DISTURBANCE: bool,
        PLANNER_ONLY: Option<&'static str>,
        NEXT_Q: [[bool; N]; N],
        NEXT_U: [[bool; U]; N],
    }

    type Constraints<X: Copy + Send + Sync> = K::StepConstraints<X>;
    type TerminalConstraints<X: Copy + Send + Sync> = K::TerminalConstraints<X>;
    type Stages<R: Real> = K::Solved<R>;

    fn control_bounds(&self) -> [(f64, f64); U] {
        self.scheme.control_bounds()
    }

    fn state_bounds(&self) -> [(f64, f64); N] {
        ControlKernels::<N, U>::state_bounds(&self.scheme)
    }

    #[inline(always)]
    fn disturbance_bounds(&self) -> [(f64, f64); MOST_DISTURBANCES] {
        ControlKernels::<N, U>::disturbance_bounds(&self.scheme)
    }

    #[inline(always)]
    fn target<R: Real>(&self, k: R, q: &[R; N]) -> R {
        ControlKernels::<N, U>::target(&self.scheme, k, q)
    }

    #[inline(always)]
    fn target_gradient<R: Real>(&self, k: R, q: &[R; N]) -> [R; N] {
        ControlKernels::<N, U>::target_gradient(&self.scheme, k, q)
    }

    #[inline(always)]
    fn bend<R: Real>(
        &self,
        at: &Point<R, N, U>,
        stages: &Self::Stages<R>,
        next: &[R; N],
    ) -> [R; N] {
        self.scheme.bend(at, stages, next)
    }

    fn constraint(&self, index: usize) -> Option<Constraint> {
        self.scheme.step_row(index).inequality()
    }

    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        let start = Self::CONSTRAINED.then(|| self.scheme.time(k as f64));
        ControlKernels::<N, U>::broken_step(&self.scheme, k)
            .or_else(|| broken_at(self.scheme.model.model, start))
    }

    #[inline(always)]
    fn values<R: Real>(
        &self,
        at: &Point<R, N, U>,
        stages: &mut Self::Stages<R>,
        constraints: &mut Self::Constraints<R>,
    ) -> Values<R, N> {
        let (scheme, start, zero) = (&self.scheme, self.start(at), R::zeroed());
        constraints.as_mut().fill(zero);
        if const { K::RK4 } {
            let times = [
                scheme.time(at.k + R::splat(0.5)),
                scheme.time(at.k + R::splat(1.0)),
            ];
            let steps = splat(&self.steps);
            let mut out = Values {
                next: [zero; N],
                cost: zero,
            };
            K::rk4(
                &scheme.model,
                &start,
                &steps,
                &times,
                stages.as_mut(),
                &mut out,
                constraints.as_mut(),
            );
            out
        } else {
            K::constraints(&scheme.model, &start, constraints.as_mut());
            scheme.values(at, stages, constraints)
        }
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        at: &Point<R, N, U>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, U>,
        constraints: &mut Self::Constraints<([R; N], [R; U])>,
    ) {
        self.scheme.derivatives(at, stages, p, nu, out, constraints);
        self.add_constraints(at, nu.as_ref(), out, constraints.as_mut());
    }

    #[inline(always)]
    fn control_derivatives<R: Real>(
        &self,
        at: &Point<R, N, U>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut ControlDerivatives<R, N, U>,
        constraints: &mut Self::Constraints<[R; U]>,
    ) {
        let zero = R::zeroed();
        self.scheme
            .control_derivatives(at, stages, p, nu, out, constraints);
        if const { Self::CONSTRAINED } {
            zeros!(hessian: StageHessian<R, N, U>);
            let mut gradients = K::Constraints::filled(([zero; N], [zero; U]));
            K::constraint_derivatives(
                &self.scheme.model,
                &self.start(at),
                nu.as_ref(),
                gradients.as_mut(),
                hessian,
            );
            for c in 0..K::IMPOSED {
                constraints.as_mut()[c] = gradients.as_ref()[c].1;
            }
            add(&hessian.2, &mut out.uu);
        }
    }

    #[inline(always)]
    fn terminal<R: Real>(
        &self,
        q: &[R; N],
        nu: &Self::TerminalConstraints<R>,
        out: &mut Terminal<R, N>,
        constraints: &mut Self::TerminalConstraints<(R, [R; N])>,
    ) {
        K::terminal(&self.scheme.model, q, nu, out, constraints);
    }
}

impl<'a, K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    Discretisation<'a, K, N, U, S> for HeldKernels<'a, K, N, U, S, I, L>
where
    K: HeldModel<N, U, L> + StageCoefficients<S, I, L>,
{
    fn new(model: &'a K, h: f64, start: f64) -> Result<Self, StepFailure> {
        Discretisation::<K, N, U, S>::new(model, h, start).map(Self::holding)
    }

    fn stationary(&self, at: &Point<f64, N, U>, p: &[f64; N]) -> Stages<N, S> {
        self.scheme.stationary(at, p)
    }
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize, const L: bool>
    Transcription<N, U> for HeldKernels<'_, K, N, U, S, I, L>
where
    K: HeldModel<N, U, L> + StageCoefficients<S, I, L>,
{
    const EQUALITIES: usize = K::EQUALITIES;
    const KINK_ROWS: usize = SchemeKernels::<K, N, U, S, I, L>::STEP_KINK_ROWS;

    ends!(scheme.model);

    fn row(&self, index: usize) -> Row {
        self.scheme.step_row(index)
    }

    fn reads(&self, index: usize) -> ([bool; N], [bool; U], bool) {
        self.scheme.reads(index)
    }

    fn next_reads(&self, index: usize) -> ([bool; N], [bool; U], bool) {
        self.scheme.next_reads(index)
    }

    fn step_size(&self) -> Option<f64> {
        Some(self.scheme.h)
    }

    fn resized(&self, first: i64, h: f64) -> Result<Self, StepFailure> {
        Transcription::<N, U>::resized(&self.scheme, first, h).map(Self::holding)
    }

    #[inline(always)]
    fn derivatives_with_step_size<R: Real>(
        &self,
        at: &Point<R, N, U>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, U>,
        constraints: &mut Self::Constraints<([R; N], [R; U])>,
        in_h: &mut InStepSize<R, N, U>,
        rows_h: &mut Self::Constraints<R>,
    ) {
        let scheme = &self.scheme;
        scheme.derivatives_with_step_size(at, stages, p, nu, out, constraints, in_h, rows_h);
        self.add_constraints(at, nu.as_ref(), out, constraints.as_mut());
        if const { Self::CONSTRAINED && !K::AUTONOMOUS } {
            // The step starts at `t0 + k h`.
            let (mut in_time, rows) = (InTime::zero(), &mut rows_h.as_mut()[..K::IMPOSED]);
            K::constraints_in_time(
                &scheme.model,
                &self.start(at),
                nu.as_ref(),
                &mut in_time,
                rows,
            );
            for row in rows {
                *row *= at.k;
            }
            axpy(at.k, &in_time.tq, &mut in_h.hq);
            axpy(at.k, &in_time.tu, &mut in_h.hu);
            in_h.hh += at.k * at.k * in_time.tt;
        }
    }

    #[inline(always)]
    fn local_error<R: Real>(
        &self,
        at: &Point<R, N, U>,
        stages: &Self::Stages<R>,
        next: &[R; N],
    ) -> [R; N] {
        let half = Self::holding(
            self.scheme
                .with_clock(self.scheme.h / 2.0, self.scheme.start),
        );
        step_doubling_error((&half, K::COEFFICIENTS.order), at, [at.u; 2], *stages, next)
    }

    #[inline(always)]
    fn parameter_slopes<R: Real>(
        &self,
        at: &Point<R, N, U>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
    ) -> Self::Parameters<R> {
        let (scheme, one) = (&self.scheme, R::splat(1.0));
        let mut sum = scheme.parameter_slopes(at, stages, p, nu);
        K::add_imposed_slopes(
            &scheme.model,
            &self.start(at),
            nu.as_ref(),
            one,
            sum.as_mut(),
        );
        sum
    }
}
