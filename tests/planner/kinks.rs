//! Costs with `abs`, `max` and `min`, whose optima lie on their kinks.

use dhj::prelude::*;

use crate::support::{assert_cost, assert_near};

fn target(k: usize) -> f64 {
    3.0 * (k as f64).sin()
}

/// Each control is drawn to its own target, against one of several kinds of kink.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 4]| [q[0] + u[0]],
    cost = |k: i64, _q: [f64; 1], u: [f64; 4]| {
        let u = u.map(|u| u / self.unit);
        let pull: f64 = u.iter().map(|u| (u - 3.0 * (k as f64).sin()).powi(2) / 2.0).sum();
        let kinks = u[0].abs() + (u[1].abs() - 1.0).max(0.0) - u[2].min(0.5) + u[3].max(-u[3]).max(3.0 * u[3] - 1.0);
        self.discount.powf(k as f64) * (pull + self.weight * kinks)
    },
)]
struct Shrink {
    unit: f64,
    weight: f64,
    discount: f64,
}

/// The least of `(u - target)²/2` plus a convex function with these kinks, and these slopes between them.
fn proximal(target: f64, kinks: &[f64], slopes: &[f64]) -> f64 {
    (kinks.iter().zip(&slopes[1..])).fold(target - slopes[0], |u, (&kink, slope)| {
        u.min(kink).max(target - slope)
    })
}

#[test]
fn kinks_give_their_proximal_maps() {
    for (unit, weight, discount) in [
        (1.0, 1.0, 1.0),
        (1e-7, 0.3, 0.5),
        (1e9, 2.0, 1.0),
        (1.0, 0.0, 1.0),
    ] {
        let plan = Planner::new(
            Shrink {
                unit,
                weight,
                discount,
            },
            40,
        )
        .solve([0.0]);
        let plan = plan.unwrap_or_else(|error| panic!("{unit}, {weight}: {error}"));
        for (k, u) in plan.controls().iter().enumerate() {
            let (t, w) = (target(k), weight);
            let exact = [
                proximal(t, &[0.0], &[-w, w]),
                proximal(t, &[-1.0, 1.0], &[-w, 0.0, w]),
                proximal(t, &[0.5], &[-w, 0.0]),
                proximal(t, &[0.0, 0.5], &[-w, w, 3.0 * w]),
            ];
            assert_near(&u.map(|u| u / unit), &exact, 1e-6);
        }
    }
}

/// A mass that pays for its fuel.
#[control_problem(
    schemes(step = hold(rk4), gauss(2)),
    velocity = |q: [f64; 2], u: [f64; 1]| [q[1], u[0]],
    cost = |_q: [f64; 2], u: [f64; 1]| self.price + u[0].abs(),
    control_bounds = || [(-1.0, 1.0)],
)]
struct Thruster {
    price: f64,
}

#[test]
fn the_least_fuel_is_bang_off_bang() {
    // Burns of 1 cover 1 × (4 - 1) in a time of 4.
    let thruster = Thruster { price: 0.0 };
    let plan = Planner::new(thruster.step(0.1), 40)
        .end_at([3.0, 0.0])
        .solve([0.0; 2])
        .unwrap();
    assert_cost(&plan, 2.0);
    for (k, u) in plan.controls().iter().enumerate() {
        assert_near(u, &[f64::from(k < 10) - f64::from(k >= 30)], 1e-4);
    }
    let plan = Planner::new(thruster.gauss(0.1), 40)
        .end_at([3.0, 0.0])
        .solve([0.0; 2])
        .unwrap();
    assert_cost(&plan, 2.0);
    // With time at a price of 1, `2 b + b + 3 / b` is least for those same burns.
    let planner =
        Planner::new(Thruster { price: 1.0 }.step(0.05), 40).free_time(0.0, f64::INFINITY);
    assert_cost(&planner.end_at([3.0, 0.0]).solve([0.0; 2]).unwrap(), 6.0);
}

/// A sum that is rewarded for its size, with a soft ceiling at 1.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0] / 2.0,
    terminal_cost = |q: [f64; 1]| self.fine * (q[0] - 1.0).max(0.0) - q[0],
)]
struct Ceiling {
    fine: f64,
}

#[test]
fn a_soft_constraint_is_exact_once_its_weight_passes_the_multiplier() {
    for (fine, end) in [
        (1e6, 1.0),
        (0.95, 1.0),
        (0.5, 5.0),
        (0.0, 10.0),
        (-1.0, 20.0),
    ] {
        let plan = Planner::new(Ceiling { fine }, 10).solve([0.0]).unwrap();
        assert_near(&plan.states()[10], &[end], 1e-8);
        assert_near(
            &[plan.cost()],
            &[end * end / 20.0 + fine * (end - 1.0) - end],
            1e-8,
        );
    }
}

/// A lamp's level follows steps in the light, and pays for each change: total-variation denoising.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |k: i64, q: [f64; 1], u: [f64; 1]| (q[0] - if k < 10 { 0.0 } else { 4.0 }).powi(2) / 2.0 + 5.0 * u[0].abs(),
)]
struct Lamp;

#[test]
fn total_variation_shrinks_a_jump_and_keeps_it_sharp() {
    let mut planner = Planner::new(Lamp, 30).free_start([true]);
    let cold = planner.solve([0.0]).unwrap();
    let warm = planner.refine([0.0]).unwrap();
    for plan in [&cold, &warm] {
        for (k, q) in plan.states().iter().enumerate() {
            assert_near(q, &[if k < 10 { 0.5 } else { 3.75 }], 1e-7);
        }
    }
    assert!(warm.iterations() < cold.iterations());
}
