//! Neighbours on the two sides of a jump in the policy try each other's control.
//!
//! Two valleys can be too close for a lattice to tell apart. A node in the wrong one then lies
//! beside a node in the right one, so the better control spreads until it meets the true switch.
//! Each round reads only what the round before left, so the order of the nodes does not matter.

use core::mem::take;
use std::vec::Vec;

use super::level::Level;
use super::objective::Backup;
use super::search::{BATCH, Effort, Status, Transitions};
use super::sweep::run;
use super::thresholds::{IMPROVEMENT, SLACK};
use crate::control::ControlProblem;
use crate::error::Error;
use crate::grid::{Halo, Partition, strides};
use crate::numeric::Isa;
use crate::ranks::Sum;

/// What a descent at `node` found from a neighbour's control.
#[derive(Clone, Copy)]
struct Gain<const N: usize, const M: usize> {
    node: usize,
    control: [f64; M],
    value: f64,
    next: [f64; N],
    cost: f64,
}

/// How many steps from a node the test for a jump looks.
const STENCIL: usize = 2;

/// Whether a `change` of the policy passes twice the `gentler` change next to it by more than the
/// mean change, which is their unit.
#[inline]
fn is_jump(change: f64, gentler: f64) -> bool {
    change > 2.0 * gentler + 1.0
}

/// A node that is to try a control, and the neighbour that has it.
type Attempt = (usize, usize);

/// Finds the jumps of a level's policy.
struct Jumps<'a, const N: usize, const M: usize> {
    partition: &'a Partition<N>,
    controls: Halo<'a, [f64; M], N>,
    margins: Halo<'a, f64, N>,
    /// One over the mean change of each control from node to node.
    scales: [f64; M],
}

impl<'a, const N: usize, const M: usize> Jumps<'a, N, M> {
    fn new(
        partition: &'a Partition<N>,
        controls: &'a mut [[f64; M]],
        margins: &'a mut [f64],
    ) -> Self {
        let controls = partition.halo(controls, STENCIL);
        let (slab, nodes) = (&partition.slab, partition.grid.node_count());
        let total = |j: usize| {
            let mut total = Sum::ZERO;
            for first in slab.clone().step_by(BATCH) {
                let change = |node: usize| (controls[node + 1][j] - controls[node][j]).abs();
                total.add((first..(first + BATCH).min(nodes - 1)).map(change).sum());
            }
            partition.sum(total)
        };
        Self {
            partition,
            scales: core::array::from_fn(|j| nodes as f64 / total(j).max(1e-280)),
            controls,
            margins: partition.halo(margins, STENCIL),
        }
    }

    #[inline]
    fn is_forbidden(&self, node: usize) -> bool {
        self.margins.get(node).is_some_and(|&margin| margin > SLACK)
    }

    #[inline]
    fn distance(&self, a: &[f64; M], b: &[f64; M]) -> f64 {
        (0..M).map(|j| (a[j] - b[j]).abs() * self.scales[j]).sum()
    }

    /// Has `node` try the control of its neighbour on `side` along `axis`, if it is in the slab and
    /// the policy jumps between them.
    fn offer(&self, node: usize, axis: usize, side: isize) -> Option<Attempt> {
        if !self.partition.slab.contains(&node) {
            return None;
        }
        let grid = &self.partition.grid;
        let index = grid.index(node);
        let nodes = [-1, 0, 1, 2].map(|steps| {
            let other = grid.neighbour(node, &index, axis, steps * side);
            other.filter(|&other| !self.is_forbidden(other))
        });
        let change = |i: usize| {
            Some(self.distance(&self.controls[nodes[i]?], &self.controls[nodes[i + 1]?]))
        };
        let gentler = change(0).into_iter().chain(change(2)).reduce(f64::min);
        is_jump(change(1)?, gentler.unwrap_or(0.0)).then_some((node, nodes[2]?))
    }

