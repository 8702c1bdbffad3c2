//! An ensemble, cut into parts for the threads.

use super::{DiscreteSystem, Engine, Failures, State};
use crate::error::{Error, StepFailure};
use crate::numeric::Isa;

/// A multiple of every lane count, so that no orbit's place depends on the threads.
pub(super) const PART: usize = 32;

/// Advances one part of an ensemble.
type Advance<'a, T, K> = &'a (dyn Fn(&mut [T], &mut Failures<K>) + Sync);

/// Runs `advance` over the parts of `states`. `work` is the components of one, times its steps.
#[cfg(feature = "rayon")]
pub(super) fn in_parts<T: Send, K: Copy + Send>(
    states: &mut [T],
    work: usize,
    advance: Advance<'_, T, K>,
) -> Failures<K> {
    use rayon::prelude::*;

    /// Fewer component-steps than this do not repay a hand-over to another thread.
    const MIN_WORK_PER_THREAD: usize = 1 << 14;

    let len = PART * MIN_WORK_PER_THREAD.div_ceil(PART.saturating_mul(work).max(1));
    let run = |(part, states)| {
        let mut failures = Failures::starting_at(part * len);
        advance(states, &mut failures);
        failures
    };
    if states.len() <= len {
        return run((0, states));
    }
    let parts = states.par_chunks_mut(len).enumerate();
    Isa::fork(|isa| {
        parts
            .map(|part| isa.scope(|| run(part)))
            .reduce(|| Failures::starting_at(0), Failures::then)
    })
}

/// Runs `advance` over the parts of `states`.
#[cfg(not(feature = "rayon"))]
pub(super) fn in_parts<T, K: Copy>(
    states: &mut [T],
    _work: usize,
    advance: Advance<'_, T, K>,
) -> Failures<K> {
    let mut all = Failures::starting_at(0);
    for (part, states) in states.chunks_mut(PART).enumerate() {
        let mut failures = Failures::starting_at(part * PART);
        advance(states, &mut failures);
        all = all.then(failures);
    }
    all
}

/// Advances each of `states` under the system at the same place in `systems`, in lanes and, with
/// the `rayon` feature, on threads. The systems may differ in their fields and their step size.
///
/// # Errors
///
/// As [`DiscreteSystem::advance_all`], and if the two lists are not equally long.
pub fn advance_each<S: DiscreteSystem<N> + Sync, const N: usize>(
    systems: &[S],
    states: &mut [State<N>],
    steps: usize,
) -> Result<(), Error> {
    if systems.len() != states.len() {
        let (systems, states) = (systems.len(), states.len());
        return Err(Error::SweepLength { systems, states });
    }
    let isa = Isa::current();
    let failures = in_parts(states, N.saturating_mul(steps), &|states, failures| {
        let systems = &systems[failures.offset..];
        let engine = |index: usize| -> Result<_, StepFailure> { systems[index].engine() };
        Engine::advance_each(&engine, isa, states, steps, failures);
    });
    failures.into_result(|index, k| systems[index].broken_step(k))
}
