//! Continuing `J` a little way into a forbidden region, for the cells that its boundary cuts.
//!
//! A sweep leaves there the cost of the least violation. Where a violation pays, that is too low,
//! and a path along the boundary would collect the difference at every step. So it is raised to
//! what the allowed side extrapolates to.

use std::vec::Vec;

use super::level::Level;
use crate::grid::{Grid, minmod, strides};

/// A forbidden node near the boundary, whose value is `offset` above that of a neighbour.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ghost {
    pub node: usize,
    /// An allowed node, or an earlier ghost.
    pub neighbour: usize,
    pub offset: f64,
}

/// Raises the values beside the allowed nodes, and lists those nodes.
pub(super) fn continue_values<const N: usize, const M: usize>(
    grid: &Grid<N>,
    level: &mut Level<N, M>,
) -> Vec<Ghost> {
    let nodes = 0..level.margins.len();
    let mut known: Vec<bool> = nodes.map(|node| !level.is_forbidden(node)).collect();
    let (values, mut ghosts) = (&mut level.values, Vec::new());
    // A cell's far corner is one step away on each axis; past three, its weight is slight.
    for _ in 0..N.min(3) {
        let layer = ghosts.len();
        for node in (0..known.len()).filter(|&node| !known[node]) {
            if let Some((value, neighbour)) = extrapolate(grid, values, &known, node) {
                values[node] = values[node].max(value);
                ghosts.push(Ghost {
                    node,
                    neighbour,
                    offset: values[node] - values[neighbour],
                });
            }
        }
        for ghost in &ghosts[layer..] {
            known[ghost.node] = true;
        }
    }
    ghosts
}

/// The mean of the lines from the `known` nodes on each side of `node`, and one of its neighbours.
///
/// A line takes the gentler of two slopes, so that a kink or a jump behind it does no harm.
fn extrapolate<const N: usize>(
    grid: &Grid<N>,
    values: &[f64],
    known: &[bool],
    node: usize,
) -> Option<(f64, usize)> {
    let (index, strides) = (grid.index(node), strides(grid.shape()));
    let (mut sum, mut count, mut neighbour) = (0.0, 0.0, None);
    for (a, axis) in grid.axes().iter().enumerate() {
        let at = |offset: isize| {
            let other = node - index[a] * strides[a] + axis.shifted(index[a], offset)? * strides[a];
            known[other].then_some(other)
        };
        for side in [-1, 1] {
            let Some(near) = at(side) else { continue };
            let slope = at(2 * side).map_or(0.0, |middle| {
                let first = values[near] - values[middle];
                at(3 * side).map_or(0.0, |far| minmod(first, values[middle] - values[far]))
            });
            (sum, count, neighbour) = (sum + values[near] + slope, count + 1.0, Some(near));
        }
    }
    neighbour.map(|neighbour| (sum / count, neighbour))
}
