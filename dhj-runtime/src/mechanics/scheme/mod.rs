//! Schemes for a continuous Hamiltonian or Lagrangian: Galerkin methods and compositions.

mod continuation;
mod continuous;
mod crossing;
mod explicit;
mod fixed_point;
mod implicit;
mod layout;
mod public;
mod recipe;
#[cfg(feature = "serde")]
mod serialize;
mod stiff;

pub use continuous::{Continuous, Structure};
pub use crossing::{Crossing, Crossings};
pub use explicit::Explicit;
pub use implicit::Implicit;
pub use public::{Scheme, Stages};
pub use recipe::{Clock, Galerkin, Method, Move, Recipe, SchemeEngine, Splitting, Stage};
