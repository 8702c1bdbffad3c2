//! An array of the slab, extended for a while by the nodes around it.

use core::ops::{Index, IndexMut, Range};
use std::vec::Vec;

use bytemuck::Pod;

use super::Partition;
use super::layout::Span;

/// The entries of a slab and of its halo, indexed by the nodes of the whole grid.
#[derive(Debug)]
pub(crate) struct Halo<'a, T, const N: usize> {
    partition: &'a Partition<N>,
    data: Vec<T>,
    /// What each rank holds; empty on one machine, and for an array that is absent.
    spans: Vec<Span>,
    /// The node of the first entry.
    first: usize,
    nodes: usize,
}

impl<const N: usize> Partition<N> {
    /// `slab` with the nodes up to `planes` steps from it along any axis. An array that is empty on
    /// all ranks stays so.
    pub fn halo<T: Pod>(&self, slab: Vec<T>, planes: usize) -> Halo<'_, T, N> {
        let width = (planes * self.plane()) as isize;
        self.extend(slab, |rank| {
            let slab = self.layout.slab(rank);
            slab.start as isize - width..slab.end as isize + width
        })
    }

    /// `slab` with these `planes`, which each rank chooses for itself.
    pub fn halo_over<T: Pod>(&self, slab: Vec<T>, planes: Range<usize>) -> Halo<'_, T, N> {
        let (all, plane) = (self.ranks.gather([planes.start, planes.end]), self.plane());
        self.extend(slab, |rank| {
            let ([first, end], slab) = (all[rank], self.layout.slab(rank));
            slab.start.min(first * plane) as isize..slab.end.max(end * plane) as isize
        })
    }

    /// The nodes whose next neighbour along some axis may be in the slab, and that itself; in order.
    pub fn slab_from_a_plane_before(&self) -> [Range<usize>; 2] {
        let (slab, nodes, plane) = (&self.slab, self.layout.len(), self.plane());
        let across_seam = match self.grid.axes()[0].is_periodic() {
            true => (nodes + slab.start - plane).clamp(slab.end, nodes),
            false => nodes,
        };
        [
            slab.start.saturating_sub(plane)..slab.end,
            across_seam..nodes,
        ]
    }

    /// The whole array, on every rank.
    pub fn whole<T: Pod>(&self, slab: Vec<T>) -> Vec<T> {
        self.extend(slab, |_| 0..self.layout.len() as isize).data
    }

    fn extend<T: Pod>(&self, mut data: Vec<T>, wanted: impl Fn(usize) -> Span) -> Halo<'_, T, N> {
        let (nodes, mut spans, mut first) = (self.layout.len(), Vec::new(), 0);
        if self.ranks.is_distributed() && !data.is_empty() {
            // No node is held twice, so a change to one in the slab is seen at once.
            let once = |span: Span| match self.grid.axes()[0].is_periodic() {
                true if span.len() < nodes => span,
                true => 0..nodes as isize,
                false => span.start.max(0)..span.end.min(nodes as isize),
            };
            spans.extend((0..self.ranks.count()).map(wanted).map(once));
            let (span, len) = (&spans[self.ranks.rank()], data.len());
            data.reserve_exact(span.len() - len);
            data.resize(span.len(), T::zeroed());
            data.copy_within(..len, self.layout.within(self.ranks.rank(), span).start);
            first = span.start.rem_euclid(nodes as isize) as usize;
        }
        let mut halo = Halo {
            partition: self,
            data,
            spans,
            first,
            nodes,
        };
        halo.refresh();
        halo
    }
}

impl<T, const N: usize> Halo<'_, T, N> {
    #[inline]
    fn place(&self, node: usize) -> usize {
        if node < self.first {
            node + self.nodes - self.first
        } else {
            node - self.first
        }
    }

    /// The entry of `node`, if it is held.
    #[inline]
    pub fn get(&self, node: usize) -> Option<&T> {
        if node < self.nodes {
            self.data.get(self.place(node))
        } else {
            None
        }
    }

    /// The entries of consecutive `nodes`, which do not cross the end of what is held.
    #[inline]
    pub fn run(&self, nodes: Range<usize>) -> &[T] {
        &self.data[self.place(nodes.start)..][..nodes.len()]
    }
}

impl<T: Pod, const N: usize> Halo<'_, T, N> {
    /// Copies the halo from its owners again.
    pub fn refresh(&mut self) {
        let Partition { layout, ranks, .. } = self.partition;
        if !self.spans.is_empty() {
            layout.fill(ranks, &mut self.data, &|rank| self.spans[rank].clone());
        }
    }

    /// As [`refresh`](Self::refresh), if only these `nodes` of the slab have changed. Adds the nodes
    /// of the halo that have.
    pub fn refresh_some(&mut self, nodes: &mut Vec<usize>) {
        let Partition { layout, ranks, .. } = self.partition;
        if self.spans.is_empty() {
            return;
        }
        let held_by = |(rank, span): (usize, &Span)| -> Vec<usize> {
            let is_owed =
                ranks.rank() < layout.owners() && layout.slab(rank) != self.partition.slab;
            let place = |node: usize| (node as isize - span.start).rem_euclid(self.nodes as isize);
            let is_held = |node: &usize| is_owed && (place(*node) as usize) < span.len();
            nodes.iter().copied().filter(is_held).collect()
        };
        let changed: Vec<_> = self.spans.iter().enumerate().map(held_by).collect();
        let entries = |nodes: &Vec<usize>| nodes.iter().map(|&node| self[node]).collect();
        let entries: Vec<Vec<T>> = changed.iter().map(entries).collect();
        let (changed, entries) = (ranks.all_to_all(&changed), ranks.all_to_all(&entries));
        for (&node, entry) in changed.iter().zip(entries) {
            self[node] = entry;
        }
        nodes.extend(changed);
    }

    /// The slab alone.
    pub fn into_slab(mut self) -> Vec<T> {
        if !self.spans.is_empty() {
            let (first, len) = (self.partition.slab.start, self.partition.slab.len());
            let first = self.place(first);
            self.data.copy_within(first..first + len, 0);
            self.data.truncate(len);
            self.data.shrink_to_fit();
        }
        self.data
    }
}

impl<T, const N: usize> Index<usize> for Halo<'_, T, N> {
    type Output = T;

    #[inline]
    fn index(&self, node: usize) -> &T {
        &self.data[self.place(node)]
    }
}

impl<T, const N: usize> IndexMut<usize> for Halo<'_, T, N> {
    #[inline]
    fn index_mut(&mut self, node: usize) -> &mut T {
        let place = self.place(node);
        &mut self.data[place]
    }
}
