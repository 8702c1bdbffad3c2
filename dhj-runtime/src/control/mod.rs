//! Discrete control problems: what the planner and the Bellman loop ask of a model.

mod kernels;
mod problem;

pub use kernels::{ControlDerivatives, ControlKernels, Derivatives, List, Point, Terminal, Values};
pub use problem::ControlProblem;
