//! Why the planner found no plan.

use core::borrow::Borrow;
use core::fmt;

use super::Constraint;

/// The cause of an [`Error::Plan`](super::Error::Plan).
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanFailure {
    /// The horizon is empty.
    #[error("a plan needs at least one step, but `steps` is zero")]
    ZeroSteps,
    /// The horizon's workspace cannot be allocated.
    #[error("{steps} steps need more memory than there is")]
    #[non_exhaustive]
    TooManySteps {
        /// The horizon.
        steps: usize,
    },
    /// The caller's storage or a guessed path has the wrong length.
    #[error("`{name}` has length {given}, but this horizon needs {needed}")]
    #[non_exhaustive]
    Length {
        /// The argument.
        name: &'static str,
        /// Its length.
        given: usize,
        /// The length that it should have.
        needed: usize,
    },
    /// The tolerance is not a positive number.
    #[error("the tolerance {tolerance} must be positive and finite")]
    #[non_exhaustive]
    Tolerance {
        /// The tolerance.
        tolerance: f64,
    },
    /// The bounds of a free time hold no positive duration.
    #[error(
        "`free_time({lower}, {upper})` needs 0 ≤ lower ≤ upper, with a finite positive duration between them"
    )]
    #[non_exhaustive]
    Duration {
        /// The least duration.
        lower: f64,
        /// The greatest.
        upper: f64,
    },
    /// A bound is NaN.
    #[error("a bound of {variable} {index} is NaN; write an infinity for no bound")]
    #[non_exhaustive]
    NanBound {
        /// `"state"`, `"control"` or `"start component"`.
        variable: &'static str,
        /// The component.
        index: usize,
    },
    /// No number lies between two bounds.
    #[error(
        "the bounds of {variable} {index} are crossed: no number is above the lower bound {lower} \
         and below the upper bound {upper}"
    )]
    #[non_exhaustive]
    CrossedBounds {
        /// `"state"`, `"control"` or `"start component"`.
        variable: &'static str,
        /// The component.
        index: usize,
        /// The lower bound.
        lower: f64,
        /// The upper bound.
        upper: f64,
    },
    /// The violation of the constraints has a local minimum above zero.
    #[error(
        "step {k}: the problem is infeasible: {requirement} is out of reach, and the nearest plan \
         misses it by {violation:.1e}; if a feasible plan exists, guess a path closer to it"
    )]
    #[non_exhaustive]
    Infeasible {
        /// Where the violation is largest.
        k: i64,
        /// What is violated there.
        requirement: Requirement,
        /// By how much.
        violation: f64,
    },
    /// The cost keeps falling as the plan grows without limit.
    #[error(
        "step {k}: the problem is unbounded: the cost has fallen to {cost:.1e}, and {variable} \
         {index} grows without limit; bound it or give it a cost"
    )]
    #[non_exhaustive]
    Unbounded {
        /// Where the plan is largest.
        k: i64,
        /// `"state"`, `"control"` or `"duration"`.
        variable: &'static str,
        /// The component.
        index: usize,
        /// The last cost.
        cost: f64,
    },
    /// The iterations stopped short of the optimality conditions.
    #[error(
        "the planner did not converge: the optimality residual is {residual:.1e} after \
         {iterations} iterations, and largest at step {k}; check that the model is smooth there, \
         or try another guess or a looser tolerance"
    )]
    #[non_exhaustive]
    NoConvergence {
        /// Where the Lagrangian's gradient is largest.
        k: i64,
        /// The optimality residual.
        residual: f64,
        /// How many iterations ran.
        iterations: usize,
    },
}

impl PlanFailure {
    /// Refuses bounds on a `"state"` or a `"control"` that are NaN or crossed.
    pub(crate) fn check_bounds(
        variable: &'static str,
        bounds: impl IntoIterator<Item = impl Borrow<(f64, f64)>>,
    ) -> Result<(), Self> {
        for (index, bounds) in bounds.into_iter().enumerate() {
            let (lower, upper) = *bounds.borrow();
            if lower.is_nan() || upper.is_nan() {
                return Err(Self::NanBound { variable, index });
            }
            if lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
                return Err(Self::CrossedBounds {
                    variable,
                    index,
                    lower,
                    upper,
                });
            }
        }
        Ok(())
    }
}

/// Something that a plan must meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Requirement {
    /// A path constraint or a state bound.
    Constraint(Constraint),
    /// This entry of `terminal_constraints`.
    Terminal(usize),
    /// This component of the fixed end.
    End(usize),
    /// This entry of `equalities`.
    Equality(usize),
    /// This entry of `boundary_conditions`.
    Boundary(usize),
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constraint(constraint) => constraint.fmt(f),
            Self::Terminal(index) => write!(f, "terminal constraint {index}"),
            Self::End(index) => write!(f, "component {index} of the end state"),
            Self::Equality(index) => write!(f, "equality {index}"),
            Self::Boundary(index) => write!(f, "boundary condition {index}"),
        }
    }
}
