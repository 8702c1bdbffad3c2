//! The stages that belong to the flow: those that a short step's stages continue to.
//!
//! The stage equations of a long step may have other roots, far from any orbit. Newton's method
//! finds them only by wandering, so a solve that wanders is repeated over part of the step.

use super::Continuous;
use super::fixed_point::{Rows, Substep};
use super::layout::Row;
use crate::error::StepFailure;
use crate::mechanics::Phase;
use crate::mechanics::tableau::MAX_STAGES;

const MAX_SOLVES: usize = 100;
/// Gains of less than this share of the length solved so far mean that the solution ends.
const LEAST_GAIN: f64 = 1e-3;
/// A damped solve is trusted if it moves by no more than this share of the state and increments.
const NEAR: f64 = 0.1;

impl<M: Continuous<N>, const N: usize> Substep<'_, M, N> {
    /// Solves for `increments`, lengthening the step from zero as fast as Newton's method allows.
    pub(super) fn follow(
        &self,
        z: &Phase<f64, N>,
        increments: &mut Rows<f64, N>,
    ) -> Result<(), StepFailure> {
        *increments = [[Row([0.0; MAX_STAGES]); N]; 2];
        let (mut reached, mut gain, mut first_failure) = (0.0, 1.0_f64, None);
        for _ in 0..MAX_SOLVES {
            let fraction = (reached + gain).min(1.0);
            let mut guess = *increments;
            if reached > 0.0 {
                for x in guess
                    .as_flattened_mut()
                    .iter_mut()
                    .flat_map(|row| &mut row.0)
                {
                    *x *= fraction / reached;
                }
            }
            let mut found = guess;
            let part = Substep {
                length: self.length * fraction,
                ..*self
            };
            match part.newton(z, &mut found) {
                Ok(damped) if !damped || near(z, &guess, &found) => {
                    *increments = found;
                    if fraction == 1.0 {
                        return Ok(());
                    }
                    (reached, gain) = (fraction, 2.0 * gain);
                }
                Err(StepFailure::TooLarge) => return Err(StepFailure::TooLarge),
                result => {
                    first_failure.get_or_insert(result.err());
                    gain = (fraction - reached) / 4.0;
                    if gain < LEAST_GAIN * reached + f64::EPSILON {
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
}

fn near<const N: usize>(z: &Phase<f64, N>, guess: &Rows<f64, N>, found: &Rows<f64, N>) -> bool {
    [&z.q, &z.p].into_iter().enumerate().all(|(half, state)| {
        let (mut size, mut change) = (0.0_f64, 0.0_f64);
        for n in 0..N {
            for (guess, found) in guess[half][n].0.iter().zip(found[half][n].0) {
                size = size.max(state[n].abs() + found.abs());
                change = change.max((found - guess).abs());
            }
        }
        change <= NEAR * size
    })
}
