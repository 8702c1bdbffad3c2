//! An orbit as an iterator.

use core::fmt;

use super::system::error_at;
use super::{DiscreteSystem, Engine, State};
use crate::error::{Error, StepFailure};

/// The states of an orbit, without end unless a step fails. See [`DiscreteSystem::orbit`].
#[must_use = "an orbit does nothing until it is iterated"]
pub struct Orbit<'a, S: DiscreteSystem<N> + ?Sized + 'a, const N: usize> {
    system: &'a S,
    engine: Result<S::Engine<'a>, StepFailure>,
    memory: <S::Engine<'a> as Engine<N>>::Memory,
    /// The last state given out, or the first to be; `None` after an error.
    last: Option<State<N>>,
    started: bool,
}

impl<'a, S: DiscreteSystem<N> + ?Sized, const N: usize> Orbit<'a, S, N> {
    pub(super) fn new(system: &'a S, z: State<N>) -> Self {
        Self {
            system,
            engine: system.engine(),
            memory: Default::default(),
            last: Some(z),
            started: false,
        }
    }
}

impl<S: DiscreteSystem<N> + ?Sized, const N: usize> Iterator for Orbit<'_, S, N> {
    type Item = Result<State<N>, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let z = self.last?;
        let next = if core::mem::replace(&mut self.started, true) {
            let engine = z
                .check(1)
                .and(self.engine.as_ref().map_err(|&failure| failure));
            engine.and_then(|engine| engine.resume(&z, &mut self.memory))
        } else {
            z.check(0).map(|()| z)
        };
        self.last = next.ok();
        Some(next.map_err(|failure| error_at(self.system, z.k, failure)))
    }
}

impl<S: DiscreteSystem<N> + ?Sized, const N: usize> core::iter::FusedIterator for Orbit<'_, S, N> {}

impl<'a, S: DiscreteSystem<N> + ?Sized, const N: usize> Clone for Orbit<'a, S, N>
where
    S::Engine<'a>: Clone,
{
    fn clone(&self) -> Self {
        Self {
            engine: self.engine.clone(),
            memory: self.memory.clone(),
            ..*self
        }
    }
}

impl<S: DiscreteSystem<N> + ?Sized, const N: usize> fmt::Debug for Orbit<'_, S, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Orbit")
            .field("last", &self.last)
            .finish_non_exhaustive()
    }
}
