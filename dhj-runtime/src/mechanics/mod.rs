//! States, steps, orbits and ensembles of discrete Hamiltonian systems.

pub mod discrete;
mod engine;
mod ensemble;
mod flow;
mod formula;
mod legendre;
mod orbit;
pub mod scheme;
mod state;
mod system;

pub use engine::{Direction, Engine, Failures};
pub use formula::{AllDerivatives, Formula, Hessian, Partials, SecondPartials};
pub use legendre::{Boundary, Form};
pub use orbit::Orbit;
pub use state::{Jacobian, Phase, State};
pub use system::DiscreteSystem;
