//! Square matrices as arrays of columns, worked on in place so that large ones fit the stack.

use crate::numeric::dense;

/// `[column][row]`, as in an `SMatrix`.
pub type Square<const N: usize> = [[f64; N]; N];

/// `A x`.
#[inline]
pub fn times<const N: usize>(a: &Square<N>, x: &[f64; N]) -> [f64; N] {
    let mut y = [0.0; N];
    dense::add_product(&mut y, 1.0, a, x);
    y
}

/// `Aᵀ x`.
#[inline]
pub fn transposed_times<const N: usize>(a: &Square<N>, x: &[f64; N]) -> [f64; N] {
    core::array::from_fn(|i| dense::dot(&a[i], x))
}

/// Column `j` of the identity.
#[inline]
pub fn unit<const N: usize>(j: usize) -> [f64; N] {
    core::array::from_fn(|i| f64::from(i == j))
}

/// The largest magnitude.
#[inline]
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, x| x.abs().max(largest))
}

/// `A ← (A + Aᵀ) / 2`.
#[inline]
pub fn symmetrise<const N: usize>(a: &mut Square<N>) {
    for i in 0..N {
        for j in 0..i {
            a[i][j] = (a[i][j] + a[j][i]) / 2.0;
            a[j][i] = a[i][j];
        }
    }
}

/// The LU factors of a matrix.
pub struct Factors<const N: usize> {
    rows: [[f64; N]; N],
    notes: [[f64; N]; 2],
}

impl<const N: usize> Factors<N> {
    pub const EMPTY: Self = Self {
        rows: [[0.0; N]; N],
        notes: [[0.0; N]; 2],
    };

    /// Factors the matrix with these columns, and says whether it is regular.
    #[inline]
    pub fn factor(&mut self, column: impl Fn(usize) -> [f64; N]) -> bool {
        for j in 0..N {
            self.rows[j] = column(j);
        }
        dense::transpose(&mut self.rows);
        dense::factor(
            N,
            self.rows.as_flattened_mut(),
            self.notes.as_flattened_mut(),
        )
    }

    /// `A⁻¹ b`.
    #[inline]
    pub fn solve(&self, mut b: [f64; N]) -> [f64; N] {
        dense::substitute(
            N,
            self.rows.as_flattened(),
            self.notes.as_flattened(),
            &mut b,
        );
        b
    }
}
