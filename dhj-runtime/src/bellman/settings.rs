//! What defines a Bellman equation, besides the problem.

use super::noise::Noise;
use crate::control::{ControlKernels, List};
use crate::error::{BellmanFailure, Error, StepFailure};
use crate::grid::{Grid, Spline};

/// What the control is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    /// The least sum of costs.
    Cost,
    /// The lowest minimum of the target's function on the way.
    Reach,
    /// The highest.
    Avoid,
}

impl Goal {
    /// 1 if the control lowers the value, and -1 if it raises it.
    pub fn sign(self) -> f64 {
        if self == Self::Avoid { -1.0 } else { 1.0 }
    }
}

/// The choices that a result depends on. A file holds them all.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Settings<const N: usize> {
    pub grid: Grid<N>,
    pub spline: Spline,
    pub discount: f64,
    /// Whether a state may leave a bounded axis.
    pub extrapolate: bool,
    pub end: Option<[f64; N]>,
    /// The points of the coarse search along each control; `None` for the default.
    pub search: Option<usize>,
    pub goal: Goal,
    pub noise: Option<Noise>,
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
            goal: Goal::Cost,
            noise: None,
        }
    }

    /// Refuses settings that are not valid, or that do not suit the kernels `K`.
    pub fn check<K: ControlKernels<N, M>, const M: usize>(&self) -> Result<(), Error> {
        self.spline.check(&self.grid)?;
        if !(self.discount > 0.0 && self.discount <= 1.0) {
            let discount = self.discount;
            return Err(BellmanFailure::Discount { discount }.into());
        }
        let (is_set, is_fixed) = (self.goal != Goal::Cost, self.end.is_some());
        let faults = [
            (
                self.search.is_some_and(|points| points < 3),
                "the search needs at least 3 points",
            ),
            (
                is_set && !K::TARGET,
                "`reach` and `avoid` need a `target`, listed in the problem's attribute",
            ),
            (
                is_set && self.discount < 1.0,
                "`reach` and `avoid` add no costs, so they take no discount",
            ),
            (
                is_set && self.noise.is_some(),
                "`reach` and `avoid` hold for the worst disturbance, so they take no `noise`",
            ),
            (
                is_fixed && K::TARGET,
                "a problem with a `target` ends there, and not where `end_at` says",
            ),
            (
                is_fixed && K::DISTURBANCES > 0,
                "no control can meet `end_at` under a disturbance; give a `target`",
            ),
            (
                K::TARGET && K::TerminalConstraints::<f64>::LEN > 0,
                "a problem with a `target` takes no `terminal_constraints`; make them part of the target",
            ),
        ];
        let fault = faults
            .into_iter()
            .find(|fault| fault.0)
            .map(|fault| fault.1);
        if let Some(fault) = fault.or_else(|| self.noise.as_ref()?.fault(K::DISTURBANCES)) {
            return Err(BellmanFailure::setting(fault));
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
