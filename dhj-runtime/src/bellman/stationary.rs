//! `J = min_u C_d + γ J ∘ f_d`, by modified policy iteration (Puterman and Shin, 1978).
//!
//! A sweep improves the policy, and many cheap passes evaluate it. The first guess comes from a
//! coarser grid, as in Alla, Falcone and Kalise (2015).
//!
//! A high-order read is not monotone, so the iteration can stall near its end. Then the read's
//! difference from the linear one is frozen, which leaves a monotone iteration. It stops when the
//! forbidden region has settled and the error is within the tolerance, round-off or the search's
//! noise; and only if what was frozen still fits the result.

use core::mem::replace;
use std::sync::Arc;
use std::vec;

use super::checkpoint::{Checkpoint, Snapshot};
use super::equation::Equation;
use super::evaluation::Change;
use super::iteration::Iteration;
use super::level::Level;
use super::monitor::Monitor;
use super::record::Record;
use super::rest::Rest;
use super::thresholds::{
    CALM, COARSE_TOLERANCE, COARSEST, GRAIN, MOST_PASSES, PASS_BLOCK, PASS_GOAL, PATIENCE,
    PROGRESS, RESTLESS, STALLED,
};
use crate::control::{ControlKernels, ControlProblem};
use crate::error::Error;
use crate::grid::Cell;
use crate::numeric::vector::axpy;

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stop {
    /// It shrinks with the range of `J` below 1, since it would say nothing in tiny units.
    pub tolerance: f64,
    /// Whether the result is only a first guess.
    pub is_guess: bool,
    pub most_sweeps: usize,
}

/// How the iteration has gone so far.
struct Course {
    /// Sweeps since the last progress, and the mean change then.
    idle: usize,
    lowest: f64,
    /// The same for the mean rise while some states have not arrived.
    steady: usize,
    rise: f64,
    refusals: usize,
}

impl Course {
    const START: Self = Self {
        idle: 0,
        lowest: f64::INFINITY,
        steady: 0,
        rise: 0.0,
        refusals: 0,
    };

    /// Notes a sweep whose change has this `mean`, in which the forbidden region `spreads` or not.
    fn note(&mut self, change: &Change, mean: f64, spreads: bool, is_restless: bool) {
        let is_steady =
            is_restless && RESTLESS * change.rise.max(self.rise) < change.rise.min(self.rise);
        (self.steady, self.rise) = if is_steady && !spreads {
            (self.steady + 1, self.rise)
        } else {
            (0, change.rise)
        };
        let has_moved = spreads || is_restless && !is_steady && change.is_rising();
        self.idle += 1;
        if mean < PROGRESS * self.lowest || has_moved {
            (self.idle, self.lowest) = (0, mean);
        }
    }

    fn restart(&mut self) {
        *self = Self {
            refusals: self.refusals,
            ..Self::START
        };
    }
}

impl<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize> Equation<P, N, M> {
    /// The solution on a coarser grid, interpolated, if that helps and is found.
    ///
    /// With no discount and no target, only a start from below gives the least solution.
    fn first_guess(&self, stop: Stop) -> Option<Level<N, M>> {
        let (fine, is_unique) = (
            &self.settings.grid,
            self.settings.discount < 1.0 || P::Kernels::TARGET,
        );
        let grid = fine.halved(COARSEST).filter(|_| is_unique)?;
        let stop = Stop {
            is_guess: true,
            most_sweeps: stop.most_sweeps.min(2 * STALLED.0),
            ..stop
        };
        let equation = self.on(grid).ok()?;
        let mut record =
            (equation.solve_stationary(stop, None, &mut Monitor::new(None), None)).ok()?;
        let (mut coarse, partition) = (Arc::into_inner(record.levels.pop()?)?, &equation.partition);
        let highest = coarse.allowed_values().fold(f64::NEG_INFINITY, f64::max);
        let (highest, slab) = (partition.reduce(highest, f64::max), &self.partition.slab);
        let plane = |node: usize| Cell::of(&grid, &fine.node(node)).corner[0] as usize;
        let planes = plane(slab.start)..plane(slab.end - 1) + 2;
        let values = partition.halo_over(&mut coarse.values, planes.clone());
        let controls = partition.halo_over(&mut coarse.controls, planes);
        let mut level = Level::new(vec![[0.0; M]; slab.len()]);
        for (node, q) in self.partition.nodes().enumerate() {
            for (corner, weight) in Cell::of(&grid, &q).clamped().weights(&grid) {
                let value = values[corner];
                level.values[node] += weight * if value.is_nan() { highest } else { value };
                axpy(weight, &controls[corner], &mut level.controls[node]);
            }
        }
        Some(level)
    }

