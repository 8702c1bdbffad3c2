//! Linear systems, whose Hamilton–Jacobi equation is a Riccati equation.

mod linear;
#[cfg(feature = "std")]
mod regulator;
mod space;

pub use linear::LinearSystem;
#[cfg(feature = "std")]
pub use regulator::{Feedback, Regulator};
pub use space::LagrangianSpace;
