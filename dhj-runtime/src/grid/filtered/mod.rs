//! Interpolation that has high order on smooth data and does not overshoot at a kink or a jump.
//!
//! A spline is used in the cells that `smoothness` passes, and the `local` limited cubic in the
//! others. Both stay within `o(h)` of the multilinear interpolant, which is monotone. That makes a
//! semi-Lagrangian scheme on them a filtered scheme, which converges because the monotone one does:
//! Bokanowski, Falcone and Sahu, *An efficient filtered scheme for some first order time-dependent
//! Hamilton–Jacobi equations* (2016). Rough cells are also clipped to the range of the data, after
//! Bermejo and Staniforth, *The conversion of semi-Lagrangian advection schemes to quasi-monotone
//! schemes* (1992).

mod local;
mod smoothness;

use std::vec::Vec;

pub(crate) use local::minmod;
use smoothness::{ROUGH, UNDISTURBED, classify};

use super::cell::{Cell, whole};
use super::coefficients::Coefficients;
use super::fit::Fitter;
use super::interpolant::{Interpolant, multilinear};
use super::nodes::strides;
use super::tensor::LaneJet;
use super::{Grid, Partition, Spline, Window};
use crate::numeric::{Mask, Real};

/// A second difference counts for at most this times `range / cells^1.5`. That is `o(h)`, and still
/// above the `O(h²)` of smooth data.
const CURVATURE_CAP: f64 = 100.0;
/// The `θ` of the generalised minmod limiter. At 1 the local cubic has third order at best, and at 2
/// it dips where the curvature grows fast.
const LIMITER: f64 = 1.5;
/// A node is rough if its fourth differences pass this share of its second ones. At a kink the ratio
/// is 1 or more; on a wave with nine nodes to a period it is ½.
const ROUGHNESS: f64 = 0.5;
/// A spline rings at a node if the fourth differences that reach it from afar pass its own by this
/// factor.
const RINGING: f32 = 8.0;
/// Differences below this share of a value are round-off.
const ROUND_OFF: f64 = 64.0 * f64::EPSILON;

/// What is known of the function besides its values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Floor {
    /// A lower bound on the grid.
    pub inside: f64,
    /// One beyond it.
    pub outside: f64,
    /// Whether it is no lower beyond the grid than at the edge. Then it goes on as a line.
    pub rises: bool,
}

impl Floor {
    pub const NONE: Self = Self {
        inside: f64::NEG_INFINITY,
        outside: f64::NEG_INFINITY,
        rises: false,
    };
}

/// The memory that fitting needs.
#[derive(Debug)]
pub(crate) struct Workspace {
    fitter: Fitter,
    /// Whether a cell that was not smooth at the last fit stays so. A cell that changes sides can
    /// keep an iteration from settling.
    pub remembers: bool,
}

impl Workspace {
    pub fn bytes<const N: usize>(grid: &Grid<N>, spline: Spline) -> f64 {
        8.0 * grid.node_count() as f64 + Interpolant::fitting_bytes(grid, spline)
    }

    pub fn new(spline: Spline) -> Self {
        Self {
            fitter: Fitter::stable(spline),
            remembers: false,
        }
    }
}

/// What filtered interpolation needs besides the values at the nodes, of which some may be NaN.
///
/// The values that it is given, and the cells, are those of its window.
#[derive(Clone, Debug)]
pub(crate) struct Filtered<const N: usize> {
    pub window: Window<N>,
    coefficients: Coefficients<N>,
    spacings: [f64; N],
    /// The class of each cell, by its lowest corner; empty if all are rough.
    classes: Vec<u8>,
    offsets: [local::Offsets; N],
    /// The last cell of each axis that has two nodes after its start.
    last_inner: [f64; N],
    caps: [f64; N],
    lowest: f64,
    highest: f64,
    has_gaps: bool,
    floor: Floor,
}

impl<const N: usize> Filtered<N> {
    /// One that is yet to be fitted. It holds [`Interpolant::bytes`].
    pub fn new(partition: &Partition<N>, spline: Spline) -> Self {
        let window = partition.window();
        let grid = &{ window.grid };
        Self {
            window,
            coefficients: Coefficients::new(grid, spline),
            spacings: partition.grid.axes().map(|axis| axis.spacing()),
            classes: Vec::new(),
            offsets: local::line_offsets(grid),
            last_inner: grid.shape().map(|nodes| nodes as f64 - 3.0),
            caps: [0.0; N],
            lowest: 0.0,
            highest: 0.0,
            has_gaps: false,
            floor: Floor::NONE,
        }
    }

