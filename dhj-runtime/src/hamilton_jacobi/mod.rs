//! The discrete Hamilton–Jacobi equations and their solutions.

pub mod riccati;
#[cfg(feature = "std")]
mod storage;
