//! The numbers that a solve leaves.

use core::ops::Range;
use std::sync::Arc;
use std::vec::Vec;

use super::equation::Space;
use super::level::Level;
use crate::error::{BellmanFailure, Error, GridError};
use crate::grid::{Interpolant, Workspace};

/// Consecutive levels, and how they came about.
#[derive(Clone, Debug, Default)]
pub(super) struct Record<const N: usize, const M: usize> {
    /// The index of the first level.
    pub first: usize,
    pub levels: Vec<Arc<Level<N, M>>>,
    /// How many steps before a fixed end belong to the planner.
    pub planned: usize,
    pub failed: usize,
    pub sweeps: usize,
    pub error_bound: Option<f64>,
    /// The estimate of the error at each node of each level; empty if none was asked for.
    pub errors: Arc<[Vec<f64>]>,
}

impl<const N: usize, const M: usize> Record<N, M> {
    /// Refuses to keep `levels` levels, each with its spline, and `extra` bytes for each node.
    pub fn check_memory(
        Space {
            settings,
            partition,
            ..
        }: &Space<'_, N, M>,
        levels: usize,
        extra: usize,
    ) -> Result<(), GridError> {
        let grid = &settings.grid;
        let spline = Interpolant::bytes(grid, settings.spline);
        let (nodes, fitting) = (
            grid.node_count() as f64,
            Workspace::bytes(grid, settings.spline),
        );
        let levels = levels as f64;
        let per_node = levels * Level::<N, M>::NODE_BYTES as f64 + extra as f64;
        if partition.ranks.is_distributed() {
            // A rank keeps no splines. It fits one at a time, to a window of values and margins.
            let window = (2 * size_of::<f64>()) as f64 + (spline + fitting) / nodes;
            return partition.reserve([per_node, window]);
        }
        let kept = levels * (size_of::<Level<N, M>>() as f64 + spline);
        grid.check_memory(per_node * nodes + kept + spline + fitting)
    }

    /// Refuses to hold `windows` of its levels beside it on a rank, each with its spline.
    pub fn check_windows(&self, space: &Space<'_, N, M>, windows: usize) -> Result<(), GridError> {
        let (grid, level) = (&space.settings.grid, Level::<N, M>::NODE_BYTES as f64);
        let spline = Interpolant::bytes(grid, space.settings.spline) / grid.node_count() as f64;
        let bytes = [
            self.levels.len() as f64 * level,
            windows as f64 * (level + spline),
        ];
        space.partition.reserve(bytes)
    }

    /// The record of the nodes `part`, from this one of the nodes `held`.
    pub fn part(&self, held: &Range<usize>, part: &Range<usize>) -> Result<Self, Error> {
        if part == held {
            return Ok(self.clone());
        } else if part.start < held.start || part.end > held.end {
            return Err(BellmanFailure::setting(
                "a distributed result resumes on the same ranks; for others, save it and use `resume_from`",
            ));
        }
        let nodes = part.start - held.start..part.end - held.start;
        let cut = |level: &Arc<Level<N, M>>| Arc::new(level.part(nodes.clone()));
        Ok(Self {
            levels: self.levels.iter().map(cut).collect(),
            errors: Arc::default(),
            ..*self
        })
    }
}
