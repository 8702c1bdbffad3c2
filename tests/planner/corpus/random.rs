//! Seeded random problems. Each is feasible, since it is built around a path.

use std::array::from_fn;

use dhj::prelude::*;

use crate::classics::{ANY, Limits, Setup, Visitor};

/// A damped linear system with a sine in it, which tracks a goal around a ball.
pub struct Random {
    a: [[f64; 3]; 3],
    b: [[f64; 2]; 3],
    sine: [f64; 3],
    discount: f64,
    goal: [f64; 3],
    weights: [f64; 5],
    prices: [f64; 2],
    centre: [f64; 3],
    radius: f64,
    states: [(f64, f64); 3],
    controls: [(f64, f64); 2],
}

#[control_problem]
impl Random {
    fn next(&self, q: [f64; 3], u: [f64; 2]) -> [f64; 3] {
        from_fn(|i| {
            let drift: f64 = (0..3).map(|j| self.a[i][j] * q[j]).sum();
            q[i] + 0.1
                * (drift
                    + self.b[i][0] * u[0]
                    + self.b[i][1] * u[1]
                    + self.sine[i] * q[(i + 1) % 3].sin())
        })
    }

    fn cost(&self, k: i64, q: [f64; 3], u: [f64; 2]) -> f64 {
        let tracking: f64 = (0..3)
            .map(|i| self.weights[i] * (q[i] - self.goal[i]).powi(2))
            .sum();
        let effort: f64 = (0..2)
            .map(|a| self.weights[3 + a] * u[a] * u[a] + self.prices[a] * u[a])
            .sum();
        self.discount.powf(k as f64) * (tracking + effort)
    }

    fn constraints(&self, q: [f64; 3], _u: [f64; 2]) -> [f64; 1] {
        [
            self.radius * self.radius
                - (0..3).map(|i| (q[i] - self.centre[i]).powi(2)).sum::<f64>(),
        ]
    }

    fn state_bounds(&self) -> [(f64, f64); 3] {
        self.states
    }

    fn control_bounds(&self) -> [(f64, f64); 2] {
        self.controls
    }
}

impl Limits<3, 2> for Random {
    fn states(&self) -> [(f64, f64); 3] {
        self.states
    }

    fn controls(&self) -> [(f64, f64); 2] {
        self.controls
    }

    fn path(&self, _t: f64, q: [f64; 3], u: [f64; 2]) -> [Vec<f64>; 2] {
        [self.constraints(q, u).into(), vec![]]
    }
}

pub fn visit(seed: u64, visitor: &mut impl Visitor) {
    let rng = std::cell::RefCell::new(fastrand::Rng::with_seed(seed));
    let within = |reach: f64| reach * (2.0 * rng.borrow_mut().f64() - 1.0);
    let chance = |share: f64| within(1.0).abs() < share;
    let steps = 5 + within(55.0).abs() as usize;
    let controls = from_fn(|_| {
        if chance(0.7) {
            (-1.0 - within(1.0).abs(), 1.0)
        } else {
            ANY
        }
    });
    let mut model = Random {
        a: from_fn(|i| from_fn(|j| within(1.0) - 0.5 * f64::from(i == j))),
        b: from_fn(|_| from_fn(|_| within(1.0))),
        sine: from_fn(|_| within(0.5)),
        discount: if chance(0.3) { 0.6 } else { 1.0 },
        goal: from_fn(|_| within(3.0)),
        weights: from_fn(|i| {
            if i >= 3 && controls[i - 3] == ANY || chance(0.7) {
                10.0_f64.powf(within(2.0))
            } else {
                0.0
            }
        }),
        prices: from_fn(|_| within(1.0)),
        centre: from_fn(|_| within(1.0)),
        radius: 0.0,
        states: [ANY; 3],
        controls,
    };
    let (mut path, phases) = (vec![from_fn(|_| within(2.0))], [within(3.0), within(3.0)]);
    for k in 0..steps {
        path.push(model.next(
            path[k],
            phases.map(|phase| 0.8 * (0.2 * k as f64 + phase).sin()),
        ));
    }
    let clearance = |q: &[f64; 3]| (-model.constraints(*q, [0.0; 2])[0]).sqrt();
    model.radius = 0.8 * path.iter().map(clearance).fold(1.0, f64::min);
    for i in (0..3).filter(|_| chance(0.6)) {
        let values = || path.iter().map(|q| q[i]);
        let upper = if chance(0.5) {
            values().fold(f64::MIN, f64::max) + 0.1
        } else {
            f64::INFINITY
        };
        model.states[i] = (values().fold(f64::MAX, f64::min) - 0.1, upper);
    }
    let fixed = if chance(0.5) { 0.7 } else { 0.0 };
    let setup = Setup {
        end: from_fn(|i| chance(fixed).then_some(path[steps][i])),
        ..Setup::new("random", steps, steps as f64, path[0])
    };
    visitor.visit(
        setup.guess(|_| path[0], |_| [0.0; 2]),
        Box::leak(Box::new(model)),
        |model, _| model,
    );
}
