//! The choice of step sizes along one orbit.
//!
//! It is Gustafsson's predictive controller, from Hairer and Wanner, *Solving Ordinary Differential
//! Equations II*, section IV.8. It ends at the given time exactly. It fails
//! - at a singularity, when the step falls below what the two parts of the time can resolve;
//! - at a singularity, when the step has collapsed and rounding spoils half the digits of one, as
//!   where two bodies far from the origin collide;
//! - by chattering, when many trials, of which many are refused or unsolved, cover almost no time.

use super::energy::Energy;
use super::norm::{Reach, relative_error, rounding_errors};
use super::trial::{Components, Position, Stepper, Trial};
use crate::error::StepFailure;
use crate::mechanics::Phase;
use crate::mechanics::scheme::Continuous;
use crate::mechanics::scheme::continuous::diagnose;
use crate::numeric::vector::{all_finite, max_norm};
use crate::parameters::broken_at;

/// The next step is this share of the one that would just meet the tolerance.
const SAFETY: f64 = 0.87;
/// The least and the greatest factor from one step to the next.
const FACTORS: (f64, f64) = (0.1, 4.0);
/// The factor after a trial that says nothing of the right length, and the most after a second
/// refusal in a row, which shows that the error does not fall at the scheme's order.
const BISECTION: f64 = 0.5;
/// An error below this share of the tolerance is never taken for round-off.
const RESOLVED_ERROR: f64 = 0.01;
/// The shortest step, as a share of the time.
const SHORTEST_STEP: f64 = 1024.0 * f64::EPSILON * f64::EPSILON;
/// A step below this share of the longest has collapsed.
const COLLAPSED_STEP: f64 = 1e-6;
/// A rounding error of this share of the state is half of its digits.
const HALF_PRECISION: f64 = 1.5e-8;
/// Rounding errors are costly to bound. While they do not seem to matter, one trial in this many does.
const ROUNDING_PERIOD: u32 = 64;
/// A singularity that ends the steps is at most this many of them away.
const STEPS_TO_SINGULARITY: f64 = 1e5;
/// Progress is judged after this many trials.
const WINDOW: u32 = 1 << 14;
/// A smooth orbit has fewer trials than this in a window that are refused or unsolved.
const CHATTERING_TRIALS: u32 = WINDOW / 8;

/// One orbit on its way.
#[derive(Clone, Debug)]
pub(super) struct Controller<const N: usize> {
    pub at: Position<f64, N>,
    first_time: f64,
    energy: Energy,
    reach: Reach<N>,
    /// The length of the next step, and the most that it may be.
    length: f64,
    max_length: f64,
    /// The length of the last accepted step, and the factor that its own error asked for.
    last: Option<(f64, f64)>,
    was_refused: bool,
    /// Whether the field's rounding errors mattered in the last trial.
    is_noisy: bool,
    /// The longest step whose stages were solved.
    longest: f64,
    /// The largest size that any component of `q`, and any of `p`, has had.
    largest: [f64; 2],
    /// A bit for each of the last trials, set if its stages were not solved.
    unsolved: u64,
    window: Window,
}

/// The trials since progress was last judged.
#[derive(Clone, Copy, Debug, Default)]
struct Window {
    trials: u32,
    /// Those that were refused, or whose stages were not solved.
    troubled: u32,
    duration: f64,
}

/// `x` to a small power, within a few percent where the result is between 0.1 and 4, and zero
/// where it is far below. The next trial waits for this, and `powf` takes as long as an iteration.
fn rough_power(x: f64, power: f64) -> f64 {
    // The bits of a number are nearly its binary logarithm.
    let log2 = (x.to_bits() as i64 - 1.0_f64.to_bits() as i64) as f64 * f64::EPSILON;
    let root = (1.0 + power * log2 * (core::f64::consts::LN_2 / 64.0)).max(0.0);
    (0..6).fold(root, |root, _| root * root)
}

/// Refuses a time that is not finite.
pub(super) fn check_time(t: f64) -> Result<(), StepFailure> {
    t.is_finite()
        .then_some(())
        .ok_or(StepFailure::NonFiniteTime { t })
}

impl<const N: usize> Phase<N> {
    /// Refuses a point that is not finite.
    pub(in crate::mechanics) fn check(&self) -> Result<(), StepFailure> {
        check_time(self.t)?;
        StepFailure::check_input("q", &self.q)?;
        StepFailure::check_input("p", &self.p)
    }
}

