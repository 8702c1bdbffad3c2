//! An ensemble with error control: the trials run in lanes, each with its own time and step size.
//!
//! Every orbit has its own controller, and a lane whose orbit has arrived takes the next one.

use super::Adaptive;
use super::controller::{Controller, check_time};
use super::trial::{Components, Free, Position, Purpose, Stepper, Trial};
use crate::error::{Error, StepFailure};
use crate::mechanics::Phase;
use crate::mechanics::ensemble::{PART, in_parts};
use crate::mechanics::scheme::Continuous;
use crate::mechanics::scheme::implicit::orbits_in_lanes;
use crate::numeric::{Real, Task, dispatch};
use crate::stages::layout::OrbitLanes;

/// The most lanes of one vector.
const MAX_LANES: usize = 8;

impl<M: Continuous<N> + Sync, const N: usize, const S: usize> Adaptive<'_, M, N, S> {
    /// Moves every one of `phases` to `t_end`, in lanes and, with the `rayon` feature, on threads.
    ///
    /// Each orbit takes its own steps, and its result depends neither on the others nor on the number
    /// of threads. One that fails keeps the last point that it reached, and
    /// [`Error::EnsembleIntegration`] gives its index.
    pub fn integrate_all(&self, phases: &mut [Phase<N>], t_end: f64) -> Result<(), Error> {
        let failures = in_parts(phases, usize::MAX, &|phases, failures| {
            let mut results = [Ok(()); PART];
            match check_time(t_end).and_then(|()| self.stepper()) {
                Ok(stepper) => self.follow_part(&stepper, phases, t_end, &mut results),
                Err(cause) => results.fill(Err(cause)),
            }
            for (index, z) in phases.iter().enumerate() {
                failures.note(index, z.t, results[index]);
            }
        });
        (failures.found).map_or(Ok(()), |(orbits, t, cause)| {
            Err(Error::EnsembleIntegration { orbits, t, cause })
        })
    }

    fn follow_part(
        &self,
        stepper: &Stepper<'_, M, N, S>,
        phases: &mut [Phase<N>],
        t_end: f64,
        results: &mut [Result<(), StepFailure>],
    ) {
        if const { orbits_in_lanes::<M, N>() } {
            dispatch(
                stepper.isa,
                Part {
                    flow: self,
                    stepper,
                    phases,
                    t_end,
                    results,
                    started: 0,
                },
            );
        } else {
            for (z, result) in phases.iter_mut().zip(results) {
                *result = self.follow(stepper, z, t_end);
            }
        }
    }
}

struct Part<'a, M: Continuous<N>, const N: usize, const S: usize> {
    flow: &'a Adaptive<'a, M, N, S>,
    stepper: &'a Stepper<'a, M, N, S>,
    phases: &'a mut [Phase<N>],
    t_end: f64,
    results: &'a mut [Result<(), StepFailure>],
    /// How many of `phases` have had a lane.
    started: usize,
}

/// The orbit in a lane, and its index.
type Slot<const N: usize> = Option<(usize, Controller<N>)>;

impl<M: Continuous<N>, const N: usize, const S: usize> Part<'_, M, N, S> {
    /// The step that a lane tries next, for another orbit if its own has arrived.
    #[inline(never)]
    fn propose(&mut self, slot: &mut Slot<N>) -> Option<f64> {
        loop {
            if let Some((index, orbit)) = slot {
                if let Some(h) = orbit
                    .propose(self.t_end)
                    .filter(|_| self.results[*index].is_ok())
                {
                    return Some(h);
                }
                self.phases[*index] = orbit.phase();
                *slot = None;
            }
            let index = self.started;
            match self.flow.start(self.stepper, self.phases.get(index)?) {
                Ok(orbit) => *slot = Some((index, orbit)),
                Err(cause) => self.results[index] = Err(cause),
            }
            self.started += 1;
        }
    }
}

impl<M: Continuous<N>, const N: usize, const S: usize> Task for Part<'_, M, N, S> {
    const OPERATIONS: usize = M::FIELD_OPERATIONS + 40 * N + 200;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(mut self) {
        let (mut slots, zeros) = ([const { None }; MAX_LANES], [[R::zeroed(); N]; 2]);
        let slots = &mut slots[..R::LANES];
        let mut h = R::zeroed();
        let mut from = Position {
            t: [h; 2],
            z: zeros,
            compensation: zeros,
            rates: zeros,
        };
        loop {
            let mut steps = [None; MAX_LANES];
            for lane in 0..R::LANES {
                steps[lane] = self.propose(&mut slots[lane]);
            }
            let Some(busy) = steps.iter().position(Option::is_some) else {
                return;
            };
            for lane in 0..R::LANES {
                // An idle lane repeats a busy one, and so adds no iteration.
                let source = if steps[lane].is_some() { lane } else { busy };
                if let (Some((_, orbit)), Some(step)) = (&slots[source], steps[source]) {
                    from.set_lane(lane, &orbit.at);
                    h.lanes_mut()[lane] = step;
                }
            }
            let trial =
                (self.stepper).in_layout::<OrbitLanes<R>>(&from, h, Purpose::Estimate(None), &Free);
            for lane in 0..R::LANES {
                if let Some((index, orbit)) = &mut slots[lane] {
                    let judged =
                        orbit.judge(self.stepper, (h.lane(lane), self.t_end), &trial.lane(lane));
                    self.results[*index] = judged.map(drop);
                }
            }
        }
    }
}

#[inline(always)]
fn lane_of<R: Real, const N: usize>(values: &Components<R, N>, lane: usize) -> Components<f64, N> {
    core::array::from_fn(|half| core::array::from_fn(|n| values[half][n].lanes()[lane]))
}

impl<R: Real, const N: usize> Position<R, N> {
    #[inline(always)]
    fn set_lane(&mut self, lane: usize, at: &Position<f64, N>) {
        for part in 0..2 {
            self.t[part].lanes_mut()[lane] = at.t[part];
            for n in 0..N {
                self.z[part][n].lanes_mut()[lane] = at.z[part][n];
                self.compensation[part][n].lanes_mut()[lane] = at.compensation[part][n];
                self.rates[part][n].lanes_mut()[lane] = at.rates[part][n];
            }
        }
    }
}

impl<R: Real, const N: usize> Trial<R, N> {
    /// The trial in one lane. An ensemble has no use for its middle, so both `ends` are the last.
    #[inline(always)]
    fn lane(&self, lane: usize) -> Trial<f64, N> {
        let end = &self.ends[1];
        let end = Position {
            t: [end.t[0].lanes()[lane], end.t[1].lanes()[lane]],
            z: lane_of(&end.z, lane),
            compensation: lane_of(&end.compensation, lane),
            rates: lane_of(&end.rates, lane),
        };
        Trial {
            ends: [end; 2],
            error: lane_of(&self.error, lane),
            travel: lane_of(&self.travel, lane),
            converged: self.converged.lanes()[lane],
        }
    }
}
