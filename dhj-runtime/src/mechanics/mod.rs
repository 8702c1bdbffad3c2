//! States, steps, orbits and ensembles of discrete Hamiltonian systems.

mod clock;
pub mod discrete;
mod engine;
mod ensemble;
mod flow;
mod formula;
mod legendre;
mod orbit;
pub mod scheme;
mod sensitivity;
mod state;
mod system;

pub use clock::Clock;
pub use engine::{Direction, Engine, Failures};
pub use ensemble::advance_each;
pub use formula::{AllDerivatives, Formula, Hessian, ParameterPartials, Partials, SecondPartials};
pub use legendre::{Boundary, Form};
pub use orbit::Orbit;
pub use sensitivity::{Differentiable, Parametric, Sensitivity, Tangents};
pub use state::{Jacobian, Lanes, Phase, State};
pub use system::DiscreteSystem;
