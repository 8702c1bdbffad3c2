//! A local minimum, by sequential quadratic programming with a line search in each lane.

use std::vec::Vec;

use super::super::level::{FAR, SLACK};
use super::direction::{Direction, Multipliers};
use super::objective::{Lanewise, Objective, Outcome, Trial};
use super::projection::Row;
use crate::control::{ControlKernels, List};
use crate::numeric::{Mask, Real};

/// The most evaluations in one descent.
const EVALUATIONS: usize = 100;
/// A step that gains less than this share of the objective's size is the last: Newton's method
/// squares what is left.
const LAST_GAIN: f64 = 1e-11;
/// The same in cells, when the search is for the lowest margin.
const MARGIN_GAIN: f64 = 1e-3;
/// The objective's round-off, as a share of its size.
pub(super) const NOISE: f64 = 1e-14;
/// How many cells past a face a step lands, to see the slope on that side.
const PAST_FACE: f64 = 1e-7;

/// How many times for each control a step may be cut short at a face.
const FACES: f64 = 4.0;
/// A constraint whose multiplier is this many times the objective's size cannot be met.
const HOPELESS: f64 = 1e12;
/// A slope is sharp if it bends down by this many times the objective's size within a reach.
const SHARP: f64 = 1e4;
/// A descent that runs out of evaluations has converged if its step is this share of a reach, and
/// its gain this share of the objective's size.
const CREEP: f64 = 1e-6;

/// A local minimum, with the last step that was computed near it.
pub(super) struct Descent<R: Real, const N: usize, const M: usize> {
    pub outcome: Outcome<R, N, M>,
    pub direction: Direction<R, M>,
    /// The scale of the objective's round-off.
    pub size: R,
}

