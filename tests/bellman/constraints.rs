use dhj::prelude::*;

use crate::models::{Boat, Cart, Walk, cube};
use crate::{assert_near, assert_says};

const BOAT: Boat = Boat {
    speed: 0.4,
    rock: 0.5,
    goal: [1.5, 0.0],
    line: -10.0,
};

/// A cart stops in `v²/2`, so it can keep off the wall just where `x + v²/2 ≤ 2`.
#[test]
fn the_forbidden_region_is_where_the_cart_cannot_brake() {
    // Each step changes the speed by half a cell.
    let cart = Cart {
        h: 0.05,
        bounds: (-1.0, 1.0),
        ..Cart::LINEAR
    };
    let j = Bellman::new(&cart, &cube(2.0, 41)).solve(60).unwrap();
    for (q, value) in j.grid().nodes().zip(j.node_values(0).unwrap()) {
        let overshoot = q[0] * q[1].signum() + q[1] * q[1] / 2.0 - 2.0;
        assert!(
            overshoot.abs() < 0.05 || value.is_nan() == (overshoot > 0.0),
            "{q:?}"
        );
    }
    assert_says(j.value(0, [1.5, 1.5]), &["forbidden"]);
    assert_says(j.control(0, [1.5, 1.5]), &["forbidden"]);
    assert_says(j.rollout([1.5, 1.5]), &["step 0", "forbidden"]);
    let rollout = j.rollout([0.7, 1.5]).unwrap();
    assert!(rollout.states().iter().all(|&q| j.grid().contains(q)));
    assert_near(j.value(0, [0.7, 1.5]).unwrap() / rollout.cost(), 1.0, 2e-3);

    let q = [0.3, -0.2];
    assert_near(
        j.value(0, q).unwrap(),
        Planner::new(&cart, 60).solve(q).unwrap().cost(),
        1e-4,
    );
}

#[test]
fn an_infinite_cost_forbids_like_a_wall() {
    let cart = Cart {
        h: 0.05,
        fence: 1.05,
        bounds: (-1.0, 1.0),
        ..Cart::LINEAR
    };
    let j = Bellman::new(&cart, &cube(2.0, 41)).solve(35).unwrap();
    for v in [0.0, 0.5, 1.0, 1.5] {
        let edge = cart.fence - v * v / 2.0;
        assert!(j.rollout([edge - 0.1, v]).is_ok(), "{v}");
        assert_says(j.value(0, [edge + 0.05, v]), &["forbidden"]);
    }
}

#[test]
fn a_rock_is_passed_and_does_not_spoil_the_open_water() {
    let j = Bellman::new(&BOAT, &cube(2.0, 41)).solve(8).unwrap();
    assert_eq!(j.failed_nodes(), 0);
    assert_says(j.value(0, [0.1, 0.2]), &["forbidden"]);
    for q in [[0.7, 0.1], [1.0, -1.5], [0.0, 1.0]] {
        assert_near(j.value(0, q).unwrap(), BOAT.terminal_cost(q) / 9.0, 1e-5);
    }
    for q in [[-1.5, 0.0], [-1.0, 0.13], [-0.55, -0.02], [-1.9, -0.3]] {
        let rollout = j.rollout(q).unwrap();
        for (&q, &u) in rollout.states().iter().zip(rollout.controls()) {
            assert!(
                BOAT.constraints(q, u).iter().all(|&g| g <= 1e-9),
                "{q:?} {u:?}"
            );
        }
        let mut planner = Planner::new(&BOAT, 8).guess_path(rollout.states(), rollout.controls());
        let least = planner.solve(q).unwrap().cost();
        assert_near(rollout.cost(), least, 0.02 * least);
        assert_near(j.value(0, q).unwrap(), least, 0.03 * least);
    }
}

#[test]
fn a_round_bound_on_the_control_is_met_exactly() {
    let boat = Boat {
        speed: 0.1,
        rock: -3.0,
        ..BOAT
    };
    let j = Bellman::new(&boat, &cube(2.0, 21)).solve(1).unwrap();
    assert_eq!(j.failed_nodes(), 0);
    // The goal is 2 away, in the direction (0.6, 0.8).
    let u = j.control(0, [0.3, -1.6]).unwrap();
    assert_near(u[0], 0.06, 1e-8);
    assert_near(u[1], 0.08, 1e-8);
    let corner = 3.5f64.hypot(2.0);
    assert_near(
        j.value(0, [-2.0, 2.0]).unwrap(),
        0.01 + (corner - 0.1).powi(2),
        1e-8,
    );
}

#[test]
fn a_terminal_constraint_reaches_back_at_the_top_speed() {
    let boat = Boat {
        speed: 0.13,
        rock: -3.0,
        goal: [0.0; 2],
        line: 1.0,
    };
    let j = Bellman::new(&boat, &cube(2.0, 41)).solve(5).unwrap();
    assert_says(j.value(0, [0.34, 0.3]), &["forbidden"]);
    assert!(j.value(0, [0.36, 0.3]).is_ok());
    let rollout = j.rollout([0.7, 0.0]).unwrap();
    assert_near(rollout.states()[5][0], 1.0, 1e-7);
    assert_near(j.value(0, [0.7, 0.0]).unwrap(), 1.0 + 0.09 / 5.0, 1e-2);
}

#[test]
fn a_bounded_axis_is_a_wall_unless_the_solve_extrapolates() {
    let walk = Walk {
        wells: 5.0,
        ..Walk::PLAIN
    };
    let bellman = Bellman::new(&walk, &Grid::new([Axis::new(1.0, 2.0, 11)]).unwrap());
    let walled = bellman.solve(1).unwrap();
    assert_near(walled.value(0, [1.25]).unwrap(), 0.75 * 0.75 + 9.0, 1e-10);
    let open = bellman.extrapolate().solve(1).unwrap();
    assert_near(open.value(0, [1.25]).unwrap(), 3.75 * 3.75 / 2.0, 1e-9);
}

#[test]
fn equal_bounds_fix_the_control() {
    let walk = Walk {
        bounds: (0.1, 0.1),
        ..Walk::PLAIN
    };
    let j = Bellman::new(&walk, &cube(1.0, 41)).solve(3).unwrap();
    assert_eq!(j.control(0, [0.2]).unwrap(), [0.1]);
    assert_near(j.value(0, [0.2]).unwrap(), 0.03 + 0.25, 1e-12);
    assert_says(j.value(0, [0.72]), &["forbidden"]);
}
