//! Models among names that hide the prelude's, dhj's, and those that generated code might use.
#![allow(
    dead_code,
    unused_macros,
    non_upper_case_globals,
    reason = "they are only in the way"
)]

use my_solver::{ControlProblem as _, DiscreteSystem as _, GeneratingFunction as _};

use crate::close;

macro_rules! types {
    ($($name:ident)*) => {$(struct $name;)*};
}
types!(Result Option Ok Err Some None Into From Copy Send Sync Sized Default Vec Box);
types!(Real R T State Jet Hessian Error Scheme Bound Parameters Formula Engine);
mod core {}
mod std {}
mod dhj {}
mod nalgebra {}

/// The generated methods have arguments of these names.
const h: f64 = 0.25;
const k: f64 = 4.0;
const t: f64 = 0.0;
const q: f64 = 0.0;
const p: f64 = 0.0;
const v: f64 = 0.0;
const p_next: f64 = 0.0;

/// The runtime's own trait of numbers has methods of these names.
trait Numbers {
    fn times(self, other: Self) -> Self;
}

impl Numbers for f64 {
    fn times(self, other: Self) -> Self {
        self * other
    }
}

struct Mask {
    values: f64,
    bound: f64,
}

/// The runtime's traits have items of these names.
#[my_solver::hamiltonian(schemes(stormer_verlet))]
impl Mask {
    const OPERATIONS: f64 = 2.0;
    const NEEDS: f64 = 0.5;

    fn value(&self, time: f64, values: [f64; 1], bound: [f64; 1]) -> f64 {
        self.velocity(bound[0]) + self.force(values[0]) + time
    }

    fn velocity(&self, model: f64) -> f64 {
        Self::NEEDS * self.bound.times(h) * model * model
    }

    fn force(&self, out: f64) -> f64 {
        Self::OPERATIONS * k * self.values * out
    }
}

#[my_solver::discrete_hamiltonian(right = |index: i64, x: [f64; 1], y: [f64; 1]| {
    x[0] * y[0] + if index == 0 { h * y[0] * y[0] } else { 0.0 }
})]
struct Step;

#[my_solver::generating_function(value = |x: [f64; 1]| k * x[0] * x[0])]
struct Quadratic;

#[my_solver::control_problem(
    schemes(euler),
    velocity = |x: [f64; 1], y: [f64; 1]| [k * y[0] - x[0]],
    cost = |x: [f64; 1], y: [f64; 1]| x[0] * x[0] + y[0] * y[0],
    control_bounds = || [(-k, k)],
)]
struct Planner;

pub(crate) fn check() {
    let start = my_solver::State::new([0.0], [1.0]);
    let model = Mask {
        values: 0.125,
        bound: 4.0,
    };
    // A unit mass under the force -1.
    let next = model.stormer_verlet(h).step(start);
    close(next.map(|end| end.q[0]), h - h * h / 2.0);
    close(Step.step(start).map(|end| end.q[0]), 0.5);
    close(Quadratic.eval([1.0]).map(|jet| jet.gradient[0]), 8.0);
    let next = Planner.euler(h).transition(0, [0.0], [1.0]);
    close(next.map(|end| end.0[0]), 1.0);
}
