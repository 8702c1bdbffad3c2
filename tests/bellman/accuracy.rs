use dhj::hamilton_jacobi as hj;
use dhj::prelude::*;

use crate::assert_near;
use crate::known_value::{KnownValue, error, grid};
use crate::models::{Walk, cube};
use crate::swing_up::{self, SwingUp};

fn known_error<P, const M: usize>(scheme: P, spline: Spline, cells: usize, steps: usize) -> f64
where
    P: ControlProblem<2, M> + Send + Sync,
{
    let j = Bellman::new(scheme, &grid(cells))
        .spline(spline)
        .solve(steps)
        .unwrap();
    assert_eq!(j.failed_nodes(), 0);
    error(&j)
}

#[track_caller]
fn assert_order([coarse, fine]: [f64; 2], expected: f64) {
    assert_near((coarse / fine).log2(), expected, 0.1 * expected + 0.1);
}

#[test]
fn each_scheme_has_its_order_in_time() {
    let (h, spline) = (|steps| 1.0 / steps as f64, Spline::Quintic);
    assert_order(
        [8, 16].map(|n| known_error(KnownValue.euler(h(n)), spline, 32, n)),
        1.0,
    );
    assert_order(
        [2, 4].map(|n| known_error(KnownValue.gauss4(h(n)), spline, 48, n)),
        4.0,
    );
    assert_order(
        [1, 2].map(|n| known_error(KnownValue.gauss6(h(n)), spline, 32, n)),
        6.0,
    );
}

#[test]
fn linear_and_cubic_splines_have_their_order_in_space() {
    let scheme = KnownValue.gauss6(0.25);
    assert_order(
        [24, 48].map(|cells| known_error(scheme, Spline::Linear, cells, 4)),
        2.0,
    );
    assert_order(
        [32, 64].map(|cells| known_error(scheme, Spline::Cubic, cells, 4)),
        4.0,
    );
}

#[test]
fn four_steps_reach_a_millionth_with_walls_or_without() {
    let bellman = Bellman::new(KnownValue.gauss6(0.25), &grid(64)).spline(Spline::Quintic);
    for bellman in [bellman.clone(), bellman.extrapolate()] {
        let j = bellman.solve(4).unwrap();
        assert_near(error(&j), 0.0, 1e-6);
        let q = [0.7, -1.3];
        let slope = KnownValue.slope(q);
        assert_near(j.value(2, q).unwrap(), KnownValue.terminal_cost(q), 1e-6);
        assert_near(j.costate(0, q).unwrap()[1], -slope[1], 1e-5);
        assert_near(
            j.rollout(q).unwrap().cost(),
            KnownValue.terminal_cost(q),
            1e-6,
        );
    }
}

#[test]
fn minus_j_solves_the_right_hamilton_jacobi_equation() {
    let scheme = KnownValue.euler(0.1);
    let j = Bellman::new(scheme, &grid(64))
        .spline(Spline::Quintic)
        .solve(3)
        .unwrap();
    let s = |k| j.generating_function(k).unwrap();
    for q in [[0.3, 0.9], [-2.0, -1.1], [3.1, 0.2]] {
        let residual = hj::right_residual(&scheme.extremals(), &s(0), &s(1), 0, q).unwrap();
        assert_near(residual, 0.0, 1e-6);
        let wrong = hj::right_residual(&scheme.extremals(), &s(0), &s(3), 0, q).unwrap();
        assert!(wrong.abs() > 1e-4);
    }
}

#[test]
fn value_and_costate_agree_with_the_planner_where_bounds_are_active() {
    let (problem, steps) = (SwingUp { torque: 0.3 }, 8);
    let bellman = Bellman::new(&problem, &swing_up::grid(128)).spline(Spline::Quintic);
    let j = bellman.solve(steps).unwrap();
    for q in [[0.9, -0.2], [-1.2, 0.4], [0.4, 0.5]] {
        let rollout = j.rollout(q).unwrap();
        let mut planner =
            Planner::new(&problem, steps).guess_path(rollout.states(), rollout.controls());
        let plan = planner.solve(q).unwrap();
        assert_near(plan.controls()[0][0].abs(), 0.3, 1e-6);
        assert_near(j.control(0, q).unwrap()[0], plan.controls()[0][0], 1e-6);
        assert_near(j.value(0, q).unwrap(), plan.cost(), 1e-5);
        assert_near(rollout.cost(), plan.cost(), 1e-7);
        for a in 0..2 {
            assert_near(j.costate(0, q).unwrap()[a], plan.costates()[0][a], 1e-3);
        }
    }
}

/// `J^k = P_k q²`, where `1/P_k = 1/(γ P_{k+1}) + 1/(1 + k)`.
#[test]
fn time_and_discount_enter_each_step() {
    let walk = Walk {
        inflation: 1.0,
        ..Walk::PLAIN
    };
    let j = Bellman::new(&walk, &cube(1.0, 9))
        .discount(0.9)
        .solve(5)
        .unwrap();
    let mut p = 1.0;
    for k in (0..5).rev() {
        p = 1.0 / (1.0 / (0.9 * p) + 1.0 / (1.0 + k as f64));
        assert_near(j.value(k, [0.7]).unwrap(), p * 0.49, 1e-13);
        assert_near(
            j.control(k, [0.7]).unwrap()[0],
            -p * 0.7 / (1.0 + k as f64),
            1e-12,
        );
    }
    assert_near(j.rollout([0.7]).unwrap().cost(), p * 0.49, 1e-13);
}