    /// Iterates from `start`, or from a guess of its own.
    pub(super) fn solve_stationary(
        &self,
        stop: Stop,
        start: Option<Level<N, M>>,
        monitor: &mut Monitor<'_, '_>,
        checkpoint: Option<&Checkpoint<N, M>>,
    ) -> Result<Record<N, M>, Error> {
        let (settings, nodes) = (&self.settings, self.settings.grid.node_count());
        let (space, partition) = (self.space(), &self.partition);
        Record::<N, M>::check_memory(&space, 1, 8 * (N + 5))?;
        self.sample_reach(0)?;
        // `‖J - J*‖ ≤ γ/(1 - γ) ‖J - J_old‖` for a contraction.
        let horizon =
            (settings.discount < 1.0).then(|| settings.discount / (1.0 - settings.discount));
        let level = start.or_else(|| self.first_guess(stop));
        let mut state = Iteration::new(
            self,
            level.unwrap_or_else(|| {
                Level::new(vec![self.limits.cold_start(); partition.slab.len()])
            }),
        );
        let (mut course, mut first_error, mut last_mean, mut sweeps) =
            (Course::START, None, f64::INFINITY, 0);
        loop {
            sweeps += 1;
            let forbidden = state.level.forbidden_count(partition);
            let (settled, failed) = state.improve(course.idle >= PATIENCE, monitor)?;
            let (change, spreads) = (
                state.change(),
                state.level.forbidden_count(partition) > forbidden,
            );
            let may_rest = horizon.is_none() && !P::Kernels::TARGET;
            let rest = may_rest
                .then(|| Rest::find(&space, &state.level, &state.policy))
                .flatten();
            // Rest between the nodes seems to cost a little at each step, the same from everywhere.
            let rests = rest.is_some_and(|rest| change.largest() <= rest.resolution);
            let residual = if rests {
                change.span().min(change.largest())
            } else {
                change.largest()
            };
            let (error, round_off) = (
                horizon.unwrap_or(1.0) * residual,
                16.0 * f64::EPSILON * change.size,
            );
            let tolerance = stop.tolerance * change.range.min(1.0);
            let is_restless = partition.any(state.restless().next().is_some());
            let is_noise =
                state.is_frozen() && course.idle >= PATIENCE && residual <= GRAIN * change.range;
            let is_near = error <= tolerance
                || (is_noise && round_off < stop.tolerance)
                || residual <= round_off.min(stop.tolerance);
            let is_enough = stop.is_guess
                && !spreads
                && !is_restless
                && error <= COARSE_TOLERANCE * change.range;
            if is_near && settled && state.is_stale(change.range) {
                state.thaw();
                course.restart();
                course.refusals += 1;
            } else if is_near && settled || is_enough {
                let level = state.finish(failed > 0, rest)?;
                let (levels, error_bound) = (vec![Arc::new(level)], horizon.map(|_| error));
                return Ok(Record {
                    levels,
                    sweeps,
                    error_bound,
                    ..Record::default()
                });
            }

            let mean = if rests { residual } else { change.mean };
            course.note(&change, mean, spreads, is_restless);
            let first = 2.0 * first_error.get_or_insert(error).max(tolerance);
            let digits = ((first / error).ln() / (first / tolerance).ln()).clamp(0.0, 1.0);
            monitor.progress.fraction = monitor.progress.fraction.max(digits);
            monitor.progress.residual = Some(change.largest());
            let drifts = may_rest && change.span() < GRAIN * residual;
            let has_stalled = course.idle >= STALLED.0 || course.refusals >= STALLED.1;
            if sweeps >= stop.most_sweeps || settled && (has_stalled || drifts) {
                let advice = if sweeps >= stop.most_sweeps {
                    "allow more with `max_sweeps`"
                } else if 2 * failed > nodes || change.size > 1e100 {
                    "check that the cost is bounded below, also off the grid if you extrapolate"
                } else if residual <= GRAIN * change.range && course.refusals == 0 {
                    "that is round-off, so loosen the tolerance"
                } else if may_rest {
                    "with no discount, every state must be able to come to rest at no cost"
                } else {
                    "try a finer grid, a linear spline or a looser tolerance"
                };
                return Err(state.failure(sweeps, &change, advice));
            }

            let is_calm = mean <= CALM * change.range;
            state.fitter.workspace.remembers |= is_calm && course.idle > 0;
            let patience = if is_calm { PATIENCE } else { 5 * PATIENCE };
            if course.steady >= 2 * PATIENCE && change.is_rising() {
                state.bar_restless();
                course.restart();
            } else if course.idle >= patience
                && !state.is_frozen()
                && (is_calm || !change.is_rising())
            {
                state.freeze();
                course.restart();
            } else if !is_near || !settled {
                // A policy that still moves is not worth an exact evaluation.
                let ratio = mean / replace(&mut last_mean, mean);
                let passes = (PASS_BLOCK << (1 + sweeps / 2).min(16)).min(MOST_PASSES);
                state.evaluate(
                    change,
                    (ratio * ratio).clamp(PASS_GOAL.0, PASS_GOAL.1),
                    passes,
                )?;
                if let Some(rest) = rest {
                    rest.normalise(partition, &mut state.level);
                }
            }
            if let Some(checkpoint) = checkpoint {
                let snapshot = Snapshot {
                    space,
                    steps: None,
                    record: &Record {
                        sweeps,
                        ..Record::default()
                    },
                    levels: &[&state.level],
                    is_iterate: true,
                };
                checkpoint.offer(sweeps, &snapshot)?;
            }
        }
    }
}
