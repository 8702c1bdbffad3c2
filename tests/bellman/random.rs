//! Random problems with walls, kinks and several valleys, against brute force.

use dhj::prelude::*;

use crate::SPLINES;
use crate::models::cube;

const STEPS: usize = 3;

/// Every parameter is in `[-1, 1]`.
#[derive(Clone, Copy, Debug)]
struct Rugged([f64; 10]);

#[control_problem]
impl Rugged {
    fn next(&self, x: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [x[0] + 0.3 * self.0[0] * (2.0 * x[0]).sin() + 0.2 * self.0[1] * x[0].abs() + 0.6 * u[0]]
    }

    fn cost(&self, x: [f64; 1], u: [f64; 1]) -> f64 {
        let effort = (1.0 + self.0[2]) * u[0] * u[0] + 0.2 * (1.0 + self.0[3]) * u[0].abs();
        let penalty =
            (6.0 + 6.0 * self.0[4]).exp() * (x[0] - 1.2 - 0.3 * self.0[5]).max(0.0).powi(2);
        0.3 * effort + 0.3 * (x[0] - self.0[6]).abs() + penalty
    }

    fn terminal_cost(&self, x: [f64; 1]) -> f64 {
        (x[0] - self.0[7])
            .abs()
            .min(2.0 * (x[0] - self.0[8]).powi(2) + 0.1)
    }

    fn state_bounds(&self) -> [(f64, f64); 1] {
        [(-1.5 + 0.3 * self.0[9], f64::INFINITY)]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }
}

impl Rugged {
    fn seeded(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        Self([0.0; 10].map(|_| 2.0 * rng.f64() - 1.0))
    }

    /// The least cost of a step and `future`, over `count` even controls that keep to the walls.
    fn brute_force(&self, x: f64, count: usize, future: impl Fn(f64) -> f64) -> f64 {
        let total = |i: usize| {
            let u = [2.0 * i as f64 / (count - 1) as f64 - 1.0];
            let next = self.next([x], u)[0];
            let is_within = (self.state_bounds()[0].0..=2.0).contains(&next);
            if is_within {
                self.cost([x], u) + future(next)
            } else {
                f64::INFINITY
            }
        };
        (0..count).map(total).fold(f64::INFINITY, f64::min)
    }

    /// `J^0` by value iteration with linear interpolation, on 2,001 nodes.
    fn monotone(&self) -> impl Fn(f64) -> f64 {
        let read = |values: &[f64], x: f64| {
            let place = (x + 2.0) * 500.0;
            let i = (place as usize).min(1999);
            values[i] + (place - i as f64) * (values[i + 1] - values[i])
        };
        let nodes = (0..=2000).map(|i| f64::from(i) / 500.0 - 2.0);
        let mut values: Vec<f64> = nodes.clone().map(|x| self.terminal_cost([x])).collect();
        for _ in 0..STEPS {
            values = nodes
                .clone()
                .map(|x| self.brute_force(x, 401, |next| read(&values, next)))
                .collect();
        }
        move |x| read(&values, x)
    }
}

#[test]
fn each_spline_converges_to_the_monotone_solution() {
    for problem in (0..8).map(Rugged::seeded) {
        let reference = problem.monotone();
        for spline in SPLINES {
            let [coarse, fine] = [40, 320].map(|nodes| {
                let j = Bellman::new(problem, &cube(2.0, nodes))
                    .spline(spline)
                    .solve(STEPS)
                    .unwrap();
                let errors = (0..200).map(|i| f64::from(i) / 100.0 - 1.15).map(|x| {
                    let value = j.value(0, [x]).unwrap();
                    assert!(value >= 0.0, "{problem:?}");
                    (value - reference(x)).abs()
                });
                errors.sum::<f64>() / 200.0
            });
            assert!(
                coarse < 0.06 && fine < 0.008,
                "{spline:?} {problem:?}: {coarse} {fine}"
            );
        }
    }
}

/// A node's control and the feedback, against even controls on the solver's own next level. Two dips
/// within one cell can hide each other, but they differ by no more than interpolation does.
#[test]
fn the_search_is_as_good_as_brute_force() {
    let mut gaps = Vec::new();
    for (problem, spline) in (0..18).map(Rugged::seeded).zip(SPLINES.into_iter().cycle()) {
        let j = Bellman::new(problem, &cube(2.0, 61))
            .spline(spline)
            .solve(STEPS)
            .unwrap();
        for k in 0..STEPS as i64 {
            let future = |x: f64| j.value(k + 1, [x]).unwrap_or(f64::INFINITY);
            let nodes = j.grid().nodes().zip(j.node_values(k).unwrap());
            for ([x], value) in nodes.filter(|node| node.0[0] > -1.15) {
                let (between, u) = ([x - 0.02], j.control(k, [x - 0.02]).unwrap());
                let applied = problem.cost(between, u) + future(problem.next(between, u)[0]);
                for (x, value) in [(x, value), (between[0], applied)] {
                    let least = problem.brute_force(x, 301, future);
                    gaps.push((value - least) / (1.0 + least));
                }
            }
        }
    }
    let missed = gaps.iter().filter(|&&gap| gap > 1e-6).count();
    let worst = gaps.iter().copied().fold(0.0, f64::max);
    assert!(
        200 * missed < gaps.len() && worst < 1e-3,
        "{missed} of {} by up to {worst}",
        gaps.len()
    );
}
