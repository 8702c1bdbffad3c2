//! Applied forces, and the Legendre transform at the edge of a domain.

use dhj::hamilton_jacobi as hj;
use dhj::prelude::*;

use crate::checks::{assert_jacobian, assert_near, assert_order, distance, is_explicit, message};

#[lagrangian(
    schemes(stormer_verlet, gauss(3), lobatto(3), radau(2), composition(4)),
    value = |q: [f64; 1], v: [f64; 1]| v[0] * v[0] / 2.0 + q[0].cos(),
    force = |t: f64, _q: [f64; 1], v: [f64; 1]| [0.9 * (2.0 * t / 3.0).cos() - v[0] / 2.0],
)]
pub struct Driven;

/// The driven pendulum from 0.2 at rest, at t = 20, by a Taylor method in extended precision.
pub const DRIVEN_END: [f64; 2] = [1.238697101985, 1.554491363312];

fn driven_error(system: impl DiscreteSystem<1>, steps: usize) -> Option<f64> {
    let end = system.advance(State::new([0.2], [0.0]), steps).ok()?;
    Some(distance(&[end.q[0], end.p[0]], &DRIVEN_END))
}

#[test]
fn a_driven_pendulum_converges_at_each_order() {
    let h = |steps: usize| 20.0 / steps as f64;
    assert_order(2, 1e-5, |n| driven_error(Driven.stormer_verlet(h(n)), n));
    assert_order(6, 1e-11, |n| driven_error(Driven.gauss(h(n)), n));
    assert_order(4, 1e-10, |n| driven_error(Driven.lobatto(h(n)), n));
    assert_order(3, 1e-8, |n| driven_error(Driven.radau(h(n)), n));
    assert_order(4, 1e-10, |n| driven_error(Driven.composition(h(n)), n));
}

/// `q̈ + q = cos 2t`, whose force is free of `p`.
struct Shaken;

#[hamiltonian(force, schemes(composition(6)))]
impl Shaken {
    fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {
        (q[0] * q[0] + p[0] * p[0]) / 2.0
    }

    fn force(&self, t: f64, _q: [f64; 1], _p: [f64; 1]) -> [f64; 1] {
        [(2.0 * t).cos()]
    }
}

#[test]
fn a_force_that_is_free_of_the_momentum_keeps_a_scheme_explicit() {
    assert!(is_explicit(&Shaken.composition(0.1)));
    let exact = (3.0_f64.cos() - 6.0_f64.cos()) / 3.0;
    assert_order(6, 1e-13, |n| {
        let end = Shaken
            .composition(3.0 / n as f64)
            .advance(State::new([0.0], [0.0]), n);
        Some(distance(&end.ok()?.q, &[exact]))
    });
}

/// A relativistic particle with a drag that depends on its place.
#[lagrangian(
    schemes(gauss(2)),
    value = |q: [f64; 2], v: [f64; 2]| -(1.0 - v[0] * v[0] - v[1] * v[1]).sqrt() + q[0] * v[1] - q[1].cos(),
    force = |q: [f64; 2], v: [f64; 2]| [-q[1] * v[0] * v[1], q[0].sin() - v[0]],
)]
struct Dragged;

#[hamiltonian(
    schemes(midpoint),
    value = |q: [f64; 1], p: [f64; 1]| (q[0] * q[0] + p[0] * p[0]) / 2.0,
    force = |q: [f64; 1], p: [f64; 1]| [-self.0 * (1.0 + q[0] * q[0]) * p[0]],
)]
struct Viscous(f64);

#[test]
fn the_jacobian_includes_the_force() {
    assert_jacobian(&Dragged.gauss(0.2), State::new([0.3, -0.5], [0.7, 0.4]));
    assert_jacobian(
        &Driven.lobatto(0.3),
        State {
            k: 2,
            q: [0.4],
            p: [-0.6],
        },
    );
    assert_jacobian(&Viscous(2.0).midpoint(0.1), State::new([0.5], [0.3]));
    assert_jacobian(&Shaken.composition(0.3), State::new([0.5], [0.3]));
}

