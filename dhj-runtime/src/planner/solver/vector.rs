//! Sums, maxima and small factorizations over slices.

/// The larger number, or `a` if `b` is NaN: one instruction, unlike `f64::max`.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// `Σ term(a_i, b_i)`, in four interleaved sums.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(a, b, term, |x, y| x + y)
}

/// The largest `term(a_i, b_i)`, or zero.
#[inline(always)]
pub fn max_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(a, b, term, larger)
}

#[inline(always)]
fn reduce(
    a: &[f64],
    b: &[f64],
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut parts = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        for i in 0..4 {
            parts[i] = join(parts[i], term(a[i], b[i]));
        }
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        parts[0] = join(parts[0], term(a, b));
    }
    join(join(parts[0], parts[2]), join(parts[1], parts[3]))
}

/// `a·b`, over the length of `a`.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// `y += a x`, over the shorter length.
#[inline]
pub fn axpy(a: f64, x: &[f64], y: &mut [f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}

/// The first entry that is NaN or infinite.
pub fn first_non_finite(values: &[f64]) -> Option<usize> {
    if sum_of(values, values, |value, _| 0.0 * value) == 0.0 {
        return None;
    }
    values.iter().position(|value| !value.is_finite())
}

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
    for j in 0..n {
        let pivot = pivots[j * n + j];
        let kept = pivot > 1e-11 * s[j * n + j] && pivot * weights[j] > 1e-14;
        let inverse = if kept { 1.0 / pivot } else { 0.0 };
        pivots[j * n + j] = inverse;
        for i in (j + 1..n).rev() {
            let multiplier = pivots[i * n + j] * inverse;
            for l in j + 1..=i {
                pivots[i * n + l] -= multiplier * pivots[l * n + j];
            }
            pivots[i * n + j] = multiplier;
        }
    }
}

/// `x ← L⁻ᵀ D⁺ L⁻¹ x`.
pub fn solve_semidefinite(pivots: &[f64], x: &mut [f64]) {
    let n = x.len();
    for i in 0..n {
        for j in 0..i {
            x[i] -= pivots[i * n + j] * x[j];
        }
    }
    for i in (0..n).rev() {
        x[i] *= pivots[i * n + i];
        for j in i + 1..n {
            x[i] -= pivots[j * n + i] * x[j];
        }
    }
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
