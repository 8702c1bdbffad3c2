//! `J = min_u C_d + γ J ∘ f_d`, by modified policy iteration.
//!
//! A sweep improves the policy. Many cheap passes `J ← C + γ J ∘ f` then evaluate it, with no
//! minimisation and no call of the model.

use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use super::boundary::continue_values;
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
/// Once the change is this share of the values' range, the ghosts keep their offsets: the search
/// for a least violation is too noisy to converge on.
const QUIET: f64 = 1e-4;
/// They are found anew after this many sweeps without progress.
const REFRESH: usize = 6;
/// After this many, the iteration has failed.
const STALLED: usize = 60;
/// A change below this share of the values' range that has stopped falling is the search's noise.
const GRAIN: f64 = 1e-7;
/// Whatever the tolerance, the change must fall to `GRAIN`, or stop falling below this share.
const COARSE: f64 = 1e-3;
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

/// Whether the forbidden region has settled, and then keeps it just where it was.
///
/// The true margins only rise, so a `ratchet` stops nothing but the search's noise.
fn settle<const N: usize, const M: usize>(
    old: &Level<N, M>,
    new: &mut Level<N, M>,
    ratchet: bool,
) -> bool {
    if ratchet {
        for (new, &old) in new.margins.iter_mut().zip(&old.margins) {
            *new = new.max(old);
        }
    }
    let settled = boundary_motion(old, new) < SETTLED;
    if settled {
        new.margins.clone_from(&old.margins);
    }
    settled
}

/// The change that is small in the units of `J` itself.
fn small_change(change: &Change, stalled: bool) -> f64 {
    let share = if stalled { COARSE } else { GRAIN };
    (share * change.range).max(1e-12 * change.size)
}

/// How the iteration has gone so far.
struct Course {
    sweeps: usize,
    /// Sweeps since the last progress.
    idle: usize,
    marks: Marks,
    /// The first error, and the first mean change.
    first: Option<(f64, f64)>,
    lowest_mean: f64,
    last_mean: f64,
}

impl Course {
    /// Notes a sweep. Returns whether the rough nodes of the level before it stay rough.
    fn note(&mut self, change: &Change, error: f64, spreads: bool) -> bool {
        let (_, first_mean) = *self.first.get_or_insert((error, change.mean));
        self.idle += 1;
        if change.mean < 0.99 * self.lowest_mean || spreads {
            (self.lowest_mean, self.idle) = (change.mean, 0);
        }
        let (calm, before) = (change.mean <= CALM * first_mean, self.marks);
        self.marks = match before {
            Marks::Fresh if self.idle < FICKLE => Marks::Fresh,
            Marks::Fresh | Marks::Early if !calm => Marks::Early,
            _ => Marks::Kept,
        };
        if (before, self.marks) == (Marks::Early, Marks::Kept) {
            self.lowest_mean = f64::INFINITY;
            return false;
        }
        self.marks != Marks::Fresh
    }

    /// The share of the digits asked for that `error` has.
    fn fraction(&self, error: f64, tolerance: f64) -> f64 {
        let first = 2.0 * self.first.map_or(error, |first| first.0).max(tolerance);
        ((first / error).ln() / (first / tolerance).ln()).min(1.0)
    }

