//! The cost-to-go at one index, as it is stored and as it is read.

use std::sync::OnceLock;
use std::vec;
use std::vec::Vec;

use super::limits::Limits;
use super::settings::Settings;
use super::thresholds::{FAR, SLACK};
use crate::grid::{Cell, Filtered, Floor, Grid, LaneJet, Spline, Workspace, multilinear};
use crate::numeric::{Mask, Real};

/// `J^k` at the nodes.
///
/// The *margin* `W^k(q) = min_u max(g(q, u), W^{k+1}(f_d(q, u)))` is the worst violation on the
/// safest way on from `q`, in cells. A node is forbidden where it is positive. Interpolating it
/// places the boundary between nodes; a mere flag would spread by a cell at every step. This is the
/// level-set treatment of state constraints of Altarovici, Bokanowski and Zidani (2013).
#[derive(Clone, Debug)]
pub(super) struct Level<const N: usize, const M: usize> {
    /// At a forbidden node, a value that continues `J` past the boundary, or NaN.
    pub values: Vec<f64>,
    pub controls: Vec<[f64; M]>,
    /// Empty if no node is forbidden.
    pub margins: Vec<f64>,
    read: OnceLock<Filtered<N>>,
}

impl<const N: usize, const M: usize> Level<N, M> {
    /// The bytes that one holds until it is read.
    pub fn bytes(settings: &Settings<N>) -> f64 {
        (16 + 8 * M) as f64 * settings.grid.node_count() as f64 + size_of::<Self>() as f64
    }

    /// Zero everywhere, with these controls as the start of the search.
    pub fn new(controls: Vec<[f64; M]>) -> Self {
        Self {
            values: vec![0.0; controls.len()],
            margins: Vec::new(),
            controls,
            read: OnceLock::new(),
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

    /// The nodes that are not forbidden.
    pub fn allowed_nodes(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.values.len()).filter(|&node| !self.is_forbidden(node))
    }

    /// A copy whose values may change.
    pub fn unfitted(&self) -> Self {
        Self {
            values: self.values.clone(),
            margins: self.margins.clone(),
            ..Self::new(self.controls.clone())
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

    /// Drops the margins if they forbid nothing.
    pub fn trim(&mut self) {
        if self.forbidden_count() == 0 {
            self.margins = Vec::new();
        }
    }

    /// If no value is negative, no read is. Off the grid that also takes costs that are not.
    pub fn floor(&self, limits: &Limits<N, M>) -> Floor {
        let is_signed = self.allowed_values().any(|value| value < 0.0);
        let floor = |is_signed: bool| if is_signed { f64::NEG_INFINITY } else { 0.0 };
        Floor {
            inside: floor(is_signed),
            outside: floor(is_signed || limits.is_signed),
            rises: limits.ends_at_target,
        }
    }

    /// Fits `read` to this level.
    ///
    /// A target puts kinks along whole paths, so there a cubic spline is not worth its time.
    fn fit(&self, read: &mut Filtered<N>, workspace: &mut Workspace, limits: &Limits<N, M>) {
        if limits.has_target && read.spline() == Spline::Cubic {
            read.fit_locally(&self.values, self.floor(limits));
        } else {
            read.fit(workspace, &self.values, self.floor(limits));
        }
    }

    /// The level with its interpolant, which is fitted at the first call and then kept.
    pub fn surface(&self, settings: &Settings<N>, limits: &Limits<N, M>) -> Surface<'_, N> {
        self.with(self.read.get_or_init(|| {
            let mut fitter = Fitter::new(settings);
            fitter.fit(self, limits);
            fitter.read
        }))
    }

    fn with<'a>(&'a self, read: &'a Filtered<N>) -> Surface<'a, N> {
        Surface {
            values: &self.values,
            change: &[],
            margins: &self.margins,
            read,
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
            let beside = |a: usize, side| {
                Some(self.margins[grid.neighbour(node, &grid.index(node), a, side)?])
            };
            let sides = (0..N).filter_map(|a| Some(beside(a, -1)? + beside(a, 1)?));
            sides
                .map(|sides| (2.0 * self.margins[node] - sides).max(0.0))
                .sum::<f64>()
        };
        let corners = Cell::of(grid, q).nodes(grid);
        corners.fold(0.0, |worst, node| concavity(node).max(worst)) / 4.0
    }
}

/// A level that can be read between its nodes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Surface<'a, const N: usize> {
    /// What `read` was fitted to.
    pub values: &'a [f64],
    /// How `J` has changed since, which is interpolated linearly; empty if it has not.
    pub change: &'a [f64],
    pub margins: &'a [f64],
    pub read: &'a Filtered<N>,
}

impl<const N: usize> Surface<'_, N> {
    /// `J` and `W` at `q`, with derivatives up to `ORDER`, in `lanes`.
    #[inline(always)]
    pub fn read<R: Real, const ORDER: usize>(
        &self,
        settings: &Settings<N>,
        q: &[R; N],
        lanes: R::Mask,
    ) -> (LaneJet<R, N>, LaneJet<R, N>) {
        let (grid, beyond) = (&settings.grid, Cell::of(&settings.grid, q));
        let inside = beyond.clamped();
        let cell = if settings.extrapolate { beyond } else { inside };
        let mut future = self.read.eval::<R, ORDER>(self.values, &cell, lanes.bits());
        if !self.change.is_empty() {
            future.add(&multilinear::<R, N, ORDER>(grid, self.change, &inside));
        }
        let mut margin = LaneJet::zero();
        margin.value = R::splat(-FAR);
        if !self.margins.is_empty() {
            margin = multilinear::<R, N, ORDER>(grid, self.margins, &inside);
            // Past a wall `W` goes on rising; a flat one would draw the boundary outwards.
            for a in 0..if settings.extrapolate { 0 } else { N } {
                let past = beyond.fraction[a] - inside.fraction[a];
                margin.value += past.abs();
                let slope = R::splat(1.0 / grid.axes()[a].spacing()).copysign(past);
                margin.gradient[a] = R::select(beyond.is_outside(a), slope, margin.gradient[a]);
            }
        }
        (future, margin)
    }
}

/// Fits one level after another in the same memory.
#[derive(Debug)]
pub(super) struct Fitter<const N: usize> {
    pub workspace: Workspace,
    pub read: Filtered<N>,
}

impl<const N: usize> Fitter<N> {
    pub fn new(settings: &Settings<N>) -> Self {
        Self {
            workspace: Workspace::new(settings.spline),
            read: Filtered::new(&settings.grid, settings.spline),
        }
    }

    pub fn fit<'a, const M: usize>(
        &'a mut self,
        level: &'a Level<N, M>,
        limits: &Limits<N, M>,
    ) -> Surface<'a, N> {
        level.fit(&mut self.read, &mut self.workspace, limits);
        level.with(&self.read)
    }
}
