//! Making `J` and `W` fit to interpolate in the cells that a forbidden region's boundary cuts.

use std::vec::Vec;

use super::level::{FAR, Level};
use crate::grid::{Grid, line_starts, minmod, strides};

/// The margin of a node that has no value, beside one that has.
const VOID_EDGE: f64 = 0.75;

/// Turns the margins around the nodes that have no value into a signed distance from them.
///
/// An infinite cost gives no margin of its own, and a cliff in `W` would spread as it is
/// interpolated from step to step.
pub(super) fn measure_voids<const N: usize, const M: usize>(
    grid: &Grid<N>,
    level: &mut Level<N, M>,
) {
    let (values, margins) = (&level.values, &mut level.margins);
    if !values.iter().any(|value| value.is_nan()) {
        return;
    }
    let start = |value: &f64| if value.is_nan() { VOID_EDGE } else { -FAR };
    let mut nearness: Vec<f64> = values.iter().map(start).collect();
    spread(grid, &mut |from, to| {
        nearness[to] = nearness[to].max(nearness[from] - 1.0);
    });
    for (margin, nearness) in margins.iter_mut().zip(nearness) {
        *margin = margin.max(nearness);
    }
    spread(grid, &mut |from, to| {
        if values[to].is_nan() {
            margins[to] = margins[to].min(margins[from] + 1.0);
        }
    });
}

/// Calls `relax(from, to)` on the neighbours along every line, in order one way and then the other.
fn spread<const N: usize>(grid: &Grid<N>, relax: &mut impl FnMut(usize, usize)) {
    for (axis, stride) in grid.axes().iter().zip(strides(grid.shape())) {
        let nodes = axis.nodes();
        let turns = 1 + usize::from(axis.is_periodic());
        let offsets: Vec<usize> = (0..turns * nodes).map(|i| i % nodes * stride).collect();
        for start in line_starts(grid.node_count(), nodes, stride) {
            for pair in offsets.windows(2) {
                relax(start + pair[0], start + pair[1]);
            }
            for pair in offsets.windows(2).rev() {
                relax(start + pair[1], start + pair[0]);
            }
        }
    }
}

/// A forbidden node near the boundary, whose value is `offset` above that of a neighbour.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ghost {
    pub node: usize,
    /// An allowed node, or an earlier ghost.
    pub neighbour: usize,
    pub offset: f64,
}

/// Continues `J` a little way into the forbidden region, and lists those nodes.
///
/// A sweep leaves there the cost of the least violation. Where a violation pays, that is too low,
/// and a path along the boundary would collect the difference at every step. So it is raised to
/// what the allowed side extrapolates to.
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