    /// By how much to lower the change. A policy that still moves is not worth an exact evaluation.
    fn goal(&mut self, change: &Change) -> f64 {
        let ratio = change.mean / core::mem::replace(&mut self.last_mean, change.mean);
        (ratio * ratio).clamp(1e-3, 0.03)
    }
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
        let mut course = Course {
            sweeps: 0,
            idle: 0,
            marks: Marks::Fresh,
            first: None,
            lowest_mean: f64::INFINITY,
            last_mean: f64::INFINITY,
        };
        let (mut ghosts, mut quiet) = (Vec::new(), false);
        loop {
            let mut new = Level::new(old.controls.clone());
            let surface = smoother.fit(&old);
            let stage = self.stage(0, &old, surface);
            let failed = self.step(&stage, &mut new, &mut evaluation.transitions, monitor)?;
            course.sweeps += 1;
            let settled = settle(&old, &mut new, course.marks != Marks::Fresh);
            if !(settled && quiet) || course.idle % REFRESH == REFRESH - 1 {
                ghosts = continue_values(&settings.grid, &mut new);
            }
            evaluation.tie(&ghosts, &mut new.values);
            evaluation.confine(&mut new);

            let change = Change::between(&old.values, &new);
            let bound = horizon.map(|horizon| horizon * change.largest());
            let round_off = 16.0 * f64::EPSILON * change.size;
            let at_round_off = change.largest() <= round_off;
            let mut error = bound.filter(|_| !at_round_off).unwrap_or(change.largest());
            let (rest, mut moved) = (evaluation.rest(&new), change.largest());
            // Rest between the nodes seems to cost a little at each step, the same from everywhere.
            let resolution = |node| surface.resolution(node, &evaluation.transitions[node].0);
            if rest.is_some_and(|node| change.largest() <= resolution(node)) {
                (error, moved) = (error.min(change.span()), moved.min(change.span()));
            }
            // At a kink or a boundary, the search itself may be too coarse for the tolerance.
            let stalled = course.idle > 2 * REFRESH;
            let noise = stalled && change.largest() <= GRAIN * change.range;
            if noise && !at_round_off && tolerance > round_off {
                error = 0.0;
            }
            let free_rest = rest.filter(|&node| evaluation.transitions[node].1 == 0.0);
            // The tolerance says nothing if all of `J` is smaller than it.
            let small = small_change(&change, stalled);
            if error <= tolerance && moved <= small && settled && course.marks != Marks::Early {
                new.rough = old.rough;
                let bottom = free_rest.map(|node| new.values[node]);
                let bottom = bottom.or_else(|| rest.map(|node| smoother.fit(&new).bottom(node)));
                new.raise(-bottom.unwrap_or(0.0));
                new.trim();
                return Ok(Record {
                    levels: vec![Arc::new(new)],
                    failed,
                    sweeps: course.sweeps,
                    error_bound: bound,
                    ..Record::default()
                });
            }

            let spreads = new.forbidden_count() > old.forbidden_count();
            let shortfall = error.max(tolerance * (moved / small));
            if course.note(&change, shortfall, spreads) {
                new.rough = old.rough;
            }
            let progress = &mut monitor.progress;
            progress.fraction = course.fraction(shortfall, tolerance).max(progress.fraction);
            progress.residual = Some(change.largest());
            let drifts = horizon.is_none() && change.span() < 1e-6 * error;
            if settled && (course.idle >= STALLED || drifts) || course.sweeps >= most {
                return Err(BellmanFailure::NoConvergence {
                    sweeps: course.sweeps,
                    residual: change.largest(),
                    node: change.node,
                    advice: if course.sweeps >= most {
                        "allow more with `max_sweeps`"
                    } else if 2 * failed > nodes || change.size > 1e100 {
                        "check that the cost is bounded below, also off the grid if you extrapolate"
                    } else if at_round_off {
                        "that is round-off, so loosen the tolerance"
                    } else if horizon.is_none() {
                        "with no discount, every state must be able to come to rest at no cost"
                    } else if moved > small {
                        "that is much beside the range of the values, so try a finer grid or a linear spline"
                    } else {
                        "try a finer grid, a linear spline or a looser tolerance"
                    },
                }
                .into());
            }

            let stalls = course.idle > REFRESH && course.marks == Marks::Kept;
            quiet = settled && (quiet || stalls || change.span() < QUIET * change.range);
            old = new;
            if let Some(node) = free_rest {
                old.raise(-old.values[node]);
            }
            smoother.find_rough(&mut old);
            let (goal, passes) = (course.goal(&change), 4 << course.sweeps.min(7));
            evaluation.run(&mut old, &mut smoother, change, goal, passes);
        }
    }
}