impl<const N: usize> Controller<N> {
    /// The orbit through `z`, which tries a step of `length` first.
    pub fn new<M: Continuous<N>, const S: usize>(
        stepper: &Stepper<'_, M, N, S>,
        z: &Phase<N>,
        (length, max_length): (f64, f64),
    ) -> Result<Self, StepFailure> {
        z.check()?;
        let (bound, zeros) = (&stepper.bound, [[0.0; N]; 2]);
        let mut at = Position {
            t: [z.t, 0.0],
            z: [z.q, z.p],
            compensation: zeros,
            rates: zeros,
        };
        at.rates = at.point().field(bound);
        if !all_finite(at.rates.as_flattened()) {
            let broken = broken_at(bound.model, [z.t]);
            return Err(
                broken.unwrap_or_else(|| diagnose(bound.model, z.t, z.q, StepFailure::NonFinite))
            );
        }
        if const { M::CONSTRAINTS > 0 } {
            at.point()
                .check_constraints(bound, length.min(max_length))?;
        }
        Ok(Self {
            at,
            first_time: z.t,
            energy: Energy::new(bound, &at),
            reach: Reach::NONE,
            length,
            max_length,
            last: None,
            was_refused: false,
            is_noisy: false,
            longest: 0.0,
            largest: [0.0; 2],
            unsolved: 0,
            window: Window::default(),
        })
    }

    pub fn phase(&self) -> Phase<N> {
        Phase::new(self.at.t[0], self.at.z[0], self.at.z[1])
    }

    /// The next step to try on the way to `t_end`, unless the orbit is there.
    pub fn propose(&self, t_end: f64) -> Option<f64> {
        let left = self.at.until(t_end);
        (left != 0.0).then(|| {
            self.length
                .min(self.max_length)
                .min(left.abs())
                .copysign(left)
        })
    }

    /// Takes or refuses the `trial` of the step `h` that was proposed, and says which.
    #[inline(never)]
    pub fn judge<M: Continuous<N>, const S: usize>(
        &mut self,
        stepper: &Stepper<'_, M, N, S>,
        (h, t_end): (f64, f64),
        trial: &Trial<f64, N>,
    ) -> Result<bool, StepFailure> {
        let (sizes, tolerance) = (self.reach.sizes(&self.at, trial), stepper.tolerance);
        let error = self.error(stepper, h, trial, &sizes)?;
        let resolved = error.max(RESOLVED_ERROR.min(f64::EPSILON / tolerance));
        let asked = SAFETY * rough_power(resolved, -1.0 / (stepper.recipe.order + 1) as f64);
        let accepted = error <= 1.0;
        // The first step to try may have been too long to judge the start by.
        if const { M::CONSTRAINTS > 0 } && accepted && self.last.is_none() {
            self.at.point().check_constraints(&stepper.bound, h)?;
        }
        let factor = match (accepted, self.was_refused, self.last) {
            (false, ..) if !error.is_finite() => BISECTION,
            (false, true, _) => asked.min(BISECTION),
            (false, false, _) | (true, false, None) => asked,
            (true, was_refused, last) => {
                // The right length is expected to change as it did over the last step.
                let trend =
                    last.map_or(1.0, |(length, factor)| h.abs() * asked / (length * factor));
                let factor = asked * trend.clamp(BISECTION, 1.0);
                if was_refused { factor.min(1.0) } else { factor }
            }
        };
        let is_last = accepted && h == self.at.until(t_end);
        if !is_last {
            self.length = h.abs() * factor.clamp(FACTORS.0, FACTORS.1);
        }
        self.was_refused = !accepted;
        if accepted || trial.converged == 1.0 {
            self.longest = self.longest.max(h.abs());
        }
        if accepted {
            self.last = Some((h.abs(), asked));
            self.reach.accept(h);
            self.largest = [0, 1].map(|half| self.largest[half].max(max_norm(&sizes[half])));
            self.at = trial.ends[1];
            if is_last {
                self.at.t = [t_end, 0.0];
            }
            self.at.rates = self.at.point().field(&stepper.bound);
            if const { M::CONSERVATIVE } {
                let allowed = sizes[1].map(|size| tolerance * size);
                (self.energy).restore(&stepper.bound, &mut self.at, (h, &trial.travel), &allowed);
            }
        } else {
            self.reach.refuse(h, trial);
        }
        let progress =
            self.check_progress(if accepted { h.abs() } else { 0.0 }, trial.converged == 1.0);
        progress
            .map(|()| accepted)
            .map_err(|failure| self.explain(stepper, h, error, failure))
    }

