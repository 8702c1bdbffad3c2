//! Why a step of a discrete system failed.

use core::fmt;

use super::{ControlFailure, Error};

/// The cause of an [`Error::Step`].
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StepFailure {
    /// An argument holds NaN or an infinity.
    #[error("`{name}[{index}]` is not finite")]
    #[non_exhaustive]
    NonFiniteInput {
        /// The argument.
        name: &'static str,
        /// Its first bad component.
        index: usize,
    },
    /// A field or constant of the model is NaN or infinite.
    #[error("the parameter `{name}` is not finite")]
    #[non_exhaustive]
    NonFiniteParameter {
        /// The expression, as the formula has it.
        name: &'static str,
    },
    /// A field or constant of the model that the formula divides by is zero.
    #[error("the parameter `{name}` is zero, and the formula divides by it")]
    #[non_exhaustive]
    ZeroDivisor {
        /// The expression, as the formula has it.
        name: &'static str,
    },
    /// The parameters are not as the formula needs them: a field is too short, or an assertion fails.
    #[error("the formula takes for granted that {claim}, which is not so")]
    #[non_exhaustive]
    Assumption {
        /// What should hold.
        claim: &'static str,
    },
    /// An index that changes from step to step, as in `self.path[k as usize]`, is past the end.
    #[error("the formula takes for granted that {claim}, but the index is {index}")]
    #[non_exhaustive]
    OutOfRange {
        /// What should hold.
        claim: &'static str,
        /// The index.
        index: usize,
    },
    /// The formula or a derivative gave NaN or an infinity at a finite state.
    #[error(
        "the model is not finite here: a collision, an overflow, a failed assertion, or a function \
         outside its domain"
    )]
    NonFinite,
    /// The equations do not determine their unknowns.
    #[error("the Jacobian of the step's equations is singular, so they have no unique solution")]
    Singular,
    /// A Lagrangian's momentum does not determine its velocity.
    #[error("the Lagrangian is degenerate: its mass matrix ∂²L/∂v² is singular here")]
    Degenerate,
    /// Newton's method needs more room than the stack can give, and there is no heap.
    #[error("the stage equations are too many to solve on the stack; enable the `std` feature")]
    TooLarge,
    /// Newton's method found no solution.
    #[error(
        "Newton's method did not converge: it stalled at residual {residual:.1e} after \
         {iterations} iterations; try a smaller step"
    )]
    #[non_exhaustive]
    NoConvergence {
        /// The largest residual, relative to the size of its equation's terms.
        residual: f64,
        /// How many iterations ran.
        iterations: u32,
    },
    /// The stages of a short step do not continue to those of the whole step.
    #[error(
        "Newton's method did not converge past {:.0}% of the step, which is too large here; try a \
         smaller step",
        100.0 * reached
    )]
    #[non_exhaustive]
    StepTooLarge {
        /// The longest fraction of the step that could be solved.
        reached: f64,
    },
    /// A scheme's step size is zero or not finite.
    #[error("the step size h = {h} must be finite and not zero")]
    #[non_exhaustive]
    StepSize {
        /// The step size.
        h: f64,
    },
    /// A fraction of a step is not in [0, 1].
    #[error("the fraction tau = {tau} of the step must lie in [0, 1]")]
    #[non_exhaustive]
    OutsideStep {
        /// The fraction.
        tau: f64,
    },
    /// The function that defines a surface gave NaN or an infinity.
    #[error("the surface's function is not finite on the orbit")]
    NonFiniteSurface,
    /// The index would leave the range in which it is exact as an `f64`.
    #[error("the index k must stay within ±2^53")]
    IndexRange,
    /// A cause that only control problems have.
    #[error(transparent)]
    Control(#[from] ControlFailure),
    /// The system has forces or constraints, and the operation needs a generating function.
    #[error(
        "a {} system has no generating function, so it has no action sum and no Hamilton–Jacobi \
         equation; use a model without `{role}`",
        if *role == "force" { "forced" } else { "constrained" }
    )]
    #[non_exhaustive]
    NoGeneratingFunction {
        /// The function of the model that rules one out: `force`, `holonomic` or `nonholonomic`.
        role: &'static str,
    },
    /// A state is off the model's constraints.
    #[error(
        "the {} breaks the constraint `{}[{index}]` by {violation:.1e}; `project` moves a state \
         onto the constraints",
        if *in_velocity { "velocity" } else { "position" },
        if *holonomic { "holonomic" } else { "nonholonomic" }
    )]
    #[non_exhaustive]
    OffConstraint {
        /// Whether it is the velocity that is off, and not the position.
        in_velocity: bool,
        /// Whether the constraint is one of `holonomic`, and not of `nonholonomic`.
        holonomic: bool,
        /// The entry of that function.
        index: usize,
        /// The entry's value, or for the velocity under a holonomic constraint its rate of change.
        violation: f64,
    },
    /// The constraints do not determine their reactions.
    #[error(
        "the constraints lose rank here: the gradient of one vanishes, or follows from the others"
    )]
    ConstraintRank,
    /// Newton's method found no point on the constraints.
    #[error("no state near this one satisfies the constraints")]
    NoProjection,
    /// A tolerance is not between 0 and 1.
    #[error("the tolerance {tolerance} must be above 0 and below 1")]
    #[non_exhaustive]
    Tolerance {
        /// The tolerance.
        tolerance: f64,
    },
    /// A time to start from, to sample at or to reach is NaN or infinite.
    #[error("the time {t} must be finite")]
    #[non_exhaustive]
    NonFiniteTime {
        /// That time.
        t: f64,
    },
    /// No step that `f64` can resolve meets the tolerance.
    #[error(
        "the step size shrinks to nothing here: a collision, or another singularity of the motion"
    )]
    Singularity,
    /// The steps stay tiny at a discontinuity that the orbit does not leave.
    #[error(
        "the steps make no progress: the orbit sticks to a jump in the forces, as under dry \
         friction; smooth the jump, for example with `tanh`"
    )]
    Chattering,
}

