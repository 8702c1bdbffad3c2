//! LU factors, in lanes, of a block whose size is not a type's parameter.

use crate::numeric::{Mask, Real};

/// A row replaces the pivot's only if it is this much larger, which few ever are.
const THRESHOLD: f64 = 8.0;

/// Factors the `n × n` matrix in place, with the reciprocals of the pivots on the diagonal.
///
/// Each lane exchanges rows for itself: `exchanges[k]`, zero at first, gets the row that took the
/// place of row `k`. Returns whether any did.
#[inline(always)]
pub fn factor<R: Real>(matrix: &mut [R], exchanges: &mut [R], n: usize) -> bool {
    let mut exchanged = false;
    for k in 0..n {
        let mut largest = R::zeroed();
        for i in k + 1..n {
            largest = largest.larger(matrix[i * n + k].abs());
        }
        let weak = (matrix[k * n + k].abs() * R::splat(THRESHOLD)).lt(largest);
        if weak.any() {
            exchange_rows(matrix, &mut exchanges[k], n, k, weak.bits());
            exchanged = true;
        }
        let (above, below) = matrix.split_at_mut((k + 1) * n);
        let pivot = &mut above[k * n..];
        pivot[k] = R::splat(1.0) / pivot[k];
        for i in 0..n - k - 1 {
            let row = &mut below[i * n..][..n];
            let multiplier = row[k] * pivot[k];
            row[k] = multiplier;
            for j in k + 1..n {
                row[j] = multiplier.neg_mul_add(pivot[j], row[j]);
            }
        }
    }
    exchanged
}

#[cold]
#[inline(never)]
fn exchange_rows<R: Real>(matrix: &mut [R], exchange: &mut R, n: usize, k: usize, lanes: u64) {
    for lane in (0..R::LANES).filter(|lane| lanes >> lane & 1 == 1) {
        let size = |i: usize| matrix[i * n + k].lane(lane).abs();
        let best = (k..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
        exchange.lanes_mut()[lane] = best as f64;
        swap_rows(matrix, n, k, best, lane);
    }
}

fn swap_rows<R: Real>(rows: &mut [R], width: usize, first: usize, second: usize, lane: usize) {
    let numbers: &mut [f64] = bytemuck::cast_slice_mut(rows);
    let place = |row: usize, j: usize| (row * width + j) * R::LANES + lane;
    for j in 0..width {
        numbers.swap(place(first, j), place(second, j));
    }
}

/// Makes the exchanges in the rows of a right-hand side, or undoes them.
#[cold]
#[inline(never)]
pub fn permute<R: Real>(rows: &mut [R], width: usize, exchanges: &[R], undo: bool) {
    for step in 0..exchanges.len() {
        let k = if undo {
            exchanges.len() - 1 - step
        } else {
            step
        };
        for lane in 0..R::LANES {
            swap_rows(
                rows,
                width,
                k,
                k.max(exchanges[k].lane(lane) as usize),
                lane,
            );
        }
    }
}

/// `sum += factor × row`.
#[inline(always)]
pub fn add_multiple<R: Real, const W: usize>(sum: &mut [R; W], factor: R, row: &[R; W]) {
    for c in 0..W {
        sum[c] = factor.mul_add(row[c], sum[c]);
    }
}

/// `x ← U⁻¹ L⁻¹ x`, or with `TRANSPOSED` `x ← L⁻ᵀ U⁻ᵀ x`.
#[inline(always)]
pub fn substitute<R: Real, const W: usize, const TRANSPOSED: bool>(
    factors: &[R],
    x: &mut [[R; W]],
) {
    let n = x.len();
    let (down, across) = if TRANSPOSED { (1, n) } else { (n, 1) };
    for i in 0..n {
        let mut row = x[i];
        for j in 0..i {
            add_multiple(&mut row, -factors[i * down + j * across], &x[j]);
        }
        for c in 0..W {
            x[i][c] = if TRANSPOSED {
                row[c] * factors[i * n + i]
            } else {
                row[c]
            };
        }
    }
    for i in (0..n).rev() {
        let mut row = x[i];
        for j in (i + 1..n).rev() {
            add_multiple(&mut row, -factors[i * down + j * across], &x[j]);
        }
        for c in 0..W {
            x[i][c] = if TRANSPOSED {
                row[c]
            } else {
                row[c] * factors[i * n + i]
            };
        }
    }
}
