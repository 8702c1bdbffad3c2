//! A problem on a grid: what both the solvers and their result work from.

use core::ops::Range;
use std::boxed::Box;
use std::sync::Arc;

use super::boundary::measure_voids;
use super::exchange::exchange;
use super::level::{Level, Surface};
use super::limits::{Limits, running};
use super::monitor::Monitor;
use super::objective::Backup;
use super::search::{Effort, Transitions};
use super::settings::Settings;
use super::sweep::{Update, sweep};
use super::tail::{MakeTail, Tail};
use super::thresholds::{FAR, REACH_SAMPLES};
use crate::control::{ControlKernels, ControlProblem};
use crate::error::{BellmanFailure, Error, StepFailure};
use crate::grid::{Cell, Grid, Partition, Spline};
use crate::ranks::Ranks;

/// A Bellman equation whose parts have been checked.
pub(super) struct Equation<P, const N: usize, const M: usize> {
    pub problem: Arc<P>,
    pub settings: Settings<N>,
    pub limits: Limits<N, M>,
    pub partition: Partition<N>,
    /// `None` for a stationary problem.
    pub steps: Option<usize>,
    pub make_tail: Option<MakeTail<P, N, M>>,
}

/// The parts of an equation that work on its levels needs. They do not depend on the problem's type.
#[derive(Clone, Copy)]
pub(super) struct Space<'a, const N: usize, const M: usize> {
    pub settings: &'a Settings<N>,
    pub limits: &'a Limits<N, M>,
    pub partition: &'a Partition<N>,
}

impl<P, const N: usize, const M: usize> Equation<P, N, M> {
    pub fn space(&self) -> Space<'_, N, M> {
        Space {
            settings: &self.settings,
            limits: &self.limits,
            partition: &self.partition,
        }
    }

    /// A planner for the indices `steps`, if the end is fixed.
    pub fn tail(&self, steps: Range<usize>) -> Option<Box<dyn Tail<N, M> + '_>> {
        let make = self.make_tail?;
        Some(make(&self.problem, &self.settings, &self.limits, steps))
    }

    /// Step `k` at the nodes, from the level `next`.
    pub fn backup<'a>(&'a self, k: usize, next: Surface<'a, N>) -> Backup<'a, N, M> {
        Backup {
            settings: &self.settings,
            limits: &self.limits,
            k,
            next,
            caution: None,
            is_repeated: self.steps.is_none(),
            concavity: None,
            measures_margin: !next.margins.is_empty(),
        }
    }
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> Equation<P, N, M> {
    pub fn new(
        problem: Arc<P>,
        settings: Settings<N>,
        steps: Option<usize>,
        make_tail: Option<MakeTail<P, N, M>>,
        ranks: Ranks,
    ) -> Result<Self, Error> {
        settings.check::<P::Kernels<'_>, M>()?;
        if steps.is_some_and(|steps| steps as u64 > 1 << 53) {
            return Err(StepFailure::IndexRange.at(0));
        }
        let limits = {
            let kernels = problem.kernels().map_err(|cause| cause.at(0))?;
            crate::control::refuse_equalities(&kernels).map_err(|cause| cause.at(0))?;
            Limits::new(&kernels, &settings, steps.unwrap_or(1))?
        };
        let stencil = usize::from(settings.spline != Spline::Linear);
        Ok(Self {
            partition: Partition::new(&settings.grid, ranks, stencil),
            problem,
            settings,
            limits,
            steps,
            make_tail,
        })
    }

    /// The same equation on another grid.
    pub fn on(&self, grid: Grid<N>) -> Result<Self, Error> {
        let settings = Settings {
            grid,
            ..self.settings.clone()
        };
        Self::new(
            Arc::clone(&self.problem),
            settings,
            self.steps,
            self.make_tail,
            self.partition.ranks.clone(),
        )
    }

    /// Widens the windows to a sample of the steps from the two ends of each slab. Otherwise the
    /// first sweep would find them too narrow, and have to be repeated.
    pub fn sample_reach(&self, k: usize) -> Result<(), Error> {
        let (partition, grid, limits) = (&self.partition, &self.settings.grid, &self.limits);
        let (window, slab) = (partition.window(), &partition.slab);
        if window.is_whole() {
            return Ok(());
        }
        let kernels = self.problem.kernels().map_err(|cause| cause.at(k as i64));
        let (kernels, cold) = (partition.ranks.agree(kernels)?, limits.cold_start());
        let ends = [|bounds: (f64, f64)| bounds.0, |bounds: (f64, f64)| bounds.1];
        let ends = ends.map(|end| limits.controls.map(end));
        let (controls, plane) = (
            if limits.is_boxed { ends } else { [cold; 2] },
            partition.plane(),
        );
        for offset in grid
            .sample(REACH_SAMPLES)
            .map(|node| node % plane % slab.len())
        {
            for node in [slab.start + offset, slab.end - 1 - offset] {
                for u in controls {
                    let next = running(&kernels, k as f64, grid.node(node), u).0.next;
                    window.locate(Cell::of(grid, &next), next[0].is_finite());
                }
            }
        }
        partition.widen()?;
        Ok(())
    }
}

