//! `A = L D Lᵀ` for a symmetric matrix, without exchanges, in lanes.
//!
//! Source: the outer-product form in Golub and Van Loan, *Matrix Computations*, chapter 4. A
//! [`PivotPolicy`] decides on each pivot: to stop there makes a test of definiteness, to drop it a
//! generalised inverse, and to raise it a modified Cholesky factorisation.
//!
//! A matrix is a slice of rows. Only its lower triangle is read or written.

use super::Real;

/// What to do with each pivot.
pub trait PivotPolicy<R> {
    /// `1 / D_j`, or `None` to stop.
    ///
    /// The `n × n` matrix `a` holds `L` left of column `j`, and the Schur complement from there on.
    fn reciprocal(&mut self, j: usize, n: usize, a: &[R]) -> Option<R>;
}

/// A function of the index and the pivot. Like any closure, it is not for code in lanes.
impl<F: FnMut(usize, f64) -> Option<f64>> PivotPolicy<f64> for F {
    #[inline(always)]
    fn reciprocal(&mut self, j: usize, n: usize, a: &[f64]) -> Option<f64> {
        self(j, a[j * n + j])
    }
}

/// Stops unless each pivot is above its own one of these floors.
pub struct Definite<'a>(pub &'a [f64]);

impl<R: Real<Mask = bool>> PivotPolicy<R> for Definite<'_> {
    #[inline(always)]
    fn reciprocal(&mut self, j: usize, n: usize, a: &[R]) -> Option<R> {
        let pivot = a[j * n + j];
        if R::splat(self.0[j]).lt(pivot) {
            Some(R::splat(1.0) / pivot)
        } else {
            None
        }
    }
}

/// Overwrites the `n × n` matrix `a` with `L`, and `D⁻¹` on the diagonal. False if `policy` stops.
#[inline(always)]
pub fn factor<R: Real>(n: usize, a: &mut [R], policy: &mut impl PivotPolicy<R>) -> bool {
    let a = &mut a[..n * n];
    for j in 0..n {
        let Some(reciprocal) = policy.reciprocal(j, n, a) else {
            return false;
        };
        a[j * n + j] = reciprocal;
        // From the last row up, so that the rows above still hold `L D`.
        for i in (j + 1..n).rev() {
            let multiplier = a[i * n + j] * reciprocal;
            for l in j + 1..i + 1 {
                a[i * n + l] = multiplier.neg_mul_add(a[l * n + j], a[i * n + l]);
            }
            a[i * n + j] = multiplier;
        }
    }
    true
}

/// An entry of the factors: each lane's own, or one number for all lanes.
#[inline(always)]
fn entry<F: Real, R: Real>(factor: F) -> R {
    if const { F::LANES == 1 } {
        R::splat(factor.lane(0))
    } else {
        R::load(factor.lanes())
    }
}

/// `x ← L⁻¹ x`.
#[inline(always)]
pub fn forward<F: Real, R: Real>(factors: &[F], x: &mut [R]) {
    let n = x.len();
    let factors = &factors[..n * n];
    for i in 0..n {
        for j in 0..i {
            x[i] = entry::<F, R>(factors[i * n + j]).neg_mul_add(x[j], x[i]);
        }
    }
}

/// `x ← L⁻ᵀ x`.
#[inline(always)]
pub fn backward<F: Real, R: Real>(factors: &[F], x: &mut [R]) {
    let n = x.len();
    let factors = &factors[..n * n];
    for i in (0..n).rev() {
        for j in i + 1..n {
            x[i] = entry::<F, R>(factors[j * n + i]).neg_mul_add(x[j], x[i]);
        }
    }
}

/// `x ← L⁻ᵀ D⁻¹ L⁻¹ x`. The factors are in the lanes of `x`, or in one lane that serves them all.
#[inline(always)]
pub fn solve<F: Real, R: Real>(factors: &[F], x: &mut [R]) {
    let n = x.len();
    let factors = &factors[..n * n];
    forward(factors, x);
    for i in 0..n {
        x[i] *= entry::<F, R>(factors[i * n + i]);
    }
    backward(factors, x);
}
