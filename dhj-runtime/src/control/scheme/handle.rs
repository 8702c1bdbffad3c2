//! A scheme of a continuous problem, as the user holds it.

use core::fmt;

use crate::control::{ControlKernels, ControlProblem, Extremals};
use crate::error::StepFailure;

/// Entry `INDEX` of a problem's `schemes(...)`. The macro implements this.
pub trait Discretised<const INDEX: usize, const N: usize, const M: usize> {
    /// The scheme's kernels.
    type Kernels<'a>: ControlKernels<N, M>
    where
        Self: 'a;

    /// With step size `h`, and the time `start` at `k = 0`.
    fn discretise(model: &Self, h: f64, start: f64) -> Result<Self::Kernels<'_>, StepFailure>;
}

/// A continuous problem under entry `INDEX` of its `schemes(...)`, counted from 0.
///
/// It is a [`ControlProblem`] whose control is the internal-stage controls end to end, `U¹` first.
pub struct ControlScheme<'a, Model, const INDEX: usize = 0> {
    model: &'a Model,
    h: f64,
    start: f64,
}

impl<'a, Model, const INDEX: usize> ControlScheme<'a, Model, INDEX> {
    #[doc(hidden)]
    pub const fn new(model: &'a Model, h: f64) -> Self {
        Self {
            model,
            h,
            start: 0.0,
        }
    }

    /// The same scheme with the time `t0 + k h` at step `k`.
    #[must_use]
    pub const fn starting_at(self, t0: f64) -> Self {
        Self { start: t0, ..self }
    }

    /// The continuous problem.
    pub const fn model(&self) -> &'a Model {
        self.model
    }

    /// The step size `h`.
    pub const fn step_size(&self) -> f64 {
        self.h
    }

    /// As [`ControlProblem::extremals`], but borrowing only the model.
    pub fn extremals<const N: usize, const M: usize>(self) -> Extremals<Self, M>
    where
        Self: ControlProblem<N, M>,
    {
        Extremals(self)
    }
}

impl<Model, const INDEX: usize> Clone for ControlScheme<'_, Model, INDEX> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Model, const INDEX: usize> Copy for ControlScheme<'_, Model, INDEX> {}

impl<Model, const INDEX: usize> fmt::Debug for ControlScheme<'_, Model, INDEX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("ControlScheme");
        fields
            .field("h", &self.h)
            .field("t0", &self.start)
            .finish_non_exhaustive()
    }
}

impl<Model, const INDEX: usize, const N: usize, const M: usize> ControlProblem<N, M>
    for ControlScheme<'_, Model, INDEX>
where
    Model: Discretised<INDEX, N, M>,
{
    type Kernels<'a>
        = Model::Kernels<'a>
    where
        Self: 'a;

    #[inline]
    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        Model::discretise(self.model, self.h, self.start)
    }
}