    /// Offers every jump both ways.
    fn offer_all(&self) -> Vec<Attempt> {
        let mut attempts = Vec::new();
        let (grid, nearby) = (
            &self.partition.grid,
            self.partition.slab_from_a_plane_before(),
        );
        for (axis, stride) in strides(grid.shape()).into_iter().enumerate() {
            let (len, cells) = (
                grid.shape()[axis] * stride,
                grid.axes()[axis].cells() * stride,
            );
            let after = |i: usize| {
                if i + stride < len {
                    i + stride
                } else {
                    i + stride - len
                }
            };
            for nodes in &nearby {
                for block in (nodes.start - nodes.start % len..nodes.end).step_by(len) {
                    let change = |i: usize| {
                        self.distance(&self.controls[block + i], &self.controls[block + after(i)])
                    };
                    for i in nodes.start.saturating_sub(block)..cells.min(nodes.end - block) {
                        // Most changes are plainly smooth, which needs no node's index.
                        let own = change(i);
                        let gentler = || match i >= stride && i + stride < cells {
                            true => change(i - stride).min(change(i + stride)),
                            false => 0.0,
                        };
                        if is_jump(own, 0.0)
                            && !self.is_forbidden(block + i)
                            && is_jump(own, gentler())
                        {
                            attempts.extend(self.offer(block + i, axis, 1));
                            attempts.extend(self.offer(block + after(i), axis, -1));
                        }
                    }
                }
            }
        }
        attempts
    }

    /// The attempts in batches. The lanes of a batch can affect each other's last bits, so on a
    /// distributed grid no batch spans a place where a slab could end.
    fn batches<'b>(
        &self,
        attempts: &'b mut [Attempt],
    ) -> impl Iterator<Item = &'b [Attempt]> + use<'b, N, M> {
        let is_distributed = self.partition.ranks.is_distributed();
        let group = move |attempt: &Attempt| is_distributed.then_some(attempt.0 / BATCH);
        attempts.sort_by_key(group);
        let groups = attempts.chunk_by(move |a, b| group(a) == group(b));
        groups.flat_map(|group| group.chunks(BATCH))
    }
}

/// Improves `level`, which `backup` gave, and its `transitions` if there are any.
pub(super) fn exchange<P: ControlProblem<N, M> + Sync, const N: usize, const M: usize>(
    problem: &P,
    partition: &Partition<N>,
    backup: &Backup<'_, N, M>,
    level: &mut Level<N, M>,
    transitions: &mut [Transitions<N>],
) -> Result<(), Error> {
    let (grid, sign) = (&backup.settings.grid, backup.settings.goal.sign());
    let (first, values) = (partition.slab.start, &mut level.values);
    let mut jumps = Jumps::new(partition, &mut level.controls, &mut level.margins);
    let mut offered = jumps.offer_all();
    // No switch is further away than the grid is wide.
    for _ in 0..grid.shape().iter().sum() {
        let mut attempts = take(&mut offered);
        let mut groups: Vec<_> = jumps
            .batches(&mut attempts)
            .map(|attempts| (attempts, Vec::new()))
            .collect();
        let is_better = |values: &[f64], node: usize, value: f64| {
            sign * (values[node - first] - value) > IMPROVEMENT * value.abs()
        };
        let searched = run(&mut groups, &|(attempts, gains), batch| {
            let kernels = problem
                .kernels()
                .map_err(|cause| cause.at(backup.k as i64))?;
            batch.fill(
                attempts
                    .iter()
                    .map(|&(node, other)| (grid.node(node), jumps.controls[other])),
            );
            batch.solve(Isa::current(), &kernels, backup, Effort::Local);
            for (i, &(node, _)) in attempts.iter().enumerate() {
                let (value, Transitions { next, cost }) = (batch.values[i], &batch.transitions);
                if batch.statuses[i] == Status::Done
                    && batch.margins[i] <= SLACK
                    && is_better(values, node, value)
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
        });
        partition.ranks.agree(searched)?;
        let mut improved = Vec::new();
        for gain in groups.into_iter().flat_map(|group| group.1) {
            let Gain {
                node,
                control,
                value,
                next,
                cost,
            } = gain;
            if is_better(values, node, value) {
                (values[node - first], jumps.controls[node]) = (value, control);
                if let Some(kept) = transitions.get_mut((node - first) / BATCH) {
                    (0..N).for_each(|a| kept.next[a][node % BATCH] = next[a]);
                    kept.cost[node % BATCH] = cost;
                }
                improved.push(node);
            }
        }
        if !partition.any(!improved.is_empty()) {
            break;
        }
        jumps.controls.refresh_some(&mut improved);
        improved.sort_unstable();
        improved.dedup();
        for node in improved {
            for (axis, side) in (0..N).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                if let Some(other) = grid.neighbour(node, &grid.index(node), axis, side) {
                    offered.extend(jumps.offer(other, axis, -side));
                }
            }
        }
    }
    Ok(())
}
