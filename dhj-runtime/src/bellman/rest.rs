//! The constant in a stationary `J` with no discount, no target and no negative cost.
//!
//! `J` plus any constant then solves the equation too. The true one is zero where the state rests.

use core::cmp::min_by;

use super::equation::Space;
use super::evaluation::Evaluation;
use super::level::{Level, Surface};
use super::thresholds::{BOTTOM_ROUNDS, CHORD_ERROR, KINK_ERROR, MOVEMENT};
use crate::grid::{Cell, Grid, Partition, Spline};

/// The node with the lowest value, by which the state comes to rest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rest {
    node: usize,
    /// Whether its own step costs nothing. If not, the state rests between the nodes.
    is_free: bool,
    /// The sum of the second differences there.
    curvature: f64,
    /// How far interpolation can be off on that step, and so what rest may seem to cost.
    pub resolution: f64,
}

impl Rest {
    pub fn find<const N: usize, const M: usize>(
        Space {
            settings,
            partition,
            ..
        }: &Space<'_, N, M>,
        level: &Level<N, M>,
        policy: &Evaluation<'_, N>,
    ) -> Option<Self> {
        if partition.any(level.allowed_nodes().any(|node| policy.cost(node) < 0.0)) {
            return None;
        }
        let order = |&a: &usize, &b: &usize| level.values[a].total_cmp(&level.values[b]);
        let own = level
            .allowed_nodes()
            .min_by(order)
            .map_or([f64::INFINITY; 2], |i| {
                [level.values[i], (partition.slab.start + i) as f64]
            });
        let [lowest, node] =
            partition.reduce(own, |a, b| min_by(a, b, |a, b| a[0].total_cmp(&b[0])));
        let (grid, node) = (&settings.grid, node.is_finite().then_some(node as usize)?);
        let (q, index) = (grid.node(node), grid.index(node));
        let rise = |a, side| {
            let other = grid.neighbour(node, &index, a, side).unwrap_or(node);
            partition.at(other, |i| level.values[i]) - lowest
        };
        let curvature: f64 = (0..N).map(|a| rise(a, -1) + rise(a, 1)).sum();
        let next = partition.at(node, |i| policy.next(i));
        let moves = (0..N).any(|a| (next[a] - q[a]).abs() > MOVEMENT * grid.axes()[a].spacing());
        let share = if settings.spline == Spline::Linear {
            CHORD_ERROR
        } else {
            f64::from(moves) * KINK_ERROR
        };
        Some(Self {
            node,
            is_free: partition.at(node, |i| policy.cost(i)) == 0.0,
            curvature,
            resolution: share * curvature,
        })
    }

    /// Makes `level` zero at a free rest. Otherwise it stays clear of zero, where reads are cut off.
    pub fn normalise<const N: usize, const M: usize>(
        &self,
        partition: &Partition<N>,
        level: &mut Level<N, M>,
    ) {
        let lowest = if self.is_free { 0.0 } else { self.curvature };
        level.raise(lowest - partition.at(self.node, |i| level.values[i]));
    }

    /// The lowest value within a cell of the node, by Newton's method along one axis after another.
    pub fn bottom<const N: usize>(
        &self,
        partition: &Partition<N>,
        surface: &Surface<'_, N>,
    ) -> f64 {
        partition.at(self.node, |_| self.descend(&partition.grid, surface))
    }

    fn descend<const N: usize>(&self, grid: &Grid<N>, surface: &Surface<'_, N>) -> f64 {
        let window = &surface.read.window;
        let (start, mut lowest) = (
            grid.node(self.node),
            surface.values[window.place(self.node)],
        );
        let mut q = start;
        for a in (0..N)
            .cycle()
            .take(if self.is_free { 0 } else { BOTTOM_ROUNDS * N })
        {
            let cell = window.locate(Cell::of(grid, &q).clamped(), true);
            let jet = surface.read.eval::<f64, 2>(surface.values, &cell, 1);
            lowest = lowest.min(jet.value);
            if jet.hessian[a][a] > 0.0 {
                let (x, h) = (
                    q[a] - jet.gradient[a] / jet.hessian[a][a],
                    grid.axes()[a].spacing(),
                );
                q[a] = x.clamp(start[a] - h, start[a] + h);
            }
        }
        lowest
    }
}
