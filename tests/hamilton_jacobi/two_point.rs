//! The two-point action, and Elnatanov and Schiff's coordinates.

use std::f64::consts::PI;

use dhj::hamilton_jacobi as hj;
use dhj::prelude::*;

use crate::models::{Coupled, FreeParticle, Oscillator, Pendulum};
use crate::{close, fails};

#[track_caller]
fn assert_orbit<const N: usize>(system: &impl DiscreteSystem<N>, states: &[State<N>]) {
    for pair in states.windows(2) {
        let next = system.step(pair[0]).unwrap();
        assert_eq!(next.k, pair[1].k);
        close(
            &[next.q, next.p].concat(),
            &[pair[1].q, pair[1].p].concat(),
            1e-13,
        );
    }
}

#[test]
fn free_particle() {
    for (q0, q, steps) in [
        (0.5, 2.0, 1),
        (0.5, 2.0, 10_000),
        (3.0, 3.0, 7),
        (0.0, 0.0, 7),
    ] {
        let path = hj::two_point(&FreeParticle { h: 0.1 }, [q0], [q], steps).unwrap();
        close(
            &[path.action],
            &[(q - q0) * (q - q0) / (0.2 * steps as f64)],
            1e-14,
        );
        assert_eq!((path.states[0].q, path.states[steps].q), ([q0], [q]));
        assert_eq!((path.states.len(), path.first_conjugate), (steps + 1, None));
    }
}

#[test]
fn oscillator_before_and_beyond_its_conjugate_points() {
    let (h, q0, q) = (0.1_f64, 0.4, -1.1);
    let theta = 2.0 * (h / 2.0).asin();
    for steps in [1, 2, 10, 31, 32, 50, 70, 10_000] {
        let angle = steps as f64 * theta;
        let want = theta.sin() * ((q0 * q0 + q * q) * angle.cos() - 2.0 * q0 * q)
            / (2.0 * h * angle.sin());
        let path = hj::two_point(&Oscillator { h, stiffness: 1.0 }, [q0], [q], steps).unwrap();
        close(&[path.action], &[want], 1e-11);
        assert_eq!(path.first_conjugate, (steps >= 32).then_some(32));
    }
}

#[test]
fn conjugate_ends_are_refused() {
    for (steps, half_turns) in [
        (2, 1.0),
        (10, 1.0),
        (10, 2.0),
        (10_000, 1.0),
        (10_000, 77.0),
    ] {
        let system = Oscillator {
            h: 2.0 * (half_turns * PI / (2.0 * steps as f64)).sin(),
            stiffness: 1.0,
        };
        for (q0, q) in [(0.0, 0.0), (1.0, -1.0), (1.0, 0.3)] {
            fails(
                hj::two_point(&system, [q0], [q], steps),
                &format!("step {steps}: the ends are conjugate"),
            );
        }
    }
}

#[test]
fn a_conjugate_point_on_the_way_does_no_harm() {
    let system = Oscillator {
        h: 2.0 * (PI / 20.0).sin(),
        stiffness: 1.0,
    };
    let path = hj::two_point(&system, [1.0], [0.3], 15).unwrap();
    close(&path.states[10].q, &[-1.0], 1e-14);
    assert_eq!(path.first_conjugate, Some(10));
}

#[test]
fn unstable_orbits_of_ten_thousand_steps() {
    let path = hj::two_point(
        &Oscillator {
            h: 0.1,
            stiffness: -1.0,
        },
        [1.0],
        [2.0],
        10_000,
    )
    .unwrap();
    close(&[path.action], &[2.5 * 1.0025_f64.sqrt()], 1e-13);
    // Along separatrices to the top and away again: L = 1 - H there, and ∫ p dq = 4 (1 - cos(x / 2)).
    let system = Pendulum.stormer_verlet(0.01);
    let path = hj::two_point(&system, [PI - 2.0], [PI + 1.0], 10_000).unwrap();
    close(
        &[path.action + 100.0],
        &[8.0 - 4.0 * (1f64.cos() + 0.5f64.cos())],
        1e-4,
    );
    assert_orbit(&system, &path.states);
    let rest = hj::two_point(&system, [PI], [PI], 10_000).unwrap();
    close(&[rest.action], &[-100.0], 1e-13);
}

#[test]
fn the_action_generates_coordinates_that_stay_constant() {
    let (system, start) = (Coupled.gauss4(0.1), State::new([0.3, -0.5], [0.6, 0.2]));
    for z in system
        .orbit(start)
        .skip(1)
        .step_by(5)
        .take(4)
        .map(Result::unwrap)
    {
        let new = hj::elnatanov_schiff(&system, z).unwrap();
        close(
            &[new.q, new.p].concat(),
            &[start.q, start.p].concat(),
            1e-13,
        );
        let action = |a: f64, b: f64| {
            let path = hj::two_point(
                &system,
                [new.q[0] + a, new.q[1]],
                [z.q[0], z.q[1] + b],
                z.k as usize,
            );
            path.unwrap().action
        };
        let d1 = (action(1e-5, 0.0) - action(-1e-5, 0.0)) / 2e-5;
        let d2 = (action(0.0, 1e-5) - action(0.0, -1e-5)) / 2e-5;
        close(&[-d1, d2], &[new.p[0], z.p[1]], 1e-8);
    }
}

