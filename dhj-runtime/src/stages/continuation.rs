//! Natural parameter continuation in the length of the step.
//!
//! The stage equations of a long step may have roots that are far from any orbit. The right one
//! continues the stages of a short step, so the step is lengthened from zero: by twice the last
//! increment after a success, and a quarter of it after a failure. Source: Allgower and Georg,
//! *Introduction to Numerical Continuation Methods*.
//!
//! It stops when the whole step is solved. It fails when the increment falls below
//! [`LEAST_INCREMENT`], as it does at a fold, or after [`MAX_SOLVES`].

use crate::error::StepFailure;

/// The most shortened steps to try.
const MAX_SOLVES: usize = 100;
/// An increment below this share of the length solved so far means that the branch ends.
const LEAST_INCREMENT: f64 = 1e-3;

/// The stage equations of every fraction of one step.
pub trait Homotopy {
    /// The unknowns.
    type Point: Copy;

    /// The guess for a step `ratio` times as long as the one that `x` solves.
    fn predict(&self, x: &Self::Point, ratio: f64) -> Self::Point;

    /// The root for `fraction` of the step, or `None` if the one found may be on another branch.
    fn correct(
        &self,
        fraction: f64,
        guess: &Self::Point,
    ) -> Result<Option<Self::Point>, StepFailure>;
}

/// The root of the whole step that continues `x`, the root of a step of no length.
pub fn continuation<H: Homotopy>(homotopy: &H, mut x: H::Point) -> Result<H::Point, StepFailure> {
    let (mut reached, mut increment, mut first_failure) = (0.0, 1.0_f64, None);
    for _ in 0..MAX_SOLVES {
        let fraction = (reached + increment).min(1.0);
        let ratio = if reached > 0.0 {
            fraction / reached
        } else {
            1.0
        };
        match homotopy.correct(fraction, &homotopy.predict(&x, ratio)) {
            Ok(Some(root)) if fraction == 1.0 => return Ok(root),
            Ok(Some(root)) => (x, reached, increment) = (root, fraction, 2.0 * increment),
            Err(StepFailure::TooLarge) => return Err(StepFailure::TooLarge),
            result => {
                first_failure.get_or_insert(result.err());
                increment = (fraction - reached) / 4.0;
                if increment < LEAST_INCREMENT * reached + f64::EPSILON {
                    break;
                }
            }
        }
    }
    Err(match first_failure.flatten() {
        Some(failure) if reached == 0.0 || failure == StepFailure::Singular => failure,
        _ => StepFailure::StepTooLarge { reached },
    })
}
