//! A scheme whose steps are chosen to meet a tolerance.
//!
//! `trial` takes a step and estimates its error, `norm` measures that, `controller` chooses the
//! lengths, and `energy` keeps the energy from drifting as they change.

mod controller;
mod crossings;
mod energy;
mod ensemble;
mod norm;
mod tables;
mod trial;

use core::fmt;

pub use crossings::AdaptiveCrossings;

use super::point::Point;
use super::substep::Rows;
use super::{Clock, Continuous, Recipe};
use crate::error::{Error, StepFailure};
use crate::mechanics::{Direction, Phase};
use crate::numeric::Isa;
use crate::parameters::Bound;
use controller::{Controller, check_time};
use tables::Tables;
use trial::{Components, Position, Purpose, Stepper};

/// A smaller tolerance could not be told from round-off, and counts as this.
const LEAST_TOLERANCE: f64 = 4e-15;

/// Marks the scheme at place `I` as one whose error can be estimated. The macros implement this.
#[diagnostic::on_unimplemented(
    message = "this scheme has no error control",
    note = "`adaptive` needs `gauss(s)` or `lobatto(s)`, and with constraints `lobatto(s)`"
)]
#[doc(hidden)]
pub trait Adaptable<const I: usize> {
    /// If the scheme has no stage at the ends of its step: the nodes and weights of a quadrature of
    /// the same order that has, with one more node. Otherwise it is empty.
    const CHECK_RULE: &'static [(f64, f64)];
}

/// A continuous model `M` under a scheme of `S` stages, with error control. See
/// [`Scheme::adaptive`](super::Scheme::adaptive).
///
/// # Errors
///
/// Every method fails with an [`Error::Integration`] that gives the time reached if an input is not
/// finite, or if the orbit meets a singularity, such as a collision. None returns NaN.
pub struct Adaptive<'a, M, const N: usize, const S: usize> {
    model: &'a M,
    recipe: &'static Recipe,
    check_rule: &'static [(f64, f64)],
    first_step: f64,
    max_step: f64,
    tolerance: f64,
}

impl<M, const N: usize, const S: usize> Clone for Adaptive<'_, M, N, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, const N: usize, const S: usize> Copy for Adaptive<'_, M, N, S> {}

impl<M, const N: usize, const S: usize> fmt::Debug for Adaptive<'_, M, N, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Adaptive")
            .field("first_step", &self.first_step)
            .field("max_step", &self.max_step)
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}

impl<'a, M: Continuous<N>, const N: usize, const S: usize> Adaptive<'a, M, N, S> {
    pub(super) fn new(
        model: &'a M,
        recipe: &'static Recipe,
        check_rule: &'static [(f64, f64)],
        first_step: f64,
        tolerance: f64,
    ) -> Self {
        Self {
            model,
            recipe,
            check_rule,
            first_step,
            max_step: f64::MAX,
            tolerance,
        }
    }

    /// The same with no step longer than `h`, so that none passes over a brief pulse unseen.
    #[must_use]
    pub fn max_step(mut self, h: f64) -> Self {
        self.max_step = h.abs().clamp(0.0, f64::MAX);
        self
    }

    /// The point at `t_end` of the orbit through `z`. It may be earlier than `z`.
    pub fn integrate(&self, z: Phase<N>, t_end: f64) -> Result<Phase<N>, Error> {
        let mut end = z;
        let result = self
            .stepper()
            .and_then(|stepper| self.follow(&stepper, &mut end, t_end));
        result
            .map(|()| end)
            .map_err(|cause| Error::Integration { t: end.t, cause })
    }

    /// The points at `times` of the orbit through `z`, each as accurate as the orbit.
    ///
    /// The orbit is followed from each time to the next, so sorted times cost least.
    #[cfg(feature = "std")]
    pub fn sample(&self, z: Phase<N>, times: &[f64]) -> Result<std::vec::Vec<Phase<N>>, Error> {
        let mut samples: std::vec::Vec<_> = times.iter().map(|&t| Phase { t, ..z }).collect();
        self.sample_into(z, &mut samples).map(|()| samples)
    }

    /// As `sample`, without allocation: fills in `q` and `p` at the time of each of `samples`.
    pub fn sample_into(&self, z: Phase<N>, samples: &mut [Phase<N>]) -> Result<(), Error> {
        let at_start = |cause| Error::Integration { t: z.t, cause };
        samples
            .iter()
            .try_for_each(|sample| check_time(sample.t))
            .map_err(at_start)?;
        let stepper = self.stepper().map_err(at_start)?;
        let mut orbit = self.start(&stepper, &z).map_err(at_start)?;
        let result = stepper.sample(&mut orbit, samples);
        result.map_err(|cause| Error::Integration {
            t: orbit.at.t[0],
            cause,
        })
    }

