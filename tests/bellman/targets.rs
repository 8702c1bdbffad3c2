//! Problems that end on entry to a target.

use dhj::prelude::*;

use crate::integrator::{self, Integrator, least_time};
use crate::models::cube;
use crate::{SPLINES, assert_near, assert_says, mean, points};

#[test]
fn the_least_time_converges_with_walls_or_without() {
    let probes = points(300, [(-1.0, 1.0); 2]);
    let exact: Vec<f64> = probes.iter().map(|&q| least_time(q)).collect();
    for (spline, extrapolates) in SPLINES.into_iter().zip([true, true, false]) {
        let [coarse, fine] = [41, 81].map(|nodes| {
            let bellman = Bellman::new(
                Integrator.step(12.0 / nodes as f64),
                &integrator::grid(nodes),
            )
            .spline(spline);
            let bellman = if extrapolates {
                bellman.extrapolate()
            } else {
                bellman
            };
            let j = bellman.solve_stationary(1e-3).unwrap();
            let errors = probes
                .iter()
                .zip(&exact)
                .map(|(&q, exact)| (j.value(0, q).unwrap() - exact).abs());
            errors.sum::<f64>() / probes.len() as f64
        });
        let most = if spline == Spline::Linear { 0.05 } else { 0.02 };
        assert!(
            fine < most && fine < 0.7 * coarse,
            "{spline:?} {extrapolates}: {coarse} {fine}"
        );
    }
}

#[test]
fn a_rollout_ends_on_the_target_in_mid_step() {
    let j = Bellman::new(Integrator.step(0.15), &integrator::grid(81))
        .solve_stationary(1e-3)
        .unwrap();
    for q in points(20, [(-1.0, 1.0); 2])
        .into_iter()
        .filter(|&q| least_time(q) > 0.0)
    {
        let rollout = j.rollout(q).unwrap();
        let depth = Integrator.target(*rollout.states().last().unwrap());
        assert!((-1e-9..=0.0).contains(&depth), "{depth}");
        assert!(
            (-5e-3..0.1).contains(&(rollout.cost() - least_time(q))),
            "{q:?}"
        );
        assert_eq!(
            (rollout.cost() / 0.15).ceil() as usize,
            rollout.controls().len()
        );
    }
    assert_eq!(j.value(0, [0.1, -0.17]).unwrap(), 0.0);
    assert_eq!(j.rollout([0.1, -0.17]).unwrap().states(), [[0.1, -0.17]]);
}

/// A swimmer in a current, who is paid a prize on landing at `x ≥ 1`.
#[derive(Clone, Copy)]
pub struct Swimmer {
    /// The current is this times the position.
    pub spread: f64,
    pub prize: f64,
}

#[control_problem(target, schemes(step = hold(rk4), staged = gauss(2)))]
impl Swimmer {
    fn velocity(&self, x: [f64; 1], u: [f64; 1]) -> [f64; 1] {
        [self.spread * x[0] + u[0]]
    }

    fn terminal_cost(&self, x: [f64; 1]) -> f64 {
        -self.prize * x[0]
    }

    fn target(&self, x: [f64; 1]) -> f64 {
        1.0 - x[0]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-1.0, 1.0)]
    }
}

#[test]
fn the_terminal_cost_and_the_discount_apply_at_the_entry() {
    let (swimmer, grid) = (
        Swimmer {
            spread: 0.0,
            prize: 3.0,
        },
        cube(2.0, 81),
    );
    let held = Bellman::new(swimmer.step(0.3), &grid)
        .solve_stationary(1e-9)
        .unwrap();
    let staged = Bellman::new(swimmer.staged(0.3), &grid).solve(12).unwrap();
    let discounted = Bellman::new(swimmer.step(0.01), &grid)
        .discount(0.995)
        .solve_stationary(1e-9)
        .unwrap();
    for x in [-1.77, 0.0, 0.81] {
        assert_near(held.value(0, [x]).unwrap(), 1.0 - x - 3.0, 1e-8);
        assert_near(held.rollout([x]).unwrap().cost(), 1.0 - x - 3.0, 1e-8);
        assert_near(staged.value(0, [x]).unwrap(), 1.0 - x - 3.0, 1e-8);
        // Whole steps of cost 0.01, and then the prize.
        let weight = 0.995f64.powf((1.0 - x) / 0.01);
        assert_near(
            discounted.value(0, [x]).unwrap(),
            2.0 * (1.0 - weight) - 3.0 * weight,
            5e-3,
        );
    }
    assert_near(held.value(0, [1.52]).unwrap(), -4.56, 1e-12);
}

