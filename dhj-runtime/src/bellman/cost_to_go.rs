//! The result of the Bellman loop, and its values.

use core::fmt;
use core::ops::Range;
use std::sync::Arc;
use std::vec::Vec;

use bytemuck::Pod;

use super::equation::Equation;
use super::fixed_end::is_infeasible;
use super::level::Level;
use super::record::Record;
use super::remote::Windows;
use super::settings::Goal;
use super::thresholds::SLACK;
use crate::control::{ControlKernels, ControlProblem};
use crate::error::{BellmanFailure, Error};
use crate::generating::{GeneratingFunction, Jet};
use crate::grid::{Cell, Grid, LaneJet, Spline};
use crate::planner::Plan;

/// The least cost `J^k(q)` from each state and step to the end, and the feedback that attains it.
///
/// A read fails off the grid, outside the horizon, at a level that was not kept, and in a
/// forbidden region. In a stationary result every `k` reads the same. Clones share their levels.
///
/// The result of a distributed solve is spread over its ranks. All of them must make each read, with
/// the same arguments, and all get the same answer.
pub struct CostToGo<P, const N: usize, const M: usize> {
    pub(super) equation: Arc<Equation<P, N, M>>,
    pub(super) record: Record<N, M>,
    /// `None` unless the levels hold slabs of a distributed grid.
    pub(super) windows: Option<Arc<Windows<N, M>>>,
}

impl<P, const N: usize, const M: usize> CostToGo<P, N, M> {
    pub(super) fn new(equation: Equation<P, N, M>, record: Record<N, M>) -> Self {
        Self {
            windows: equation.partition.ranks.is_distributed().then(Arc::default),
            equation: Arc::new(equation),
            record,
        }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid<N> {
        &self.equation.settings.grid
    }

    /// The kind of spline.
    pub fn spline(&self) -> Spline {
        self.equation.settings.spline
    }

    /// The discount `γ`.
    pub fn discount(&self) -> f64 {
        self.equation.settings.discount
    }

    /// The horizon; `None` if the result is stationary.
    pub fn steps(&self) -> Option<usize> {
        self.equation.steps
    }

    /// How many steps before a fixed end the planner takes; zero for a free end.
    pub fn planned_steps(&self) -> usize {
        self.record.planned
    }

    /// How many sweeps over the grid the solve took.
    pub fn sweeps(&self) -> usize {
        self.record.sweeps
    }

    /// From how many nodes the planner found no way to a fixed end, without showing that there is
    /// none. They are forbidden. Any other search that fails makes the solve an error.
    pub fn failed_nodes(&self) -> usize {
        self.record.failed
    }

    /// For a discounted stationary result, `γ/(1 - γ)` times the last change of a value.
    ///
    /// It covers only the iteration: the distance to the solution on this grid, strictly for linear
    /// splines and as an estimate for the others. The grid's own error is usually far larger; see
    /// [`error_estimate`](Self::error_estimate).
    pub fn error_bound(&self) -> Option<f64> {
        self.record.error_bound
    }

    /// About how far the grid puts `J^k` from its true value around `q`.
    ///
    /// It leaves out the error of a scheme's step in time, and that of the points of noise.
    ///
    /// # Errors
    /// As [`value`](Self::value), or the solve did not [`estimate_error`](super::Bellman::estimate_error).
    pub fn error_estimate(&self, k: i64, q: [f64; N]) -> Result<f64, Error> {
        self.require_same(&("error_estimate", k, q))?;
        if self.record.errors.is_empty() {
            return Err(BellmanFailure::setting(
                "call `estimate_error()` before the solve to have an estimate",
            ));
        }
        let index = self.index(k, 0)?;
        if self.first_planned().is_some_and(|first| index >= first) {
            return self
                .grid()
                .check_point(&q)
                .map(|()| 0.0)
                .map_err(Error::from);
        }
        self.read::<0>(index, q)?;
        let (slab, mut room) = (&self.record.errors[self.place(index)?], Vec::new());
        // That read has made the windows cover the point.
        let errors = self.equation.partition.windowed(slab, &mut room);
        let [error] = self.at_owner(index..index + 1, &q, |view| {
            Ok([view.level(index)?.interpolate(self.grid(), errors, &q)])
        })?;
        Some(error)
            .filter(|error| error.is_finite())
            .ok_or(BellmanFailure::NoEstimate { k }.into())
    }

    /// `J^k` at each node, in the order of [`Grid::nodes`]; NaN where it is forbidden.
    ///
    /// After a distributed solve every rank gets them all, if the grid's memory limit allows.
    pub fn node_values(&self, k: i64) -> Result<Vec<f64>, Error> {
        self.require_same(&("node_values", k))?;
        self.whole(self.slab_values(k)?.1)
    }

    /// This rank's nodes, and `J^k` at them. `dhj-mpi` makes it public.
    #[doc(hidden)]
    pub fn slab_values(&self, k: i64) -> Result<(Range<usize>, Vec<f64>), Error> {
        let values = self.level(self.index(k, 0)?)?.allowed_values().collect();
        Ok((self.equation.partition.slab.clone(), values))
    }

    fn whole<T: Pod>(&self, slab: Vec<T>) -> Result<Vec<T>, Error> {
        let bytes = size_of::<T>() as f64 * self.grid().node_count() as f64;
        self.grid().check_memory(bytes)?;
        Ok(self.equation.partition.whole(slab))
    }

    /// Refuses a read that differs between the ranks, before any of them can give up on its own.
    #[inline]
    pub(super) fn require_same(&self, call: &dyn fmt::Debug) -> Result<(), Error> {
        self.equation.partition.ranks.require_same(call)
    }

    /// The control at each node, likewise.
    pub fn node_controls(&self, k: i64) -> Result<Vec<[f64; M]>, Error> {
        self.require_same(&("node_controls", k))?;
        self.whole(self.level(self.index(k, 1)?)?.allowed_controls().collect())
    }

    /// How many nodes of level `k` are forbidden.
    pub fn forbidden_nodes(&self, k: i64) -> Result<usize, Error> {
        self.require_same(&("forbidden_nodes", k))?;
        Ok(self
            .level(self.index(k, 0)?)?
            .forbidden_count(&self.equation.partition))
    }

    /// `S^k = -J^k`, which solves the right discrete Hamilton–Jacobi equation of the extremals:
    /// its gradient is the costate.
    pub fn generating_function(
        &self,
        k: i64,
    ) -> Result<impl GeneratingFunction<N> + Clone + fmt::Debug + use<'_, P, N, M>, Error> {
        let k = self.index(k, 0)?;
        self.level(k)?;
        Ok(Action(self, k))
    }