impl<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize> Equation<P, N, M> {
    /// Writes `J^k` to `level`, from the controls that it holds, and counts the failed nodes.
    pub fn step(
        &self,
        update: &Update<'_, N, M>,
        level: &mut Level<N, M>,
        transitions: &mut [Transitions<N>],
        monitor: &mut Monitor<'_, '_>,
    ) -> Result<usize, Error> {
        let (problem, partition, k) = (&*self.problem, &self.partition, update.backup.k);
        // The concavity of a continuous problem's running cost shows only from the second level on.
        let (mut update, next) = (*update, &update.backup.next);
        let is_plain =
            next.margins.is_empty() && next.change.is_empty() && self.settings.search.is_none();
        let is_seen = !P::Kernels::CONTINUOUS || self.steps != Some(k + 1);
        let may_be_convex = P::Kernels::QUADRATIC_IN_CONTROL && !P::Kernels::TARGET;
        if may_be_convex && is_plain && is_seen && update.effort != Effort::Follow {
            update.backup.concavity = Some(next.read.concavity(partition, next.values));
        }
        // Where no lattice is scanned, margins cost more than the rest, so they wait until they count.
        update.backup.measures_margin |= update.backup.concavity.is_none();
        let mut failed = sweep(partition, level, transitions, monitor, &|chunk, batch| {
            update.apply(problem, chunk, batch)
        })?;
        if update.effort == Effort::Follow {
            return Ok(failed);
        }
        if !update.backup.measures_margin && level.forbidden_count(partition) > 0 {
            update.backup.measures_margin = true;
            failed = sweep(
                partition,
                level,
                transitions,
                &mut Monitor::new(None),
                &|chunk, batch| update.apply(problem, chunk, batch),
            )?;
        }
        level.trim(partition);
        let broken = problem.broken_step(k as i64);
        let broken = broken.filter(|_| level.margins.contains(&FAR));
        (partition.ranks).agree(broken.map_or(Ok(()), |cause| Err(cause.at(k as i64))))?;
        let reason = if !partition.any(level.margins.iter().any(|&margin| margin != FAR)) {
            "the model is not finite for any control that was tried, or far from its constraints"
        } else {
            "no control keeps to the constraints and the bounded axes"
        };
        require_a_way(partition, level, k, reason)?;
        if !update.backup.takes_corners::<P::Kernels<'_>>() {
            exchange(problem, partition, &update.backup, level, transitions)?;
        }
        measure_voids(partition, &mut level.margins);
        Ok(failed)
    }
}

/// Refuses a level whose nodes are all forbidden.
pub(super) fn require_a_way<const N: usize, const M: usize>(
    partition: &Partition<N>,
    level: &Level<N, M>,
    k: usize,
    reason: &'static str,
) -> Result<(), BellmanFailure> {
    if level.forbidden_count(partition) == partition.grid.node_count() {
        return Err(BellmanFailure::Infeasible {
            k: k as i64,
            reason,
        });
    }
    Ok(())
}
