//! The numbers that a formula passes through, read once and kept out of the hot loop.

mod unseen;

pub use unseen::{Indexed, Sequence, Side, Unchecked, shaped};

use crate::error::StepFailure;
use crate::numeric::Real;

/// What a parameter must be, beyond a number.
#[derive(Clone, Copy, Debug)]
pub enum Need {
    /// It is only compared with, as a limit is, so it may be infinite.
    Ordered,
    /// Finite.
    Finite,
    /// Finite, and not zero.
    Divisor,
}

/// A model's parameters. The macros implement this.
pub trait Parameters {
    /// The parameters, then the coefficients that the kernels make from them.
    type Values: AsRef<[f64]> + Copy + Send + Sync;
    /// The spelling of each parameter, and what it must be.
    const NEEDS: &'static [(&'static str, Need)];
    /// The first thing that the formula takes for granted of the parameters, and that is not so.
    #[inline(always)]
    fn broken_assumption(_model: &Self) -> Option<&'static str> {
        None
    }
    /// Reads the parameters, unchecked.
    fn parameter_values(model: &Self) -> Self::Values;
    /// A number that the formula passes through but that changes with time.
    fn timed_parameter(_model: &Self, _index: usize, _time: f64) -> f64 {
        f64::NAN
    }
}

/// A model with its parameters read: the first argument of every kernel.
pub struct Bound<'a, M: Parameters + ?Sized> {
    /// For what changes with time.
    pub model: &'a M,
    /// See [`Parameters::Values`].
    pub values: M::Values,
}

impl<M: Parameters + ?Sized> Clone for Bound<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Parameters + ?Sized> Copy for Bound<'_, M> {}

impl<'a, M: Parameters + ?Sized> Bound<'a, M> {
    /// Reads the parameters, whatever they are.
    #[inline(always)]
    pub fn unchecked(model: &'a M) -> Self {
        Self {
            model,
            values: M::parameter_values(model),
        }
    }

    /// See [`Parameters::timed_parameter`].
    #[inline(always)]
    pub fn timed<R: Real>(&self, index: usize, time: R) -> R {
        R::from_fn(|lane| M::timed_parameter(self.model, index, time.lane(lane)))
    }

    /// Reads and checks the parameters.
    #[inline(always)]
    pub fn new(model: &'a M) -> Result<Self, StepFailure> {
        if let Some(claim) = M::broken_assumption(model) {
            return Err(StepFailure::Assumption { claim });
        }
        let bound = Self::unchecked(model);
        for (&(name, need), &value) in M::NEEDS.iter().zip(bound.values.as_ref()) {
            match need {
                Need::Ordered if !value.is_nan() => {}
                _ if !value.is_finite() => return Err(StepFailure::NonFiniteParameter { name }),
                Need::Divisor if value == 0.0 => return Err(StepFailure::ZeroDivisor { name }),
                _ => {}
            }
        }
        Ok(bound)
    }
}
