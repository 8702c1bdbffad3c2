//! What the planner alone asks of slices.

use crate::numeric::ldl;
use crate::numeric::vector::larger;

/// `Σ ln(a_i / b_i)`, with one logarithm for many terms.
pub fn log_ratio(a: &[f64], b: &[f64]) -> f64 {
    let (mut sum, mut product) = (0.0, 1.0);
    for (a, b) in a.chunks(8).zip(b.chunks(8)) {
        product *= a.iter().zip(b).map(|(a, b)| a / b).product::<f64>();
        if !(1e-100..1e100).contains(&product) {
            sum += libm::log(product);
            product = 1.0;
        }
    }
    sum + libm::log(product)
}

/// A fixed sequence on (-1, 1) with no symmetry that a problem could share.
pub fn scatter(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 31).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// `S = L D Lᵀ` for a positive semidefinite `S`, with `D⁺` on the diagonal of `pivots`.
///
/// Pivot `i` counts as zero if it is lost in round-off, or if `weights[i]` times it is.
pub fn factor_semidefinite(s: &[f64], weights: &[f64], pivots: &mut [f64]) {
    let n = weights.len();
    pivots.copy_from_slice(s);
    ldl::factor(n, pivots, &mut |j: usize, pivot: f64| {
        let kept = pivot > 1e-11 * s[j * n + j] && pivot * weights[j] > 1e-14;
        Some(if kept { 1.0 / pivot } else { 0.0 })
    });
}

/// The largest magnitude of `entry` in one column of a table of `len` numbers.
#[inline(always)]
pub fn column_max(len: usize, column: usize, stride: usize, entry: impl Fn(usize) -> f64) -> f64 {
    let (mut even, mut odd, mut at) = (0.0, 0.0, column);
    while at + stride < len {
        even = larger(even, entry(at).abs());
        odd = larger(odd, entry(at + stride).abs());
        at += 2 * stride;
    }
    if at < len {
        even = larger(even, entry(at).abs());
    }
    larger(even, odd)
}

/// The largest magnitude in one column of `table`.
#[inline]
pub fn column_peak(table: &[f64], column: usize, stride: usize) -> f64 {
    column_max(table.len(), column, stride, |at| table[at])
}
