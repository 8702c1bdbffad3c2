//! Square matrices as arrays of columns, worked on in place so that large ones fit the stack.

use super::vector::{axpy, dot};

/// `[column][row]`, as in an `SMatrix`.
pub type Square<const N: usize> = [[f64; N]; N];

/// `y += factor A x`. A column whose `x[j]` is zero is skipped, even if it is not finite.
#[inline]
pub fn add_product<const N: usize>(y: &mut [f64; N], factor: f64, a: &Square<N>, x: &[f64; N]) {
    for j in (0..N).filter(|&j| x[j] != 0.0) {
        axpy(factor * x[j], &a[j], y);
    }
}

/// `A x`.
#[inline]
pub fn times<const N: usize>(a: &Square<N>, x: &[f64; N]) -> [f64; N] {
    let mut y = [0.0; N];
    add_product(&mut y, 1.0, a, x);
    y
}

/// `Aᵀ x`.
#[inline]
pub fn transposed_times<const N: usize>(a: &Square<N>, x: &[f64; N]) -> [f64; N] {
    core::array::from_fn(|i| dot(&a[i], x))
}

/// `A ← Aᵀ`.
#[inline]
pub fn transpose<const N: usize>(a: &mut Square<N>) {
    for i in 0..N {
        for j in 0..i {
            (a[i][j], a[j][i]) = (a[j][i], a[i][j]);
        }
    }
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
