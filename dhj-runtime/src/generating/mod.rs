//! Functions `S(q)` with two derivatives: what the Hamilton–Jacobi equations are solved for.

pub mod formula;
mod function;
mod quadratic;

pub use function::{GeneratingFunction, Jet};
pub use quadratic::Quadratic;
