//! The Galerkin construction, and what one does with its curve.

use std::f64::consts::{PI, TAU};

use dhj::nalgebra::matrix;
use dhj::prelude::*;

use crate::checks::*;
use crate::systems::*;

#[hamiltonian(
    schemes(
        own = galerkin(basis = |tau| [1.0, (PI * tau).cos()], weights = [0.5, 0.5], nodes = [0.0, 1.0]),
        simpson = galerkin(
            basis = |tau| [1.0, tau, tau * tau],
            weights = [1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0],
            nodes = [0.0, 0.5, 1.0]
        ),
        stormer_verlet, lobatto(3),
    ),
    value = |q: [f64; 1], p: [f64; 1]| (1.0 + q[0] * q[0]) * p[0] * p[0] / 2.0 - q[0].cos()
)]
struct Bead;

#[test]
fn stormer_verlet_has_the_papers_coefficients() {
    for tableau in [Bead.stormer_verlet(0.1).tableau(), Bead.own(0.1).tableau()] {
        assert_eq!(tableau.a, matrix![0.0, 0.0; 1.0, 0.0]);
        assert_eq!(tableau.b, [1.0, 0.0]);
        assert_eq!(tableau.m, matrix![1.0, 1.0; 1.0, -1.0]);
        assert_eq!(
            (tableau.weights, tableau.nodes, tableau.order),
            ([0.5, 0.5], [0.0, 1.0], 2)
        );
    }
}

#[test]
fn the_map_depends_on_the_span_of_the_basis_alone() {
    let z = State::new([0.7], [-0.4]);
    assert_eq!(Bead.simpson(0.3).order(), 4);
    assert_same(
        Bead.simpson(0.3).advance(z, 20).unwrap(),
        Bead.lobatto(0.3).advance(z, 20).unwrap(),
        1e-13,
    );
}

/// The paper's two stationarity conditions, with the derivatives of `H` written by hand.
fn assert_stationary<const S: usize>(
    tableau: dhj::Tableau<S>,
    stages: dhj::Stages<1, S>,
    h: f64,
    q0: f64,
    p1: f64,
) {
    let dhj::Tableau {
        a, b, m, weights, ..
    } = tableau;
    let (w, p) = (stages.w.map(|w| w[0]), stages.p.map(|p| p[0]));
    let q: [f64; S] =
        std::array::from_fn(|i| q0 + h * (0..S).map(|j| a[(i, j)] * w[j]).sum::<f64>());
    assert_near(stages.q.as_flattened(), &q, 1e-14);
    for j in 0..S {
        let term = |i: usize| {
            weights[i] * (m[(i, j)] * p[i] - h * a[(i, j)] * (q[i] * p[i] * p[i] + q[i].sin()))
        };
        let velocity: f64 = (0..S).map(|i| m[(j, i)] * w[i]).sum();
        assert_near(
            &[(0..S).map(term).sum(), velocity],
            &[p1 * b[j], (1.0 + q[j] * q[j]) * p[j]],
            1e-13,
        );
    }
}

#[test]
fn the_stages_are_stationary() {
    let (verlet, simpson) = (Bead.stormer_verlet(0.2), Bead.simpson(0.2));
    assert_stationary(
        verlet.tableau(),
        verlet.stages(0, [0.7], [-0.4]).unwrap(),
        0.2,
        0.7,
        -0.4,
    );
    assert_stationary(
        simpson.tableau(),
        simpson.stages(0, [0.7], [-0.4]).unwrap(),
        0.2,
        0.7,
        -0.4,
    );
}

#[test]
fn every_scheme_is_a_full_discrete_system() {
    let z = State {
        k: 3,
        q: [0.9, 0.5],
        p: [-0.3, 0.8],
    };
    each_scheme!(Kepler, |scheme, _| assert_consistent(&scheme(0.1), z));
    each_scheme!(DoublePendulumLagrangian, |scheme, _| assert_consistent(
        &scheme(-0.1),
        z
    ));
    each_scheme!(Damped, |scheme, _| assert_consistent(
        &scheme(0.2),
        State {
            k: 3,
            q: [0.9],
            p: [0.4]
        }
    ));
    assert_consistent(&DoublePendulum.gauss(0.2), z);
    assert_consistent(&KeplerLagrangian.fourth(0.2), z);
}

#[test]
fn only_a_separable_system_makes_a_scheme_explicit() {
    assert!(is_explicit(&Kepler.euler(0.1)) && is_explicit(&Kepler.eighth(0.1)));
    assert!(is_explicit(&KeplerLagrangian.stormer_verlet(0.1)) && is_explicit(&Damped.sixth(0.1)));
    assert!(
        !is_explicit(&Kepler.midpoint(0.1)) && !is_explicit(&DoublePendulum.stormer_verlet(0.1))
    );
}

#[test]
fn the_curve_joins_the_ends_and_follows_the_flow() {
    let z = State::new([1.0], [0.0]);
    let error = |h: f64| {
        let (q, p) = Oscillator.gauss(h).interpolate(z, 0.3).unwrap();
        distance(&[q[0], p[0]], &[(0.3 * h).cos(), -(0.3 * h).sin()])
    };
    assert!(error(0.2) < 1e-6 && (error(0.2) / error(0.1)).log2() > 3.8);

    let (system, z) = (Bead.own(0.2), State::new([0.7], [-0.4]));
    let next = system.step(z).unwrap();
    for (tau, end) in [(0.0, z), (1.0, next)] {
        let (q, p) = system.interpolate(z, tau).unwrap();
        assert_near(&[q[0], p[0]], &[end.q[0], end.p[0]], 1e-14);
    }
    assert!(message(system.interpolate(z, 1.5)).contains("[0, 1]"));
}

#[test]
fn crossings_are_the_apsides_of_a_kepler_orbit() {
    let system = Kepler.gauss(TAU / 1001.3);
    let crossings: Vec<_> = system
        .crossings(KEPLER_START, 2200, |q, _| q[1])
        .map(Result::unwrap)
        .collect();
    assert_eq!(crossings.len(), 4);
    for (index, crossing) in crossings.iter().enumerate() {
        let perihelion = index % 2 == 1;
        assert_eq!(crossing.rising, perihelion);
        assert!(crossing.q[1].abs() < 1e-16);
        assert_near(
            &[crossing.t, crossing.q[0]],
            &[PI * (index + 1) as f64, if perihelion { 0.4 } else { -1.6 }],
            1e-11,
        );
    }
    let mut broken = Kepler
        .eighth(0.1)
        .crossings(KEPLER_START, 100, |q, _| q[0].ln());
    assert!(message(broken.next().unwrap()).contains("surface"));
    assert!(broken.next().is_none());
}
