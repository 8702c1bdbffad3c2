//! Large sparse models.

use dhj::prelude::*;

use crate::checks::{assert_near, assert_same};

macro_rules! chain {
    ($name:ident, $masses:literal, $($key:tt)*) => {
        #[hamiltonian($($key)*, value = |q: [f64; $masses], p: [f64; $masses]| {
            let springs: f64 = q.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            (p.iter().map(|p| p * p).sum::<f64>() + springs + q[0].powi(2) + q[$masses - 1].powi(2)) / 2.0
        })]
        struct $name;
    };
}

chain!(Short, 20, show, schemes(stormer_verlet, gauss(2)));
chain!(Long, 200, show, schemes(stormer_verlet));

/// The third normal mode, at rest, and its frequency.
fn mode<const N: usize>() -> (State<N>, f64) {
    let angle = 3.0 * std::f64::consts::PI / (N + 1) as f64;
    let q = std::array::from_fn(|i| (angle * (i + 1) as f64).sin());
    (State::new(q, [0.0; N]), 2.0 * (angle / 2.0).sin())
}

#[test]
fn the_code_follows_the_nonzeros() {
    let statements = |code: &str| code.matches(" = ").count() as f64;
    let ratio = statements(Long::GENERATED) / statements(Short::GENERATED);
    assert!(ratio < 11.0, "{ratio}");
    let (z, omega) = mode::<200>();
    let end = Long.stormer_verlet(0.1).advance(z, 300).unwrap();
    let phase = 300.0 * (1.0 - (0.1 * omega).powi(2) / 2.0).acos();
    assert_near(&end.q, &z.q.map(|q| q * phase.cos()), 1e-9);
}

#[test]
fn a_stiff_step_of_many_unknowns_matches_its_closed_form() {
    let (z, omega) = mode::<20>();
    let system = Short.gauss(9.0);
    let x = 9.0 * omega;
    let phase = 2.0 * (x / 2.0).atan2(1.0 - x * x / 12.0);
    let next = system.step(z).unwrap();
    assert_near(&next.q, &z.q.map(|q| q * phase.cos()), 1e-13);
    let mut ensemble = [z; 2];
    system.advance_all(&mut ensemble, 1).unwrap();
    assert_same(ensemble[1], next, 1e-13);
}
