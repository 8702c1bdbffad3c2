//! A function known at the nodes of a grid.

use core::fmt;
use std::vec::Vec;

use nalgebra::SMatrix;

use super::cell::Cell;
use super::fit::Fitter;
use super::interpolant::Interpolant;
use super::tensor::LaneJet;
use super::{Axis, Grid, Spline};
use crate::error::{Error, GridError};
use crate::generating::{GeneratingFunction, Jet};
use crate::numeric::{Isa, Mask, Real, Task, dispatch};

/// A value beyond this could overflow in the fit.
pub(crate) const LARGEST_VALUE: f64 = 1e290;

/// Values at the nodes of a [`Grid`], and the [`Spline`] through them.
///
/// A node may be *marked* as having no value. A read in a cell that has such a corner is an error;
/// every other cell keeps the spline's order, as it does at an edge.
#[derive(Clone)]
pub struct Table<const N: usize> {
    values: Vec<f64>,
    marked: usize,
    interpolant: Interpolant<N>,
}

impl<const N: usize> Table<N> {
    /// The table of `function`.
    ///
    /// # Errors
    /// An axis is too short for the spline, the table would pass the grid's memory limit, or a
    /// value is not finite.
    pub fn from_fn(
        grid: &Grid<N>,
        spline: Spline,
        function: impl FnMut([f64; N]) -> f64,
    ) -> Result<Self, Error> {
        Self::check(grid, spline)?;
        Self::from_values(grid, spline, grid.nodes().map(function).collect::<Vec<_>>())
    }

    /// The table of `values`, which are in the order of [`Grid::nodes`].
    ///
    /// # Errors
    /// As [`from_fn`](Self::from_fn), or there is not one value for each node.
    pub fn from_values(
        grid: &Grid<N>,
        spline: Spline,
        values: impl Into<Vec<f64>>,
    ) -> Result<Self, Error> {
        let values = values.into();
        match values.iter().position(|value| value.is_nan()) {
            Some(node) => Err(GridError::NonFinite {
                node,
                value: f64::NAN,
            }
            .into()),
            None => Self::from_partial_values(grid, spline, values),
        }
    }

    /// As [`from_values`](Self::from_values), where NaN marks a node as having no value.
    pub fn from_partial_values(
        grid: &Grid<N>,
        spline: Spline,
        values: impl Into<Vec<f64>>,
    ) -> Result<Self, Error> {
        Self::check(grid, spline)?;
        let values = values.into();
        if values.len() != grid.node_count() {
            return Err(GridError::Length {
                nodes: grid.node_count(),
                values: values.len(),
            }
            .into());
        }
        if let Some(node) = values.iter().position(|value| value.abs() > LARGEST_VALUE) {
            let value = values[node];
            return Err(GridError::NonFinite { node, value }.into());
        }
        let marked: Vec<bool> = values.iter().map(|value| value.is_nan()).collect();
        let mut interpolant = Interpolant::new(grid, spline);
        interpolant.fit(&mut Fitter::new(spline), &values, &marked);
        Ok(Self {
            values,
            marked: marked.iter().filter(|&&marked| marked).count(),
            interpolant,
        })
    }

    /// The most bytes that one table takes, while it is built.
    pub(crate) fn bytes(grid: &Grid<N>, spline: Spline) -> f64 {
        9.0 * grid.node_count() as f64
            + Interpolant::bytes(grid, spline)
            + Interpolant::fitting_bytes(grid, spline)
    }

    /// Refuses a grid that is too short for the spline or too large for its memory limit.
    pub(crate) fn check(grid: &Grid<N>, spline: Spline) -> Result<(), GridError> {
        spline.check(grid)?;
        grid.check_memory(Self::bytes(grid, spline))
    }

    /// The grid.
    pub fn grid(&self) -> &Grid<N> {
        self.interpolant.grid()
    }

    /// The kind of spline.
    pub fn spline(&self) -> Spline {
        self.interpolant.spline()
    }

    /// The value at each node, in the order of [`Grid::nodes`]; NaN where it is marked.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// How many nodes are marked.
    pub fn marked_count(&self) -> usize {
        self.marked
    }

    /// The value at `q`.
    ///
    /// # Errors
    /// `q` is off the grid, or in a cell with a marked corner.
    pub fn value(&self, q: [f64; N]) -> Result<f64, Error> {
        Ok(self.read::<0>(q)?.value)
    }

