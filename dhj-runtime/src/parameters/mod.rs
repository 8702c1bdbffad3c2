//! The numbers that a formula passes through, read once and kept out of the hot loop.

pub mod carried;
mod external;
pub mod layout;
pub mod probe;
mod sweep;
mod unseen;

pub use external::{External, external, externals};
pub use sweep::Sweep;
pub use unseen::{Container, Indexed, Position, Side, Unchecked, shaped};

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
#[doc(hidden)]
pub trait Parameters {
    /// The parameters, then the coefficients that the kernels make from them, and last a number that
    /// is at most 1 while those are in range.
    type Values: AsRef<[f64]> + bytemuck::Pod + Send + Sync;
    /// The spelling of each parameter, and what it must be.
    const NEEDS: &'static [(&'static str, Need)];
    /// The first thing that the formula takes for granted of the parameters, and that is not so.
    #[inline(always)]
    fn broken_assumption(_model: &Self) -> Option<&'static str> {
        None
    }
    /// The same for what changes with time, with the index if that is what is out of range.
    #[inline(always)]
    fn broken_at(_model: &Self, _time: f64) -> Option<(&'static str, Option<usize>)> {
        None
    }
    /// Reads the parameters, unchecked.
    fn parameter_values(model: &Self) -> Self::Values;
    /// A number that the formula passes through but that changes with time.
    fn timed_parameter(_model: &Self, _index: usize, _time: f64) -> f64 {
        f64::NAN
    }
    /// What each of the formula's external functions is.
    const EXTERNALS: &'static [External] = &[];
    /// Writes the derivatives `parts` of a table. A timed one is chosen by the time in the first lane.
    fn lookup<R: Real, const P: usize>(
        _model: &Self,
        _function: u32,
        _operands: &[R],
        _parts: &[u16; P],
        _results: &mut [R; P],
    ) {
    }
    /// Writes the components `parts` of a root.
    fn root(
        _model: &Self,
        _function: u32,
        _operands: &[f64],
        _parts: &[u16],
        _results: &mut [f64],
    ) {
    }
}

/// A model with its parameters read: the first argument of every kernel.
pub struct Bound<'a, M: Parameters + ?Sized> {
    /// For what changes with time.
    pub model: &'a M,
    /// See [`Parameters::Values`].
    pub values: M::Values,
    /// Whether the kernels may trust `f64` with these numbers. If not, they use their fallback.
    pub in_range: bool,
    /// The model of each lane, for kernels that run on [`Swept`](crate::numeric::Swept).
    pub(crate) sweep: Option<&'a Sweep<'a, M>>,
}

/// Arguments of these sizes, and zero, can be multiplied several at a time.
const ORDINARY: core::ops::Range<f64> = 1e-30..1e30;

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
        let values = M::parameter_values(model);
        Self {
            model,
            values,
            in_range: values.as_ref().last().is_some_and(|&size| size <= 1.0),
            sweep: None,
        }
    }

    /// For one call at `arguments`. Unlike a solver's inner loop, this can afford to check them too.
    #[inline(always)]
    pub fn at<const N: usize>(mut self, arguments: &[[f64; N]]) -> Self {
        // Sizes compare as their bits do, and less one, zero is the largest of all.
        let size = |x: f64| x.to_bits() << 1;
        let (mut least, mut most) = (u64::MAX, 0);
        for &x in arguments.as_flattened() {
            (least, most) = (least.min(size(x).wrapping_sub(1)), most.max(size(x)));
        }
        self.in_range &= (size(ORDINARY.start) <= least) & (most < size(ORDINARY.end));
        self
    }

    /// See [`Parameters::timed_parameter`].
    #[inline(always)]
    pub fn timed<R: Real>(&self, index: usize, time: R) -> R {
        R::from_fn(|lane| M::timed_parameter(self.model_of::<R>(lane), index, time.lane(lane)))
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

/// The first index that is out of range, or assertion that fails, at one of `times`.
#[cold]
pub fn broken_at<M: Parameters + ?Sized>(
    model: &M,
    times: impl IntoIterator<Item = f64>,
) -> Option<StepFailure> {
    let (claim, index) = times
        .into_iter()
        .find_map(|time| M::broken_at(model, time))?;
    Some(match index {
        Some(index) => StepFailure::OutOfRange { claim, index },
        None => StepFailure::Assumption { claim },
    })
}
