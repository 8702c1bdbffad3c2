//! A problem on a grid: what both the solvers and their result work from.

use core::ops::Range;
use std::boxed::Box;
use std::sync::Arc;

use super::boundary::measure_voids;
use super::level::{Level, Surface};
use super::limits::Limits;
use super::minimise::Stage;
use super::monitor::Monitor;
use super::settings::Settings;
use super::sweep::{self, Transition, sweep};
use super::tail::{MakeTail, Tail};
use crate::control::ControlProblem;
use crate::error::{BellmanFailure, Error, StepFailure};
use crate::numeric::Isa;

/// A Bellman equation whose parts have been checked.
pub(super) struct Equation<P, const N: usize, const M: usize> {
    pub problem: Arc<P>,
    pub settings: Settings<N>,
    pub limits: Limits<N, M>,
    /// `None` for a stationary problem.
    pub steps: Option<usize>,
    pub make_tail: Option<MakeTail<P, N, M>>,
}

impl<P, const N: usize, const M: usize> Equation<P, N, M> {
    /// A planner for the indices `steps`, if the end is fixed.
    pub fn tail(&self, steps: Range<usize>) -> Option<Box<dyn Tail<N, M> + '_>> {
        let make = self.make_tail?;
        Some(make(&self.problem, &self.settings, &self.limits, steps))
    }

    /// Step `k` at the nodes, where `next` is the surface of `level`.
    pub fn stage<'a>(
        &'a self,
        k: usize,
        level: &Level<N, M>,
        next: Surface<'a, N>,
    ) -> Stage<'a, N, M> {
        Stage {
            settings: &self.settings,
            limits: &self.limits,
            k,
            next,
            lowest: level.lowest,
            caution: None,
        }
    }
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> Equation<P, N, M> {
    pub fn new(
        problem: Arc<P>,
        settings: Settings<N>,
        steps: Option<usize>,
        make_tail: Option<MakeTail<P, N, M>>,
    ) -> Result<Self, Error> {
        settings.check()?;
        if steps.is_some_and(|steps| steps as u64 > 1 << 53) {
            return Err(StepFailure::IndexRange.at(0));
        }
        let limits = {
            let kernels = problem.kernels().map_err(|cause| cause.at(0))?;
            Limits::new(&kernels, &settings, steps.unwrap_or(1))?
        };
        Ok(Self {
            problem,
            settings,
            limits,
            steps,
            make_tail,
        })
    }
}

impl<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize> Equation<P, N, M> {
    /// Writes `J^k` to `level`, from the controls that it holds, and counts the failed nodes.
    pub fn step(
        &self,
        stage: &Stage<'_, N, M>,
        level: &mut Level<N, M>,
        transitions: &mut [Transition<N>],
        monitor: &mut Monitor<'_, '_>,
    ) -> Result<usize, Error> {
        let (problem, isa) = (&*self.problem, Isa::current());
        let failed = sweep(level, transitions, monitor, &|slab, scratch| {
            sweep::bellman(problem, isa, stage, slab, scratch)
        })?;
        if let Some(cause) = problem.broken_step(stage.k as i64)
            && level.values.iter().any(|value| value.is_nan())
        {
            return Err(cause.at(stage.k as i64));
        }
        let reason = if level.values.iter().all(|value| value.is_nan()) {
            "the model is not finite for any control that was tried"
        } else {
            "no control keeps to the constraints and the bounded axes"
        };
        require_a_way(level, stage.k, reason)?;
        measure_voids(&self.settings.grid, level);
        Ok(failed)
    }
}

/// Refuses a level whose nodes are all forbidden.
pub(super) fn require_a_way<const N: usize, const M: usize>(
    level: &Level<N, M>,
    k: usize,
    reason: &'static str,
) -> Result<(), BellmanFailure> {
    if level.forbidden_count() == level.values.len() {
        return Err(BellmanFailure::Infeasible {
            k: k as i64,
            reason,
        });
    }
    Ok(())
}
