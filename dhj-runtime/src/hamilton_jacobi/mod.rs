//! The discrete Hamilton–Jacobi equations and their solutions.

mod caustic;
mod frame;
mod maps;
#[cfg(feature = "std")]
mod paths;
pub mod riccati;
#[cfg(feature = "std")]
mod storage;

pub use maps::{
    backward_residual, elnatanov_schiff, f_minus, f_plus, g, lagrangian_residual, left_residual,
    right_residual,
};
#[cfg(feature = "std")]
pub use paths::{Level, Path, Solution, TwoPoint, evolve, two_point};
