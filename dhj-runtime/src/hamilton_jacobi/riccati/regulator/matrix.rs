//! Matrices on the heap, padded so that products and eliminations run in whole vectors.
//!
//! The regulator is thus compiled once for all sizes, and a large one needs no large stack.

use core::ops::{Add, Index, IndexMut, Mul, Sub};
use std::vec;
use std::vec::Vec;

use bytemuck::cast_slice_mut;

use crate::numeric::elementary::exact_product;
use crate::numeric::ldl::{self, Definite};
use crate::numeric::{Isa, Real, ScalarTask, Task, dispatch, dispatch_scalar, lu};

/// Both dimensions are padded with zeros to a multiple of this.
const BLOCK: usize = 4;
/// A pivot that is a smaller share of its diagonal entry than this is round-off.
const SMALLEST_PIVOT: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Debug)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    stride: usize,
    /// Row by row.
    entries: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.max(1).next_multiple_of(BLOCK);
        Self {
            rows,
            columns,
            stride,
            entries: vec![0.0; rows.next_multiple_of(BLOCK) * stride],
        }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for (i, row) in matrix
            .entries
            .chunks_exact_mut(matrix.stride)
            .take(rows)
            .enumerate()
        {
            for (j, x) in row[..columns].iter_mut().enumerate() {
                *x = entry(i, j);
            }
        }
        matrix
    }

    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    /// `(X + Xᵀ) / 2`.
    pub fn symmetric(mut self) -> Self {
        for i in 0..self.rows {
            for j in 0..i {
                let mean = (self[(i, j)] + self[(j, i)]) / 2.0;
                (self[(i, j)], self[(j, i)]) = (mean, mean);
            }
        }
        self
    }

    /// `X + shift I`.
    pub fn shifted(mut self, shift: f64) -> Self {
        for i in 0..self.rows {
            self[(i, i)] += shift;
        }
        self
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|x| *x *= factor);
        self
    }

    /// The largest sum of magnitudes in a row; infinite if an entry is NaN.
    pub fn norm(&self) -> f64 {
        let sums = self
            .entries
            .chunks_exact(self.stride)
            .map(|row| row.iter().map(|x| x.abs()).sum());
        sums.fold(0.0, |norm, sum: f64| {
            if sum.is_nan() {
                f64::INFINITY
            } else {
                sum.max(norm)
            }
        })
    }

    /// Whether symmetric elimination meets only pivots that are positive beyond round-off.
    pub fn is_positive_definite(&self) -> bool {
        let n = self.rows;
        let floors: Vec<f64> = (0..n)
            .map(|k| SMALLEST_PIVOT * self[(k, k)].abs())
            .collect();
        ldl::factor(n, &mut self.packed(), &mut Definite(&floors))
    }

    /// The rows, without padding.
    fn packed(&self) -> Vec<f64> {
        let mut packed = Vec::with_capacity(self.rows * self.columns);
        for row in self.entries.chunks_exact(self.stride).take(self.rows) {
            packed.extend_from_slice(&row[..self.columns]);
        }
        packed
    }

    /// `X⁻¹ Y` for each right side `Y`, or `None` at a zero pivot.
    pub fn solve<const K: usize>(self, mut sides: [Self; K]) -> Option<[Self; K]> {
        dispatch_scalar(Isa::current(), Solve(self, &mut sides)).then_some(sides)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;
    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.entries[i * self.stride + j]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.entries[i * self.stride + j]
    }
}

impl Add<&Self> for Matrix {
    type Output = Self;
    fn add(mut self, other: &Self) -> Self {
        self.entries
            .iter_mut()
            .zip(&other.entries)
            .for_each(|(x, y)| *x += y);
        self
    }
}

impl Sub<&Self> for Matrix {
    type Output = Self;
    fn sub(mut self, other: &Self) -> Self {
        self.entries
            .iter_mut()
            .zip(&other.entries)
            .for_each(|(x, y)| *x -= y);
        self
    }
}

impl Mul for &Matrix {
    type Output = Matrix;
    fn mul(self, other: Self) -> Matrix {
        dispatch(Isa::current(), Multiply(self, other))
    }
}

struct Multiply<'a>(&'a Matrix, &'a Matrix);