    /// The error of `trial` over the tolerance.
    fn error<M: Continuous<N>, const S: usize>(
        &mut self,
        stepper: &Stepper<'_, M, N, S>,
        h: f64,
        trial: &Trial<f64, N>,
        sizes: &Components<f64, N>,
    ) -> Result<f64, StepFailure> {
        let plain = relative_error(trial, sizes, &[[0.0; N]; 2]) / stepper.tolerance;
        let is_due = self.window.trials % ROUNDING_PERIOD == ROUNDING_PERIOD - 1;
        if !plain.is_finite() || plain <= 1.0 && !self.is_noisy && !is_due {
            return Ok(plain);
        }
        let bound_at = |at| rounding_errors(&stepper.bound, at, h, sizes, stepper.tolerance);
        let mut noise = bound_at(&self.at);
        let mut error = relative_error(trial, sizes, &noise) / stepper.tolerance;
        if error < 0.5 * plain {
            // A bound may be large at one point alone, as at the foot of a square root.
            let later = bound_at(&trial.ends[1]);
            noise = [0, 1].map(|half| core::array::from_fn(|n| noise[half][n].min(later[half][n])));
            error = relative_error(trial, sizes, &noise) / stepper.tolerance;
        }
        self.is_noisy = error < 0.5 * plain;
        let is_spoiled = |half: usize| {
            max_norm(&noise[half]) > HALF_PRECISION * self.largest[half].max(max_norm(&sizes[half]))
        };
        if error <= 1.0 && h.abs() < COLLAPSED_STEP * self.longest && (0..2).any(is_spoiled) {
            return Err(StepFailure::Singularity);
        }
        Ok(error)
    }

    /// Counts a trial that moved the orbit on by `duration`, and fails if it is getting nowhere.
    fn check_progress(&mut self, duration: f64, converged: bool) -> Result<(), StepFailure> {
        let t = self.at.t[0];
        let shortest = SHORTEST_STEP * t.abs().max((t - self.first_time).abs());
        self.unsolved = self.unsolved << 1 | u64::from(!converged);
        let is_shrinking = self.length < duration || self.was_refused;
        if is_shrinking && self.length <= shortest.max(f64::MIN_POSITIVE / f64::EPSILON) {
            // Toward a singularity each step is solved. On a jump that holds the orbit, none is.
            let is_stuck = self.unsolved.count_ones() > u64::BITS / 2;
            return Err(if is_stuck {
                StepFailure::Chattering
            } else {
                StepFailure::Singularity
            });
        }
        let window = &mut self.window;
        window.trials += 1;
        window.troubled += u32::from(self.was_refused || !converged);
        window.duration += duration;
        if window.trials == WINDOW {
            let mean_step = window.duration / f64::from(WINDOW);
            if window.troubled >= CHATTERING_TRIALS && mean_step < COLLAPSED_STEP * self.longest {
                return Err(StepFailure::Chattering);
            }
            *window = Window::default();
        }
        Ok(())
    }

    /// The cause of `failure`, where the last trial of `h` had this `error`.
    #[cold]
    fn explain<M: Continuous<N>, const S: usize>(
        &self,
        stepper: &Stepper<'_, M, N, S>,
        h: f64,
        error: f64,
        failure: StepFailure,
    ) -> StepFailure {
        let (bound, point) = (&stepper.bound, self.at.point());
        let ahead = if h > 0.0 {
            (point.t + h).next_up()
        } else {
            (point.t + h).next_down()
        };
        let failure = if const { M::CONSTRAINTS == 0 } {
            if error.is_finite() {
                failure
            } else {
                StepFailure::NonFinite
            }
        } else if point.nears_rank_loss(bound, h * STEPS_TO_SINGULARITY) {
            StepFailure::ConstraintRank
        } else if error.is_finite() {
            failure
        } else {
            StepFailure::Singularity
        };
        broken_at(bound.model, [point.t, ahead])
            .unwrap_or_else(|| diagnose(bound.model, point.t, point.q, failure))
    }
}

impl<const N: usize> Position<f64, N> {
    /// The time from here to `t`.
    pub fn until(&self, t: f64) -> f64 {
        (t - self.t[0]) - self.t[1]
    }
}
