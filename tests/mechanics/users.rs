//! Models as a new user first writes them.

use dhj::nalgebra::{Matrix3, Vector3, matrix, vector};
use dhj::prelude::*;

use crate::checks::{assert_near, assert_same};

struct Particle {
    mass: f64,
    charge: f64,
    field: Vector3<f64>,
}

#[hamiltonian(schemes(gauss(4)))]
impl Particle {
    fn value(&self, q: Vector3<f64>, p: Vector3<f64>) -> f64 {
        let potential = self.field.cross(&q) / 2.0;
        (p - self.charge * potential).norm_squared() / (2.0 * self.mass)
    }
}

#[test]
fn a_charged_particle_follows_its_helix() {
    let particle = Particle {
        mass: 2.0,
        charge: 3.0,
        field: vector![0.0, 0.0, 0.5],
    };
    let end = particle
        .gauss(0.1)
        .advance(State::new([0.0; 3], [2.0, 0.0, 1.0]), 100)
        .unwrap();
    let omega: f64 = 0.75;
    assert_near(
        &end.q,
        &[
            (10.0 * omega).sin() / omega,
            ((10.0 * omega).cos() - 1.0) / omega,
            5.0,
        ],
        1e-12,
    );
}

struct Toda;

#[hamiltonian(schemes(composition(8)))]
impl Toda {
    const SITES: usize = 5;

    fn value(&self, q: [f64; Self::SITES], p: [f64; Self::SITES]) -> f64 {
        let mut energy = 0.5 * p.iter().map(|p| p * p).sum::<f64>();
        for i in 0..Self::SITES {
            energy += (q[i] - q[(i + 1) % Self::SITES]).exp();
        }
        energy
    }
}

#[test]
fn a_toda_lattice_keeps_its_cubic_integral() {
    let integral = |z: State<5>| {
        let term = |i: usize| {
            z.p[i].powi(3) / 3.0 + (z.p[i] + z.p[(i + 1) % 5]) * (z.q[i] - z.q[(i + 1) % 5]).exp()
        };
        [(0..5).map(term).sum::<f64>()]
    };
    let z = State::new([0.0, 0.4, -0.3, 0.8, 0.1], [1.0, -0.5, 0.2, 0.0, 0.6]);
    assert_near(
        &integral(Toda.composition(0.05).advance(z, 2000).unwrap()),
        &integral(z),
        1e-11,
    );
}

/// Point masses at the ends of three links, at absolute angles from the vertical.
struct Arm {
    mass: [f64; 3],
    length: [f64; 3],
}

#[hamiltonian(schemes(gauss(3)))]
impl Arm {
    fn value(&self, q: [f64; 3], p: [f64; 3]) -> f64 {
        let p = Vector3::from(p);
        let height: f64 = (0..3)
            .map(|i| -self.carried(i) * self.length[i] * q[i].cos())
            .sum();
        0.5 * p.dot(&self.inertia(q).cholesky().unwrap().solve(&p)) + 9.81 * height
    }

    fn carried(&self, link: usize) -> f64 {
        self.mass[link..].iter().sum()
    }

    fn inertia(&self, q: [f64; 3]) -> Matrix3<f64> {
        let entry = |i: usize, j: usize| {
            self.carried(i.max(j)) * self.length[i] * self.length[j] * (q[i] - q[j]).cos()
        };
        matrix![
            entry(0, 0), entry(0, 1), entry(0, 2);
            entry(1, 0), entry(1, 1), entry(1, 2);
            entry(2, 0), entry(2, 1), entry(2, 2)
        ]
    }
}

/// The same arm from the positions of its masses, with no matrix in sight.
#[lagrangian(schemes(gauss(3)), value = |q: [f64; 3], v: [f64; 3]| {
    let (mut vx, mut vy, mut y, mut total) = (0.0, 0.0, 0.0, 0.0);
    for i in 0..3 {
        let (sin, cos) = q[i].sin_cos();
        vx += self.0.length[i] * cos * v[i];
        vy += self.0.length[i] * sin * v[i];
        y -= self.0.length[i] * cos;
        total += self.0.mass[i] * (0.5 * (vx * vx + vy * vy) - 9.81 * y);
    }
    total
})]
struct ArmLagrangian<'a>(&'a Arm);

#[test]
fn a_three_link_arm_moves_alike_from_its_mass_matrix_and_its_lagrangian() {
    let arm = Arm {
        mass: [1.0, 0.7, 0.4],
        length: [0.5, 0.4, 0.3],
    };
    let z = State::new([1.0, 0.5, -0.2], [0.0; 3]);
    let end = arm.gauss(0.005).advance(z, 400).unwrap();
    assert_same(
        ArmLagrangian(&arm).gauss(0.005).advance(z, 400).unwrap(),
        end,
        1e-10,
    );
    assert_near(&[arm.value(end.q, end.p)], &[arm.value(z.q, z.p)], 1e-8);
}
