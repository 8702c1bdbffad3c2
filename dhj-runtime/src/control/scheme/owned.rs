//! A scheme that owns its model, so that a planner's parameters can change between solves.

use core::ops::{Deref, DerefMut};

use super::{Discretisation, Discretised};
use crate::control::ControlProblem;
use crate::error::StepFailure;

/// A [`ControlScheme`](super::ControlScheme) with its own copy of the model, to which it
/// dereferences. [`owned`](super::ControlScheme::owned) makes one.
#[derive(Clone, Copy, Debug)]
pub struct OwnedScheme<P, const N: usize, const M: usize, const S: usize, const I: usize> {
    pub(super) model: P,
    pub(super) h: f64,
    pub(super) start: f64,
}

impl<P, const N: usize, const M: usize, const S: usize, const I: usize> Deref
    for OwnedScheme<P, N, M, S, I>
{
    type Target = P;

    fn deref(&self) -> &P {
        &self.model
    }
}

impl<P, const N: usize, const M: usize, const S: usize, const I: usize> DerefMut
    for OwnedScheme<P, N, M, S, I>
{
    fn deref_mut(&mut self) -> &mut P {
        &mut self.model
    }
}

impl<P: Discretised<N, M, S, I>, const N: usize, const M: usize, const S: usize, const I: usize>
    ControlProblem<N, M> for OwnedScheme<P, N, M, S, I>
{
    type Kernels<'a>
        = P::SchemeKernels<'a>
    where
        Self: 'a;

    #[inline]
    fn kernels(&self) -> Result<Self::Kernels<'_>, StepFailure> {
        Discretisation::new(&self.model, self.h, self.start)
    }

    type Transcribed<'a>
        = P::SchemeTranscribed<'a>
    where
        Self: 'a;

    #[inline]
    fn transcribed(&self) -> Result<Self::Transcribed<'_>, StepFailure> {
        Discretisation::new(&self.model, self.h, self.start)
    }
}
