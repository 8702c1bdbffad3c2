//! Each bad problem ends soon, in an error that says what is wrong.

use dhj::Status;
use dhj::prelude::*;

use crate::cart::{CART, Cart, least_effort};
use crate::cartpole::{self, Cartpole};
use crate::support::{assert_cost, assert_near};

/// The solve fails within 200 iterations, with each of `words` in its message.
#[track_caller]
fn fails<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    planner: &mut Planner<P, N, M>,
    start: [f64; N],
    words: &[&str],
) {
    let mut iterations = 0;
    let message = planner
        .solve_with(start, |_| iterations += 1)
        .unwrap_err()
        .to_string();
    assert!(
        words.iter().all(|words| message.contains(words)),
        "{message}"
    );
    assert!(iterations <= 200, "{iterations} iterations: {message}");
}

#[track_caller]
fn refused(cart: Cart, words: &[&str]) {
    fails(&mut Planner::new(cart, 20), [0.0; 2], words);
}

#[test]
fn bounds_must_hold_a_number() {
    refused(
        Cart {
            force: (1.0, -1.0),
            ..CART
        },
        &["control 0", "crossed"],
    );
    refused(
        Cart {
            position: (3.0, 2.0),
            ..CART
        },
        &["state 0", "crossed"],
    );
    refused(
        Cart {
            force: (f64::NAN, 1.0),
            ..CART
        },
        &["control 0", "NaN"],
    );
    refused(
        Cart {
            position: (0.0, f64::NAN),
            ..CART
        },
        &["state 0", "NaN"],
    );
}

#[test]
fn settings_are_checked() {
    let planner = |steps| Planner::new(CART, steps);
    for (mut planner, words) in [
        (planner(0).guess([1.0]), "`steps` is zero"),
        (planner(usize::MAX), "more memory"),
        (planner(1 << 50), "more memory"),
        (planner(5).tolerance(0.0), "tolerance"),
        (planner(5).tolerance(f64::NAN), "tolerance"),
        (
            planner(5).guess([f64::INFINITY]),
            "`guess[0]` is not finite",
        ),
        (planner(5).end_at([0.0, f64::NAN]), "step 5: `q_end[1]`"),
        (
            planner(5).guess_path(&[[0.0; 2]; 5], &[]),
            "`states` has length 5",
        ),
        (
            planner(5).guess_path(&[], &[[0.0]; 6]),
            "`controls` has length 6",
        ),
        (planner(5).starting_at(i64::MAX), "index"),
    ] {
        fails(&mut planner, [0.0; 2], &[words]);
    }
    refused(
        Cart {
            h: f64::NAN,
            ..CART
        },
        &["parameter", "h"],
    );
    let error = Planner::with_storage(CART, 5, &mut [0.0; 10][..])
        .solve([0.0; 2])
        .unwrap_err();
    assert!(error.to_string().contains("`storage` has length 10"));
}

#[test]
fn a_start_that_is_not_finite_leaves_the_last_plan() {
    let mut planner = Planner::new(CART, 20).end_at([1.0, 0.0]);
    planner.solve([0.0; 2]).unwrap();
    fails(&mut planner, [0.0, f64::NAN], &["`q0[1]` is not finite"]);
    assert_cost(&planner.last_plan().unwrap(), least_effort(1.0, 20));
}

#[test]
fn an_end_out_of_reach_is_named_and_the_nearest_plan_kept() {
    let cart = Cart {
        force: (-1.0, 1.0),
        ..CART
    };
    let mut planner = Planner::new(cart, 20).end_components([Some(3.0), None]);
    let words = [
        "step 20",
        "infeasible",
        "component 0 of the end state",
        "2.5e0",
    ];
    fails(&mut planner, [0.0; 2], &words);
    let last = planner.last_plan().unwrap();
    assert_eq!(last.status(), Status::Failed);
    assert_near(&last.states()[20], &[0.5, 1.0], 1e-3);
    assert!(planner.resolve([2.8, 0.0]).unwrap().is_optimal());

    let mut planner = Planner::new(Cartpole, 5).end_at(cartpole::END);
    fails(
        &mut planner,
        cartpole::START,
        &["step 5", "infeasible", "end state"],
    );
    let mut planner = Planner::new(CART, 1).end_at([1.0, 0.0]);
    fails(
        &mut planner,
        [0.0; 2],
        &["step 1", "infeasible", "end state"],
    );
}

