//! Why a Hamilton–Jacobi or Riccati solver failed.

/// The cause of an [`Error::HamiltonJacobi`](super::Error::HamiltonJacobi).
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum HamiltonJacobiFailure {
    /// An argument holds NaN or an infinity.
    #[error("`{name}` is not finite")]
    #[non_exhaustive]
    NonFiniteInput {
        /// The argument.
        name: &'static str,
    },
    /// A generating function or a derivative gave NaN or an infinity.
    #[error(
        "the generating function is not finite here: an overflow, or a function outside its domain"
    )]
    NonFiniteFunction,
    /// A matrix that must be symmetric is not.
    #[error(
        "`{name}` must be symmetric, but its entries ({row}, {column}) and ({column}, {row}) differ"
    )]
    #[non_exhaustive]
    NotSymmetric {
        /// The matrix.
        name: &'static str,
        /// The row of an entry that differs from its mirror image.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A result is too large for an `f64`.
    #[error("step {k}: the solution overflows")]
    #[non_exhaustive]
    Overflow {
        /// The step.
        k: i64,
    },
    /// What must be kept for each step takes more than 4 GiB, or more than there is.
    #[error("{steps} steps are too many to hold in memory")]
    #[non_exhaustive]
    TooManySteps {
        /// How many steps were asked for.
        steps: usize,
    },
    /// A regulator's cost has no unique minimum over one step's control.
    #[error("step {k}: R + BᵀPB is singular or indefinite, so the cost has no unique minimum")]
    #[non_exhaustive]
    NoMinimum {
        /// The step.
        k: i64,
    },
    /// No gain makes a regulator's closed loop stable.
    #[error(
        "the pair (A, B) cannot be stabilised: to working precision, the controls do not reach \
         a mode on or outside the unit circle"
    )]
    NotStabilisable,
    /// A regulator can be stabilised, but not by a solution of its Riccati equation.
    #[error(
        "the Riccati equation has no stabilising solution to working precision; check that the \
         cost is positive semidefinite and that R + BᵀPB can be inverted"
    )]
    NoStabilisingSolution,
}

impl HamiltonJacobiFailure {
    /// Refuses NaN and infinities in the argument `name`.
    #[inline]
    pub(crate) fn check_finite(name: &'static str, values: &[f64]) -> Result<(), Self> {
        if values.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Self::NonFiniteInput { name })
        }
    }

    /// Refuses an `n × n` matrix that is not finite, or is asymmetric by more than round-off.
    pub(crate) fn check_symmetric(
        name: &'static str,
        matrix: &[f64],
        n: usize,
    ) -> Result<(), Self> {
        Self::check_finite(name, matrix)?;
        let largest = matrix.iter().fold(0.0, |largest, x| x.abs().max(largest));
        for column in 0..n {
            for row in 0..column {
                if (matrix[column * n + row] - matrix[row * n + column]).abs() > 1e-12 * largest {
                    return Err(Self::NotSymmetric { name, row, column });
                }
            }
        }
        Ok(())
    }
}
