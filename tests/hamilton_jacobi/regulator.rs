//! The linear-quadratic regulator.
//!
//! The families with a parameter are from Benner, Laub and Mehrmann's collection DAREX.

use dhj::Isa;
use dhj::hamilton_jacobi::riccati::Regulator;
use dhj::nalgebra::{Matrix2, Matrix3, Matrix4, SMatrix, matrix, vector};

use crate::{close, fails};

fn diagonal(a: f64, b: f64) -> Matrix2<f64> {
    matrix![a, 0.0; 0.0, b]
}

#[track_caller]
fn solves<const N: usize, const M: usize>(regulator: Regulator<N, M>, want: SMatrix<f64, N, N>) {
    for isa in Isa::available() {
        let p = isa.scope(|| regulator.stationary()).unwrap().p;
        assert!(
            (p - want).amax() <= 1e-13 * want.amax(),
            "{isa:?}: {p} is not {want}"
        );
    }
}

#[test]
fn an_undetectable_mode_is_stabilised() {
    let scalar = Regulator::new(matrix![2.0], matrix![1.0], matrix![0.0], matrix![1.0]);
    close(scalar.stationary().unwrap().gain.as_slice(), &[1.5], 1e-14);
    solves(scalar, matrix![3.0]);
    let beside_a_free_one = Regulator::new(
        diagonal(1.0, 2.0),
        matrix![1.0; 1.0],
        Matrix2::zeros(),
        matrix![1.0],
    );
    solves(beside_a_free_one, diagonal(0.0, 3.0));
}

#[test]
fn a_may_be_singular_and_badly_scaled() {
    for size in [1.0, 1e6, 1e14] {
        let regulator = Regulator::new(
            matrix![0.0, size; 0.0, 0.0],
            matrix![0.0; 1.0],
            Matrix2::identity(),
            matrix![1.0],
        );
        close(
            regulator.stationary().unwrap().gain.as_slice(),
            &[0.0; 2],
            1e-15,
        );
        solves(regulator, diagonal(1.0, 1.0 + size * size));
    }
}

#[test]
fn r_may_be_singular() {
    let (a, b) = (matrix![0.0, -1.0; 0.0, 2.0], matrix![1.0, 0.0; 1.0, 1.0]);
    solves(
        Regulator::new(a, b, diagonal(1.0, 0.0), matrix![4.0, 2.0; 2.0, 1.0]),
        diagonal(1.0, 0.0),
    );
    let (a, b) = (matrix![2.0, -1.0; 1.0, 0.0], matrix![1.0; 0.0]);
    solves(
        Regulator::new(a, b, diagonal(0.0, 1.0), matrix![0.0]),
        Matrix2::identity(),
    );
}

#[test]
fn ill_conditioned_families_keep_their_digits() {
    for size in [1.0_f64, 1e6, 1e12] {
        let q = matrix![9.0, 6.0; 6.0, 4.0];
        let regulator = Regulator::new(
            matrix![4.0, 3.0; -4.5, -3.5],
            matrix![1.0; -1.0],
            q,
            matrix![size],
        );
        solves(regulator, q * (1.0 + (1.0 + 4.0 * size).sqrt()) / 2.0);
        let (v, weight) = (
            Matrix3::identity().add_scalar(-2.0 / 3.0),
            Matrix3::identity() * size,
        );
        let roots = vector![1.0, (1.0 + 5f64.sqrt()) / 2.0, (9.0 + 85f64.sqrt()) / 2.0];
        let a = v * Matrix3::from_diagonal(&vector![0.0, 1.0, 3.0]) * v;
        solves(
            Regulator::new(a, Matrix3::identity(), weight, weight),
            v * Matrix3::from_diagonal(&roots) * v * size,
        );
    }
}

