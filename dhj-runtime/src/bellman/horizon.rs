//! The Bellman recursion over a finite horizon, from the end backwards.

use std::sync::Arc;
use std::vec;

use super::boundary::{continue_values, measure_voids};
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
    ) -> Result<Record<N, M>, Error> {
        // The control at the first level is found from the second.
        let most = if extent.first_only { 2 } else { usize::MAX };
        Record::<N, M>::check_memory(&self.settings, (steps - extent.stop + 1).min(most), 0)?;
        let mut fitter = Fitter::new(&self.settings);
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
        }

        record.levels.reverse();
        while record.first > extent.stop {
            record
                .levels
                .drain(..record.levels.len().saturating_sub(most - 1));
            record.first -= 1;
            let next = &record.levels[record.levels.len() - 1];
            let mut level = Level::new(next.controls.clone());
            let backup = self.backup(record.first, fitter.fit(next, &self.limits));
            let update = Update {
                backup,
                effort: Effort::Global,
                is_final: true,
            };
            self.step(&update, &mut level, &mut [], monitor)?;
            continue_values(&self.settings.grid, &mut level);
            record.levels.push(Arc::new(level));
        }
        record.levels.reverse();
        record.levels.truncate(most);
        (record.sweeps, record.errors) = (record.sweeps + sweeps, Arc::default());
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

        let mut level = Level::new(vec![limits.cold_start(); grid.node_count()]);
        let failed = sweep(&mut level, &mut [], monitor, &|slab, _| {
            if k < steps {
                return Ok(isa.scope(|| self.seed(k, steps, slab)));
            }
            let kernels = self.problem.kernels().map_err(|cause| cause.at(k as i64))?;
            for (i, q) in grid
                .nodes_from(slab.first)
                .take(slab.values.len())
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
                (slab.values[i], slab.margins[i]) = if cost.abs() <= LARGEST_VALUE {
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
        require_a_way(&level, k, reason)?;
        level.trim();
        measure_voids(grid, &mut level.margins);
        Ok((level, failed))
    }
}
