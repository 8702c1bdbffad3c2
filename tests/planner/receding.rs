//! Warm solves, iteration limits and the caller's storage.

use dhj::Status;
use dhj::prelude::*;

use crate::cart::{CART, Cart, least_effort};
use crate::quadrotor::{self, HOVER, Quadrotor};
use crate::support::{assert_cost, assert_near};
use crate::van_der_pol::{self, VanDerPol};

#[test]
fn warm_solves_find_the_cold_plans_in_fewer_iterations() {
    let mut warm = Planner::new(Quadrotor, quadrotor::STEPS).guess([HOVER; 4]);
    let (mut cold, mut q, mut counts) = (warm.clone(), quadrotor::START, (0, 0));
    for k in 0..20 {
        let (plan, afresh) = (warm.resolve(q).unwrap(), cold.solve(q).unwrap());
        assert_eq!(plan.start_index(), k);
        assert_cost(&plan, afresh.cost());
        counts = (counts.0 + plan.iterations(), counts.1 + afresh.iterations());
        q = Quadrotor.next(q, plan.controls()[0]);
        q[6] += 0.01;
    }
    assert!(3 * counts.0 < 2 * counts.1, "{counts:?}");
}

#[test]
fn parameters_change_without_losing_the_warm_start() {
    let cart = Cart {
        weights: [10.0, 1.0, 0.1],
        goal: 3.0,
        force: (-2.0, 2.0),
        ..CART
    };
    let mut planner = Planner::new(cart, 60);
    let q = planner.solve([0.0; 2]).unwrap().states()[1];
    planner.problem_mut().goal = 3.05;
    planner.problem_mut().force = (-1.99, 1.99);
    let mut cold = Planner::new(*planner.problem(), 60);
    let (plan, afresh) = (planner.resolve(q).unwrap(), cold.solve(q).unwrap());
    assert_cost(&plan, afresh.cost());
    assert!(plan.iterations() < afresh.iterations());

    // A bound that was not there before.
    planner.problem_mut().position = (-1.0, 2.0);
    let mut cold = Planner::new(*planner.problem(), 60);
    assert_cost(&planner.refine(q).unwrap(), cold.solve(q).unwrap().cost());
}

#[test]
fn an_iteration_limit_marks_its_plan_and_can_be_resumed() {
    use van_der_pol::{LEAST_COST, START, STEPS};
    let mut planner = Planner::new(VanDerPol, STEPS).max_iterations(3);
    let plan = planner.solve(START).unwrap();
    assert_eq!(
        (plan.status(), plan.iterations()),
        (Status::IterationLimit, 3)
    );
    assert!(!plan.is_optimal() && plan.residual() > 1e-8);
    assert!(plan.controls().iter().all(|u| u[0].abs() <= 1.0));
    assert!(plan.gains().iter().flatten().all(|gain| gain.is_finite()));
    planner.set_max_iterations(None);
    assert_cost(&planner.refine(START).unwrap(), LEAST_COST);
}

#[test]
fn two_iterations_a_step_fly_the_quadrotor_home() {
    let mut planner = Planner::new(Quadrotor, 30)
        .guess([HOVER; 4])
        .max_iterations(2);
    let mut q = quadrotor::START;
    for _ in 0..200 {
        q = Quadrotor.next(q, planner.resolve(q).unwrap().controls()[0]);
    }
    assert_near(&q, &[0.0; 12], 1e-3);
}

#[test]
fn the_callers_storage_serves_whatever_it_holds() {
    let mut storage = [f64::NAN; Planner::<Cart, 2, 1>::storage_len(20) + 1];
    let mut planner = Planner::with_storage(CART, 20, &mut storage[1..]).end_at([1.0, 0.0]);
    assert_cost(&planner.solve([0.0; 2]).unwrap(), least_effort(1.0, 20));
    assert_cost(&planner.resolve([0.5, 0.0]).unwrap(), least_effort(0.5, 20));
}

#[test]
fn memory_is_linear_in_the_horizon() {
    let len = Planner::<Quadrotor, 12, 4>::storage_len;
    assert!(len(500) <= 10 * len(50));
}

#[test]
fn planners_and_plans_cross_threads() {
    let mut planner = Planner::new(CART, 20).end_at([1.0, 0.0]);
    let solve = move || planner.solve([0.0; 2]);
    let plan = std::thread::spawn(solve).join().unwrap().unwrap();
    assert_near(&[plan.cost()], &[least_effort(1.0, 20)], 1e-8);
}

