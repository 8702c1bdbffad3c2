//! Work on whole lines along the first axis, which cross all the slabs.
//!
//! The array is transposed, a block of lines at a time: each rank collects some lines, works on
//! them and sends them back. So every entry travels twice.

use core::ops::Range;
use std::vec::Vec;

use bytemuck::Pod;

use super::super::nodes::{links, strides};
use super::{Layout, Partition};
use crate::ranks::Ranks;

/// About how many entries a rank collects at a time.
const BLOCK_LEN: usize = 1 << 17;

/// The lines that the ranks collect at one time: `width` each, from the line `first` on.
struct Block<'a> {
    layout: &'a Layout,
    ranks: &'a Ranks,
    /// How many lines there are.
    plane: usize,
    first: usize,
    width: usize,
}

impl Block<'_> {
    fn lines(&self, rank: usize) -> Range<usize> {
        let bound = |rank: usize| self.first + rank.min(self.layout.owners()) * self.width;
        bound(rank).min(self.plane)..bound(rank + 1).min(self.plane)
    }

    /// The places in this rank's slab of the lines that `rank` collects.
    fn runs(&self, rank: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (slab, lines) = (self.layout.slab(self.ranks.rank()), self.lines(rank));
        let starts = (slab.start - slab.start % self.plane..slab.end).step_by(self.plane);
        let place = move |node: usize| node.clamp(slab.start, slab.end) - slab.start;
        starts.map(move |start| place(start + lines.start)..place(start + lines.end))
    }

    /// This rank's lines, side by side.
    fn collect<T: Pod>(&self, slab: &[T]) -> Vec<T> {
        let is_owner = self.ranks.rank() < self.layout.owners();
        let part = |rank| {
            let runs = self.runs(rank).filter(|_| is_owner);
            runs.map(|run| &slab[run]).collect::<Vec<_>>().concat()
        };
        let outgoing: Vec<Vec<T>> = (0..self.ranks.count()).map(part).collect();
        self.ranks.all_to_all(&outgoing)
    }

    /// The inverse of [`collect`](Self::collect).
    fn send_back<T: Pod>(&self, collected: &[T], slab: &mut [T]) {
        let lines = self.lines(self.ranks.rank());
        let before = |place: usize| {
            let line = (place % self.plane).clamp(lines.start, lines.end);
            place / self.plane * lines.len() + line - lines.start
        };
        let part = |rank| {
            let slab = self.layout.slab(rank);
            &collected[before(slab.start)..before(slab.end)]
        };
        let outgoing: Vec<&[T]> = (0..self.ranks.count()).map(part).collect();
        let mut incoming = &self.ranks.all_to_all(&outgoing)[..];
        for run in (0..self.ranks.count()).flat_map(|rank| self.runs(rank)) {
            let entries;
            (entries, incoming) = incoming.split_at(run.len());
            slab[run].copy_from_slice(entries);
        }
    }
}

/// Changes some lines, given their constants and how many they are.
type Change<'a, T, C> = dyn FnMut(&mut [T], &[C], usize) + 'a;

impl Layout {
    /// Lets `change` work on all lines of an array with `plane` of them. The `constants` travel with
    /// them, and may be empty on all ranks.
    pub fn change_lines<T: Pod, C: Pod>(
        &self,
        (ranks, plane): (&Ranks, usize),
        (slab, constants): (&mut [T], &[C]),
        change: &mut Change<'_, T, C>,
    ) {
        let width = (BLOCK_LEN / (self.len() / plane)).clamp(1, plane.div_ceil(self.owners()));
        for first in (0..plane).step_by(width * self.owners()) {
            let block = Block {
                layout: self,
                ranks,
                plane,
                first,
                width,
            };
            let mut lines = block.collect(slab);
            let constants = match constants {
                [] => Vec::new(),
                _ => block.collect(constants),
            };
            if !lines.is_empty() {
                change(&mut lines, &constants, block.lines(ranks.rank()).len());
            }
            block.send_back(&lines, slab);
        }
    }
}

impl<const N: usize> Partition<N> {
    /// Calls `visit(entries, constants, from, to)` on the neighbours along every line of the grid,
    /// as [`links`] does. It may change `entries[to]`. The `constants` may be empty.
    #[inline]
    pub fn each_link<T: Pod, C: Pod>(
        &self,
        slab: &mut [T],
        constants: &[C],
        visit: impl Fn(&mut [T], &[C], usize, usize),
    ) {
        let (axes, strides) = (self.grid.axes(), strides(self.grid.shape()));
        let along = |a: usize, entries: &mut [T], constants: &[C], stride: usize| {
            links(&axes[a], stride, entries.len(), |from, to| {
                visit(entries, constants, from, to)
            })
        };
        if !self.ranks.is_distributed() {
            return (0..N).for_each(|a| along(a, slab, constants, strides[a]));
        }
        let (layout, ranks, plane) = (&self.layout, &self.ranks, self.plane());
        layout.change_lines(
            (ranks, plane),
            (slab, constants),
            &mut |entries, constants, width| along(0, entries, constants, width),
        );
        // The other lines lie within planes, of which a slab may have only a part.
        let planes = |rank| {
            let slab = layout.slab(rank);
            (slab.start / plane * plane) as isize..slab.end.next_multiple_of(plane) as isize
        };
        let (mut entries, mut more) = (Vec::new(), Vec::new());
        layout.copy_span(ranks, slab, &mut entries, &planes);
        if !constants.is_empty() {
            layout.copy_span(ranks, constants, &mut more, &planes);
        }
        (1..N).for_each(|a| along(a, &mut entries, &more, strides[a]));
        slab.copy_from_slice(&entries[layout.within(ranks.rank(), &planes(ranks.rank()))]);
    }
}
