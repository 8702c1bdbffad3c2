//! Whether a point is a root: a test of the componentwise backward error, by differences.

use super::Equations;

/// The move of an unknown, relative to itself, that a residual is compared with.
const MOVE: f64 = 1e-6;

/// The most that a residual may be, as a share of what those moves change it by.
const SHARE: f64 = 1e-3;

/// The move, at an extremum or at the edge of a domain, where a near miss must not pass for a root.
const ROUNDING_MOVE: f64 = 4.0 * f64::EPSILON;

/// An equation that does not notice this relative move adds the unknown to something far larger.
const FINE_MOVE: f64 = 1e-12;

/// The size that an unknown is taken to have at least, for a fine move.
const LEAST_SIZE: f64 = 1e-18;

/// The move of an unknown that is lost in such a sum, whose terms are taken to be near 1.
const ABSOLUTE_MOVE: f64 = 1e-11;

/// The widest step of a staircase that is put down to rounding: that of terms near 1e13.
const WIDEST_STAIR: f64 = 1e-2;

/// How many such steps a residual may be from zero.
const STAIRS: f64 = 4.0;

/// Whether each residual is small beside what slight moves of the unknowns change it by. Of the two
/// directions the smaller change counts, so a jump does not pass; nor does a pole.
pub fn is_root<const N: usize>(equations: Equations<'_, N>, x: [f64; N]) -> bool {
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
    for j in 0..N {
        if passes(sizes) {
            return true;
        }
        let fine = changes(j, FINE_MOVE * x[j].abs().max(LEAST_SIZE));
        for (i, [above, below]) in changes(j, ABSOLUTE_MOVE).into_iter().enumerate() {
            if smaller(fine[i]) == 0.0 && is_monotone([above, below]) {
                sizes[i] += smaller([above, below]);
            }
        }
    }
    let is_rounding = |i: usize, j: usize| {
        let change = |distance: f64| {
            let mut moved = x;
            moved[j] += distance;
            equations(moved)[i] - residuals[i]
        };
        let fine = FINE_MOVE * x[j].abs().max(LEAST_SIZE);
        (change(fine) == 0.0 || change(-fine) == 0.0) && {
            let [above, below] = [fine, -fine].map(|start| first_change(&change, start));
            is_monotone([above, below]) && residuals[i].abs() <= STAIRS * smaller([above, below])
        }
    };
    (0..N).all(|i| residuals[i].abs() <= SHARE * sizes[i] || (0..N).any(|j| is_rounding(i, j)))
}

fn is_monotone([above, below]: [f64; 2]) -> bool {
    above > 0.0 && below < 0.0 || above < 0.0 && below > 0.0
}

/// The first value of `change` that is not zero, in the direction of `start`: the height of the next
/// step, where rounding has made a staircase of an equation. It is zero if none is near.
fn first_change(change: &dyn Fn(f64) -> f64, start: f64) -> f64 {
    let (mut flat, mut moved) = (0.0, start);
    while change(moved) == 0.0 {
        if moved.abs() > WIDEST_STAIR {
            return 0.0;
        }
        (flat, moved) = (moved, 2.0 * moved);
    }
    for _ in 0..f64::MANTISSA_DIGITS {
        match (flat + moved) / 2.0 {
            middle if change(middle) == 0.0 => flat = middle,
            middle => moved = middle,
        }
    }
    change(moved)
}
