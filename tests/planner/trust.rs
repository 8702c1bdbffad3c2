//! `Optimal` holds at every step, whatever the units, the discount or the idle unknowns.

use dhj::prelude::*;

use crate::support::{FREE, assert_cost, assert_near, assert_relative};

/// Rest to rest in `steps` exact steps. The duration is a control that only the first step reads.
struct Idle {
    steps: f64,
}

#[control_problem]
impl Idle {
    fn next(&self, k: i64, [x, v, kept]: [f64; 3], [force, chosen]: [f64; 2]) -> [f64; 3] {
        let duration = if k == 0 { chosen } else { kept };
        let h = duration / self.steps;
        [x + h * v + h * h * force / 2.0, v + h * force, duration]
    }

    fn cost(&self, k: i64, q: [f64; 3], u: [f64; 2]) -> f64 {
        self.next(k, q, u)[2] / self.steps * (10.0 + u[0] * u[0])
    }

    fn control_bounds(&self) -> [(f64, f64); 2] {
        [(-10.0, 10.0), (0.0, f64::INFINITY)]
    }
}

#[test]
fn an_idle_control_neither_runs_away_nor_hides_an_error() {
    for steps in [2, 3, 5, 10, 20, 50, 100] {
        for guess in [0.1, 0.5, 1.0, 2.0, 5.0, 30.0] {
            let n = steps as f64;
            let planner = Planner::new(Idle { steps: n }, steps).guess([0.0, guess]);
            let plan = planner
                .end_components([Some(1.0), Some(0.0), None])
                .solve([0.0; 3]);
            let plan = plan.unwrap_or_else(|error| panic!("{steps} steps from {guess}: {error}"));
            assert_cost(&plan, 40.0 / 3.0 * (3.6 * n * n / (n * n - 1.0)).powf(0.25));
            assert!(plan.controls().iter().all(|u| u[1] < 1e6));
        }
    }
}

/// Two sums of controls, each with its own price, around an offset.
#[control_problem(
    next = |q: [f64; 2], u: [f64; 2]| [q[0] + u[0], q[1] + u[1]],
    cost = |k: i64, _q: [f64; 2], u: [f64; 2]| {
        self.offset + self.growth.powf(k as f64) * (u[0] * u[0] + self.light * u[1] * u[1])
    },
    control_bounds = || [self.bounds; 2],
)]
#[derive(Clone, Copy, Debug)]
struct Sums {
    offset: f64,
    growth: f64,
    light: f64,
    bounds: (f64, f64),
}

const SUMS: Sums = Sums {
    offset: 0.0,
    growth: 1.0,
    light: 1.0,
    bounds: FREE,
};

/// Each control is in inverse proportion to its price.
#[track_caller]
fn check_sums(sums: Sums, steps: i32, start: f64, distance: f64) {
    let end = start + distance;
    let plan = Planner::new(sums, steps as usize)
        .end_at([end; 2])
        .solve([start; 2]);
    let plan = plan.unwrap_or_else(|error| panic!("{sums:?} to {distance}: {error}"));
    let total: f64 = (0..steps).map(|k| sums.growth.powi(-k)).sum();
    for (k, u) in (0..).zip(plan.controls()) {
        assert_relative(u, &[(end - start) * sums.growth.powi(-k) / total; 2], 1e-6);
    }
}

#[test]
fn an_end_is_met_at_any_distance() {
    for distance in [1e-30, 1e-8, 1.0, 1e11, 1e25] {
        for bounds in [
            FREE,
            (0.0, f64::INFINITY),
            (-distance, 1e3 * distance + 1.0),
        ] {
            check_sums(Sums { bounds, ..SUMS }, 10, 0.0, distance);
        }
    }
}