    pub fn spline(&self) -> Spline {
        self.coefficients.spline
    }

    pub fn floor(&self) -> Floor {
        self.floor
    }

    /// The lowest value at a node.
    pub fn lowest(&self) -> f64 {
        self.lowest
    }

    /// Prepares to read `values` by the local cubic alone, which takes next to no time.
    pub fn fit_locally(&mut self, partition: &Partition<N>, values: &[f64], floor: Floor) {
        if partition.has_outgrown(&self.window) {
            *self = Self::new(partition, self.spline());
        }
        let (mut low, mut high, mut sum) = ([f64::INFINITY; 4], [f64::NEG_INFINITY; 4], [0.0; 4]);
        let (quads, rest) = values.as_chunks::<4>();
        let last = core::array::from_fn(|i| *rest.get(i).unwrap_or(&values[0]));
        for quad in quads.iter().chain([&last]) {
            for i in 0..4 {
                (low[i], high[i]) = (quad[i].smaller(low[i]), quad[i].larger(high[i]));
                sum[i] += quad[i];
            }
        }
        [self.lowest, self.highest] = partition.extremes([
            low.into_iter().fold(f64::INFINITY, f64::min),
            high.into_iter().fold(f64::NEG_INFINITY, f64::max),
        ]);
        let range = self.highest - self.lowest;
        let cap = |cells: f64| CURVATURE_CAP * range / (cells * cells.sqrt());
        self.caps = partition.grid.axes().map(|axis| cap(axis.cells() as f64));
        self.has_gaps = partition.any(sum.iter().any(|sum| sum.is_nan()));
        self.floor = floor;
        self.classes.clear();
    }

    /// Prepares to read `values` by the spline wherever they are smooth.
    pub fn fit(
        &mut self,
        (workspace, partition): (&mut Workspace, &Partition<N>),
        values: &[f64],
        floor: Floor,
    ) {
        let before = self.classes.get(self.window.slab.clone());
        let before = before.filter(|_| workspace.remembers).map(<[u8]>::to_vec);
        self.fit_locally(partition, values, floor);
        let (spline, size) = (self.spline(), self.highest.max(-self.lowest));
        if spline == Spline::Linear {
            return;
        }
        let (window, classes) = (&self.window, &mut self.classes);
        classify(
            (partition, window),
            spline,
            values,
            (size, &self.caps),
            classes,
        );
        if let Some(before) = before {
            for (class, before) in classes[window.slab.clone()].iter_mut().zip(before) {
                *class = (*class | before) & ROUGH | *class & before & UNDISTURBED;
            }
            partition.refresh_window(classes);
        }
        if partition.any(classes[window.slab.clone()].contains(&UNDISTURBED)) {
            (workspace.fitter).fit_window(partition, values, &mut self.coefficients);
        }
    }

    /// The interpolant of `values`, which it was fitted to, with derivatives up to `ORDER`.
    ///
    /// Only the `lanes` whose bits are set mean anything. Past an edge it goes on as a quadratic,
    /// or as a line if the spline is linear.
    #[inline(always)]
    pub fn eval<R: Real, const ORDER: usize>(
        &self,
        values: &[f64],
        cell: &Cell<R, N>,
        lanes: u64,
    ) -> LaneJet<R, N> {
        LaneJet::outline::<ORDER>(
            #[inline(always)]
            || self.inline::<R, ORDER>(values, cell, lanes),
        )
    }

