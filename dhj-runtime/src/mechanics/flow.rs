//! The fast loop: a map applied many times, to one orbit or to an orbit in each lane.
//!
//! The loop runs blocks of steps and looks for failure only between them. A block that fails is
//! run again from its start with the engine's checked step, which names the cause.

use super::engine::{Engines, each_alone};
use super::{Clock, Direction, Engine, Failures, Lanes, State};
use crate::error::StepFailure;
use crate::numeric::{Isa, Mask, Pair, Real, ScalarTask, Swept, Task, dispatch, dispatch_scalar};
use crate::parameters::{Bound, Parameters, Sweep};

/// The steps between two checks for failure.
const BLOCK: usize = 512;

/// The model and the clock of each lane.
pub(super) type Setting<'a, M, R> = (&'a Bound<'a, M>, Clock<R>);

/// A step forward, in lanes. `'a` is the borrow of the model.
pub(super) trait Flow<'a, const N: usize>: Engine<N> {
    type Model: Parameters + 'a;
    /// The operations in the step's largest kernel.
    const OPERATIONS: usize;
    /// What one step leaves for the next, such as a force.
    type Carried<R: Real>;

    /// The engine's own model and clock. In a sweep, its lanes have others.
    fn own(&self) -> (&Bound<'a, Self::Model>, Clock);

    fn start<R: Real>(setting: Setting<'_, Self::Model, R>, z: &Lanes<R, N>) -> Self::Carried<R>;

    /// Steps `z`, all but its index. A lane that fails becomes NaN or infinite, and stays so.
    fn step_lanes<R: Real>(
        &self,
        setting: Setting<'_, Self::Model, R>,
        z: &mut Lanes<R, N>,
        carried: &mut Self::Carried<R>,
    );
}

/// Makes the lanes of `z` NaN outside `good`.
#[inline(always)]
pub(super) fn set_nan_outside<R: Real, const N: usize>(z: &mut Lanes<R, N>, good: R::Mask) {
    if !good.all() {
        for i in 0..N {
            z.q[i] = R::select(good, z.q[i], R::splat(f64::NAN));
            z.p[i] = R::select(good, z.p[i], R::splat(f64::NAN));
        }
    }
}

/// Runs until `steps` are done or every lane has failed. `reached` holds each lane's last good state.
#[inline(always)]
fn run<'a, F: Flow<'a, N>, R: Real, const N: usize>(
    flow: &F,
    setting: Setting<'_, F::Model, R>,
    reached: &mut Lanes<R, N>,
    mut steps: usize,
) {
    let mut z = *reached;
    let mut carried = F::start(setting, &z);
    let mut alive = z.finite();
    while steps > 0 && alive.any() {
        let block = steps.min(BLOCK);
        for _ in 0..block {
            flow.step_lanes(setting, &mut z, &mut carried);
            z.k += R::splat(1.0);
        }
        steps -= block;
        alive = alive & z.finite();
        reached.k = R::select(alive, z.k, reached.k);
        for i in 0..N {
            reached.q[i] = R::select(alive, z.q[i], reached.q[i]);
            reached.p[i] = R::select(alive, z.p[i], reached.p[i]);
        }
    }
}

struct One<'a, F, const N: usize>(&'a F, &'a mut State<N>, usize);

impl<'a, F: Flow<'a, N>, const N: usize> ScalarTask for One<'_, F, N> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) {
        let Self(flow, z, steps) = self;
        let mut phase = Lanes::<R, N>::splat(z);
        let (bound, clock) = flow.own();
        run(flow, (bound, clock.splat()), &mut phase, steps);
        *z = phase.lane(0);
    }
}

/// [`Engine::advance`] for a flow.
pub(super) fn advance<'a, F: Flow<'a, N>, const N: usize>(
    flow: &F,
    isa: Isa,
    z: &mut State<N>,
    steps: usize,
) -> Result<(), StepFailure> {
    let end = z.k + steps as i64;
    while z.k < end {
        let left = (end - z.k) as usize;
        dispatch_scalar(isa, One(flow, z, left));
        for _ in 0..((end - z.k) as usize).min(BLOCK) {
            *z = flow.step(z, Direction::Forward)?;
        }
    }
    Ok(())
}

/// An ensemble, or with `SWEEP` one in which each orbit has an engine of its own.
struct Many<'a, F, const N: usize, const SWEEP: bool> {
    /// The engine of all the orbits, or in a sweep that of any one.
    flow: &'a F,
    engines: Engines<'a, F>,
    isa: Isa,
    states: &'a mut [State<N>],
    steps: usize,
    failures: &'a mut Failures,
}

