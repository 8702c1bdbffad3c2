//! A problem's bounds and constraints, in the grid's units.

use std::vec::Vec;

use super::settings::{Goal, Settings};
use super::thresholds::SAMPLES;
use crate::control::{ControlKernels, List, MOST_DISTURBANCES, Point, Terminal, Values};
use crate::error::{BellmanFailure, Error, PlanFailure};
use crate::grid::Grid;
use crate::numeric::Real;

/// How a path constraint is measured.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    /// Cells for each unit of it. If it is on the control alone, one over its size.
    pub factor: f64,
    pub on_state: bool,
}

/// Where states and controls may be.
#[derive(Clone, Debug)]
pub(super) struct Limits<const N: usize, const M: usize> {
    pub controls: [(f64, f64); M],
    /// The problem's own bounds on the state.
    pub states: [(f64, f64); N],
    /// Those, within the bounded axes unless the solve extrapolates.
    pub walls: [(f64, f64); N],
    /// Cells for each unit of a coordinate.
    pub density: [f64; N],
    pub path: Vec<Scale>,
    /// Whether some path constraint is on the control alone.
    pub constrains_controls: bool,
    /// Whether the controls fill a bounded box.
    pub is_boxed: bool,
    /// The most cells by which one bounded control with a quadratic cost moves the next state, as
    /// far as samples show; otherwise infinite.
    pub span: f64,
    /// Cells for each unit of a terminal constraint; `None` if it does not depend on the state.
    pub terminal: Vec<Option<f64>>,
    pub disturbances: [(f64, f64); MOST_DISTURBANCES],
    pub has_target: bool,
    /// Whether the problem ends there. A `J` that fell off the grid would then be a second target.
    pub ends_at_target: bool,
    /// The change of the target's function across a cell.
    pub target_unit: f64,
    /// Whether `J` may be negative off the grid.
    pub is_signed: bool,
}

impl<const N: usize, const M: usize> Limits<N, M> {
    /// Checks the bounds, and samples the constraints over a horizon of `steps`.
    pub fn new<K: ControlKernels<N, M>>(
        kernels: &K,
        settings: &Settings<N>,
        steps: usize,
    ) -> Result<Self, Error> {
        let (controls, states) = (kernels.control_bounds(), kernels.state_bounds());
        PlanFailure::check_bounds("control", controls)?;
        PlanFailure::check_bounds("state", states)?;
        let axes = settings.grid.axes();
        let wall = |a: usize| match states[a] {
            bounds if settings.extrapolate || axes[a].is_periodic() => bounds,
            (lower, upper) => (lower.max(axes[a].lower()), upper.min(axes[a].upper())),
        };
        let mut limits = Self {
            controls,
            states,
            walls: core::array::from_fn(wall),
            density: settings.grid.densities(),
            path: Vec::new(),
            constrains_controls: false,
            is_boxed: controls
                .iter()
                .all(|(lower, upper)| (upper - lower).is_finite()),
            span: f64::INFINITY,
            terminal: Vec::new(),
            disturbances: kernels.disturbance_bounds(),
            has_target: K::TARGET,
            ends_at_target: K::TARGET && settings.goal == Goal::Cost,
            target_unit: 1.0,
            is_signed: true,
        };
        if settings.noise.is_none() {
            let bounds = &limits.disturbances[..K::DISTURBANCES];
            PlanFailure::check_bounds("disturbance", bounds)?;
            if !bounds
                .iter()
                .all(|(lower, upper)| (upper - lower).is_finite())
            {
                return Err(BellmanFailure::setting(
                    "a disturbance needs finite `disturbance_bounds`, or `noise`",
                ));
            }
        }
        let (grid, cold) = (&settings.grid, limits.cold_start());
        let index = |sample: usize| (steps as f64 * sample as f64 / SAMPLES as f64).floor();
        if const { K::Constraints::<f64>::LEN > 0 } {
            let on_state = scales(grid, &mut |sample, q| {
                running(kernels, index(sample), q, cold).1
            });
            // The size of one on the control alone is its first magnitude at these controls that is not zero.
            let probes = [cold, limits.within(-1.0, cold), limits.within(1.0, cold)];
            let sizes = probes.map(|u| running(kernels, 0.0, grid.node(0), u).1);
            for (i, scale) in on_state.into_iter().enumerate() {
                let size = sizes
                    .iter()
                    .map(|g| g[i].abs())
                    .find(|size| size.is_normal());
                let factor = scale.unwrap_or(1.0 / size.unwrap_or(1.0));
                limits.path.push(Scale {
                    factor,
                    on_state: scale.is_some(),
                });
                limits.constrains_controls |= scale.is_none() && kernels.constraint(i).is_some();
            }
            limits.is_boxed &= !limits.constrains_controls;
        }
        if K::QUADRATIC_IN_CONTROL && limits.is_boxed && M == K::STAGES {
            let span = |(sample, node)| {
                let ends = [
                    controls.map(|bounds| bounds.0),
                    controls.map(|bounds| bounds.1),
                ];
                let [low, high] =
                    ends.map(|u| running(kernels, index(sample), grid.node(node), u).0.next);
                (0..N)
                    .map(|a| (high[a] - low[a]).abs() * limits.density[a])
                    .fold(0.0, f64::max)
            };
            limits.span = grid
                .sample(SAMPLES)
                .enumerate()
                .map(span)
                .fold(0.0, f64::max);
        }
        if const { K::TARGET } {
            let scale = scales(grid, &mut |sample, q| {
                std::vec![kernels.target(index(sample), &q)]
            });
            limits.target_unit = scale[0].map_or(1.0, f64::recip);
        }
        if settings.extrapolate && settings.goal == Goal::Cost {
            limits.is_signed = grid.sample(SAMPLES).enumerate().any(|(sample, node)| {
                // Points up to 64 times as far from the centre.
                let (q, stretch) = (grid.node(node), f64::from(1 << (sample % 7)));
                let centre = |a: usize| 0.5 * (axes[a].lower() + axes[a].upper());
                let q = grid.wrap(core::array::from_fn(|a| {
                    centre(a) + stretch * (q[a] - centre(a))
                }));
                let u = limits.within((sample % 3) as f64 - 1.0, cold);
                running(kernels, index(sample), q, u).0.cost < 0.0 || terminal(kernels, &q).0 < 0.0
            });
        }
        if const { K::TerminalConstraints::<f64>::LEN > 0 } {
            limits.terminal = scales(&settings.grid, &mut |_, q| {
                let (_, g) = terminal(kernels, &q);
                g.as_ref().iter().map(|(g, _)| *g).collect()
            });
        }
        Ok(limits)
    }

