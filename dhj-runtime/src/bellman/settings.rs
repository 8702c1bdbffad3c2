//! What defines a Bellman equation, besides the problem.

use crate::error::{BellmanFailure, Error, StepFailure};
use crate::grid::{Cell, Grid, Spline};
use crate::numeric::Real;

/// The most controls that the coarse search tries at one node.
pub(super) const MOST_CANDIDATES: usize = 128;

/// The choices that a result depends on. A file holds them all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Settings<const N: usize> {
    pub grid: Grid<N>,
    pub spline: Spline,
    pub discount: f64,
    /// Whether a state may leave a bounded axis.
    pub extrapolate: bool,
    pub end: Option<[f64; N]>,
    /// The points of the coarse search along each control; `None` for the default.
    pub search: Option<usize>,
}

impl<const N: usize> Settings<N> {
    pub fn new(grid: &Grid<N>) -> Self {
        Self {
            grid: *grid,
            spline: Spline::default(),
            discount: 1.0,
            extrapolate: false,
            end: None,
            search: None,
        }
    }

    /// Where `J` is read for the next state `q`.
    #[inline(always)]
    pub fn cell<R: Real>(&self, q: &[R; N]) -> Cell<R, N> {
        let cell = Cell::of(&self.grid, q);
        if self.extrapolate {
            cell
        } else {
            cell.clamped()
        }
    }

    pub fn check(&self) -> Result<(), Error> {
        self.spline.check(&self.grid)?;
        if !(self.discount > 0.0 && self.discount <= 1.0) {
            let discount = self.discount;
            return Err(BellmanFailure::Discount { discount }.into());
        }
        if self.search.is_some_and(|points| points < 3) {
            return Err(BellmanFailure::setting(
                "the search needs at least 3 points",
            ));
        }
        if let Some(end) = &self.end {
            StepFailure::check_input("q_end", end).map_err(|cause| cause.at(0))?;
            if !self.extrapolate {
                self.grid.check_point(end)?;
            }
        }
        Ok(())
    }
}
