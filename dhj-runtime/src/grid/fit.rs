//! From values on a grid to B-spline coefficients, one axis at a time.
//!
//! NaN stands for a node that takes no part. Each run of nodes between such gaps is fitted as a
//! bounded line of its own, and its padding reaches into the gaps: so nothing rings there.

use core::ops::Range;
use std::collections::BTreeMap;
use std::vec;
use std::vec::Vec;

use super::coefficients::Coefficients;
use super::line::{Ends, Line, lagrange};
use super::nodes::line_starts;
use super::tensor::OVERREAD;
use super::{Axis, Partition, Spline};

/// How many whole lines are solved side by side.
const BUNDLE: usize = 16;

/// The first stretch of `line` without NaN.
fn first_run(line: &[f64]) -> Option<Range<usize>> {
    let start = line.iter().position(|value| !value.is_nan())?;
    let len = line[start..].iter().take_while(|v| !v.is_nan()).count();
    Some(start..start + len)
}

/// Fits splines of one kind, and remembers the elimination for each length of line.
#[derive(Clone, Debug)]
pub(crate) struct Fitter {
    spline: Spline,
    /// The degree of the polynomials that reach into a gap.
    gap_degree: usize,
    lines: BTreeMap<(usize, Ends), Line>,
    turn: Vec<f64>,
}

impl Fitter {
    pub fn new(spline: Spline) -> Self {
        Self {
            spline,
            gap_degree: spline.degree(),
            lines: BTreeMap::new(),
            turn: Vec::new(),
        }
    }

    /// One that gives up order beside a gap. A high degree there magnifies noise a hundredfold,
    /// and a loop that feeds on its own fits would blow up.
    pub fn stable(spline: Spline) -> Self {
        Self {
            gap_degree: 2,
            ..Self::new(spline)
        }
    }

    pub fn spline(&self) -> Spline {
        self.spline
    }

    fn line(
        lines: &mut BTreeMap<(usize, Ends), Line>,
        spline: Spline,
        key: (usize, Ends),
    ) -> &Line {
        lines
            .entry(key)
            .or_insert_with(|| Line::new(spline, key.0, key.1))
    }

    /// Writes the coefficients of the spline through `values`, but for the nodes `left_out`.
    pub(super) fn fit<const N: usize>(
        &mut self,
        values: &[f64],
        left_out: &[bool],
        coefficients: &mut Coefficients<N>,
    ) {
        let (grid, strides) = (coefficients.grid, coefficients.strides);
        let array = self.pad(values, left_out, coefficients);
        for a in (0..N).rev() {
            self.solve::<N>(&grid.axes()[a], strides[a], array);
        }
    }

    /// As [`fit`](Self::fit), for the `values` and the `coefficients` of this rank's window.
    pub(super) fn fit_window<const N: usize>(
        &mut self,
        partition: &Partition<N>,
        values: &[f64],
        coefficients: &mut Coefficients<N>,
    ) {
        if !partition.ranks.is_distributed() {
            return self.fit(values, &[], coefficients);
        }
        let (axes, ranks, strides) = (
            partition.grid.axes(),
            &partition.ranks,
            coefficients.strides,
        );
        // The padding of a circle repeats its own planes, so no rank owns any.
        let (reach, plane) = (self.spline.reach(), strides[0]);
        let padding = if axes[0].is_periodic() { 0 } else { reach };
        let layout = partition.by_planes(plane, padding);
        let spans = |rank| {
            let (planes, [reach, padding, plane]) = (
                partition.window_planes(rank),
                [reach, padding, plane].map(|n| n as isize),
            );
            (planes.start + padding - reach) * plane..(planes.end + padding + reach) * plane
        };
        let array = self.pad(values, &[], coefficients);
        let own = &mut array[layout.within(ranks.rank(), &spans(ranks.rank()))];
        for a in (1..N).rev() {
            self.solve::<N>(&axes[a], strides[a], own);
        }
        let len = Line::padded(self.spline, axes[0].nodes(), axes[0].is_periodic());
        layout.change_lines::<_, u8>((ranks, plane), (own, &[]), &mut |lines, _, width| {
            let mut padded = vec![f64::NAN; len * width];
            let owned = (reach - padding) * width..(reach - padding) * width + lines.len();
            padded[owned.clone()].copy_from_slice(lines);
            self.solve::<N>(&axes[0], width, &mut padded);
            lines.copy_from_slice(&padded[owned]);
        });
        layout.fill(ranks, array, &spans);
    }

