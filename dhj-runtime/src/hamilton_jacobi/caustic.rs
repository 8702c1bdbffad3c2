//! Whether a step ends at a caustic, or passes one.
//!
//! The step's Jacobian is `(A B; C D)`, and `H` is the Hessian of `S` after it. Then
//! `G = Dᵀ - BᵀH` is the derivative of the backward map `g`, and `P = GB` is symmetric. Where `B` is
//! regular, `P⁻¹` is the Hessian of `S(q) + L_d(q, q')` in `q`; so each caustic inside the step
//! turns the sign of one eigenvalue of `P`, however many there are at once.

use core::array::from_fn;

use crate::mechanics::Jacobian;
use crate::numeric::ldl::{self, Definite};
use crate::numeric::lu::Lu;
use crate::numeric::matrix::{Square, symmetrise, times, transposed_times};
use crate::numeric::vector::{dot, max_norm, unit};

/// After one step, an eigenvalue of `BᵀH` above this is infinite but for round-off.
const FOCUS_LIMIT: f64 = 1e8;
/// That limit falls as rounding errors build up, but not below this.
const LEAST_FOCUS_LIMIT: f64 = 1e3;
/// A test of semidefiniteness raises each diagonal entry by this share of its own size.
const RELATIVE_SHIFT: f64 = 1e-8;
/// It also raises each by this share of the largest.
const ABSOLUTE_SHIFT: f64 = 1e-14;
/// A matrix that has not decayed after so many squarings is taken not to decay.
const MAX_SQUARINGS: usize = 40;
/// An eigenvalue of `G⁻¹Dᵀ` above this means that `G` is singular but for round-off.
const SINGULAR_RATIO: f64 = 1e12;

/// Whether `H` is infinite but for the rounding errors of `steps` steps.
///
/// The eigenvalues of `BᵀH` have no units. The largest is one over the number of steps to a focus.
pub fn at_caustic<const N: usize>(
    jacobian: &Jacobian<N>,
    hessian: &Square<N>,
    steps: usize,
) -> bool {
    let b = &jacobian.qp.data.0;
    let mut trace_of_square = 0.0;
    for i in 0..N {
        for j in 0..N {
            trace_of_square += dot(&b[i], &hessian[j]) * dot(&b[j], &hessian[i]);
        }
    }
    let limit = (FOCUS_LIMIT / steps as f64).max(LEAST_FOCUS_LIMIT);
    trace_of_square.is_nan() || trace_of_square.abs() > limit * limit
}

/// Whether the matrix with these columns is positive semidefinite in its symmetric part.
///
/// `L D Lᵀ` decides, with each diagonal entry raised by a small part of its size.
fn semidefinite<const N: usize>(column: impl Fn(usize) -> [f64; N], sizes: &[f64; N]) -> bool {
    let mut rest = [[0.0; N]; N];
    for j in 0..N {
        rest[j] = column(j);
    }
    let floor = ABSOLUTE_SHIFT * max_norm(sizes) + f64::MIN_POSITIVE;
    for j in 0..N {
        rest[j][j] += RELATIVE_SHIFT * (rest[j][j].abs() + sizes[j].abs()) + floor;
    }
    symmetrise(&mut rest);
    ldl::factor(N, rest.as_flattened_mut(), &mut Definite(&[0.0; N]))
}

/// Whether a caustic lies strictly inside the step.
///
/// With no caustic `P` has the inertia of the inverse mass. That is positive if `B` is; otherwise
/// it is that of `A⁻¹B`, which is congruent to `BAᵀ`.
pub fn passes_caustic<const N: usize>(jacobian: &Jacobian<N>, hessian: &Square<N>) -> bool {
    let (a, b, d) = (
        &jacobian.qq.data.0,
        &jacobian.qp.data.0,
        &jacobian.pp.data.0,
    );
    let backward = |x| backward(jacobian, hessian, x);
    let has_sign = |sign: f64| {
        semidefinite(
            |j| backward(&b[j]).map(|x| sign * x),
            &from_fn(|j| dot(&d[j], &b[j])),
        )
    };
    if semidefinite(|j| b[j], &from_fn(|j| b[j][j])) {
        return !has_sign(1.0);
    }
    let sizes = from_fn(|j| (0..N).map(|i| (b[i][j] * a[i][j]).abs()).sum());
    let mass_has_sign =
        |sign: f64| semidefinite(|j| times(b, &from_fn(|i| sign * a[i][j])), &sizes);
    match [1.0, -1.0].into_iter().find(|&sign| mass_has_sign(sign)) {
        Some(sign) => !has_sign(sign),
        // Masses of both signs can trade eigenvalues of `P` unseen, but not those of `GA`.
        None => !in_right_half_plane(|j| backward(&a[j])),
    }
}

/// Whether every eigenvalue of `T` has a positive real part: then `((T + I)⁻¹(T - I))ⁿ → 0`.
fn in_right_half_plane<const N: usize>(column: impl Fn(usize) -> [f64; N]) -> bool {
    let shifted = |j: usize, shift: f64| {
        let (column, unit) = (column(j), unit::<N>(j));
        from_fn(|i| column[i] + shift * unit[i])
    };
    let mut factors = Lu::EMPTY;
    if !factors.factor(|j| shifted(j, 1.0)) {
        return false;
    }
    let (power, square) = (&mut [[0.0; N]; N], &mut [[0.0; N]; N]);
    for j in 0..N {
        power[j] = factors.solve(shifted(j, -1.0));
    }
    for _ in 0..MAX_SQUARINGS {
        if power
            .iter()
            .all(|column| column.iter().map(|x| x.abs()).sum::<f64>() < 0.5)
        {
            return true;
        }
        for j in 0..N {
            square[j] = times(power, &power[j]);
        }
        power.copy_from_slice(square);
    }
    false
}

/// Whether the step starts at a caustic: whether `G` is singular, judged by the trace of `(G⁻¹Dᵀ)²`.
pub fn from_caustic<const N: usize>(jacobian: &Jacobian<N>, hessian: &Square<N>) -> bool {
    let mut factors = Lu::EMPTY;
    if !factors.factor(|j| backward(jacobian, hessian, &unit(j))) {
        return true;
    }
    let ratio = |x: &[f64; N]| factors.solve(transposed_times(&jacobian.pp.data.0, x));
    let trace_of_square: f64 = (0..N).map(|j| ratio(&ratio(&unit(j)))[j]).sum();
    trace_of_square.is_nan() || trace_of_square.abs() > SINGULAR_RATIO * SINGULAR_RATIO
}

/// `G x`.
#[inline]
fn backward<const N: usize>(jacobian: &Jacobian<N>, hessian: &Square<N>, x: &[f64; N]) -> [f64; N] {
    let direct = transposed_times(&jacobian.pp.data.0, x);
    let through_hessian = transposed_times(&jacobian.qp.data.0, &times(hessian, x));
    from_fn(|i| direct[i] - through_hessian[i])
}
