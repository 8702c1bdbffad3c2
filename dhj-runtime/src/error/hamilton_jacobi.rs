//! Why a Hamilton–Jacobi or Riccati solver failed.

/// The asymmetry, relative to the largest entry, that counts as round-off.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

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
    /// A field or constant of a generating function is not valid.
    #[error("the generating function: {0}")]
    Parameter(super::StepFailure),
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
    /// A matrix that must be invertible is not.
    #[error("`{name}` must be invertible, but it is singular")]
    #[non_exhaustive]
    Singular {
        /// The matrix.
        name: &'static str,
    },
    /// Characteristics cross, so `S` is no longer one smooth function.
    #[error(
        "step {k}: at or past a caustic, where characteristics cross and S has no single value"
    )]
    #[non_exhaustive]
    Caustic {
        /// The first index at or past the caustic, on the characteristic that was seen to meet it.
        k: i64,
    },
    /// The two ends of a path do not determine it.
    #[error(
        "step {k}: the ends are conjugate points, or too few steps join them, so there is no \
         isolated path; move an end, change the number of steps, or guess another path"
    )]
    #[non_exhaustive]
    Conjugate {
        /// The index of the last end.
        k: i64,
    },
    /// Newton's method found no characteristic through a point.
    #[error(
        "step {k}: Newton's method found no characteristic through this point; it may lie past \
         a caustic"
    )]
    #[non_exhaustive]
    NoCharacteristic {
        /// The level of the point.
        k: i64,
    },
    /// Newton's method found no path between two ends.
    #[error(
        "step {k}: Newton's method found no path between the ends; they may be out of reach or \
         nearly conjugate; try a guess"
    )]
    #[non_exhaustive]
    NoPath {
        /// The index of the last end.
        k: i64,
    },
    /// A guessed path has the wrong length.
    #[error("the guess has {given} points, but the path has {needed}, with both ends")]
    #[non_exhaustive]
    GuessLength {
        /// The guess's length.
        given: usize,
        /// One more than the steps.
        needed: usize,
    },
    /// A level comes before the initial function.
    #[error("step {k} comes before step {first}, where the solution starts")]
    #[non_exhaustive]
    BeforeStart {
        /// The level.
        k: i64,
        /// The level of the initial function.
        first: i64,
    },
    /// The initial function or the system jumps at the seam of a periodic axis.
    #[error(
        "axis {axis} is periodic, but the initial function or the system differs at its two ends"
    )]
    #[non_exhaustive]
    NotPeriodic {
        /// The axis.
        axis: usize,
    },
    /// A state to linearise about is not a fixed point.
    #[error("the state is not a fixed point: one step moves it by {distance:.1e}")]
    #[non_exhaustive]
    NotFixedPoint {
        /// The largest change in a coordinate.
        distance: f64,
    },
    /// A basis spans no Lagrangian subspace.
    #[error(
        "the space is not Lagrangian: the columns of (x; y) must be independent, and xᵀy symmetric"
    )]
    NotLagrangian,
    /// A Lagrangian space is the graph of no function.
    #[error(
        "the space is at a caustic: it is not transversal to the vertical, so no quadratic \
         generates it; a `LagrangianSpace` can pass through"
    )]
    NotTransversal,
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
                if (matrix[column * n + row] - matrix[row * n + column]).abs()
                    > SYMMETRY_TOLERANCE * largest
                {
                    return Err(Self::NotSymmetric { name, row, column });
                }
            }
        }
        Ok(())
    }
}
