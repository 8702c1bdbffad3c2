//! The mean of the objective over noise, and its maximum over an opponent's disturbance.
//!
//! In both cases the constraints must hold for every disturbance that is tried. The opponent scans
//! a lattice, and then refines its best point by successive parabolas along each component.

use super::super::noise::Noise;
use super::super::thresholds::{AFFINE_POINTS, DISTURBANCE_STEP, NOISE, PARABOLAS, POINTS};
use super::{Objective, Outcome};
use crate::control::{ControlKernels, MOST_DISTURBANCES};
use crate::numeric::vector::{assign, splat};
use crate::numeric::{Mask, Real};

pub(super) type Disturbance<R> = [R; MOST_DISTURBANCES];

impl<R: Real, const N: usize, const M: usize> Outcome<R, N, M> {
    /// The start of a mean.
    #[inline(always)]
    pub(super) fn empty(u: [R; M]) -> Self {
        let (zero, low) = (R::zeroed(), R::splat(f64::NEG_INFINITY));
        Self {
            cost: zero,
            value: zero,
            soft: low,
            hard: low,
            ..Self::none(u)
        }
    }

    /// Adds the outcome of one disturbance, which has this weight.
    #[inline(always)]
    pub(super) fn include(&mut self, other: &Self, weight: f64) {
        if weight > 0.0 {
            self.next = other.next;
            self.cost = other.cost.mul_add(R::splat(weight), self.cost);
            self.value = other.value.mul_add(R::splat(weight), self.value);
        }
        (self.soft, self.hard) = (self.soft.larger(other.soft), self.hard.larger(other.hard));
    }
}

/// The opponent's search so far.
struct Opponent<R, const N: usize, const M: usize> {
    /// The highest value, with the highest constraints of any disturbance.
    outcome: Outcome<R, N, M>,
    /// The disturbances with the highest value and with the highest constraint.
    worst: [Disturbance<R>; 2],
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    #[inline(always)]
    fn under(&mut self, w: Disturbance<R>, lanes: R::Mask) -> Outcome<R, N, M> {
        self.point.w = w;
        R::outline(
            #[inline(always)]
            || self.step::<0>(lanes).outcome,
        )
    }

    #[inline(always)]
    pub(super) fn mean(&mut self, noise: &Noise, lanes: R::Mask) -> Outcome<R, N, M> {
        let mut mean = Outcome::empty(self.point.u);
        for (w, weight) in noise.points.iter() {
            mean.include(&self.under(splat(w), lanes), *weight);
        }
        mean
    }

    /// Lets `opponent` try `w`, and returns its value.
    #[inline(always)]
    fn play(&mut self, opponent: &mut Opponent<R, N, M>, w: Disturbance<R>, lanes: R::Mask) -> R {
        let (tried, known) = (self.under(w, lanes), opponent.outcome);
        let dearer = lanes & known.value.lt(tried.value);
        let tighter = lanes
            & known
                .soft
                .larger(known.hard)
                .lt(tried.soft.larger(tried.hard));
        assign(dearer, &mut opponent.worst[0][..K::DISTURBANCES], &w);
        assign(tighter, &mut opponent.worst[1][..K::DISTURBANCES], &w);
        opponent.outcome.take(dearer, &tried);
        opponent.outcome.soft = R::select(lanes, known.soft.larger(tried.soft), known.soft);
        opponent.outcome.hard = R::select(lanes, known.hard.larger(tried.hard), known.hard);
        tried.value
    }

    /// The worst outcome of the control in `self.point`, and the disturbances that are worst for its
    /// value and for its constraints.
    #[inline(always)]
    pub fn worst(&mut self, lanes: R::Mask) -> (Outcome<R, N, M>, [Disturbance<R>; 2]) {
        let (bounds, low) = (
            &self.backup.limits.disturbances,
            R::splat(f64::NEG_INFINITY),
        );
        let is_affine = K::CONTINUOUS && K::AFFINE_IN_DISTURBANCE;
        let points = if is_affine {
            AFFINE_POINTS
        } else {
            POINTS[K::DISTURBANCES.max(1) - 1]
        };
        let mut opponent = Opponent {
            outcome: Outcome {
                value: low,
                ..Outcome::empty(self.point.u)
            },
            worst: [[R::zeroed(); MOST_DISTURBANCES]; 2],
        };
        let mut w = opponent.worst[0];
        for mut index in 0..points.pow(K::DISTURBANCES as u32) {
            for i in 0..K::DISTURBANCES {
                let share = (index % points) as f64 / (points - 1) as f64;
                w[i] = R::splat(bounds[i].0 * (1.0 - share) + bounds[i].1 * share);
                index /= points;
            }
            self.play(&mut opponent, w, lanes);
        }
        for i in 0..if is_affine { 0 } else { K::DISTURBANCES } {
            let spacing = (bounds[i].1 - bounds[i].0) / (points - 1) as f64;
            let lanes = lanes & opponent.outcome.value.finite();
            self.refine(&mut opponent, (i, spacing), lanes);
        }
        (opponent.outcome, opponent.worst)
    }

    /// Maximises over component `i`, within `spacing` of the best point so far.
    #[inline(always)]
    fn refine(
        &mut self,
        opponent: &mut Opponent<R, N, M>,
        (i, spacing): (usize, f64),
        mut live: R::Mask,
    ) {
        let (zero, half) = (R::zeroed(), R::splat(0.5));
        let (lower, upper) = self.backup.limits.disturbances[i];
        let (least, start) = (R::splat(DISTURBANCE_STEP * spacing), opponent.worst[0][i]);
        // The widths of the bracket on each side, and how far the value falls there: NaN if unknown.
        let mut left = (start - R::splat(lower)).smaller(R::splat(spacing));
        let mut right = (R::splat(upper) - start).smaller(R::splat(spacing));
        let (mut left_fall, mut right_fall) = (R::splat(f64::NAN), R::splat(f64::NAN));
        for _ in 0..PARABOLAS {
            let wider = R::select(left.lt(right), right, -left);
            live = live & (least + least).lt(wider.abs());
            if !live.any() {
                break;
            }
            let (a, b) = (left_fall * right, right_fall * left);
            let vertex = half * (a * right - b * left) / (a + b);
            // At a bound or at the vertex, the least step tells whether it is the top.
            let is_top = left.smaller(right).equals(zero) | vertex.abs().lt(least);
            let step = R::select(vertex.finite(), vertex, half * wider);
            let step = R::select(is_top, least.copysign(wider), step);
            let (mut w, best) = (opponent.worst[0], opponent.outcome.value);
            w[i] += step;
            let fall = best - self.play(opponent, w, live);
            let (moved, rightwards, length) = (fall.lt(zero), zero.lt(step), step.abs());
            // A move leaves the old point as the end behind it; a miss becomes the end ahead.
            let sets_left = moved & rightwards | !moved & !rightwards;
            let gained = R::select(moved, length, zero);
            left_fall = R::select(sets_left, fall.abs(), left_fall - fall.smaller(zero));
            right_fall = R::select(sets_left, right_fall - fall.smaller(zero), fall.abs());
            left = R::select(sets_left, length, left - gained);
            right = R::select(sets_left, right - gained, length);
            live = live & fall.finite() & !(fall.abs().le(R::splat(NOISE) * best.abs()));
        }
    }
}
