//! Fitted orders against closed forms and published states.

use dhj::prelude::*;

use crate::checks::{assert_near, assert_order, distance};
use crate::systems::*;

fn error<const N: usize>(
    system: impl DiscreteSystem<N>,
    z: State<N>,
    steps: usize,
    exact: State<N>,
) -> Option<f64> {
    let end = system.advance(z, steps).ok()?;
    Some(distance(&end.q, &exact.q).max(distance(&end.p, &exact.p)))
}

/// The orbit of eccentricity 0.6 at the eccentric anomaly 2, and its time by Kepler's equation.
fn kepler_end() -> (f64, State<2>) {
    let (sin, cos) = 2.0_f64.sin_cos();
    let rate = 1.0 / (1.0 - 0.6 * cos);
    (
        2.0 - 0.6 * sin,
        State::new([cos - 0.6, 0.8 * sin], [-sin * rate, 0.8 * cos * rate]),
    )
}

#[test]
fn kepler_from_h_and_from_l() {
    let (t, exact) = kepler_end();
    each_scheme!(Kepler, |scheme, order| {
        assert_eq!(scheme(0.1).order(), order);
        assert_order(order, 1e-13, |n| {
            error(scheme(t / n as f64), KEPLER_START, n, exact)
        });
    });
    each_scheme!(KeplerLagrangian, |scheme, order| {
        assert_order(order, 1e-13, |n| {
            error(scheme(t / n as f64), KEPLER_START, n, exact)
        });
    });
}

#[test]
fn a_non_separable_system_keeps_the_full_order() {
    let start = State::new([1.0, 0.5], [0.0; 2]);
    let exact = State::new(
        [-0.618211213474, -0.886016711167],
        [0.655895543026, 0.774912856367],
    );
    each_scheme!(DoublePendulum, |scheme, order| {
        assert_order(order, 1e-11, |n| {
            error(scheme(5.0 / n as f64), start, n, exact)
        });
    });
    each_scheme!(DoublePendulumLagrangian, |scheme, order| {
        assert_order(order, 1e-11, |n| {
            error(scheme(5.0 / n as f64), start, n, exact)
        });
    });
}

#[test]
fn a_time_dependent_system_keeps_the_full_order() {
    let omega = 0.96_f64.sqrt();
    let exact = |t: f64| {
        let (sin, cos) = (omega * t).sin_cos();
        State::new(
            [(-0.2 * t).exp() * cos],
            [-(0.2 * t).exp() * (0.2 * cos + omega * sin)],
        )
    };
    each_scheme!(Damped, |scheme, order| {
        assert_order(order, 1e-13, |n| {
            error(
                scheme(6.0 / n as f64).starting_at(1.0),
                exact(1.0),
                n,
                exact(7.0),
            )
        });
    });
}

#[test]
fn a_heavy_free_particle_moves_slowly_under_every_scheme() {
    each_scheme!(Free, |scheme, _| {
        assert_near(
            &scheme(0.1).advance(State::new([0.0], [1.0]), 10).unwrap().q,
            &[0.1],
            1e-15,
        );
    });
}

#[test]
fn an_unused_time_argument_changes_nothing() {
    #[hamiltonian(schemes(gauss(5)), value = |_t: f64, q: [f64; 1], p: [f64; 1]| p[0] * p[0] + q[0] * q[0])]
    struct Fast;
    let end = Fast
        .gauss(0.1)
        .advance(State::new([0.0], [1.0]), 13)
        .unwrap();
    assert_near(&end.q, &[2.6_f64.sin()], 1e-14);
}

#[test]
fn time_runs_backward_by_a_negative_step_and_by_step_back() {
    let z = State::new([2.0], [1.0]);
    each_scheme!(Oscillator, |scheme, order| {
        let tolerance = 0.01_f64.powi(order).max(5e-8) * 2.0;
        assert_near(
            &scheme(-0.01).advance(z, 100).unwrap().q,
            &[0.2391336],
            tolerance,
        );
        let back = (0..100).fold(z, |z, _| scheme(0.01).step_back(z).unwrap());
        assert_eq!(back.k, -100);
        assert_near(&back.q, &[0.2391336], tolerance);
    });
}

#[test]
fn a_lagrangian_that_is_not_quadratic_matches_its_closed_form() {
    #[lagrangian(schemes(gauss(2)), value = |q: [f64; 1], v: [f64; 1]| q[0] - (1.0 - v[0] * v[0]).sqrt())]
    struct Relativistic;
    // Under a unit force p = t, and q = √(1 + t²).
    let (start, exact) = (
        State::new([1.0], [0.0]),
        State::new([26.0_f64.sqrt()], [5.0]),
    );
    assert_order(4, 1e-12, |n| {
        error(Relativistic.gauss(5.0 / n as f64), start, n, exact)
    });
    crate::checks::assert_consistent(&Relativistic.gauss(0.2), State::new([0.3], [1.5]));
}
