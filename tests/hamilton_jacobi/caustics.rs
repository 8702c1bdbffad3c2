//! Caustics of Jacobi's solution.

use dhj::hamilton_jacobi as hj;
use dhj::nalgebra::matrix;
use dhj::prelude::*;

use crate::models::{FreeParticle, Oscillator, Pendulum, Wave, parabola};
use crate::{close, fails};

#[test]
fn the_error_gives_the_first_step_at_or_past_the_focus() {
    for (a, h) in [(-1.0, 0.1), (-1.05, 0.1), (1.0, -0.1), (1.05, -0.1)] {
        let solution = hj::Solution::new(FreeParticle { h }, parabola(a, 0.0));
        solution.at(9).eval([0.5]).unwrap();
        solution.trajectory([0.5], 9).unwrap();
        for k in [10, 11, 1000] {
            for q in [0.0, 0.5] {
                fails(solution.at(k).eval([q]), "step 10: at or past a caustic");
                fails(
                    solution.trajectory([q], k as usize),
                    "step 10: at or past a caustic",
                );
            }
        }
    }
}

#[test]
fn a_second_caustic_does_not_undo_the_first() {
    let solution = hj::Solution::new(
        Oscillator {
            h: 0.1,
            stiffness: 1.0,
        },
        parabola(0.0, 0.0),
    );
    fails(solution.at(63).eval([1.0]), "step 16: at or past a caustic");
}

#[test]
fn a_long_step_may_hold_a_caustic_or_none() {
    // q' = -0.125 q + 1.5 p.
    let system = Oscillator {
        h: 1.5,
        stiffness: 1.0,
    };
    fails(
        hj::Solution::new(&system, parabola(0.0, 0.0))
            .at(1)
            .eval([1.0]),
        "caustic",
    );
    hj::Solution::new(&system, parabola(1.0, 0.0))
        .at(1)
        .eval([1.0])
        .unwrap();
}

#[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 2]| {
    q[0] * p[0] + q[1] * p[1] + 0.05 * (p[0] * p[0] + p[1] * p[1] / self.mass)
})]
struct Plane {
    mass: f64,
}

#[test]
fn two_directions_may_focus_at_once() {
    for mass in [1.0, -1.0, 1e9, 1e-9] {
        let s0 = Quadratic {
            a: matrix![-1.05, 0.0; 0.0, -1.05 * mass],
            ..Quadratic::default()
        };
        let solution = hj::Solution::new(Plane { mass }, s0);
        let jet = solution.at(9).eval([0.3, 0.2]).unwrap();
        close(&[jet.gradient[1] / mass], &[-1.05 * 0.2 / 0.055], 1e-12);
        fails(
            solution.at(14).eval([0.3, 0.2]),
            "step 10: at or past a caustic",
        );
    }
}

#[test]
fn every_point_with_three_characteristics_is_refused() {
    // q = q₀ - t sin q₀ has three roots for |q| < √(t² - 1) - acos(1 / t).
    for k in [12, 20, 30] {
        let t = k as f64 / 10.0;
        let edge = (t * t - 1.0).sqrt() - t.recip().acos();
        let solution = hj::Solution::new(FreeParticle { h: 0.1 }, Wave { height: 1.0 });
        for i in 0..50 {
            let fraction = f64::from(i) / 50.0;
            fails(solution.at(k).eval([edge * fraction]), "caustic");
            let q = edge * 1.02 + (3.0 - edge) * fraction;
            let p = solution.at(k).eval([q]).unwrap().gradient[0];
            close(&[p], &[-(q - t * p).sin()], 1e-13);
        }
    }
}

#[generating_function(value = |q: [f64; 1]| q[0].cos() + self.speed * q[0])]
struct Drifting {
    speed: f64,
}

#[test]
fn a_fold_is_seen_when_it_drifts() {
    // As above, but moved by t × speed, which puts some feet right under their points.
    for (k, speed) in [(20, 0.9), (20, -0.5), (30, 0.7), (15, 6.0)] {
        let t = k as f64 / 10.0;
        let edge = (t * t - 1.0).sqrt() - t.recip().acos();
        let solution = hj::Solution::new(FreeParticle { h: 0.1 }, Drifting { speed });
        for i in -19..=19 {
            let q = t * speed + edge * f64::from(i) / 20.0;
            fails(solution.at(k).eval([q]), "caustic");
        }
    }
}

#[generating_function(value = |q: [f64; 1]| q[0].powi(3) / 6.0)]
struct Cubic;

#[test]
fn a_far_root_past_its_own_caustic_is_no_rival() {
    // q = q₀ + q₀² / 2 also has a root below -1.
    let solution = hj::Solution::new(FreeParticle { h: 0.1 }, Cubic);
    for foot in [-0.5, 0.0, 0.3, 2.0] {
        let p = foot * foot / 2.0;
        close(
            &solution.at(10).eval([foot + p]).unwrap().gradient,
            &[p],
            1e-13,
        );
    }
}

#[test]
fn the_pendulum_focuses_after_a_quarter_period() {
    let solution = hj::Solution::new(Pendulum.stormer_verlet(0.01), parabola(0.0, 0.0));
    for i in -30..=30 {
        solution.at(157).eval([f64::from(i) / 10.0]).unwrap();
    }
    fails(
        solution.at(158).eval([0.0]),
        "step 158: at or past a caustic",
    );
    fails(solution.at(200).eval([0.1]), "caustic");
}
