use dhj::prelude::*;

#[control_problem(
    parameters(thrust),
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
    control_bounds = || [(0.0, self.thrust)],
)]
struct Direct {
    thrust: f64,
}

struct Indirect {
    range: f64,
}

fn range(model: &Indirect) -> f64 {
    model.range
}

#[control_problem(parameters(range))]
impl Indirect {
    fn next(&self, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0]]
    }

    fn cost(&self, _q: [f64; 1], u: [f64; 1]) -> f64 {
        u[0] * u[0]
    }

    fn limit(&self) -> f64 {
        range(self)
    }

    fn state_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, self.limit())]
    }
}

fn main() {
    let _ = Direct { thrust: 1.0 }.transition(0, [0.0], [0.0]);
    let _ = Indirect { range: 1.0 }.transition(0, [0.0], [0.0]);
}
