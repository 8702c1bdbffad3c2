//! The minimum of the objective over the control, at many states: one in each lane.

mod corners;
mod descent;
mod lattice;
mod model;
mod probe;
mod projection;
mod valleys;

use std::vec::Vec;

use descent::{Aim, Descent};
use model::lane_of;
use probe::Finding;
use projection::Halfspace;

/// The states in a batch. It is fixed, so that no result depends on the number of threads.
pub(super) use crate::grid::BATCH;

use super::objective::Backup;
use super::thresholds::{ABYSS, FAR, MOST_POINTS, SLACK};
use crate::control::ControlKernels;
use crate::numeric::{Isa, Mask, Real, Task, dispatch};

/// One number for each state of a batch.
pub(super) type Column = [f64; BATCH];

/// How hard to look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    /// Keep the given control.
    Follow,
    /// Descend from it.
    Local,
    /// Look for other valleys too.
    Global,
}

/// How the search at one state ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    /// At a minimum, or with no admissible control.
    Done,
    Failed,
    /// The objective falls without bound along this control.
    Unbounded(u16),
}

/// Where the controls of a batch lead, and what those steps cost.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transitions<const N: usize> {
    /// NaN on the first axis where the problem ends within the step.
    pub next: [Column; N],
    pub cost: Column,
}

impl<const N: usize> Transitions<N> {
    pub const ZERO: Self = Self {
        next: [[0.0; BATCH]; N],
        cost: [0.0; BATCH],
    };
}

/// The search at up to [`BATCH`] states, and the memory for it.
#[derive(Debug)]
pub(super) struct Batch<const N: usize, const M: usize> {
    len: usize,
    q: [Column; N],
    /// Comes in as the start of the search.
    u: [Column; M],
    pub transitions: Transitions<N>,
    /// `J(q)`; NaN if no control is admissible.
    pub values: Column,
    /// `W(q)`; `FAR` if no control meets the hard constraints.
    pub margins: Column,
    pub statuses: [Status; BATCH],
    halfspaces: Vec<Halfspace<M>>,
}

impl<const N: usize, const M: usize> Batch<N, M> {
    pub fn new() -> Self {
        Self {
            len: 0,
            q: [[0.0; BATCH]; N],
            u: [[0.0; BATCH]; M],
            transitions: Transitions::ZERO,
            values: [0.0; BATCH],
            margins: [0.0; BATCH],
            statuses: [Status::Done; BATCH],
            halfspaces: Vec::new(),
        }
    }

    /// Takes these states, each with the control to start from.
    #[inline]
    pub fn fill(&mut self, starts: impl Iterator<Item = ([f64; N], [f64; M])>) {
        self.len = 0;
        for (i, (q, u)) in starts.take(BATCH).enumerate() {
            (0..N).for_each(|a| self.q[a][i] = q[a]);
            (0..M).for_each(|j| self.u[j][i] = u[j]);
            self.len = i + 1;
        }
        // Spare lanes repeat the last state, so that the model sees nothing strange.
        for column in self.q.iter_mut().chain(&mut self.u) {
            let last = column[self.len.saturating_sub(1)];
            column[self.len..].fill(last);
        }
    }

    pub fn control(&self, i: usize) -> [f64; M] {
        core::array::from_fn(|j| self.u[j][i])
    }

    /// Completes the batch.
    pub fn solve<K: ControlKernels<N, M>>(
        &mut self,
        isa: Isa,
        kernels: &K,
        backup: &Backup<'_, N, M>,
        effort: Effort,
    ) {
        dispatch(
            isa,
            Search {
                kernels,
                backup,
                effort,
                batch: self,
            },
        );
    }

