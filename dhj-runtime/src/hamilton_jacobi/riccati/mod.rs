//! Linear systems, whose Hamilton–Jacobi equation is a Riccati equation.

#[cfg(feature = "std")]
mod regulator;

#[cfg(feature = "std")]
pub use regulator::{Feedback, Regulator};
