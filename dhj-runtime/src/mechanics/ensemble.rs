//! An ensemble, cut into parts for the threads.

use super::{Failures, State};

/// A multiple of every lane count, so that no orbit's place depends on the threads.
const PART: usize = 32;

/// Runs `advance` over the parts of `states`.
#[cfg(feature = "rayon")]
pub(super) fn in_parts<const N: usize>(
    states: &mut [State<N>],
    steps: usize,
    advance: &(dyn Fn(&mut [State<N>], &mut Failures) + Sync),
) -> Failures {
    use rayon::prelude::*;

    /// Fewer component-steps than this do not repay a hand-over to another thread.
    const MIN_WORK_PER_THREAD: usize = 1 << 14;

    let work = (PART * N).saturating_mul(steps).max(1);
    let len = PART * MIN_WORK_PER_THREAD.div_ceil(work);
    let run = |(part, states)| {
        let mut failures = Failures::starting_at(part * len);
        advance(states, &mut failures);
        failures
    };
    if states.len() <= len {
        return run((0, states));
    }
    let parts = states.par_chunks_mut(len).enumerate();
    crate::numeric::Isa::fork(|isa| {
        parts
            .map(|part| isa.scope(|| run(part)))
            .reduce(|| Failures::starting_at(0), Failures::then)
    })
}

/// Runs `advance` over the parts of `states`.
#[cfg(not(feature = "rayon"))]
pub(super) fn in_parts<const N: usize>(
    states: &mut [State<N>],
    _steps: usize,
    advance: &(dyn Fn(&mut [State<N>], &mut Failures) + Sync),
) -> Failures {
    let mut all = Failures::starting_at(0);
    for (part, states) in states.chunks_mut(PART).enumerate() {
        let mut failures = Failures::starting_at(part * PART);
        advance(states, &mut failures);
        all = all.then(failures);
    }
    all
}
