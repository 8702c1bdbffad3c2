//! Derivatives where a number on the way overflows, underflows, or is zero times infinity.

use dhj::Isa;
use dhj::prelude::*;

use crate::check::{assert_all_close, assert_close};

#[test]
fn a_saturated_logistic_function_is_flat() {
    for x in [250.0, 400.0] {
        let [value, slope, curvature] = jet!(|x| x.exp() / (1.0 + x.exp()), x);
        assert_close(value, 1.0, 1e-15, "the value");
        assert!(
            slope.abs().max(curvature.abs()) < 1e-15,
            "{slope} {curvature}"
        );
    }
    for x in [-800.0, -1e150] {
        assert_eq!(jet!(|x| 1.0 / (1.0 + (-x).exp()), x), [0.0; 3]);
    }
    assert_all_close(
        jet!(|x| 1.0 / (1.0 + (-x).exp()), -500.0),
        [(-500.0_f64).exp(); 3],
    );
    let tail = 4.0 * (-60.0_f64).exp();
    assert_all_close(jet!(|x| x.tanh(), 30.0), [1.0, tail, -2.0 * tail]);
}

#[hamiltonian(
    schemes(gauss(4), composition(6)),
    value = |q: [f64; 1], p: [f64; 1]| {
        let x = 100.0 * q[0];
        p[0] * p[0] / 2.0 + x.exp() / (1.0 + x.exp())
    },
)]
struct Ramp;

#[test]
fn a_particle_climbs_a_step_and_coasts_on() {
    let start = State::new([-1.0], [2.0]);
    let end = Ramp.gauss(1e-3).advance(start, 6000).unwrap();
    assert_close(end.p[0], 2.0_f64.sqrt(), 1e-9, "the momentum");
    for isa in Isa::available() {
        // Only every third orbit has the energy to pass, so the lanes part.
        let speed = |i: usize| if i % 3 == 0 { 2.0 } else { 1.0 };
        let mut states: Vec<_> = (0..11).map(|i| State::new([-1.0], [speed(i)])).collect();
        isa.scope(|| Ramp.composition(2e-3).advance_all(&mut states, 3000))
            .unwrap();
        for (i, end) in states.iter().enumerate() {
            let expected = if i % 3 == 0 { 2.0_f64.sqrt() } else { -1.0 };
            assert_close(end.p[0], expected, 1e-6, "the momentum");
        }
    }
}

#[test]
fn no_power_of_a_reciprocal_is_lost() {
    assert_all_close(jet!(|x| 1e300 / x, 1e170), [1e130, -1e-40, 2e-210]);
    assert_all_close(jet!(|x| 1e-300 / (x * x), 1e-100), [1e-100, -2.0, 6e100]);
    assert_all_close(
        jet!(|x| (1e200 + x * x).sqrt(), 1e100),
        [2e200_f64.sqrt(), 0.5_f64.sqrt(), 0.125e-200_f64.sqrt()],
    );
    assert_all_close(jet!(|x| x.hypot(1e170), 0.0), [1e170, 0.0, 1e-170]);
    assert_all_close(jet!(|x| x.hypot(3e-170), 4e-170), [5e-170, 0.8, 0.072e170]);
    assert_all_close(
        jet!(|x| x.atan2(1e170), 1e170),
        [std::f64::consts::FRAC_PI_4, 0.5e-170, 0.0],
    );
    assert_all_close(
        jet!(|x| x.asinh(), 1e200)[1..].try_into().unwrap(),
        [1e-200, 0.0],
    );
}

#[hamiltonian(
    schemes(gauss(4)),
    value = |q: [f64; 2], p: [f64; 2]| (p[0] * p[0] + p[1] * p[1]) / 2.0 - self.mu / q[0].hypot(q[1]),
)]
struct Kepler {
    mu: f64,
}

#[test]
fn an_orbit_is_the_same_in_any_unit_of_length() {
    for radius in [1e-120, 1.0, 1e120] {
        // The speed is 1, so this is a quarter of a circle.
        let h = std::f64::consts::FRAC_PI_2 * radius / 40.0;
        let start = State::new([radius, 0.0], [0.0, 1.0]);
        let end = Kepler { mu: radius }.gauss(h).advance(start, 40).unwrap();
        assert_close(end.q[1] / radius, 1.0, 1e-12, "the height");
        assert_close(end.p[0], -1.0, 1e-12, "the momentum");
    }
}

#[hamiltonian(value = |q: [f64; 1], _p: [f64; 1]| (q[0] / self.width).powi(4))]
struct Quartic {
    width: f64,
}

#[test]
fn a_coefficient_that_is_moved_outside_does_not_overflow() {
    for width in [1e-100, 1e100] {
        let all = Quartic { width }.all_derivatives([2.0 * width], [0.0]);
        let found = [all.value, all.d1[0], all.hessian.d11[0]];
        assert_all_close(found, [16.0, 32.0 / width, 48.0 / width / width]);
    }
}

#[control_problem(
    next = |v: [f64; 2], u: [f64; 2]| {
        let speed = (v[0] * v[0] + v[1] * v[1]).sqrt();
        [v[0] + u[0] - speed * v[0], v[1] + u[1] - speed * v[1]]
    },
    cost = |v: [f64; 2], _u: [f64; 2]| v[0].hypot(v[1]).powi(3),
)]
struct Drag;

#[test]
fn quadratic_drag_has_derivatives_at_rest() {
    let (first, second) = Drag
        .control_derivatives(0, [0.0; 2], [0.0; 2], [0.0; 2])
        .unwrap();
    assert_eq!(first.d1, [0.0; 2]);
    assert_eq!(second.d12, dhj::nalgebra::Matrix2::identity());
    assert_eq!(second.d11, dhj::nalgebra::Matrix2::zeros());
}

#[test]
fn flat_functions_have_their_limits() {
    assert_eq!(jet!(|x| (-1.0 / (x * x)).exp(), 0.0), [0.0; 3]);
    // Planck's law at zero temperature.
    assert_eq!(jet!(|t| 1.0 / (1.0 / t).exp_m1(), 0.0), [0.0; 3]);
    assert_eq!(jet!(|x| x.sqrt(), 0.0)[1], f64::INFINITY);
}