#[test]
fn stiff_friction_goes_to_newtons_method() {
    // Overdamped, ln q + q²/2 falls at the rate 1/c.
    let end = Viscous(1e4)
        .midpoint(1.0)
        .advance(State::new([1.0], [-5e-5]), 5000)
        .unwrap();
    assert_near(&[end.q[0].ln() + end.q[0] * end.q[0] / 2.0], &[0.0], 1e-7);
}

#[test]
fn what_needs_a_generating_function_refuses_a_force_by_name() {
    let (system, z) = (Driven.gauss(0.1), State::new([0.2], [0.1]));
    #[generating_function(value = |q: [f64; 1]| q[0] * q[0])]
    struct Bowl;
    let solution = hj::Solution::new(system, Bowl);
    for message in [
        message(system.action(z)),
        message(system.right_hamiltonian(0, z.q, z.p)),
        message(system.discrete_lagrangian(0, z.q, z.q)),
        message(hj::f_plus(&system, &Bowl, 0, z.q)),
        message(hj::f_minus(&system, &Bowl, 0, z.q)),
        message(hj::left_residual(&system, &Bowl, &Bowl, 0, z.q)),
        message(hj::elnatanov_schiff(&system, z)),
        message(hj::two_point(&system, z.q, z.q, 3)),
        message(hj::riccati::LinearSystem::at_fixed_point(&system, z)),
        message(solution.at(2).eval(z.q)),
        message(solution.trajectory(z.q, 2)),
    ] {
        assert!(
            message.contains("a forced system has no generating function"),
            "{message}"
        );
    }
}

const LIGHT: f64 = 299_792_458.0;
const MASS: f64 = 9.109_383_7e-31;
const CHARGE: f64 = 1.602_176_634e-19;

/// An electron in a field of one tesla, in SI units.
#[lagrangian(schemes(gauss(4)), value = |q: [f64; 2], v: [f64; 2]| {
    let squared = (v[0] * v[0] + v[1] * v[1]) / (LIGHT * LIGHT);
    CHARGE * (q[0] * v[1] - q[1] * v[0]) / 2.0 - MASS * LIGHT * LIGHT * (1.0 - squared).sqrt()
})]
struct Electron;

#[test]
fn the_legendre_transform_backs_away_from_the_speed_of_light() {
    for gamma in [1.5_f64, 3e3, 1e5, 3e6] {
        let momentum = MASS * LIGHT * (gamma * gamma - 1.0).sqrt();
        let (radius, period) = (
            momentum / CHARGE,
            std::f64::consts::TAU * gamma * MASS / CHARGE,
        );
        let (q, p) = ([0.0; 2], [momentum, 0.0]);
        let fixed = Electron
            .gauss(period / 64.0)
            .advance(State::new(q, p), 32)
            .unwrap();
        assert_near(&fixed.q.map(|x| x / radius), &[0.0, -2.0], 1e-11);
        let flow = Electron.gauss(period).adaptive(1e-11);
        let end = flow.integrate(Phase::new(0.0, q, p), period / 2.0).unwrap();
        assert_near(&end.q.map(|x| x / radius), &[0.0, -2.0], 1e-9);
    }
}

/// Its velocity is `exp p`, so rest is outside its domain.
#[lagrangian(schemes(midpoint), value = |q: [f64; 1], v: [f64; 1]| v[0] * (v[0].ln() - 1.0) + q[0])]
struct Restless;

#[test]
fn the_legendre_transform_starts_elsewhere_if_rest_is_outside_the_domain() {
    let end = Restless
        .midpoint(0.01)
        .advance(State::new([0.0], [-3.0]), 400)
        .unwrap();
    assert_near(
        &[end.q[0], end.p[0]],
        &[1.0_f64.exp() - (-3.0_f64).exp(), 1.0],
        2e-5,
    );
}