    /// Zero, or a point well inside the bounds where zero is not: costs such as `-ln u` need that.
    pub fn cold_start(&self) -> [f64; M] {
        self.controls.map(|(lower, upper)| {
            let inset = (0.5 * upper - 0.5 * lower).min(1.0);
            if lower >= 0.0 {
                lower + inset
            } else if upper <= 0.0 {
                upper - inset
            } else {
                0.0
            }
        })
    }

    /// `u` moved by `step` in each component, within the bounds.
    fn within(&self, step: f64, u: [f64; M]) -> [f64; M] {
        core::array::from_fn(|j| (u[j] + step).clamp(self.controls[j].0, self.controls[j].1))
    }

    /// By how many cells `q` breaks `bounds`.
    #[inline(always)]
    pub fn outside<R: Real>(&self, bounds: &[(f64, f64); N], q: &[R; N]) -> R {
        let mut worst = R::splat(f64::NEG_INFINITY);
        for a in 0..N {
            let outside = (R::splat(bounds[a].0) - q[a]).larger(q[a] - R::splat(bounds[a].1));
            worst = (outside * R::splat(self.density[a])).larger(worst);
        }
        worst
    }

    /// The terminal cost at `q`, and by how many cells `q` breaks what binds the last state.
    pub fn terminal<K: ControlKernels<N, M>>(&self, kernels: &K, q: &[f64; N]) -> (f64, f64) {
        let (cost, constraints) = terminal(kernels, q);
        let mut margin = self.outside(&self.states, q);
        for ((g, _), scale) in constraints.as_ref().iter().zip(&self.terminal) {
            margin = match scale {
                Some(scale) if !g.is_nan() => margin.max(g * scale),
                None if *g <= 0.0 => margin,
                _ => f64::INFINITY,
            };
        }
        (cost, margin)
    }
}

/// A step, and its path constraints.
#[inline(never)]
pub(super) fn running<K: ControlKernels<N, M>, const N: usize, const M: usize>(
    kernels: &K,
    k: f64,
    q: [f64; N],
    u: [f64; M],
) -> (Values<f64, N>, Vec<f64>) {
    let mut g = List::filled(0.0);
    let values = kernels.values(&Point::new(k, q, u), &mut List::filled(0.0), &mut g);
    (values, g.as_ref().to_vec())
}

#[inline(never)]
fn terminal<K: ControlKernels<N, M>, const N: usize, const M: usize>(
    kernels: &K,
    q: &[f64; N],
) -> (f64, K::TerminalConstraints<(f64, [f64; N])>) {
    let (mut out, mut g) = (Terminal::zero(), List::filled((0.0, [0.0; N])));
    kernels.terminal(q, &List::filled(0.0), &mut out, &mut g);
    (out.cost, g)
}

/// For each constraint, one over its change across a cell, at the samples nearest its boundary.
fn scales<const N: usize>(
    grid: &Grid<N>,
    constraints: &mut dyn FnMut(usize, [f64; N]) -> Vec<f64>,
) -> Vec<Option<f64>> {
    // For each constraint, `|g|` and the change at each sample where it changes.
    let mut found: Vec<Vec<(f64, f64)>> = Vec::new();
    for (sample, node) in grid.sample(SAMPLES).enumerate() {
        let (q, index) = (grid.node(node), grid.index(node));
        let here = constraints(sample, q);
        found.resize(here.len(), Vec::new());
        let neighbours = (0..N).map(|a| {
            let mut moved = q;
            moved[a] = grid.axes()[a].node(index[a].checked_sub(1).unwrap_or(1));
            constraints(sample, moved)
        });
        let neighbours: Vec<_> = neighbours.collect();
        for (i, g) in here.iter().enumerate() {
            let change = neighbours.iter().map(|other| (other[i] - g).abs());
            let change = change.fold(0.0, f64::max);
            if change.is_normal() {
                found[i].push((g.abs(), change));
            }
        }
    }
    let scale = |mut samples: Vec<(f64, f64)>| {
        samples.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        samples.truncate(8);
        let total: f64 = samples.iter().map(|sample| sample.1).sum();
        (total > 0.0).then(|| samples.len() as f64 / total)
    };
    found.into_iter().map(scale).collect()
}
