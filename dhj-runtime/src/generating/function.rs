//! The trait of generating functions, and what it returns.

use nalgebra::{ArrayStorage, SMatrix};

use crate::error::{Error, HamiltonJacobiFailure};

/// A function's value and first two derivatives at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Jet<const N: usize> {
    /// `S(q)`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub value: f64,
    /// `DS(q)`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub gradient: [f64; N],
    /// `D²S(q)`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub hessian: SMatrix<f64, N, N>,
}

impl<const N: usize> Jet<N> {
    /// Refuses NaN and infinities.
    #[inline]
    pub(crate) fn finite(self) -> Result<Self, Error> {
        self.check()?;
        Ok(self)
    }

    /// `eval` for a function that implements `derivatives`.
    #[doc(hidden)]
    pub fn from_derivatives(s: &impl GeneratingFunction<N>, q: [f64; N]) -> Result<Self, Error> {
        let mut hessian = [[0.0; N]; N];
        let (value, gradient) = s.derivatives(q, &mut hessian)?;
        Ok(Self {
            value,
            gradient,
            hessian: SMatrix::from_array_storage(ArrayStorage(hessian)),
        })
    }

    #[inline]
    fn check(&self) -> Result<(), Error> {
        let mut derivatives = self.gradient.iter().chain(self.hessian.as_slice());
        if self.value.is_finite() && derivatives.all(|x| x.is_finite()) {
            Ok(())
        } else {
            Err(HamiltonJacobiFailure::NonFiniteFunction.into())
        }
    }
}

/// A function `S(q)`. It generates the Lagrangian submanifold `p = DS(q)`.
pub trait GeneratingFunction<const N: usize> {
    /// `S`, `DS` and `D²S` at `q`.
    ///
    /// # Errors
    /// Where `S` is not defined or not finite.
    fn eval(&self, q: [f64; N]) -> Result<Jet<N>, Error>;

    /// The value and gradient, with the Hessian written in place, all checked to be finite.
    #[doc(hidden)]
    fn derivatives(
        &self,
        q: [f64; N],
        hessian: &mut [[f64; N]; N],
    ) -> Result<(f64, [f64; N]), Error> {
        match &self.eval(q) {
            Ok(jet) => {
                jet.check()?;
                hessian.copy_from_slice(&jet.hessian.data.0);
                Ok((jet.value, jet.gradient))
            }
            Err(failure) => Err(failure.clone()),
        }
    }
}

impl<const N: usize, S: GeneratingFunction<N> + ?Sized> GeneratingFunction<N> for &S {
    #[inline]
    fn eval(&self, q: [f64; N]) -> Result<Jet<N>, Error> {
        (**self).eval(q)
    }

    #[inline]
    fn derivatives(
        &self,
        q: [f64; N],
        hessian: &mut [[f64; N]; N],
    ) -> Result<(f64, [f64; N]), Error> {
        (**self).derivatives(q, hessian)
    }
}
