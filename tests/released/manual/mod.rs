//! Every program of the released manual, with its hidden lines shown.

mod bellman;
mod control_problems;
mod crate_page;
mod embedding;
mod grids;
mod hamilton_jacobi;
mod mechanics;
mod planner;
mod readme;
mod subset;
