//! Linear systems and Lagrangian affine spaces.

use std::f64::consts::PI;

use dhj::hamilton_jacobi as hj;
use dhj::hamilton_jacobi::riccati::{LagrangianSpace, LinearSystem};
use dhj::nalgebra::{Matrix2, Matrix4, Vector2, matrix};
use dhj::prelude::*;

use crate::models::{Pendulum, parabola};
use crate::{close, fails};

const M: Matrix2<f64> = matrix![8.0, 2.0; 2.0, 5.0];
const L: Matrix2<f64> = matrix![-1.0, 0.3; -0.1, -0.9];
const K: Matrix2<f64> = matrix![0.1, -0.05; -0.05, -0.2];
const S0: Quadratic<2> = Quadratic {
    a: matrix![1.0, 0.4; 0.4, 0.5],
    b: [0.3, -0.7],
    c: 0.2,
};

/// The same `H⁻`, with `M⁻¹ = (5, -2; -2, 8) / 36`.
#[discrete_hamiltonian(left = |p: [f64; 2], q: [f64; 2]| {
    (5.0 * p[0] * p[0] - 4.0 * p[0] * p[1] + 8.0 * p[1] * p[1]) / 72.0
        + p[0] * (0.3 * q[1] - q[0]) - p[1] * (0.1 * q[0] + 0.9 * q[1])
        + (0.1 * q[0] * q[0] - 0.1 * q[0] * q[1] - 0.2 * q[1] * q[1]) / 2.0
})]
struct Left;

#[track_caller]
fn same<const N: usize>(got: &Quadratic<N>, want: &Quadratic<N>) {
    let numbers = |s: &Quadratic<N>| [s.a.as_slice(), &s.b, &[s.c]].concat();
    close(&numbers(got), &numbers(want), 1e-13);
}

#[test]
fn recurrences_mobius_form_spaces_and_jacobis_solution_agree() {
    assert!((M * L - L * M).norm() > 0.1 && (M * K - K * M).norm() > 0.1);
    let (system, solution) = (
        LinearSystem::left(M, L, K).unwrap(),
        hj::Solution::new(Left, S0),
    );
    let (mut want, mut space) = (S0, LagrangianSpace::from_quadratic(&S0).unwrap());
    for k in 1..=8 {
        let (s, b) = (want, Vector2::from(want.b));
        let pulled = L.transpose()
            * (Matrix2::identity() + s.a * M.try_inverse().unwrap())
                .try_inverse()
                .unwrap();
        let c = s.c - b.dot(&((M + s.a).try_inverse().unwrap() * b)) / 2.0;
        want = Quadratic {
            a: pulled * s.a * L - K,
            b: (-pulled * b).into(),
            c,
        };
        same(&system.advance(&s).unwrap(), &want);
        same(
            &Quadratic {
                a: system.mobius(&s.a).unwrap(),
                ..want
            },
            &want,
        );
        space = system.image(&space).unwrap();
        same(&space.to_quadratic().unwrap(), &want);
        let jet = solution.at(k).eval([0.0; 2]).unwrap();
        same(
            &Quadratic {
                a: jet.hessian,
                b: jet.gradient,
                c: jet.value,
            },
            &want,
        );
    }
}

#[test]
fn the_matrix_is_symplectic_and_is_the_steps() {
    let phi: Matrix4<f64> = LinearSystem::left(M, L, K).unwrap().matrix();
    let j = Matrix4::from_fn(|r, c| f64::from(c == r + 2) - f64::from(r == c + 2));
    close((phi.transpose() * j * phi).as_slice(), j.as_slice(), 1e-15);
    let linearised = LinearSystem::at_fixed_point(&Left, State::new([0.0; 2], [0.0; 2])).unwrap();
    close(linearised.matrix::<4>().as_slice(), phi.as_slice(), 1e-15);
}

#[test]
fn the_upright_pendulum_is_hyperbolic() {
    let system = Pendulum.stormer_verlet(0.1);
    let top = LinearSystem::at_fixed_point(&system, State::new([PI], [0.0])).unwrap();
    close(
        top.matrix::<2>().as_slice(),
        &[1.005, 0.10025, 0.1, 1.005],
        1e-15,
    );
    let mut space = LagrangianSpace::from_quadratic(&parabola(0.0, 1.0)).unwrap();
    for _ in 0..10_000 {
        space = top.image(&space).unwrap();
    }
    close(
        space.to_quadratic().unwrap().a.as_slice(),
        &[1.0025_f64.sqrt()],
        1e-14,
    );
    fails(
        LinearSystem::at_fixed_point(&system, State::new([1.0], [0.0])),
        "not a fixed point",
    );
}

#[test]
fn a_space_passes_through_a_caustic_that_its_quadratic_cannot() {
    let free = LinearSystem::left(matrix![10.0], matrix![-1.0], matrix![0.0]).unwrap();
    let exact = |t: f64| Quadratic {
        c: -0.125 * t / (1.0 - t),
        ..parabola(-1.0 / (1.0 - t), 0.5 / (1.0 - t))
    };
    let mut space = LagrangianSpace::from_quadratic(&exact(0.0)).unwrap();
    for k in 1..=15 {
        space = free.image(&space).unwrap();
        assert_eq!(space.is_transversal(), k != 10);
        if k == 10 {
            fails(space.to_quadratic(), "caustic");
            close(&space.point().0, &[0.5], 1e-14);
        } else {
            same(&space.to_quadratic().unwrap(), &exact(f64::from(k) / 10.0));
        }
    }
    fails(free.advance(&exact(0.9)), "caustic");
    let passes = [0.7, 0.9, 0.95, 1.1].map(|t| free.passes_caustic(&exact(t)).unwrap());
    assert_eq!(passes, [false, true, true, false]);
}

#[test]
fn a_vertical_space_opens_into_the_two_point_action() {
    let vertical = LagrangianSpace::new([0.3, 0.1], [5.0, -2.0], Matrix2::zeros(), L).unwrap();
    assert!(!vertical.is_transversal() && vertical.basis().0 == Matrix2::zeros());
    let s = LinearSystem::left(M, L, K)
        .unwrap()
        .image(&vertical)
        .unwrap()
        .to_quadratic()
        .unwrap();
    let want = Left.discrete_lagrangian(0, [0.3, 0.1], [1.0, 2.0]).unwrap();
    close(&[s.eval([1.0, 2.0]).unwrap().value], &[want], 1e-13);
}

#[test]
fn bad_matrices_are_named() {
    let flat = matrix![1.0, 2.0; 2.0, 4.0];
    fails(LinearSystem::left(L, L, K), "`M` must be symmetric");
    fails(LinearSystem::left(M, L, L), "`K` must be symmetric");
    fails(LinearSystem::left(flat, L, K), "`M` must be invertible");
    fails(LinearSystem::left(M, flat, K), "`L` must be invertible");
    fails(LinearSystem::left(M, L * f64::NAN, K), "`L` is not finite");
    fails(
        LinearSystem::left(M, L, K)
            .unwrap()
            .advance(&Quadratic { a: L, ..S0 }),
        "`a` must be symmetric",
    );
    fails(
        LagrangianSpace::new([0.0; 2], [0.0; 2], Matrix2::identity(), L),
        "not Lagrangian",
    );
    fails(
        LagrangianSpace::new([0.0; 2], [0.0; 2], flat, flat),
        "not Lagrangian",
    );
}