/// By how much the constraints exceed what the step aims at.
#[inline(always)]
fn excess<R: Real, const N: usize, const M: usize>(outcome: &Outcome<R, N, M>, level: R) -> R {
    (outcome.soft - level)
        .larger(outcome.hard)
        .larger(R::zeroed())
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    /// The size of the terms that make up the objective, those of the spline included.
    #[inline(always)]
    fn size(&self, trial: &Trial<R, N, M>) -> R {
        let mut size = trial.outcome.cost.abs() + trial.future.value.abs() + R::splat(1e-200);
        for a in 0..N {
            let h = R::splat(1.0 / self.stage.limits.density[a]);
            size += h * trial.future.hessian[a][a]
                .abs()
                .mul_add(h, trial.future.gradient[a].abs());
        }
        size
    }

    /// The share of the way from `from` to `to` that ends just past the first cell face, and how
    /// many cells away that face is. The share is infinite if the way is longer than a cell.
    #[inline(always)]
    fn first_face(&self, from: &[R; N], to: &[R; N]) -> (R, R) {
        let (mut share, mut span) = (R::splat(f64::INFINITY), R::zeroed());
        for a in 0..N {
            let lower = R::splat(self.stage.settings.grid.axes()[a].lower());
            let density = R::splat(self.stage.limits.density[a]);
            let (start, end) = ((from[a] - lower) * density, (to[a] - lower) * density);
            let (length, face) = ((end - start).abs(), start.floor().larger(end.floor()));
            let crosses = !start.floor().equals(end.floor()) & R::splat(1e-9).lt(length);
            let past = ((face - start).abs() + R::splat(PAST_FACE)) / length;
            share = R::select(crosses, past.smaller(share), share);
            span = span.larger(length);
        }
        let near = span.le(R::splat(1.5));
        (
            R::select(near, share, R::splat(f64::INFINITY)),
            share * span,
        )
    }

    /// Descends from `start` in `lanes`.
    #[inline(always)]
    pub fn descend(
        &mut self,
        start: [R; M],
        lanes: R::Mask,
        rows: &mut Vec<Row<M>>,
    ) -> Descent<R, N, M> {
        R::outline(
            #[inline(always)]
            || self.iterate(start, lanes, rows),
        )
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        start: [R; M],
        lanes: R::Mask,
        rows: &mut Vec<Row<M>>,
    ) -> Descent<R, N, M> {
        let (zero, one, never) = (R::zeroed(), R::splat(1.0), R::Mask::splat(false));
        let mut multipliers = Multipliers {
            path: List::filled(zero),
            pull: [zero; N],
        };
        let (mut here, mut best) = (Outcome::none(start), Outcome::none(start));
        let mut initial = best;
        let (mut direction, mut size) = (Direction::none(), zero);
        // The share of the step to try, and the longest step to trust, in reaches.
        let (mut alpha, mut radius) = (one, one);
        // `forced` takes the next trial whatever its value; `last` stops after it.
        let (mut active, mut forced, mut last, mut linear) = (lanes, lanes, never, never);
        let (mut bounces, mut faces, mut stuck) = (zero, zero, never);
        // A lane that only zigzags along a kink is `closing`: it meets the constraints and stops.
        let mut closing = never;

        for evaluation in 0..EVALUATIONS {
            let mut u = here.u;
            for j in 0..M {
                u[j] = alpha.mul_add(direction.step[j], u[j]);
            }
            let trial = self.evaluate::<2>(u, active);
            let (tried, finite) = (&trial.outcome, trial.outcome.value.finite());
            best.take(tried.beats(&best, R::splat(-NOISE) * size), tried);
            if evaluation == 0 {
                initial = best;
            }

            let (before, after) = (
                excess(&here, direction.level),
                excess(tried, direction.level),
            );
            let fall = direction
                .penalty
                .mul_add(before - after, here.value - tried.value);
            let hoped = alpha * direction.penalty.mul_add(before, direction.gain);
            let restores =
                R::splat(SLACK).lt(before) & after.lt(before * alpha.mul_add(R::splat(-0.1), one));
            let falls = (R::splat(1e-4) * hoped).larger(zero).lt(fall)
                & after.le(before.larger(R::splat(0.5)));
            active = active & !(last & finite & after.le(R::splat(SLACK)));
            let mut accepted = active & finite & (forced | falls | restores);
            let tried_linear = self
                .stage
                .next
                .interpolant
                .linear_cells(&trial.cell, active.bits())
                | Mask::splat(self.fear.is_some());

            if accepted.any() {
                let tried_size = self.size(&trial);
                let (new, smooth) = self.direction(
                    &trial,
                    tried_size,
                    &mut multipliers,
                    [accepted, closing],
                    rows,
                );
                if evaluation == 0 {
                    self.nudge(accepted & !smooth, &mut direction);
                }
                accepted = smooth;
                here.take(accepted, tried);
                direction.take(accepted, &new);
                size = R::select(accepted, tried_size, size);
                linear = accepted & tried_linear | !accepted & linear;
                let escaped = accepted & !forced & (R::splat(100.0 * PAST_FACE) * size).lt(fall);
                bounces = R::select(escaped, zero, bounces);
                faces += R::select(accepted & linear & !falls & !forced, one, zero);
                radius = R::select(accepted, radius + radius, radius);
                alpha = R::select(accepted, (radius / direction.length()).smaller(one), alpha);
            }

            let unborn = active & !here.value.finite();
            let retry = unborn & finite & Mask::splat(evaluation == 0);
            stuck = stuck | unborn & !retry;
            let rejected = active & !accepted & !unborn;
            forced = retry;
            if rejected.any() {
                // The minimum of the parabola through both ends, or a kink at a face between them.
                let parabola = hoped / (hoped + hoped - fall);
                let shrink = parabola.larger(R::splat(0.1)).smaller(R::splat(0.5));
                let (share, cells) = self.first_face(&here.next, &tried.next);
                let kinked = rejected & finite & (linear | tried_linear) & share.lt(R::splat(0.99));
                let bounce = kinked & cells.lt(R::splat(100.0 * PAST_FACE));
                let shorter = alpha * R::select(kinked, share, shrink);
                radius = R::select(rejected, alpha * shrink * direction.length(), radius);
                alpha = R::select(rejected, shorter, alpha);
                bounces += R::select(bounce, one, zero);
                faces += R::select(kinked, one, zero);
                forced = forced | bounce;
            }
            let tired = R::splat(1.5).lt(bounces) | R::splat(FACES * M as f64).lt(faces);

            let settled = excess(&here, direction.level).le(R::splat(0.1 * SLACK));
            let gain = alpha * direction.gain.abs();
            let spent = (alpha * direction.length()).le(R::splat(1e-14)) | tired & settled;
            let enough = match self.fear {
                Some(fear) => R::splat(MARGIN_GAIN) * fear,
                None => R::splat(1e-22) * size,
            };
            let done = !retry & (spent | settled & !forced & gain.le(enough));
            last = !forced & settled & gain.le(R::splat(LAST_GAIN) * size);
            let lost = R::splat(0.99 * FAR).lt(direction.level) & here.hard.le(R::splat(SLACK));
            stuck = stuck | active & (R::splat(HOPELESS) * size).lt(direction.penalty) & !settled;
            active = active & !done & !stuck & !lost;
            let closes = active & tired & !closing;
            (closing, forced) = (closing | closes, forced | closes);
            alpha = R::select(closes, zero, alpha);
            if !active.any() {
                break;
            }
        }
        // At a kink each descent gains a trifle, which would keep a stationary solve from settling.
        let trifle = !best.beats(&initial, R::splat(10.0 * PAST_FACE) * size);
        best.take(zero.lt(faces) & trifle, &initial);
        let mut sharp = never;
        for j in 0..M {
            let bend = direction.curvature[j] * direction.reach[j] * direction.reach[j];
            sharp = sharp | bend.lt(R::splat(-SHARP) * size) & !direction.step[j].equals(zero);
        }
        self.sharp = self.sharp | sharp;
        let creeping = (alpha * direction.length()).le(R::splat(CREEP))
            & (sharp | (alpha * direction.gain).le(R::splat(CREEP) * size));
        best.converged = !stuck & (!active | creeping);
        Descent {
            outcome: best,
            direction,
            size,
        }
    }

    /// Points `lanes`, whose start has no finite derivative, a little way into the bounds.
    #[inline(always)]
    fn nudge(&self, lanes: R::Mask, direction: &mut Direction<R, M>) {
        let mut step = self.point.u;
        for j in 0..M {
            let (lower, upper) = self.stage.limits.controls[j];
            let small = (step[j].abs() + R::splat((upper - lower).min(1.0))) * R::splat(1e-6);
            step[j] = R::select((step[j] + small).le(R::splat(upper)), small, -small);
        }
        direction.step.take(lanes, &step);
    }
}
