//! The grid's own error, from solutions on grids a half and a quarter as fine.
//!
//! This is Roache's grid convergence index (1994), taken locally. If halving the cells divides the
//! error by `r`, the error is the difference from the coarser solution over `r - 1`. The two
//! differences give `r`, which is held between 2, as at a kink, and what the spline's order allows.

use std::vec::Vec;

use super::equation::Equation;
use super::level::{Fitter, Level};
use super::record::Record;
use super::settings::Settings;
use super::thresholds::{SAFETY, SMOOTHING};
use crate::control::ControlProblem;
use crate::error::{BellmanFailure, Error};
use crate::grid::{Cell, Grid, Partition, multilinear};

/// Solves an equation as the user asked, on whatever grid it has.
pub(super) type Solve<'a, P, const N: usize, const M: usize> =
    dyn Fn(&Equation<P, N, M>) -> Result<Record<N, M>, Error> + 'a;

/// The grid with half the cells on every axis, if the spline allows it.
fn coarser<const N: usize>(settings: &Settings<N>) -> Option<Grid<N>> {
    let grid = settings.grid.halved(settings.spline.degree() + 1)?;
    (0..N)
        .all(|a| grid.shape()[a] < settings.grid.shape()[a])
        .then_some(grid)
}

/// Refuses a grid that has no coarser one.
pub(super) fn check<const N: usize>(settings: &Settings<N>) -> Result<(), Error> {
    let fault = "`estimate_error` solves on a grid half as fine, which would have too few nodes for the spline";
    coarser(settings)
        .map(drop)
        .ok_or(BellmanFailure::setting(fault))
}

/// Replaces each number by a mean of those around it. NaN takes no part, and is filled in.
fn smooth<const N: usize>(partition: &Partition<N>, field: &mut Vec<f64>) {
    for _ in 0..SMOOTHING {
        let known = |value: &f64| {
            if value.is_nan() {
                [0.0, 0.0]
            } else {
                [*value, 1.0]
            }
        };
        let mut sums: Vec<[f64; 2]> = field.iter().map(known).collect();
        partition.each_link(&mut sums, field, |sums, field, from, to| {
            let [value, weight] = known(&field[from]);
            sums[to] = [sums[to][0] + value, sums[to][1] + weight];
        });
        *field = sums.into_iter().map(|[sum, weight]| sum / weight).collect();
    }
}

impl<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize> Equation<P, N, M> {
    /// How far `level` is from that of a `coarse` equation, around each of its nodes.
    fn difference(
        &self,
        level: &Level<N, M>,
        (coarse, other): (&Self, &Level<N, M>),
    ) -> Result<Vec<f64>, Error> {
        let mut fitter = Fitter::new(&coarse.space());
        let mut field = coarse.partition.until_covered(|_| {
            let surface = fitter.fit(&coarse.space(), other);
            let nodes = level.allowed_values().zip(self.partition.nodes());
            let distance = |(value, q): (f64, _)| {
                (value - surface.read::<f64, 0>(&coarse.settings, &q, true).0.value).abs()
            };
            Ok(nodes.map(distance).collect())
        })?;
        smooth(&self.partition, &mut field);
        Ok(field)
    }

    /// The error at each node of each level of `record`; NaN where the coarser grid has no value.
    pub(super) fn estimate(
        &self,
        record: &Record<N, M>,
        solve: &Solve<'_, P, N, M>,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let halve = |equation: &Self| {
            let coarse = equation.on(coarser(&equation.settings)?).ok()?;
            let solved = solve(&coarse)
                .ok()
                .filter(|solved| solved.first == record.first)?;
            Some((coarse, solved.levels))
        };
        let half = halve(self);
        let quarter = half.as_ref().and_then(|(half, _)| halve(half));
        let best_ratio = f64::from(2 << self.settings.spline.degree());
        let estimate = |(i, level): (usize, &Level<N, M>)| {
            let Some((half, levels)) = half.as_ref().filter(|half| i < half.1.len()) else {
                return Ok(std::vec![f64::NAN; level.values.len()]);
            };
            let mut field = self.difference(level, (half, &levels[i]))?;
            let before = quarter
                .as_ref()
                .map(|(quarter, others)| half.difference(&levels[i], (quarter, &others[i])));
            // The window of `half` now covers all these nodes.
            let (before, window, mut room) =
                (before.transpose()?, half.partition.window(), Vec::new());
            let before = before
                .as_ref()
                .map(|slab| half.partition.windowed(slab, &mut room));
            for (error, q) in field.iter_mut().zip(self.partition.nodes()) {
                let cell = window.locate(Cell::of(&half.settings.grid, &q), true);
                let before = before.map_or(0.0, |field| {
                    multilinear::<f64, N, 0>(&window.grid, field, &cell).value
                });
                *error *= SAFETY / ((before / *error).max(2.0).min(best_ratio) - 1.0);
            }
            Ok(field)
        };
        record
            .levels
            .iter()
            .map(|level| &**level)
            .enumerate()
            .map(estimate)
            .collect()
    }
}