    /// The gradient at `q`. It fails as [`value`](Self::value) does.
    pub fn gradient(&self, q: [f64; N]) -> Result<[f64; N], Error> {
        Ok(self.read::<2>(q)?.gradient)
    }

    /// The Hessian at `q`. It fails as [`value`](Self::value) does.
    pub fn hessian(&self, q: [f64; N]) -> Result<SMatrix<f64, N, N>, Error> {
        Ok(self.read::<2>(q)?.hessian.into())
    }

    /// The value at each of `points`, computed in lanes. It fails if any read does.
    pub fn values_at(&self, points: &[[f64; N]]) -> Result<Vec<f64>, Error> {
        dispatch(Isa::current(), ReadAll(self, points))
    }

    pub(crate) fn read<const ORDER: usize>(
        &self,
        q: [f64; N],
    ) -> Result<LaneJet<f64, N>, GridError> {
        let cell = self.cell(q)?;
        Ok(self.interpolant.eval::<f64, ORDER>(&self.values, &cell, 1))
    }

    /// A cell that holds `q` and has no marked corner. A point on a face has a choice.
    fn cell(&self, q: [f64; N]) -> Result<Cell<f64, N>, GridError> {
        let grid = self.grid();
        grid.check_point(&q)?;
        let nearest = Cell::of(grid, &grid.wrap(q)).clamped();
        let marked_corner =
            |cell: &Cell<f64, N>| cell.nodes(grid).find(|&node| self.values[node].is_nan());
        let Some(node) = marked_corner(&nearest) else {
            return Ok(nearest);
        };
        let across = |faces: usize| {
            let mut cell = nearest;
            for a in (0..N).filter(|a| faces >> a & 1 == 1) {
                let (axis, face) = (&grid.axes()[a], cell.fraction[a].round());
                let (corner, cells) = (cell.corner[a] + 2.0 * face - 1.0, axis.cells() as f64);
                let exists = axis.is_periodic() || (0.0..cells).contains(&corner);
                if !exists || (cell.fraction[a] - face).abs() > Axis::ROUND_OFF {
                    return None;
                }
                (cell.corner[a], cell.fraction[a]) = (corner.rem_euclid(cells), 1.0 - face);
            }
            marked_corner(&cell).is_none().then_some(cell)
        };
        (1..1 << N)
            .find_map(across)
            .ok_or(GridError::Marked { node })
    }
}

impl<const N: usize> GeneratingFunction<N> for Table<N> {
    fn eval(&self, q: [f64; N]) -> Result<Jet<N>, Error> {
        let jet = self.read::<2>(q)?;
        Jet {
            value: jet.value,
            gradient: jet.gradient,
            hessian: jet.hessian.into(),
        }
        .finite()
    }
}

impl<const N: usize> fmt::Debug for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table")
            .field("grid", self.grid())
            .field("spline", &self.spline())
            .finish_non_exhaustive()
    }
}

struct ReadAll<'a, const N: usize>(&'a Table<N>, &'a [[f64; N]]);

impl<const N: usize> Task for ReadAll<'_, N> {
    const OPERATIONS: usize = 0;
    type Output = Result<Vec<f64>, Error>;

    #[inline(always)]
    fn run<R: Real>(self) -> Self::Output {
        let Self(table, points) = self;
        let grid = table.grid();
        let mut values = Vec::with_capacity(points.len());
        for points in points.chunks(R::LANES) {
            let mut q = [R::zeroed(); N];
            for (lane, point) in points.iter().enumerate() {
                grid.check_point(point)?;
                for a in 0..N {
                    q[a].lanes_mut()[lane] = grid.axes()[a].wrap(point[a]);
                }
            }
            let (cell, lanes) = (Cell::of(grid, &q).clamped(), (1 << points.len()) - 1);
            let jet = table.interpolant.eval::<R, 0>(&table.values, &cell, lanes);
            let doubtful = table.interpolant.linear_cells(&cell, lanes);
            for (lane, &point) in points.iter().enumerate() {
                values.push(if table.marked > 0 && doubtful.lane(lane) {
                    table.value(point)?
                } else {
                    jet.value.lane(lane)
                });
            }
        }
        Ok(values)
    }
}
