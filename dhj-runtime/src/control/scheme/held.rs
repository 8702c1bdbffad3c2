//! `hold(scheme)`: a zero-order hold, with the path constraints at the start of the step.
//!
//! [`SchemeKernels`] gives `f_d` and `C_d` with their derivatives, and this adds `g(t_k, q_k, u_k)`.
//! The values of `hold(rk4)` come from a kernel of the whole step instead.

use super::{ContinuousModel, Discretisation, SchemeKernels, StageCoefficients, StageHessian};
use crate::control::{
    ControlDerivatives, ControlKernels, Derivatives, List, MOST_DISTURBANCES, Point, Terminal,
    Values,
};
use crate::error::{Constraint, StepFailure};
use crate::numeric::Real;
use crate::numeric::vector::{axpy, splat};
use crate::parameters::{Bound, Parameters, broken_at};
use crate::stages::Stages;

/// What the macro adds for a problem with a held scheme. A [`Point`]'s `k` holds the time.
pub trait HeldModel<const N: usize, const U: usize>: ContinuousModel<N, U> {
    /// `g`.
    fn constraints<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        constraints: &mut Self::Constraints<R>,
    );

    /// The gradients of `g`, and the second derivatives of `ν·g`.
    fn constraint_derivatives<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        nu: &Self::Constraints<R>,
        constraints: &mut Self::Constraints<([R; N], [R; U])>,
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
        _constraints: &mut Self::Constraints<R>,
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
> {
    scheme: SchemeKernels<'a, K, N, U, S, I>,
    /// `h / 2`, `h` and `h / 6`.
    steps: [f64; 3],
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize>
    HeldKernels<'_, K, N, U, S, I>
where
    K: HeldModel<N, U> + StageCoefficients<S, I>,
{
    const CONSTRAINED: bool = K::Constraints::<f64>::LEN > 0;

    /// `at`, with the time in place of the index.
    #[inline(always)]
    fn start<R: Real>(&self, at: &Point<R, N, U>) -> Point<R, N, U> {
        let k = self.scheme.time(at.k);
        Point { k, ..*at }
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
        $(const $name: $type = <SchemeKernels<K, N, U, S, I> as ControlKernels<N, U>>::$name;)*
    };
}

impl<K, const N: usize, const U: usize, const S: usize, const I: usize> ControlKernels<N, U>
    for HeldKernels<'_, K, N, U, S, I>
where
    K: HeldModel<N, U> + StageCoefficients<S, I>,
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
        NEXT_Q: [[bool; N]; N],
        NEXT_U: [[bool; U]; N],
    }

    type Constraints<X: Copy + Send + Sync> = K::Constraints<X>;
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
        Some(Constraint::Path(index))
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
                constraints,
            );
            out
        } else {
            K::constraints(&scheme.model, &start, constraints);
            scheme.values(at, stages, &mut List::filled(zero))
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
        let zero = R::zeroed();
        let (no_nu, mut none) = (List::filled(zero), List::filled(([zero; N], [zero; U])));
        self.scheme
            .derivatives(at, stages, p, &no_nu, out, &mut none);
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
        let (no_nu, mut none) = (List::filled(zero), List::filled([zero; U]));
        self.scheme
            .control_derivatives(at, stages, p, &no_nu, out, &mut none);
        if const { Self::CONSTRAINED } {
            zeros!(hessian: StageHessian<R, N, U>);
            let mut gradients = K::Constraints::filled(([zero; N], [zero; U]));
            K::constraint_derivatives(
                &self.scheme.model,
                &self.start(at),
                nu,
                &mut gradients,
                hessian,
            );
            for c in 0..K::Constraints::<R>::LEN {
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

impl<'a, K, const N: usize, const U: usize, const S: usize, const I: usize>
    Discretisation<'a, K, N, U, S> for HeldKernels<'a, K, N, U, S, I>
where
    K: HeldModel<N, U> + StageCoefficients<S, I>,
{
    fn new(model: &'a K, h: f64, start: f64) -> Result<Self, StepFailure> {
        Ok(Self {
            scheme: Discretisation::<K, N, U, S>::new(model, h, start)?,
            steps: [h / 2.0, h, h / 6.0],
        })
    }

    fn stationary(&self, at: &Point<f64, N, U>, p: &[f64; N]) -> Stages<N, S> {
        self.scheme.stationary(at, p)
    }
}
