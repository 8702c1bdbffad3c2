//! Making `J` and `W` fit to interpolate in the cells that a forbidden region's boundary cuts.

use std::vec::Vec;

use super::level::Level;
use super::thresholds::{FAR, VOID_EDGE};
use crate::grid::{Grid, minmod, strides};

/// Turns the margins around the nodes with a margin of `FAR` into a signed distance from them.
///
/// An infinite cost gives no margin of its own, and a cliff in `W` would spread as it is
/// interpolated from step to step.
pub(super) fn measure_voids<const N: usize>(grid: &Grid<N>, margins: &mut [f64]) {
    if !margins.contains(&FAR) {
        return;
    }
    let is_void: Vec<bool> = margins.iter().map(|&margin| margin == FAR).collect();
    let start = |&is_void: &bool| if is_void { VOID_EDGE } else { -FAR } as f32;
    let mut nearness: Vec<f32> = is_void.iter().map(start).collect();
    grid.each_link(|from, to| nearness[to] = nearness[to].max(nearness[from] - 1.0));
    for (margin, nearness) in margins.iter_mut().zip(nearness) {
        *margin = margin.max(f64::from(nearness));
    }
    grid.each_link(|from, to| {
        if is_void[to] {
            margins[to] = margins[to].min(margins[from] + 1.0);
        }
    });
}

/// A forbidden node near the boundary, whose value is `offset` above the mean of its `sources`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ghost<const N: usize> {
    node: usize,
    /// Its neighbours that are allowed nodes or earlier ghosts.
    sources: [[Option<usize>; 2]; N],
    offset: f64,
}

impl<const N: usize> Ghost<N> {
    /// Makes its value follow those of its sources.
    pub fn follow(&self, values: &mut [f64]) {
        let sources = self.sources.as_flattened().iter().flatten();
        let (sum, count) = sources.fold((0.0, 0.0), |(sum, count), &node| {
            (sum + values[node], count + 1.0)
        });
        values[self.node] = sum / count + self.offset;
    }

    /// The mean of the lines from the `known` nodes on each side of `node`, if there is one.
    ///
    /// A line takes the gentler of two slopes, so that a kink or a jump behind it does no harm.
    fn new(grid: &Grid<N>, values: &[f64], known: &[bool], node: usize) -> Option<Self> {
        let (index, mut sources) = (grid.index(node), [[None; 2]; N]);
        let (mut sum, mut count) = (0.0, 0.0);
        for a in 0..N {
            let at = |offset: isize| {
                grid.neighbour(node, &index, a, offset)
                    .filter(|&other| known[other])
            };
            for (source, side) in sources[a].iter_mut().zip([-1, 1]) {
                *source = at(side);
                let Some(near) = *source else { continue };
                let slope = || {
                    let (middle, far) = (values[at(2 * side)?], values[at(3 * side)?]);
                    Some(minmod(values[near] - middle, middle - far))
                };
                (sum, count) = (sum + slope().unwrap_or(0.0), count + 1.0);
            }
        }
        (count > 0.0).then_some(Self {
            node,
            sources,
            offset: sum / count,
        })
    }
}

/// Continues `J` a little way into the forbidden region, and lists those nodes. The rest is NaN.
pub(super) fn continue_values<const N: usize, const M: usize>(
    grid: &Grid<N>,
    level: &mut Level<N, M>,
) -> Vec<Ghost<N>> {
    let mut known: Vec<bool> = (0..level.margins.len())
        .map(|node| !level.is_forbidden(node))
        .collect();
    let mut open: Vec<usize> = (0..known.len()).filter(|&node| !known[node]).collect();
    let (values, mut ghosts) = (&mut level.values, Vec::new());
    open.iter().for_each(|&node| values[node] = f64::NAN);
    // Every neighbour is this far away one way or the other, which spares most nodes their index.
    let mut distances = Vec::from(strides(grid.shape()));
    let circles = grid
        .axes()
        .iter()
        .zip(strides(grid.shape()))
        .filter(|(axis, _)| axis.is_periodic());
    distances.extend(circles.map(|(axis, stride)| (axis.nodes() - 1) * stride));
    // A cell's far corner is one step away on each axis; past three, its weight is slight.
    for _ in 0..N.clamp(2, 3) {
        let layer = ghosts.len();
        let is_known = |node: usize| known.get(node) == Some(&true);
        let is_near = |&node: &usize| {
            distances
                .iter()
                .any(|&d| is_known(node + d) || is_known(node.wrapping_sub(d)))
        };
        ghosts.extend(
            open.iter()
                .copied()
                .filter(is_near)
                .filter_map(|node| Ghost::new(grid, values, &known, node)),
        );
        for ghost in &ghosts[layer..] {
            ghost.follow(values);
            known[ghost.node] = true;
        }
        open.retain(|&node| !known[node]);
    }
    ghosts
}