    /// The points between `z` and `t_end` at which `surface(q, p)` changes sign.
    ///
    /// Each is as accurate as the orbit, and lies on the surface to round-off. The start is not one.
    /// The sign is looked at in every stage of every step; two crossings between neighbouring
    /// stages go unseen.
    pub fn crossings<F>(
        &self,
        z: Phase<N>,
        t_end: f64,
        surface: F,
    ) -> AdaptiveCrossings<'a, M, F, N, S>
    where
        F: FnMut([f64; N], [f64; N]) -> f64,
    {
        AdaptiveCrossings::new(self, z, t_end, surface)
    }

    /// A point near `z` that satisfies the model's constraints, as from
    /// [`Scheme::project`](super::Scheme::project).
    pub fn project(&self, z: Phase<N>) -> Result<Phase<N>, Error> {
        let Phase { t, q, p } = z;
        let found = z
            .check()
            .and_then(|()| Point { t, q, p }.projected(&Bound::new(self.model)?));
        let Point { q, p, .. } = found.map_err(|cause| Error::Integration { t, cause })?;
        Ok(Phase { t, q, p })
    }

    /// Reads and checks the parameters and the settings.
    fn stepper(&self) -> Result<Stepper<'a, M, N, S>, StepFailure> {
        let tolerance = self.tolerance;
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(StepFailure::Tolerance { tolerance });
        }
        for h in [self.first_step, self.max_step] {
            Clock { start: 0.0, h }.check()?;
        }
        Ok(Stepper {
            bound: Bound::new(self.model)?,
            recipe: self.recipe,
            tables: Tables::new(self.recipe.form(Direction::Forward), self.check_rule),
            tolerance: tolerance.max(LEAST_TOLERANCE),
            isa: Isa::current(),
        })
    }

    fn start(
        &self,
        stepper: &Stepper<'_, M, N, S>,
        z: &Phase<N>,
    ) -> Result<Controller<N>, StepFailure> {
        Controller::new(stepper, z, (self.first_step.abs(), self.max_step))
    }

    /// Moves `z` to `t_end`, or as far as it gets.
    fn follow(
        &self,
        stepper: &Stepper<'_, M, N, S>,
        z: &mut Phase<N>,
        t_end: f64,
    ) -> Result<(), StepFailure> {
        check_time(t_end)?;
        let mut orbit = self.start(stepper, z)?;
        let result = loop {
            match stepper.step(&mut orbit, t_end, None) {
                Ok(Some(_)) => {}
                other => break other.map(drop),
            }
        };
        *z = orbit.phase();
        result
    }
}

/// An accepted step.
#[derive(Clone, Copy, Debug)]
struct Step<const N: usize> {
    h: f64,
    /// Where each half starts.
    starts: [Position<f64, N>; 2],
}

impl<M: Continuous<N>, const N: usize, const S: usize> Stepper<'_, M, N, S> {
    /// One accepted step toward `t_end`, unless the orbit is there. `record` takes its increments.
    #[inline]
    fn step(
        &self,
        orbit: &mut Controller<N>,
        t_end: f64,
        mut record: Option<&mut [Rows<f64, N>; 2]>,
    ) -> Result<Option<Step<N>>, StepFailure> {
        while let Some(h) = orbit.propose(t_end) {
            let start = orbit.at;
            let trial = self.trial(&start, h, Purpose::Estimate(record.as_deref_mut()));
            if orbit.judge(self, (h, t_end), &trial)? {
                let starts = [start, trial.ends[0]];
                return Ok(Some(Step { h, starts }));
            }
        }
        Ok(None)
    }

    /// The state at the time `elapsed` after the start of `step`: the end of a shortened half.
    fn inside(&self, step: &Step<N>, elapsed: f64) -> Result<Components<f64, N>, StepFailure> {
        if elapsed.abs() < 0.5 * step.h.abs() {
            self.interpolate(&step.starts[0], elapsed)
        } else {
            self.interpolate(&step.starts[1], elapsed - 0.5 * step.h)
        }
    }

    fn sample(
        &self,
        orbit: &mut Controller<N>,
        mut samples: &mut [Phase<N>],
    ) -> Result<(), StepFailure> {
        while let Some(first) = samples.first() {
            // The steps do not go past the last of the times that lie in one direction.
            let sign = orbit.at.until(first.t).signum();
            let turn = samples
                .windows(2)
                .position(|pair| sign * (pair[1].t - pair[0].t) < 0.0);
            let run;
            (run, samples) = samples.split_at_mut(turn.map_or(samples.len(), |last| last + 1));
            let (t_end, mut step) = (run[run.len() - 1].t, None);
            for sample in run {
                while sign * orbit.at.until(sample.t) > 0.0 {
                    step = self.step(orbit, t_end, None)?;
                }
                [sample.q, sample.p] = match &step {
                    Some(step) if orbit.at.until(sample.t) != 0.0 => {
                        self.inside(step, step.starts[0].until(sample.t))?
                    }
                    _ => orbit.at.z,
                };
            }
        }
        Ok(())
    }
}
