//! Where a point is on a grid.

use super::Grid;
use super::nodes::strides;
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
            let axis = &grid.axes()[a];
            let cells = axis.cells() as f64;
            let mut x = (q[a] - R::splat(axis.lower())) * R::splat(cells / axis.width());
            if axis.is_periodic() {
                x -= (x * R::splat(1.0 / cells)).floor() * R::splat(cells);
            }
            corner[a] = x.floor().larger(R::zeroed()).smaller(R::splat(cells - 1.0));
            fraction[a] = x - corner[a];
        }
        Self { corner, fraction }
    }

    /// The same cell, with a point past the edge moved onto it.
    #[inline(always)]
    pub fn clamped(mut self) -> Self {
        for a in 0..N {
            self.fraction[a] = self.fraction[a].larger(R::zeroed()).smaller(R::splat(1.0));
        }
        self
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

    /// Writes the nodes at the `2^N` corners. Bit `a` of a corner's number is its side on axis `a`.
    #[inline(always)]
    pub(super) fn corners(&self, grid: &Grid<N>, nodes: &mut [R]) {
        let strides = strides(grid.shape());
        nodes[0] = self.offset(&strides);
        for a in 0..N {
            let (stride, last) = (strides[a] as f64, (grid.axes()[a].nodes() - 1) as f64);
            let wraps = self.corner[a].equals(R::splat(last));
            let step = R::select(wraps, R::splat(-last * stride), R::splat(stride));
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
