//! A problem's bounds and constraints, in the grid's units.

use std::vec::Vec;

use super::settings::Settings;
use crate::control::{ControlKernels, List, Point, Terminal};
use crate::error::{Error, PlanFailure};
use crate::grid::Grid;

/// How many nodes are sampled to scale the constraints.
const SAMPLES: usize = 64;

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
    /// Cells for each unit of a path constraint; `None` if it does not depend on the state.
    pub path: Vec<Option<f64>>,
    /// Whether some path constraint is on the control alone.
    pub constrains_controls: bool,
    /// The same as `path` for each terminal constraint.
    pub terminal: Vec<Option<f64>>,
}

impl<const N: usize, const M: usize> Limits<N, M> {
    /// Checks the bounds, and samples the constraints over a horizon of `steps`.
    pub fn new<K: ControlKernels<N, M>>(
        kernels: &K,
        settings: &Settings<N>,
        steps: usize,
    ) -> Result<Self, Error> {
        let (controls, states) = (kernels.control_bounds(), kernels.state_bounds());
        PlanFailure::check_bounds("control", &controls)?;
        PlanFailure::check_bounds("state", &states)?;
        let axes = settings.grid.axes();
        let wall = |a: usize| match states[a] {
            bounds if settings.extrapolate || axes[a].is_periodic() => bounds,
            (lower, upper) => (lower.max(axes[a].lower()), upper.min(axes[a].upper())),
        };
        let mut limits = Self {
            controls,
            states,
            walls: core::array::from_fn(wall),
            density: axes.map(|axis| 1.0 / axis.spacing()),
            path: Vec::new(),
            constrains_controls: false,
            terminal: Vec::new(),
        };
        if const { K::Constraints::<f64>::LEN > 0 } {
            let u = limits.cold_start();
            limits.path = scales(&settings.grid, &mut |sample, q| {
                let k = (steps as f64 * sample as f64 / SAMPLES as f64).floor();
                let at = Point::new(k, q, u);
                let mut g = List::filled(0.0);
                kernels.values(&at, &mut List::filled(0.0), &mut g);
                g.as_ref().to_vec()
            });
            let mut scales = limits.path.iter().enumerate();
            limits.constrains_controls =
                scales.any(|(index, scale)| scale.is_none() && kernels.constraint(index).is_some());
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

    /// By how many cells `q` breaks the problem's bounds on the state.
    pub fn state_margin(&self, q: &[f64; N]) -> f64 {
        let outside = |a: usize| (self.states[a].0 - q[a]).max(q[a] - self.states[a].1);
        (0..N).fold(f64::NEG_INFINITY, |worst, a| {
            worst.max(outside(a) * self.density[a])
        })
    }

    /// The terminal cost at `q`, and by how many cells `q` breaks what binds the last state.
    pub fn terminal<K: ControlKernels<N, M>>(&self, kernels: &K, q: &[f64; N]) -> (f64, f64) {
        let (cost, constraints) = terminal(kernels, q);
        let mut margin = self.state_margin(q);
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
