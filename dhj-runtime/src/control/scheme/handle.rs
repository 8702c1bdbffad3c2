//! A scheme of a continuous problem, as its user holds it.

use core::fmt;

use super::{OwnedScheme, StageCoefficients};
use crate::control::hamiltonian::point;
use crate::control::{ControlKernels, ControlProblem, Extremals, Point, Transcription};
use crate::error::{ControlFailure, Error, StepFailure};
use crate::numeric::vector::all_finite;
use crate::stages::{Stages, Tableau};

/// The kernels of a scheme with `S` stages on the model `K`.
#[doc(hidden)]
pub trait Discretisation<'a, K, const N: usize, const M: usize, const S: usize>:
    ControlKernels<N, M> + Sized
{
    /// With step size `h`, and the time `start` at `k = 0`.
    fn new(model: &'a K, h: f64, start: f64) -> Result<Self, StepFailure>;

    /// The `w` and `P` at which the paper's `K` is stationary; not finite if there are none.
    fn stationary(&self, at: &Point<f64, N, M>, p: &[f64; N]) -> Stages<N, S>;
}

/// Ties entry `I` of a problem's `schemes(...)` to its kernels. The macro implements this.
#[doc(hidden)]
pub trait Discretised<const N: usize, const M: usize, const S: usize, const I: usize>:
    StageCoefficients<S, I> + Sized
{
    /// The scheme's kernels.
    type SchemeKernels<'a>: Discretisation<'a, Self, N, M, S>
    where
        Self: 'a;

    /// Those that the planner uses.
    type SchemeTranscribed<'a>: Discretisation<'a, Self, N, M, S> + Transcription<N, M>
    where
        Self: 'a;
}

/// A continuous problem `P` under one of its schemes, with a step size: a [`ControlProblem`].
///
/// The problem has `N` states. The scheme has `S` stages, and is at place `I`, from 0, in the
/// problem's `schemes(...)`. A step's `M` controls are those of its stages end to end, `U¹` first.
/// Under `hold` the stages share one control, so `M` is the model's own.
pub struct ControlScheme<'a, P, const N: usize, const M: usize, const S: usize, const I: usize> {
    model: &'a P,
    h: f64,
    start: f64,
}

impl<'a, P: Discretised<N, M, S, I>, const N: usize, const M: usize, const S: usize, const I: usize>
    ControlScheme<'a, P, N, M, S, I>
{
    #[doc(hidden)]
    pub const fn new(model: &'a P, h: f64) -> Self {
        Self {
            model,
            h,
            start: 0.0,
        }
    }

    /// The same scheme with step 0 starting at time `t0`.
    #[must_use]
    pub const fn starting_at(self, t0: f64) -> Self {
        Self { start: t0, ..self }
    }

    /// The same scheme on a clone of the model, whose fields
    /// [`Planner::problem_mut`](crate::planner::Planner::problem_mut) can then change.
    pub fn owned(self) -> OwnedScheme<P, N, M, S, I>
    where
        P: Clone,
    {
        let Self { model, h, start } = self;
        let model = model.clone();
        OwnedScheme { model, h, start }
    }

    /// The step size `h`.
    pub const fn step_size(&self) -> f64 {
        self.h
    }

    /// The time of step `k`.
    pub fn time(&self, k: i64) -> f64 {
        self.start + k as f64 * self.h
    }

    /// The order of convergence.
    pub const fn order(&self) -> usize {
        P::COEFFICIENTS.order
    }

    /// The scheme's `A`, `B`, `M`, weights, nodes and order. For `hold(rk4)`, `A` is the
    /// Runge–Kutta matrix and `M` the identity.
    pub fn tableau(&self) -> Tableau<S> {
        P::COEFFICIENTS.tableau()
    }

    /// The stationary `w` and `P` of the control Hamiltonian at `(q, p_next, u)`, with the stages `Q`.
    ///
    /// # Errors
    ///
    /// As [`ControlProblem::control_hamiltonian`].
    pub fn stages(
        &self,
        k: i64,
        q: [f64; N],
        p_next: [f64; N],
        u: [f64; M],
    ) -> Result<Stages<N, S>, Error> {
        let solve = || {
            StepFailure::check_input("p_next", &p_next)?;
            let stages = self.kernels()?.stationary(&point(k, q, u)?, &p_next);
            if !all_finite(stages.w.as_flattened()) {
                return Err(ControlFailure::Stages.into());
            }
            let finite = all_finite(stages.p.as_flattened()) && all_finite(stages.q.as_flattened());
            finite.then_some(stages).ok_or(StepFailure::NonFinite)
        };
        solve().map_err(|cause| cause.at(k).explained(|k| self.broken_step(k)))
    }

    /// As [`ControlProblem::extremals`], but borrowing only the model.
    pub const fn extremals(self) -> Extremals<Self, M> {
        Extremals(self)
    }
}

impl<P, const N: usize, const M: usize, const S: usize, const I: usize> Clone
    for ControlScheme<'_, P, N, M, S, I>
{
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, const N: usize, const M: usize, const S: usize, const I: usize> Copy
    for ControlScheme<'_, P, N, M, S, I>
{
}

impl<P, const N: usize, const M: usize, const S: usize, const I: usize> fmt::Debug
    for ControlScheme<'_, P, N, M, S, I>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("ControlScheme");
        fields
            .field("h", &self.h)
            .field("t0", &self.start)
            .finish_non_exhaustive()
    }
}

impl<P: Discretised<N, M, S, I>, const N: usize, const M: usize, const S: usize, const I: usize>
    ControlProblem<N, M> for ControlScheme<'_, P, N, M, S, I>
{
    type Kernels<'a>
        = P::SchemeKernels<'a>
    where
        Self: 'a;

    #[inline]
    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        Discretisation::new(self.model, self.h, self.start)
    }

    type Transcribed<'a>
        = P::SchemeTranscribed<'a>
    where
        Self: 'a;

    #[inline]
    fn transcribed(&self) -> Result<Self::Transcribed<'_>, StepFailure> {
        Discretisation::new(self.model, self.h, self.start)
    }
}