impl<'a, F: Flow<'a, N>, const N: usize, const SWEEP: bool> Many<'_, F, N, SWEEP> {
    #[inline(always)]
    fn in_lanes<R: Real>(self) {
        if const { SWEEP } {
            self.in_groups::<Swept<R>>();
        } else {
            self.in_groups::<R>();
        }
    }

    #[inline(always)]
    fn in_groups<R: Real>(self) {
        let Self {
            flow,
            engines,
            isa,
            states,
            steps,
            failures,
        } = self;
        let (bound, clock) = flow.own();
        for (group, states) in states.chunks_mut(R::LANES).enumerate() {
            let first = group * R::LANES;
            // Lanes that have no orbit are NaN, and the model sees only real indices in them.
            let idle = State {
                k: states[0].k,
                q: [f64::NAN; N],
                p: [f64::NAN; N],
            };
            let (mut phase, mut clock) = (Lanes::<R, N>::splat(&idle), clock.splat::<R>());
            for (lane, z) in states.iter().enumerate() {
                if z.check(steps).is_ok() {
                    phase.set_lane(lane, z);
                }
            }
            if const { SWEEP } {
                let mut sweep = Sweep::new(bound.model);
                for lane in 0..R::LANES {
                    let engine = (lane < states.len()).then(|| engines(first + lane));
                    // A model whose kernels need their fallback at every point goes alone.
                    let engine = engine.and_then(Result::ok).filter(|e| e.own().0.in_range);
                    if engine.is_none() {
                        phase.set_lane(lane, &idle);
                    }
                    let (own, Clock { start, h }) = engine.as_ref().unwrap_or(flow).own();
                    sweep.set_lane::<R>(lane, own);
                    (clock.start.lanes_mut()[lane], clock.h.lanes_mut()[lane]) = (start, h);
                }
                let bound = Bound {
                    in_range: true,
                    sweep: Some(&sweep),
                    ..*bound
                };
                run(flow, (&bound, clock), &mut phase, steps);
            } else {
                run(flow, (bound, clock), &mut phase, steps);
            }
            for (lane, z) in states.iter_mut().enumerate() {
                let result = finish(&|| engines(first + lane), isa, z, &phase.lane(lane), steps);
                failures.note(first + lane, z.k, result);
            }
        }
    }
}

/// Moves `z` to where its lane `reached`, if it had one, and does alone whatever steps are left.
#[inline(never)]
fn finish<E: Engine<N>, const N: usize>(
    engine: &dyn Fn() -> Result<E, StepFailure>,
    isa: Isa,
    z: &mut State<N>,
    reached: &State<N>,
    steps: usize,
) -> Result<(), StepFailure> {
    z.check(steps)?;
    let end = z.k + steps as i64;
    if reached.check(0).is_ok() {
        *z = *reached;
        if z.k == end {
            return Ok(());
        }
    }
    engine()?.advance(isa, z, (end - z.k) as usize)
}

impl<'a, F: Flow<'a, N>, const N: usize, const SWEEP: bool> Task for Many<'_, F, N, SWEEP> {
    const OPERATIONS: usize = F::OPERATIONS + 4 * N;
    type Output = ();

    /// A short step is one chain of dependent operations, so several vectors run side by side.
    #[inline(always)]
    fn run<R: Real>(self) {
        if const { cfg!(debug_assertions) || R::LANES == 1 || F::OPERATIONS > 200 } {
            self.in_lanes::<R>();
        } else if const { 4 * N <= R::LANES && F::OPERATIONS <= 40 } {
            self.in_lanes::<Pair<Pair<R>>>();
        } else {
            self.in_lanes::<Pair<R>>();
        }
    }
}

/// [`Engine::advance_many`] for a flow.
pub(super) fn advance_many<'a, F: Flow<'a, N> + Clone, const N: usize>(
    flow: &F,
    isa: Isa,
    states: &mut [State<N>],
    steps: usize,
    failures: &mut Failures,
) {
    let engines = &|_| Ok(flow.clone());
    dispatch(
        isa,
        Many::<F, N, false> {
            flow,
            engines,
            isa,
            states,
            steps,
            failures,
        },
    );
}

/// [`Engine::advance_each`] for a flow.
pub(super) fn advance_each<'a, F: Flow<'a, N>, const N: usize>(
    engines: Engines<'_, F>,
    isa: Isa,
    states: &mut [State<N>],
    steps: usize,
    failures: &mut Failures,
) {
    if const { Sweep::<F::Model>::FITS }
        && let Some(flow) = &(0..states.len()).find_map(|index| engines(index).ok())
    {
        dispatch(
            isa,
            Many::<F, N, true> {
                flow,
                engines,
                isa,
                states,
                steps,
                failures,
            },
        );
    } else {
        each_alone(engines, isa, states, steps, failures);
    }
}
