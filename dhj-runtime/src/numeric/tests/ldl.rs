use nalgebra::{SMatrix, SVector, matrix};

use super::{Four, assert_close, in_lanes, rows, scattered};
use crate::numeric::Real;
use crate::numeric::ldl::{self, Definite, PivotPolicy};

fn definite(seed: usize) -> SMatrix<f64, 5, 5> {
    scattered::<5>(seed) * scattered::<5>(seed).transpose() + SMatrix::identity()
}

#[test]
fn a_textbook_matrix_has_its_factors_and_the_upper_triangle_is_not_read() {
    let nan = f64::NAN;
    let mut a = [4.0, nan, nan, 12.0, 37.0, nan, -16.0, -43.0, 98.0];
    assert!(ldl::factor(3, &mut a, &mut Definite(&[0.0; 3])));
    assert_eq!([a[3], a[6], a[7]], [3.0, -4.0, 5.0]);
    assert_eq!([a[0], a[4], a[8]], [0.25, 1.0, 1.0 / 9.0]);
}

#[test]
fn agrees_with_cholesky_in_any_units() {
    let (a, b) = (definite(0), SVector::from([1.0, -2.0, 3.0, 0.5, 4.0]));
    let units = SVector::from([1e-70, 1.0, 1e60, 1e-5, 1e20]);
    let mut factors = rows(&SMatrix::<f64, 5, 5>::from_fn(|i, j| {
        units[i] * a[(i, j)] * units[j]
    }));
    assert!(ldl::factor(
        5,
        factors.as_flattened_mut(),
        &mut Definite(&[0.0; 5])
    ));
    let mut x = b.component_mul(&units);
    ldl::solve(factors.as_flattened(), x.as_mut_slice());
    let expected = a.cholesky().unwrap().solve(&b).component_div(&units);
    assert_close(x.as_slice(), expected.as_slice(), 1e-12);
}

#[test]
fn definiteness_follows_the_least_eigenvalue() {
    for seed in 0..20 {
        let least = definite(seed).symmetric_eigenvalues().min();
        for (share, expected) in [(0.999, true), (1.001, false), (f64::NAN, false)] {
            let mut a = rows(&(definite(seed) - SMatrix::identity() * (share * least)));
            assert_eq!(
                ldl::factor(5, a.as_flattened_mut(), &mut Definite(&[0.0; 5])),
                expected
            );
        }
    }
}

#[test]
fn dropping_zero_pivots_solves_a_consistent_singular_system() {
    let a = matrix![1.0, 2.0, 1.0; 2.0, 4.0, 2.0; 1.0, 2.0, 3.0];
    let (mut factors, b) = (rows(&a), a * SVector::from([1.0, 1.0, 1.0]));
    let mut policy = |_: usize, pivot: f64| Some(if pivot > 0.0 { 1.0 / pivot } else { 0.0 });
    assert!(ldl::factor(3, factors.as_flattened_mut(), &mut policy));
    let mut x = b;
    ldl::solve(factors.as_flattened(), x.as_mut_slice());
    assert_eq!((a * x, x[1]), (b, 0.0));
}

#[test]
fn each_lane_has_its_own_factors_even_if_indefinite() {
    struct Unchanged;
    impl PivotPolicy<Four> for Unchanged {
        fn reciprocal(&mut self, j: usize, n: usize, a: &[Four]) -> Option<Four> {
            Some(Four::splat(1.0) / a[j * n + j])
        }
    }
    let mut saddle = definite(2);
    saddle[(2, 2)] = -3.0;
    let matrices = [definite(1), saddle, SMatrix::repeat(f64::NAN), -definite(3)];
    let (mut a, b) = (in_lanes(&matrices), [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert!(ldl::factor(5, a.as_flattened_mut(), &mut Unchanged));
    let mut x = b.map(Four::splat);
    ldl::solve(a.as_flattened(), &mut x);
    for lane in [0, 1, 3] {
        let expected = matrices[lane].lu().solve(&SVector::from(b)).unwrap();
        assert_close(&x.map(|x| x.lane(lane)), expected.as_slice(), 1e-12);
    }
}

#[test]
fn one_factorisation_serves_a_column_in_each_lane() {
    let mut factors = rows(&definite(4));
    assert!(ldl::factor(
        5,
        factors.as_flattened_mut(),
        &mut Definite(&[0.0; 5])
    ));
    let mut x = [0, 1, 2, 3, 4].map(|i| Four::from_fn(|lane| f64::from(i == lane)));
    ldl::solve(factors.as_flattened(), &mut x);
    let inverse = definite(4).try_inverse().unwrap();
    for lane in 0..4 {
        assert_close(&x.map(|x| x.lane(lane)), &inverse.data.0[lane], 1e-11);
    }
}