    /// [`eval`](Self::eval), for a loop that does little else.
    #[inline(always)]
    pub fn inline<R: Real, const ORDER: usize>(
        &self,
        values: &[f64],
        beyond: &Cell<R, N>,
        lanes: u64,
    ) -> LaneJet<R, N> {
        let (zero, infinite) = (R::zeroed(), R::splat(f64::INFINITY));
        let (mut outside, mut rough, mut splined) =
            (R::Mask::splat(false), R::Mask::splat(true), 0);
        for a in 0..N {
            outside = outside | beyond.is_outside(a);
        }
        let (mut cell, rises) = (*beyond, self.floor.rises && outside.any());
        if rises {
            (cell, outside) = (cell.clamped(), Mask::splat(false));
        }
        let mut is_smooth = !rough;
        if !self.classes.is_empty() {
            let class = self.classes(&cell);
            is_smooth = class.equals(R::splat(f64::from(UNDISTURBED))) & !outside;
            (rough, splined) = (
                R::splat(f64::from(ROUGH)).le(class),
                lanes & is_smooth.bits(),
            );
        }
        let mut jet = if splined == lanes {
            LaneJet::zero()
        } else if self.spline() == Spline::Linear {
            multilinear::<R, N, ORDER>(&self.window.grid, values, &cell)
        } else {
            // A kink beside the edge must not bend the continuation down.
            local::eval::<R, N, ORDER>(self, values, &cell, R::select(rough, zero, -infinite))
        };
        if splined != 0 {
            jet.take(
                is_smooth,
                &self.coefficients.eval::<R, ORDER>(&cell, splined),
            );
        }
        let floor = R::select(
            rough,
            R::splat(self.lowest.larger(self.floor.inside)),
            R::splat(self.floor.inside),
        );
        let floor = R::select(outside, R::splat(self.floor.outside), floor);
        let ceiling = R::select(rough & !outside, R::splat(self.highest), infinite);
        let value = floor.larger(ceiling.smaller(jet.value));
        if const { ORDER > 0 } && !value.equals(jet.value).all() {
            // Round-off alone must not take the slope away at the lowest node.
            let mut size = value.abs();
            for a in 0..N {
                size = jet.hessian[a][a]
                    .abs()
                    .mul_add(R::splat(self.spacings[a].powi(2)), size);
            }
            let flat = (R::splat(ROUND_OFF) * size).lt((jet.value - value).abs());
            jet.take(flat, &LaneJet::zero());
        }
        jet.value = zero.mul_add(jet.value, value);
        if rises {
            self.rise::<R, ORDER>(values, beyond, &mut jet);
        }
        jet
    }

    /// Adds to `jet`, which is at the edge, the linear rise from there to `beyond`.
    #[inline(always)]
    fn rise<R: Real, const ORDER: usize>(
        &self,
        values: &[f64],
        beyond: &Cell<R, N>,
        jet: &mut LaneJet<R, N>,
    ) {
        let mut rise = multilinear::<R, N, ORDER>(&self.window.grid, values, beyond);
        rise.add(
            &multilinear::<R, N, ORDER>(&self.window.grid, values, &beyond.clamped())
                .times(R::splat(-1.0)),
        );
        let falls = !R::zeroed().lt(rise.value);
        rise.take(falls, &LaneJet::zero());
        jet.add(&rise);
        for a in 0..N {
            jet.gradient[a] = R::select(falls & beyond.is_outside(a), R::zeroed(), jet.gradient[a]);
        }
    }

    /// For each two axes, a bound on how far the second derivative in them can make the function
    /// concave: its most negative value along one axis, and its largest magnitude across two.
    pub fn concavity(&self, partition: &Partition<N>, values: &[f64]) -> [[f64; N]; N] {
        let (grid, planes) = (&self.window.grid, self.window.within_turn());
        let (mut bounds, mut shape, strides) = ([[0.0; N]; N], grid.shape(), strides(grid.shape()));
        let values = &values[planes.start * strides[0]..planes.end * strides[0]];
        shape[0] = planes.len();
        for (a, b) in (0..N).flat_map(|a| (a..N).map(move |b| (a, b))) {
            // Runs of nodes that have the neighbours needed. Those across a seam are left out.
            let [outer, inner] = [strides[a], strides[b]];
            let (run, mut worst) = ((shape[b] - 1 - usize::from(a == b)) * inner, 0.0);
            for start in (0..values.len()).step_by(shape[b] * inner) {
                if a == b || start / outer % shape[a] + 1 < shape[a] {
                    let [near, first, second, far] = [0, inner, outer, inner + outer]
                        .map(|offset| &values[start + offset..][..run]);
                    for i in 0..run {
                        let difference = (near[i] + far[i]) - (first[i] + second[i]);
                        worst = if a == b {
                            -difference
                        } else {
                            difference.abs()
                        }
                        .larger(worst);
                    }
                }
            }
            bounds[a][b] = partition.reduce(worst, f64::max)
                * grid.measures[a].density
                * grid.measures[b].density;
            bounds[b][a] = bounds[a][b];
        }
        bounds
    }

    /// Where a cell is smooth and far from any kink.
    #[inline(always)]
    pub fn is_smooth<R: Real>(&self, cell: &Cell<R, N>) -> R::Mask {
        if self.classes.is_empty() {
            return Mask::splat(false);
        }
        self.classes(cell).equals(R::splat(f64::from(UNDISTURBED)))
    }

    #[inline(always)]
    fn classes<R: Real>(&self, cell: &Cell<R, N>) -> R {
        let (mut classes, nodes) = (R::zeroed(), cell.node(&self.window.grid));
        for lane in 0..R::LANES {
            classes.lanes_mut()[lane] = f64::from(self.classes[whole(nodes.lanes()[lane])]);
        }
        classes
    }
}