    /// `k` as an index, if at least `ahead` steps of the horizon follow it.
    pub(super) fn index(&self, k: i64, ahead: usize) -> Result<usize, BellmanFailure> {
        let Some(steps) = self.steps() else {
            return Ok(0);
        };
        let index = usize::try_from(k).ok();
        let index = index.filter(|index| index.saturating_add(ahead) <= steps);
        index.ok_or(BellmanFailure::PastHorizon { k, steps })
    }

    /// Where level `k` is in the record.
    pub(super) fn place(&self, k: usize) -> Result<usize, BellmanFailure> {
        let place = self
            .steps()
            .map_or(Some(0), |_| k.checked_sub(self.record.first));
        let place = place.filter(|&place| place < self.record.levels.len());
        place.ok_or(BellmanFailure::NotKept { k: k as i64 })
    }

    pub(super) fn level(&self, k: usize) -> Result<&Level<N, M>, BellmanFailure> {
        Ok(&self.record.levels[self.place(k)?])
    }

    /// The first step that the planner takes, if the end is fixed.
    pub(super) fn first_planned(&self) -> Option<usize> {
        let steps = self.steps().filter(|_| self.record.planned > 0);
        steps.map(|steps| steps - self.record.planned)
    }

    /// The plan from `q` at step `k` to the fixed end.
    pub(super) fn plan(
        &self,
        k: usize,
        q: [f64; N],
        guess: &[[f64; M]],
    ) -> Result<Plan<N, M>, Error> {
        let forbidden = BellmanFailure::Forbidden { k: k as i64 };
        let tail = self.steps().and_then(|steps| self.equation.tail(k..steps));
        match tail.ok_or(forbidden)?.plan(q, guess) {
            Err(error) if is_infeasible(&error) => Err(forbidden.into()),
            plan => plan,
        }
    }

    /// `J^k` from its spline.
    fn read<const ORDER: usize>(&self, k: usize, q: [f64; N]) -> Result<LaneJet<f64, N>, Error> {
        self.grid().check_point(&q)?;
        let q = self.grid().wrap(q);
        self.at_owner(k..k + 1, &q, |view| {
            let level = view.level(k)?;
            let surface = level.surface(&self.equation.space());
            let cell = surface
                .read
                .window
                .locate(Cell::of(self.grid(), &q).clamped(), true);
            let jet = surface.read.eval::<f64, ORDER>(surface.values, &cell, 1);
            if level.margin(self.grid(), &q) > SLACK || !jet.value.is_finite() {
                return Err(BellmanFailure::Forbidden { k: k as i64 }.into());
            }
            Ok(jet)
        })
    }
}

impl<P: ControlProblem<N, M>, const N: usize, const M: usize> CostToGo<P, N, M> {
    /// `J^k(q)`.
    pub fn value(&self, k: i64, q: [f64; N]) -> Result<f64, Error> {
        self.require_same(&("value", k, q))?;
        let k = self.index(k, 0)?;
        if self.first_planned().is_none_or(|first| k < first) {
            let value = self.read::<0>(k, q)?.value;
            return self.sharpened(k, self.grid().wrap(q), value);
        }
        self.grid().check_point(&q)?;
        if Some(k) != self.steps() {
            return Ok(self.best_plan(k, q)?.cost());
        }
        self.terminal_cost(k, q)
    }

