//! `P A = L U` by Gaussian elimination with threshold partial pivoting, in lanes.
//!
//! Source: Golub and Van Loan, *Matrix Computations*, chapter 3. A matrix is a slice of rows, and
//! each lane exchanges rows for itself.
//!
//! [`eliminate`], [`permute`] and [`substitute`] are the factorisation. [`factor`] and [`solve`] add
//! row equilibration, and call a matrix singular if a pivot is within `2 n ε` of the largest entry
//! of its own column, so that scaling an equation or an unknown does not make it so.

use super::matrix::{Square, transpose};
use super::vector::{axpy, max_norm};
use super::{Isa, Mask, Real, ScalarTask, dispatch_scalar};

/// A row replaces the pivot's only if it is this much larger, which keeps a sparse matrix sparse.
const PIVOT_THRESHOLD: f64 = 4.0;
/// Up to this order, testing for a zero multiplier costs more than the row that it saves.
const ALWAYS_DENSE: usize = 4;

/// What [`eliminate`] found.
#[derive(Clone, Copy)]
pub struct Elimination<R: Real> {
    /// Where every pivot was above its floor.
    pub regular: R::Mask,
    /// Whether any lane exchanged rows. If none did, [`permute`] does nothing.
    pub exchanged: bool,
}

/// Overwrites the `n × n` matrix `a` with `L` and `U`, with the pivots' reciprocals on the diagonal.
///
/// `pivots[k]` comes in as the floor at which pivot `k` counts as zero, and goes out as the row that
/// was exchanged with row `k`.
#[inline(always)]
pub fn eliminate<R: Real>(n: usize, a: &mut [R], pivots: &mut [R]) -> Elimination<R> {
    let (a, pivots, zero) = (&mut a[..n * n], &mut pivots[..n], R::zeroed());
    let (mut regular, mut exchanged) = (R::Mask::splat(true), false);
    for k in 0..n {
        let (mut largest, mut pivot_row) = (zero, R::splat(k as f64));
        for i in k + 1..n {
            largest = largest.larger(a[i * n + k].abs());
        }
        let mut weak = (a[k * n + k].abs() * R::splat(PIVOT_THRESHOLD)).lt(largest);
        if weak.any() {
            exchanged = true;
            for i in k + 1..n {
                let chosen = weak & a[i * n + k].abs().equals(largest);
                if chosen.any() {
                    exchange_rows(a, n, k, i, chosen);
                    pivot_row = R::select(chosen, R::splat(i as f64), pivot_row);
                    weak = weak & !chosen;
                }
            }
        }
        let (above, below) = a.split_at_mut((k + 1) * n);
        let pivot = &mut above[k * n..][..n];
        regular = regular & pivots[k].lt(pivot[k].abs());
        pivots[k] = pivot_row;
        pivot[k] = R::splat(1.0) / pivot[k];
        for i in 0..n - k - 1 {
            let row = &mut below[i * n..][..n];
            if n <= ALWAYS_DENSE || !row[k].equals(zero).all() {
                let multiplier = row[k] * pivot[k];
                row[k] = multiplier;
                for j in k + 1..n {
                    row[j] = multiplier.neg_mul_add(pivot[j], row[j]);
                }
            }
        }
    }
    Elimination { regular, exchanged }
}

#[inline(always)]
fn exchange_rows<R: Real>(rows: &mut [R], width: usize, k: usize, i: usize, lanes: R::Mask) {
    for j in 0..width {
        let (upper, lower) = (rows[k * width + j], rows[i * width + j]);
        rows[k * width + j] = R::select(lanes, lower, upper);
        rows[i * width + j] = R::select(lanes, upper, lower);
    }
}

/// `x ← P x`, or with `TRANSPOSED` `x ← Pᵀ x`, for `W` columns.
#[inline(always)]
pub fn permute<R: Real, const W: usize, const TRANSPOSED: bool>(pivots: &[R], x: &mut [[R; W]]) {
    let n = x.len();
    for step in 0..n {
        let k = if TRANSPOSED { n - 1 - step } else { step };
        if !pivots[k].equals(R::splat(k as f64)).all() {
            for i in k + 1..n {
                let chosen = pivots[k].equals(R::splat(i as f64));
                if chosen.any() {
                    exchange_rows(x.as_flattened_mut(), W, k, i, chosen);
                }
            }
        }
    }
}

