//! Making `J` and `W` fit to interpolate in the cells that a forbidden region's boundary cuts.

use std::vec::Vec;

use super::level::Level;
use super::thresholds::{FAR, VOID_EDGE};
use crate::grid::{Grid, Lanes, minmod, strides};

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

/// A forbidden node near the boundary, whose value is `offset` above the mean of its sources: its
/// neighbours that are allowed nodes or earlier ghosts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ghost {
    node: usize,
    /// Bit `2 a + side` is set for a source on that side along axis `a`.
    sources: u16,
    /// Likewise for one that is across the seam of a circle.
    seams: u16,
    offset: f64,
}

impl Ghost {
    /// Makes its value follow those of its sources.
    pub fn follow<const N: usize>(&self, grid: &Grid<N>, values: &mut [f64]) {
        let (mut sum, shape) = (0.0, grid.shape());
        for bit in Lanes(self.sources.into()) {
            let (stride, wraps) = (strides(shape)[bit / 2], self.seams >> bit & 1 == 1);
            let distance = if wraps {
                (shape[bit / 2] - 1) * stride
            } else {
                stride
            };
            sum += values[if (bit % 2 == 1) != wraps {
                self.node + distance
            } else {
                self.node - distance
            }];
        }
        values[self.node] = sum / f64::from(self.sources.count_ones()) + self.offset;
    }

    /// The mean of the lines from the `known` nodes on each side of `node`, if there is one.
    ///
    /// A line takes the gentler of two slopes, so that a kink or a jump behind it does no harm.
    fn new<const N: usize>(
        grid: &Grid<N>,
        values: &[f64],
        known: &[bool],
        node: usize,
    ) -> Option<Self> {
        let (index, mut ghost) = (
            grid.index(node),
            Self {
                node,
                sources: 0,
                seams: 0,
                offset: 0.0,
            },
        );
        for bit in 0..2 * N {
            let side = if bit % 2 == 1 { 1 } else { -1 };
            let at = |steps: isize| {
                grid.neighbour(node, &index, bit / 2, steps * side)
                    .filter(|&other| known[other])
            };
            let Some(near) = at(1) else { continue };
            let slope = || {
                let (middle, far) = (values[at(2)?], values[at(3)?]);
                Some(minmod(values[near] - middle, middle - far))
            };
            ghost.sources |= 1 << bit;
            ghost.seams |= u16::from((near > node) != (side > 0)) << bit;
            ghost.offset += slope().unwrap_or(0.0);
        }
        ghost.offset /= f64::from(ghost.sources.count_ones());
        (ghost.sources != 0).then_some(ghost)
    }
}

/// Continues `J` a little way into the forbidden region, and lists those nodes. The rest is NaN.
pub(super) fn continue_values<const N: usize, const M: usize>(
    grid: &Grid<N>,
    level: &mut Level<N, M>,
) -> Vec<Ghost> {
    let mut known: Vec<bool> = (0..level.margins.len())
        .map(|node| !level.is_forbidden(node))
        .collect();
    let (values, mut ghosts) = (&mut level.values, Vec::new());
    for (value, _) in values.iter_mut().zip(&known).filter(|pair| !pair.1) {
        *value = f64::NAN;
    }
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
            (0..known.len())
                .filter(|&node| !known[node])
                .filter(is_near)
                .filter_map(|node| Ghost::new(grid, values, &known, node)),
        );
        for ghost in &ghosts[layer..] {
            ghost.follow(grid, values);
            known[ghost.node] = true;
        }
    }
    ghosts
}
