//! Each kind of bad input gives an error that names the cause and the step.

use dhj::prelude::*;

use crate::checks::message;
use crate::maps::{self, Pendulum};
use crate::systems::*;

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T, dhj::Error>, expected: &str) {
    let message = message(result);
    assert!(message.contains(expected), "{message}");
}

const Z: State<1> = State {
    k: 4,
    q: [1.0],
    p: [0.5],
};

#[test]
fn a_state_or_parameter_that_is_not_finite() {
    let pendulum = Pendulum { h: 0.1, g: 1.0 };
    let bad = State {
        p: [f64::INFINITY],
        ..Z
    };
    assert_fails(pendulum.step(bad), "step 4: `p[0]` is not finite");
    assert_fails(pendulum.advance(bad, 0), "`p[0]`");
    assert_fails(pendulum.jacobian(bad), "`p[0]`");
    assert_fails(
        pendulum.left_hamiltonian(4, [0.0], [f64::NAN]),
        "step 4: `q_next[0]`",
    );
    assert_fails(
        Pendulum {
            h: 0.1,
            g: f64::NAN,
        }
        .advance(Z, 9),
        "step 4: the parameter `self.g`",
    );
    assert_fails(
        maps::Kepler { h: 0.0 }.step(KEPLER_START),
        "`self.h` is zero",
    );
    assert_fails(pendulum.advance(Z, usize::MAX), "index");
    assert_fails(pendulum.step_back(State { k: i64::MIN, ..Z }), "index");
}

#[test]
fn an_overflow_names_its_step_and_ends_the_orbit() {
    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| 2.0 * q[0] * p[0])]
    struct Doubling;
    let z = State::new([1.0], [1.0]);
    assert_fails(
        Doubling.advance(z, 5000),
        "step 1023: the model is not finite",
    );
    let orbit: Vec<_> = Doubling.orbit(z).collect();
    assert_eq!((orbit.len(), orbit[0].clone()), (1025, Ok(z)));
    assert!(orbit[1023].is_ok() && orbit[1024].is_err());
}

#[test]
fn a_singular_jacobian() {
    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| self.0 * q[0] * p[0] + p[0] * p[0])]
    struct Coupled(f64);
    #[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 2]| (q[0] + 3.0 * q[1]) * (0.1 * p[0] + 0.7 * p[1]).sinh())]
    struct RankOne;
    assert_fails(
        Coupled(0.0).step(Z),
        "step 4: the Jacobian of the step's equations is singular",
    );
    assert_fails(RankOne.step(State::new([1.0, 2.0], [0.3, 0.1])), "singular");
    assert_fails(
        Coupled(1.0).left_hamiltonian(0, [f64::MAX], [1.0]),
        "step 0",
    );
}

#[test]
fn a_step_with_no_solution() {
    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * (p[0] * p[0] + 1.0))]
    struct Rootless;
    assert_fails(
        Rootless.step(State { p: [0.3], ..Z }),
        "step 4: Newton's method did not converge",
    );
    // The midpoint rule for q̇ = q² has no real root once 2 h q > 1.
    #[hamiltonian(schemes(midpoint), value = |q: [f64; 1], p: [f64; 1]| p[0] * q[0] * q[0])]
    struct Blowup;
    assert_fails(Blowup.midpoint(1.25).step(Z), "past 40% of the step");
}

#[test]
fn a_bad_step_size_or_a_collision() {
    each_scheme!(Kepler, |scheme, _| {
        for h in [0.0, f64::NAN, f64::INFINITY] {
            assert_fails(scheme(h).advance(KEPLER_START, 3), "step size");
        }
        assert_fails(scheme(0.1).starting_at(f64::NAN).step(KEPLER_START), "`t0`");
        assert_fails(
            scheme(0.1).advance(State::new([0.0; 2], [0.0; 2]), 3),
            "step 0: the model is not finite here: a collision",
        );
    });
}

#[test]
fn a_degenerate_lagrangian() {
    #[lagrangian(schemes(gauss(2)), value = |q: [f64; 2], v: [f64; 2]| (v[0] + v[1]).powi(2) - q[0] * q[0])]
    struct RankOne;
    #[lagrangian(schemes(stormer_verlet), value = |q: [f64; 1], v: [f64; 1]| q[0] * v[0] - q[0] * q[0])]
    struct Linear;
    #[lagrangian(schemes(stormer_verlet), value = |q: [f64; 1], v: [f64; 1]| self.0 * v[0] * v[0] - q[0] * q[0])]
    struct Mass(f64);
    assert_fails(RankOne.gauss(0.1).step(KEPLER_START), "degenerate");
    assert_fails(Linear.stormer_verlet(0.1).step(Z), "degenerate");
    assert_fails(
        Mass(0.0).stormer_verlet(0.1).advance(Z, 5),
        "step 4: the Lagrangian is degenerate",
    );
}

#[test]
fn a_hard_wall_is_no_obstacle_to_the_stages() {
    #[hamiltonian(schemes(midpoint), value = |q: [f64; 1], p: [f64; 1]| {
        p[0] * p[0] / 2.0 + 1e8 * q[0].max(0.0).powi(2) / 2.0
    })]
    struct Wall;
    // In the wall, the midpoint Q solves Q = q + h p / 2 - h² k Q / 4.
    let (q, p, h) = (-0.01, 1.0, 0.1);
    let middle = (q + h * p / 2.0) / (1.0 + h * h * 1e8 / 4.0);
    let next = Wall.midpoint(h).step(State::new([q], [p])).unwrap();
    assert!((next.p[0] - (p - h * 1e8 * middle)).abs() < 1e-9);
}
