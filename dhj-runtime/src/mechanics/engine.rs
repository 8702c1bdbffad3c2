//! What a kind of system must supply; [`DiscreteSystem`](super::DiscreteSystem) builds the rest.

use super::{Boundary, Form, Jacobian, State};
use crate::error::{Error, FailedOrbits, StepFailure};
use crate::numeric::Isa;

/// Which way a step goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// To `k + 1`.
    Forward,
    /// To `k - 1`.
    Backward,
}

/// A system with its parameters read and checked. States come in checked, and go out finite.
#[doc(hidden)]
pub trait Engine<const N: usize> {
    /// Whether a step forward needs no iteration.
    const EXPLICIT: bool;

    /// Why the step has no generating function, if it has none.
    const NOT_GENERATED: Option<StepFailure> = None;

    /// What one step of an orbit leaves for the next, such as a guess.
    type Memory: Default + Clone + Send + Sync;

    /// One step.
    fn step(&self, z: &State<N>, direction: Direction) -> Result<State<N>, StepFailure>;

    /// One step forward with its action, and its Jacobian if that is asked for.
    fn linearize(
        &self,
        z: &State<N>,
        jacobian: Option<&mut Jacobian<N>>,
    ) -> Result<(State<N>, f64), StepFailure>;

    /// One step forward, along an orbit.
    fn resume(&self, z: &State<N>, _memory: &mut Self::Memory) -> Result<State<N>, StepFailure> {
        self.step(z, Direction::Forward)
    }

    /// Many steps. After a failure `z` is the last good state.
    fn advance(&self, _isa: Isa, z: &mut State<N>, steps: usize) -> Result<(), StepFailure> {
        let mut memory = Self::Memory::default();
        for _ in 0..steps {
            *z = self.resume(z, &mut memory)?;
        }
        Ok(())
    }

    /// [`advance`](Self::advance) on each of `states`, which are not yet checked.
    fn advance_many(
        &self,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) {
        one_at_a_time(self, isa, states, steps, failures);
    }

    /// The same, with `engines` giving each orbit's own engine from its index.
    fn advance_each(
        engines: Engines<'_, Self>,
        isa: Isa,
        states: &mut [State<N>],
        steps: usize,
        failures: &mut Failures,
    ) where
        Self: Sized,
    {
        each_alone(engines, isa, states, steps, failures);
    }

    /// The step with the given ends, if `form` is the one in which the system is written.
    fn generate(
        &self,
        _form: Form,
        _k: i64,
        _a: &[f64; N],
        _b: &[f64; N],
    ) -> Result<Option<Boundary<N>>, StepFailure> {
        Ok(None)
    }
}

/// The engine of each orbit, by its index.
pub type Engines<'a, E> = &'a dyn Fn(usize) -> Result<E, StepFailure>;

/// Advances a sweep one orbit at a time.
pub(super) fn each_alone<E: Engine<N>, const N: usize>(
    engines: Engines<'_, E>,
    isa: Isa,
    states: &mut [State<N>],
    steps: usize,
    failures: &mut Failures,
) {
    for (index, z) in states.iter_mut().enumerate() {
        let result = (z.check(steps)).and_then(|()| engines(index)?.advance(isa, z, steps));
        failures.note(index, z.k, result);
    }
}

/// Advances an ensemble one orbit at a time.
pub(super) fn one_at_a_time<const N: usize>(
    engine: &(impl Engine<N> + ?Sized),
    isa: Isa,
    states: &mut [State<N>],
    steps: usize,
    failures: &mut Failures,
) {
    for (index, z) in states.iter_mut().enumerate() {
        let result = z.check(steps).and_then(|()| engine.advance(isa, z, steps));
        failures.note(index, z.k, result);
    }
}

/// The orbits that failed in a part of an ensemble. `K` is the index or the time of a failure.
#[derive(Clone, Copy, Debug)]
pub struct Failures<K = i64> {
    /// The index of the part's first orbit.
    pub(super) offset: usize,
    pub(super) found: Option<(FailedOrbits, K, StepFailure)>,
}

impl<K: Copy> Failures<K> {
    pub(super) fn starting_at(offset: usize) -> Self {
        Self {
            offset,
            found: None,
        }
    }

    /// Records how an orbit ended. Calls come by rising `index`.
    pub(super) fn note(&mut self, index: usize, k: K, result: Result<(), StepFailure>) {
        if let Err(cause) = result {
            let found = Some((FailedOrbits::one(self.offset + index), k, cause));
            *self = self.then(Self { found, ..*self });
        }
    }

    /// These and the failures of a later part.
    pub(super) fn then(mut self, later: Self) -> Self {
        match (&mut self.found, later.found) {
            (Some((orbits, ..)), Some((more, ..))) => orbits.append(&more),
            (None, found) => self.found = found,
            (_, None) => {}
        }
        self
    }
}

impl Failures {
    /// `broken` says what the formula of an orbit takes for granted at a step, and that is not so.
    pub(super) fn into_result(
        self,
        broken: impl FnOnce(usize, i64) -> Option<StepFailure>,
    ) -> Result<(), Error> {
        self.found.map_or(Ok(()), |(orbits, k, cause)| {
            Err(Error::Ensemble { orbits, k, cause }.explained(|k| broken(orbits.indices()[0], k)))
        })
    }
}
