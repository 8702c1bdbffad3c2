//! Dense linear systems by Gaussian elimination, in lanes. Matrices are slices of rows.
//!
//! Rows are equilibrated, and a pivot is judged against its own column, so neither the result nor
//! the verdict "singular" depends on the units of the equations or the unknowns.

use super::{Isa, Mask, Real, ScalarTask, dispatch_scalar};

/// How many numbers [`factor`] needs for a matrix of order `n`: the matrix, then `2 n` more.
pub const fn factor_len(n: usize) -> usize {
    n * (n + 2)
}

/// Overwrites the `n × n` matrix in `a` with its LU factors, and says where it is regular.
///
/// `notes` holds `2 n` numbers: the rows' scales, and the pivots' rows.
#[inline(always)]
pub fn factor<R: Real>(n: usize, a: &mut [R], notes: &mut [R]) -> R::Mask {
    let (scales, pivots) = notes[..2 * n].split_at_mut(n);
    let a = &mut a[..n * n];
    let zero = R::zeroed();
    // Until column `k` is reached, `pivots[k]` is its largest entry.
    pivots.fill(zero);
    for i in 0..n {
        let mut largest = zero;
        for j in 0..n {
            largest = largest.larger(a[i * n + j].abs());
        }
        scales[i] = R::splat(1.0) / largest;
        for j in 0..n {
            a[i * n + j] *= scales[i];
            pivots[j] = pivots[j].larger(a[i * n + j].abs());
        }
    }
    let mut regular = R::Mask::splat(true);
    for k in 0..n {
        // A row must beat the diagonal clearly, which keeps a sparse matrix sparse.
        let (mut best, mut pivot) = (a[k * n + k].abs() * R::splat(4.0), R::splat(k as f64));
        for i in k + 1..n {
            let better = best.lt(a[i * n + k].abs());
            best = R::select(better, a[i * n + k].abs(), best);
            pivot = R::select(better, R::splat(i as f64), pivot);
        }
        for i in k + 1..n {
            let chosen = pivot.equals(R::splat(i as f64));
            if chosen.any() {
                for j in k..n {
                    exchange(a, k * n + j, i * n + j, chosen);
                }
            }
        }
        let (above, below) = a.split_at_mut((k + 1) * n);
        let row = &mut above[k * n..];
        regular = regular & (pivots[k] * R::splat(2.0 * n as f64 * f64::EPSILON)).lt(row[k].abs());
        pivots[k] = pivot;
        row[k] = R::splat(1.0) / row[k];
        for other in below.chunks_exact_mut(n) {
            if n <= 4 || !other[k].equals(zero).all() {
                other[k] *= row[k];
                for j in k + 1..n {
                    other[j] = other[k].neg_mul_add(row[j], other[j]);
                }
            }
        }
    }
    regular
}

#[inline(always)]
fn exchange<R: Real>(values: &mut [R], i: usize, j: usize, chosen: R::Mask) {
    let (first, second) = (values[i], values[j]);
    values[i] = R::select(chosen, second, first);
    values[j] = R::select(chosen, first, second);
}

/// Overwrites `b` with the `x` of `a x = b`, from what [`factor`] left.
#[inline(always)]
pub fn substitute<R: Real>(n: usize, a: &[R], notes: &[R], b: &mut [R]) {
    let (scales, pivots) = notes[..2 * n].split_at(n);
    let (a, b) = (&a[..n * n], &mut b[..n]);
    for i in 0..n {
        b[i] *= scales[i];
    }
    for k in 0..n {
        if !pivots[k].equals(R::splat(k as f64)).all() {
            for i in k + 1..n {
                exchange(b, k, i, pivots[k].equals(R::splat(i as f64)));
            }
        }
        for i in k + 1..n {
            b[i] = a[i * n + k].neg_mul_add(b[k], b[i]);
        }
    }
    for k in (0..n).rev() {
        let mut rest = b[k];
        for j in k + 1..n {
            rest = a[k * n + j].neg_mul_add(b[j], rest);
        }
        b[k] = rest * a[k * n + k];
    }
}

/// [`factor`] for an order that is known only at run time, compiled once and with FMA.
pub fn factor_large(n: usize, a: &mut [f64], notes: &mut [f64]) -> bool {
    struct Factor<'a>(usize, &'a mut [f64], &'a mut [f64]);
    impl ScalarTask for Factor<'_> {
        type Output = bool;
        #[inline(always)]
        fn run<R: Real<Mask = bool>>(self) -> bool {
            factor::<R>(
                self.0,
                bytemuck::cast_slice_mut(self.1),
                bytemuck::cast_slice_mut(self.2),
            )
        }
    }
    dispatch_scalar(Isa::current(), Factor(n, a, notes))
}

/// [`substitute`], likewise compiled once.
pub fn substitute_large(n: usize, a: &[f64], notes: &[f64], b: &mut [f64]) {
    substitute(n, a, notes, b);
}

/// Overwrites each of `columns` with its solution, spoils `a`, and says where `a` was regular.
#[inline(always)]
pub fn solve<R: Real, const N: usize>(a: &mut [[R; N]; N], columns: &mut [[R; N]]) -> R::Mask {
    let mut notes = [[R::zeroed(); N]; 2];
    let regular = factor(N, a.as_flattened_mut(), notes.as_flattened_mut());
    for column in columns {
        substitute(N, a.as_flattened(), notes.as_flattened(), column);
    }
    regular
}

/// Transposes `a` in place.
#[inline]
pub fn transpose<T: Copy, const N: usize>(a: &mut [[T; N]; N]) {
    for i in 0..N {
        for j in 0..i {
            (a[i][j], a[j][i]) = (a[j][i], a[i][j]);
        }
    }
}

/// `a · b`.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `y += factor × Σ_j x[j] columns[j]`.
#[inline]
pub fn add_product<const N: usize>(
    y: &mut [f64; N],
    factor: f64,
    columns: &[[f64; N]; N],
    x: &[f64; N],
) {
    for j in (0..N).filter(|&j| x[j] != 0.0) {
        let weight = factor * x[j];
        for i in 0..N {
            y[i] += weight * columns[j][i];
        }
    }
}

/// Where every one of `values` is finite.
#[inline(always)]
pub fn all_finite<R: Real>(values: &[R]) -> R::Mask {
    let mut finite = R::Mask::splat(true);
    for &value in values {
        finite = finite & value.finite();
    }
    finite
}
