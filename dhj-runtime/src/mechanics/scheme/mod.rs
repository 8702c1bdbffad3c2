//! Schemes for a continuous Hamiltonian or Lagrangian: Galerkin methods and compositions.

mod adaptive;
mod constrained;
mod continuous;
mod crossing;
mod explicit;
mod handle;
mod implicit;
mod increments;
mod momentum;
mod newton;
mod point;
mod recipe;
mod substep;
mod tangent;

use super::Clock;
pub use adaptive::{Adaptable, Adaptive, AdaptiveCrossings};
pub use continuous::{Continuous, Structure};
pub use crossing::{Crossing, Crossings};
pub use explicit::Explicit;
pub use handle::Scheme;
pub use implicit::Implicit;
pub use recipe::{Conditions, Galerkin, Method, Move, Recipe, SchemeEngine, Splitting, Stage};
