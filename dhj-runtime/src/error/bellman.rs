//! Why the Bellman loop, or a read of its result, failed.

/// The cause of an [`Error::Bellman`](super::Error::Bellman).
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BellmanFailure {
    /// The discount is outside `(0, 1]`.
    #[error("the discount {discount:?} must be in (0, 1]")]
    #[non_exhaustive]
    Discount {
        /// The discount.
        discount: f64,
    },
    /// Another setting is not valid, or two do not go together.
    #[error("{fault}")]
    #[non_exhaustive]
    Setting {
        /// What is wrong.
        fault: &'static str,
    },
    /// The stationary iteration did not reach its tolerance.
    #[error(
        "policy iteration did not converge: after {sweeps} sweeps a value still changes by \
         {residual:.1e}, at node {node}; {advice}"
    )]
    #[non_exhaustive]
    NoConvergence {
        /// How many sweeps ran.
        sweeps: usize,
        /// The largest change in the last of them.
        residual: f64,
        /// Where it was, in the order of the nodes.
        node: usize,
        /// The likely cause.
        advice: &'static str,
    },
    /// Every node of a level is forbidden.
    #[error("step {k}: the problem is infeasible at every node: {reason}")]
    #[non_exhaustive]
    Infeasible {
        /// The level.
        k: i64,
        /// What cannot be met.
        reason: &'static str,
    },
    /// The point that was read has no admissible control, now or later.
    #[error(
        "step {k}: the state is in a forbidden region: no admissible control from it keeps to the \
         constraints and the grid, and reaches the end"
    )]
    #[non_exhaustive]
    Forbidden {
        /// The index of the state.
        k: i64,
    },
    /// The minimisation at a node ran into a pole, or away without bound.
    #[error(
        "step {k}: the cost is unbounded below at node {node}: it falls without end, into a pole \
         or towards infinity, as control {control} goes on from {near:.1e}; bound the control with \
         `control_bounds`"
    )]
    #[non_exhaustive]
    Unbounded {
        /// The level.
        k: i64,
        /// The first such node, in the order of the nodes.
        node: usize,
        /// The component of the control.
        control: usize,
        /// Its value where the search stopped.
        near: f64,
    },
    /// The minimisation at a node did not converge, so its value is not known.
    #[error(
        "step {k}: the minimisation over the control did not converge at node {node}; check that \
         the least cost is attained, and bound the control with `control_bounds`"
    )]
    #[non_exhaustive]
    FailedNode {
        /// The level.
        k: i64,
        /// The first such node, in the order of the nodes.
        node: usize,
    },
    /// The grid half as fine has no value near the point that was read.
    #[error(
        "step {k}: there is no error estimate here, since a grid half as fine has no solution here; refine the grid"
    )]
    #[non_exhaustive]
    NoEstimate {
        /// The index of the state.
        k: i64,
    },
    /// No control gave a converged minimum at the point that was read.
    #[error(
        "step {k}: the minimisation over the control did not converge here; check that the cost \
         is bounded below"
    )]
    #[non_exhaustive]
    NoMinimum {
        /// The index of the state.
        k: i64,
    },
    /// The index is outside the horizon.
    #[error(
        "step {k} is outside the horizon: values run from 0 to {steps}, and controls end before that"
    )]
    #[non_exhaustive]
    PastHorizon {
        /// The index.
        k: i64,
        /// The horizon.
        steps: usize,
    },
    /// The level is within the horizon, but not in the result.
    #[error("step {k}: this level was not kept on the grid")]
    #[non_exhaustive]
    NotKept {
        /// The level.
        k: i64,
    },
    /// The progress callback asked to stop.
    #[error("the solve was cancelled after {sweeps} sweeps")]
    #[non_exhaustive]
    Cancelled {
        /// How many sweeps were complete.
        sweeps: usize,
    },
    /// Another rank of a distributed solve failed, as when it could not write a file. That rank has
    /// the error itself, with this same message.
    #[error("{message}")]
    #[non_exhaustive]
    OtherRank {
        /// The rank.
        rank: usize,
        /// The message of its error.
        message: &'static str,
    },
}

#[cfg(feature = "std")]
impl BellmanFailure {
    pub(crate) fn setting(fault: &'static str) -> super::Error {
        Self::Setting { fault }.into()
    }
}
