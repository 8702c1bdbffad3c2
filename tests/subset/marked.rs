//! Formulas that are written outside the model, and marked.

use dhj::__private::mechanics::Formula;
use dhj::prelude::*;

mod physics {
    use core::array::from_fn;
    use std::f64::consts::PI;

    use dhj::nalgebra::Vector3;

    const DENSITY: f64 = 1.2;
    const WEIGHTS: [f64; 2] = [0.5, 1.5];
    const POWER: i32 = 3;
    const TERMS_FROM: usize = 1;

    #[dhj::formula]
    pub const BODIES: usize = 3;

    #[dhj::formula]
    const TERMS: usize = TWO + 1;

    #[dhj::formula]
    const TWO: usize = 2;

    #[dhj::formula]
    fn speed(v: [f64; 2]) -> f64 {
        v[0].hypot(v[1])
    }

    #[dhj::formula]
    pub fn drag(v: [f64; 2], c: f64) -> [f64; 2] {
        let speed = speed(v);
        from_fn(|i| -DENSITY * PI * WEIGHTS[i] * c * speed * v[i])
    }

    #[dhj::formula]
    pub fn series(x: f64) -> f64 {
        (0..TERMS)
            .map(|i| x.powi(POWER) / (i + TERMS_FROM) as f64)
            .sum()
    }

    #[dhj::formula]
    pub fn spin(w: Vector3<f64>, inertia: f64) -> f64 {
        inertia * w.cross(&Vector3::new(1.0, inertia, 0.0)).norm_squared()
    }

    #[dhj::formula]
    pub fn rk4<const N: usize>(f: impl Fn([f64; N]) -> [f64; N], q: [f64; N], h: f64) -> [f64; N] {
        let k1 = f(q);
        let k2 = f(from_fn(|i| q[i] + h / 2.0 * k1[i]));
        let k3 = f(from_fn(|i| q[i] + h / 2.0 * k2[i]));
        let k4 = f(from_fn(|i| q[i] + h * k3[i]));
        from_fn(|i| q[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]))
    }

    #[dhj::formula]
    pub fn twice<F>(f: &F, x: f64) -> f64
    where
        F: Fn(f64) -> f64,
    {
        f(f(x))
    }

    pub struct Tyre {
        pub grip: f64,
    }

    #[dhj::formula]
    impl Tyre {
        pub fn force(&self, slip: f64) -> f64 {
            self.grip * slip.atan()
        }
    }

    pub struct Car {
        mass: f64,
        gears: Vec<f64>,
        pub tyre: Tyre,
    }

    #[dhj::formula]
    impl Car {
        const WHEELS: usize = 4;

        pub fn new(mass: f64) -> Self {
            Self {
                mass,
                gears: vec![0.7, 1.3],
                tyre: Tyre { grip: 0.9 },
            }
        }

        fn weight(&self) -> f64 {
            self.mass * DENSITY
        }

        pub fn power(&self, v: [f64; 2]) -> f64 {
            let Self { mass, .. } = self;
            let air = drag(v, self.gears[1]);
            let road = Self::WHEELS as f64 * Tyre::force(&self.tyre, v[1]);
            air[0] * v[0] / *mass + road * self.weight()
        }
    }
}

mod reexported {
    pub use super::physics::drag as air;
    pub use super::physics::*;
}

#[dhj::formula]
mod geometry {
    use std::ops::{Add, AddAssign, Index, Mul, Neg, Sub};

    const SOFTENING: f64 = 0.1;

    #[derive(Clone, Copy)]
    pub struct Vec3 {
        pub x: f64,
        pub y: f64,
        z: f64,
    }

    #[derive(Clone, Copy)]
    pub struct Pair(pub [f64; 2]);

    pub enum Contact {
        Free,
        Pressed { depth: f64 },
    }

    impl Vec3 {
        pub const UP: Self = Self {
            x: 0.0,
            y: 0.0,
            z: 1.0,
        };

        pub fn new(x: f64, y: f64, z: f64) -> Self {
            Self { x, y, z }
        }

        pub fn dot(self, other: Self) -> f64 {
            self.x * other.x + self.y * other.y + self.z * other.z
        }

        pub fn norm(&self) -> f64 {
            soften(self.dot(*self)).sqrt()
        }

        pub fn flatten(&mut self, by: f64) {
            self.z *= by;
        }

        pub fn contact(self) -> Contact {
            let depth = -self.dot(Self::UP);
            if depth > 0.0 {
                Contact::Pressed { depth }
            } else {
                Contact::Free
            }
        }
    }

    impl Contact {
        pub fn scale(&self, x: f64) -> f64 {
            match self {
                Self::Pressed { depth } => *depth * x * x,
                Self::Free => x,
            }
        }

        pub fn energy(&self) -> f64 {
            match self {
                Self::Free => 0.0,
                Self::Pressed { depth } => depth.powi(3),
            }
        }
    }

    fn soften(square: f64) -> f64 {
        square + SOFTENING
    }

    impl Add for Vec3 {
        type Output = Self;
        fn add(self, b: Self) -> Self::Output {
            Self::new(self.x + b.x, self.y + b.y, self.z + b.z)
        }
    }

    impl Add<&Vec3> for &Vec3 {
        type Output = Vec3;
        fn add(self, b: &Vec3) -> Vec3 {
            *self + *b
        }
    }

    impl AddAssign for Vec3 {
        fn add_assign(&mut self, b: Self) {
            *self = *self + b;
        }
    }

    impl Neg for Vec3 {
        type Output = Self;
        fn neg(self) -> Self {
            self * -1.0
        }
    }