#[test]
fn a_later_start_sees_the_later_system() {
    let system = Coupled.stormer_verlet(0.1);
    let start = State {
        k: 12,
        q: [0.3, -0.5],
        p: [0.6, 0.2],
    };
    let end = system.advance(start, 9).unwrap();
    let path = hj::TwoPoint::new(&system)
        .starting_at(12)
        .solve(start.q, end.q, 9)
        .unwrap();
    close(&path.states[0].p, &start.p, 1e-13);
    assert_orbit(&system, &path.states);
}

#[test]
fn a_guess_chooses_among_paths() {
    // In time 4 the pendulum can stay at the bottom, or swing out to either side and back.
    let system = Pendulum.stormer_verlet(0.04);
    let rest = hj::two_point(&system, [0.0], [0.0], 100).unwrap();
    assert_eq!((rest.states[50].q, rest.first_conjugate), ([0.0], Some(79)));
    let arc = (0..=100).map(|j| [-2.0 * (PI * f64::from(j) / 100.0).sin()]);
    let swing = hj::TwoPoint::new(&system)
        .guess(arc)
        .solve([0.0], [0.0], 100)
        .unwrap();
    assert!(
        swing.states[50].q[0] < -1.0
            && swing.action < rest.action
            && swing.first_conjugate.is_none()
    );
    assert_orbit(&system, &swing.states);
}

#[test]
fn hard_ends_need_no_guess() {
    let system = Pendulum.stormer_verlet(0.05);
    for steps in [20, 60, 63, 100, 200, 500] {
        for (q0, q) in [
            (0.0, 3.0),
            (-2.0, 1.0),
            (1.0, 1.0),
            (0.2, 12.0),
            (-3.0, 3.0),
            (0.1, 0.2),
        ] {
            let path = hj::two_point(&system, [q0], [q], steps);
            assert_orbit(
                &system,
                &path
                    .unwrap_or_else(|error| panic!("{q0} to {q}: {error}"))
                    .states,
            );
        }
    }
}

#[discrete_lagrangian(value = |q: [f64; 1], r: [f64; 1]| (r[0] - q[0]).powi(2) / 2.0 + self.kick * q[0].cos())]
struct Rotor {
    kick: f64,
}

#[test]
fn chaotic_and_driven_systems_need_no_guess() {
    for (kick, end, steps) in [(0.5, 50.0, 100), (1.5, 300.0, 1000), (5.0, 700.0, 1000)] {
        let path = hj::two_point(&Rotor { kick }, [0.4], [end], steps).unwrap();
        for three in path.states.windows(3) {
            let [before, q, after] = [0, 1, 2].map(|j| three[j].q[0]);
            close(&[after - 2.0 * q + before], &[-kick * q.sin()], 1e-14 * end);
        }
    }
    for h in [0.1, -0.1] {
        let system = Coupled.stormer_verlet(h);
        for (end, steps) in [([2.0, -1.0], 100), ([-7.0, 4.0], 300)] {
            let path = hj::two_point(&system, [0.3, -0.5], end, steps).unwrap();
            assert_orbit(&system, &path.states);
        }
    }
}

#[hamiltonian(schemes(stormer_verlet), value = |q: [f64; 2], p: [f64; 2]| {
    (p[0] * p[0] + p[1] * p[1]) / 2.0 - 1.0 / q[0].hypot(q[1])
})]
struct Kepler;

#[test]
fn the_line_may_cross_a_singularity() {
    // Half of the unit circle, on which L = 3/2.
    let path = hj::two_point(
        &Kepler.stormer_verlet(PI / 300.0),
        [1.0, 0.0],
        [-1.0, 0.0],
        300,
    );
    close(&[path.unwrap().action], &[1.5 * PI], 1e-4);
}

#[test]
fn bad_input_is_named() {
    let system = FreeParticle { h: 0.1 };
    fails(hj::two_point(&system, [0.0], [1.0], 0), "too few steps");
    fails(hj::two_point(&system, [0.0], [1.0], usize::MAX), "too many");
    fails(hj::two_point(&system, [0.0], [f64::INFINITY], 3), "`q_end`");
    fails(
        hj::two_point(&FreeParticle { h: f64::NAN }, [0.0], [1.0], 3),
        "self.h",
    );
    fails(
        hj::TwoPoint::new(&system)
            .guess([[0.0]; 3])
            .solve([0.0], [1.0], 3),
        "has 3 points",
    );
    fails(
        hj::TwoPoint::new(&system)
            .guess([[f64::NAN]; 4])
            .solve([0.0], [1.0], 3),
        "`guess`",
    );
}
