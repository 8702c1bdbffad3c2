//! The one error type, and the causes that it wraps: a file for each part of the library.

mod bellman;
mod control;
#[cfg(feature = "npz")]
mod file;
mod grid;
mod hamilton_jacobi;
mod lookup;
mod planner;
#[cfg(feature = "plot")]
mod plot;
mod step;

pub use bellman::BellmanFailure;
pub use control::{Constraint, ControlFailure};
#[cfg(feature = "npz")]
pub use file::FileFailure;
pub use grid::GridError;
pub use hamilton_jacobi::HamiltonJacobiFailure;
pub use lookup::LookupError;
pub use planner::{PlanFailure, Requirement};
#[cfg(feature = "plot")]
pub use plot::PlotFailure;
pub use step::{FailedOrbits, StepFailure};

/// Why an operation failed. The message names the cause and the step, node or axis.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model could not be evaluated or stepped at index `k`.
    #[error("step {k}: {cause}")]
    #[non_exhaustive]
    Step {
        /// The index of the state that the step started from.
        k: i64,
        /// What went wrong.
        cause: StepFailure,
    },
    /// A grid or a table is not valid, or a read from one is not.
    #[error(transparent)]
    Grid(#[from] GridError),
    /// The data of a `Lookup` are not valid.
    #[error(transparent)]
    Lookup(#[from] LookupError),
    /// A generating function, a Hamilton–Jacobi solver or a Riccati solver failed.
    #[error(transparent)]
    HamiltonJacobi(#[from] HamiltonJacobiFailure),
    /// The planner found no plan.
    #[error(transparent)]
    Plan(#[from] PlanFailure),
    /// The Bellman loop, or a read of its result, failed.
    #[error(transparent)]
    Bellman(#[from] BellmanFailure),
    /// An `.npz` file could not be written or read.
    #[cfg(feature = "npz")]
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: std::path::PathBuf,
        /// What went wrong.
        cause: std::boxed::Box<FileFailure>,
    },
    /// A figure could not be saved.
    #[cfg(feature = "plot")]
    #[error(transparent)]
    Plot(#[from] PlotFailure),
    /// Orbits of an ensemble failed. Each keeps its last good state, and the others are complete.
    #[error("{orbits}: step {k}: {cause}")]
    #[non_exhaustive]
    Ensemble {
        /// Which orbits.
        orbits: FailedOrbits,
        /// Where the first of them stopped.
        k: i64,
        /// What went wrong in the first of them.
        cause: StepFailure,
    },
    /// An orbit with error control could not be followed past the time `t`.
    #[error("t = {t}: {cause}")]
    #[non_exhaustive]
    Integration {
        /// The time that it reached.
        t: f64,
        /// What went wrong.
        cause: StepFailure,
    },
    /// Orbits of an ensemble with error control failed. Each keeps the last point that it reached,
    /// and the others are complete.
    #[error("{orbits}: t = {t}: {cause}")]
    #[non_exhaustive]
    EnsembleIntegration {
        /// Which orbits.
        orbits: FailedOrbits,
        /// Where the first of them stopped.
        t: f64,
        /// What went wrong in the first of them.
        cause: StepFailure,
    },
    /// `advance_each` was not given one system for each state.
    #[error("there are {systems} systems for {states} states; give one system for each state")]
    #[non_exhaustive]
    SweepLength {
        /// How many systems there are.
        systems: usize,
        /// How many states there are.
        states: usize,
    },
}

impl Error {
    /// If a model could not be evaluated at a step, the cause that `broken` finds there. A kernel
    /// can only give NaN for an index that is out of range.
    #[cold]
    pub(crate) fn explained(mut self, broken: impl FnOnce(i64) -> Option<StepFailure>) -> Self {
        use StepFailure::{Control, NoConvergence, NonFinite, Singular, StepTooLarge};
        if let Self::Step { k, cause } | Self::Ensemble { k, cause, .. } = &mut self
            && matches!(
                cause,
                NonFinite | Singular | NoConvergence { .. } | StepTooLarge { .. } | Control(_)
            )
        {
            *cause = broken(*k).unwrap_or(*cause);
        }
        self
    }
}