impl StepFailure {
    /// This cause, at step `k`.
    #[inline]
    pub(crate) fn at(self, k: i64) -> Error {
        Error::Step { k, cause: self }
    }

    /// Refuses NaN and infinities in the argument `name`.
    #[inline]
    pub(crate) fn check_input(name: &'static str, values: &[f64]) -> Result<(), Self> {
        match values.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(Self::NonFiniteInput { name, index }),
            None => Ok(()),
        }
    }
}

/// The orbits of an ensemble that failed.
///
/// It lists the first few. Every failed orbit is one whose `k` or `t` stops short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FailedOrbits {
    count: usize,
    first: [usize; Self::LISTED],
}

impl FailedOrbits {
    const LISTED: usize = 6;

    pub(crate) fn one(index: usize) -> Self {
        Self {
            count: 1,
            first: [index; Self::LISTED],
        }
    }

    /// Adds orbits whose indices are all higher.
    pub(crate) fn append(&mut self, later: &Self) {
        let free = self.first.iter_mut().skip(self.count);
        for (slot, &index) in free.zip(later.indices()) {
            *slot = index;
        }
        self.count += later.count;
    }

    /// How many orbits failed.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The lowest indices among them, in order: at least one.
    pub fn indices(&self) -> &[usize] {
        &self.first[..self.count.min(Self::LISTED)]
    }
}

impl fmt::Display for FailedOrbits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.count > 1 {
            write!(f, "{} orbits failed, ", self.count)?;
            let which = if self.count > Self::LISTED {
                "starting with"
            } else {
                "namely"
            };
            write!(f, "{which} {:?}; ", self.indices())?;
        }
        write!(f, "orbit {}", self.first[0])
    }
}