/// Below `x = -1` the current is stronger than the swimmer, who never lands.
#[test]
fn a_state_that_cannot_arrive_is_forbidden() {
    let swimmer = Swimmer {
        spread: 1.0,
        prize: 0.0,
    };
    let bellman = Bellman::new(swimmer.step(0.1), &cube(2.0, 160));
    for bellman in [bellman.clone(), bellman.extrapolate()] {
        let j = bellman.solve_stationary(1e-8).unwrap();
        assert_says(j.value(0, [-1.1]), &["forbidden"]);
        for x in [-0.7, 0.0, 0.6] {
            assert_near(j.value(0, [x]).unwrap(), (2.0 / (1.0 + x)).ln(), 2e-3);
        }
    }
}

/// A walker at unit speed, who must pass a round pond to reach a gate.
#[control_problem(
    schemes(step = hold(euler)),
    velocity = |_q: [f64; 2], u: [f64; 2]| u,
    constraints = |q: [f64; 2], u: [f64; 2]| [u[0] * u[0] + u[1] * u[1] - 1.0, 0.6 - q[0].hypot(q[1])],
    target = |q: [f64; 2]| (q[0] - 1.5).hypot(q[1]) - 0.2,
)]
pub struct Walker;

/// The way is straight, or along two tangents and an arc.
#[test]
fn the_shortest_way_bends_round_an_obstacle() {
    let exact = |q: [f64; 2]| {
        let (radius, angle) = (q[0].hypot(q[1]), q[1].atan2(q[0]).abs());
        let arc = angle - (0.6 / radius).acos() - (0.6f64 / 1.5).acos();
        let round = (radius * radius - 0.36).sqrt() + 0.6 * arc + (2.25f64 - 0.36).sqrt();
        (if arc > 0.0 {
            round
        } else {
            (q[0] - 1.5).hypot(q[1])
        } - 0.2)
            .max(0.0)
    };
    let j = Bellman::new(Walker.step(0.15), &cube(2.0, 41))
        .solve_stationary(1e-3)
        .unwrap();
    let mut probes = points(200, [(-1.9, 1.9); 2]);
    probes.retain(|q| q[0].hypot(q[1]) > 0.7);
    assert_near(
        mean(&probes, |q| (j.value(0, q).unwrap() - exact(q)).abs()),
        0.0,
        0.01,
    );
    assert_says(j.value(0, [0.2, 0.1]), &["forbidden"]);
    let rollout = j.rollout([-1.5, 0.1]).unwrap();
    assert!(
        rollout
            .states()
            .iter()
            .all(|q| q[0].hypot(q[1]) >= 0.6 - 1e-9)
    );
    assert_near(rollout.cost(), exact([-1.5, 0.1]), 0.03);
}

#[control_problem(
    next = |x: [f64; 1], u: [f64; 1]| [x[0] + u[0]],
    control_bounds = || [(-0.5, 0.5)],
    target = |k: i64, x: [f64; 1]| (x[0] - 0.1 * k as f64).abs() - 0.25,
)]
struct Chaser;

/// The target runs off at 0.1 a step.
#[test]
fn a_discrete_problem_counts_whole_steps_to_a_moving_target() {
    let bellman = Bellman::new(Chaser, &cube(2.0, 161));
    let j = bellman.solve(8).unwrap();
    for (x, steps) in [(-1.65, 4.0), (-0.45, 1.0), (0.1, 0.0), (1.75, 3.0)] {
        assert_near(j.value(0, [x]).unwrap(), steps, 1e-9);
        assert_eq!(j.rollout([x]).unwrap().cost(), steps);
    }
    assert_says(bellman.solve_stationary(1e-6), &["depends on time"]);
    assert_says(bellman.end_at([0.0]).solve(8), &["target", "end_at"]);
}

/// A lander on the Moon, that pays for its thrust and must reach a height of 10 at a speed of 2.
#[control_problem(
    schemes(step = hold(rk4)),
    velocity = |q: [f64; 2], u: [f64; 1]| [q[1], u[0] - 1.62],
    cost = |_q: [f64; 2], u: [f64; 1]| u[0],
    control_bounds = || [(0.0, 4.0)],
    target = |q: [f64; 2]| ((q[0] - 10.0) / 20.0).max(-(q[1] + 2.0) / 2.0),
)]
pub struct Lander;

/// It falls for nothing, and then brakes along the boundary of the forbidden region.
#[test]
fn a_step_that_costs_nothing_is_not_taken_for_rest() {
    let grid = Grid::new([Axis::new(0.0, 400.0, 41), Axis::new(-40.0, 8.0, 61)]).unwrap();
    let j = Bellman::new(Lander.step(1.0), &grid)
        .solve_stationary(1e-2)
        .unwrap();
    let (height, speed) = (300.0, 10.0f64);
    let top_speed =
        ((height - 10.0 + speed * speed / 3.24 + 4.0 / 4.76) / (1.0 / 3.24 + 1.0 / 4.76)).sqrt();
    let fuel = 4.0 * (top_speed - 2.0) / 2.38;
    assert_near(j.value(0, [height, -speed]).unwrap() / fuel, 1.0, 0.02);
    assert_near(
        j.rollout([height, -speed]).unwrap().cost() / fuel,
        1.0,
        0.02,
    );
}
