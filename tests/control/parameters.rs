//! The gradients of a step and of the ends in the fields that `parameters` names.

use dhj::__private::control::{List, Point, Terminal, Transcription};
use dhj::prelude::*;

use crate::support::{assert_close, difference, sample};
use crate::transcription::{multipliers, values};

/// `ℓ` of a step, the weighted sum at the ends, and then the gradient of each in the parameters.
fn sums_and_slopes<K: Transcription<2, M>, const M: usize>(kernels: &K) -> Vec<f64> {
    let (at, ends) = (
        Point::new(2.0, sample(1), sample(3)),
        [sample(4), sample(6)],
    );
    let (p, nu): (_, K::Constraints<f64>) = multipliers();
    let weights = [&p.map(|p: f64| -p)[..], &[1.0], nu.as_ref()].concat();
    let step = weights
        .iter()
        .zip(values(kernels, at.k, at.q, at.u))
        .map(|(w, x)| w * x)
        .sum();
    let mut stages = List::filled(0.0);
    kernels.values(&at, &mut stages, &mut List::filled(0.0));

    let (terminal_nu, boundary_nu) = (multipliers::<_, 0>().1, multipliers::<_, 0>().1);
    let (mut terminal, mut rows) = (Terminal::zero(), List::filled((0.0, [0.0; 2])));
    kernels.terminal(&ends[1], &terminal_nu, &mut terminal, &mut rows);
    let mut conditions = List::filled((0.0, [[0.0; 2]; 2]));
    kernels.boundary(
        &ends,
        &boundary_nu,
        &mut conditions,
        &mut Default::default(),
    );
    let rows = rows
        .as_ref()
        .iter()
        .map(|row| row.0)
        .zip(terminal_nu.as_ref());
    let conditions = conditions
        .as_ref()
        .iter()
        .map(|row| row.0)
        .zip(boundary_nu.as_ref());
    let end = terminal.cost + rows.chain(conditions).map(|(x, nu)| x * nu).sum::<f64>();
    [
        &[step, end],
        kernels.parameter_slopes(&at, &stages, &p, &nu).as_ref(),
        kernels
            .terminal_parameter_slopes(&ends, &terminal_nu, &boundary_nu)
            .as_ref(),
    ]
    .concat()
}

#[track_caller]
fn check_slopes(at: impl Fn([f64; 2]) -> Vec<f64>) {
    for parameters in [[1.3, 0.6], [0.8, -0.4]] {
        let found = at(parameters);
        for j in 0..2 {
            let expected = difference(&at, parameters, j);
            assert_close(&[found[2 + j], found[4 + j]], &expected[..2], 1e-9);
        }
    }
}

struct Hoist {
    mass: f64,
    price: f64,
    stroke: f64,
}

#[control_problem(
    lagrangian, force, equalities, boundary_conditions, parameters(mass, price),
    schemes(radau(2), step = hold(rk4)),
)]
impl Hoist {
    fn lagrangian(&self, q: [f64; 1], v: [f64; 1]) -> f64 {
        0.5 * (self.mass + q[0] * q[0]) * v[0] * v[0] + self.mass.sqrt() * q[0].cos()
    }

    fn force(&self, t: f64, _q: [f64; 1], _v: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [u[0] * (self.price * t).cos()]
    }

    fn cost(&self, x: [f64; 2], u: [f64; 1]) -> f64 {
        self.price * u[0].abs() + (x[1] - self.mass).max(0.0)
    }

    fn constraints(&self, x: [f64; 2], u: [f64; 1]) -> [f64; 1] {
        [self.mass * x[1] * u[0] - 1.0]
    }

    fn equalities(&self, x: [f64; 2], u: [f64; 1]) -> [f64; 1] {
        [(self.price * x[0]).sin() - u[0]]
    }

    fn terminal_cost(&self, x: [f64; 2]) -> f64 {
        self.mass * (x[0] - self.price).abs()
    }

    fn terminal_constraints(&self, x: [f64; 2]) -> [f64; 1] {
        [x[1] / self.mass]
    }

    fn boundary_conditions(&self, start: [f64; 2], end: [f64; 2]) -> [f64; 1] {
        [self.price * start[0] - self.mass * self.mass * end[1]]
    }

    fn reach(&self) -> f64 {
        2.0 * self.stroke
    }

    fn state_bounds(&self) -> [(f64, f64); 2] {
        [(-self.stroke, self.reach()); 2]
    }
}

#[test]
fn a_scheme_has_gradients_in_its_parameters() {
    let hoist = |[mass, price]: [f64; 2]| Hoist {
        mass,
        price,
        stroke: 3.0,
    };
    check_slopes(|x| sums_and_slopes::<_, 2>(&hoist(x).radau(0.2).transcribed().unwrap()));
    check_slopes(|x| sums_and_slopes(&hoist(x).step(0.2).transcribed().unwrap()));
}

#[control_problem(
    parameters(h, drag),
    next = |q: [f64; 2], u: [f64; 1]| [q[0] + self.h * q[1], q[1] * (-self.drag * self.h).exp() + u[0]],
    cost = |_q: [f64; 2], u: [f64; 1]| self.h * u[0] * u[0],
    constraints = |q: [f64; 2], _u: [f64; 1]| [self.drag * q[1] * q[1] - 1.0],
    terminal_cost = |q: [f64; 2]| q[0] * q[0] / self.h,
)]
struct Glide {
    h: f64,
    drag: f64,
}

#[test]
fn a_discrete_problem_has_gradients_in_its_parameters() {
    check_slopes(|[h, drag]| sums_and_slopes(&Glide { h, drag }.transcribed().unwrap()));
}
