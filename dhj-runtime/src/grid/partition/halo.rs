//! An array of the slab, with a copy of the nodes around it.

use core::ops::{Index, IndexMut, Range};
use std::vec;
use std::vec::Vec;

use bytemuck::Pod;

use super::Partition;
use super::layout::Span;

/// The entries of a slab and of its halo, indexed by the nodes of the whole grid.
#[derive(Debug)]
pub(crate) struct Halo<'a, T, const N: usize> {
    partition: &'a Partition<N>,
    slab: &'a mut [T],
    /// The node of its first entry.
    first: usize,
    /// The entries before the slab, and those after it.
    sides: [Vec<T>; 2],
    /// What each rank holds; empty on one machine, and for an array that is absent.
    spans: Vec<Span>,
}

impl<const N: usize> Partition<N> {
    /// `slab` with the nodes up to `planes` steps from it along any axis. An array that is empty on
    /// all ranks stays so.
    pub fn halo<'a, T: Pod>(&'a self, slab: &'a mut [T], planes: usize) -> Halo<'a, T, N> {
        let width = (planes * self.plane()) as isize;
        self.extend(slab, |rank| {
            let slab = self.layout.slab(rank);
            slab.start as isize - width..slab.end as isize + width
        })
    }

    /// `slab` with these `planes`, which each rank chooses for itself.
    pub fn halo_over<'a, T: Pod>(
        &'a self,
        slab: &'a mut [T],
        planes: Range<usize>,
    ) -> Halo<'a, T, N> {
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
        if !self.ranks.is_distributed() {
            return slab;
        }
        let (mut whole, span) = (Vec::new(), 0..self.layout.len() as isize);
        (self.layout).copy_span(&self.ranks, &slab, &mut whole, &|_| span.clone());
        whole
    }

    fn extend<'a, T: Pod>(
        &'a self,
        slab: &'a mut [T],
        wanted: impl Fn(usize) -> Span,
    ) -> Halo<'a, T, N> {
        let (nodes, mut spans, mut sides) = (self.layout.len(), Vec::new(), [0; 2]);
        if self.ranks.is_distributed() && !slab.is_empty() {
            // No node is held twice, so a change to one in the slab is seen at once.
            let once = |span: Span| match self.grid.axes()[0].is_periodic() {
                true if span.len() < nodes => span,
                true => 0..nodes as isize,
                false => span.start.max(0)..span.end.min(nodes as isize),
            };
            spans.extend((0..self.ranks.count()).map(wanted).map(once));
            let span = &spans[self.ranks.rank()];
            let own = self.layout.within(self.ranks.rank(), span);
            sides = [own.start, span.len() - own.end];
        }
        let mut halo = Halo {
            partition: self,
            slab,
            first: self.slab.start,
            sides: sides.map(|len| vec![T::zeroed(); len]),
            spans,
        };
        halo.refresh();
        halo
    }
}

impl<T, const N: usize> Halo<'_, T, N> {
    /// The side of the slab that `node` is on and its place there, if it is in the halo.
    fn beside(&self, node: usize) -> Option<(usize, usize)> {
        let (slab, nodes) = (&self.partition.slab, self.partition.layout.len());
        let starts = [slab.start + nodes - self.sides[0].len(), slab.end];
        let place = |side: usize| (side, (node + 2 * nodes - starts[side]) % nodes);
        let mut places = (0..2).filter(|_| node < nodes).map(place);
        places.find(|&(side, place)| place < self.sides[side].len())
    }

    /// The entry of `node`, if it is held.
    #[inline]
    pub fn get(&self, node: usize) -> Option<&T> {
        match self.slab.get(node.wrapping_sub(self.first)) {
            None if !self.spans.is_empty() => self
                .beside(node)
                .map(|(side, place)| &self.sides[side][place]),
            entry => entry,
        }
    }
}

impl<T: Pod, const N: usize> Halo<'_, T, N> {
    /// Copies the halo from its owners again.
    pub fn refresh(&mut self) {
        let Partition { layout, ranks, .. } = self.partition;
        if !self.spans.is_empty() {
            let sides = self.sides.each_mut().map(Vec::as_mut_slice);
            layout.fill_sides(ranks, self.slab, sides, &|rank| self.spans[rank].clone());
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
            let place =
                |node: usize| (node as isize - span.start).rem_euclid(layout.len() as isize);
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
}

const NOT_HELD: &str = "a stencil stays within its halo";

impl<T, const N: usize> Index<usize> for Halo<'_, T, N> {
    type Output = T;

    #[inline]
    fn index(&self, node: usize) -> &T {
        self.get(node).expect(NOT_HELD)
    }
}

impl<T, const N: usize> IndexMut<usize> for Halo<'_, T, N> {
    #[inline]
    fn index_mut(&mut self, node: usize) -> &mut T {
        let place = node.wrapping_sub(self.first);
        if place < self.slab.len() {
            return &mut self.slab[place];
        }
        let (side, place) = self.beside(node).expect(NOT_HELD);
        &mut self.sides[side][place]
    }
}
