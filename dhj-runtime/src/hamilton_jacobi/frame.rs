//! Lagrangian subspaces as bases, which stay well defined where they turn vertical.

use crate::mechanics::Jacobian;
use crate::numeric::lu::Lu;
use crate::numeric::matrix::{Square, add_product, symmetrise, times};
use crate::numeric::vector::{all_finite, axpy, dot, unit};

/// A vector of phase space: `[δq, δp]`.
pub type Vector<const N: usize> = [[f64; N]; 2];

/// `J v`.
#[inline]
pub fn image<const N: usize>(jacobian: &Jacobian<N>, [q, p]: &Vector<N>) -> Vector<N> {
    let mut image = [times(&jacobian.qq.data.0, q), times(&jacobian.pq.data.0, q)];
    add_product(&mut image[0], 1.0, &jacobian.qp.data.0, p);
    add_product(&mut image[1], 1.0, &jacobian.pp.data.0, p);
    image
}

/// `y += factor x`.
#[inline]
pub fn add_scaled<const N: usize>(y: &mut Vector<N>, factor: f64, x: &Vector<N>) {
    axpy(factor, x.as_flattened(), y.as_flattened_mut());
}

/// Takes from `v` its part along each of the orthonormal `columns`, and gives the coefficients.
#[inline]
pub fn orthogonalise<const N: usize>(columns: &[Vector<N>], v: &mut Vector<N>) -> [f64; N] {
    let mut coefficients = [0.0; N];
    for (coefficient, column) in coefficients.iter_mut().zip(columns) {
        *coefficient = dot(column.as_flattened(), v.as_flattened());
        add_scaled(v, -*coefficient, column);
    }
    coefficients
}

/// The columns of `(X; Y)`, which span a Lagrangian subspace.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame<const N: usize>(pub [Vector<N>; N]);

impl<const N: usize> Frame<N> {
    pub const ZERO: Self = Self([[[0.0; N]; 2]; N]);

    /// Becomes the graph `δp = H δq`.
    pub fn set_graph(&mut self, hessian: &Square<N>) {
        for j in 0..N {
            self.0[j] = [unit(j), hessian[j]];
        }
    }

    /// Makes the columns orthonormal by modified Gram–Schmidt: `old = new R`. It hands out the
    /// columns of `R`.
    #[inline]
    pub fn orthonormalise(&mut self, mut triangle: impl FnMut([f64; N])) {
        for j in 0..N {
            let (done, rest) = self.0.split_at_mut(j);
            let mut coefficients = orthogonalise(done, &mut rest[0]);
            let column = rest[0].as_flattened_mut();
            coefficients[j] = crate::numeric::Real::sqrt(dot(column, column));
            column.iter_mut().for_each(|x| *x /= coefficients[j]);
            triangle(coefficients);
        }
    }

    /// Becomes its image under a step, [orthonormal](Self::orthonormalise) again.
    #[cfg(feature = "std")]
    #[inline]
    pub fn advance(&mut self, jacobian: &Jacobian<N>, triangle: impl FnMut([f64; N])) {
        for column in &mut self.0 {
            *column = image(jacobian, column);
        }
        self.orthonormalise(triangle);
    }

    /// Lu `X` and writes `H = Y X⁻¹`; or says that the subspace is no graph.
    #[inline]
    pub fn hessian(&self, factors: &mut Lu<N>, hessian: &mut Square<N>) -> bool {
        if !factors.factor(|j| self.0[j][0]) {
            return false;
        }
        for j in 0..N {
            hessian[j] = combine(&self.0, &factors.solve(unit(j)))[1];
        }
        symmetrise(hessian);
        all_finite(hessian.as_flattened())
    }
}

/// `Σ coefficients[j] columns[j]`.
#[inline]
pub fn combine<const N: usize>(columns: &[Vector<N>], coefficients: &[f64; N]) -> Vector<N> {
    let mut sum = [[0.0; N]; 2];
    for (column, &coefficient) in columns.iter().zip(coefficients) {
        add_scaled(&mut sum, coefficient, column);
    }
    sum
}
