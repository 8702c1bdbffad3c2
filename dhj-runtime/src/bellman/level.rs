//! The cost-to-go at one index, as it is stored and as it is read.

use core::ops::Range;
use std::sync::OnceLock;
use std::vec;
use std::vec::Vec;

use super::equation::Space;
use super::settings::Settings;
use super::thresholds::{FAR, SLACK};
use crate::grid::{
    Cell, Filtered, Floor, Grid, LaneJet, Partition, Spline, Window, Workspace, multilinear,
};
use crate::numeric::{Mask, Real};

/// `J^k` at the nodes of a slab, or in a window for reading.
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
    /// Empty if no node of the whole grid is forbidden.
    pub margins: Vec<f64>,
    read: OnceLock<Filtered<N>>,
}

impl<const N: usize, const M: usize> Level<N, M> {
    /// The bytes that one holds for each node, until it is read.
    pub const NODE_BYTES: usize = 16 + 8 * M;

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

    /// How many nodes of the whole grid are forbidden.
    pub fn forbidden_count(&self, partition: &Partition<N>) -> usize {
        partition.count(
            self.margins
                .iter()
                .filter(|&&margin| margin > SLACK)
                .count(),
        )
    }

    /// The nodes that are not forbidden.
    pub fn allowed_nodes(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.values.len()).filter(|&node| !self.is_forbidden(node))
    }

    /// A copy of these `nodes`, whose values may change.
    pub fn part(&self, nodes: Range<usize>) -> Self {
        Self {
            values: self.values[nodes.clone()].to_vec(),
            margins: self.margins.get(nodes.clone()).unwrap_or(&[]).to_vec(),
            controls: self.controls[nodes].to_vec(),
            read: OnceLock::new(),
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
    pub fn trim(&mut self, partition: &Partition<N>) {
        if self.forbidden_count(partition) == 0 {
            self.margins = Vec::new();
        }
    }

    /// If no value is negative, no read is. Off the grid that also takes costs that are not.
    pub fn floor(
        &self,
        Space {
            limits, partition, ..
        }: &Space<'_, N, M>,
    ) -> Floor {
        let is_negative = |(node, &value): (usize, &f64)| value < 0.0 && !self.is_forbidden(node);
        let is_signed = partition.any(self.values.iter().enumerate().any(is_negative));
        let floor = |is_signed: bool| if is_signed { f64::NEG_INFINITY } else { 0.0 };
        Floor {
            inside: floor(is_signed),
            outside: floor(is_signed || limits.is_signed),
            rises: limits.ends_at_target,
        }
    }

    /// The level with its interpolant, which is fitted at the first call and then kept.
    pub fn surface(&self, space: &Space<'_, N, M>) -> Surface<'_, N> {
        let read = self.read.get_or_init(|| {
            let mut fitter = Fitter::new(space);
            fitter.fit(space, self);
            fitter.read
        });
        Surface {
            values: &self.values,
            change: &[],
            margins: &self.margins,
            read,
        }
    }

    /// The level in this rank's window, with its interpolant.
    pub fn windowed(&self, space: &Space<'_, N, M>) -> Self {
        let (mut fitter, mut controls) = (Fitter::new(space), Vec::new());
        fitter.fit(space, self);
        space.partition.windowed(&self.controls, &mut controls);
        let [values, _, margins] = fitter.windows;
        Self {
            values,
            controls,
            margins,
            read: fitter.read.into(),
        }
    }

    /// Its window, if it was made by [`windowed`](Self::windowed).
    pub fn window(&self) -> Option<&Window<N>> {
        let window = self.read.get().map(|read| &read.window);
        window.filter(|window| !window.is_whole())
    }

    /// The place of a node of the whole grid in its arrays.
    pub fn place(&self, node: usize) -> usize {
        self.window().map_or(node, |window| window.place(node))
    }

    /// The multilinear interpolant at `q` of an `array` that is laid out as its own.
    pub fn interpolate(&self, grid: &Grid<N>, array: &[f64], q: &[f64; N]) -> f64 {
        let cell = Cell::of(grid, q).clamped();
        let (grid, cell) = match self.window() {
            Some(window) => (&window.grid, window.locate(cell, true)),
            None => (grid, cell),
        };
        multilinear::<f64, N, 0>(grid, array, &cell).value
    }

    /// `W(q)`.
    pub fn margin(&self, grid: &Grid<N>, q: &[f64; N]) -> f64 {
        if self.margins.is_empty() {
            return -FAR;
        }
        self.interpolate(grid, &self.margins, q)
    }

    /// How far [`margin`](Self::margin) may fall short near `q`: twice `Σ max(-δ²W, 0) / 8`.
    pub fn margin_error(&self, grid: &Grid<N>, q: &[f64; N]) -> f64 {
        if self.margins.is_empty() {
            return 0.0;
        }
        let margin = |node: usize| self.margins[self.place(node)];
        let concavity = |node: usize| {
            let beside =
                |a: usize, side| grid.neighbour(node, &grid.index(node), a, side).map(margin);
            let sides = (0..N).filter_map(|a| Some(beside(a, -1)? + beside(a, 1)?));
            sides
                .map(|sides| (2.0 * margin(node) - sides).max(0.0))
                .sum::<f64>()
        };
        let corners = Cell::of(grid, q).nodes(grid);
        corners.fold(0.0, |worst, node| concavity(node).max(worst)) / 4.0
    }
}

/// A level that can be read between its nodes. Its arrays are those of the window of `read`.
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
        let window = &self.read.window;
        let (grid, beyond) = (
            &window.grid,
            window.locate(Cell::of(&settings.grid, q), lanes),
        );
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
                let slope = R::splat(1.0 / settings.grid.axes()[a].spacing()).copysign(past);
                margin.gradient[a] = R::select(beyond.is_outside(a), slope, margin.gradient[a]);
            }
        }
        if !window.is_whole() {
            // The other lanes have read wherever the window happens to end.
            future.take(!lanes, &LaneJet::zero());
            margin.take(!lanes, &LaneJet::zero());
        }
        (future, margin)
    }

    /// In which of `lanes` the cell of `q` is smooth and far from any kink.
    #[inline(always)]
    pub fn is_smooth<R: Real>(
        &self,
        settings: &Settings<N>,
        q: &[R; N],
        lanes: R::Mask,
    ) -> R::Mask {
        // A step that ends at the target has no cell.
        let lanes = lanes & q[0].finite();
        let cell = self.read.window.locate(Cell::of(&settings.grid, q), lanes);
        lanes & self.read.is_smooth(&cell)
    }
}

