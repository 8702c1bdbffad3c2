//! Discrete Hamiltonians and Lagrangians.

use dhj::prelude::*;

use crate::checks::*;
use crate::maps::*;

// Symplectic Euler for the pendulum again, in the other two forms.
#[discrete_lagrangian(value = |q: [f64; 1], r: [f64; 1]| (r[0] - q[0]).powi(2) / (2.0 * self.0) + self.0 * q[0].cos())]
struct AsLagrangian(f64);

// The map (q, p) ↦ (q + h p, p - h q'), and its generating functions in closed form.
#[discrete_hamiltonian(left = |p: [f64; 1], q: [f64; 1]| -p[0] * q[0] + self.0 * (p[0] * p[0] + q[0] * q[0]) / 2.0)]
struct Left(f64);

#[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| {
    (q[0] * p[0] + self.0 * (p[0] * p[0] + q[0] * q[0]) / 2.0) / (1.0 - self.0 * self.0)
})]
struct Right(f64);

#[discrete_lagrangian(value = |q: [f64; 1], r: [f64; 1]| (r[0] - q[0]).powi(2) / (2.0 * self.0) - self.0 * r[0] * r[0] / 2.0)]
struct Middle(f64);

#[test]
fn the_three_forms_of_one_system_agree() {
    let (h, z) = (0.3, State::new([0.8], [-0.5]));
    let q = z.q[0] + h * z.p[0];
    let next = State {
        k: 1,
        q: [q],
        p: [z.p[0] - h * q],
    };
    let (a, b) = ([0.4], [-0.9]);
    let values = [
        Right(h).right(a, b),
        Left(h).left(a, b),
        Middle(h).value(a, b),
    ];
    fn check(system: impl DiscreteSystem<1>, z: State<1>, next: State<1>, values: [f64; 3]) {
        let (a, b) = ([0.4], [-0.9]);
        assert_same(system.step(z).unwrap(), next, 1e-15);
        let found = [
            system.right_hamiltonian(0, a, b),
            system.left_hamiltonian(0, a, b),
            system.discrete_lagrangian(0, a, b),
        ];
        assert_near(&found.map(Result::unwrap), &values, 1e-14);
        assert_consistent(&system, z);
    }
    check(Right(h), z, next, values);
    check(Left(h), z, next, values);
    check(Middle(h), z, next, values);
    assert_same(
        AsLagrangian(h).advance(z, 50).unwrap(),
        Pendulum { h, g: 1.0 }.advance(z, 50).unwrap(),
        1e-13,
    );
}

/// A driven chain under the midpoint rule; its equations are implicit in both directions.
struct Driven<'a, T> {
    push: &'a [f64],
    h: T,
}

#[discrete_lagrangian]
impl<T: Copy + Into<f64>> Driven<'_, T> {
    fn value(&self, k: i64, q: [f64; 3], r: [f64; 3]) -> f64 {
        let h: f64 = self.h.into();
        let x: [f64; 3] = std::array::from_fn(|i| (q[i] + r[i]) / 2.0);
        let kinetic: f64 = q
            .iter()
            .zip(r)
            .map(|(q, r)| (r - q).powi(2) / (2.0 * h))
            .sum();
        let springs: f64 = x.windows(2).map(|pair| (pair[1] - pair[0]).cosh()).sum();
        kinetic - h * springs + h * self.push[k as usize] * x[0]
    }
}

#[discrete_lagrangian(value = |k: i64, q: [f64; 1], r: [f64; 1]| {
    let potential = |k: f64, x: f64| (1.0 + (0.1 * k).sin()) * x.cosh();
    (r[0] - q[0]).powi(2) / 0.2 - 0.05 * (potential(k as f64, q[0]) + potential(k as f64 + 1.0, r[0]))
})]
struct Modulated;

/// The second momentum's equation needs the first, and a state-dependent division.
#[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 2]| {
    q[0] * p[0] + (1.5 + q[1].sin() * 0.1) * q[1] * p[1] + 0.1 * (q[1] * p[0].powi(2) + p[1].powi(2) + q[0].powi(4))
})]
struct Triangular;

#[test]
fn every_method_agrees_with_the_step() {
    let z = State {
        k: 2,
        q: [0.9, 0.5],
        p: [-0.3, 0.8],
    };
    assert_consistent(&DoublePendulum { h: 0.1 }, z);
    assert_consistent(&Kepler { h: 0.1 }, z);
    assert_consistent(&Triangular, z);
    assert_consistent(
        &Modulated,
        State {
            k: 7,
            q: [0.3],
            p: [0.1],
        },
    );
    let driven = Driven {
        push: &[0.0, 1.0, -2.0, 0.5, 3.0, 1.0, 2.0],
        h: 0.25_f32,
    };
    assert_consistent(
        &driven,
        State {
            k: 2,
            q: [0.1, 0.6, -0.2],
            p: [0.3, 0.0, 0.5],
        },
    );
}

#[test]
fn the_structure_decides_whether_a_step_iterates() {
    assert!(is_explicit(&Pendulum { h: 0.1, g: 1.0 }) && is_explicit(&Kepler { h: 0.1 }));
    assert!(is_explicit(&Triangular) && is_explicit(&Left(0.1)));
    assert!(!is_explicit(&DoublePendulum { h: 0.1 }));
}

#[test]
fn stormer_verlet_takes_one_force_a_step() {
    let row = Bodies::GENERATED
        .lines()
        .find(|line| line.contains("finish (step)"))
        .unwrap();
    let counts: Vec<usize> = row
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect();
    // A root and a division for each of the 15 pairs.
    assert_eq!(counts[1..4], [15, 15, 0], "{row}");
    assert!(counts[0] <= 330, "{row}");
}

/// Two copies of one implicit map, the second in units `self.0` of momentum and `1 / self.0` of length.
#[discrete_hamiltonian(right = |q: [f64; 2], p: [f64; 2]| {
    let energy = |q: f64, p: f64| (2.0 + q.sin()) * p.cosh();
    q[0] * p[0] + q[1] * p[1] + 0.2 * (energy(q[0], p[0]) * 1e-3 + energy(q[1] * self.0, p[1] / self.0))
})]
struct Scaled(f64);

#[test]
fn newton_reaches_round_off_whatever_the_units() {
    let plain = Scaled(1.0)
        .advance(State::new([0.5, 0.4], [0.3, 0.7]), 10)
        .unwrap();
    for unit in [2e-11, 1e-40, 1e25] {
        let end = Scaled(unit)
            .advance(State::new([0.5, 0.4 / unit], [0.3, 0.7 * unit]), 10)
            .unwrap();
        assert_near(
            &[end.q[1] * unit, end.p[1] / unit],
            &[plain.q[1], plain.p[1]],
            1e-13,
        );
    }
}

#[test]
fn newton_is_damped_and_starts_beside_a_singular_guess() {
    // p = atan(q' - q) sends plain Newton astray; p = (q' - q)³ is singular at q' = q.
    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * (p[0] - 20.0).atan())]
    struct Flat;
    #[discrete_lagrangian(value = |q: [f64; 1], r: [f64; 1]| (r[0] - q[0]).powi(4) / 4.0)]
    struct Quartic;
    assert_near(
        &Flat.step(State::new([1.0], [0.5])).unwrap().p,
        &[20.0 + 0.5_f64.tan()],
        1e-14,
    );
    assert_near(
        &Quartic.step(State::new([1.0], [8.0])).unwrap().q,
        &[3.0],
        1e-15,
    );
}
