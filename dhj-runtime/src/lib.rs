//! The solvers behind dhj's generated code. Depend on `dhj`, which re-exports what is public:
//! this crate's own interface changes with every release.
#![no_std]

#[cfg(any(feature = "std", test))]
extern crate std;

#[cfg(feature = "std")]
pub mod bellman;
pub mod control;
pub mod error;
pub mod generating;
#[cfg(feature = "std")]
pub mod grid;
pub mod hamilton_jacobi;
#[cfg(feature = "std")]
pub mod lookup;
pub mod mechanics;
pub mod numeric;
pub mod output;
pub mod parameters;
pub mod planner;
#[cfg(feature = "std")]
pub mod ranks;
pub mod root;
#[cfg(feature = "serde")]
mod serde_array;
pub mod stages;

pub use error::Error;
pub use nalgebra;
