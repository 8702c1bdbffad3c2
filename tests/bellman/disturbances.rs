//! Costs under noise, and against an opponent.

use dhj::prelude::*;

use crate::models::{Walk, cube};
use crate::shocks::{self, CONSUMED, DEVIATION, DISCOUNT, Shocks};
use crate::{assert_near, assert_says, mean, points};

#[test]
fn stochastic_growth_meets_its_closed_form() {
    let bellman = Bellman::new(Shocks, &Grid::new([Axis::new(0.1, 4.0, 120)]).unwrap());
    let j = bellman
        .noise(Noise::normal([DEVIATION], 5))
        .discount(DISCOUNT)
        .solve_stationary(1e-9)
        .unwrap();
    let error = |y: [f64; 1]| (j.value(0, y).unwrap() - shocks::least_cost(y[0])).abs();
    assert_near(mean(&points(200, [(0.2, 4.0)]), error), 0.0, 5e-6);
    let rollout = j
        .rollout_with(0, [1.0], 10, |k, _, _| [0.1 * (k as f64).sin()])
        .unwrap();
    for (k, (pair, c)) in rollout
        .states()
        .windows(2)
        .zip(rollout.controls())
        .enumerate()
    {
        assert_near(c[0] / pair[0][0], CONSUMED, 1e-4);
        assert_near(
            pair[1][0],
            Shocks.next(pair[0], *c, [0.1 * (k as f64).sin()])[0],
            1e-14,
        );
    }
}

/// A regulator whose disturbance pays `price w²`.
#[derive(Clone, Copy)]
pub struct Regulator {
    pub price: f64,
    pub most: f64,
}

#[control_problem]
impl Regulator {
    fn next(&self, x: [f64; 1], u: [f64; 1], w: [f64; 1]) -> [f64; 1] {
        [x[0] + u[0] + w[0]]
    }

    fn cost(&self, x: [f64; 1], u: [f64; 1], w: [f64; 1]) -> f64 {
        x[0] * x[0] + u[0] * u[0] - self.price * w[0] * w[0]
    }

    fn disturbance_bounds(&self) -> [(f64, f64); 1] {
        [(-self.most, self.most)]
    }
}

/// Noise leaves the gain as it is, and adds `p σ²` at each step.
#[test]
fn noise_adds_its_variance_to_a_regulator() {
    let regulator = Regulator {
        price: 0.0,
        most: f64::INFINITY,
    };
    let (p, constant) = (0..6).fold((0.0, 0.0), |(p, constant), _| {
        (1.0 + p / (1.0 + p), constant + 0.04 * p)
    });
    for noise in [
        Noise::normal([0.2], 2),
        Noise::normal([0.2], 9),
        Noise::new(vec![[-0.1], [0.4]], [0.8, 0.2]),
    ] {
        let j = Bellman::new(regulator, &cube(2.0, 21))
            .extrapolate()
            .noise(noise)
            .solve(6)
            .unwrap();
        assert_near(j.value(0, [0.7]).unwrap(), 0.49 * p + constant, 1e-10);
        assert_near(j.control(0, [0.7]).unwrap()[0], -0.7 * (p - 1.0), 1e-10);
    }
}

/// The Riccati equation of H∞ control: the worst `w` is inside its bounds.
#[test]
fn an_opponent_finds_its_best_reply_between_the_bounds() {
    let (game, discount) = (
        Regulator {
            price: 5.0,
            most: 1.0,
        },
        0.9,
    );
    let step = |p: f64| 1.0 + 1.0 / (1.0 / (discount * p) + 1.0 - 1.0 / game.price);
    let bellman = Bellman::new(game, &cube(2.0, 21))
        .extrapolate()
        .discount(discount);
    for (j, steps) in [(bellman.solve(4), 3), (bellman.solve_stationary(1e-7), 99)] {
        let (j, p) = (j.unwrap(), (0..steps).fold(1.0, |p, _| step(p)));
        assert_near(j.value(0, [1.3]).unwrap(), 1.69 * p, 1e-6);
        assert_near(j.rollout([1.3]).unwrap().cost(), 1.69 * p, 1e-6);
    }
}

/// Whatever the control, the opponent pushes the state `most` further from zero.
#[test]
fn the_walls_hold_against_every_disturbance() {
    let j = Bellman::new(
        Regulator {
            price: 0.0,
            most: 0.5,
        },
        &cube(1.0, 41),
    )
    .solve(1)
    .unwrap();
    for x in [-0.9, 0.2, 0.75] {
        let push = (f64::abs(x) - 0.5).max(0.0);
        assert_near(j.control(0, [x]).unwrap()[0], -push.copysign(x), 1e-9);
    }
    let too_strong = Bellman::new(
        Regulator {
            price: 0.0,
            most: 1.2,
        },
        &cube(1.0, 41),
    );
    assert_says(too_strong.solve(1), &["infeasible"]);
}

#[test]
fn a_disturbance_that_is_not_fully_stated_is_refused() {
    let bellman = Bellman::new(
        Regulator {
            price: 0.0,
            most: f64::INFINITY,
        },
        &cube(1.0, 9),
    );
    assert_says(bellman.solve(1), &["disturbance_bounds", "noise"]);
    for (noise, words) in [
        (Noise::normal([-0.1], 3), "standard deviation"),
        (Noise::normal([0.1], 0), "points"),
        (Noise::normal([0.1, 0.1], 3), "length"),
        (Noise::new([[0.1], [0.2]], [0.5, 0.6]), "add up to 1"),
        (Noise::new([[0.1], [0.2]], [1.0]), "one weight for each"),
        (Noise::new([[f64::NAN]], [1.0]), "not finite"),
    ] {
        assert_says(bellman.clone().noise(noise).solve(1), &[words]);
    }
    let noise = Noise::normal([0.1], 3);
    assert_says(
        bellman.noise(noise.clone()).end_at([0.0]).solve(4),
        &["end_at"],
    );
    assert_says(
        Bellman::new(&Walk::PLAIN, &cube(1.0, 9))
            .noise(noise)
            .solve(1),
        &["takes a disturbance"],
    );
}
