use dhj::prelude::*;

#[control_problem(
    schemes(midpoint),
    lagrangian = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] - q[0],
    cost = |_x: [f64; 2], u: [f64; 1]| u[0] * u[0],
)]
struct NoForce;

#[control_problem(
    schemes(midpoint),
    force = |_q: [f64; 1], _v: [f64; 1], u: [f64; 1]| u,
    cost = |_x: [f64; 2], u: [f64; 1]| u[0] * u[0],
)]
struct NoLagrangian;

#[control_problem(
    lagrangian = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] - q[0],
    force = |_q: [f64; 1], _v: [f64; 1], u: [f64; 1]| u,
    cost = |_x: [f64; 2], u: [f64; 1]| u[0] * u[0],
)]
struct NoScheme;

#[control_problem(
    schemes(midpoint),
    lagrangian = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] - q[0],
    force = |_q: [f64; 1], _v: [f64; 1], u: [f64; 1]| u,
    velocity = |x: [f64; 2], u: [f64; 1]| [x[1], u[0]],
    cost = |_x: [f64; 2], u: [f64; 1]| u[0] * u[0],
)]
struct Both;

#[control_problem(
    schemes(midpoint),
    lagrangian = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] - q[0],
    force = |_q: [f64; 2], _v: [f64; 2], u: [f64; 1]| [u[0], 0.0],
    cost = |_x: [f64; 4], u: [f64; 1]| u[0] * u[0],
)]
struct LongForce;

#[control_problem(
    schemes(midpoint),
    lagrangian = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] - q[0],
    force = |_q: [f64; 1], _v: [f64; 1], u: [f64; 1]| u,
    cost = |_x: [f64; 1], u: [f64; 1]| u[0] * u[0],
)]
struct ShortState;

#[control_problem(
    schemes(midpoint),
    lagrangian = |q: [f64; 2], v: [f64; 2]| (v[0] + v[1]).powi(2) - q[0],
    force = |_q: [f64; 2], _v: [f64; 2], u: [f64; 1]| [u[0], 0.0],
    cost = |_x: [f64; 4], u: [f64; 1]| u[0] * u[0],
)]
struct Singular;

#[control_problem(
    schemes(midpoint),
    lagrangian = |t: f64, _q: [f64; 1], v: [f64; 1]| self.mass[t as usize] * v[0] * v[0],
    force = |_q: [f64; 1], _v: [f64; 1], u: [f64; 1]| u,
    cost = |_x: [f64; 2], u: [f64; 1]| u[0] * u[0],
)]
struct TabulatedMass {
    mass: Vec<f64>,
}

struct Unlisted;

#[control_problem(schemes(midpoint))]
impl Unlisted {
    fn lagrangian(&self, q: [f64; 1], v: [f64; 1]) -> f64 {
        v[0] * v[0] - q[0]
    }

    fn cost(&self, _x: [f64; 2], u: [f64; 1]) -> f64 {
        u[0] * u[0]
    }
}

struct Controller {
    planner: dhj::PlannerFor<NoForce>,
}

fn main() {
    let _ = Singular.midpoint(0.1).transition(0, [0.0; 4], [0.0]);
    let _ = |controller: Controller| controller.planner;
}