    /// Looks again, without derivatives, where a descent did not converge.
    #[cold]
    #[inline(never)]
    fn review<K: ControlKernels<N, M>>(
        &mut self,
        kernels: &K,
        backup: &Backup<'_, N, M>,
        i: usize,
        reach: [f64; M],
    ) {
        let mut objective = backup.at(kernels, core::array::from_fn(|a| self.q[a][i]));
        self.statuses[i] = match objective.probe(self.control(i), reach) {
            Finding::Bottom(bottom) => {
                (0..M).for_each(|j| self.u[j][i] = bottom.u[j]);
                (0..N).for_each(|a| self.transitions.next[a][i] = bottom.next[a]);
                (self.transitions.cost[i], self.values[i]) =
                    (bottom.cost, objective.conclude(bottom.value).0);
                Status::Done
            }
            Finding::Unbounded(control) => Status::Unbounded(control as u16),
            Finding::Nothing => Status::Failed,
        };
    }
}

struct Search<'a, K, const N: usize, const M: usize> {
    kernels: &'a K,
    backup: &'a Backup<'a, N, M>,
    effort: Effort,
    batch: &'a mut Batch<N, M>,
}

#[inline(always)]
fn load<R: Real, const LEN: usize>(columns: &[Column; LEN], first: usize) -> [R; LEN] {
    let mut vector = [R::zeroed(); LEN];
    for i in 0..LEN {
        vector[i] = R::load(&columns[i][first..]);
    }
    vector
}

#[inline(always)]
fn store<R: Real, const LEN: usize>(vector: [R; LEN], columns: &mut [Column; LEN], first: usize) {
    for i in 0..LEN {
        vector[i].store(&mut columns[i][first..]);
    }
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Task for Search<'_, K, N, M> {
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self) {
        let Self {
            kernels,
            backup,
            effort,
            batch,
        } = self;
        let (mut ranks, nan) = ([R::zeroed(); MOST_POINTS[0]], R::splat(f64::NAN));
        batch.statuses = [Status::Done; BATCH];
        for first in (0..batch.len).step_by(R::LANES) {
            let (mut objective, start) = (
                backup.at(kernels, load::<R, N>(&batch.q, first)),
                load(&batch.u, first),
            );
            let lanes = !objective.has_ended();
            let halfspaces = &mut batch.halfspaces;
            let found = match effort {
                Effort::Follow if const { K::DISTURBANCES > 0 } => {
                    Descent::at(objective.evaluate(start, lanes))
                }
                Effort::Global if backup.takes_corners::<K>() => {
                    objective.search_corners(start, lanes, &mut ranks, halfspaces)
                }
                Effort::Global => objective.search(start, lanes, &mut ranks, halfspaces),
                _ => objective.descend(Aim::Value, start, lanes, halfspaces),
            };
            let (mut best, reach) = (found.outcome, found.reach);
            let doubtful = best.admissible()
                & (!found.converged | best.value.lt(R::splat(ABYSS)))
                & Mask::splat(effort != Effort::Follow);
            let keeps =
                best.admissible() | best.value.finite() & Mask::splat(effort == Effort::Follow);
            let (value, margin) =
                objective.conclude(R::select(keeps, best.value, R::splat(f64::INFINITY)));
            // A control that keeps to the constraints but has no finite value is no way on.
            let margin = R::select(
                value.finite() | R::splat(SLACK).lt(margin),
                margin,
                R::splat(FAR),
            );
            if const { K::TARGET } {
                best.next[0] = R::select(lanes, best.next[0], nan);
                best.cost = R::select(lanes, best.cost, R::zeroed());
            }
            store(best.u, &mut batch.u, first);
            store(best.next, &mut batch.transitions.next, first);
            best.cost.store(&mut batch.transitions.cost[first..]);
            R::select(value.finite(), value, nan).store(&mut batch.values[first..]);
            R::splat(-FAR)
                .larger(margin.smaller(R::splat(FAR)))
                .store(&mut batch.margins[first..]);
            for lane in 0..if doubtful.any() {
                R::LANES.min(batch.len - first)
            } else {
                0
            } {
                if doubtful.lane(lane) {
                    batch.review(kernels, backup, first + lane, lane_of(&reach, lane));
                }
            }
        }
    }
}
