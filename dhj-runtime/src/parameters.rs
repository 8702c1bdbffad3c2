//! The numbers that a formula passes through, read once and kept out of the hot loop.

use core::ops::Deref;
use core::slice::SliceIndex;

use nalgebra::{Const, Dim, Dyn, Matrix, RawStorage, SMatrix};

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

/// A dimension that can be `N`.
#[diagnostic::on_unimplemented(
    message = "the macro cannot see the shape of a field, and took a dimension `{Self}` to be {N}",
    note = "give the field's type in the formula, as in `let gain: Matrix1x3<f64> = self.gain`"
)]
pub trait Side<const N: usize>: Dim {}

impl<const N: usize> Side<N> for Const<N> {}
impl<const N: usize> Side<N> for Dyn {}

/// A matrix of a type that the macro cannot see, in the shape that it has inferred.
#[inline(always)]
pub fn shaped<const R: usize, const C: usize, Rows: Side<R>, Columns: Side<C>>(
    matrix: &Matrix<f64, Rows, Columns, impl RawStorage<f64, Rows, Columns>>,
) -> SMatrix<f64, R, C> {
    SMatrix::from_fn(|i, j| matrix[(i, j)])
}

/// Something that a formula indexes, of a type that the macro cannot see.
///
/// `Indexed(&x).has(i)` checks the bounds of a [`Sequence`]. For any other type, method lookup goes
/// on to [`Unchecked`].
pub struct Indexed<'a, C: ?Sized>(pub &'a C);

impl<C: Sequence + ?Sized> Indexed<'_, C> {
    /// Whether `index` is in range.
    #[inline(always)]
    pub fn has(&self, index: impl SliceIndex<[C::Entry]>) -> bool {
        self.0.entries().get(index).is_some()
    }
}

impl<C: ?Sized> Deref for Indexed<'_, C> {
    type Target = Unchecked;

    #[inline(always)]
    fn deref(&self) -> &Unchecked {
        &Unchecked
    }
}

/// See [`Indexed`].
pub struct Unchecked;

impl Unchecked {
    /// Leaves the check to the type's own `Index`.
    #[inline(always)]
    pub fn has<I>(&self, _index: I) -> bool {
        true
    }
}

/// A type that is indexed as a slice is.
pub trait Sequence {
    /// What the slice holds.
    type Entry;
    /// The slice.
    fn entries(&self) -> &[Self::Entry];
}

macro_rules! sequence {
    ($([$($generics:tt)*] $ty:ty, $entry:ty, |$this:ident| $entries:expr;)*) => {$(
        impl<$($generics)*> Sequence for $ty {
            type Entry = $entry;

            #[inline(always)]
            fn entries(&self) -> &[$entry] {
                let $this = self;
                $entries
            }
        }
    )*};
}

sequence! {
    [T] [T], T, |slice| slice;
    [T, const N: usize] [T; N], T, |array| array;
    [S: Sequence + ?Sized] &S, S::Entry, |reference| S::entries(reference);
}

#[cfg(feature = "std")]
sequence! {
    [T] std::vec::Vec<T>, T, |vector| vector;
    [S: Sequence + ?Sized] std::boxed::Box<S>, S::Entry, |pointer| S::entries(pointer);
    [S: Sequence + ?Sized] std::sync::Arc<S>, S::Entry, |pointer| S::entries(pointer);
}