#[test]
fn a_start_may_ride_on_a_constraint() {
    let cart = Cart {
        weights: [10.0, 0.0, 0.01],
        goal: 3.0,
        force: (-1.0, 1.0),
        planes: [[0.0, 1.0, 0.0, 0.7], CART.planes[1]],
        ..CART
    };
    let (mut planner, mut q) = (Planner::new(cart, 40), [0.0; 2]);
    for k in 0..50 {
        let plan = planner.resolve(q).unwrap();
        assert!(plan.iterations() < 30, "{} at {k}", plan.iterations());
        q = cart.transition(k, q, plan.controls()[0]).unwrap().0;
    }
    assert_near(&[q[1]], &[0.7], 1e-8);
}

#[test]
fn the_model_of_an_owned_scheme_changes_between_solves() {
    #[control_problem(
        schemes(midpoint),
        velocity = |_q: [f64; 1], u: [f64; 1]| [self.gain * u[0]],
        cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
    )]
    #[derive(Clone)]
    struct Motor {
        gain: f64,
    }
    // A constant control 1 / gain moves it by 1 in unit time.
    let mut planner = Planner::new(Motor { gain: 1.0 }.midpoint(0.1).owned(), 10).end_at([1.0]);
    assert_cost(&planner.solve([0.0]).unwrap(), 1.0);
    planner.problem_mut().gain = 2.0;
    assert_cost(&planner.refine([0.0]).unwrap(), 0.25);
}

/// A point with a force that follows a window of waypoints, around a disc.
struct Follower {
    window: [f64; 21],
    obstacle: [f64; 2],
}

#[control_problem]
impl Follower {
    fn next(&self, [x, y, vx, vy]: [f64; 4], u: [f64; 2]) -> [f64; 4] {
        [x + 0.1 * vx, y + 0.1 * vy, vx + 0.1 * u[0], vy + 0.1 * u[1]]
    }

    fn cost(&self, k: i64, q: [f64; 4], u: [f64; 2]) -> f64 {
        (q[0] - self.window[k as usize]).powi(2) + q[1] * q[1] + 0.01 * (u[0] * u[0] + u[1] * u[1])
    }

    fn constraints(&self, q: [f64; 4], _u: [f64; 2]) -> [f64; 1] {
        [0.25 - (q[0] - self.obstacle[0]).powi(2) - (q[1] - self.obstacle[1]).powi(2)]
    }
}

#[test]
fn a_closed_loop_plans_on_past_a_violation_that_it_cannot_change() {
    let follower = Follower {
        window: [0.0; 21],
        obstacle: [2.0, -0.2],
    };
    let (mut planner, mut q, mut breaches) = (Planner::new(follower, 20), [0.0, 0.0, 1.0, 0.0], 0);
    for tick in 0..45 {
        let follower = planner.problem_mut();
        follower.window = std::array::from_fn(|k| 0.1 * (tick + k) as f64);
        follower.obstacle[1] += 1e-6;
        let given = [q, follower.next(q, [0.0; 2])].map(|q| follower.constraints(q, [0.0; 2])[0]);
        let (plan, breach) = (
            planner.resolve_at(0, q).unwrap(),
            given[0].max(given[1]).max(0.0),
        );
        assert!(plan.is_optimal() && plan.start_index() == 0);
        assert_near(&[plan.violation()], &[breach], 1e-9);
        if breach > 1e-7 && breaches == 0 {
            let error = Planner::new(planner.problem(), 20).solve(q).unwrap_err();
            assert!(
                error.to_string().contains("infeasible: constraint 0"),
                "{error}"
            );
        }
        breaches += usize::from(breach > 1e-7);
        q = planner.problem().next(q, plan.controls()[0]);
    }
    assert!(breaches > 2);
    assert_near(&q[..2], &[4.5, 0.0], 0.01);
}

#[test]
fn a_closed_loop_may_come_to_rest_exactly() {
    let cart = Cart {
        h: 0.5,
        weights: [100.0, 1.0, 0.01],
        force: (-1.0, 3.0),
        ..CART
    };
    let (mut planner, mut q) = (Planner::new(cart, 10), [1.0, 0.0]);
    for k in 0..600 {
        q = cart
            .transition(k, q, planner.resolve(q).unwrap().controls()[0])
            .unwrap()
            .0;
    }
    assert_near(&q, &[0.0; 2], 1e-30);
    assert_near(
        planner.solve([0.0; 2]).unwrap().controls().as_flattened(),
        &[0.0; 10],
        1e-12,
    );
}
