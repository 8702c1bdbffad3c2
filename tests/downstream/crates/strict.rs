//! Every macro in both spellings, under the lints of a careful crate. Here dhj is `my_solver`.
#![deny(warnings, missing_docs, clippy::pedantic)]
#![deny(missing_debug_implementations, rust_2018_idioms, trivial_numeric_casts)]
#![deny(
    unused_lifetimes,
    unused_qualifications,
    unused_results,
    unreachable_pub
)]
#![deny(clippy::unwrap_used, clippy::allow_attributes_without_reason)]
#![forbid(unsafe_code)]

mod names;

use my_solver::nalgebra::{Vector2, vector};
use my_solver::prelude::*;

/// Its functions are public, so they need documents.
#[discrete_hamiltonian(show, right = |q: [f64; 1], p: [f64; 1]| {
    q[0] * p[0] + self.h * (p[0] * p[0] / 2.0 - q[0].cos())
})]
#[derive(Clone, Copy, Debug)]
pub struct Pendulum {
    /// The step.
    pub h: f64,
}

/// Generic, borrowing, and driven.
#[derive(Debug)]
pub struct Driven<'a, T> {
    /// The force at each step.
    pub force: &'a dyn Force,
    /// The step.
    pub h: T,
}

/// What drives it.
pub trait Force: std::fmt::Debug {
    /// At step `k`.
    fn at(&self, k: i64) -> f64;
}

#[discrete_lagrangian]
impl<T: Copy + Into<f64>> Driven<'_, T> {
    fn value(&self, k: i64, q: [f64; 1], next: [f64; 1]) -> f64 {
        let h: f64 = self.h.into();
        (next[0] - q[0]).powi(2) / (2.0 * h) + h * self.force.at(k) * q[0]
    }
}

/// With nalgebra's vectors, and every kind of scheme.
#[derive(Debug)]
pub struct Kepler;

#[hamiltonian(schemes(
    stormer_verlet,
    gauss(2),
    composition(4),
    linear = galerkin(basis = |tau| [1.0, tau], weights = [0.5, 0.5], nodes = [0.0, 1.0]),
))]
impl Kepler {
    fn value(&self, q: Vector2<f64>, p: Vector2<f64>) -> f64 {
        p.norm_squared() / 2.0 - 1.0 / (q - vector![0.0, 0.0]).norm()
    }
}

#[lagrangian(schemes(midpoint), value = |t: f64, q: [f64; 1], v: [f64; 1]| v[0].cosh() - t * q[0])]
struct Private;

/// An `S(q)`.
#[generating_function(value = |q: [f64; 1]| self.0 * q[0].powi(2))]
#[derive(Debug)]
pub struct Bowl(pub f64);

/// A discrete problem with all that is optional.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
    terminal_cost = |q: [f64; 1]| q[0] * q[0],
    constraints = |q: [f64; 1], u: [f64; 1]| [q[0] * u[0] - 9.0],
    terminal_constraints = |q: [f64; 1]| [q[0] - 9.0],
    control_bounds = || [(-9.0, 9.0)],
    state_bounds = || [(-9.0, 9.0)],
)]
#[derive(Debug)]
pub struct Walk;

/// A continuous problem.
#[derive(Debug)]
pub struct Glide(pub f64);

#[control_problem(schemes(euler, radau(2)))]
impl Glide {
    fn velocity(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [u[0] - self.drag(q[0])]
    }

    fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
        q[0] * q[0] + u[0] * u[0]
    }

    fn drag(&self, speed: f64) -> f64 {
        self.0 * speed * speed.abs()
    }
}

/// A game under held schemes.
#[derive(Debug)]
pub struct Chase(pub f64);

#[control_problem(target, schemes(hold(rk4), stiff = hold(radau(2))))]
impl Chase {
    fn velocity(&self, t: f64, q: [f64; 1], u: [f64; 1], w: [f64; 1]) -> [f64; 1] {
        [u[0] * q[0].cos() + t * w[0]]
    }

    fn constraints(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] * u[0] - 9.0]
    }

    fn target(&self, q: [f64; 1]) -> f64 {
        q[0].abs() - self.0
    }

    fn disturbance_bounds(&self) -> [(f64, f64); 1] {
        [(-self.0, self.0)]
    }
}

/// The caller's names and expressions meet the macro's own.
macro_rules! springs {
    ($name:ident, $field:ident, $n:expr, |$x:ident| $potential:expr) => {
        struct $name {
            $field: f64,
        }

        #[hamiltonian(schemes(euler))]
        impl $name {
            fn value(&self, q: [f64; $n], p: [f64; $n]) -> f64 {
                let potential = |$x: f64| $potential;
                (0..$n)
                    .map(|i| p[i] * p[i] / 2.0 + self.$field * potential(q[i]))
                    .sum::<f64>()
            }
        }
    };
}

macro_rules! slope {
    ($name:ident, $slope:expr) => {
        #[generating_function(value = |q: [f64; 1]| self.0 * $slope * q[0])]
        struct $name(f64);
    };
}

#[track_caller]
fn close(found: Result<f64, my_solver::Error>, expected: f64) {
    let found = found.expect("a number");
    assert!(
        (found - expected).abs() < 1e-14,
        "{found} is not {expected}"
    );
}

/// Runs models that are declared inside it.
pub fn check() {
    const SCALE: f64 = 3.0;
    #[discrete_hamiltonian(left = |p: [f64; 1], q: [f64; 1]| -SCALE * p[0] * q[0])]
    struct Local;
    springs!(Quartic, stiffness, 1 + 1, |q| q.powi(4) / 4.0);
    slope!(Ramp, 1.0 + 2.0);

    let z = State::new([2.0], [1.0]);
    close(Local.step(z).map(|z| z.p[0]), 3.0);
    let force = Quartic { stiffness: 0.5 }.d1([1.0, 2.0], [0.0; 2]);
    close(Ok(force[1]), 4.0);
    close(Ramp(2.0).eval([1.0]).map(|jet| jet.gradient[0]), 6.0);
    close(Ok(Private.d1(0.5, [0.0], [0.0])[0]), -0.5);
    names::check();
}
