//! The B-spline coefficients of values on a grid.

use std::vec::Vec;

use super::cell::Cell;
use super::line::Line;
use super::nodes::strides;
use super::tensor::{self, LaneJet};
use super::{Axis, Grid, Spline};
use crate::numeric::Real;

/// An array with the shape of a grid, and padding at both ends of each axis.
#[derive(Clone, Debug)]
pub(super) struct Coefficients<const N: usize> {
    pub grid: Grid<N>,
    pub spline: Spline,
    /// Empty until they are fitted.
    pub values: Vec<f64>,
    pub strides: [usize; N],
}

/// The shape of the coefficients.
pub(super) fn padded_shape<const N: usize>(grid: &Grid<N>, spline: Spline) -> [usize; N] {
    let padded = |axis: Axis| Line::padded(spline, axis.nodes(), axis.is_periodic());
    grid.axes().map(padded)
}

impl<const N: usize> Coefficients<N> {
    pub fn new(grid: &Grid<N>, spline: Spline) -> Self {
        Self {
            grid: *grid,
            spline,
            values: Vec::new(),
            strides: strides(padded_shape(grid, spline)),
        }
    }

    /// The cubic or quintic spline, with derivatives up to `ORDER`, in `lanes`.
    #[inline(always)]
    pub fn eval<R: Real, const ORDER: usize>(
        &self,
        cell: &Cell<R, N>,
        lanes: u64,
    ) -> LaneJet<R, N> {
        let (values, strides, grid) = (&self.values[..], &self.strides, &self.grid);
        if self.spline == Spline::Cubic {
            LaneJet::outline::<ORDER>(
                #[inline(always)]
                || {
                    tensor::spline::<R, R::Narrow, N, 4, ORDER>(values, strides, cell, lanes)
                        .scaled(grid)
                },
            )
        } else {
            LaneJet::outline::<ORDER>(
                #[inline(always)]
                || tensor::spline::<R, R, N, 6, ORDER>(values, strides, cell, lanes).scaled(grid),
            )
        }
    }
}
