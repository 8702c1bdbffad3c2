//! One pass over the nodes, in chunks that know nothing of each other.

use std::vec::Vec;

use super::level::Level;
use super::monitor::Monitor;
use super::objective::Backup;
use super::search::{BATCH, Batch, Effort, Status, Transitions};
use crate::control::ControlProblem;
use crate::error::{BellmanFailure, Error};
use crate::grid::Partition;
use crate::numeric::Isa;

/// The chunks between two reports of progress.
const REPORT: usize = 2048;

/// Up to [`BATCH`] consecutive nodes of a level, to be written.
pub(super) struct Chunk<'a, const N: usize, const M: usize> {
    /// The place of the first in the order of the nodes.
    pub first: usize,
    pub values: &'a mut [f64],
    pub controls: &'a mut [[f64; M]],
    pub margins: &'a mut [f64],
    pub transitions: Option<&'a mut Transitions<N>>,
}

/// Completes an item, and counts the nodes at which it failed.
pub(super) type Work<'a, T, const N: usize, const M: usize> =
    dyn Fn(&mut T, &mut Batch<N, M>) -> Result<usize, Error> + Sync + 'a;

/// Runs `work` over `level`, and counts the nodes at which it failed. `transitions` may be empty.
///
/// An error on any rank ends it on all, at the next report.
pub(super) fn sweep<'a, const N: usize, const M: usize>(
    partition: &Partition<N>,
    level: &'a mut Level<N, M>,
    transitions: &'a mut [Transitions<N>],
    monitor: &mut Monitor<'_, '_>,
    work: &Work<'_, Chunk<'a, N, M>, N, M>,
) -> Result<usize, Error> {
    level.margins.resize(level.values.len(), 0.0);
    let mut transitions = transitions.iter_mut();
    let arrays = level
        .values
        .chunks_mut(BATCH)
        .zip(level.controls.chunks_mut(BATCH));
    let arrays = arrays.zip(level.margins.chunks_mut(BATCH)).enumerate();
    let count = partition.largest_slab().div_ceil(BATCH);
    let mut chunks = arrays.map(|(index, ((values, controls), margins))| Chunk {
        first: partition.slab.start + index * BATCH,
        values,
        controls,
        margins,
        transitions: transitions.next(),
    });
    let (mut some, mut failed) = (Vec::with_capacity(count.min(REPORT)), 0);
    for done in (0..count).step_by(REPORT) {
        some.clear();
        some.extend(chunks.by_ref().take(REPORT));
        failed += partition.ranks.agree(run(&mut some, work))?;
        (partition.ranks).agree(monitor.report(count.min(done + REPORT), count))?;
    }
    Ok(partition.count(failed))
}

/// Runs `work` on each item, on all threads.
#[cfg(feature = "rayon")]
pub(super) fn run<T: Send, const N: usize, const M: usize>(
    items: &mut [T],
    work: &Work<'_, T, N, M>,
) -> Result<usize, Error> {
    use rayon::prelude::*;
    // Nodes differ in cost, and rayon's own few pieces would leave a thread idle at the end.
    let items = items.par_iter_mut().with_max_len(8);
    Isa::fork(|isa| {
        items
            .map_init(Batch::new, |batch, item| isa.scope(|| work(item, batch)))
            // Unlike `sum`, this gives the first error whichever thread finds one.
            .reduce(|| Ok(0), |left, right| Ok(left? + right?))
    })
}

#[cfg(not(feature = "rayon"))]
pub(super) fn run<T, const N: usize, const M: usize>(
    items: &mut [T],
    work: &Work<'_, T, N, M>,
) -> Result<usize, Error> {
    let mut batch = Batch::new();
    items.iter_mut().map(|item| work(item, &mut batch)).sum()
}

/// What a sweep does at a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Update<'a, const N: usize, const M: usize> {
    pub backup: Backup<'a, N, M>,
    pub effort: Effort,
    /// Whether a search that fails is an error, and not just counted.
    pub is_final: bool,
}

impl<const N: usize, const M: usize> Update<'_, N, M> {
    /// The Bellman backup on a chunk, from the controls that it holds.
    ///
    /// It is a pure function of the chunk and of the level that it reads.
    pub fn apply<P: ControlProblem<N, M>>(
        &self,
        problem: &P,
        chunk: &mut Chunk<'_, N, M>,
        batch: &mut Batch<N, M>,
    ) -> Result<usize, Error> {
        let (k, len) = (self.backup.k as i64, chunk.values.len());
        let kernels = problem.kernels().map_err(|cause| cause.at(k))?;
        let nodes = self.backup.settings.grid.nodes_from(chunk.first);
        batch.fill(nodes.zip(chunk.controls.iter().copied()));
        batch.solve(Isa::current(), &kernels, &self.backup, self.effort);
        let mut failed = 0;
        for i in 0..len {
            chunk.controls[i] = batch.control(i);
            let node = chunk.first + i;
            match batch.statuses[i] {
                Status::Done => {}
                Status::Failed if !self.is_final => failed += 1,
                Status::Failed => return Err(BellmanFailure::FailedNode { k, node }.into()),
                Status::Unbounded(control) => {
                    let control = usize::from(control);
                    let near = chunk.controls[i][control];
                    return Err(BellmanFailure::Unbounded {
                        k,
                        node,
                        control,
                        near,
                    }
                    .into());
                }
            }
        }
        chunk.values.copy_from_slice(&batch.values[..len]);
        chunk.margins.copy_from_slice(&batch.margins[..len]);
        if let Some(transitions) = &mut chunk.transitions {
            **transitions = batch.transitions;
        }
        Ok(failed)
    }
}
