//! Where an orbit with error control crosses a surface.
//!
//! A step of high order can hold several crossings. So the surface's sign is read at each stage,
//! which costs no solve. A change is confirmed, and then located, by shortened steps.

use core::fmt;

use super::controller::{Controller, check_time};
use super::trial::{Components, Stepper};
use super::{Adaptive, Step};
use crate::error::{Error, StepFailure};
use crate::mechanics::Phase;
use crate::mechanics::scheme::crossing::{find_zero, has_crossed, surface_value};
use crate::mechanics::scheme::substep::Rows;
use crate::mechanics::scheme::{Continuous, Crossing};
use crate::stages::MAX_STAGES;
use crate::stages::layout::Row;

/// An orbit's crossings, in order; it ends after an error. See [`Adaptive::crossings`].
#[must_use = "crossings are found only as they are iterated"]
pub struct AdaptiveCrossings<'a, M: Continuous<N>, F, const N: usize, const S: usize> {
    /// The search, or why it could not start; `None` once it has ended.
    search: Option<Result<Search<'a, M, N, S>, Error>>,
    surface: F,
}

struct Search<'a, M: Continuous<N>, const N: usize, const S: usize> {
    stepper: Stepper<'a, M, N, S>,
    orbit: Controller<N>,
    t_end: f64,
    /// The last step, and the increments of its halves.
    step: Option<Step<N>>,
    increments: [Rows<f64, N>; 2],
    /// How many of that step's `2 S` stages have been looked at.
    seen: usize,
    /// The last time in the step at which the surface's function is known, and its value.
    known: (f64, f64),
}

type Surface<'a, const N: usize> =
    &'a mut dyn FnMut(Components<f64, N>) -> Result<f64, StepFailure>;

impl<'a, M: Continuous<N>, F, const N: usize, const S: usize> AdaptiveCrossings<'a, M, F, N, S> {
    pub(super) fn new(flow: &Adaptive<'a, M, N, S>, z: Phase<N>, t_end: f64, surface: F) -> Self {
        let search = check_time(t_end)
            .and_then(|()| flow.stepper())
            .and_then(|stepper| {
                Ok(Search {
                    orbit: flow.start(&stepper, &z)?,
                    stepper,
                    t_end,
                    step: None,
                    increments: [[[Row([0.0; MAX_STAGES]); N]; 3]; 2],
                    seen: 0,
                    known: (0.0, 0.0),
                })
            });
        Self {
            search: Some(search.map_err(|cause| Error::Integration { t: z.t, cause })),
            surface,
        }
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Search<'_, M, N, S> {
    fn next(&mut self, surface: Surface<'_, N>) -> Result<Option<Crossing<N>>, StepFailure> {
        loop {
            let Some(step) = self.step else {
                self.known = (0.0, surface(self.orbit.at.z)?);
                self.step =
                    (self.stepper).step(&mut self.orbit, self.t_end, Some(&mut self.increments))?;
                self.seen = 0;
                if self.step.is_none() {
                    return Ok(None);
                }
                continue;
            };
            let (elapsed, z) = match self.next_suspect(&step, surface)? {
                Some(elapsed) => (elapsed, self.stepper.inside(&step, elapsed)?),
                None => {
                    self.step = None;
                    (step.h, self.orbit.at.z)
                }
            };
            let (before, after) = (self.known, (elapsed, surface(z)?));
            self.known = after;
            if has_crossed(before.1, after.1) {
                let (mut elapsed, mut z) = (elapsed, z);
                find_zero(before.1, after.1, &mut |fraction| {
                    elapsed = before.0 + fraction * (after.0 - before.0);
                    z = self.stepper.inside(&step, elapsed)?;
                    surface(z)
                })?;
                let ([t, rest], [q, p]) = (step.starts[0].t, z);
                let (t, rising) = (t + (rest + elapsed), before.1 < 0.0);
                return Ok(Some(Crossing { t, q, p, rising }));
            }
        }
    }

    /// The time in `step` of the next inner stage that seems not to be on the known side.
    fn next_suspect(
        &mut self,
        step: &Step<N>,
        surface: Surface<'_, N>,
    ) -> Result<Option<f64>, StepFailure> {
        while self.seen < 2 * S {
            let (half, i) = (self.seen / S, self.seen % S);
            self.seen += 1;
            let start = &step.starts[half];
            let (substep, z) = (
                self.stepper.substep(start.t[0], step.h, 0.0, 0.5),
                start.lanes(step.h),
            );
            if i == 0 {
                substep.complete(&z, &mut self.increments[half]);
            }
            let fraction = 0.5 * (half as f64 + substep.form.nodes.0[i]);
            let stage = substep.stage(&z, &self.increments[half], i);
            let is_inner = 0.0 < fraction && fraction < 1.0;
            if is_inner
                && (self.known.1 == 0.0 || has_crossed(self.known.1, surface([stage.q, stage.p])?))
            {
                return Ok(Some(fraction * step.h));
            }
        }
        Ok(None)
    }
}

impl<M: Continuous<N>, F: FnMut([f64; N], [f64; N]) -> f64, const N: usize, const S: usize> Iterator
    for AdaptiveCrossings<'_, M, F, N, S>
{
    type Item = Result<Crossing<N>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let found = match self.search.as_mut()? {
            Ok(search) => (search.next(&mut |[q, p]| surface_value(&mut self.surface, q, p)))
                .map_err(|cause| Error::Integration {
                    t: search.orbit.at.t[0],
                    cause,
                }),
            Err(error) => Err(error.clone()),
        };
        if !matches!(found, Ok(Some(_))) {
            self.search = None;
        }
        found.transpose()
    }
}

impl<M: Continuous<N>, F, const N: usize, const S: usize> fmt::Debug
    for AdaptiveCrossings<'_, M, F, N, S>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let at = self
            .search
            .iter()
            .flatten()
            .next()
            .map(|search| search.orbit.phase());
        f.debug_struct("AdaptiveCrossings")
            .field("at", &at)
            .finish_non_exhaustive()
    }
}
