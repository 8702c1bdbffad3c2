//! The numbers that a solve leaves.

use std::sync::Arc;
use std::vec::Vec;

use super::level::Level;
use super::settings::Settings;
use crate::error::GridError;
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
        settings: &Settings<N>,
        levels: usize,
        extra: usize,
    ) -> Result<(), GridError> {
        let grid = &settings.grid;
        let spline = Interpolant::bytes(grid, settings.spline);
        let workspace = spline
            + Workspace::bytes(grid, settings.spline)
            + extra as f64 * grid.node_count() as f64;
        grid.check_memory(levels as f64 * (Level::<N, M>::bytes(settings) + spline) + workspace)
    }
}
