//! Error control, against closed forms and published states.

use std::f64::consts::{PI, TAU};

use dhj::prelude::*;
use dhj::{Error, Isa};

use crate::checks::{assert_near, distance, message};
use crate::forces::{DRIVEN_END, Driven};

#[hamiltonian(schemes(gauss(8), fourth = gauss(2), stormer_verlet), value = |q: [f64; 2], p: [f64; 2]| {
    (p[0] * p[0] + p[1] * p[1]) / 2.0 - 1.0 / (q[0] - self.sun).hypot(q[1])
})]
struct Kepler {
    sun: f64,
}

const KEPLER: Kepler = Kepler { sun: 0.0 };

/// The orbit of period 2π and eccentricity `e` at an eccentric anomaly, by Kepler's equation.
fn ellipse(e: f64, anomaly: f64) -> Phase<2> {
    let ((sin, cos), minor) = (anomaly.sin_cos(), ((1.0 - e) * (1.0 + e)).sqrt());
    let rate = 1.0 / (1.0 - e * cos);
    Phase::new(
        anomaly - e * sin,
        [cos - e, minor * sin],
        [-sin * rate, minor * cos * rate],
    )
}

/// The time at which an orbit failed, and the message.
fn failure<T: std::fmt::Debug>(result: Result<T, Error>) -> (f64, String) {
    match result {
        Err(Error::Integration { t, cause, .. }) => (t, cause.to_string()),
        other => panic!("{other:?} is not a failed integration"),
    }
}

#[test]
fn a_comet_returns_forward_and_backward() {
    for (e, periods) in [(0.99, 20.0), (0.999, -20.0), (0.999_999, 5.0)] {
        let z = ellipse(e, PI);
        let t = z.t + periods * TAU;
        let end = KEPLER.gauss(0.1).adaptive(1e-12).integrate(z, t).unwrap();
        assert_eq!(end.t, t);
        assert_near(&end.q, &z.q, 1e-9);
    }
}

#[test]
fn the_error_follows_the_tolerance_from_any_first_step() {
    let (z, exact) = (ellipse(0.9, -2.0), ellipse(0.9, 3.0));
    for (tolerance, first) in [(1e-4, 1e-40), (1e-7, 1e30), (1e-10, -0.1), (1e-13, 0.1)] {
        let end = KEPLER
            .fourth(first)
            .adaptive(tolerance)
            .integrate(z, exact.t)
            .unwrap();
        let error = distance(&end.q, &exact.q);
        assert!(error < 200.0 * tolerance, "{error:e} at {tolerance:e}");
    }
    let end = KEPLER
        .stormer_verlet(0.1)
        .adaptive(1e-8)
        .integrate(z, exact.t)
        .unwrap();
    assert_near(&end.q, &exact.q, 1e-4);
    let end = KEPLER
        .gauss(0.1)
        .adaptive(1e-300)
        .integrate(z, exact.t)
        .unwrap();
    assert_near(&end.q, &exact.q, 1e-13);
}

#[test]
fn the_energy_does_not_drift_over_100_000_periods() {
    // The ellipse is turned, so that no symmetry of the axes can help.
    let turn = |[x, y]: [f64; 2]| [0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y];
    let Phase { q, p, .. } = ellipse(0.6, 1.0);
    let z = Phase::new(0.0, turn(q), turn(p));
    // That many take minutes without optimisation; `cargo test --release` runs them all.
    let hundreds = if cfg!(debug_assertions) { 20 } else { 1000 };
    let times: Vec<f64> = (1..=hundreds)
        .map(|n| 100.001 * TAU * f64::from(n))
        .collect();
    let samples = Isa::Scalar.scope(|| KEPLER.gauss(0.1).adaptive(1e-6).sample(z, &times));
    for end in samples.unwrap() {
        assert_near(&[KEPLER.value(end.q, end.p)], &[-0.5], 1e-8);
        assert_near(&[end.q[0] * end.p[1] - end.q[1] * end.p[0]], &[0.8], 1e-11);
    }
}

#[test]
fn samples_in_any_order_are_as_accurate_as_the_orbit() {
    let anomalies = (0..200)
        .map(|n| 3.0 + 0.05 * f64::from(n))
        .chain([4.0, 4.0, 3.0, -1.0, 7.0]);
    let exact: Vec<_> = anomalies.map(|anomaly| ellipse(0.9, anomaly)).collect();
    let times: Vec<_> = exact.iter().map(|z| z.t).collect();
    let flow = KEPLER.gauss(0.1).adaptive(1e-11);
    for (found, exact) in flow.sample(exact[0], &times).unwrap().iter().zip(&exact) {
        assert_eq!(found.t, exact.t);
        assert_near(&found.q, &exact.q, 1e-11);
    }
    assert_eq!(flow.sample(exact[0], &[]), Ok(vec![]));
}

