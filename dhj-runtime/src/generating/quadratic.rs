//! Quadratic generating functions.

use nalgebra::{ArrayStorage, SMatrix, SVector};

use super::{GeneratingFunction, Jet};
use crate::error::{Error, HamiltonJacobiFailure};

/// `S(q) = ½ qᵀ a q + bᵀ q + c`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Quadratic<const N: usize> {
    /// The Hessian. Whatever uses it refuses one that is not symmetric.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub a: SMatrix<f64, N, N>,
    /// The gradient at the origin.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub b: [f64; N],
    /// The value at the origin.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub c: f64,
}

impl<const N: usize> Quadratic<N> {
    /// Refuses coefficients that are not finite, and an `a` that is not symmetric.
    pub(crate) fn check(&self) -> Result<(), HamiltonJacobiFailure> {
        HamiltonJacobiFailure::check_symmetric("a", self.a.as_slice(), N)?;
        HamiltonJacobiFailure::check_finite("b", &self.b)?;
        HamiltonJacobiFailure::check_finite("c", &[self.c])
    }
}

/// `S = 0`.
impl<const N: usize> Default for Quadratic<N> {
    fn default() -> Self {
        Self {
            a: const { SMatrix::from_array_storage(ArrayStorage([[0.0; N]; N])) },
            b: [0.0; N],
            c: 0.0,
        }
    }
}

impl<const N: usize> GeneratingFunction<N> for Quadratic<N> {
    fn eval(&self, q: [f64; N]) -> Result<Jet<N>, Error> {
        self.check()?;
        HamiltonJacobiFailure::check_finite("q", &q)?;
        let (q, b) = (SVector::from(q), SVector::from(self.b));
        let slope = self.a * q;
        Jet {
            value: (slope / 2.0 + b).dot(&q) + self.c,
            gradient: (slope + b).into(),
            hessian: self.a,
        }
        .finite()
    }
}