    /// An interpolated `value`, corrected by what the target's own function says at `q`.
    fn sharpened(&self, k: usize, q: [f64; N], value: f64) -> Result<f64, Error> {
        if !P::Kernels::TARGET {
            return Ok(value);
        }
        let kernels = self
            .equation
            .problem
            .kernels()
            .map_err(|cause| cause.at(k as i64))?;
        match (self.equation.settings.goal, kernels.target(k as f64, &q)) {
            (Goal::Cost, ..=0.0) => self.terminal_cost(k, q),
            (Goal::Cost, _) => Ok(value),
            (_, clearance) => Ok(value.min(clearance)),
        }
    }

    /// The costate `p_k = -DJ^k(q)`.
    pub fn costate(&self, k: i64, q: [f64; N]) -> Result<[f64; N], Error> {
        self.require_same(&("costate", k, q))?;
        let index = self.index(k, 0)?;
        if self.first_planned().is_none_or(|first| index < first) {
            return Ok(self.read::<2>(index, q)?.gradient.map(|slope| -slope));
        }
        // At a fixed end `J` has no gradient.
        self.index(k, 1)?;
        self.grid().check_point(&q)?;
        Ok(self.best_plan(index, q)?.costates()[0])
    }

    /// The plan from `q`, started cold or from the control of the nearest node: whichever is better.
    pub(super) fn best_plan(&self, k: usize, q: [f64; N]) -> Result<Plan<N, M>, Error> {
        let cold = self.plan(k, q, &[]);
        let (Ok(level), Some(steps)) = (self.level(k), self.steps()) else {
            return cold;
        };
        let control = (self.equation.partition).at(self.grid().nearest(&q), |i| level.controls[i]);
        let guess = std::vec![control; steps - k];
        match (cold, self.plan(k, q, &guess)) {
            (Ok(cold), Ok(warm))
                if warm.cost() < cold.cost() * (1.0 - 1e-6f64.copysign(cold.cost())) =>
            {
                Ok(warm)
            }
            (Err(_), Ok(warm)) => Ok(warm),
            (cold, _) => cold,
        }
    }

    /// The cost of ending at `q`, at the last index `k`.
    pub(super) fn terminal_cost(&self, k: usize, q: [f64; N]) -> Result<f64, Error> {
        let Equation {
            problem,
            settings,
            limits,
            ..
        } = &*self.equation;
        let kernels = problem.kernels().map_err(|cause| cause.at(k as i64))?;
        let (cost, margin) = limits.terminal(&kernels, &self.grid().wrap(q));
        let misses = |end: [f64; N]| {
            let axes = self.grid().axes();
            (0..N).any(|a| {
                (axes[a].nearest_image(end[a], q[a]) - q[a]).abs() > 1e-6 * axes[a].width()
            })
        };
        if margin > 1e3 * SLACK || !cost.is_finite() || settings.end.is_some_and(misses) {
            return Err(BellmanFailure::Forbidden { k: k as i64 }.into());
        }
        Ok(cost)
    }
}

/// `S^k = -J^k`.
struct Action<'a, P, const N: usize, const M: usize>(&'a CostToGo<P, N, M>, usize);

impl<P, const N: usize, const M: usize> GeneratingFunction<N> for Action<'_, P, N, M> {
    fn eval(&self, q: [f64; N]) -> Result<Jet<N>, Error> {
        self.0.require_same(&("eval", self.1, q))?;
        let jet = self.0.read::<2>(self.1, q)?;
        Ok(Jet {
            value: -jet.value,
            gradient: jet.gradient.map(|slope| -slope),
            hessian: -nalgebra::SMatrix::from(jet.hessian),
        })
    }
}

impl<P, const N: usize, const M: usize> Clone for Action<'_, P, N, M> {
    fn clone(&self) -> Self {
        Self(self.0, self.1)
    }
}

impl<P, const N: usize, const M: usize> fmt::Debug for Action<'_, P, N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Action")
            .field(self.0)
            .field(&self.1)
            .finish()
    }
}

impl<P, const N: usize, const M: usize> Clone for CostToGo<P, N, M> {
    fn clone(&self) -> Self {
        Self {
            equation: Arc::clone(&self.equation),
            record: self.record.clone(),
            windows: self.windows.clone(),
        }
    }
}

impl<P, const N: usize, const M: usize> fmt::Debug for CostToGo<P, N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CostToGo")
            .field("settings", &self.equation.settings)
            .field("steps", &self.steps())
            .field("levels", &self.record.levels.len())
            .field("failed_nodes", &self.record.failed)
            .finish_non_exhaustive()
    }
}
