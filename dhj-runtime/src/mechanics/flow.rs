//! The fast loop: a map applied many times, to one orbit or to an orbit in each lane.
//!
//! The loop runs blocks of steps and looks for failure only between them. A block that fails is
//! run again from its start with the engine's checked step, which names the cause.

use super::{Direction, Engine, Failures, Phase, State};
use crate::error::StepFailure;
use crate::numeric::{Isa, Mask, Pair, Real, ScalarTask, Task, dispatch, dispatch_scalar};

/// The steps between two checks for failure.
const BLOCK: usize = 512;

/// A step forward, in lanes.
pub(super) trait Flow<const N: usize>: Engine<N> {
    /// The operations in the step's largest kernel.
    const OPERATIONS: usize;
    /// What one step leaves for the next, such as a force.
    type Carried<R: Real>;

    fn start<R: Real>(&self, z: &Phase<R, N>) -> Self::Carried<R>;

    /// Steps `z`, all but its index. A lane that fails becomes NaN or infinite, and stays so.
    fn step_lanes<R: Real>(&self, z: &mut Phase<R, N>, carried: &mut Self::Carried<R>);
}

/// Makes the lanes of `z` NaN outside `good`.
#[inline(always)]
pub(super) fn set_nan_outside<R: Real, const N: usize>(z: &mut Phase<R, N>, good: R::Mask) {
    if !good.all() {
        for i in 0..N {
            z.q[i] = R::select(good, z.q[i], R::splat(f64::NAN));
            z.p[i] = R::select(good, z.p[i], R::splat(f64::NAN));
        }
    }
}

/// Runs until `steps` are done or every lane has failed. `reached` holds each lane's last good state.
#[inline(always)]
fn run<F: Flow<N>, R: Real, const N: usize>(flow: &F, reached: &mut Phase<R, N>, mut steps: usize) {
    let mut z = *reached;
    let mut carried = flow.start(&z);
    let mut alive = z.finite();
    while steps > 0 && alive.any() {
        let block = steps.min(BLOCK);
        for _ in 0..block {
            flow.step_lanes(&mut z, &mut carried);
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

impl<F: Flow<N>, const N: usize> ScalarTask for One<'_, F, N> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) {
        let Self(flow, z, steps) = self;
        let mut phase = Phase::<R, N>::splat(z);
        run(flow, &mut phase, steps);
        *z = phase.lane(0);
    }
}

/// [`Engine::advance`] for a flow.
pub(super) fn advance<F: Flow<N>, const N: usize>(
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

struct Many<'a, F, const N: usize> {
    flow: &'a F,
    isa: Isa,
    states: &'a mut [State<N>],
    steps: usize,
    failures: &'a mut Failures,
}

impl<F: Flow<N>, const N: usize> Many<'_, F, N> {
    #[inline(always)]
    fn in_lanes<R: Real>(self) {
        let Self {
            flow,
            isa,
            states,
            steps,
            failures,
        } = self;
        for (group, states) in states.chunks_mut(R::LANES).enumerate() {
            // Lanes that have no orbit are NaN, and the model sees only real indices in them.
            let idle = State {
                k: states[0].k,
                q: [f64::NAN; N],
                p: [f64::NAN; N],
            };
            let mut phase = Phase::<R, N>::splat(&idle);
            for (lane, z) in states
                .iter()
                .enumerate()
                .filter(|(_, z)| z.check(steps).is_ok())
            {
                phase.set_lane(lane, z);
            }
            run(flow, &mut phase, steps);
            for (lane, z) in states.iter_mut().enumerate() {
                let result = finish(flow, isa, z, &phase.lane(lane), steps);
                failures.note(group * R::LANES + lane, z.k, result);
            }
        }
    }
}

/// Moves `z` to where its lane `reached`, and does alone whatever steps are left.
#[inline(never)]
fn finish<const N: usize>(
    engine: &impl Engine<N>,
    isa: Isa,
    z: &mut State<N>,
    reached: &State<N>,
    steps: usize,
) -> Result<(), StepFailure> {
    z.check(steps)?;
    let left = steps - (reached.k - z.k) as usize;
    *z = *reached;
    if left == 0 {
        Ok(())
    } else {
        engine.advance(isa, z, left)
    }
}

impl<F: Flow<N>, const N: usize> Task for Many<'_, F, N> {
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
pub(super) fn advance_many<F: Flow<N>, const N: usize>(
    flow: &F,
    isa: Isa,
    states: &mut [State<N>],
    steps: usize,
    failures: &mut Failures,
) {
    dispatch(
        isa,
        Many {
            flow,
            isa,
            states,
            steps,
            failures,
        },
    );
}