#[test]
fn every_crossing_is_found_even_with_several_in_a_step() {
    let flow = KEPLER.gauss(0.1).adaptive(1e-10);
    for sign in [1.0, -1.0] {
        // On a circle, `sin 4θ` is zero every eighth of a period.
        let surface = |[x, y]: [f64; 2], _| x * y * (x * x - y * y);
        let found: Vec<_> = flow
            .crossings(ellipse(0.0, 0.0), sign * 20.0, surface)
            .collect();
        assert_eq!(found.len(), 25);
        for (n, crossing) in (1..).zip(found) {
            let crossing = crossing.unwrap();
            assert_near(&[crossing.t], &[sign * f64::from(n) * PI / 4.0], 1e-9);
            assert_near(&[surface(crossing.q, crossing.p)], &[0.0], 1e-14);
        }
    }
    let mut failing = flow.crossings(ellipse(0.5, 1.0), 9.0, |q, _| q[1].ln());
    assert!(failing.any(|crossing| crossing.is_err()) && failing.next().is_none());
}

#[test]
fn a_collision_is_an_error_with_its_time() {
    for (sun, [x, y]) in [
        (0.0, [2.0, 0.0]),
        (0.0, [1.2, 1.6]),
        (7.0, [9.0, 0.0]),
        (1e4, [1e4 + 1.2, 1.6]),
    ] {
        let (model, z) = (Kepler { sun }, Phase::new(0.0, [x, y], [0.0; 2]));
        let (t, cause) = failure(model.gauss(0.1).adaptive(1e-12).integrate(z, 10.0));
        assert_near(&[t], &[PI], 1e-6);
        assert!(cause.contains("a collision"), "{cause}");
    }
}

#[test]
fn an_ensemble_takes_each_orbit_at_its_own_pace() {
    let (flow, t_end) = (KEPLER.gauss(0.1).adaptive(1e-12), 3.0 * PI);
    let e = |n: i32| 1.0 - 0.8_f64.powi(n);
    for isa in Isa::available() {
        // Some start later than the end, and so run backward.
        let mut phases: Vec<_> = (0..37)
            .map(|n| ellipse(e(n), PI + 0.3 * f64::from(n)))
            .collect();
        phases[5].p = [f64::NAN; 2];
        phases[33] = Phase::new(0.0, [2.0, 0.0], [0.0; 2]);
        let mut alone = [phases[9]];
        let error = message(isa.scope(|| flow.integrate_all(&mut phases, t_end)));
        assert!(
            error.starts_with("2 orbits failed, namely [5, 33]; orbit 5: t = "),
            "{error}"
        );
        assert_near(&[phases[33].t], &[PI], 1e-9);
        for n in (0..37).filter(|n| ![5, 33].contains(n)) {
            assert_eq!(phases[n as usize].t, t_end);
            assert_near(&phases[n as usize].q, &[-1.0 - e(n), 0.0], 1e-9);
        }
        isa.scope(|| flow.integrate_all(&mut alone, t_end)).unwrap();
        assert_eq!(alone[0], phases[9]);
    }
}

#[test]
fn bad_settings_are_named() {
    let (z, system) = (ellipse(0.5, 0.0), KEPLER.gauss(0.1));
    for tolerance in [0.0, -1e-9, 1.0, f64::NAN] {
        assert!(message(system.adaptive(tolerance).integrate(z, 1.0)).contains("the tolerance"));
    }
    let flow = system.adaptive(1e-9);
    assert_eq!(
        message(flow.integrate(z, f64::INFINITY)),
        "t = 0: the time inf must be finite"
    );
    assert!(message(flow.sample(z, &[1.0, f64::NAN])).contains("the time NaN"));
    assert!(message(flow.max_step(f64::NAN).integrate(z, 1.0)).contains("the step size"));
    assert!(message(KEPLER.gauss(0.0).adaptive(1e-9).integrate(z, 1.0)).contains("the step size"));
    assert!(message(flow.integrate(Phase { q: [0.0; 2], ..z }, 1.0)).contains("not finite"));
    assert_eq!(flow.integrate(z, 0.0), Ok(z));
}

#[lagrangian(schemes(gauss(6)), value = |q: [[f64; 2]; 3], v: [[f64; 2]; 3]| {
    let mass = [3.0, 4.0, 5.0];
    let term = |i: usize, j: usize| {
        let kinetic = mass[i] * (v[i][0] * v[i][0] + v[i][1] * v[i][1]) / 2.0;
        kinetic + mass[i] * mass[j] / (q[i][0] - q[j][0]).hypot(q[i][1] - q[j][1])
    };
    term(0, 1) + term(1, 2) + term(2, 0)
})]
struct Pythagorean;

