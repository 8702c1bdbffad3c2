//! The planes that a rank interpolates in.
//!
//! How far a step reaches depends on the controls that a search tries, so it is not known in
//! advance. A read outside the window is noted and gives a wrong number. Then the window grows and
//! the work is done again, so no such number is ever kept.

use core::ops::Range;
use core::sync::atomic::AtomicIsize;
use core::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec::Vec;

use bytemuck::Pod;

use super::super::{Cell, Grid, Lanes};
use super::layout::Span;
use super::{Layout, Partition};
use crate::error::{BellmanFailure, Error, GridError};
use crate::numeric::{Mask, Real};

/// The planes that the stencils at an edge need.
const EDGE_PLANES: isize = 5;

/// The lowest and the highest cell along the first axis. A periodic one is unrolled about the slab.
type Cells = [isize; 2];

/// Which cells the ranks read.
#[derive(Debug)]
pub(super) struct Reach {
    /// How many planes on each side of a cell a read needs.
    stencil: isize,
    state: Mutex<State>,
    /// The cells that this rank has tried to read.
    wanted: Arc<[AtomicIsize; 2]>,
}

#[derive(Debug)]
struct State {
    /// Those that each rank can read.
    cells: Vec<Cells>,
    /// The bytes that a rank needs for each node of its slab, and for each of its window.
    bytes: [f64; 2],
}

