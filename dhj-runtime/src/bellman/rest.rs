//! The constant in a stationary `J` with no discount, no target and no negative cost.
//!
//! `J` plus any constant then solves the equation too. The true one is zero where the state rests.

use super::evaluation::Evaluation;
use super::level::{Level, Surface};
use super::settings::Settings;
use crate::grid::{Cell, Spline};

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
        &Settings {
            ref grid, spline, ..
        }: &Settings<N>,
        level: &Level<N, M>,
        policy: &Evaluation<'_, N>,
    ) -> Option<Self> {
        if level.allowed_nodes().any(|node| policy.cost(node) < 0.0) {
            return None;
        }
        let node = level
            .allowed_nodes()
            .min_by(|&a, &b| level.values[a].total_cmp(&level.values[b]))?;
        let (q, index, next) = (grid.node(node), grid.index(node), policy.next(node));
        let rise = |a, side| {
            level.values[grid.neighbour(node, &index, a, side).unwrap_or(node)] - level.values[node]
        };
        let curvature: f64 = (0..N).map(|a| rise(a, -1) + rise(a, 1)).sum();
        let moves = (0..N).any(|a| (next[a] - q[a]).abs() > 1e-4 * grid.axes()[a].spacing());
        // The bounds on the error of a chord, and of a cubic at a kink.
        let share = if spline == Spline::Linear {
            1.0 / 8.0
        } else {
            f64::from(moves) / 16.0
        };
        Some(Self {
            node,
            is_free: policy.cost(node) == 0.0,
            curvature,
            resolution: share * curvature,
        })
    }

    /// Makes `level` zero at a free rest. Otherwise it stays clear of zero, where reads are cut off.
    pub fn normalise<const N: usize, const M: usize>(&self, level: &mut Level<N, M>) {
        let lowest = if self.is_free { 0.0 } else { self.curvature };
        level.raise(lowest - level.values[self.node]);
    }

    /// The lowest value within a cell of the node, by Newton's method along one axis after another.
    pub fn bottom<const N: usize>(&self, surface: &Surface<'_, N>) -> f64 {
        let grid = surface.read.grid();
        let (start, mut lowest) = (grid.node(self.node), surface.values[self.node]);
        let mut q = start;
        for a in (0..N).cycle().take(if self.is_free { 0 } else { 40 * N }) {
            let jet = surface
                .read
                .eval::<f64, 2>(surface.values, &Cell::of(grid, &q).clamped(), 1);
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
