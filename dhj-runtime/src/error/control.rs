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
