use nalgebra::{Matrix3, SMatrix, SVector, matrix};

use super::{Four, assert_close, in_lanes, rows, scattered};
use crate::numeric::lu::{self, Lu};
use crate::numeric::{Mask, Real};

fn solve<const N: usize>(a: &SMatrix<f64, N, N>, b: [f64; N]) -> Option<[f64; N]> {
    let mut factors = Lu::EMPTY;
    factors.factor(|j| a.data.0[j]).then(|| factors.solve(b))
}

#[test]
fn agrees_with_full_pivoting() {
    for seed in 0..50 {
        let (a, b) = (
            scattered::<7>(seed),
            SVector::from([1.0, -2.0, 3.0, 0.5, 0.0, 4.0, -1.0]),
        );
        let expected = a.full_piv_lu().solve(&b).unwrap();
        let found = SVector::from(solve(&a, b.into()).unwrap());
        assert!(
            (found - expected).norm() < 1e-11 * expected.norm(),
            "{seed}"
        );
    }
}

#[test]
fn exchanges_rows_at_a_zero_or_tiny_pivot() {
    let cycle = matrix![0.0, 2.0, 0.0; 0.0, 0.0, 4.0; 8.0, 0.0, 0.0];
    assert_eq!(solve(&cycle, [4.0, 12.0, 8.0]), Some([1.0, 2.0, 3.0]));
    assert_eq!(
        solve(&matrix![1e-20, 1.0; 1.0, 1.0], [1.0, 2.0]),
        Some([1.0, 1.0])
    );
}

#[test]
fn the_units_of_equations_and_unknowns_do_not_matter() {
    let a = matrix![2.0, 1.0, -1.0; -3.0, -1.0, 2.0; -2.0, 1.0, 2.0];
    let (b, x) = ([8.0, -11.0, -3.0], [2.0, 3.0, -1.0]);
    let (equations, unknowns) = ([1e-120, 1.0, 1e130], [1e40, 1e-60, 1.0]);
    let scaled = Matrix3::from_fn(|i, j| equations[i] * a[(i, j)] / unknowns[j]);
    let found = solve(&scaled, [0, 1, 2].map(|i| equations[i] * b[i])).unwrap();
    assert_close(&found, &[0, 1, 2].map(|j| unknowns[j] * x[j]), 1e-14);
}

#[test]
fn refuses_what_is_singular_or_not_finite() {
    let rank_two = matrix![0.1, 0.2, 0.3; 0.4, 0.5, 0.6; 0.7, 0.8, 0.9];
    assert_eq!(solve(&rank_two, [1.0; 3]), None);
    assert_eq!(solve(&(1e200 * rank_two), [1.0; 3]), None);
    for bad in [0.0, f64::NAN, f64::INFINITY] {
        assert_eq!(solve(&matrix![1.0, 2.0; 0.0, bad], [1.0; 2]), None);
        assert_eq!(solve(&matrix![bad, 2.0; 0.0, 1.0], [1.0; 2]), None);
    }
    assert!(solve(&matrix![1.0, 1.0; 1.0, 1.0 + 1e-12], [1.0; 2]).is_some());
}

#[test]
fn each_lane_is_solved_as_if_alone() {
    let reversal = SMatrix::from_fn(|i, j| f64::from(i + j == 5));
    let matrices = [
        scattered::<6>(1),
        SMatrix::repeat(1.0),
        reversal,
        scattered(2),
    ];
    let (mut a, mut pivots) = (in_lanes(&matrices), [Four::splat(0.0); 12]);
    assert_eq!(
        lu::factor(6, a.as_flattened_mut(), &mut pivots).bits(),
        0b1101
    );
    let b = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
    let mut x = b.map(Four::splat);
    lu::solve(a.as_flattened(), &pivots, &mut x);
    for lane in [0, 2, 3] {
        assert_eq!(Some(x.map(|x| x.lane(lane))), solve(&matrices[lane], b));
    }
}

#[test]
fn solves_many_columns_with_the_matrix_or_its_transpose() {
    let mut a = scattered::<5>(3);
    a.fill_diagonal(0.0);
    let (mut factors, mut pivots) = (rows(&a), [0.0; 5]);
    let elimination = lu::eliminate(5, factors.as_flattened_mut(), &mut pivots);
    assert!(elimination.regular && elimination.exchanged);
    let identity = rows(&SMatrix::<f64, 5, 5>::identity());
    let (mut plain, mut transposed) = (identity, identity);
    lu::permute::<_, 5, false>(&pivots, &mut plain);
    lu::substitute::<_, 5, false>(factors.as_flattened(), &mut plain);
    lu::substitute::<_, 5, true>(factors.as_flattened(), &mut transposed);
    lu::permute::<_, 5, true>(&pivots, &mut transposed);
    let inverse = a.try_inverse().unwrap();
    assert_close(plain.as_flattened(), rows(&inverse).as_flattened(), 1e-11);
    assert_close(transposed.as_flattened(), inverse.as_slice(), 1e-11);
}
