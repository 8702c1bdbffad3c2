//! The rows of a problem: their order and their kinds.
//!
//! Each bound or constraint has an entry for every step of the blocks in which it holds, so the
//! arrays of the rows are whole blocks. An entry at which nothing holds is [`Kind::Absent`].

use core::ops::Range;

use super::state::{Catalogue, Solver};
use super::thresholds::UNBOUNDED;
use crate::control::Row;
use crate::planner::layout::{BLOCK, Quad, Shape, quads};
use crate::planner::model::Output;

/// What an entry of the rows asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Absent,
    Inequality,
    Equality,
    /// A piece of a kink in the cost.
    Piece,
    /// An inequality that the start decides: it is checked, but not imposed.
    GivenInequality,
    /// Likewise, an equality.
    GivenEquality,
}

/// Where each part of the rows starts. First come the bounds of the controls and of the start,
/// which every iterate meets.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sections {
    /// The bounds of the states. From here on, an iterate may violate a row.
    pub soft: usize,
    /// The model's rows.
    pub model: usize,
    /// The model's rows at the end, and after them the fixed end.
    pub end: usize,
    pub len: usize,
    /// How many [`Bound`]s there are.
    pub bounds: usize,
    /// How many entries have a barrier.
    pub barriers: usize,
}

/// The row `g = sign (z[variable] - value)` at some steps: a bound, or a fixed end.
#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub variable: usize,
    /// -1 for a lower bound, and otherwise 1.
    pub sign: f64,
    pub value: f64,
    pub steps: Range<usize>,
    /// The entry at which its first block starts.
    pub row: usize,
}

/// The numbers that hold a [`Bound`].
pub(super) const BOUND_LEN: usize = 6;

impl Bound {
    #[inline(always)]
    fn blocks(&self) -> Range<usize> {
        self.steps.start / BLOCK..self.steps.end.div_ceil(BLOCK)
    }

    /// For each of its blocks: the index of the rows' quad, and that of the variable's in a table.
    #[inline(always)]
    pub fn quads(&self, width: usize, j: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        (self.row / BLOCK..).zip(self.blocks().map(move |block| block * width + j))
    }

    /// Each of its steps, with the entry there.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (self.steps.clone()).zip(self.row + self.steps.start % BLOCK..)
    }
}

impl Catalogue<'_> {
    #[inline(always)]
    pub fn bounds(&self, sections: &Sections) -> impl Iterator<Item = Bound> {
        let index = |number: f64| number.to_bits() as usize;
        let records = self.bounds.as_chunks::<BOUND_LEN>().0[..sections.bounds].iter();
        records.map(move |&[variable, sign, value, first, last, row]| Bound {
            variable: index(variable),
            sign,
            value,
            steps: index(first)..index(last),
            row: index(row),
        })
    }

    #[inline(always)]
    pub fn kind(&self, row: usize) -> Kind {
        use Kind::{Absent, Equality, GivenEquality, GivenInequality, Inequality, Piece};
        let kinds = [
            Absent,
            Inequality,
            Equality,
            Piece,
            GivenInequality,
            GivenEquality,
        ];
        kinds[usize::from(bytemuck::cast_slice::<f64, u8>(self.kinds)[row])]
    }

    /// Whether a quad of the rows belongs to a kink.
    pub fn holds_pieces(&self, quad: usize) -> bool {
        (0..BLOCK).any(|l| self.kind(quad * BLOCK + l) == Kind::Piece)
    }

    fn set(&mut self, rows: Range<usize>, kind: Kind) {
        bytemuck::cast_slice_mut::<f64, u8>(self.kinds)[rows].fill(kind as u8);
    }
}

/// One block of one of the model's rows.
#[derive(Clone, Copy)]
pub(super) struct Normal<'a> {
    /// The index of its quad among the rows.
    pub row: usize,
    /// Its block of the horizon.
    pub block: usize,
    /// The gradient in `z`.
    pub slopes: &'a [Quad],
}

/// Every block of the model's rows.
#[inline(always)]
pub(super) fn normals<'a>(
    shape: &Shape,
    sections: &Sections,
    normals: &'a [f64],
) -> impl Iterator<Item = Normal<'a>> + use<'a> {
    let (last, end, mut next) = (shape.blocks() - 1, sections.end / BLOCK, 0);
    let slopes = quads(normals).chunks_exact(shape.nz());
    (sections.model / BLOCK..)
        .zip(slopes)
        .map(move |(row, slopes)| {
            let block = if row < end { next } else { last };
            next = if block == last { 0 } else { block + 1 };
            Normal { row, block, slopes }
        })
}

