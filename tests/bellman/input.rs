use dhj::prelude::*;

use crate::assert_says;
use crate::models::{Cart, Growth, Walk, cube};

#[test]
fn bad_settings_are_named() {
    let bellman = || Bellman::new(&Cart::LINEAR, &cube(1.0, 5));
    for discount in [0.0, -0.5, 1.01, f64::NAN] {
        assert_says(
            bellman().discount(discount).solve(1),
            &["discount", "(0, 1]"],
        );
    }
    for tolerance in [0.0, f64::NAN, f64::INFINITY] {
        assert_says(bellman().solve_stationary(tolerance), &["tolerance"]);
    }
    assert_says(
        bellman().spline(Spline::Quintic).solve(1),
        &["axis 0", "too short"],
    );
    assert_says(bellman().search_points(1).solve(1), &["at least 3"]);
    assert_says(bellman().stop_at(-1).solve(1), &["stop_at"]);
    let walk = || Bellman::new(&Walk::PLAIN, &cube(1.0, 5));
    assert_says(walk().solve_stationary(1e-9), &["depends on time"]);
    assert_says(walk().end_at([2.0]).solve(4), &["off the grid"]);
    assert_says(walk().end_at([f64::NAN]).solve(4), &["q_end"]);
    assert_says(walk().end_at([0.0]).solve(0), &["at least one step"]);
}

#[test]
fn bad_problems_are_named() {
    let solve = |walk: Walk| Bellman::new(&walk, &cube(1.0, 5)).solve(2).map(drop);
    assert_says(
        solve(Walk {
            bounds: (1.0, -1.0),
            ..Walk::PLAIN
        }),
        &["control 0", "crossed"],
    );
    assert_says(
        solve(Walk {
            bounds: (f64::NAN, 1.0),
            ..Walk::PLAIN
        }),
        &["NaN"],
    );
    assert_says(
        solve(Walk {
            effort: f64::NAN,
            ..Walk::PLAIN
        }),
        &["parameter"],
    );
    assert_says(
        solve(Walk {
            bounds: (3.0, 4.0),
            ..Walk::PLAIN
        }),
        &["step 1", "infeasible"],
    );
    let starved = Bellman::new(
        Growth {
            bounds: (-2.0, -1.0),
        },
        &cube(1.0, 5),
    );
    assert_says(starved.solve(1), &["not finite"]);
}

#[test]
fn too_much_memory_is_refused_at_once() {
    let bellman = Bellman::new(&Cart::LINEAR, &cube(1.0, 1001));
    assert_says(bellman.solve(1000), &["memory limit"]);
    assert_says(bellman.solve(usize::MAX), &["2^53"]);
    let tight = Grid::with_memory_limit([Axis::new(-1.0, 1.0, 101); 2], 100_000).unwrap();
    assert_says(
        Bellman::new(&Cart::LINEAR, &tight).solve_stationary(1e-6),
        &["memory limit"],
    );
}

#[test]
fn bad_reads_are_named() {
    let j = Bellman::new(&Cart::LINEAR, &cube(1.0, 9)).solve(3).unwrap();
    assert_says(j.value(0, [0.0, 1.1]), &["off the grid", "axis 1"]);
    assert_says(j.control(0, [f64::NAN, 0.0]), &["axis 0"]);
    assert_says(j.rollout([2.0, 0.0]), &["axis 0"]);
    assert_eq!(j.value(3, [0.5, 0.5]).unwrap(), 0.0);
    for k in [-1, 4, i64::MAX, i64::MIN] {
        assert_says(j.costate(k, [0.0; 2]), &["outside the horizon"]);
    }
    assert_says(j.control(3, [0.0; 2]), &["step 3", "outside the horizon"]);
    assert_says(
        j.rollout_from(1, [0.0; 2], usize::MAX),
        &["outside the horizon"],
    );
}
