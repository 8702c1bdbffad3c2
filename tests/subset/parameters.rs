//! What does not depend on the arguments is passed through as Rust.

use std::cell::Cell;
use std::collections::HashMap;

use dhj::prelude::*;

const GRAVITY: f64 = 9.81;
const SITES: usize = 3;
static WEIGHTS: [f64; 3] = [1.0, 0.5, 0.25];

fn factorial(n: u32) -> f64 {
    if n == 0 {
        1.0
    } else {
        f64::from(n) * factorial(n - 1)
    }
}

#[test]
fn outer_constants_and_functions() {
    struct Lattice(u32);

    #[hamiltonian]
    impl Lattice {
        fn value(&self, q: [f64; 3], p: [f64; 3]) -> f64 {
            let mut energy = GRAVITY * q[0] / factorial(self.0 + 1);
            for i in 0..SITES {
                energy += WEIGHTS[i] * p[i].powi(2) * factorial(i as u32)
                    + (q[(i + 1) % SITES] - q[i]).exp();
            }
            energy / SITES as f64
        }
    }
    check!(Lattice(3));
}

#[test]
fn the_lengths_of_fields_are_inferred_from_the_arguments() {
    struct Form([[f64; 3]; 2]);

    #[hamiltonian]
    impl Form {
        fn value(&self, q: [f64; 3], p: [f64; 3]) -> f64 {
            let mut sum = 0.0;
            for (i, row) in self.0.iter().enumerate() {
                for (j, &weight) in row.iter().enumerate() {
                    sum += weight * q[i + 1] * p[j];
                }
            }
            sum
        }
    }
    check!(Form([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]));
}

#[derive(Clone, Copy, PartialEq)]
enum Wall {
    None,
    Soft(f64),
    Hard { at: f64 },
}

struct Settings {
    wall: Wall,
    spring: Option<(f64, usize)>,
    named: HashMap<&'static str, f64>,
    masses: Vec<f64>,
    active: [bool; 2],
    single: f32,
    count: i32,
}

#[hamiltonian]
impl Settings {
    fn value(&self, q: [f64; 2], p: [f64; 2]) -> f64 {
        let wall = match self.wall {
            Wall::None => 0.0,
            Wall::Soft(width) => (q[0] / width).exp(),
            Wall::Hard { at } if q[0] > at => (q[0] - at).powi(3),
            Wall::Hard { .. } => return p[0] * p[1],
        };
        let mut energy = wall + self.named["charge"] * q[1] * f64::from(self.single * 0.1);
        if let Some((stiffness, i)) = self.spring {
            energy += stiffness * q[i].powi(2) / self.masses[i];
        }
        let inverses: Vec<f64> = self.masses.iter().map(|m| m.recip()).collect();
        let total: f64 = self.masses.iter().sum();
        let kinetic: f64 = (0..2)
            .filter(|&i| self.active[i])
            .map(|i| inverses[i] * p[i] * p[i])
            .sum();
        energy + kinetic * total + (self.count / 2) as f64 * p[0] + f64::from(self.count % 4) * p[1]
    }
}

#[test]
fn fields_of_any_type() {
    for (wall, spring, active) in [
        (Wall::None, None, [true, false]),
        (Wall::Soft(0.7), Some((3.0, 1)), [true, true]),
        (Wall::Hard { at: 0.1 }, Some((2.0, 0)), [false, true]),
    ] {
        let (named, masses) = (HashMap::from([("charge", -2.0)]), vec![1.0, 2.0, 4.0]);
        check!(Settings {
            wall,
            spring,
            named,
            masses,
            active,
            single: 0.3,
            count: -7
        });
    }
}

#[test]
fn a_struct_shows_the_lengths_of_its_fields() {
    #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| {
        let Self { obstacles, polynomial } = self;
        let mut energy = polynomial.iter().rev().fold(0.0, |sum, c| sum * p[0] + c);
        for &([x, y], radius) in obstacles {
            energy += radius / (q[0] - x).hypot(q[1] - y);
        }
        energy
    })]
    struct Course {
        obstacles: [([f64; 2], f64); 2],
        polynomial: [f64; 4],
    }
    let obstacles = [([2.0, 0.0], 0.5), ([0.0, -2.0], 1.5)];
    check!(Course {
        obstacles,
        polynomial: [1.0, -2.0, 0.5, 3.0]
    });
}

#[test]
fn a_loop_on_parameters_alone_runs_at_run_time() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| {
        let (mut root, mut total) = (1.0, 0.0);
        while f64::abs(root * root - self.0) > 1e-12 {
            root = (root + self.0 / root) / 2.0;
        }
        for mass in &self.1 {
            total += mass * root;
        }
        root * q[0].powi(2) + total * p[0].powi(2)
    })]
    struct Heron(f64, Vec<f64>);
    check!(Heron(7.0, vec![1.0, 2.0, 3.0]));
}

#[test]
fn parameters_are_read_once_and_not_at_each_step() {
    #[discrete_hamiltonian(right = |q: [f64; 1], p: [f64; 1]| q[0] * p[0] + self.step_size() * p[0].powi(2))]
    struct Counted(Cell<u32>);

    impl Counted {
        fn step_size(&self) -> f64 {
            self.0.set(self.0.get() + 1);
            0.25
        }
    }
    let model = Counted(Cell::new(0));
    let end = model.advance(State::new([0.0], [1.0]), 100).unwrap();
    assert_eq!((end.q, model.0.get()), ([50.0], 1));
}

struct Springs {
    stiffness: Vec<f64>,
    masses: Vec<f64>,
    h: f64,
}

#[discrete_lagrangian]
impl Springs {
    fn value(&self, q: [f64; 3], next: [f64; 3]) -> f64 {
        assert!(self.h > 0.0);
        let mut action = 0.0;
        for i in 0..3 {
            action += self.masses[i] * (next[i] - q[i]).powi(2) / self.h;
        }
        for (i, k) in self.stiffness.iter().enumerate() {
            action -= self.h * k * (q[i + 1] - q[i]).powi(2);
        }
        action
    }
}

#[test]
fn what_the_formula_assumes_of_its_fields_is_checked() {
    let springs = |springs: usize, masses: usize, h: f64| Springs {
        stiffness: vec![3.0; springs],
        masses: vec![2.0; masses],
        h,
    };
    check!(springs(2, 3, 0.5));
    for (model, claim) in [
        (springs(1, 3, 0.5), "`self.stiffness.len()` is 2"),
        (springs(2, 2, 0.5), "`self.masses[2]` is in range"),
        (springs(2, 3, -0.5), "`self.h > 0.0` holds"),
    ] {
        let error = model.step(State::new([0.0; 3], [1.0; 3])).unwrap_err();
        assert!(error.to_string().contains(claim), "{error}");
        assert!(model.d1([0.0; 3], [1.0; 3])[0].is_nan());
    }
}

#[test]
fn a_table_that_ends_before_the_orbit_is_an_error() {
    #[discrete_hamiltonian(right = |k: i64, q: [f64; 1], p: [f64; 1]| q[0] * p[0] + self.0[k as usize][1] * p[0])]
    struct Driven(Vec<[f64; 2]>);

    let (model, z) = (
        Driven(vec![[0.0, 1.0], [0.0, 2.0]]),
        State::new([0.0], [1.0]),
    );
    assert_eq!(model.advance(z, 2).unwrap().q, [3.0]);
    let error = model.advance(z, 3).unwrap_err();
    assert!(error.to_string().starts_with("step 2:"), "{error}");
}
