//! The names of a control problem's constraints.

use core::fmt;

/// One inequality of a control problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    /// This entry of `constraints`.
    Path(usize),
    /// The lower bound of this state.
    StateLower(usize),
    /// The upper bound of this state.
    StateUpper(usize),
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(index) => write!(f, "constraint {index}"),
            Self::StateLower(index) => write!(f, "the lower bound of state {index}"),
            Self::StateUpper(index) => write!(f, "the upper bound of state {index}"),
        }
    }
}

/// Why a control problem could not be evaluated, or its control Hamiltonian maximised.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ControlFailure {
    /// A scheme's step size is below zero, which turns the minimum into a maximum.
    #[error("the step size h = {h} of a control problem must be positive")]
    #[non_exhaustive]
    NegativeStep {
        /// The step size.
        h: f64,
    },
    /// A scheme's implicit stages have no solution within reach.
    #[error(
        "the scheme's internal stages have no finite solution here; try a smaller step, and check \
         the domain of `velocity`, or that the mass matrix of `lagrangian` is not singular"
    )]
    Stages,
    /// A control's bounds hold no number.
    #[error(
        "control {index} has no value between its lower bound {lower} and its upper bound {upper}"
    )]
    #[non_exhaustive]
    EmptyBounds {
        /// The control, as the model counts them.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// The control Hamiltonian approaches its supremum only in a limit.
    #[error(
        "the control Hamiltonian has no maximum: it keeps rising along u[{index}]; bound that \
         control, or make the cost grow faster in it"
    )]
    #[non_exhaustive]
    NoMaximum {
        /// The entry of `u` that runs away.
        index: usize,
    },
    /// The maximum is flat or at a kink, so the control is no smooth function of `q` and `p`.
    #[error(
        "the control Hamiltonian has no strict smooth maximum in u[{index}]: it is flat there, as \
         on a singular arc, or has a kink"
    )]
    #[non_exhaustive]
    DegenerateMaximum {
        /// The entry of `u` that is not determined.
        index: usize,
    },
    /// The step's equations jump where the maximising control does, and no solution was found.
    #[error(
        "the maximising control jumps from one local maximum to another, and neither gives a step"
    )]
    Switching,
    /// The maximising control, or the state, breaks a constraint that extremals cannot meet.
    #[error(
        "the extremal violates {constraint}; extremals honour only control bounds, so use the \
         planner here"
    )]
    #[non_exhaustive]
    Violated {
        /// The constraint.
        constraint: Constraint,
    },
    /// The Bellman loop or the extremals were given a problem with equations that they cannot meet.
    #[error(
        "the problem has `{function}`, which the Bellman loop and the extremals cannot honour; use \
         the planner"
    )]
    #[non_exhaustive]
    PlannerOnly {
        /// `equalities` or `boundary_conditions`.
        function: &'static str,
    },
    /// A free final time was asked of a problem with `next`.
    #[error(
        "a problem with `next` has no step size, so its duration cannot be free; write `velocity` \
         and choose a scheme"
    )]
    NoStepSize,
    /// A free final time needs derivatives in `t`, which the model does not have.
    #[error(
        "a free final time needs the model's derivatives in `t`, but the macro cannot differentiate \
         {obstacle}; use `dhj::lookup` for a table, `min`, `max` or `clamp` for a branch, and \
         write a function of the time in the model's own impl block"
    )]
    #[non_exhaustive]
    OpaqueTime {
        /// What reads the time.
        obstacle: &'static str,
    },
}