impl Reach {
    /// The cells that touch each slab.
    pub fn new<const N: usize>(
        grid: &Grid<N>,
        layout: &Layout,
        ranks: usize,
        stencil: usize,
    ) -> Self {
        let plane = grid.node_count() / grid.shape()[0];
        let cells = |rank| {
            let slab = layout.slab(rank);
            let [first, last] = [slab.start, slab.end - 1].map(|node| (node / plane) as isize);
            [first - 1, last]
        };
        Self {
            stencil: stencil as isize,
            state: Mutex::new(State {
                cells: (0..ranks).map(cells).collect(),
                bytes: [0.0; 2],
            }),
            wanted: Arc::new([isize::MAX, isize::MIN].map(AtomicIsize::new)),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The part of a grid that arrays for interpolation hold: on one machine, all of it.
#[derive(Clone, Debug)]
pub(crate) struct Window<const N: usize> {
    /// The nodes that are held, as a grid. Its first axis has the right spacing but no coordinates.
    pub grid: Grid<N>,
    /// Where the slab is in those arrays.
    pub slab: Range<usize>,
    part: Option<Part>,
}

/// Where a window is along the first axis.
#[derive(Clone, Debug)]
struct Part {
    first_plane: f64,
    cells: [f64; 2],
    /// The middle of the slab.
    centre: f64,
    /// The cells in a turn, and one over that; zero on a bounded axis.
    turn: [f64; 2],
    wanted: Arc<[AtomicIsize; 2]>,
}

impl Part {
    /// The image of `index` that is nearest to the slab.
    #[inline(always)]
    fn unrolled<R: Real>(&self, index: R) -> R {
        let turns = (index - R::splat(self.centre)) * R::splat(self.turn[1]) + R::splat(0.5);
        index - turns.floor() * R::splat(self.turn[0])
    }

    #[cold]
    #[inline(never)]
    fn want(&self, cells: &[f64], lanes: u64) {
        for lane in Lanes(lanes) {
            self.wanted[0].fetch_min(cells[lane] as isize, Relaxed);
            self.wanted[1].fetch_max(cells[lane] as isize, Relaxed);
        }
    }
}

impl<const N: usize> Window<N> {
    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        self.part.is_none()
    }

    /// A cell of the whole grid as one of the window. If it is outside, it is moved inside, and in
    /// `lanes` that is noted.
    #[inline(always)]
    pub fn locate<R: Real>(&self, mut cell: Cell<R, N>, lanes: R::Mask) -> Cell<R, N> {
        if let Some(part) = &self.part {
            let index = part.unrolled(cell.corner[0]);
            let inside = index.larger(R::splat(part.cells[0]));
            let inside = inside.smaller(R::splat(part.cells[1]));
            let outside = lanes & !inside.equals(index);
            if outside.any() {
                part.want({ index }.lanes(), outside.bits());
            }
            cell.corner[0] = inside - R::splat(part.first_plane);
        }
        cell
    }

    /// Where a node of the whole grid is in the window's arrays, likewise.
    pub fn place(&self, node: usize) -> usize {
        let Some(part) = &self.part else {
            return node;
        };
        let planes = self.grid.shape()[0];
        let plane = self.grid.node_count() / planes;
        let index = (node / plane) as f64;
        let mut held = index - part.first_plane;
        if part.turn[0] > 0.0 {
            held = held.rem_euclid(part.turn[0]);
        }
        if !(0.0..planes as f64).contains(&held) {
            part.want(&[part.unrolled(index)], 1);
            return 0;
        }
        held as usize * plane + node % plane
    }

    /// The planes that are held and lie within the grid's one turn.
    pub fn within_turn(&self) -> Range<usize> {
        let planes = self.grid.shape()[0];
        match &self.part {
            Some(part) if part.turn[0] > 0.0 => {
                (-part.first_plane) as usize..planes.min((part.turn[0] - part.first_plane) as usize)
            }
            _ => 0..planes,
        }
    }
}

impl<const N: usize> Partition<N> {
    /// Those of `cells` that exist, and the planes that reading them needs.
    fn planes(&self, cells: Cells) -> (Cells, Span) {
        let (axis, stencil) = (self.grid.axes()[0], self.reach.stencil);
        let around = |[low, high]: Cells| low - stencil..high + 2 + stencil;
        if axis.is_periodic() {
            return (cells, around(cells));
        }
        let (planes, edge) = (axis.nodes() as isize, stencil * EDGE_PLANES);
        let cells = cells.map(|cell| cell.clamp(0, planes - 2));
        let Range { start, end } = around(cells);
        (
            cells,
            start.min(planes - edge).max(0)..end.max(edge).min(planes),
        )
    }

    /// The planes of the window of `rank`.
    pub(in super::super) fn window_planes(&self, rank: usize) -> Span {
        let cells = self.reach.state().cells[rank];
        self.planes(cells).1
    }

    fn window_nodes(&self, rank: usize) -> Span {
        let (planes, plane) = (self.window_planes(rank), self.plane() as isize);
        planes.start * plane..planes.end * plane
    }

    /// The layout of an array with `plane` entries for each plane, and `padding` more planes at each
    /// end. A plane goes to the rank that has its first node.
    pub(in super::super) fn by_planes(&self, plane: usize, padding: usize) -> Layout {
        let first = |rank| self.layout.slab(rank).start.div_ceil(self.plane()) + padding;
        let inner = (1..self.layout.owners()).map(first);
        let bounds = [0].into_iter().chain(inner);
        let bounds = bounds.chain([self.grid.shape()[0] + 2 * padding]);
        Layout::new(bounds.map(|bound| bound * plane).collect())
    }

    /// This rank's window as it is now.
    pub fn window(&self) -> Window<N> {
        if !self.ranks.is_distributed() {
            return Window {
                grid: self.grid,
                slab: self.slab.clone(),
                part: None,
            };
        }
        let (rank, axis) = (self.ranks.rank(), self.grid.axes()[0]);
        let cells = self.reach.state().cells[rank];
        let ((cells, planes), turn) = (self.planes(cells), axis.cells() as f64);
        let [first, last] = [self.slab.start, self.slab.end - 1].map(|node| node / self.plane());
        Window {
            grid: self.grid.with_planes(planes.len()),
            slab: self.layout.within(rank, &self.window_nodes(rank)),
            part: Some(Part {
                first_plane: planes.start as f64,
                cells: cells.map(|cell| cell as f64),
                centre: (first + last) as f64 / 2.0,
                turn: [turn, 1.0 / turn].map(|x| if axis.is_periodic() { x } else { 0.0 }),
                wanted: Arc::clone(&self.reach.wanted),
            }),
        }
    }

    /// Whether this rank's window has grown since it was `window`.
    pub fn has_outgrown(&self, window: &Window<N>) -> bool {
        let cells = |window: &Window<N>| window.part.as_ref().map(|part| part.cells);
        !window.is_whole() && cells(window) != cells(&self.window())
    }

    /// The array of the window, given that of the `slab`; in `room` if they differ. An array that
    /// is empty on all ranks stays so.
    pub fn windowed<'a, T: Pod>(&self, slab: &'a [T], room: &'a mut Vec<T>) -> &'a [T] {
        if !self.ranks.is_distributed() || slab.is_empty() {
            return slab;
        }
        (self.layout).copy_span(&self.ranks, slab, room, &|rank| self.window_nodes(rank));
        room
    }

    /// Completes an array of the window from the slabs in it.
    pub fn refresh_window<T: Pod>(&self, data: &mut [T]) {
        if self.ranks.is_distributed() {
            (self.layout).fill(&self.ranks, data, &|rank| self.window_nodes(rank));
        }
    }

    /// Refuses work for which a rank needs more than the grid's memory limit, now or as its window
    /// grows: so many `bytes` for each node of its slab, and for each node of its window.
    pub fn reserve(&self, bytes: [f64; 2]) -> Result<(), GridError> {
        let mut state = self.reach.state();
        state.bytes = bytes;
        self.check_memory(&state)
    }

    fn check_memory(&self, state: &State) -> Result<(), GridError> {
        let needed = state.cells.iter().enumerate().map(|(rank, &cells)| {
            let window = self.planes(cells).1.len() * self.plane();
            state.bytes[0] * self.layout.slab(rank).len() as f64 + state.bytes[1] * window as f64
        });
        self.grid.check_memory(needed.fold(0.0, f64::max))
    }

    /// Makes the windows cover the reads that were noted, and says whether there were any.
    pub fn widen(&self) -> Result<bool, GridError> {
        if !self.ranks.is_distributed() {
            return Ok(false);
        }
        let [low, high] = &*self.reach.wanted;
        let own = [
            low.swap(isize::MAX, Relaxed),
            high.swap(isize::MIN, Relaxed),
        ];
        let wanted = self.ranks.gather(own);
        if wanted.iter().all(|[low, high]| low > high) {
            return Ok(false);
        }
        let mut state = self.reach.state();
        let union = |(old, new): (&Cells, Cells)| [old[0].min(new[0]), old[1].max(new[1])];
        let wider = State {
            cells: state.cells.iter().zip(wanted).map(union).collect(),
            ..*state
        };
        self.check_memory(&wider)?;
        *state = wider;
        Ok(true)
    }

    /// Repeats `attempt` until it has read only within the windows. It is told whether they have
    /// grown, and it must end alike on all ranks.
    pub fn until_covered<T>(
        &self,
        mut attempt: impl FnMut(bool) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut has_grown = false;
        loop {
            let result = attempt(has_grown);
            // Any other error may come from a wrong read.
            let is_final = matches!(
                result,
                Err(Error::Bellman(BellmanFailure::Cancelled { .. }))
            );
            has_grown = !is_final && self.widen()?;
            if !has_grown {
                return result;
            }
        }
    }
}
