//! The product of axes.

use core::fmt;
use core::ops::BitOrAssign;
use std::vec::Vec;

use super::Axis;
use crate::error::{Error, GridError};

/// The nodes of 1 to 6 axes, numbered with the last axis fastest.
///
/// It carries a memory limit, 4 GiB unless [`with_memory_limit`](Self::with_memory_limit) sets
/// another. Every table and solver checks its needs against that before it allocates.
#[derive(Clone, Copy, PartialEq)]
pub struct Grid<const N: usize> {
    axes: [Axis; N],
    memory_limit: u64,
    pub(super) measures: [Measure; N],
}

/// What locating a point needs of an axis, as floats.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Measure {
    pub cells: f64,
    pub per_turn: f64,
    /// Cells for each unit of the coordinate.
    pub density: f64,
    /// How far apart its neighbours are in the order of the nodes.
    pub stride: f64,
}

impl<const N: usize> fmt::Debug for Grid<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Grid")
            .field("axes", &self.axes)
            .field("memory_limit", &self.memory_limit)
            .finish()
    }
}

/// The memory limit where the user states none, in bytes.
pub(crate) const DEFAULT_MEMORY_LIMIT: u64 = 4 << 30;

impl<const N: usize> Grid<N> {
    /// The grid of `axes`.
    ///
    /// # Errors
    /// An axis is empty, reversed or not finite, or one number a node would pass the memory limit.
    pub fn new(axes: [Axis; N]) -> Result<Self, Error> {
        Self::with_memory_limit(axes, DEFAULT_MEMORY_LIMIT)
    }

    /// As [`new`](Self::new), with a memory limit of `bytes`.
    pub fn with_memory_limit(axes: [Axis; N], bytes: u64) -> Result<Self, Error> {
        if !(1..=6).contains(&N) {
            return Err(GridError::Dimensions { dimensions: N }.into());
        }
        for (index, axis) in axes.iter().enumerate() {
            axis.check(index)?;
        }
        let grid = Self::unchecked(axes, bytes);
        grid.check_memory(axes.iter().fold(8.0, |n, axis| n * axis.nodes() as f64))?;
        for (index, axis) in axes.iter().enumerate() {
            axis.check_spacing(index)?;
        }
        Ok(grid)
    }

    fn unchecked(axes: [Axis; N], memory_limit: u64) -> Self {
        let measure = |a: usize| {
            let cells = axes[a].cells() as f64;
            let stride = axes[a + 1..]
                .iter()
                .map(|axis| axis.nodes() as f64)
                .product();
            Measure {
                cells,
                per_turn: 1.0 / cells,
                density: cells / axes[a].width(),
                stride,
            }
        };
        Self {
            axes,
            memory_limit,
            measures: core::array::from_fn(measure),
        }
    }

    /// The axes.
    pub fn axes(&self) -> &[Axis; N] {
        &self.axes
    }

    /// The memory limit, in bytes.
    pub fn memory_limit(&self) -> u64 {
        self.memory_limit
    }

    /// How many nodes each axis has.
    pub fn shape(&self) -> [usize; N] {
        self.axes.map(|axis| axis.nodes())
    }

    /// How many nodes there are in all.
    pub fn node_count(&self) -> usize {
        self.shape().iter().product()
    }