    impl Sub for Vec3 {
        type Output = Self;
        fn sub(self, b: Self) -> Self {
            self + -b
        }
    }

    impl Mul<f64> for Vec3 {
        type Output = Self;
        fn mul(self, s: f64) -> Self {
            Self::new(self.x * s, self.y * s, self.z * s)
        }
    }

    impl Mul<Vec3> for f64 {
        type Output = Vec3;
        fn mul(self, v: Vec3) -> Vec3 {
            v * self
        }
    }

    impl Index<usize> for Pair {
        type Output = f64;
        fn index(&self, i: usize) -> &f64 {
            &self.0[1 - i]
        }
    }
}

use geometry::Vec3;
use physics::{BODIES, Car, series as renamed};

#[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| {
    use reexported::air;
    physics::drag(q, self.c)[0] * air(p, 2.0)[1] + renamed(q[0]) + reexported::series(self.c)
        + reexported::spin(dhj::nalgebra::Vector3::new(q[0], q[1], p[0]), self.c)
})]
struct Paths {
    c: f64,
}

#[test]
fn by_paths_renames_and_globs_with_private_helpers_and_constants() {
    check!(Paths { c: 0.4 });
}

struct Driven {
    car: Car,
}

#[hamiltonian]
impl Driven {
    fn value(&self, q: [f64; 2], p: [f64; 2]) -> f64 {
        let car: &Car = &self.car;
        Car::power(&self.car, q) * car.power(std::array::from_fn(|i| p[i] + q[0]))
    }
}

#[test]
fn methods_with_private_fields() {
    check!(Driven { car: Car::new(2.0) });
}

#[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| {
    let end = physics::rk4(|x| [x[1], -p[0] * x[0].sin()], q, 0.3);
    end[0] * end[1] + physics::twice(&|x: f64| (x * p[1]).cos(), q[0]) + physics::twice(&renamed, p[0])
})]
struct Closures;

#[test]
fn generic_helpers_that_take_closures() {
    check!(Closures);
}

struct Orbit {
    centre: Vec3,
    scale: f64,
}

#[hamiltonian]
impl Orbit {
    fn value(&self, q: [f64; 3], p: [f64; 3]) -> f64 {
        let (x, mut v) = (
            Vec3::new(q[0], q[1], q[2]),
            geometry::Vec3::new(p[0], p[1], p[2]),
        );
        v += self.scale * x - self.centre;
        v.flatten(q[0]);
        v.x += x.y;
        let pair = geometry::Pair([q[0], p[1]]);
        let nearer = if q[1] > 0.0 { self.centre } else { x };
        (&v + &x).norm()
            + self.centre.dot(v)
            + (x - Vec3::UP * p[2]).norm()
            + x.contact().energy()
            + pair[0] * nearer.dot(v)
    }
}

#[test]
fn own_structs_with_methods_and_operators() {
    check!(Orbit {
        centre: Vec3::new(0.3, -0.2, 0.5),
        scale: 1.7
    });
}

#[hamiltonian(value = |q: [f64; BODIES], p: [f64; physics::BODIES]| {
    let mut squares = [0.0; BODIES];
    for i in 0..BODIES - 1 {
        squares[i] = (q[i] * p[i]).powi(2);
    }
    squares.iter().sum()
})]
struct Lengths;

#[test]
fn marked_constants_are_lengths() {
    check!(Lengths);
}

#[dhj::formula]
fn spring(a: [f64; 2], b: [f64; 2], stiffness: f64) -> f64 {
    stiffness * ((a[0] - b[0]).hypot(a[1] - b[1]) - 1.0).powi(2)
}

#[test]
fn a_call_costs_what_the_formula_costs_in_place() {
    #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| spring(q, p, self.0 / 2.0))]
    struct Called(f64);
    #[hamiltonian(value = |q: [f64; 2], p: [f64; 2]| self.0 / 2.0 * ((q[0] - p[0]).hypot(q[1] - p[1]) - 1.0).powi(2))]
    struct InPlace(f64);
    check!(Called(3.0));
    check!(InPlace(3.0));
    assert_eq!(
        <Called as Formula<2>>::OPERATIONS,
        <InPlace as Formula<2>>::OPERATIONS
    );
}

#[test]
fn a_formula_inside_a_function() {
    const SCALE: f64 = 0.5;
    #[dhj::formula]
    fn well(x: f64) -> f64 {
        SCALE * x.cos()
    }
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| well(q[0] * p[0]))]
    struct Model;
    check!(Model);
}

#[test]
fn a_parameter_that_is_a_marked_enum() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| self.0.energy() * (q[0] * p[0]).sin() + self.0.scale(q[0]))]
    struct Model(geometry::Contact);
    check!(Model(geometry::Contact::Free));
    check!(Model(geometry::Contact::Pressed { depth: 1.5 }));
}

#[dhj::formula]
mod wing {
    pub struct Wing {
        pub(super) lift: dhj::Lookup<1>,
    }

    impl Wing {
        pub fn force(&self, angle: f64) -> f64 {
            dhj::lookup(&self.lift, [angle]) + dhj::root(|e| e - 0.3 * e.sin() - angle, angle)
        }
    }
}

#[test]
fn tables_and_roots_in_a_marked_formula() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| self.0.force(q[0]) * p[0])]
    struct Model(wing::Wing);
    let lift = dhj::Lookup::new(
        [vec![-2.0, -1.0, 1.5, 2.0]],
        vec![0.0, 1.0, 0.5, 2.0],
        Spline::Cubic,
    );
    check!(Model(wing::Wing {
        lift: lift.unwrap()
    }));
}