    /// Puts `values` in the places of their coefficients, with NaN in the padding and at the nodes
    /// `left_out`.
    fn pad<'a, const N: usize>(
        &self,
        values: &[f64],
        left_out: &[bool],
        coefficients: &'a mut Coefficients<N>,
    ) -> &'a mut [f64] {
        let (grid, strides) = (&coefficients.grid, coefficients.strides);
        let (first, array) = (&grid.axes()[0], &mut coefficients.values);
        let len = Line::padded(self.spline, first.nodes(), first.is_periodic()) * strides[0];
        array.clear();
        array.resize(len + OVERREAD, f64::NAN);
        let width = grid.shape()[N - 1];
        for (row, first) in values.chunks(width).zip((0..).step_by(width)) {
            let index = grid.index(first);
            let place = |a: usize| (index[a] + self.spline.reach()) * strides[a];
            let target = &mut array[(0..N).map(place).sum()..][..width];
            target.copy_from_slice(row);
            for (value, &out) in target.iter_mut().zip(left_out.get(first..).unwrap_or(&[])) {
                *value = if out { f64::NAN } else { *value };
            }
        }
        &mut array[..len]
    }

    /// [`pass`](Self::pass), in bundles unless the grid's `N` axes make just one line.
    fn solve<const N: usize>(&mut self, axis: &Axis, stride: usize, array: &mut [f64]) {
        if N == 1 {
            self.pass::<1>(axis, stride, array);
        } else {
            self.pass::<BUNDLE>(axis, stride, array);
        }
    }

    /// Solves every line along one axis.
    fn pass<const W: usize>(&mut self, axis: &Axis, stride: usize, array: &mut [f64]) {
        let (nodes, periodic, reach) = (axis.nodes(), axis.is_periodic(), self.spline.reach());
        let padded = Line::padded(self.spline, nodes, periodic);
        let ends = if periodic {
            Ends::Periodic
        } else {
            Ends::Degrees([self.spline.degree(); 2])
        };
        let mut starts = line_starts(array.len(), padded, stride).peekable();
        let mut bundle = vec![[0.0; W]; padded];
        let (mut whole, mut broken) = (Vec::with_capacity(W), vec![0.0; padded]);
        while starts.peek().is_some() {
            whole.clear();
            bundle[..reach].fill([0.0; W]);
            bundle[reach + nodes..].fill([0.0; W]);
            while whole.len() < W {
                let Some(start) = starts.next() else { break };
                let mut gaps = 0;
                for i in reach..reach + nodes {
                    let value = array[start + i * stride];
                    bundle[i][whole.len()] = value;
                    gaps += usize::from(value.is_nan());
                }
                if gaps == 0 {
                    whole.push(start);
                } else if gaps < nodes {
                    (0..padded).for_each(|i| broken[i] = array[start + i * stride]);
                    self.solve_broken(axis, &mut broken);
                    (0..padded).for_each(|i| array[start + i * stride] = broken[i]);
                }
            }
            Self::line(&mut self.lines, self.spline, (nodes, ends)).solve(&mut bundle);
            for (i, solved) in bundle.iter().enumerate() {
                for (start, value) in whole.iter().zip(solved) {
                    array[start + i * stride] = *value;
                }
            }
        }
    }

    /// Solves a padded line that has gaps.
    fn solve_broken(&mut self, axis: &Axis, line: &mut [f64]) {
        let (nodes, reach) = (axis.nodes(), self.spline.reach());
        if !axis.is_periodic() {
            self.bridge(line);
            return self.solve_runs(line, true);
        }
        // A narrow gap and the nodes that bridge it are within `overlap` of the circle's own.
        let overlap = 4 * reach + 2;
        let mut turn = core::mem::take(&mut self.turn);
        let circle = line[reach..reach + nodes].iter().cycle();
        turn.clear();
        turn.extend(
            circle
                .skip(nodes - overlap % nodes)
                .take(nodes + 2 * overlap),
        );
        self.bridge(&mut turn);
        line.fill(0.0);
        let circle = &mut line[reach..reach + nodes];
        circle.copy_from_slice(&turn[overlap..][..nodes]);
        let after_gap = |&i: &usize| circle[i].is_nan() && !circle[(i + 1) % nodes].is_nan();
        if let Some(cut) = (0..nodes).find(after_gap) {
            // Cut open in a gap, the circle is a line, and its padding fits inside that gap.
            let shift = (cut + 1 + nodes - reach) % nodes;
            circle.rotate_left(shift);
            self.solve_runs(circle, false);
            circle.rotate_right(shift);
            line.copy_within(nodes..nodes + reach, 0);
            line.copy_within(reach..2 * reach + 1, reach + nodes);
        } else {
            let circle = Self::line(&mut self.lines, self.spline, (nodes, Ends::Periodic));
            circle.solve(line.as_chunks_mut::<1>().0);
        }
        self.turn = turn;
    }

    /// Interpolates across each gap that is too narrow for the padding of both its sides.
    fn bridge(&self, line: &mut [f64]) {
        let side = self.gap_degree / 2 + 1;
        let mut known = 0;
        while let Some(run) = first_run(&line[known..]) {
            let gap = known..known + run.start;
            let after = gap.end..known + run.end;
            known = after.end;
            if gap.start == 0 || gap.len() >= 2 * self.spline.reach() {
                continue;
            }
            let before = line[..gap.start].iter().rev().take(2 * side);
            let before = before.take_while(|value| !value.is_nan()).count();
            let right = after.len().min(2 * side - before.min(side));
            let left = before.min(2 * side - right);
            let stencil = (gap.start - left..gap.start).chain(gap.end..gap.end + right);
            for i in gap {
                let nodes = stencil.clone().map(|node| node as f64);
                let term = |j: usize| line[j] * lagrange(nodes.clone(), j as f64, i as f64);
                line[i] = stencil.clone().map(term).sum();
            }
        }
    }

    /// Solves each run of a padded line, whose ends are those of the axis if it is `bounded`.
    fn solve_runs(&mut self, line: &mut [f64], bounded: bool) {
        let (reach, mut done) = (self.spline.reach(), 0);
        while let Some(run) = first_run(&line[done..]) {
            let padded = done + run.start - reach..done + run.end + reach;
            let at_edge = [padded.start == 0, padded.end == line.len()];
            let full = |edge: bool| edge && bounded && run.len() > 2 * self.spline.degree();
            let degrees = at_edge.map(|edge| {
                if full(edge) {
                    self.spline.degree()
                } else {
                    self.gap_degree
                }
            });
            let key = (run.len(), Ends::Degrees(degrees));
            let solver = Self::line(&mut self.lines, self.spline, key);
            done = padded.end;
            let line = &mut line[padded];
            line[..reach].fill(0.0);
            line[reach + run.len()..].fill(0.0);
            solver.solve(line.as_chunks_mut::<1>().0);
        }
    }
}
