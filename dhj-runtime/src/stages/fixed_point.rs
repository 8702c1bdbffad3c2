//! The fixed-point iteration `x ← Φ(x)`, in lanes.
//!
//! Source: Hairer, McLachlan and Razakarivony, *Achieving Brouwer's law with implicit Runge–Kutta
//! methods*, for iterating to round-off and not to a tolerance.
//!
//! A lane stops, and its `x` stops changing,
//! - solved, when its relative change is within [`TOLERANCE`];
//! - solved, when the change no longer falls and is within [`STAGNATION_TOLERANCE`];
//! - failed, when [`FixedPoint::MAX_SLOW_ITERATIONS`] in a row do not halve the least change so far;
//! - failed, after [`MAX_ITERATIONS`].

use crate::numeric::{Mask, Real};

/// A relative change of about one unit in the last place.
const TOLERANCE: f64 = 2.0 * f64::EPSILON;
/// An iteration that stops improving below this has met its own rounding errors.
const STAGNATION_TOLERANCE: f64 = 64.0 * TOLERANCE;
/// About as many as the slowest accepted contraction, by a half, needs to reach round-off.
const MAX_ITERATIONS: usize = 48;

/// Equations `x = Φ(x)` that hold their own `x`.
pub trait FixedPoint<R: Real> {
    /// So many iterations in a row that fail to halve the change mean that `Φ` does not contract.
    const MAX_SLOW_ITERATIONS: u32;

    /// The relative change that the last update made. It is also called before the first, and may
    /// prepare the next.
    fn change(&mut self) -> R;

    /// `x ← Φ(x)`, except in the lanes that are `frozen`.
    fn update(&mut self, frozen: R::Mask);

    /// Where `x` is finite, if [`change`](Self::change) can overlook a NaN.
    #[inline(always)]
    fn finite(&self) -> R::Mask {
        Mask::splat(true)
    }
}

/// Iterates in `lanes`, and returns those that converged.
#[inline(always)]
pub fn fixed_point<R: Real, E: FixedPoint<R>>(equations: &mut E, lanes: R::Mask) -> R::Mask {
    let (mut solved, mut frozen) = (R::Mask::splat(false), !lanes);
    let (mut least, mut slow) = (R::splat(f64::INFINITY), R::zeroed());
    for iteration in 0..MAX_ITERATIONS {
        let change = equations.change();
        if iteration > 0 {
            let stagnant = least.le(change) & change.le(R::splat(STAGNATION_TOLERANCE));
            solved = solved | !frozen & (change.le(R::splat(TOLERANCE)) | stagnant);
            slow = R::select(
                (change + change).lt(least),
                R::zeroed(),
                slow + R::splat(1.0),
            );
            least = least.smaller(change);
            frozen = frozen | solved | R::splat(E::MAX_SLOW_ITERATIONS as f64).le(slow);
            if frozen.all() {
                break;
            }
        }
        equations.update(frozen);
    }
    solved & equations.finite()
}
