//! The Bellman recursion on a quadratic cost-to-go along one trajectory.
//!
//! `model` and `riccati` are compiled for each problem, and `solver` once for all of them.

mod interface;
mod layout;
mod model;
mod plan;
mod riccati;
mod solver;

pub use interface::Planner;
pub use layout::Heap;
pub use plan::{Iteration, Plan, Status};
