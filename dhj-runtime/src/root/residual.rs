//! Whether a point is a root: a test of the componentwise backward error, by differences.
//!
//! A residual must be what a negligible move of the unknowns makes. A move is negligible beside the
//! unknown itself or, since that may be near zero, beside the distance over which the equation stays
//! linear. Both are lengths in the unknown's own units. A staircase or a jump has steps of its own
//! size, and passes only if those are negligible too.

use super::Equations;

/// The move of an unknown, relative to itself, that a residual is compared with.
const MOVE: f64 = 1e-6;

/// The most that a residual may be, as a share of what those moves change it by.
const SHARE: f64 = 1e-3;

/// The move, at an extremum or at the edge of a domain, where a near miss must not pass for a root.
const ROUNDING_MOVE: f64 = 4.0 * f64::EPSILON;

/// The move, relative to the guess, that is put down to rounding.
const GUESS_MOVE: f64 = 1e-13;

/// The same, relative to the distance over which the equation is linear.
const RANGE_MOVE: f64 = 1e-11;

/// The change of slope at which an equation is no longer linear.
const BEND: f64 = 0.1;

/// About the most steps that a backward error may span.
const FEW_STEPS: f64 = 32.0;

/// The most steps that rounding makes of one term, with a margin for a term that bends little.
const MOST_STEPS: f64 = 16.0 / f64::EPSILON;

/// The shortest move that is tried.
const LEAST_MOVE: f64 = 1e-290;

/// The factors by which a move grows in a coarse search, and in a fine one.
const GROWTHS: [f64; 2] = [65536.0, 2.0];

/// The factor by which it grows in the search for a bend.
const RANGE_GROWTH: f64 = 8.0;

/// Whether each residual is small beside what slight moves of the unknowns change it by. Of the two
/// directions the smaller change counts, so a jump does not pass; nor does a pole.
pub fn is_root<const N: usize>(equations: Equations<'_, N>, x: [f64; N], guess: [f64; N]) -> bool {
    let residuals = equations(x);
    if !residuals.iter().all(|r| r.is_finite()) {
        return false;
    }
    let changes = |j: usize, distance: f64| -> [[f64; 2]; N] {
        let [above, below] = [distance, -distance].map(|distance| {
            let mut moved = x;
            moved[j] += distance;
            equations(moved)
        });
        core::array::from_fn(|i| [above[i] - residuals[i], below[i] - residuals[i]])
    };
    // `min` drops the NaN at the edge of a domain.
    let smaller = |[above, below]: [f64; 2]| match above.abs().min(below.abs()) {
        change if change.is_finite() => change,
        _ => 0.0,
    };
    let passes = |sizes: [f64; N]| (0..N).all(|i| residuals[i].abs() <= SHARE * sizes[i]);
    let mut sizes = [0.0; N];
    for j in 0..N {
        if passes(sizes) {
            return true;
        }
        let least = changes(j, ROUNDING_MOVE * x[j]);
        for (i, change) in changes(j, MOVE * x[j]).into_iter().enumerate() {
            sizes[i] += match is_monotone(change) {
                true => smaller(change),
                false => smaller(least[i]) / SHARE,
            };
        }
    }
    // An unknown near zero may be lost in a sum, as in `exp(x) - 1`, and then it gives no scale.
    let is_explained = |i: usize, j: usize| {
        let change = |distance: f64| changes(j, distance)[i];
        backward_error(&change, residuals[i], x[j]).is_some_and(|error| {
            let is_within = |range: f64| error <= RANGE_MOVE * range;
            is_grainy(&change, error)
                && (error <= GUESS_MOVE * guess[j].abs()
                    || linear_range(&change, error).is_some_and(is_within))
        })
    };
    (0..N).all(|i| residuals[i].abs() <= SHARE * sizes[i] || (0..N).any(|j| is_explained(i, j)))
}

fn is_monotone([above, below]: [f64; 2]) -> bool {
    above > 0.0 && below < 0.0 || above < 0.0 && below > 0.0
}

/// What moves by a distance, up and down, change an equation by.
type Change<'a> = &'a dyn Fn(f64) -> [f64; 2];

/// The shortest move from `x` that outweighs `residual` in both directions, if it does so with
/// opposite signs. Where rounding has made a staircase of the equation, it is about one step.
fn backward_error(change: Change<'_>, residual: f64, x: f64) -> Option<f64> {
    let falls_short = |distance: f64| {
        change(distance)
            .iter()
            .any(|c| c.abs() < 2.0 * residual.abs())
    };
    let mut distance = LEAST_MOVE.max(f64::EPSILON * x.abs());
    for growth in GROWTHS {
        while (distance * growth).is_finite() && falls_short(distance * growth) {
            distance *= growth;
        }
    }
    distance *= GROWTHS[1];
    (distance.is_finite() && is_monotone(change(distance))).then_some(distance)
}

/// Whether a small part of `error` is lost in the equation's steps, so that no point is much better.
fn is_grainy(change: Change<'_>, error: f64) -> bool {
    let (whole, part) = (change(error), change(error / FEW_STEPS));
    (0..2).any(|side| (FEW_STEPS * part[side] / whole[side] - 1.0).abs() > BEND)
}

/// The longest move over which the equation keeps the slope that it has over many steps of `error`.
/// There is none if it goes on for more steps than rounding can make.
fn linear_range(change: Change<'_>, error: f64) -> Option<f64> {
    let mut distance = error / SHARE;
    let slope = change(distance)[0] / distance;
    while distance / error < MOST_STEPS {
        let next = RANGE_GROWTH * distance;
        let [above, below] = change(next);
        if above.is_infinite() || below.is_infinite() {
            return None;
        }
        if ![above, -below]
            .iter()
            .all(|c| (c / next - slope).abs() < BEND * slope.abs())
        {
            return Some(distance);
        }
        distance = next;
    }
    None
}
