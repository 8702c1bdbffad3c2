//! Newton's method with forward differences and a backtracking line search, as in Dennis and
//! Schnabel, *Numerical Methods for Unconstrained Optimization and Nonlinear Equations*.
//!
//! It stops where the residuals are zero, the correction is below rounding, no step reduces the
//! residuals, or the iterations run out. Each equation is measured against its own terms, so units
//! do not matter.

use core::array::from_fn;

use super::Equations;
use super::residual::is_root;
use crate::numeric::lu::Lu;

/// The most iterations. Far from the root of a polynomial, or at a multiple one, each gains a bit.
const ITERATIONS: usize = 200;

/// The most times that a step is halved.
const HALVINGS: usize = 60;

/// Armijo's constant: the least share of the predicted decrease that a step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// The increment of a difference, relative to the unknown: about the root of the machine epsilon.
const INCREMENT: f64 = 1.5e-8;

/// The least increment relative to the last step, which gives a scale to an unknown near zero.
const STEP_INCREMENT: f64 = 1e-4;

/// The first increment of an unknown that is zero.
const LEAST_INCREMENT: f64 = 1e-40;

/// The factor by which an increment grows while its difference is lost in rounding.
const GROWTH: f64 = 1e4;

/// The most increments that are tried.
const INCREMENTS: usize = 24;

/// A difference below this share of the residual is lost in rounding.
const RESOLVED: f64 = 1e-13;

/// A step that leaves less than this share of an unknown may be aiming at zero.
const CANCELLED: f64 = 1e-6;

/// The last iterate, if it is a root.
pub fn iterate<const N: usize>(equations: Equations<'_, N>, guess: [f64; N]) -> Option<[f64; N]> {
    let mut x = guess;
    let (mut residuals, mut last_step, mut reach) = (equations(x), [0.0; N], INCREMENT);
    for _ in 0..ITERATIONS {
        if residuals == [0.0; N] || !residuals.iter().all(|r| r.is_finite()) {
            break;
        }
        let columns = from_fn(|j| column(equations, x, residuals, j, (last_step[j], reach)));
        match step(equations, x, residuals, &columns) {
            Some((next, at_next)) => {
                last_step = from_fn(|j| next[j] - x[j]);
                (x, residuals) = (next, at_next);
            }
            // Try again with the finest differences, and then with the widest.
            None if last_step != [0.0; N] => last_step = [0.0; N],
            None if is_root(equations, x, guess) => return Some(x),
            None if reach.is_finite() => reach = f64::INFINITY,
            None => return None,
        }
    }
    is_root(equations, x, guess).then_some(x)
}

/// Column `j` of the Jacobian. Each entry comes from the least increment that resolves it. An
/// equation that has not moved by an increment of `reach` is taken to be free of the unknown.
fn column<const N: usize>(
    equations: Equations<'_, N>,
    x: [f64; N],
    residuals: [f64; N],
    j: usize,
    (last_step, reach): (f64, f64),
) -> [f64; N] {
    let mut natural = (INCREMENT * x[j].abs()).max(STEP_INCREMENT * last_step.abs());
    if N == 1 && last_step != 0.0 {
        // Near a double root, the increment must shrink with the error.
        natural = natural.min((last_step.abs() / 2.0).max(f64::EPSILON * x[j].abs()));
    }
    let mut increment = if natural.is_normal() {
        natural
    } else {
        LEAST_INCREMENT
    };
    let (mut slopes, mut settled) = ([0.0; N], [false; N]);
    for attempt in 0..INCREMENTS {
        // At the edge of a domain, one side is NaN.
        let difference = [increment, -increment].into_iter().find_map(|increment| {
            let mut moved = x;
            moved[j] += increment;
            let there = equations(moved);
            (there.iter().all(|r| r.is_finite())).then_some((moved[j] - x[j], there))
        });
        let Some((width, there)) = difference else {
            break;
        };
        for i in 0..N {
            let change = there[i] - residuals[i];
            if !settled[i] && change.abs() > RESOLVED * residuals[i].abs() {
                // An increment that has only just grown enough gives few digits; the next gives more.
                settled[i] = attempt == 0 || slopes[i] != 0.0;
                slopes[i] = change / width;
            }
        }
        let is_done = |i: usize| settled[i] || slopes[i] == 0.0 && increment >= reach;
        if settled.contains(&true) && (0..N).all(is_done) {
            break;
        }
        increment *= GROWTH;
    }
    slopes
}

/// The next iterate and its residuals, if a step reduces them.
fn step<const N: usize>(
    equations: Equations<'_, N>,
    x: [f64; N],
    residuals: [f64; N],
    columns: &[[f64; N]; N],
) -> Option<([f64; N], [f64; N])> {
    let mut lu = Lu::EMPTY;
    lu.factor(|j| columns[j]).then_some(())?;
    let correction = lu.solve(residuals);
    let is_rounding = |j: usize| correction[j].abs() <= 0.5 * f64::EPSILON * x[j].abs();
    if !correction.iter().all(|c| c.is_finite()) || (0..N).all(is_rounding) {
        return None;
    }
    let term = |i: usize, j: usize| columns[j][i].abs() * x[j].abs().max(correction[j].abs());
    let along = |length: f64| -> [f64; N] { from_fn(|j| x[j] - length * correction[j]) };
    // An equation whose linear terms all vanish here gets its size from the end of the step.
    let at_end = equations(along(1.0));
    let sizes: [f64; N] = from_fn(|i| {
        let linear: f64 = (0..N).map(|j| term(i, j)).sum();
        match N > 1 && at_end[i].is_finite() {
            true => linear.max(at_end[i].abs()),
            false => linear,
        }
    });
    let merit = |residuals: [f64; N]| -> f64 {
        let scaled = |i: usize| match sizes[i] {
            0.0 => 0.0 * residuals[i],
            size => residuals[i] / size,
        };
        (0..N).map(|i| scaled(i) * scaled(i)).sum()
    };
    let mut length = 1.0;
    for halvings in 0..HALVINGS {
        let next = along(length);
        if next == x {
            break;
        }
        let at_next = if halvings == 0 {
            at_end
        } else {
            equations(next)
        };
        if merit(at_next) < (1.0 - 2.0 * SUFFICIENT_DECREASE * length) * merit(residuals) {
            // Differences approach a root at zero without ever reaching it.
            let zeroed = from_fn(|j| match next[j].abs() <= CANCELLED * x[j].abs() {
                true => 0.0,
                false => next[j],
            });
            let exact = (zeroed != next).then(|| (zeroed, equations(zeroed)));
            let exact = exact.filter(|&(_, there)| merit(there) <= merit(at_next));
            return exact.or(Some((next, at_next)));
        }
        length /= 2.0;
    }
    None
}