#[test]
fn an_infeasible_constraint_is_named_with_its_step() {
    let weak = Cart {
        force: (-1.0, 1.0),
        ..CART
    };
    let walled = Cart {
        position: (-1.0, 0.1),
        ..weak
    };
    let words = ["step 20", "infeasible", "upper bound of state 0"];
    fails(&mut Planner::new(walled, 30), [0.0, 1.0], &words);
    fails(
        &mut Planner::new(walled, 20).end_at([0.2, 0.0]),
        [0.0; 2],
        &words,
    );
    refused(
        Cart {
            finish: 0.6,
            ..weak
        },
        &["step 20", "infeasible", "terminal constraint 0"],
    );
    let planes = [CART.planes[0], [0.0, 0.0, 1.0, -2.0]];
    refused(Cart { planes, ..weak }, &["infeasible", "constraint 1"]);
    let planes = [[1.0, 0.0, 0.0, -0.01], CART.planes[1]];
    refused(
        Cart { planes, ..CART },
        &["step 0", "infeasible", "constraint 0"],
    );
}

#[test]
fn an_unbounded_problem_is_named() {
    let linear = Cart {
        weights: [0.0; 3],
        reward: 1.0,
        ..CART
    };
    refused(linear, &["unbounded"]);
    refused(
        Cart {
            force: (0.0, f64::INFINITY),
            ..linear
        },
        &["unbounded"],
    );
    // The guess is a maximum.
    let concave = Cart {
        weights: [0.0, 0.0, -1.0],
        finish: -1e40,
        ..CART
    };
    let mut planner = Planner::new(concave, 20);
    fails(&mut planner, [0.0; 2], &["unbounded", "control 0"]);
    assert!(planner.last_plan().unwrap().cost() < -1e9);
}

/// The cost is `u - ln u` before step `cliff`, and not a number from there.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |k: i64, _q: [f64; 1], u: [f64; 1]| u[0] - u[0].ln() + (self.cliff - 0.5 - k as f64).sqrt(),
)]
struct Cliff {
    cliff: f64,
}

#[test]
fn a_model_that_turns_non_finite_names_the_step() {
    let mut planner = Planner::new(Cliff { cliff: 7.0 }, 10).guess([1.0]);
    fails(&mut planner, [0.0], &["step 7", "not finite"]);
    assert_eq!(planner.last_plan().unwrap().controls(), [[1.0]; 10]);
}

#[test]
fn the_line_search_backs_away_from_a_point_that_is_not_finite() {
    // Newton's step from 10 ends at -80.
    let mut planner = Planner::new(Cliff { cliff: 7.0 }, 5).guess([10.0]);
    let plan = planner.solve_with([0.0], |iteration| assert!(iteration.cost.is_finite()));
    assert_near(plan.unwrap().controls().as_flattened(), &[1.0; 5], 1e-7);
}

/// A cost of `u` alone: a sum of `u³`, `u⁴`, `exp u` and `ln(1 + u)`, by weight.
#[control_problem(
    next = |q: [f64; 1], u: [f64; 1]| [q[0] + u[0]],
    cost = |_q: [f64; 1], [u]: [f64; 1]| {
        let [a, b, c, d] = self.weights;
        a * u.powi(3) + b * u.powi(4) + if c == 0.0 { 0.0 } else { c * u.exp() } + if d == 0.0 { 0.0 } else { d * u.ln_1p() }
    },
)]
struct Terms {
    weights: [f64; 4],
}

#[test]
fn a_point_with_neither_slope_nor_curvature_is_no_minimum() {
    let planner = |weights| Planner::new(Terms { weights }, 3);
    fails(&mut planner([0.0, -1.0, 0.0, 0.0]), [0.0], &["unbounded"]);
    // `4 u³ + 3 u⁴` is flat at 0 and least at -1.
    assert_cost(&planner([4.0, 3.0, 0.0, 0.0]).solve([0.0]).unwrap(), -3.0);
}

#[test]
fn a_cost_that_overflows_or_falls_into_a_pole_has_no_plan() {
    let planner = |weights| Planner::new(Terms { weights }, 10);
    fails(&mut planner([0.0, 0.0, -1.0, 0.0]), [0.0], &["unbounded"]);
    assert!(planner([0.0, 0.0, 0.0, 1.0]).solve([0.0]).is_err());
}
