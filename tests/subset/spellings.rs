//! Each macro on a struct and on an impl, each kind of struct, and the clocks.

use dhj::nalgebra::{Matrix2, Vector1, Vector2, matrix, vector};
use dhj::prelude::*;

use crate::check::{agree, assert_close, slope};

#[test]
fn a_generic_struct() {
    #[hamiltonian(value = |q: [f64; 1], p: [f64; 1]| self.mass.into() * p[0].powi(2) + (self.law)(2.0) * q[0].cos())]
    struct Generic<T: Copy + Into<f64>, F>
    where
        F: Fn(f64) -> f64,
    {
        mass: T,
        law: F,
    }
    check!(Generic {
        mass: 3_u8,
        law: f64::ln
    });
}

#[test]
fn a_const_generic_struct() {
    struct Well<const POWER: i32, const N: usize>([f64; N]);

    #[hamiltonian]
    impl<const POWER: i32, const N: usize> Well<POWER, N> {
        fn value(&self, q: [f64; 2], p: [f64; 2]) -> f64 {
            let total: f64 = self.0.iter().sum();
            total / N as f64 * q[0].powi(POWER) + self.0[N - 1] * p[1] * q[1]
        }
    }
    check!(Well::<4, 3>([1.0, 2.0, 5.0]));
    check!(Well::<1, 1>([2.0]));
}

#[test]
fn a_borrowing_tuple_struct() {
    #[lagrangian(value = |q: [f64; 2], v: [f64; 2]| -> f64 {
        v.iter().zip(self.0).map(|(v, m)| m * v * v).sum::<f64>() - self.1 * q[0] * q[1]
    })]
    struct Borrowed<'a, 'b>(&'a [f64], &'b f64);
    check!(Borrowed(&[1.0, 2.0], &0.3));
}

#[test]
fn time() {
    fn envelope(t: f64) -> f64 {
        (-t * t).exp()
    }
    #[hamiltonian(value = |t: f64, q: [f64; 1], p: [f64; 1]| {
        let drive = if t < 1.0 { (self.0 * t).sin() } else { envelope(t - 1.0) };
        p[0].powi(2) * (1.0 + t) + drive * (q[0] - t).cos()
    })]
    struct Driven(f64);
    check!(Driven(2.0), 0.4);
    check!(Driven(2.0), 1.6);
}

#[test]
fn the_index_is_an_integer() {
    struct Kicked([f64; 3]);

    #[discrete_hamiltonian]
    impl Kicked {
        fn left(&self, k: i64, p: [f64; 1], q: [f64; 1]) -> f64 {
            let kick = if k % 2 == 0 {
                self.0[k.rem_euclid(3) as usize]
            } else {
                (k / 2) as f64
            };
            -p[0] * q[0]
                + kick * q[0].cos()
                + [p[0], q[0]][k.unsigned_abs() as usize % 2].powi(2) * k as f64
        }
    }
    let model = Kicked([0.5, 1.5, 2.5]);
    for k in [-3, -2, 0, 5] {
        agree(&|p, q| model.left(k, p, q), &|p, q| {
            model.all_derivatives(k, p, q)
        });
    }
}

#[test]
fn a_generating_function() {
    #[generating_function(value = |q: Vector2<f64>| q.norm() * q.x)]
    struct Cone;

    let (q, f) = ([0.6, -0.8], |q: &[f64]| Cone.value(vector![q[0], q[1]]));
    let jet = Cone.eval(q).unwrap();
    assert_close(jet.value, 0.6, 1e-15, "the value");
    assert_close(jet.gradient[1], slope(&f, &q, 1), 1e-10, "the slope");
}

struct Linear {
    a: Matrix2<f64>,
    b: Vector2<f64>,
    path: Vec<Vector2<f64>>,
}

#[control_problem]
impl Linear {
    fn next(&self, q: Vector2<f64>, u: Vector1<f64>) -> Vector2<f64> {
        self.a * q + self.b * u + q.y.sin() * self.b
    }

    fn cost(&self, k: i64, q: Vector2<f64>, u: Vector1<f64>) -> f64 {
        (q - self.path[k as usize]).norm_squared() + 0.9_f64.powi(k as i32) * u.x * u.x
    }
}

#[test]
fn a_control_problem_in_vectors() {
    let path = vec![vector![0.0, 0.0], vector![1.0, 2.0]];
    let model = Linear {
        a: matrix![1.0, 0.1; -0.2, 0.9],
        b: vector![0.3, 0.7],
        path,
    };
    let (x, p) = ([0.3, -0.4, 0.5], vector![2.0, -1.0]);
    let f = |x: &[f64]| {
        let (q, u) = (vector![x[0], x[1]], vector![x[2]]);
        p.dot(&model.next(q, u)) - model.cost(1, q, u)
    };
    let found = model
        .control_hamiltonian(1, [x[0], x[1]], p.into(), [x[2]])
        .unwrap();
    assert_close(found.value, f(&x), 1e-14, "the value");
    for (i, found) in found.d1.into_iter().chain(found.d3).enumerate() {
        assert_close(found, slope(&f, &x, i), 1e-10, "a slope");
    }
    assert!(model.transition(2, [0.0; 2], [0.0]).is_err());
}

#[test]
#[deny(unused_imports)]
fn a_scheme_uses_the_import_of_a_constant_and_needs_none() {
    use std::f64::consts::{self, PI};

    #[hamiltonian(
        schemes(galerkin(
            basis = |tau| [1.0, (PI * tau).cos()],
            weights = [consts::PI / TAU, 0.5],
            nodes = [0.0, 1.0]
        )),
        value = |q: [f64; 1], p: [f64; 1]| p[0] * p[0] + q[0] * q[0]
    )]
    struct Spring;
    assert_eq!(Spring.galerkin(0.1).tableau().b, [1.0, 0.0]);
}
