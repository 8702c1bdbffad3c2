//! A fitted spline, with the cells where it gives way to a linear one.

use std::vec::Vec;

use super::cell::{Cell, Lanes, whole};
use super::coefficients::{Coefficients, padded_shape};
use super::fit::Fitter;
use super::line::Line;
use super::tensor::{self, LaneJet};
use super::{Grid, Spline};
use crate::numeric::{Mask, Real};

/// What interpolation needs besides the values at the nodes.
#[derive(Clone, Debug)]
pub(crate) struct Interpolant<const N: usize> {
    coefficients: Coefficients<N>,
    /// For each cell, by its lowest corner, whether it is linear; empty if none is.
    linear: Vec<bool>,
}

impl<const N: usize> Interpolant<N> {
    /// The bytes that one holds.
    pub fn bytes(grid: &Grid<N>, spline: Spline) -> f64 {
        if spline == Spline::Linear {
            return 0.0;
        }
        let shape = padded_shape(grid, spline);
        shape.iter().fold(8.0, |bytes, &n| bytes * n as f64) + grid.node_count() as f64
    }

    /// The bytes that fitting one needs for a while.
    pub fn fitting_bytes(grid: &Grid<N>, spline: Spline) -> f64 {
        let nodes: usize = grid.shape().iter().sum();
        spline.reach() as f64 * Line::BYTES_PER_NODE * nodes as f64
    }

    /// One that is yet to be fitted.
    pub fn new(grid: &Grid<N>, spline: Spline) -> Self {
        Self {
            coefficients: Coefficients::new(grid, spline),
            linear: Vec::new(),
        }
    }

    pub fn grid(&self) -> &Grid<N> {
        &self.coefficients.grid
    }

    pub fn spline(&self) -> Spline {
        self.coefficients.spline
    }

    /// Fits `values`. The cells around a node that is `left_out` are linear; every NaN must be one.
    pub fn fit(&mut self, fitter: &mut Fitter, values: &[f64], left_out: &[bool]) {
        debug_assert_eq!(fitter.spline(), self.spline());
        self.linear.clear();
        if self.spline() == Spline::Linear {
            return;
        }
        if left_out.contains(&true) {
            self.linear.extend_from_slice(left_out);
        }
        fitter.fit(values, &self.linear, &mut self.coefficients);
        self.coefficients.grid.merge_corners(&mut self.linear);
    }

    /// The interpolant of `values`, which it was fitted to, with derivatives up to `ORDER`.
    ///
    /// Only the `lanes` whose bits are set mean anything.
    #[inline(always)]
    pub fn eval<R: Real, const ORDER: usize>(
        &self,
        values: &[f64],
        cell: &Cell<R, N>,
        lanes: u64,
    ) -> LaneJet<R, N> {
        if self.spline() == Spline::Linear {
            return multilinear::<R, N, ORDER>(self.grid(), values, cell);
        }
        let linear = self.linear_cells(cell, lanes);
        let mut jet = (self.coefficients).eval::<R, ORDER>(cell, lanes & !linear.bits());
        if linear.any() {
            let lower = multilinear::<R, N, ORDER>(self.grid(), values, cell);
            jet.take(linear, &lower);
        }
        jet
    }

    /// Which of `lanes` are in linear cells.
    #[inline(always)]
    pub(super) fn linear_cells<R: Real>(&self, cell: &Cell<R, N>, lanes: u64) -> R::Mask {
        if self.linear.is_empty() {
            return Mask::splat(self.spline() == Spline::Linear);
        }
        let nodes = cell.node(self.grid());
        let mut flags = R::zeroed();
        for lane in Lanes(lanes) {
            flags.lanes_mut()[lane] = f64::from(self.linear[whole(nodes.lane(lane))]);
        }
        R::zeroed().lt(flags)
    }
}

/// The multilinear interpolant of `values`. A corner that is NaN counts as the highest of the
/// others, and with no others the result is not finite.
#[inline(always)]
pub(crate) fn multilinear<R: Real, const N: usize, const ORDER: usize>(
    grid: &Grid<N>,
    values: &[f64],
    cell: &Cell<R, N>,
) -> LaneJet<R, N> {
    LaneJet::outline::<ORDER>(
        #[inline(always)]
        || tensor::multilinear::<R, N, ORDER>(grid, values, cell).scaled(grid),
    )
}
