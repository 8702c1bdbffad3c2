//! The cost-to-go at one index, as it is stored and as it is read.

use std::sync::OnceLock;
use std::vec;
use std::vec::Vec;

use super::settings::Settings;
use crate::grid::{Axis, Cell, Fitter, Grid, Interpolant, KinkFinder, multilinear, strides};

/// A constraint holds if it is broken by no more than this many cells.
pub(super) const SLACK: f64 = Axis::ROUND_OFF;

/// Margins are cut off at this many cells, either way.
pub(super) const FAR: f64 = 64.0;

/// `J^k` at the nodes.
///
/// The *margin* `W^k(q) = min_u max(g(q, u), W^{k+1}(f_d(q, u)))` is the worst violation on the
/// safest way on from `q`, in cells. A node is forbidden where it is positive. Interpolating it
/// places the boundary between nodes; a mere flag would spread by a cell at every step.
#[derive(Clone, Debug)]
pub(super) struct Level<const N: usize, const M: usize> {
    /// At a forbidden node, the cost of the least violation, which continues `J` past the
    /// boundary; NaN if there is none.
    pub values: Vec<f64>,
    pub controls: Vec<[f64; M]>,
    /// Empty if no node is forbidden.
    pub margins: Vec<f64>,
    /// The nodes that the spline leaves out: forbidden ones, and those at kinks.
    pub rough: Vec<bool>,
    /// The lowest value, as of the last [`trim`](Self::trim).
    pub lowest: f64,
    interpolant: OnceLock<Interpolant<N>>,
}

impl<const N: usize, const M: usize> Level<N, M> {
    /// The bytes that one holds until it is read.
    pub fn bytes(settings: &Settings<N>) -> f64 {
        (17 + 8 * M) as f64 * settings.grid.node_count() as f64 + size_of::<Self>() as f64
    }

    /// Zero everywhere, with these controls as the start of the search.
    pub fn new(controls: Vec<[f64; M]>) -> Self {
        let nodes = controls.len();
        Self {
            values: vec![0.0; nodes],
            margins: vec![-FAR; nodes],
            rough: vec![false; nodes],
            controls,
            lowest: 0.0,
            interpolant: OnceLock::new(),
        }
    }

    #[inline]
    pub fn is_forbidden(&self, node: usize) -> bool {
        self.margins.get(node).is_some_and(|&margin| margin > SLACK)
    }

    pub fn forbidden_count(&self) -> usize {
        self.margins
            .iter()
            .filter(|&&margin| margin > SLACK)
            .count()
    }

    /// A copy whose values may change.
    pub fn unfitted(&self) -> Self {
        Self {
            interpolant: OnceLock::new(),
            ..self.clone()
        }
    }

    /// The values, with NaN at the forbidden nodes.
    pub fn allowed_values(&self) -> impl Iterator<Item = f64> {
        self.allowed(&self.values, f64::NAN)
    }

    /// The controls, likewise.
    pub fn allowed_controls(&self) -> impl Iterator<Item = [f64; M]> {
        self.allowed(&self.controls, [f64::NAN; M])
    }

    fn allowed<T: Copy>(&self, all: &[T], blank: T) -> impl Iterator<Item = T> {
        let entry = move |(node, &entry)| {
            if self.is_forbidden(node) {
                blank
            } else {
                entry
            }
        };
        all.iter().enumerate().map(entry)
    }

    /// Adds a constant to `J`.
    pub fn raise(&mut self, by: f64) {
        self.values.iter_mut().for_each(|value| *value += by);
    }

    /// Notes the lowest value, and drops the margins if they forbid nothing.
    pub fn trim(&mut self) {
        self.lowest = self.values.iter().fold(
            f64::INFINITY,
            |low, &value| if value < low { value } else { low },
        );
        if self.forbidden_count() == 0 {
            self.margins = Vec::new();
        }
    }

