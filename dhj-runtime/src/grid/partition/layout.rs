//! An array in consecutive pieces, one on each rank, and the copying of its parts between them.

use core::ops::Range;
use std::vec::Vec;

use bytemuck::Pod;

use crate::ranks::{Ranks, split};

/// Places in an array. Those before its start and past its end go round, as on a periodic axis.
pub(crate) type Span = Range<isize>;

/// Where each slab of an array begins, and where the last one ends.
///
/// If there are more ranks than slabs, the spare ones repeat the work of the last, and are never
/// asked for theirs.
#[derive(Clone, Debug)]
pub(crate) struct Layout(Vec<usize>);

impl Layout {
    pub fn new(bounds: Vec<usize>) -> Self {
        Self(bounds)
    }

    /// How many ranks have a slab of their own.
    pub fn owners(&self) -> usize {
        self.0.len() - 1
    }

    pub fn len(&self) -> usize {
        self.0[self.owners()]
    }

    pub fn slab(&self, rank: usize) -> Range<usize> {
        let rank = rank.min(self.owners() - 1);
        self.0[rank]..self.0[rank + 1]
    }

    pub fn owner(&self, place: usize) -> usize {
        self.0.partition_point(|&bound| bound <= place) - 1
    }

    /// Where the slab of `rank` is in an array that holds `span`.
    pub fn within(&self, rank: usize, span: &Span) -> Range<usize> {
        let slab = self.slab(rank);
        let first = (slab.start as isize - span.start) as usize;
        first..first + slab.len()
    }

    /// The parts of `span` in order, each with its owner and its place in that slab.
    fn pieces(&self, mut span: Span) -> impl Iterator<Item = (usize, Range<usize>)> {
        core::iter::from_fn(move || {
            let place = span.start.rem_euclid(self.len() as isize) as usize;
            let (owner, left) = (self.owner(place), span.len());
            let (slab, first) = (self.slab(owner), place - self.slab(owner).start);
            let len = left.min(slab.len() - first);
            span.start += len as isize;
            (len > 0).then_some((owner, first..first + len))
        })
    }

    /// Completes `data`, which holds this rank's span and has its slab in place.
    pub fn fill<T: Pod>(&self, ranks: &Ranks, data: &mut [T], spans: &dyn Fn(usize) -> Span) {
        let own = self.within(ranks.rank(), &spans(ranks.rank()));
        let (before, rest) = data.split_at_mut(own.start);
        let (own, after) = rest.split_at_mut(own.len());
        self.fill_sides(ranks, own, [before, after], spans);
    }

    /// Writes the parts of this rank's span before and after its slab, which is `own`.
    pub fn fill_sides<T: Pod>(
        &self,
        ranks: &Ranks,
        own: &[T],
        parts: [&mut [T]; 2],
        spans: &dyn Fn(usize) -> Span,
    ) {
        let sides = |rank: usize| {
            let (span, slab) = (spans(rank), self.slab(rank));
            [span.start..slab.start as isize, slab.end as isize..span.end]
                .map(|side| self.pieces(side))
        };
        let rank = ranks.rank();
        let mut sends = Vec::new();
        for to in 0..ranks.count() {
            let asked = sides(to).into_iter().flatten();
            let asked = asked.filter(|piece| piece.0 == rank);
            sends.extend(asked.map(|piece| (to, &own[piece.1])));
        }
        let receives = parts.into_iter().zip(sides(rank));
        let receives = receives.flat_map(|(side, pieces)| {
            split(side, pieces.map(|(from, piece)| (from, piece.len())))
        });
        ranks.exchange(&sends, receives.collect());
    }

    /// Writes this rank's span to `data`, given its slab.
    pub fn copy_span<T: Pod>(
        &self,
        ranks: &Ranks,
        slab: &[T],
        data: &mut Vec<T>,
        spans: &dyn Fn(usize) -> Span,
    ) {
        let span = spans(ranks.rank());
        data.reserve_exact(span.len().saturating_sub(data.len()));
        data.resize(span.len(), T::zeroed());
        data[self.within(ranks.rank(), &span)].copy_from_slice(slab);
        self.fill(ranks, data, spans);
    }
}
