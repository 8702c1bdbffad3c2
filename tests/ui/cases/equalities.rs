use dhj::prelude::*;

#[control_problem(
    next = |q: [f64; 2], u: [f64; 1]| [q[1], u[0]],
    cost = |_x: [f64; 2], u: [f64; 1]| u[0] * u[0],
    boundary_conditions = |start: [f64; 2], end: [f64; 1]| [start[0] - end[0]],
)]
struct ShortEnd;

#[control_problem(
    next = |q: [f64; 2], u: [f64; 1]| [q[1], u[0]],
    cost = |_x: [f64; 2], u: [f64; 1]| u[0] * u[0],
    boundary_conditions = |k: i64, start: [f64; 2], _end: [f64; 2]| [start[0] - k as f64],
)]
struct Clocked;

struct Unlisted;

#[control_problem]
impl Unlisted {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn cost(&self, _q: [f64; 1], u: [f64; 1]) -> f64 {
        u[0] * u[0]
    }

    pub fn equalities(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] * u[0]]
    }

    pub fn boundary_conditions(&self, start: [f64; 1], end: [f64; 1]) -> [f64; 1] {
        [start[0] - end[0]]
    }
}

fn second_scheme(_: dhj::PlannerFor<Unlisted, 1>) {}

fn main() {
    let _ = ShortEnd.transition(0, [0.0; 2], [0.0]);
}
