//! Neighbours on the two sides of a jump in the policy try each other's control.
//!
//! Two valleys can be too close for a lattice to tell apart. A node in the wrong one then lies
//! beside a node in the right one, so the better control spreads until it meets the true switch.
//! Each round reads only what the round before left, so the order of the nodes does not matter.

use std::vec::Vec;

use super::level::Level;
use super::objective::Backup;
use super::search::{BATCH, Effort, Status, Transitions};
use super::settings::Goal;
use super::sweep::run;
use super::thresholds::{IMPROVEMENT, SLACK};
use crate::control::ControlProblem;
use crate::error::Error;
use crate::grid::{Grid, strides};
use crate::numeric::Isa;

/// What a descent at `node` found from a neighbour's control.
#[derive(Clone, Copy)]
struct Gain<const N: usize, const M: usize> {
    node: usize,
    control: [f64; M],
    value: f64,
    next: [f64; N],
    cost: f64,
}

/// Finds the jumps of a level's policy.
struct Jumps<'a, const N: usize, const M: usize> {
    grid: &'a Grid<N>,
    /// One over the mean change of each control from node to node.
    scales: [f64; M],
    /// Each node that is to try a control, and the neighbour that has it.
    attempts: Vec<(usize, usize)>,
}

impl<'a, const N: usize, const M: usize> Jumps<'a, N, M> {
    fn new(grid: &'a Grid<N>, controls: &[[f64; M]]) -> Self {
        let total = |j: usize| {
            controls
                .windows(2)
                .map(|pair| (pair[1][j] - pair[0][j]).abs())
                .sum::<f64>()
        };
        let scales = core::array::from_fn(|j| controls.len() as f64 / total(j).max(1e-280));
        Self {
            grid,
            scales,
            attempts: Vec::new(),
        }
    }

    #[inline]
    fn distance(&self, a: &[f64; M], b: &[f64; M]) -> f64 {
        (0..M).map(|j| (a[j] - b[j]).abs() * self.scales[j]).sum()
    }

    /// Has `node` try the control of its neighbour on `side` along `axis`, if the change between
    /// them passes twice the gentler change next to it by more than the mean change.
    fn offer(&mut self, level: &Level<N, M>, node: usize, axis: usize, side: isize) {
        let index = self.grid.index(node);
        let at = |steps: isize| {
            let other = self.grid.neighbour(node, &index, axis, steps * side)?;
            Some(&level.controls[other]).filter(|_| !level.is_forbidden(other))
        };
        let change = |steps: isize| Some(self.distance(at(steps)?, at(steps + 1)?));
        let gentler = change(-1)
            .into_iter()
            .chain(change(1))
            .reduce(f64::min)
            .unwrap_or(0.0);
        if change(0).is_some_and(|change| change > 2.0 * gentler + 1.0) {
            let other = self.grid.neighbour(node, &index, axis, side);
            self.attempts.extend(other.map(|other| (node, other)));
        }
    }

    /// Offers every jump both ways.
    fn offer_all(&mut self, level: &Level<N, M>) {
        for (axis, stride) in strides(self.grid.shape()).into_iter().enumerate() {
            let len = self.grid.shape()[axis] * stride;
            for (block, controls) in level.controls.chunks(len).enumerate() {
                let cells = self.grid.axes()[axis].cells() * stride;
                let after = |i: usize| {
                    if i + stride < len {
                        i + stride
                    } else {
                        i + stride - len
                    }
                };
                let change =
                    |jumps: &Self, i: usize| jumps.distance(&controls[i], &controls[after(i)]);
                for i in 0..cells {
                    // Most changes are plainly smooth, which needs no node's index.
                    let own = change(self, i);
                    let inner = i >= stride && i + stride < cells;
                    if own > 1.0
                        && !level.is_forbidden(block * len + i)
                        && !(inner
                            && own
                                <= 2.0 * change(self, i - stride).min(change(self, i + stride))
                                    + 1.0)
                    {
                        self.offer(level, block * len + i, axis, 1);
                        self.offer(level, block * len + after(i), axis, -1);
                    }
                }
            }
        }
    }
}

/// Improves `level`, which `backup` gave, and its `transitions` if there are any.
pub(super) fn exchange<P: ControlProblem<N, M> + Sync, const N: usize, const M: usize>(
    problem: &P,
    backup: &Backup<'_, N, M>,
    level: &mut Level<N, M>,
    transitions: &mut [Transitions<N>],
) -> Result<(), Error> {
    let grid = &backup.settings.grid;
    let sign = if backup.settings.goal == Goal::Avoid {
        -1.0
    } else {
        1.0
    };
    let mut jumps = Jumps::new(grid, &level.controls);
    jumps.offer_all(level);
    // No switch is further away than the grid is wide.
    for _ in 0..grid.shape().iter().sum() {
        let attempts = core::mem::take(&mut jumps.attempts);
        let mut groups: Vec<_> = attempts
            .chunks(BATCH)
            .map(|attempts| (attempts, Vec::new()))
            .collect();
        let is_better = |level: &Level<N, M>, node: usize, value: f64| {
            sign * (level.values[node] - value) > IMPROVEMENT * value.abs()
        };
        run(&mut groups, &|(attempts, gains), batch| {
            let kernels = problem
                .kernels()
                .map_err(|cause| cause.at(backup.k as i64))?;
            batch.fill(
                attempts
                    .iter()
                    .map(|&(node, other)| (grid.node(node), level.controls[other])),
            );
            batch.solve(Isa::current(), &kernels, backup, Effort::Local);
            for (i, &(node, _)) in attempts.iter().enumerate() {
                let (value, Transitions { next, cost }) = (batch.values[i], &batch.transitions);
                if batch.statuses[i] == Status::Done
                    && batch.margins[i] <= SLACK
                    && is_better(level, node, value)
                {
                    let next = next.each_ref().map(|column| column[i]);
                    gains.push(Gain {
                        node,
                        control: batch.control(i),
                        value,
                        next,
                        cost: cost[i],
                    });
                }
            }
            Ok(0)
        })?;
        let mut improved = Vec::new();
        for gain in groups.into_iter().flat_map(|group| group.1) {
            let Gain {
                node,
                control,
                value,
                next,
                cost,
            } = gain;
            if is_better(level, node, value) {
                (level.values[node], level.controls[node]) = (value, control);
                if let Some(kept) = transitions.get_mut(node / BATCH) {
                    (0..N).for_each(|a| kept.next[a][node % BATCH] = next[a]);
                    kept.cost[node % BATCH] = cost;
                }
                improved.push(node);
            }
        }
        if improved.is_empty() {
            break;
        }
        improved.sort_unstable();
        improved.dedup();
        for node in improved {
            for (axis, side) in (0..N).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                if let Some(other) = grid.neighbour(node, &grid.index(node), axis, side) {
                    jumps.offer(level, other, axis, -side);
                }
            }
        }
    }
    Ok(())
}