/// `x ← U⁻¹ L⁻¹ x`, or with `TRANSPOSED` `x ← L⁻ᵀ U⁻ᵀ x`, for `W` columns.
#[inline(always)]
pub fn substitute<R: Real, const W: usize, const TRANSPOSED: bool>(
    factors: &[R],
    x: &mut [[R; W]],
) {
    let n = x.len();
    for i in 0..n {
        let (mut sum, row) = (x[i], &factors[i * n..][..n]);
        for j in 0..i {
            let entry = if TRANSPOSED {
                factors[j * n + i]
            } else {
                row[j]
            };
            axpy(-entry, &x[j], &mut sum);
        }
        for c in 0..W {
            x[i][c] = if TRANSPOSED { sum[c] * row[i] } else { sum[c] };
        }
    }
    for i in (0..n).rev() {
        let (mut sum, row) = (x[i], &factors[i * n..][..n]);
        for j in (i + 1..n).rev() {
            let entry = if TRANSPOSED {
                factors[j * n + i]
            } else {
                row[j]
            };
            axpy(-entry, &x[j], &mut sum);
        }
        for c in 0..W {
            x[i][c] = if TRANSPOSED { sum[c] } else { sum[c] * row[i] };
        }
    }
}

/// Equilibrates the rows of the `n × n` matrix `a` and factors it. Returns where it is regular.
///
/// `pivots` holds `2 n` numbers: the rows' scales, and then the exchanges.
#[inline(always)]
pub fn factor<R: Real>(n: usize, a: &mut [R], pivots: &mut [R]) -> R::Mask {
    let (scales, floors) = pivots[..2 * n].split_at_mut(n);
    floors.fill(R::zeroed());
    for i in 0..n {
        let row = &mut a[i * n..][..n];
        scales[i] = R::splat(1.0) / max_norm(row);
        for j in 0..n {
            row[j] *= scales[i];
            floors[j] = floors[j].larger(row[j].abs());
        }
    }
    for j in 0..n {
        floors[j] *= R::splat(2.0 * n as f64 * f64::EPSILON);
    }
    eliminate(n, a, floors).regular
}

/// `b ← A⁻¹ b`, from what [`factor`] left.
#[inline(always)]
pub fn solve<R: Real>(factors: &[R], pivots: &[R], b: &mut [R]) {
    let (scales, exchanges) = pivots[..2 * b.len()].split_at(b.len());
    for i in 0..b.len() {
        b[i] *= scales[i];
    }
    let column = b.as_chunks_mut().0;
    permute::<R, 1, false>(exchanges, column);
    substitute::<R, 1, false>(factors, column);
}

/// [`factor`] for an order that is known only at run time, compiled once and with FMA.
pub fn factor_large(n: usize, a: &mut [f64], pivots: &mut [f64]) -> bool {
    struct Factor<'a>(usize, &'a mut [f64], &'a mut [f64]);
    impl ScalarTask for Factor<'_> {
        type Output = bool;
        #[inline(always)]
        fn run<R: Real<Mask = bool>>(self) -> bool {
            use bytemuck::cast_slice_mut;
            factor::<R>(self.0, cast_slice_mut(self.1), cast_slice_mut(self.2))
        }
    }
    dispatch_scalar(Isa::current(), Factor(n, a, pivots))
}

/// [`solve`], likewise compiled once.
pub fn solve_large(factors: &[f64], pivots: &[f64], b: &mut [f64]) {
    solve(factors, pivots, b);
}

/// Whether `a` is regular. It is overwritten.
pub fn is_regular<const N: usize>(a: &mut Square<N>) -> bool {
    factor_large(N, a.as_flattened_mut(), [[0.0; N]; 2].as_flattened_mut())
}

/// Room for the factors of one matrix.
pub struct Lu<const N: usize> {
    rows: [[f64; N]; N],
    pivots: [[f64; N]; 2],
}

impl<const N: usize> Lu<N> {
    /// Before any matrix is factored.
    pub const EMPTY: Self = Self {
        rows: [[0.0; N]; N],
        pivots: [[0.0; N]; 2],
    };

    /// Factors the matrix with these columns, and says whether it is regular.
    #[inline]
    pub fn factor(&mut self, column: impl Fn(usize) -> [f64; N]) -> bool {
        for j in 0..N {
            self.rows[j] = column(j);
        }
        transpose(&mut self.rows);
        factor(
            N,
            self.rows.as_flattened_mut(),
            self.pivots.as_flattened_mut(),
        )
    }

    /// `A⁻¹ b`.
    #[inline]
    pub fn solve(&self, mut b: [f64; N]) -> [f64; N] {
        solve(self.rows.as_flattened(), self.pivots.as_flattened(), &mut b);
        b
    }
}
