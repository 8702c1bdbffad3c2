//! Each solver gives the same with a lookup and a root as with their closed forms.

use dhj::prelude::*;

use crate::check::assert_close;
use crate::lookups::sampled;

fn table() -> Lookup<2> {
    sampled(Spline::Cubic, |[a, b]| {
        a * a * (1.0 + 0.2 * b) + 0.1 * b.powi(3)
    })
}

/// Runs `$run` on a model whose helpers `read` and `inverse` are closed forms, and on one where they
/// are not.
macro_rules! compare {
    (#[$attribute:meta] |$model:ident| $run:block $($functions:tt)*) => {{
        struct Closed;
        #[$attribute]
        impl Closed {
            fn read(&self, a: f64, b: f64) -> f64 {
                a * a * (1.0 + 0.2 * b) + 0.1 * b.powi(3)
            }
            fn inverse(&self, y: f64) -> f64 {
                y.asinh()
            }
            $($functions)*
        }
        struct Tabled(Lookup<2>);
        #[$attribute]
        impl Tabled {
            fn read(&self, a: f64, b: f64) -> f64 {
                dhj::lookup(&self.0, [a, b])
            }
            fn inverse(&self, y: f64) -> f64 {
                dhj::root(|x| x.sinh() - y, 0.0)
            }
            $($functions)*
        }
        let expected: Vec<f64> = { let $model = Closed; $run };
        let found: Vec<f64> = { let $model = Tabled(table()); $run };
        assert!(!found.is_empty() && found.len() == expected.len());
        for (i, (found, expected)) in found.into_iter().zip(expected).enumerate() {
            assert_close(found, expected, 1e-8, &format!("result {i}"));
        }
    }};
}

/// An ensemble, which runs in lanes, and a single step.
fn orbits(system: &(impl DiscreteSystem<1> + Sync)) -> Vec<f64> {
    let mut states: Vec<_> = (0..19)
        .map(|i| State::new([0.02 * f64::from(i)], [0.1]))
        .collect();
    system.advance_all(&mut states, 10).unwrap();
    states.push(system.step(states[3]).unwrap());
    states.iter().flat_map(|z| [z.q[0], z.p[0]]).collect()
}

#[test]
fn hamiltonians() {
    compare! {
        #[hamiltonian(schemes(stormer_verlet, gauss(2)))]
        |model| { [orbits(&model.stormer_verlet(0.1)), orbits(&model.gauss(0.1))].concat() }
        fn value(&self, t: f64, q: [f64; 1], p: [f64; 1]) -> f64 {
            self.inverse(p[0]).cosh() + self.read(q[0], t) + self.read(t, t) * q[0]
        }
    }
}

#[test]
fn lagrangians() {
    compare! {
        #[lagrangian(schemes(gauss(2)))]
        |model| { orbits(&model.gauss(0.1)) }
        fn value(&self, q: [f64; 1], v: [f64; 1]) -> f64 {
            self.read(v[0], q[0]) - self.inverse(q[0] * v[0] + q[0]).powi(2)
        }
    }
}

#[test]
fn discrete_systems() {
    compare! {
        #[discrete_lagrangian]
        |model| { orbits(&model) }
        fn value(&self, q: [f64; 1], next: [f64; 1]) -> f64 {
            10.0 * self.read(next[0] - q[0], q[0]) - 0.1 * self.inverse(q[0] + next[0]).powi(2)
        }
    }
    compare! {
        #[discrete_hamiltonian]
        |model| { orbits(&model) }
        fn right(&self, k: i64, q: [f64; 1], p: [f64; 1]) -> f64 {
            q[0] * p[0] + 0.1 * (self.inverse(p[0]).cosh() + self.read(q[0], 0.1 * k as f64))
        }
    }
}

#[test]
fn generating_functions() {
    compare! {
        #[generating_function]
        |model| {
            let jet = model.eval([0.3, 0.8]).unwrap();
            [&[jet.value], &jet.gradient[..], jet.hessian.as_slice()].concat()
        }
        fn value(&self, q: [f64; 2]) -> f64 {
            self.read(self.inverse(q[0] * q[1]), q[1])
        }
    }
}

#[test]
fn the_planner_and_the_bellman_loop() {
    compare! {
        #[control_problem(schemes(gauss(2), held = hold(rk4)))]
        |model| {
            let grid = Grid::new([Axis::new(-0.9, 0.9, 21)]).unwrap();
            let j = Bellman::new(model.held(0.1), &grid).solve(3).unwrap();
            let mut results = vec![j.value(0, [0.5]).unwrap(), j.control(0, [0.5]).unwrap()[0]];
            results.push(Planner::new(model.gauss(0.1), 10).solve([0.5]).unwrap().cost());
            results.push(Planner::new(model.held(0.1), 10).solve([0.5]).unwrap().cost());
            results
        }
        fn velocity(&self, t: f64, q: [f64; 1], u: [f64; 1]) -> [f64; 1] {
            [self.inverse(u[0] - q[0]) + 0.1 * self.read(q[0], t)]
        }
        fn cost(&self, q: [f64; 1], u: [f64; 1]) -> f64 {
            self.read(u[0], q[0]) + q[0] * q[0]
        }
        fn control_bounds(&self) -> [(f64, f64); 1] {
            [(-1.0, 1.0)]
        }
    }
}