    /// The coordinates of every node, in order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = [f64; N]> + Clone + use<N> {
        self.nodes_from(0)
    }

    /// The coordinates of the node at this place in the order, counted modulo the number of nodes.
    #[inline]
    pub fn node(&self, node: usize) -> [f64; N] {
        let index = self.index(node);
        core::array::from_fn(|a| self.axes[a].node(index[a]))
    }

    /// The coordinates of the nodes from `first` on. Each updates only those that change.
    pub(crate) fn nodes_from(&self, first: usize) -> Nodes<N> {
        Nodes {
            axes: self.axes,
            index: self.index(first),
            q: self.node(first),
            left: self.node_count().saturating_sub(first),
        }
    }

    /// Whether `q` is on the grid. Every finite coordinate is on a periodic axis.
    pub fn contains(&self, q: [f64; N]) -> bool {
        self.check_point(&q).is_ok()
    }

    /// The cells for each unit of each coordinate.
    pub(crate) fn densities(&self) -> [f64; N] {
        self.measures.map(|measure| measure.density)
    }

    /// A node's index on each axis.
    #[inline]
    pub(crate) fn index(&self, mut node: usize) -> [usize; N] {
        let mut index = [0; N];
        for a in (0..N).rev() {
            index[a] = node % self.axes[a].nodes();
            node /= self.axes[a].nodes();
        }
        index
    }

    /// The node nearest to `q`.
    pub(crate) fn nearest(&self, q: &[f64; N]) -> usize {
        self.axes.iter().zip(q).fold(0, |node, (axis, &x)| {
            let index = ((axis.wrap(x) - axis.lower()) / axis.spacing()).round() as usize;
            node * axis.nodes() + index.min(axis.cells()) % axis.nodes()
        })
    }

    /// At most `count` nodes that are spread over the grid, by irrational rotations.
    pub(crate) fn sample(&self, count: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        let rates = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0].map(f64::sqrt);
        (1..count.min(self.node_count()) + 1).map(move |i| {
            self.axes.iter().zip(rates).fold(0, |node, (axis, rate)| {
                node * axis.nodes() + ((i as f64 * rate).fract() * axis.nodes() as f64) as usize
            })
        })
    }

    /// Turns flags of nodes into those of cells, by their lowest corners: the union over the corners.
    pub(super) fn merge_corners<T: Copy + BitOrAssign>(&self, flags: &mut [T]) {
        let mut first = Vec::new();
        for (axis, stride) in self.axes.iter().zip(strides(self.shape())) {
            for block in flags.chunks_mut(axis.nodes() * stride) {
                first.clear();
                first.extend_from_slice(block);
                first.rotate_left(stride);
                let cells = block.iter_mut().take(axis.cells() * stride);
                cells.zip(&first).for_each(|(flag, &next)| *flag |= next);
            }
        }
    }

    /// The node `offset` after `node` along `axis`, unless that is past an edge.
    #[inline]
    pub(crate) fn neighbour(
        &self,
        node: usize,
        index: &[usize; N],
        axis: usize,
        offset: isize,
    ) -> Option<usize> {
        let (stride, place) = (strides(self.shape())[axis], index[axis]);
        Some(node - place * stride + self.axes[axis].shifted(place, offset)? * stride)
    }

    /// The grid with half the cells on each axis that keeps `least` nodes so, if there is one.
    pub(crate) fn halved(&self, least: usize) -> Option<Self> {
        let axes = self.axes.map(|axis| {
            let nodes = axis.nodes() - axis.cells() / 2;
            if nodes >= least {
                axis.with_nodes(nodes)
            } else {
                axis
            }
        });
        (axes != self.axes).then(|| Self::unchecked(axes, self.memory_limit))
    }

    /// A grid for arrays that hold so many `planes` across the first axis. That axis is bounded, and
    /// only its [`Measure`] has a meaning.
    pub(super) fn with_planes(mut self, planes: usize) -> Self {
        self.axes[0] = Axis::new(0.0, 1.0, planes);
        self.measures[0].cells = (planes - 1) as f64;
        self
    }

    /// `q` with each periodic coordinate brought onto its axis.
    pub(crate) fn wrap(&self, q: [f64; N]) -> [f64; N] {
        core::array::from_fn(|a| self.axes[a].wrap(q[a]))
    }

    pub(crate) fn check_point(&self, q: &[f64; N]) -> Result<(), GridError> {
        match (0..N).find(|&a| !self.axes[a].contains(q[a])) {
            None => Ok(()),
            Some(axis) => Err(GridError::OffGrid {
                axis,
                coordinate: q[axis],
                lower: self.axes[axis].lower(),
                upper: self.axes[axis].upper(),
            }),
        }
    }

    /// Refuses work that needs more than the limit. `bytes` is a float, which cannot overflow.
    pub(crate) fn check_memory(&self, bytes: f64) -> Result<(), GridError> {
        let limit = self.memory_limit.min(isize::MAX as u64);
        if bytes > limit as f64 {
            return Err(GridError::MemoryLimit {
                needed: bytes as u64,
                limit,
            });
        }
        Ok(())
    }
}

/// The coordinates of consecutive nodes.
#[derive(Clone, Debug)]
pub(crate) struct Nodes<const N: usize> {
    axes: [Axis; N],
    index: [usize; N],
    q: [f64; N],
    left: usize,
}

impl<const N: usize> Iterator for Nodes<N> {
    type Item = [f64; N];

    #[inline]
    fn next(&mut self) -> Option<[f64; N]> {
        self.left = self.left.checked_sub(1)?;
        let node = self.q;
        for (a, axis) in self.axes.iter().enumerate().rev() {
            let next = self.index[a] + 1;
            self.index[a] = if next < axis.nodes() { next } else { 0 };
            self.q[a] = axis.node(self.index[a]);
            if self.index[a] > 0 {
                break;
            }
        }
        Some(node)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<const N: usize> ExactSizeIterator for Nodes<N> {}

/// Calls `visit(from, to)` on the neighbours along every line of `axis` in an array of `len`
/// entries, in order one way and then the other. It goes round a circle twice, so that what it
/// carries reaches every node.
#[inline]
pub(super) fn links(axis: &Axis, stride: usize, len: usize, mut visit: impl FnMut(usize, usize)) {
    // Several short lines go side by side, so that no visit waits for the one before.
    const BUNDLE: usize = 8;
    let (nodes, turns) = (axis.nodes(), 1 + usize::from(axis.is_periodic()));
    let offsets: Vec<usize> = (0..turns * nodes).map(|i| i % nodes * stride).collect();
    let (lines, apart) = if stride == 1 {
        (BUNDLE, nodes)
    } else {
        (stride, 1)
    };
    for block in (0..len).step_by(nodes * lines) {
        let lines = lines.min((len - block) / nodes);
        let forwards = offsets.windows(2).map(|pair| (pair[0], pair[1]));
        forwards
            .clone()
            .chain(forwards.rev().map(|(to, from)| (from, to)))
            .for_each(|(from, to)| {
                for line in 0..lines {
                    visit(block + line * apart + from, block + line * apart + to);
                }
            });
    }
}

/// How far apart neighbours on each axis are in an array of this shape.
#[inline]
pub(crate) fn strides<const N: usize>(shape: [usize; N]) -> [usize; N] {
    let mut strides = [1; N];
    for a in (1..N).rev() {
        strides[a - 1] = strides[a] * shape[a];
    }
    strides
}

/// Where each line along an axis starts, in an array of `len` entries.
pub(super) fn line_starts(len: usize, nodes: usize, stride: usize) -> impl Iterator<Item = usize> {
    (0..len)
        .step_by(nodes * stride)
        .flat_map(move |block| block..block + stride)
}
