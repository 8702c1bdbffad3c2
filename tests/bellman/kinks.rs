use dhj::prelude::*;

use crate::assert_near;
use crate::models::{Cart, FREE, Walk, cube};

/// `J = (|q| - 1)² / (1 + steps)` has a kink at zero, where `u = 0` is a maximum.
#[test]
fn two_wells_are_told_apart_and_their_kink_does_not_ring() {
    for (spline, nodes, bounds) in [
        (Spline::Cubic, 81, FREE),
        (Spline::Quintic, 81, (-1.0, 1.0)),
        (Spline::Quintic, 80, FREE),
    ] {
        let walk = Walk {
            wells: 1.0,
            bounds,
            ..Walk::PLAIN
        };
        let j = Bellman::new(&walk, &cube(2.0, nodes))
            .spline(spline)
            .solve(3)
            .unwrap();
        assert_eq!(j.failed_nodes(), 0);
        for q in (-200..=200).map(|i| f64::from(i) / 100.0) {
            // A chord across the kink misses it by the slope, 1/2, times half a cell.
            let chord = j.grid().axes()[0].spacing() / 4.0;
            let tolerance = if q.abs() < 0.15 { chord } else { 1e-12 };
            assert_near(
                j.value(0, [q]).unwrap(),
                (q.abs() - 1.0).powi(2) / 4.0,
                tolerance,
            );
        }
        for q in [-1e-3, 1e-3] {
            assert_near(j.control(0, [q]).unwrap()[0], (q.signum() - q) / 4.0, 1e-10);
        }
        assert_near(j.control(0, [0.0]).unwrap()[0].abs(), 0.25, 1e-10);
    }
}

/// The least time to the origin with `|x''| ≤ 1`.
fn least_time([x, v]: [f64; 2]) -> f64 {
    let side = (x + v * v.abs() / 2.0).signum();
    side * v + 2.0 * (side * x + v * v / 2.0).sqrt()
}

const RACE: Cart = Cart {
    h: 0.1,
    quadratic: 0.0,
    time: 1.0,
    target: 0.06,
    bounds: (-1.0, 1.0),
    ..Cart::LINEAR
};

/// Time comes in whole steps, so one step is the resolution.
#[test]
fn the_minimum_time_double_integrator_meets_its_closed_form() {
    let grid = Grid::new([Axis::new(-1.0, 1.0, 41), Axis::new(-1.2, 1.2, 49)]).unwrap();
    let j = Bellman::new(&RACE, &grid).solve_stationary(1e-6).unwrap();
    assert_eq!(j.value(0, [0.0; 2]).unwrap(), 0.0);
    for (q, push) in [([0.8, 0.0], -1.0), ([-0.4, -0.6], 1.0), ([0.3, 0.8], -1.0)] {
        assert_near(j.value(0, q).unwrap(), least_time(q), RACE.h);
        assert_near(j.control(0, q).unwrap()[0], push, 1e-9);
        let rollout = j.rollout_from(0, q, 40).unwrap();
        assert_near(rollout.cost(), least_time(q), RACE.h);
    }
}

/// The cost jumps at the target, and `J` has kinks and a forbidden region.
#[test]
fn a_quintic_spline_stays_within_the_possible_times() {
    let bellman = Bellman::new(&RACE, &cube(2.0, 41)).spline(Spline::Quintic);
    let values = bellman.solve(60).unwrap().node_values(0).unwrap();
    for value in values.into_iter().filter(|value| !value.is_nan()) {
        assert!((-1e-3..6.0 + RACE.h).contains(&value), "{value}");
    }
}
