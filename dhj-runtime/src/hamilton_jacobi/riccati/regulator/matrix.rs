//! What the regulator asks of nalgebra's matrices beyond their arithmetic.
//!
//! They are on the heap, so the regulator is compiled once for all sizes and needs no large stack.

use std::vec;

use bytemuck::cast_slice_mut;

use crate::numeric::ldl::{self, Definite};
use crate::numeric::{Isa, Real, ScalarTask, dispatch_scalar, lu};

pub type Matrix = nalgebra::DMatrix<f64>;

/// A pivot that is a smaller share of its diagonal entry than this is round-off.
const SMALLEST_PIVOT: f64 = 4.0 * f64::EPSILON;
/// How many right-hand sides are solved for together, as one vector.
const BLOCK: usize = 4;

/// `(X + Xᵀ) / 2`.
pub fn symmetric(mut x: Matrix) -> Matrix {
    let (n, entries) = (x.nrows(), x.as_mut_slice());
    for i in 0..n {
        for j in 0..i {
            let mean = (entries[i * n + j] + entries[j * n + i]) / 2.0;
            (entries[i * n + j], entries[j * n + i]) = (mean, mean);
        }
    }
    x
}

/// `X + shift I`.
pub fn shifted(mut x: Matrix, shift: f64) -> Matrix {
    for i in 0..x.nrows() {
        x[(i, i)] += shift;
    }
    x
}

/// The largest sum of magnitudes in a column; infinite if an entry is NaN.
pub fn norm(x: &Matrix) -> f64 {
    let columns = x.as_slice().chunks_exact(x.nrows().max(1));
    let sums = columns.map(|column| column.iter().map(|x| x.abs()).sum::<f64>());
    sums.fold(0.0, |norm, sum| {
        if sum.is_nan() {
            f64::INFINITY
        } else {
            sum.max(norm)
        }
    })
}

/// Whether every pivot of the symmetric `x` is positive beyond round-off.
pub fn is_positive_definite(x: &Matrix) -> bool {
    let floors = x.map_diagonal(|entry| SMALLEST_PIVOT * entry.abs());
    ldl::factor(
        x.nrows(),
        x.clone().as_mut_slice(),
        &mut Definite(floors.as_slice()),
    )
}

/// `X⁻¹ Y` for both right-hand sides `Y`, or `None` at a zero pivot.
pub fn solve(x: &Matrix, mut sides: [Matrix; 2]) -> Option<[Matrix; 2]> {
    dispatch_scalar(Isa::current(), Solve(x.transpose(), &mut sides)).then_some(sides)
}

/// The matrix as rows, and the right-hand sides. nalgebra's LU would take one column at a time.
struct Solve<'a>(Matrix, &'a mut [Matrix]);

impl ScalarTask for Solve<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) -> bool {
        let Self(mut rows, sides) = self;
        let (n, factors) = (rows.nrows(), cast_slice_mut(rows.as_mut_slice()));
        let mut pivots = vec![R::splat(f64::MIN_POSITIVE); n];
        let elimination = lu::eliminate(n, factors, &mut pivots);
        let mut block = vec![[R::zeroed(); BLOCK]; n];
        for side in sides {
            for columns in side.as_mut_slice().chunks_mut(BLOCK * n.max(1)) {
                for (c, column) in (0..BLOCK).zip(columns.chunks(n)) {
                    for (row, &entry) in block.iter_mut().zip(column) {
                        row[c] = R::splat(entry);
                    }
                }
                if elimination.exchanged {
                    lu::permute::<R, BLOCK, false>(&pivots, &mut block);
                }
                lu::substitute::<R, BLOCK, false>(factors, &mut block);
                for (c, column) in (0..BLOCK).zip(columns.chunks_mut(n)) {
                    for (row, entry) in block.iter().zip(column) {
                        *entry = row[c].lane(0);
                    }
                }
            }
        }
        elimination.regular
    }
}
