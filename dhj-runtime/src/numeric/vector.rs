//! Vectors as slices, of numbers or of lanes. All is inlined, so an array's length stays constant.

use super::{Mask, Real};

/// `start + a·b`, summed in order over the length of `a`.
#[inline(always)]
pub fn add_dot<R: Real>(start: R, a: &[R], b: &[R]) -> R {
    let (b, mut sum) = (&b[..a.len()], start);
    for i in 0..a.len() {
        sum = a[i].mul_add(b[i], sum);
    }
    sum
}

/// `a·b`, summed in order over the length of `a`.
#[inline(always)]
pub fn dot<R: Real>(a: &[R], b: &[R]) -> R {
    add_dot(R::zeroed(), a, b)
}

/// `y += a x`, over the shorter length.
#[inline(always)]
pub fn axpy<R: Real>(a: R, x: &[R], y: &mut [R]) {
    let len = if x.len() < y.len() { x.len() } else { y.len() };
    for i in 0..len {
        y[i] = a.mul_add(x[i], y[i]);
    }
}

/// `target ← value` in the lanes of `mask`.
#[inline(always)]
pub fn assign<R: Real>(mask: R::Mask, target: &mut [R], value: &[R]) {
    let value = &value[..target.len()];
    for i in 0..target.len() {
        target[i] = R::select(mask, value[i], target[i]);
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

/// The largest magnitude. It ignores NaN.
#[inline(always)]
pub fn max_norm<R: Real>(values: &[R]) -> R {
    let mut norm = R::zeroed();
    for &value in values {
        norm = value.abs().larger(norm);
    }
    norm
}

/// `numbers` in every lane.
#[inline(always)]
pub fn splat<R: Real, const N: usize>(numbers: &[f64; N]) -> [R; N] {
    let mut lanes = [R::zeroed(); N];
    for i in 0..N {
        lanes[i] = R::splat(numbers[i]);
    }
    lanes
}

/// Column `j` of the identity.
#[inline]
pub fn unit<const N: usize>(j: usize) -> [f64; N] {
    core::array::from_fn(|i| f64::from(i == j))
}

/// The larger number, or `a` if `b` is NaN: one instruction, unlike `f64::max`.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// `Σ term(a_i, b_i)` over a long `a`, in four interleaved sums.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(a, b, term, |x, y| x + y)
}

/// The largest `term(a_i, b_i)` over a long `a`, or zero.
#[inline(always)]
pub fn max_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(a, b, term, larger)
}

/// `a·b` over a long `a`, where one chain of additions would wait on itself.
#[inline]
pub fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// The first entry that is NaN or infinite.
pub fn first_non_finite(values: &[f64]) -> Option<usize> {
    if sum_of(values, values, |value, _| 0.0 * value) == 0.0 {
        return None;
    }
    values.iter().position(|value| !value.is_finite())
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
