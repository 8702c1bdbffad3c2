//! Symplectic integrators and optimal control from one annotated formula, differentiated at
//! compile time.
//!
//! ```
//! use dhj::prelude::*;
//!
//! struct Pendulum { g: f64 }
//!
//! #[hamiltonian(schemes(gauss(3)))]
//! impl Pendulum {
//!     fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
//!         p[0] * p[0] / 2.0 - self.g * q[0].cos()
//!     }
//! }
//!
//! let pendulum = Pendulum { g: 9.81 };
//! let start = State::new([1.0], [0.0]);
//! let end = pendulum.gauss(0.01).advance(start, 1000)?;
//! assert!((pendulum.value(end.q, end.p) - pendulum.value(start.q, start.p)).abs() < 1e-11);
//! # Ok::<(), dhj::Error>(())
//! ```
//!
//! | You annotate | You get | Which these solve |
//! |---|---|---|
//! | [`macro@hamiltonian`], [`macro@lagrangian`] | a [`Scheme`] for each integrator | [`DiscreteSystem`], [`hamilton_jacobi`] |
//! | [`macro@discrete_hamiltonian`], [`macro@discrete_lagrangian`] | a [`DiscreteSystem`] | the same |
//! | [`macro@generating_function`] | a [`GeneratingFunction`] | [`hamilton_jacobi`] |
//! | [`macro@control_problem`] | a [`ControlProblem`], or a [`ControlScheme`] for each integrator | [`Planner`], `Bellman` |
//!
//! Formulas that several models share are marked with [`macro@formula`].
//!
//! Start with [the tutorial](manual::tutorial), and look things up in [the manual](manual). Names
//! and signs are those of Ohsawa, Bloch and Leok, *Discrete Hamilton–Jacobi Theory*.
#![no_std]

mod macros;

pub use dhj_runtime::Error;
#[cfg(feature = "std")]
pub use dhj_runtime::bellman::{Bellman, CostToGo, Noise, Progress, Rollout};
pub use dhj_runtime::control::{
    ControlHamiltonian, ControlHessian, ControlProblem, ControlScheme, Extremals, OwnedScheme,
};
pub use dhj_runtime::generating::{GeneratingFunction, Jet, Quadratic};
#[cfg(feature = "std")]
pub use dhj_runtime::grid::{Axis, Grid, Spline, Table};
#[cfg(feature = "std")]
pub use dhj_runtime::lookup::{Lookup, lookup};
pub use dhj_runtime::mechanics::scheme::{
    Adaptive, AdaptiveCrossings, Crossing, Crossings, Scheme,
};
pub use dhj_runtime::mechanics::{
    AllDerivatives, DiscreteSystem, Hessian, Jacobian, Orbit, Phase, Sensitivity, State,
    advance_each,
};
pub use dhj_runtime::numeric::Isa;
pub use dhj_runtime::planner::{Iteration, Plan, Planner, Status};
pub use dhj_runtime::root::{Unknowns, root};
pub use dhj_runtime::stages::{Stages, Tableau};
pub use macros::{
    control_problem, discrete_hamiltonian, discrete_lagrangian, formula, generating_function,
    hamiltonian, lagrangian,
};

#[cfg(any(doc, doctest))]
pub mod manual;
pub mod nalgebra;

/// The type of a [`Planner`] that owns the model `P`, for a field of a struct.
///
/// For a discrete problem it is that of `Planner::new(model, steps)`. For a continuous one it is that
/// of `Planner::new(model.scheme(h).owned(), steps)`, where the scheme is at place `I`, from 0, in
/// `schemes(...)`. `S` is the planner's [`storage`].
pub type PlannerFor<P, const I: usize = 0, S = storage::Heap> =
    <P as dhj_runtime::control::Planned<I>>::Planner<S>;

/// Where a [`Planner`] and its plans keep their numbers.
pub mod storage {
    pub use dhj_runtime::planner::{Heap, Shared, Storage};
}

/// The causes that an [`Error`] holds.
pub mod error {
    pub use dhj_runtime::error::*;
}

/// The discrete Hamilton–Jacobi equations and their solutions.
pub mod hamilton_jacobi {
    pub use dhj_runtime::hamilton_jacobi::*;
}

/// Arrays and orbits as files that NumPy opens.
#[cfg(feature = "npz")]
pub mod npz {
    pub use dhj_runtime::output::npz::Writer;
}

/// A progress bar for a long loop.
#[cfg(feature = "progress")]
pub mod progress {
    pub use dhj_runtime::output::progress::bar;
}

/// Figures as PNG or SVG files. They need no system font or library.
#[cfg(feature = "plot")]
pub mod plot {
    pub use dhj_runtime::output::plot::Figure;
}

/// The macros, the traits and the common types.
pub mod prelude {
    /// Without `std`, these give `f64` its `sin`, `sqrt` and the rest.
    #[cfg(not(feature = "std"))]
    #[doc(no_inline)]
    pub use crate::nalgebra::{ComplexField as _, RealField as _};
    #[cfg(feature = "std")]
    #[doc(no_inline)]
    pub use crate::{Axis, Bellman, CostToGo, Grid, Lookup, Noise, Spline, Table};
    #[doc(no_inline)]
    pub use crate::{ControlProblem, ControlScheme};
    #[doc(no_inline)]
    pub use crate::{DiscreteSystem, Hessian, Jacobian, Phase, State};
    #[doc(no_inline)]
    pub use crate::{GeneratingFunction, Jet, Quadratic};
    #[doc(no_inline)]
    pub use crate::{Plan, Planner};
    #[doc(no_inline)]
    pub use crate::{
        control_problem, discrete_hamiltonian, discrete_lagrangian, generating_function,
        hamiltonian, lagrangian,
    };
}

/// What generated code calls. It is no part of the public interface.
#[doc(hidden)]
pub mod __private {
    pub use dhj_macros::resume;
    pub use dhj_runtime::*;

    /// Answers for an item that is not marked.
    pub mod unmarked {
        pub use crate::__unmarked as ask;
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __unmarked {
    ([$($callback:tt)*] $($state:tt)*) => { $($callback)*! { $($state)* () } };
}
