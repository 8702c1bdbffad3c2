//! Where a point is on a grid.

use super::nodes::Measure;
use super::{Axis, Grid};
use crate::numeric::Real;

/// The cell that holds a point, in each lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell<R, const N: usize> {
    /// The index of its lowest corner on each axis.
    pub corner: [R; N],
    /// How far across it the point is: outside `[0, 1]` only past a bounded edge.
    pub fraction: [R; N],
}

impl<R: Real, const N: usize> Cell<R, N> {
    /// The cell nearest to `q`. Even for NaN it is one of the grid's.
    #[inline(always)]
    pub fn of(grid: &Grid<N>, q: &[R; N]) -> Self {
        let (mut corner, mut fraction) = (*q, *q);
        for a in 0..N {
            let (
                axis,
                Measure {
                    cells,
                    per_turn,
                    density,
                    ..
                },
            ) = (&grid.axes()[a], grid.measures[a]);
            let mut x = (q[a] - R::splat(axis.lower())) * R::splat(density);
            if axis.is_periodic() {
                x -= (x * R::splat(per_turn)).floor() * R::splat(cells);
            }
            corner[a] = x.floor().larger(R::zeroed()).smaller(R::splat(cells - 1.0));
            fraction[a] = x - corner[a];
        }
        Self { corner, fraction }
    }

    /// `q` with each periodic coordinate brought onto its axis.
    #[inline(always)]
    pub fn wrap(grid: &Grid<N>, q: &[R; N]) -> [R; N] {
        let mut q = *q;
        for (a, axis) in grid.axes().iter().enumerate() {
            if axis.is_periodic() {
                let turns = ((q[a] - R::splat(axis.lower()))
                    * R::splat(grid.measures[a].density * grid.measures[a].per_turn))
                .floor();
                q[a] = turns.neg_mul_add(R::splat(axis.width()), q[a]);
            }
        }
        q
    }

    /// The same cell, with a point past the edge moved onto it.
    #[inline(always)]
    pub fn clamped(mut self) -> Self {
        for a in 0..N {
            self.fraction[a] = self.fraction[a].larger(R::zeroed()).smaller(R::splat(1.0));
        }
        self
    }

    /// Where the point is past an edge of `axis`.
    #[inline(always)]
    pub fn is_outside(&self, axis: usize) -> R::Mask {
        let half = R::splat(0.5);
        (half + R::splat(Axis::ROUND_OFF)).lt((self.fraction[axis] - half).abs())
    }

    /// The lowest corner's place in an array with these strides.
    #[inline(always)]
    pub(super) fn offset(&self, strides: &[usize; N]) -> R {
        let mut offset = R::zeroed();
        for a in 0..N {
            offset = self.corner[a].mul_add(R::splat(strides[a] as f64), offset);
        }
        offset
    }

    /// The node at the lowest corner.
    #[inline(always)]
    pub(super) fn node(&self, grid: &Grid<N>) -> R {
        let mut node = self.corner[N - 1];
        for a in 0..N - 1 {
            node = self.corner[a].mul_add(R::splat(grid.measures[a].stride), node);
        }
        node
    }

    /// Writes the nodes at the `2^N` corners. Bit `a` of a corner's number is its side on axis `a`.
    #[inline(always)]
    pub(super) fn corners(&self, grid: &Grid<N>, nodes: &mut [R]) {
        nodes[0] = self.node(grid);
        for a in 0..N {
            let (Measure { cells, stride, .. }, mut step) =
                (grid.measures[a], R::splat(grid.measures[a].stride));
            if grid.axes()[a].is_periodic() {
                let wraps = self.corner[a].equals(R::splat(cells - 1.0));
                step = R::select(wraps, R::splat((1.0 - cells) * stride), step);
            }
            for corner in 0..1 << a {
                nodes[corner | 1 << a] = nodes[corner] + step;
            }
        }
    }
}

impl<const N: usize> Cell<f64, N> {
    /// The nodes at the corners.
    pub fn nodes(&self, grid: &Grid<N>) -> impl Iterator<Item = usize> + use<N> {
        let mut nodes = [0.0; 64];
        self.corners(grid, &mut nodes);
        nodes.into_iter().take(1 << N).map(whole)
    }

    /// Those nodes, each with its weight in multilinear interpolation.
    pub fn weights(&self, grid: &Grid<N>) -> impl Iterator<Item = (usize, f64)> + use<N> {
        let fraction = self.fraction;
        let share = move |corner: usize, a: usize| {
            if corner >> a & 1 == 1 {
                fraction[a]
            } else {
                1.0 - fraction[a]
            }
        };
        self.nodes(grid)
            .enumerate()
            .map(move |(corner, node)| (node, (0..N).map(|a| share(corner, a)).product()))
    }
}

/// A whole number in `[0, 2^52)` as an index, without the checks of a cast.
#[inline(always)]
pub(super) fn whole(x: f64) -> usize {
    const SHIFT: f64 = (1u64 << 52) as f64;
    ((x + SHIFT).to_bits() - SHIFT.to_bits()) as usize
}

/// The lanes whose bits are set, lowest first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lanes(pub u64);

impl Iterator for Lanes {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let lane = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(lane)
    }
}
