//! The policy does not depend on the units of the cost.

use dhj::prelude::*;

use crate::assert_near;
use crate::models::{Cart, Saver, cube};

/// The first consumption, in incomes. By Euler's equation it changes by a fixed factor at each
/// step until the wealth is gone, and the step at which that happens is the one that allows least.
fn consumption(wealth: f64, aversion: f64) -> f64 {
    let growth = (0.95f64 * 1.03).powf(1.0 / aversion);
    let (mut means, mut needs, mut least) = (1.03 * wealth, 0.0, f64::INFINITY);
    for k in 0..1000 {
        means += 1.03f64.powi(-k);
        needs += (growth / 1.03).powi(k);
        least = least.min(means / needs);
    }
    least
}

#[test]
fn a_cost_far_below_the_tolerance_is_still_minimised() {
    let policy = |income: f64, weight: f64| {
        let saver = Saver {
            income,
            weight,
            power: -4.0,
            ..Saver::PLAIN
        };
        let bellman = Bellman::new(saver, &saver.grid()).discount(0.95);
        let j = bellman.solve_stationary(1e-8).unwrap();
        assert_eq!(j.failed_nodes(), 0);
        [1.0, 5.0, 19.0].map(|q| (q, j.control(0, [q * income]).unwrap()[0] / income))
    };
    let plain = policy(1.0, 0.25);
    for (income, weight) in [(1.0, 0.25e-12), (50_000.0, 0.25)] {
        for ((q, found), (_, plain)) in policy(income, weight).into_iter().zip(plain) {
            assert_near(found / consumption(q, 5.0), 1.0, 2e-3);
            assert_near(found, plain, 1e-6);
        }
    }
}

#[test]
fn a_forbidden_region_is_the_same_in_any_units() {
    let solve = |quadratic: f64| {
        let cart = Cart {
            quadratic,
            bounds: (-1.0, 1.0),
            ..Cart::LINEAR
        };
        Bellman::new(cart, &cube(2.0, 21)).solve(8).unwrap()
    };
    let plain = solve(1.0);
    assert!(plain.forbidden_nodes(0).unwrap() > 0);
    for unit in [1e-12, 1e12] {
        let j = solve(unit);
        assert_eq!(
            j.forbidden_nodes(0).unwrap(),
            plain.forbidden_nodes(0).unwrap()
        );
        for q in [[0.7, 1.2], [-1.5, 0.3], [0.2, -0.1]] {
            assert_near(
                j.value(0, q).unwrap() / unit,
                plain.value(0, q).unwrap(),
                1e-8,
            );
            assert_near(
                j.control(0, q).unwrap()[0],
                plain.control(0, q).unwrap()[0],
                1e-8,
            );
        }
    }
}
