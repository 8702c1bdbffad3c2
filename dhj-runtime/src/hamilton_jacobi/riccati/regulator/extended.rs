//! Matrix products in twice the working precision.
//!
//! Source: the compensated dot product of Ogita, Rump and Oishi, *Accurate sum and dot product*.

use super::matrix::Matrix;
use crate::numeric::elementary::exact_product;
use crate::numeric::{Isa, Real, Task, dispatch};

/// The matrix `high + low`, where `low` is absent if `high` is exact.
pub struct Extended {
    high: Matrix,
    low: Option<Matrix>,
}

impl Extended {
    pub fn new(high: Matrix) -> Self {
        Self { high, low: None }
    }

    pub fn transpose(&self) -> Self {
        Self {
            high: self.high.transpose(),
            low: self.low.as_ref().map(Matrix::transpose),
        }
    }

    /// `self + X Y`, keeping the rounding errors of the leading parts' products and sums.
    pub fn plus_product(self, x: &Self, y: &Self) -> Self {
        let Self { mut high, low } = self;
        let mut low = low.unwrap_or_else(|| Matrix::zeros(high.nrows(), high.ncols()));
        if let Some(y_low) = &y.low {
            low.gemm(1.0, &x.high, y_low, 1.0);
        }
        if let Some(x_low) = &x.low {
            low.gemm(1.0, x_low, &y.high, 1.0);
        }
        let task = Accumulate {
            high: high.as_mut_slice(),
            low: low.as_mut_slice(),
            x: &x.high,
            y: &y.high,
        };
        dispatch(Isa::current(), task);
        Self {
            high,
            low: Some(low),
        }
    }

    /// `self - X`, rounded: accurate when they nearly cancel.
    pub fn minus(mut self, x: &Matrix) -> Matrix {
        self.high -= x;
        self.rounded()
    }

    pub fn rounded(self) -> Matrix {
        match self.low {
            Some(low) => self.high + low,
            None => self.high,
        }
    }
}

/// `high + low += X Y`.
struct Accumulate<'a> {
    high: &'a mut [f64],
    low: &'a mut [f64],
    x: &'a Matrix,
    y: &'a Matrix,
}

impl Accumulate<'_> {
    /// Column `j` from row `i`, for as long as whole vectors fit. Returns the next row.
    #[inline(always)]
    fn column<R: Real>(&mut self, mut i: usize, j: usize) -> usize {
        let (rows, inner) = self.x.shape();
        let (x, y) = (self.x.as_slice(), &self.y.as_slice()[j * inner..][..inner]);
        while i + R::LANES <= rows {
            let at = j * rows + i;
            let (mut high, mut low) = (R::load(&self.high[at..]), R::load(&self.low[at..]));
            for k in 0..inner {
                let (term, error) = exact_product(R::load(&x[k * rows + i..]), R::splat(y[k]));
                let sum = high + term;
                let added = sum - high;
                low += (high - (sum - added)) + (term - added) + error;
                high = sum;
            }
            high.store(&mut self.high[at..]);
            low.store(&mut self.low[at..]);
            i += R::LANES;
        }
        i
    }
}

impl Task for Accumulate<'_> {
    const OPERATIONS: usize = 20;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(mut self) {
        for j in 0..self.y.ncols() {
            let rest = self.column::<R::Narrow>(0, j);
            self.column::<R::Single>(rest, j);
        }
    }
}
