//! Problems whose least cost is known.

use std::array::from_fn;
use std::f64::consts::PI;

use dhj::Isa;
use dhj::prelude::*;

use crate::cartpole::{self, Cartpole};
use crate::hager::{self, Hager};
use crate::heisenberg::Heisenberg;
use crate::quadrotor::{self, Quadrotor};
use crate::support::{assert_cost, assert_extremal, assert_near};
use crate::unicycle::{self, Unicycle};
use crate::van_der_pol;

/// Solves on every instruction set, in at most `most` iterations.
#[track_caller]
fn check<P: ControlProblem<N, M> + Copy, const N: usize, const M: usize>(
    mut planner: Planner<P, N, M>,
    start: [f64; N],
    (cost, control): (f64, [f64; M]),
    most: usize,
) {
    let problem = *planner.problem();
    for isa in Isa::available() {
        let plan = isa.scope(|| planner.solve(start)).unwrap();
        assert_cost(&plan, cost);
        assert_near(&plan.controls()[0], &control, 1e-6);
        assert_extremal(&problem, &plan);
        assert!(plan.residual() <= 1e-8 && plan.violation() <= 1e-8);
        assert!(plan.iterations() <= most, "{}", plan.iterations());
    }
}

#[test]
fn unicycle() {
    use unicycle::*;
    check(
        Planner::new(Unicycle, STEPS),
        START,
        (LEAST_COST, FIRST_CONTROL),
        12,
    );
}

#[test]
fn van_der_pol() {
    use van_der_pol::*;
    check(
        Planner::new(VanDerPol, STEPS),
        START,
        (LEAST_COST, FIRST_CONTROL),
        25,
    );
}

#[test]
fn quadrotor() {
    use quadrotor::*;
    let planner = Planner::new(Quadrotor, STEPS);
    check(
        planner.clone().guess([HOVER; 4]),
        START,
        (LEAST_COST, FIRST_CONTROL),
        20,
    );
    check(planner, START, (LEAST_COST, FIRST_CONTROL), 40);
}

#[test]
fn cartpole_reaches_the_known_minimum_or_a_lower_one() {
    let mut planner = Planner::new(Cartpole, cartpole::STEPS).end_at(cartpole::END);
    let plan = planner.solve(cartpole::START).unwrap();
    assert!(
        plan.cost() <= cartpole::LEAST_COST * (1.0 + 1e-7),
        "{}",
        plan.cost()
    );
    assert_eq!(plan.states().last(), Some(&cartpole::END));
    assert!(plan.controls().iter().all(|u| u[0].abs() <= 10.0));
    assert_extremal(&Cartpole, &plan);
}

#[test]
fn heisenberg_leaves_its_singular_guess_for_the_exact_cost() {
    let cases = [
        (3, 1.0, 1.0),
        (8, -2.5, 0.5),
        (20, 0.01, 3.0),
        (101, 40.0, 1.0),
    ];
    for (steps, z, time) in cases {
        let (n, end) = (steps as f64, [0.0, 0.0, z]);
        let polygon = |sides: f64| sides * (PI / sides).tan() * f64::abs(z) / time;
        let mut euler = Planner::new(Heisenberg.euler(time / n), steps).end_at(end);
        assert_cost(&euler.solve([0.0; 3]).unwrap(), polygon(n));
        let mut verlet = Planner::new(Heisenberg.verlet(time / n), steps).end_at(end);
        let plan = verlet.solve([0.0; 3]).unwrap();
        assert_cost(&plan, polygon(2.0 * n));
        assert_extremal(&Heisenberg.verlet(time / n), &plan);
        assert_eq!(plan, verlet.solve([0.0; 3]).unwrap());
    }
}

#[test]
fn heisenberg_under_gauss_tends_to_the_circle_at_order_4() {
    let [coarse, fine] = [10, 20].map(|steps| {
        let problem = Heisenberg.gauss4(1.0 / steps as f64);
        let mut planner = Planner::new(problem, steps).end_at([0.0, 0.0, 1.0]);
        planner.solve([0.0; 3]).unwrap().cost() - PI
    });
    assert!(
        ((coarse / fine).log2() - 4.0).abs() < 0.1,
        "{coarse}, {fine}"
    );
}

#[test]
fn heisenbergs_plan_follows_the_corrected_update() {
    let h = 0.125;
    let mut planner = Planner::new(Heisenberg.verlet(h), 8).end_at([0.3, -0.2, 1.0]);
    let plan = planner.solve([0.0; 3]).unwrap();
    for (pair, &[u1, v1, u2, v2]) in plan.states().windows(2).zip(plan.controls()) {
        let ([x, y, z], u, v) = (pair[0], (u1 + u2) / 2.0, (v1 + v2) / 2.0);
        let area = u * y - v * x + h * (u2 * v1 - u1 * v2) / 4.0;
        assert_near(&pair[1], &[x + h * u, y + h * v, z + h * area], 1e-8);
    }
}

/// The least-squares slope of the error in Hager's cost, over three doublings of `steps`.
fn fitted_order<P: ControlProblem<1, M>, const M: usize>(
    scheme: fn(f64) -> P,
    steps: usize,
) -> f64 {
    let errors = [1, 2, 4, 8].map(|times| {
        let steps = times * steps;
        let mut planner = Planner::new(scheme(1.0 / steps as f64), steps);
        (planner.solve([1.0]).unwrap().cost() - hager::least_cost())
            .abs()
            .log2()
    });
    (3.0 * (errors[0] - errors[3]) + errors[1] - errors[2]) / 10.0
}

#[test]
fn hagers_cost_converges_at_each_schemes_order() {
    let orders = [
        fitted_order(|h| Hager.euler(h), 32),
        fitted_order(|h| Hager.verlet(h), 16),
        fitted_order(|h| Hager.radau3(h), 16),
        fitted_order(|h| Hager.gauss4(h), 4),
        fitted_order(|h| Hager.gauss6(h), 2),
    ];
    assert_near(&orders, &[1.0, 2.0, 3.0, 4.0, 6.0], 0.03);
}

/// Solves cold from 200 seeded starts, uniform within `reach` of the origin.
fn solve_random_starts<P: ControlProblem<N, M> + Copy, const N: usize, const M: usize>(
    mut planner: Planner<P, N, M>,
    reach: [f64; N],
) {
    let (problem, mut seed) = (*planner.problem(), 1_u64);
    let mut uniform = || {
        seed = seed
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (seed >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    };
    for _ in 0..200 {
        let start = reach.map(|reach| reach * uniform());
        let plan = planner
            .solve(start)
            .unwrap_or_else(|error| panic!("{start:?}: {error}"));
        assert_extremal(&problem, &plan);
    }
}

#[test]
fn every_random_start_of_the_unicycle_is_solved() {
    solve_random_starts(Planner::new(Unicycle, unicycle::STEPS), [3.0, 3.0, PI]);
}

#[test]
fn every_random_start_of_the_quadrotor_is_solved() {
    let planner = Planner::new(Quadrotor, quadrotor::STEPS).guess([quadrotor::HOVER; 4]);
    solve_random_starts(planner, from_fn(|i| [3.0, 0.5, 1.0, 1.0][i / 3]));
}