    /// The level with its spline, which is fitted at the first call and then kept.
    pub fn surface(&self, settings: &Settings<N>) -> Surface<'_, N> {
        let interpolant = self.interpolant.get_or_init(|| {
            let mut interpolant = Interpolant::new(&settings.grid, settings.spline);
            interpolant.fit(
                &mut Fitter::stable(settings.spline),
                &self.values,
                &self.rough,
            );
            interpolant
        });
        self.with(interpolant)
    }

    fn with<'a>(&'a self, interpolant: &'a Interpolant<N>) -> Surface<'a, N> {
        Surface {
            values: &self.values,
            margins: &self.margins,
            interpolant,
        }
    }

    /// `W(q)`.
    pub fn margin(&self, grid: &Grid<N>, q: &[f64; N]) -> f64 {
        if self.margins.is_empty() {
            return -FAR;
        }
        multilinear::<f64, N, 0>(grid, &self.margins, &Cell::of(grid, q).clamped()).value
    }

    /// How far [`margin`](Self::margin) may fall short near `q`: twice `Σ max(-δ²W, 0) / 8`.
    pub fn margin_error(&self, grid: &Grid<N>, q: &[f64; N]) -> f64 {
        if self.margins.is_empty() {
            return 0.0;
        }
        let concavity = |node: usize| {
            let (index, strides) = (grid.index(node), strides(grid.shape()));
            let inner = (0..N).filter(|&a| index[a] > 0 && index[a] + 1 < grid.shape()[a]);
            let sides =
                |a: usize| self.margins[node - strides[a]] + self.margins[node + strides[a]];
            inner
                .map(|a| (2.0 * self.margins[node] - sides(a)).max(0.0))
                .sum::<f64>()
        };
        let corners = Cell::of(grid, q).nodes(grid);
        corners.fold(0.0, |worst, node| concavity(node).max(worst)) / 4.0
    }
}

/// A level that can be read between its nodes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Surface<'a, const N: usize> {
    pub values: &'a [f64],
    pub margins: &'a [f64],
    pub interpolant: &'a Interpolant<N>,
}

impl<const N: usize> Surface<'_, N> {
    /// The lowest value within a cell of `node`, by Newton's method along one axis after another.
    pub fn bottom(&self, node: usize) -> f64 {
        let grid = self.interpolant.grid();
        let (start, mut lowest) = (grid.node(node), self.values[node]);
        let mut q = start;
        for a in (0..N).cycle().take(40 * N) {
            let cell = Cell::of(grid, &q).clamped();
            let jet = self.interpolant.eval::<f64, 2>(self.values, &cell, 1);
            lowest = lowest.min(jet.value);
            if jet.hessian[a][a] > 0.0 {
                let (x, h) = (
                    q[a] - jet.gradient[a] / jet.hessian[a][a],
                    grid.axes()[a].spacing(),
                );
                q[a] = x.clamp(start[a] - h, start[a] + h);
            }
        }
        lowest
    }

    /// How far interpolation can be off on the step to `next` from `node`, where `J` is lowest.
    pub fn resolution(&self, node: usize, next: &[f64; N]) -> f64 {
        let grid = self.interpolant.grid();
        let (index, strides) = (grid.index(node), strides(grid.shape()));
        let rise = |a: usize, side: isize| {
            let other = grid.axes()[a].shifted(index[a], side).unwrap_or(index[a]);
            self.values[node - index[a] * strides[a] + other * strides[a]] - self.values[node]
        };
        let curvature: f64 = (0..N).map(|a| rise(a, -1) + rise(a, 1)).sum();
        let (q, axes) = (grid.node(node), grid.axes());
        if self.interpolant.linear_cells(&Cell::of(grid, &q), 1) {
            curvature / 8.0
        } else if (0..N).any(|a| (next[a] - q[a]).abs() > 1e-4 * axes[a].spacing()) {
            curvature / 64.0
        } else {
            0.0
        }
    }
}

/// Fits one level after another in the same memory.
#[derive(Debug)]
pub(super) struct Smoother<const N: usize> {
    fitter: Fitter,
    kinks: KinkFinder,
    forbidden: Vec<bool>,
    interpolant: Interpolant<N>,
}

impl<const N: usize> Smoother<N> {
    pub fn bytes(Settings { grid, spline, .. }: &Settings<N>) -> f64 {
        9.0 * grid.node_count() as f64
            + Interpolant::bytes(grid, *spline)
            + Interpolant::fitting_bytes(grid, *spline)
    }

    pub fn new(settings: &Settings<N>) -> Self {
        Self {
            fitter: Fitter::stable(settings.spline),
            kinks: KinkFinder::default(),
            forbidden: Vec::new(),
            interpolant: Interpolant::new(&settings.grid, settings.spline),
        }
    }

    /// Adds the level's forbidden nodes and kinks to its rough nodes.
    pub fn find_rough<const M: usize>(&mut self, level: &mut Level<N, M>) {
        self.forbidden.clear();
        let forbidden = (0..level.values.len()).map(|node| level.is_forbidden(node));
        self.forbidden.extend(forbidden);
        for (rough, forbidden) in level.rough.iter_mut().zip(&self.forbidden) {
            *rough |= forbidden;
        }
        let (grid, spline) = (self.interpolant.grid(), self.interpolant.spline());
        self.kinks.mark(
            grid,
            spline,
            &level.values,
            &self.forbidden,
            &mut level.rough,
        );
    }

    pub fn fit<'a, const M: usize>(&'a mut self, level: &'a Level<N, M>) -> Surface<'a, N> {
        self.interpolant
            .fit(&mut self.fitter, &level.values, &level.rough);
        level.with(&self.interpolant)
    }
}
