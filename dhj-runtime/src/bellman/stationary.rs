//! `J = min_u C_d + γ J ∘ f_d`, by modified policy iteration.
//!
//! A sweep improves the policy. Many cheap passes `J ← C + γ J ∘ f` then evaluate it, with no
//! minimisation and no call of the model.

use std::sync::Arc;
use std::vec;

use super::equation::Equation;
use super::evaluation::{Change, Evaluation};
use super::level::{Level, SLACK, Smoother};
use super::monitor::Monitor;
use super::record::Record;
use super::sweep::Transition;
use crate::control::ControlProblem;
use crate::error::{BellmanFailure, Error};

/// After this many sweeps without progress, a node that is once rough stays so: a kink that comes
/// and goes would keep the iteration from settling.
const FICKLE: usize = 3;
/// The iteration is calm when the mean change is this share of the first.
const CALM: f64 = 1e-2;
/// After this many, the iteration has failed.
const STALLED: usize = 60;
/// The forbidden region has settled when its boundary moves by less than this many cells.
const SETTLED: f64 = 1e-3;

/// What becomes of the rough nodes from one sweep to the next.
#[derive(Clone, Copy, PartialEq)]
enum Marks {
    /// They are found anew.
    Fresh,
    /// They add up until the iteration is calm. Then they are dropped, since the early sweeps pass
    /// through kinks that the solution does not have.
    Early,
    /// They add up for good.
    Kept,
}

/// How far the margins near zero moved from one level to the next.
fn boundary_motion<const N: usize, const M: usize>(old: &Level<N, M>, new: &Level<N, M>) -> f64 {
    if old.margins.len() != new.margins.len() {
        return 1.0;
    }
    let motion = |(&old, &new): (&f64, &f64)| {
        let crossed = f64::from((old > SLACK) != (new > SLACK));
        (old.clamp(-1.0, 1.0) - new.clamp(-1.0, 1.0))
            .abs()
            .max(crossed)
    };
    old.margins
        .iter()
        .zip(&new.margins)
        .map(motion)
        .fold(0.0, f64::max)
}

impl<P: ControlProblem<N, M> + Send + Sync, const N: usize, const M: usize> Equation<P, N, M> {
    /// Iterates from `start`, or from zero, for at most `most` sweeps.
    pub(super) fn solve_stationary(
        &self,
        tolerance: f64,
        most: usize,
        start: Option<&Level<N, M>>,
        monitor: &mut Monitor<'_, '_>,
    ) -> Result<Record<N, M>, Error> {
        let (settings, nodes) = (&self.settings, self.settings.grid.node_count());
        Record::<N, M>::check_memory(settings, 2, size_of::<Transition<N>>() + 8)?;
        let discount = settings.discount;
        // `‖J - J*‖ ≤ γ/(1 - γ) ‖J - J_old‖` for a contraction.
        let horizon = (discount < 1.0).then(|| discount / (1.0 - discount));

        let (mut smoother, mut evaluation) = (Smoother::new(settings), Evaluation::new(settings));
        let mut old = start.map_or_else(
            || Level::new(vec![self.limits.cold_start(); nodes]),
            Level::unfitted,
        );
        old.trim();
        let (mut lowest_mean, mut last_mean) = (f64::INFINITY, f64::INFINITY);
        let (mut first_residual, mut first_mean) = (None, None);
        let (mut sweeps, mut idle, mut marks) = (0, 0, Marks::Fresh);
        loop {
            let mut new = Level::new(old.controls.clone());
            let stage = self.stage(0, &old, smoother.fit(&old));
            let failed = self.step(&stage, &mut new, &mut evaluation.transitions, monitor)?;
            sweeps += 1;
            if marks != Marks::Fresh {
                // The true margins only rise, so this stops nothing but the search's noise.
                for (new, &old) in new.margins.iter_mut().zip(&old.margins) {
                    *new = new.max(old);
                }
            }
            let motion = boundary_motion(&old, &new);
            if motion < SETTLED {
                new.margins.clone_from(&old.margins);
            }
            evaluation.confine(&mut new);
            let change = Change::between(&old.values, &new);
            let bound = horizon.map(|horizon| horizon * change.largest());
            let at_round_off = change.largest() <= 16.0 * f64::EPSILON * change.size;
            let error = bound.filter(|_| !at_round_off).unwrap_or(change.largest());
            if error <= tolerance && motion < SETTLED && marks != Marks::Early {
                new.rough = old.rough;
                new.trim();
                return Ok(Record {
                    levels: vec![Arc::new(new)],
                    failed,
                    sweeps,
                    error_bound: bound,
                    ..Record::default()
                });
            }

            let first = *first_residual.get_or_insert(error.max(tolerance) * 2.0);
            let digits = (first / error).ln() / (first / tolerance).ln();
            monitor.progress.fraction = digits.max(monitor.progress.fraction).min(1.0);
            monitor.progress.residual = Some(change.largest());
            idle += 1;
            if change.mean < 0.99 * lowest_mean || new.forbidden_count() > old.forbidden_count() {
                (lowest_mean, idle) = (change.mean, 0);
            }
            let drifts = horizon.is_none() && change.span() < 1e-6 * change.largest();
            if motion < SETTLED && (idle >= STALLED || drifts && idle > 0) || sweeps >= most {
                return Err(BellmanFailure::NoConvergence {
                    sweeps,
                    residual: change.largest(),
                    node: change.node,
                    advice: if sweeps >= most {
                        "allow more with `max_sweeps`"
                    } else if 2 * failed > nodes || change.size > 1e100 {
                        "check that the cost is bounded below, also off the grid if you extrapolate"
                    } else if at_round_off {
                        "that is round-off, so loosen the tolerance"
                    } else if horizon.is_none() {
                        "with no discount, every state must be able to come to rest at no cost"
                    } else {
                        "try a finer grid, a linear spline or a looser tolerance"
                    },
                }
                .into());
            }

            let calm = change.mean <= CALM * *first_mean.get_or_insert(change.mean);
            match marks {
                Marks::Fresh if idle < FICKLE => {}
                Marks::Fresh if !calm => (marks, new.rough) = (Marks::Early, old.rough),
                Marks::Early if calm => (marks, lowest_mean) = (Marks::Kept, f64::INFINITY),
                Marks::Early => new.rough = old.rough,
                _ => (marks, new.rough) = (Marks::Kept, old.rough),
            }
            old = new;
            evaluation.anchor(&mut old);
            smoother.find_rough(&mut old);
            // A policy that still changes much is not worth an exact evaluation.
            let goal = (change.mean / last_mean).powi(2).clamp(1e-3, 0.1);
            last_mean = change.mean;
            evaluation.run(&mut old, &mut smoother, change, goal, 4 << sweeps.min(7));
        }
    }
}
