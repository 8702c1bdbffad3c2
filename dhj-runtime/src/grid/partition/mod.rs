//! A grid's nodes, shared out among ranks.
//!
//! Each rank has a *slab*: consecutive nodes, so in effect a range of the *planes* across the first
//! axis. Arrays hold the slab alone, and work that needs more borrows it in one of three ways.
//!
//! | Work | Needs | In |
//! |---|---|---|
//! | a stencil | a few planes on each side | `halo` |
//! | interpolation | the planes that the steps reach | `window` |
//! | a recurrence along the first axis | whole lines | `lines` |
//!
//! Each gives every node the operations that it has on one machine, in the same order. There the
//! slab is the whole grid and nothing is copied. All calls that move data are collective.

#[cfg(feature = "npz")]
mod funnel;
mod halo;
mod layout;
mod lines;
mod window;

use core::ops::Range;

use bytemuck::Pod;

pub(crate) use halo::Halo;
pub(super) use layout::Layout;
use window::Reach;
pub(crate) use window::Window;

use super::Grid;
use crate::ranks::{Ranks, Sum};

/// Slabs begin at multiples of this. Work that is done in such batches, and sums that are rounded
/// in them, do not depend on the number of ranks.
pub(crate) const BATCH: usize = 64;

/// Which rank has which nodes.
#[derive(Debug)]
pub(crate) struct Partition<const N: usize> {
    pub grid: Grid<N>,
    pub ranks: Ranks,
    /// This rank's nodes; never none.
    pub slab: Range<usize>,
    layout: Layout,
    reach: Reach,
}

impl<const N: usize> Partition<N> {
    /// Equal slabs. Interpolation needs `stencil` planes on each side of a cell.
    pub fn new(grid: &Grid<N>, ranks: Ranks, stencil: usize) -> Self {
        let (nodes, batches) = (grid.node_count(), grid.node_count().div_ceil(BATCH));
        let owners = ranks.count().min(batches);
        let bound = |rank| (batches as u128 * rank as u128 / owners as u128) as usize * BATCH;
        let layout = Layout::new((0..=owners).map(|rank| bound(rank).min(nodes)).collect());
        Self {
            grid: *grid,
            slab: layout.slab(ranks.rank()),
            reach: Reach::new(grid, &layout, ranks.count(), stencil),
            layout,
            ranks,
        }
    }

    /// How many nodes a plane has.
    pub fn plane(&self) -> usize {
        self.grid.node_count() / self.grid.shape()[0]
    }

    /// The most nodes that a rank has.
    pub fn largest_slab(&self) -> usize {
        let slabs = (0..self.layout.owners()).map(|rank| self.layout.slab(rank).len());
        slabs.max().unwrap_or(0)
    }

    /// The coordinates of the slab's nodes.
    pub fn nodes(&self) -> impl Iterator<Item = [f64; N]> + use<N> {
        (self.grid.nodes_from(self.slab.start)).take(self.slab.len())
    }

    /// The rank that has `node`.
    pub fn owner(&self, node: usize) -> usize {
        self.layout.owner(node)
    }

    /// What `read` finds at the place of `node` in its slab.
    pub fn at<T: Pod>(&self, node: usize, read: impl FnOnce(usize) -> T) -> T {
        let own = (self.slab.contains(&node)).then(|| read(node - self.slab.start));
        self.ranks.gather(own.unwrap_or(T::zeroed()))[self.owner(node)]
    }

    /// The `own` of all slabs, combined in their order.
    pub fn reduce<T: Pod>(&self, own: T, combine: impl FnMut(T, T) -> T) -> T {
        if !self.ranks.is_distributed() {
            return own;
        }
        let all = self.ranks.gather(own).into_iter();
        let combined = all.take(self.layout.owners()).reduce(combine);
        combined.unwrap_or(own)
    }

    pub fn any(&self, own: bool) -> bool {
        self.reduce(u8::from(own), u8::max) == 1
    }

    pub fn count(&self, own: usize) -> usize {
        self.reduce(own, |a, b| a + b)
    }

    pub fn sum(&self, own: Sum) -> f64 {
        let add = |a: [u128; _], b: [u128; _]| core::array::from_fn(|i| a[i] + b[i]);
        Sum(self.reduce(own.0, add)).value()
    }

    /// The lowest and the highest of the slabs' `[low, high]`.
    pub fn extremes(&self, own: [f64; 2]) -> [f64; 2] {
        // Adding zero makes -0 into 0, since `min` may return either.
        self.reduce(own.map(|x| x + 0.0), |a, b| {
            [a[0].min(b[0]), a[1].max(b[1])]
        })
    }
}
