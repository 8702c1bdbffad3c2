//! From values at the nodes to the coefficients of B-splines.

use std::vec;
use std::vec::Vec;

use super::basis::{Basis, WIDTH};

/// Interpolates along one axis, whose neighbouring nodes are `stride` apart in `values`.
///
/// The collocation matrix is banded and totally positive, so elimination needs no pivoting (de Boor
/// and Pinkus, 1977).
pub fn interpolate(basis: &Basis, points: &[f64], stride: usize, values: &mut [f64]) {
    let (n, reach) = (points.len(), basis.degree);
    let place = |row: usize, column: usize| column + reach - row;
    let after = |k: usize| k + 1..n.min(k + reach + 1);
    let mut band = vec![[0.0; 2 * WIDTH - 1]; n];
    for (i, &x) in points.iter().enumerate() {
        let piece = basis.locate(x);
        band[i][place(i, piece.firsts[0])..][..=reach].copy_from_slice(&piece.weights(0)[..=reach]);
    }
    for k in 0..n {
        for i in after(k) {
            let factor = band[i][place(i, k)] / band[k][reach];
            band[i][place(i, k)] = factor;
            for j in after(k) {
                band[i][place(i, j)] -= factor * band[k][place(k, j)];
            }
        }
    }
    for block in values.chunks_exact_mut(n * stride) {
        for start in 0..stride {
            let at = |i: usize| start + i * stride;
            for k in 0..n {
                for i in after(k) {
                    block[at(i)] -= band[i][place(i, k)] * block[at(k)];
                }
            }
            for k in (0..n).rev() {
                let known: f64 = after(k).map(|j| band[k][place(k, j)] * block[at(j)]).sum();
                block[at(k)] = (block[at(k)] - known) / band[k][reach];
            }
        }
    }
}

/// The natural cubic spline along one axis, whose neighbouring nodes are `stride` apart in `values`.
/// It has a knot at every point, and so two more coefficients than points.
pub fn natural(points: &[f64], stride: usize, values: &[f64]) -> Vec<f64> {
    let last = points.len() - 1;
    let before = |i: usize| points[i] - points[i.max(1) - 1];
    let after = |i: usize| points[last.min(i + 1)] - points[i];
    let mut coefficients = vec![0.0; values.len() / points.len() * (last + 3)];
    let lines = coefficients.chunks_exact_mut((last + 3) * stride);
    for (into, block) in lines.zip(values.chunks_exact((last + 1) * stride)) {
        for start in 0..stride {
            let value = |i: usize| block[start + i * stride];
            let chord = |i: usize| (value(i + 1) - value(i)) / after(i);
            // The second derivatives, from their tridiagonal equations.
            let (mut ratios, mut bends) = (vec![0.0; last + 1], vec![0.0; last + 1]);
            for i in 1..last {
                let pivot = (2.0 - ratios[i - 1]) * before(i) + 2.0 * after(i);
                ratios[i] = after(i) / pivot;
                bends[i] = (6.0 * (chord(i) - chord(i - 1)) - before(i) * bends[i - 1]) / pivot;
            }
            (1..last)
                .rev()
                .for_each(|i| bends[i] -= ratios[i] * bends[i + 1]);
            // Each coefficient is the blossom at three neighbouring knots.
            for i in 0..=last {
                let slope = match i < last {
                    true => chord(i) - after(i) * (2.0 * bends[i] + bends[i + 1]) / 6.0,
                    false => chord(i - 1) + before(i) * bends[i - 1] / 6.0,
                };
                let curved = before(i) * after(i) * bends[i] / 6.0;
                into[start + (i + 1) * stride] =
                    value(i) + (after(i) - before(i)) * slope / 3.0 - curved;
            }
            (into[start], into[start + (last + 2) * stride]) = (value(0), value(last));
        }
    }
    coefficients
}

/// The piecewise cubic Hermite interpolant with the slopes of Fritsch and Butland (1984), known as
/// PCHIP. With every knot double, its coefficients are the inner Bézier points of its pieces.
pub fn shape_preserving(points: &[f64], values: &[f64]) -> (Basis, Vec<f64>) {
    let last = points.len() - 1;
    let width = |i: usize| points[i + 1] - points[i];
    let chord = |i: usize| (values[i + 1] - values[i]) / width(i);
    let same_sign = |a: f64, b: f64| a != 0.0 && b != 0.0 && (a > 0.0) == (b > 0.0);
    // That of the parabola through three points, limited so that the piece is monotone.
    let end_slope = |near: usize, far: usize| {
        let share = width(near) / (width(near) + width(far));
        match chord(near) + share * (chord(near) - chord(far)) {
            slope if !same_sign(slope, chord(near)) => 0.0,
            slope if slope.abs() > 3.0 * chord(near).abs() => 3.0 * chord(near),
            slope => slope,
        }
    };
    let slope = |i: usize| match i {
        _ if last == 1 => chord(0),
        0 => end_slope(0, 1),
        _ if i == last => end_slope(last - 1, last - 2),
        _ if !same_sign(chord(i - 1), chord(i)) => 0.0,
        _ => {
            let weight = (1.0 + width(i) / (width(i - 1) + width(i))) / 3.0;
            1.0 / (weight / chord(i - 1) + (1.0 - weight) / chord(i))
        }
    };
    let mut coefficients = vec![values[0]];
    for i in 0..last {
        coefficients.push(values[i] + width(i) * slope(i) / 3.0);
        coefficients.push(values[i + 1] - width(i) * slope(i + 1) / 3.0);
    }
    coefficients.push(values[last]);
    let inner = points[1..last].iter().flat_map(|&point| [point; 2]);
    (Basis::new(points, 3, inner), coefficients)
}