impl Solver<'_> {
    /// Lays out the rows, and gives each entry its kind.
    pub fn list_rows(&mut self) {
        let (Shape { steps, n, .. }, nz, request) = (self.shape, self.shape.nz(), self.request);
        self.catalogue.kinds.fill(0.0);
        for j in (0..nz).filter(|&j| request.free_at_start(j)) {
            match j < n {
                true => self.list_limits(j, request.start_limits(j), 0..1),
                false => self.list_limits(j, Some(request.limits(j)), 0..steps),
            }
        }
        self.sections.soft = self.sections.len;
        for i in 0..self.shape.states {
            let end = steps + usize::from(request.fixed_end(i).is_none());
            self.list_limits(i, Some(request.limits(i)), 1..end);
        }
        let first = self.sections.len;
        (self.sections.model, self.sections.end) =
            (first, first + self.shape.table(self.shape.path.len()));
        self.sections.len += self.shape.model_rows();
        let kind = |row: Row| match row {
            Row::Inequality(_) => Kind::Inequality,
            Row::Equality(_) => Kind::Equality,
            Row::Unused => Kind::Absent,
            Row::Kink { .. } | Row::Piece => Kind::Piece,
        };
        for r in 0..self.shape.path.len() {
            let row = first + self.shape.path_row(0, r);
            self.catalogue
                .set(row..row + steps, kind(request.model.row(r)));
        }
        for r in 0..self.shape.end.len() {
            let row = first + self.shape.end_row(r);
            self.catalogue
                .set(row..row + 1, kind(request.model.end_row(r)));
        }
        for (i, value) in request.fixed_ends() {
            self.list(i, (1.0, value), steps..steps + 1, Kind::Equality);
        }
        self.trim();
        self.mark_given_rows();
    }

    fn list_limits(&mut self, variable: usize, limits: Option<(f64, f64)>, steps: Range<usize>) {
        for (sign, value) in limits
            .into_iter()
            .flat_map(|(lower, upper)| [(-1.0, lower), (1.0, upper)])
        {
            if sign * value < UNBOUNDED && !steps.is_empty() {
                self.list(variable, (sign, value), steps.clone(), Kind::Inequality);
            }
        }
    }

    fn list(
        &mut self,
        variable: usize,
        (sign, value): (f64, f64),
        steps: Range<usize>,
        kind: Kind,
    ) {
        let (row, sections) = (self.sections.len, &mut self.sections);
        let number = |index: usize| f64::from_bits(index as u64);
        let [j, first, last, at] = [variable, steps.start, steps.end, row].map(number);
        self.catalogue.bounds.as_chunks_mut().0[sections.bounds] =
            [j, sign, value, first, last, at];
        sections.bounds += 1;
        sections.len += BLOCK * (steps.end.div_ceil(BLOCK) - steps.start / BLOCK);
        let first = row + steps.start % BLOCK;
        self.catalogue.set(first..first + steps.len(), kind);
    }

    /// Finds the state bounds and path rows that no unknown can change, by following which states
    /// the unknowns reach from step to step.
    fn mark_given_rows(&mut self) {
        let (Shape { steps, n, .. }, nz, request) = (self.shape, self.shape.nz(), self.request);
        if self.sections.end == self.sections.soft {
            return;
        }
        let both = core::mem::take(&mut self.catalogue.reached);
        let (mut reached, mut next) = both[..2 * nz].split_at_mut(nz);
        (0..nz).for_each(|j| reached[j] = f64::from(request.free_at_start(j)));
        next.copy_from_slice(reached);
        let mut k = 0;
        while k <= steps {
            let marked = |j: usize| reached[j] > 0.0;
            (0..n)
                .for_each(|i| next[i] = f64::from(request.model.depends(Output::Next(i), &marked)));
            // Once the pattern repeats, it holds to the end.
            let until = if next == reached { steps + 1 } else { k + 1 };
            for r in 0..self.shape.path.len() {
                let given = match request.model.row(r) {
                    Row::Inequality(_) => Kind::GivenInequality,
                    Row::Equality(_) => Kind::GivenEquality,
                    _ => continue,
                };
                if !request.model.depends(Output::Row(r), &marked) {
                    let row = self.sections.model + self.shape.path_row(0, r);
                    self.catalogue.set(row + k..row + until.min(steps), given);
                }
            }
            for index in 0..self.sections.bounds {
                let bound = self.catalogue.bounds(&self.sections).nth(index);
                let soft = self.sections.soft..self.sections.model;
                if let Some(bound) = bound.filter(|b| soft.contains(&b.row) && !marked(b.variable))
                {
                    let (first, last) = (k.max(1), until.min(bound.steps.end));
                    self.catalogue.set(
                        bound.row + first..bound.row + last.max(first),
                        Kind::GivenInequality,
                    );
                }
            }
            (reached, next, k) = (next, reached, until);
        }
    }
}
