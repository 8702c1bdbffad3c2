//! Costs that are tiny, huge or zero at the optimum.

use dhj::prelude::*;

use crate::cart::{CART, Cart};
use crate::support::{FREE, assert_near};

/// Saving from an income, with constant relative risk aversion and no debt.
#[derive(Clone, Copy, Debug)]
struct Saver {
    income: f64,
    aversion: f64,
    weight: f64,
    consumption: (f64, f64),
}

const SAVER: Saver = Saver {
    income: 1.0,
    aversion: 5.0,
    weight: 1.0,
    consumption: (0.0, f64::INFINITY),
};

#[control_problem]
impl Saver {
    fn next(&self, [wealth]: [f64; 1], [consumed]: [f64; 1]) -> [f64; 1] {
        [1.03 * wealth + self.income - consumed]
    }

    fn cost(&self, k: i64, _wealth: [f64; 1], [consumed]: [f64; 1]) -> f64 {
        let power = 1.0 - self.aversion;
        -self.weight * 0.95_f64.powf(k as f64) * consumed.powf(power) / power
    }

    fn state_bounds(&self) -> [(f64, f64); 1] {
        [(0.0, f64::INFINITY)]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.consumption]
    }
}

/// Each step's consumption from `wealth`, in incomes. It follows Euler's equation until the wealth
/// is gone, and the step at which that happens is the one that allows least.
fn exact(aversion: f64, mut wealth: f64, steps: usize) -> Vec<f64> {
    let growth = (0.95 * 1.03_f64).powf(1.0 / aversion);
    let consume = |left: usize| {
        let (mut means, mut price, mut least) = (1.03 * wealth, 0.0, f64::INFINITY);
        for k in 0..left as i32 {
            means += 1.03_f64.powi(-k);
            price += (growth / 1.03).powi(k);
            least = least.min(means / price);
        }
        wealth = 1.03 * wealth + 1.0 - least;
        least
    };
    (1..=steps).rev().map(consume).collect()
}

#[test]
fn consumption_depends_on_neither_the_currency_nor_the_weight() {
    for aversion in [0.5, 2.0, 3.0, 4.0, 5.0, 10.0] {
        for income in [0.01, 1.0, 100.0, 1000.0, 5000.0, 50000.0] {
            for weight in [1e-12, 1.0, 1e12] {
                let saver = Saver {
                    income,
                    aversion,
                    weight,
                    ..SAVER
                };
                let plan = Planner::new(saver, 40).solve([5.0 * income]);
                let plan = plan.unwrap_or_else(|error| panic!("{saver:?}: {error}"));
                let shares: Vec<_> = plan.controls().iter().map(|c| c[0] / income).collect();
                assert_near(&shares, &exact(aversion, 5.0, 40), 1e-6);
            }
        }
    }
}

#[test]
fn a_plan_that_is_cut_short_is_optimal_only_if_it_is_right() {
    let saver = Saver {
        income: 5000.0,
        ..SAVER
    };
    let mut planner = Planner::new(saver, 40);
    let plan = (0..300).find_map(|limit| {
        planner.set_max_iterations(Some(limit));
        planner
            .solve([25000.0])
            .ok()
            .filter(|plan| plan.is_optimal())
    });
    let first = plan.unwrap().controls()[0][0] / 5000.0;
    assert_near(&[first], &exact(5.0, 5.0, 40)[..1], 1e-6);
}

#[test]
fn every_discounted_step_is_exact() {
    let plan = Planner::new(SAVER, 600).solve([5.0]).unwrap();
    assert_near(plan.controls().as_flattened(), &exact(5.0, 5.0, 600), 1e-7);
    let mut tail = Planner::new(SAVER, 100).starting_at(500);
    let plan = tail.solve([5.0]).unwrap();
    assert_near(plan.controls().as_flattened(), &exact(5.0, 5.0, 100), 1e-6);
}

#[test]
fn a_cost_that_is_never_negative_is_not_called_unbounded() {
    // The cost tends to zero as consumption tends to minus infinity.
    let saver = Saver {
        consumption: FREE,
        ..SAVER
    };
    for guess in [0.0, 1.0, -1.0] {
        match Planner::new(saver, 400).guess([guess]).solve([5.0]) {
            Ok(plan) => assert_near(&plan.controls()[0], &exact(5.0, 5.0, 400)[..1], 1e-6),
            Err(error) => assert!(error.to_string().contains("did not converge"), "{error}"),
        }
    }
}

/// The cost is a power of the control's distance from 2, and a square of the end.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |_q: [f64; 1], u: [f64; 1]| self.weight * (u[0] - 2.0).abs().powf(self.power),
    terminal_cost = |q: [f64; 1]| self.weight * self.stiffness * q[0] * q[0],
    control_bounds = || [self.bounds],
)]
#[derive(Clone, Copy, Debug)]
struct Well {
    weight: f64,
    power: f64,
    stiffness: f64,
    bounds: (f64, f64),
}

#[test]
fn an_optimum_with_no_cost_and_no_slope_is_found() {
    for weight in [1e-12, 1.0, 1e12] {
        for bounds in [FREE, (-1.0, 3.0), (-1.0, 2.0)] {
            for power in [2.0, 4.0] {
                let well = Well {
                    weight,
                    power,
                    stiffness: 0.0,
                    bounds,
                };
                let plan = Planner::new(well, 10).solve([0.0]);
                let plan = plan.unwrap_or_else(|error| panic!("{well:?}: {error}"));
                assert_near(plan.controls().as_flattened(), &[2.0; 10], 1e-4);
            }
        }
    }
}

#[test]
fn a_stiff_end_does_not_hide_a_small_running_cost() {
    for weight in [1e-12, 1.0, 1e12] {
        let well = Well {
            weight,
            power: 2.0,
            stiffness: 1e6,
            bounds: (-1.0, 3.0),
        };
        let plan = Planner::new(well, 10).solve([0.0]).unwrap();
        let control = 2.0 / (1.0 + 1e7);
        assert_near(plan.controls().as_flattened(), &[control; 10], 1e-8);
    }
}

#[test]
fn a_problem_with_no_cost_gets_a_feasible_plan() {
    let cart = Cart {
        weights: [0.0; 3],
        force: (-5.0, 7.0),
        ..CART
    };
    let plan = Planner::new(cart, 20)
        .end_at([1.0, 0.0])
        .solve([0.0; 2])
        .unwrap();
    assert!(plan.cost() == 0.0 && plan.violation() <= 1e-8);
}