#[test]
fn offsets_and_a_heavy_neighbour_hide_nothing() {
    for bounds in [FREE, (0.0, 3.0)] {
        let sums = Sums {
            bounds,
            growth: 1.2,
            ..SUMS
        };
        check_sums(
            Sums {
                offset: 1e12,
                ..sums
            },
            10,
            0.0,
            1.0,
        );
        check_sums(sums, 10, 6.4e6, 1.0);
        for light in [1e-6, 1e-12, 1e12] {
            check_sums(Sums { light, ..sums }, 10, 0.0, 1.0);
        }
    }
}

/// A cake, eaten with a logarithmic utility.
#[control_problem(
    next = |left: [f64; 1], eaten: [f64; 1]| [left[0] - eaten[0]],
    cost = |k: i64, _left: [f64; 1], eaten: [f64; 1]| -self.discount.powf(k as f64) * eaten[0].ln(),
    state_bounds = || [(0.0, f64::INFINITY)],
    control_bounds = || [(0.0, f64::INFINITY)],
)]
struct Cake {
    discount: f64,
}

#[test]
fn the_last_crumbs_of_a_cake_are_as_exact_as_the_first_bite() {
    for (discount, steps) in [(0.95_f64, 300), (0.95, 600), (0.5, 40), (1.1, 200)] {
        let plan = Planner::new(Cake { discount }, steps).solve([3.0]);
        let plan = plan.unwrap_or_else(|error| panic!("{discount}: {error}"));
        let first = 3.0 * (1.0 - discount) / (1.0 - discount.powi(steps as i32));
        for (k, eaten) in (0..).zip(plan.controls()) {
            assert_relative(eaten, &[first * discount.powi(k)], 1e-6);
        }
    }
}

/// Tracks a wave with a saturating control, under a weight that changes from step to step.
#[control_problem(
    next = |_q: [f64; 1], u: [f64; 1]| [u[0]],
    cost = |k: i64, _q: [f64; 1], u: [f64; 1]| {
        (self.rate * (k as f64 - self.peak).abs()).exp() * (u[0] - 2.0 * (k as f64).sin()).powi(2)
    },
    control_bounds = || [(-1.0, 1.0)],
)]
struct Wave {
    rate: f64,
    peak: f64,
}

#[test]
fn light_steps_are_exact_wherever_they_are() {
    for (rate, peak) in [
        (-0.3, 0.0),
        (-0.3, 100.0),
        (-0.5, 50.0),
        (0.5, 50.0),
        (-1.0, 0.0),
    ] {
        let plan = Planner::new(Wave { rate, peak }, 100).solve([0.0]);
        let plan = plan.unwrap_or_else(|error| panic!("{rate}, {peak}: {error}"));
        let clipped: Vec<f64> = (0..100)
            .map(|k| (2.0 * f64::from(k).sin()).clamp(-1.0, 1.0))
            .collect();
        assert_near(plan.controls().as_flattened(), &clipped, 1e-6);
    }
}

/// A point in the plane under quadratic drag, which has no second derivative at rest.
#[control_problem(
    next = |[x, y, vx, vy]: [f64; 4], u: [f64; 2]| {
        let drag = (vx * vx + vy * vy).sqrt() / 2.0;
        [x + 0.1 * vx, y + 0.1 * vy, vx + 0.1 * (u[0] - drag * vx), vy + 0.1 * (u[1] - drag * vy)]
    },
    cost = |_q: [f64; 4], u: [f64; 2]| 0.1 * (u[0] * u[0] + u[1] * u[1]),
)]
struct Swimmer;

/// The least cost is from IPOPT.
#[test]
fn a_model_need_not_be_smooth_at_its_given_start() {
    let plan = Planner::new(Swimmer, 20)
        .end_at([3.0, 4.0, 0.0, 0.0])
        .solve([0.0; 4])
        .unwrap();
    assert_near(&[plan.cost()], &[68.30256], 1e-7);
    assert!(
        plan.cost_gradient()
            .iter()
            .chain(&plan.gains()[0])
            .all(|x| x.is_finite())
    );
}
