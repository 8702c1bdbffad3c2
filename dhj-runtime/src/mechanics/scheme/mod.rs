//! Schemes for a continuous Hamiltonian or Lagrangian: Galerkin methods and compositions.

mod continuous;
mod crossing;
mod explicit;
mod handle;
mod implicit;
mod newton;
mod recipe;
mod substep;

pub use continuous::{Continuous, Structure};
pub use crossing::{Crossing, Crossings};
pub use explicit::Explicit;
pub use handle::Scheme;
pub use implicit::Implicit;
pub use recipe::{Clock, Galerkin, Method, Move, Recipe, SchemeEngine, Splitting, Stage};
