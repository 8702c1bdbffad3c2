//! One pass over the nodes, in slabs that know nothing of each other.

use std::vec::Vec;

use super::level::{Level, SLACK};
use super::minimise::{Choice, Scratch, Stage, minimise};
use super::monitor::Monitor;
use crate::control::ControlProblem;
use crate::error::{BellmanFailure, Error};
use crate::numeric::Isa;

/// The nodes in a slab. It is fixed, so that no result depends on the number of threads.
pub(super) const SLAB: usize = 64;
/// The slabs between two reports of progress.
const BATCH: usize = 2048;

/// Where a node's control leads, and what that step costs.
pub(super) type Transition<const N: usize> = ([f64; N], f64);

/// Consecutive nodes of a level, to be written.
pub(super) struct Slab<'a, const N: usize, const M: usize> {
    /// The place of the first in the order of the nodes.
    pub first: usize,
    pub values: &'a mut [f64],
    pub controls: &'a mut [[f64; M]],
    pub margins: &'a mut [f64],
    /// Empty if nobody wants them.
    pub transitions: &'a mut [Transition<N>],
}

/// Completes a slab, and counts the nodes at which it failed.
pub(super) type Work<'a, const N: usize, const M: usize> =
    dyn Fn(&mut Slab<'_, N, M>, &mut Scratch<M>) -> Result<usize, Error> + Sync + 'a;

/// Runs `work` over `level`, and counts the nodes at which it failed.
pub(super) fn sweep<const N: usize, const M: usize>(
    level: &mut Level<N, M>,
    transitions: &mut [Transition<N>],
    monitor: &mut Monitor<'_, '_>,
    work: &Work<'_, N, M>,
) -> Result<usize, Error> {
    level.margins.resize(level.values.len(), 0.0);
    let mut transitions = transitions.chunks_mut(SLAB);
    let arrays = level
        .values
        .chunks_mut(SLAB)
        .zip(level.controls.chunks_mut(SLAB));
    let arrays = arrays.zip(level.margins.chunks_mut(SLAB)).enumerate();
    let count = arrays.len();
    let mut slabs = arrays.map(|(index, ((values, controls), margins))| Slab {
        first: index * SLAB,
        values,
        controls,
        margins,
        transitions: transitions.next().unwrap_or_default(),
    });
    let (mut batch, mut failed) = (Vec::with_capacity(count.min(BATCH)), 0);
    while slabs.len() > 0 {
        batch.clear();
        batch.extend(slabs.by_ref().take(BATCH));
        failed += run(&mut batch, work)?;
        monitor.report(count - slabs.len(), count)?;
    }
    level.trim();
    Ok(failed)
}

#[cfg(feature = "rayon")]
fn run<const N: usize, const M: usize>(
    slabs: &mut [Slab<'_, N, M>],
    work: &Work<'_, N, M>,
) -> Result<usize, Error> {
    use rayon::prelude::*;
    // Nodes differ in cost, and rayon's own few pieces would leave a thread idle at the end.
    let slabs = slabs.par_iter_mut().with_max_len(4);
    Isa::fork(|isa| {
        slabs
            .map_init(Scratch::default, |scratch, slab| {
                isa.scope(|| work(slab, scratch))
            })
            // Unlike `sum`, this gives the first error whichever thread finds one.
            .reduce(|| Ok(0), |left, right| Ok(left? + right?))
    })
}

#[cfg(not(feature = "rayon"))]
fn run<const N: usize, const M: usize>(
    slabs: &mut [Slab<'_, N, M>],
    work: &Work<'_, N, M>,
) -> Result<usize, Error> {
    let mut scratch = Scratch::default();
    slabs.iter_mut().map(|slab| work(slab, &mut scratch)).sum()
}

/// `J^k = min_u C_d + γ J^{k+1} ∘ f_d` on a slab, from the controls that it holds.
///
/// It is a pure function of the slab and of the level that `stage` reads.
pub(super) fn bellman<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    problem: &P,
    isa: Isa,
    stage: &Stage<'_, N, M>,
    slab: &mut Slab<'_, N, M>,
    scratch: &mut Scratch<M>,
) -> Result<usize, Error> {
    let kernels = problem
        .kernels()
        .map_err(|cause| cause.at(stage.k as i64))?;
    let mut choices = [Choice::new([0.0; N], [0.0; M]); SLAB];
    let choices = &mut choices[..slab.values.len()];
    for (i, choice) in choices.iter_mut().enumerate() {
        (choice.q, choice.u) = (stage.settings.grid.node(slab.first + i), slab.controls[i]);
    }
    minimise(isa, &kernels, stage, choices, scratch);
    for (i, choice) in choices.iter().enumerate() {
        if let Some(control) = choice.unbounded {
            let (k, node, near) = (stage.k as i64, slab.first + i, choice.u[control]);
            return Err(BellmanFailure::Unbounded {
                k,
                node,
                control,
                near,
            }
            .into());
        }
        (slab.values[i], slab.controls[i], slab.margins[i]) =
            (choice.value, choice.u, choice.margin);
    }
    for (transition, choice) in slab.transitions.iter_mut().zip(&*choices) {
        *transition = (choice.next, choice.cost);
    }
    let failed = |choice: &&Choice<N, M>| choice.margin <= SLACK && !choice.converged;
    Ok(choices.iter().filter(failed).count())
}