/// Fits one level after another in the same memory.
#[derive(Debug)]
pub(super) struct Fitter<const N: usize> {
    pub workspace: Workspace,
    pub read: Filtered<N>,
    /// Room for a surface's values, change and margins, if the grid is distributed.
    windows: [Vec<f64>; 3],
}

impl<const N: usize> Fitter<N> {
    pub fn new<const M: usize>(space: &Space<'_, N, M>) -> Self {
        Self {
            workspace: Workspace::new(space.settings.spline),
            read: Filtered::new(space.partition, space.settings.spline),
            windows: Default::default(),
        }
    }

    pub fn fit<'a, const M: usize>(
        &'a mut self,
        space: &Space<'_, N, M>,
        level: &'a Level<N, M>,
    ) -> Surface<'a, N> {
        let arrays = [&level.values[..], &[], &level.margins];
        self.surface(space, arrays, Some(level.floor(space)))
    }

    /// The surface of a slab's values, change and margins. With a `floor` it is fitted anew.
    pub fn surface<'a, const M: usize>(
        &'a mut self,
        Space {
            limits, partition, ..
        }: &Space<'_, N, M>,
        arrays: [&'a [f64]; 3],
        floor: Option<Floor>,
    ) -> Surface<'a, N> {
        let [values, change, margins] = &mut self.windows;
        let (values, read) = (partition.windowed(arrays[0], values), &mut self.read);
        match floor {
            // A target puts kinks along whole paths, so there a cubic spline is not worth its time.
            Some(floor) if limits.has_target && read.spline() == Spline::Cubic => {
                read.fit_locally(partition, values, floor)
            }
            Some(floor) => read.fit((&mut self.workspace, partition), values, floor),
            None => {}
        }
        Surface {
            values,
            change: partition.windowed(arrays[1], change),
            margins: partition.windowed(arrays[2], margins),
            read,
        }
    }
}
