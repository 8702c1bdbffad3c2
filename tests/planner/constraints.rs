//! Bounds, constraints and fixed ends, on problems with closed forms.

use dhj::prelude::*;

use crate::cart::{CART, Cart, least_effort};
use crate::quadrotor::{self, Quadrotor};
use crate::support::{assert_cost, assert_extremal, assert_near};

#[test]
fn a_fixed_end_has_the_costs_slope_as_its_multiplier() {
    let mut planner = Planner::new(CART, 20).end_at([2.0, 0.0]);
    let plan = planner.solve([0.0; 2]).unwrap();
    assert_cost(&plan, least_effort(2.0, 20));
    assert_eq!(plan.states()[20], [2.0, 0.0]);
    assert_near(
        &plan.end_multipliers()[..1],
        &[-least_effort(2.0, 20)],
        1e-8,
    );
}

#[test]
fn a_free_component_of_the_end_has_no_costate() {
    let mut planner = Planner::new(CART, 20).end_components([Some(1.0), None]);
    let plan = planner.solve([0.0; 2]).unwrap();
    assert_cost(&plan, 1.5 / (1.0 - 1.0 / 1600.0));
    assert_near(
        &[plan.costates()[20][1], plan.end_multipliers()[1]],
        &[0.0; 2],
        1e-9,
    );
}

#[test]
fn a_terminal_constraint_binds_like_a_fixed_end() {
    let cart = Cart {
        finish: 2.0,
        ..CART
    };
    let mut planner = Planner::new(cart, 20).end_components([None, Some(0.0)]);
    let plan = planner.solve([0.0; 2]).unwrap();
    assert_cost(&plan, least_effort(2.0, 20));
    assert_near(plan.terminal_multipliers(), &[least_effort(2.0, 20)], 1e-7);
}

#[test]
fn the_farthest_stop_is_bang_bang() {
    let cart = Cart {
        weights: [0.0; 3],
        reward: 1.0,
        force: (-1.0, 1.0),
        ..CART
    };
    let mut planner = Planner::new(cart, 40).end_components([None, Some(0.0)]);
    let plan = planner.solve([0.0; 2]).unwrap();
    assert_cost(&plan, -1.0);
    assert_extremal(&cart, &plan);
    for (k, u) in plan.controls().iter().enumerate() {
        assert_near(u, &[if k < 20 { 1.0 } else { -1.0 }], 1e-6);
        assert!(u[0].abs() <= 1.0 && u[0] * plan.control_multipliers()[k][0] > 0.0);
    }
    assert_eq!(plan.gains()[0].as_slice(), [0.0; 2]);
}

/// Bryson and Denham's problem: turn back before a wall at 1/9. The least cost is 4.
#[test]
fn a_wall_costs_the_same_as_a_bound_a_constraint_or_all_of_them() {
    let (open, wall) = (
        Cart {
            h: 1.0 / 300.0,
            ..CART
        },
        1.0 / 9.0,
    );
    let (position, plane) = ((f64::NEG_INFINITY, wall), [1.0, 0.0, 0.0, wall]);
    let carts = [
        Cart { position, ..open },
        Cart {
            planes: [plane, CART.planes[1]],
            ..open
        },
        Cart {
            position,
            planes: [plane, plane.map(|a| 1e3 * a)],
            ..open
        },
    ];
    let costs = carts.map(|cart| {
        let mut planner = Planner::new(cart, 300).end_at([0.0, -1.0]);
        let plan = planner.solve([0.0, 1.0]).unwrap();
        assert!(plan.states().iter().all(|q| q[0] <= wall + 1e-9));
        let bounds: f64 = plan.state_multipliers().iter().map(|nu| nu[0]).sum();
        let planes = plan
            .constraint_multipliers()
            .map(|nu| nu[0] + cart.planes[1][0] * nu[1]);
        // The cost is 4 / (9 wall).
        assert_near(&[bounds + planes.sum::<f64>()], &[36.0], 1e-3);
        plan.cost()
    });
    assert_near(&costs, &[4.0; 3], 1e-4);
    assert_near(&costs, &[costs[0]; 3], 1e-7);
}

#[test]
fn two_opposite_constraints_make_an_equation() {
    let planes = [[0.0, 1.0, 1.0, 0.0], [0.0, -1.0, -1.0, 0.0]];
    let mut planner = Planner::new(Cart { planes, ..CART }, 20);
    let effort = (0..20).map(|k| 0.025 * 0.95_f64.powi(2 * k)).sum();
    assert_cost(&planner.solve([0.0, 1.0]).unwrap(), effort);
}

#[test]
fn a_control_with_equal_bounds_is_fixed() {
    let cart = Cart {
        force: (2.0, 2.0),
        ..CART
    };
    let mut planner = Planner::new(cart, 20);
    let plan = planner.solve([0.0; 2]).unwrap();
    assert_eq!(plan.controls(), [[2.0]; 20]);
    assert_near(&plan.states()[20], &[1.0, 2.0], 1e-9);
    assert_cost(&plan, 2.0);
    assert_extremal(&cart, &plan);
}

#[test]
fn an_end_at_the_edge_of_reach_is_met() {
    let mut planner = Planner::new(
        Cart {
            force: (-1.0, 1.0),
            ..CART
        },
        40,
    )
    .end_at([1.0, 0.0]);
    let plan = planner.solve([0.0; 2]).unwrap();
    assert_near(&[plan.cost()], &[1.0], 1e-5);
}

#[test]
fn the_units_do_not_matter() {
    for (length, price) in [
        (1e6, 1.0),
        (1e-6, 1.0),
        (1.0, 1e9),
        (1.0, 1e-9),
        (1e4, 1e-12),
    ] {
        let cart = Cart {
            weights: [0.0, 0.0, 0.5 * price],
            force: (-9.0 * length, 9.0 * length),
            ..CART
        };
        let mut planner = Planner::new(cart, 20).end_at([length, 0.0]);
        assert_cost(
            &planner.solve([0.0; 2]).unwrap(),
            price * least_effort(length, 20),
        );
    }
}

#[test]
fn a_guessed_path_need_not_be_feasible() {
    let mut states = [quadrotor::START; quadrotor::STEPS + 1];
    for (k, q) in states.iter_mut().enumerate() {
        *q = q.map(|q| q * (k as f64).cos());
    }
    let controls = [[9.0, -1.0, 2.0, 3.0]; quadrotor::STEPS];
    let mut planner = Planner::new(Quadrotor, quadrotor::STEPS).guess_path(&states, &controls);
    assert_cost(
        &planner.solve(quadrotor::START).unwrap(),
        quadrotor::LEAST_COST,
    );
}

#[test]
fn a_control_that_starts_at_zero_may_have_a_huge_unit() {
    let [ordinary, huge] = [1.0_f64, 1e12].map(|length| {
        let cart = Cart {
            weights: [1.0, 0.0, 0.01].map(|weight| weight / (length * length)),
            force: (f64::NEG_INFINITY, 0.0),
            finish: -1e3 * length,
            ..CART
        };
        Planner::new(cart, 40).solve([length, 0.0]).unwrap().cost()
    });
    assert_near(&[huge], &[ordinary], 1e-7);
}