/// Seeded entries in `[-1, 1]`.
fn random<const R: usize, const C: usize>(seed: u32) -> SMatrix<f64, R, C> {
    SMatrix::from_fn(|i, j| {
        (f64::from(seed) * 12.9898 + (i * i * 31 + j * j * 17 + i * j) as f64 * 78.233).sin()
    })
}

#[test]
fn the_stationary_solution_is_the_limit_of_the_recurrence_in_any_units() {
    for seed in 0..40 {
        let (a, b, root) = (
            random::<4, 4>(seed),
            random::<4, 2>(seed + 100),
            random::<6, 6>(seed + 200),
        );
        let cost = root.transpose() * root;
        let (q, s, r) = (
            cost.fixed_view::<4, 4>(0, 0).into_owned(),
            cost.fixed_view::<4, 2>(0, 4).into_owned(),
            cost.fixed_view::<2, 2>(4, 4).into_owned(),
        );
        let regulator = Regulator::new(a, b, q, r).cross_term(s);
        let horizon = regulator.finite_horizon(Matrix4::identity(), 400).unwrap();
        let mut p = Matrix4::identity();
        for feedback in horizon.iter().rev() {
            let coupling = b.transpose() * p * a + s.transpose();
            let gain = (r + b.transpose() * p * b).try_inverse().unwrap() * coupling;
            p = q + a.transpose() * p * a - coupling.transpose() * gain;
            p = (p + p.transpose()) / 2.0;
            close(feedback.p.as_slice(), p.as_slice(), 1e-10);
            close(feedback.gain.as_slice(), gain.as_slice(), 1e-10);
        }
        close(
            regulator.stationary().unwrap().gain.as_slice(),
            horizon[0].gain.as_slice(),
            1e-10,
        );

        let (x, u) = (
            Matrix4::from_diagonal(&vector![1e-7, 3e5, 1.0, 7e8]),
            diagonal(1e6, 1e-9),
        );
        let back = x.try_inverse().unwrap();
        let scaled =
            Regulator::new(back * a * x, back * b * u, x * q * x, u * r * u).cross_term(x * s * u);
        close(
            (back * scaled.stationary().unwrap().p * back).as_slice(),
            p.as_slice(),
            1e-10,
        );
    }
}

#[test]
fn a_pair_that_cannot_be_stabilised_is_refused() {
    let turn = matrix![0.6, -0.8; 0.8, 0.6];
    for mode in [1.0, -1.0, 1.001, 3.0] {
        for basis in [Matrix2::identity(), turn] {
            for weight in [0.0, 1.0] {
                let a = basis * diagonal(mode, 0.5) * basis.transpose();
                let regulator = Regulator::new(
                    a,
                    basis * matrix![0.0; 1.0],
                    diagonal(weight, weight),
                    matrix![1.0],
                );
                fails(regulator.stationary(), "cannot be stabilised");
            }
        }
    }
}

#[test]
fn bad_input_is_named() {
    let (i, skew) = (Matrix2::identity(), matrix![1.0, 1.0; 0.0, 1.0]);
    fails(
        Regulator::new(i, i, skew, i).stationary(),
        "`Q` must be symmetric",
    );
    fails(
        Regulator::new(i, i, i, skew).stationary(),
        "`R` must be symmetric",
    );
    fails(
        Regulator::new(i * f64::NAN, i, i, i).stationary(),
        "`A` is not finite",
    );
    fails(
        Regulator::new(i / 2.0, i, i, -i).stationary(),
        "no stabilising solution",
    );
    fails(
        Regulator::new(i, i, i, i).finite_horizon(skew, 3),
        "`terminal` must be symmetric",
    );
    fails(
        Regulator::new(i, i, i, i).finite_horizon(i, usize::MAX),
        "too many",
    );
    fails(
        Regulator::new(i, i, i, i * 0.0).finite_horizon(i * 0.0, 5),
        "step 4: R + BᵀPB is singular",
    );
    fails(
        Regulator::new(i * 1e10, i * 0.0, i, i).finite_horizon(i, 100),
        "overflows",
    );
}
