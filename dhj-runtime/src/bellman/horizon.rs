//! The Bellman recursion over a finite horizon, from the end backwards.

use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use super::boundary::{continue_values, measure_voids};
use super::checkpoint::{Checkpoint, Snapshot};
use super::equation::{Equation, require_a_way};
use super::level::{Fitter, Level};
use super::monitor::Monitor;
use super::record::Record;
use super::search::Effort;
use super::settings::Goal;
use super::sweep::{Update, sweep};
use super::thresholds::FAR;
use crate::control::{ControlKernels, ControlProblem};
use crate::error::Error;
use crate::grid::LARGEST_VALUE;
use crate::numeric::Isa;

/// Which levels to compute and keep.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extent {
    /// The lowest index.
    pub stop: usize,
    pub first_only: bool,
    /// How many steps before a fixed end to plan; `None` to choose.
    pub planned: Option<usize>,
}

impl<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize> Equation<P, N, M> {
    /// Extends `record`, which may have no level yet, down to `extent.stop`.
    pub(super) fn solve_horizon(
        &self,
        steps: usize,
        extent: Extent,
        mut record: Record<N, M>,
        monitor: &mut Monitor<'_, '_>,
        checkpoint: Option<&Checkpoint<N, M>>,
    ) -> Result<Record<N, M>, Error> {
        // The control at the first level is found from the second.
        let most = if extent.first_only { 2 } else { usize::MAX };
        let (space, partition) = (self.space(), &self.partition);
        Record::<N, M>::check_memory(&space, (steps - extent.stop + 1).min(most), 0)?;
        self.sample_reach(steps.saturating_sub(1))?;
        let mut fitter = Fitter::new(&space);
        let fresh = record.levels.is_empty();
        if fresh {
            if self.settings.end.is_some() {
                let planned = extent.planned.unwrap_or_else(|| self.planned_steps(steps));
                record.planned = planned.min(steps);
            }
            record.first = steps - record.planned;
        }
        let sweeps = record.first.saturating_sub(extent.stop) + usize::from(fresh);
        monitor.share = 1.0 / sweeps as f64;
        if fresh {
            let (last, failed) = self.last_level(record.first, steps, monitor)?;
            (record.levels, record.failed) = (vec![Arc::new(last)], failed);
            record.sweeps += 1;
        }

        record.errors = Arc::default();
        record.levels.reverse();
        while record.first > extent.stop {
            record
                .levels
                .drain(..record.levels.len().saturating_sub(most - 1));
            record.first -= 1;
            let (next, swept) = (
                &record.levels[record.levels.len() - 1],
                monitor.progress.sweeps,
            );
            let mut level = partition.until_covered(|_| {
                monitor.progress.sweeps = swept;
                let update = Update {
                    backup: self.backup(record.first, fitter.fit(&space, next)),
                    effort: Effort::Global,
                    is_final: true,
                };
                let mut level = Level::new(next.controls.clone());
                self.step(&update, &mut level, &mut [], monitor)?;
                Ok(level)
            })?;
            continue_values(partition, &mut level);
            record.levels.push(Arc::new(level));
            record.sweeps += 1;
            if let Some(checkpoint) = checkpoint {
                let levels: Vec<_> = record.levels.iter().rev().map(Arc::as_ref).collect();
                let snapshot = Snapshot {
                    space,
                    steps: self.steps,
                    record: &record,
                    levels: &levels,
                    is_iterate: false,
                };
                checkpoint.offer(steps - record.first, &snapshot)?;
            }
        }
        record.levels.reverse();
        record.levels.truncate(most);
        Ok(record)
    }

    /// Level `k`: the terminal cost, the target's function, or the planner's cost to the fixed end.
    /// With its failures.
    fn last_level(
        &self,
        k: usize,
        steps: usize,
        monitor: &mut Monitor<'_, '_>,
    ) -> Result<(Level<N, M>, usize), Error> {
        let (grid, limits, isa) = (&self.settings.grid, &self.limits, Isa::current());
        let partition = &self.partition;
        let mut level = Level::new(vec![limits.cold_start(); partition.slab.len()]);
        let failed = sweep(partition, &mut level, &mut [], monitor, &|chunk, _| {
            if k < steps {
                return Ok(isa.scope(|| self.seed(k, steps, chunk)));
            }
            let kernels = self.problem.kernels().map_err(|cause| cause.at(k as i64))?;
            for (i, q) in grid
                .nodes_from(chunk.first)
                .take(chunk.values.len())
                .enumerate()
            {
                let (cost, margin) = match self.settings.goal {
                    Goal::Cost => limits.terminal(&kernels, &q),
                    Goal::Reach => (kernels.target(k as f64, &q), -FAR),
                    Goal::Avoid => (
                        kernels.target(k as f64, &q),
                        limits.outside(&limits.states, &q),
                    ),
                };
                (chunk.values[i], chunk.margins[i]) = if cost.abs() <= LARGEST_VALUE {
                    (cost, margin.clamp(-FAR, FAR))
                } else {
                    (f64::NAN, FAR)
                };
            }
            Ok(0)
        })?;
        let reason = if k < steps {
            "the end state is out of reach"
        } else {
            "none has a finite terminal cost and meets the terminal constraints and state bounds"
        };
        require_a_way(partition, &level, k, reason)?;
        level.trim(partition);
        measure_voids(partition, &mut level.margins);
        Ok((level, failed))
    }
}
