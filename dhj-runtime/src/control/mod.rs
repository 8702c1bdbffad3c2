//! Discrete control problems: what the planner and the Bellman loop ask of a model.

mod columns;
mod extremals;
mod hamiltonian;
mod kernels;
mod maximum;
mod model;
mod problem;
mod rows;
mod scheme;
mod subproblem;
mod transcription;

pub use columns::{Columns, InColumns};
pub use extremals::Extremals;
pub use hamiltonian::{ControlHamiltonian, ControlHessian};
pub(crate) use kernels::refuse_equalities;
pub use kernels::{
    ControlDerivatives, ControlKernels, Derivatives, List, MOST_DISTURBANCES, Point, Terminal,
    Values,
};
pub use model::{ControlModel, DiscreteKernels, DiscreteModel, pattern};
pub use problem::{ControlProblem, Planned};
pub use scheme::{
    ContinuousModel, ControlScheme, Discretised, HeldKernels, HeldModel, InTime, OwnedScheme,
    SchemeKernels, StageCoefficients, StageHessian,
};
pub use transcription::{BoundaryHessian, BoundaryRow, InStepSize, Row, Transcription};
