//! Models as a new user would write them, solved from the default guess.

use dhj::prelude::*;

use crate::support::{FREE, assert_cost, assert_near};

/// The state is position, heading and speed; the controls are acceleration and curvature.
struct Car {
    obstacle: [f64; 2],
    radius: f64,
}

#[control_problem]
impl Car {
    fn next(&self, [x, y, heading, speed]: [f64; 4], u: [f64; 2]) -> [f64; 4] {
        let moved = 0.1 * speed;
        [
            x + moved * heading.cos(),
            y + moved * heading.sin(),
            heading + moved * u[1],
            speed + 0.1 * u[0],
        ]
    }

    fn cost(&self, _q: [f64; 4], u: [f64; 2]) -> f64 {
        0.1 * (u[0] * u[0] + u[1] * u[1])
    }

    fn constraints(&self, q: [f64; 4], _u: [f64; 2]) -> [f64; 1] {
        [self.radius.powi(2)
            - (q[0] - self.obstacle[0]).powi(2)
            - (q[1] - self.obstacle[1]).powi(2)]
    }

    fn control_bounds(&self) -> [(f64, f64); 2] {
        [(-3.0, 3.0), (-1.0, 1.0)]
    }
}

/// The least costs are from IPOPT, started on a path around the obstacle.
#[test]
fn a_car_at_rest_drives_around_an_obstacle() {
    // The first is dead ahead, so that neither side is better.
    for (offset, least) in [(0.0, 5.93033946384), (0.3, 5.74064134675)] {
        let car = Car {
            obstacle: [5.0, offset],
            radius: 1.0,
        };
        let mut planner = Planner::new(car, 60).end_at([10.0, 0.0, 0.0, 0.0]);
        let plan = planner.solve([0.0; 4]).unwrap();
        assert_cost(&plan, least);
        let distances = plan
            .states()
            .iter()
            .map(|q| (q[0] - 5.0).hypot(q[1] - offset));
        assert_near(&[distances.fold(f64::INFINITY, f64::min)], &[1.0], 1e-7);
    }
}

/// Wealth earns interest, and what is consumed gives a discounted logarithmic utility.
struct Savings {
    discount: f64,
    floor: f64,
    consumption: (f64, f64),
}

#[control_problem]
impl Savings {
    fn next(&self, wealth: [f64; 1], consumed: [f64; 1]) -> [f64; 1] {
        [1.04 * (wealth[0] - consumed[0])]
    }

    fn cost(&self, k: i64, _wealth: [f64; 1], consumed: [f64; 1]) -> f64 {
        -self.discount.powf(k as f64) * consumed[0].ln()
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [self.consumption]
    }

    fn state_bounds(&self) -> [(f64, f64); 1] {
        [(self.floor, f64::INFINITY)]
    }
}

#[test]
fn savings_follow_the_euler_equation_though_the_guess_consumes_nothing() {
    let (discount, steps) = (0.95_f64, 40);
    for wealth in [1e-3, 1.0, 100.0, 1e6] {
        for consumption in [FREE, (0.0, f64::INFINITY)] {
            let mut planner = Planner::new(
                Savings {
                    discount,
                    floor: 0.0,
                    consumption,
                },
                steps,
            );
            let plan = planner.solve([wealth]).unwrap();
            let first = wealth * (1.0 - discount) / (1.0 - discount.powi(steps as i32));
            for (k, consumed) in (0..).zip(plan.controls()) {
                assert_near(&[consumed[0] / first], &[(1.04 * discount).powi(k)], 1e-6);
            }
        }
    }
}

#[test]
fn savings_without_a_limit_on_debt_are_unbounded() {
    let savings = Savings {
        discount: 0.95,
        floor: f64::NEG_INFINITY,
        consumption: FREE,
    };
    let error = Planner::new(savings, 40).solve([1.0]).unwrap_err();
    assert!(error.to_string().contains("unbounded"), "{error}");
}

/// Brock and Mirman's growth model. Its capital is bounded, but not what is consumed.
#[control_problem(
    next = |capital: [f64; 1], consumed: [f64; 1]| [capital[0].powf(0.3) - consumed[0]],
    cost = |k: i64, _capital: [f64; 1], consumed: [f64; 1]| -0.95_f64.powf(k as f64) * consumed[0].ln(),
    state_bounds = || [(0.05, 0.5)],
)]
struct Growth;

#[test]
fn a_long_discounted_plan_follows_the_stationary_policy() {
    for (steps, capital) in [(40, 0.05), (120, 0.5), (250, 0.1)] {
        let mut planner = Planner::new(Growth, steps);
        let plan = planner.solve([capital]).unwrap();
        assert_near(&plan.controls()[0], &[0.715 * capital.powf(0.3)], 1e-7);
    }
}