#[test]
fn three_bodies_pass_their_close_encounters() {
    let z = Phase::new(0.0, [1.0, 3.0, -2.0, -1.0, 1.0, -1.0], [0.0; 6]);
    let end = Pythagorean
        .gauss(0.1)
        .adaptive(1e-13)
        .integrate(z, 30.0)
        .unwrap();
    // By a Taylor method in extended precision.
    let expected = [
        0.8563405, 2.2870937, -0.8779839, -0.8659638, 0.1885828, -0.6794851,
    ];
    assert_near(&end.q, &expected, 2e-7);
}

#[test]
fn forces_that_change_with_time_are_followed() {
    let z = Phase::new(0.0, [0.2], [0.0]);
    let gauss = Driven.gauss(0.1).adaptive(1e-12).integrate(z, 20.0);
    for end in [
        gauss,
        Driven.lobatto(0.1).adaptive(1e-12).integrate(z, 20.0),
    ]
    .map(Result::unwrap)
    {
        assert_near(&[end.q[0], end.p[0]], &DRIVEN_END, 1e-10);
    }
}

/// Three masses on springs, of which the middle one is pushed from the time `start` on. Beside them
/// is an oscillator in other units.
#[hamiltonian(
    schemes(gauss(4)),
    value = |q: [f64; 4], p: [f64; 4]| {
        let springs = (q[0] - q[1]).powi(2) + (q[1] - q[2]).powi(2) + 900.0 * q[3] * q[3];
        (p.iter().map(|p| p * p).sum::<f64>() + springs) / 2.0
    },
    force = |t: f64, _q: [f64; 4], _p: [f64; 4]| [0.0, if t >= self.start { 3.0 } else { 0.0 }, 0.0, 0.0],
)]
struct Chain {
    start: f64,
}

#[test]
fn each_component_is_accurate_in_its_own_units() {
    let z = Phase::new(0.0, [-1e6, 0.0, 1e6, 1e-9], [0.0; 4]);
    let end = Chain { start: 99.0 }
        .gauss(1.0)
        .adaptive(1e-12)
        .integrate(z, 5.0)
        .unwrap();
    assert_near(
        &[end.q[2] / 1e6, end.q[3] / 1e-9],
        &[5.0_f64.cos(), 150.0_f64.cos()],
        1e-10,
    );
}

#[test]
fn motion_may_start_from_nothing_at_any_time() {
    for start in [0.0, 0.7, 1000.3, 1005.0] {
        let flow = Chain { start };
        let end = flow.gauss(0.1).adaptive(1e-12).integrate(
            Phase::new(0.0, [0.0; 4], [0.0; 4]),
            (start + 4.7).min(1005.0),
        );
        let Phase { t, q, .. } = end.unwrap();
        let t = t - start;
        let side = t * t / 2.0 - (1.0 - (3.0_f64.sqrt() * t).cos()) / 3.0;
        assert_near(&[q[0]], &[side], 1e-10);
    }
}

/// A ball in a V-shaped valley, with dry friction.
#[hamiltonian(
    schemes(gauss(8)),
    value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 + q[0].abs(),
    force = |_q: [f64; 1], p: [f64; 1]| [-self.friction * p[0].signum()],
)]
struct Ball {
    friction: f64,
}

#[test]
fn jumps_in_the_force_are_resolved_and_sticking_is_an_error() {
    let z = Phase::new(0.0, [0.5], [0.0]);
    let free = Ball { friction: 0.0 };
    let end = free.gauss(0.3).adaptive(1e-12).integrate(z, 40.5).unwrap();
    assert_near(&[end.q[0], end.p[0]], &[0.375, -0.5], 1e-9);
    // It starts upward, and friction holds it from the time at which it stops.
    let rough = Ball { friction: 3.0 };
    let (t, cause) = failure(
        rough
            .gauss(0.3)
            .adaptive(1e-9)
            .integrate(Phase { p: [2.0], ..z }, 9.0),
    );
    assert_near(&[t], &[0.5], 1e-4);
    assert!(cause.contains("dry friction"), "{cause}");
}

/// A weight on a damped spring, which settles where the forces cancel.
#[hamiltonian(
    schemes(gauss(4)),
    value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] / 2.0 + 0.65 * q[0] * q[0] + self.0 * q[0],
    force = |_q: [f64; 1], p: [f64; 1]| [-0.6 * p[0]],
)]
struct Weight(f64);

#[test]
fn a_decay_is_relative_until_it_meets_round_off() {
    let z = Phase::new(0.0, [1.0], [-0.3]);
    let end = Weight(0.0)
        .gauss(0.1)
        .adaptive(1e-12)
        .integrate(z, 300.0)
        .unwrap();
    assert_near(&[end.q[0] * 90.0_f64.exp()], &[330.0_f64.cos()], 1e-9);
    let end = Weight(9.81)
        .gauss(0.1)
        .adaptive(1e-12)
        .integrate(z, 3000.0)
        .unwrap();
    assert_near(&[end.q[0], end.p[0]], &[-9.81 / 1.3, 0.0], 1e-13);
}