impl Task for Multiply<'_> {
    const OPERATIONS: usize = BLOCK;
    type Output = Matrix;

    #[inline(always)]
    fn run<R: Real>(self) -> Matrix {
        let Self(x, y) = self;
        let mut product = Matrix::zeros(x.rows, y.columns);
        for i in (0..x.rows).step_by(BLOCK) {
            let rows = [0, 1, 2, 3].map(|r| &x.entries[(i + r) * x.stride..][..x.columns]);
            for j in (0..y.stride).step_by(R::Narrow::LANES) {
                let mut sums = [R::Narrow::splat(0.0); BLOCK];
                for k in 0..x.columns {
                    let factor = R::Narrow::load(&y.entries[k * y.stride + j..]);
                    for r in 0..BLOCK {
                        sums[r] = R::Narrow::splat(rows[r][k]).mul_add(factor, sums[r]);
                    }
                }
                for r in 0..BLOCK {
                    sums[r].store(&mut product.entries[(i + r) * y.stride + j..]);
                }
            }
        }
        product
    }
}

/// One LU, then substitution in a block of columns at a time.
struct Solve<'a>(Matrix, &'a mut [Matrix]);

impl ScalarTask for Solve<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) -> bool {
        let Self(x, sides) = self;
        let (n, mut factors) = (x.rows, x.packed());
        let factors: &mut [R] = cast_slice_mut(&mut factors);
        let mut pivots = vec![R::splat(f64::MIN_POSITIVE); n];
        let elimination = lu::eliminate(n, factors, &mut pivots);
        let mut block = vec![[R::zeroed(); BLOCK]; n];
        for side in sides {
            let blocks: &mut [[R; BLOCK]] = cast_slice_mut(&mut side.entries);
            let across = side.stride / BLOCK;
            for j in 0..across {
                for i in 0..n {
                    block[i] = blocks[i * across + j];
                }
                if elimination.exchanged {
                    lu::permute::<R, BLOCK, false>(&pivots, &mut block);
                }
                lu::substitute::<R, BLOCK, false>(factors, &mut block);
                for i in 0..n {
                    blocks[i * across + j] = block[i];
                }
            }
        }
        elimination.regular
    }
}

/// A matrix in twice the working precision.
pub struct Extended {
    high: Matrix,
    low: Matrix,
}

impl Extended {
    pub fn new(high: Matrix) -> Self {
        Self {
            low: Matrix::zeros(high.rows, high.columns),
            high,
        }
    }

    pub fn transpose(&self) -> Self {
        Self {
            high: self.high.transpose(),
            low: self.low.transpose(),
        }
    }

    /// `self + X Y`, keeping the rounding errors of the leading parts' products and sums.
    pub fn plus_product(mut self, x: &Self, y: &Self) -> Self {
        self.low = self.low + &(&x.high * &y.low) + &(&x.low * &y.high);
        dispatch(Isa::current(), Accumulate(self, &x.high, &y.high))
    }

    /// `self - X`, rounded: accurate when they nearly cancel.
    pub fn minus(self, x: &Matrix) -> Matrix {
        self.high - x + &self.low
    }

    pub fn rounded(self) -> Matrix {
        self.high + &self.low
    }
}

struct Accumulate<'a>(Extended, &'a Matrix, &'a Matrix);

impl Task for Accumulate<'_> {
    const OPERATIONS: usize = 20;
    type Output = Extended;

    #[inline(always)]
    fn run<R: Real>(self) -> Extended {
        let Self(mut total, x, y) = self;
        for i in 0..x.rows {
            for j in (0..y.stride).step_by(R::Narrow::LANES) {
                let at = i * y.stride + j;
                let mut high = R::Narrow::load(&total.high.entries[at..]);
                let mut low = R::Narrow::load(&total.low.entries[at..]);
                for k in 0..x.columns {
                    let factor = R::Narrow::load(&y.entries[k * y.stride + j..]);
                    let (term, error) = exact_product(R::Narrow::splat(x[(i, k)]), factor);
                    let sum = high + term;
                    let taken = sum - high;
                    low += (high - (sum - taken)) + (term - taken) + error;
                    high = sum;
                }
                high.store(&mut total.high.entries[at..]);
                low.store(&mut total.low.entries[at..]);
            }
        }
        total
    }
}
