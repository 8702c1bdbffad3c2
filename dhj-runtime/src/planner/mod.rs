//! The Bellman recursion on a quadratic cost-to-go along one trajectory.
//!
//! `model` and `riccati` are compiled for each problem, and `solver` once for all of them.

mod interface;
mod layout;
mod model;
mod plan;
mod riccati;
#[cfg(feature = "serde")]
mod serialize;
mod solver;
mod storage;

pub use interface::Planner;
pub use plan::{Iteration, Plan, Status};
pub use storage::{Heap, Shared, Storage};
