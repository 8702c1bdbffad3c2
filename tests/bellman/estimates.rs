//! The estimate of the grid's error is between half and ten times the true mean error.

use dhj::prelude::*;

use crate::integrator::{self, Integrator, least_time};
use crate::known_value::{self, KnownValue};
use crate::shocks::{self, Shocks};
use crate::wells::{self, Wells};
use crate::{SPLINES, assert_says, mean, points};

#[track_caller]
fn assert_fair<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    j: &CostToGo<P, N, M>,
    ranges: [(f64, f64); N],
    exact: impl Fn([f64; N]) -> f64,
) {
    let probes = points(600, ranges);
    let error = mean(&probes, |q| (j.value(0, q).unwrap() - exact(q)).abs());
    let ratio = mean(&probes, |q| j.error_estimate(0, q).unwrap()) / error;
    assert!((0.5..10.0).contains(&ratio), "{ratio} for {j:?}");
}

#[test]
fn on_a_smooth_problem() {
    for (spline, cells) in SPLINES.into_iter().zip([24, 32, 32]) {
        let bellman = Bellman::new(KnownValue.gauss6(0.25), &known_value::grid(cells));
        let j = bellman.spline(spline).estimate_error().solve(4).unwrap();
        assert_fair(&j, [(-3.1, 3.1), (-2.0, 2.0)], |q| {
            KnownValue.terminal_cost(q)
        });
    }
}

#[test]
fn at_a_kink() {
    for spline in SPLINES {
        let bellman = Bellman::new(Wells.step(0.5), &wells::grid(61)).spline(spline);
        assert_fair(
            &bellman.estimate_error().solve(2).unwrap(),
            [(-2.0, 2.0); 2],
            |q| Wells.least_cost(q, 1.0),
        );
    }
}

#[test]
fn for_the_least_time() {
    for spline in SPLINES {
        let bellman = Bellman::new(Integrator.step(0.2), &integrator::grid(57)).spline(spline);
        assert_fair(
            &bellman.estimate_error().solve_stationary(1e-3).unwrap(),
            [(-1.0, 1.0); 2],
            least_time,
        );
    }
}

#[test]
fn under_noise() {
    for spline in SPLINES {
        let bellman =
            Bellman::new(Shocks, &Grid::new([Axis::new(0.1, 4.0, 120)]).unwrap()).spline(spline);
        let bellman = bellman
            .noise(Noise::normal([0.1], 5))
            .discount(shocks::DISCOUNT);
        assert_says(
            bellman.solve(1).unwrap().error_estimate(0, [1.0]),
            &["estimate_error"],
        );
        assert_fair(
            &bellman.estimate_error().solve_stationary(1e-10).unwrap(),
            [(0.1, 4.0)],
            |y| shocks::least_cost(y[0]),
        );
    }
}
