//! The linear-quadratic regulator.

mod balance;
mod doubling;
mod equation;
mod extended;
mod matrix;

use std::vec::Vec;

use nalgebra::{ArrayStorage, SMatrix};

use self::equation::Equation;
use self::matrix::{Matrix, is_positive_definite, norm, symmetric};
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::hamilton_jacobi::storage::along_path;

/// The least `Σ xᵀQx + 2 xᵀSu + uᵀRu` along `x' = Ax + Bu`, with `N` states and `M` controls.
///
/// Its Bellman equation is `P = Q + AᵀP'A - (AᵀP'B + S)(R + BᵀP'B)⁻¹(BᵀP'A + Sᵀ)`.
/// `Q` and `R` must be symmetric. `A` and `R` may be singular.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Regulator<const N: usize, const M: usize> {
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    a: SMatrix<f64, N, N>,
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    b: SMatrix<f64, N, M>,
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    q: SMatrix<f64, N, N>,
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    r: SMatrix<f64, M, M>,
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    s: SMatrix<f64, N, M>,
}

/// A regulator's cost to go and its control, at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Feedback<const N: usize, const M: usize> {
    /// The cost to go is `xᵀ p x`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub p: SMatrix<f64, N, N>,
    /// The control is `u = -gain x`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub gain: SMatrix<f64, M, N>,
}

impl<const N: usize, const M: usize> Feedback<N, M> {
    fn new(p: &Matrix, gain: &Matrix) -> Self {
        Self {
            p: on_stack(p),
            gain: on_stack(gain),
        }
    }
}

/// Unoptimised, `SMatrix::from_fn` holds nine copies.
fn on_stack<const R: usize, const C: usize>(matrix: &Matrix) -> SMatrix<f64, R, C> {
    let mut columns = [[0.0; R]; C];
    for (j, column) in columns.iter_mut().enumerate() {
        *column = core::array::from_fn(|i| matrix[(i, j)]);
    }
    SMatrix::from_array_storage(ArrayStorage(columns))
}

fn on_heap<const R: usize, const C: usize>(matrix: &SMatrix<f64, R, C>) -> Matrix {
    Matrix::from_column_slice(R, C, matrix.as_slice())
}

impl<const N: usize, const M: usize> Regulator<N, M> {
    /// The regulator with no cross term. The solvers check the matrices.
    pub fn new(
        a: SMatrix<f64, N, N>,
        b: SMatrix<f64, N, M>,
        q: SMatrix<f64, N, N>,
        r: SMatrix<f64, M, M>,
    ) -> Self {
        Self {
            a,
            b,
            q,
            r,
            s: const { SMatrix::from_array_storage(ArrayStorage([[0.0; N]; M])) },
        }
    }

    /// Adds `2 xᵀSu` to the cost of a step.
    #[must_use]
    pub fn cross_term(mut self, s: SMatrix<f64, N, M>) -> Self {
        self.s = s;
        self
    }

    fn equation(&self) -> Result<Equation, Failure> {
        Failure::check_finite("A", self.a.as_slice())?;
        Failure::check_finite("B", self.b.as_slice())?;
        Failure::check_symmetric("Q", self.q.as_slice(), N)?;
        Failure::check_symmetric("R", self.r.as_slice(), M)?;
        Failure::check_finite("S", self.s.as_slice())?;
        Ok(Equation {
            a: on_heap(&self.a),
            b: on_heap(&self.b),
            q: symmetric(on_heap(&self.q)),
            r: symmetric(on_heap(&self.r)),
            s: on_heap(&self.s),
        })
    }

    /// The solution with `P' = P` that makes `A - B gain` stable.
    ///
    /// The residual and the stability are checked before it is returned. Where a mode on the unit
    /// circle costs nothing, the result is the limit of stabilising solutions, and leaves that mode
    /// on the circle. `Q` and `R` may be indefinite, as in a game; the control is then a minimum
    /// only if `R + BᵀPB` is positive definite.
    ///
    /// # Errors
    /// If a matrix is not finite, `Q` or `R` is not symmetric, `(A, B)` cannot be stabilised, or
    /// there is no such solution.
    pub fn stationary(&self) -> Result<Feedback<N, M>, Error> {
        let (p, gain) = doubling::stationary(self.equation()?)?;
        Ok(Feedback::new(&p, &gain))
    }

    /// The feedback at each of the times `0..steps`, when the last state costs `xᵀ terminal x`.
    ///
    /// # Errors
    /// If a matrix is not finite or not symmetric, or at a step where the cost overflows or has no
    /// unique minimum.
    pub fn finite_horizon(
        &self,
        terminal: SMatrix<f64, N, N>,
        steps: usize,
    ) -> Result<Vec<Feedback<N, M>>, Error> {
        let equation = self.equation()?;
        Failure::check_symmetric("terminal", terminal.as_slice(), N)?;
        let mut feedback = along_path(steps)?;
        let mut p = symmetric(on_heap(&terminal));
        for k in (0..steps as i64).rev() {
            let policy = equation
                .policy(&p)
                .filter(|policy| is_positive_definite(&policy.hessian));
            let policy = policy.ok_or(Failure::NoMinimum { k })?;
            p = symmetric(equation.cost(&policy, &p).rounded());
            if !norm(&p).is_finite() {
                return Err(Failure::Overflow { k }.into());
            }
            feedback.push(Feedback::new(&p, &policy.gain));
        }
        feedback.reverse();
        Ok(feedback)
    }
}
