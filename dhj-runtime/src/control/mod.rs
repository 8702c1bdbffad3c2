//! Discrete control problems: what the planner and the Bellman loop ask of a model.

mod columns;
mod extremals;
mod hamiltonian;
mod kernels;
mod maximum;
mod model;
mod problem;
mod scheme;
mod subproblem;

pub use columns::{Columns, InColumns};
pub use extremals::Extremals;
pub use hamiltonian::{ControlHamiltonian, ControlHessian};
pub use kernels::{
    ControlDerivatives, ControlKernels, Derivatives, List, MOST_DISTURBANCES, Point, Terminal,
    Values,
};
pub use model::{ControlModel, DiscreteKernels, DiscreteModel, pattern};
pub use problem::ControlProblem;
pub use scheme::{
    ContinuousModel, ControlScheme, Discretised, HeldKernels, HeldModel, OwnedScheme,
    SchemeKernels, StageCoefficients, StageHessian,
};
