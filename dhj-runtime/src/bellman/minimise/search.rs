//! The global minimum: a descent from the warm start, then from each other valley that a coarse
//! lattice of controls shows.

use std::vec::Vec;

use super::super::settings::MOST_CANDIDATES;
use super::newton::{Descent, NOISE};
use super::objective::{Lanewise, Objective, Outcome, Stage};
use super::projection::Row;
use crate::control::ControlKernels;
use crate::numeric::{Mask, Real};

/// The most dimensions of the lattice. Further controls move with earlier ones.
const DIMENSIONS: usize = 4;
/// How many valleys are tried besides the first.
const RESTARTS: usize = 2;
/// The key of a candidate that is not admissible is this times its violation.
const INADMISSIBLE: f64 = 1e300;

/// Candidate controls. Each moves all the stages of a step alike.
struct Lattice<R: Real, const M: usize> {
    /// How many controls one stage has.
    controls: usize,
    /// How many points each dimension has.
    points: usize,
    /// Where a control's points run evenly from bound to bound.
    even: [R::Mask; M],
    /// Elsewhere they crowd around the centre.
    centre: [R; M],
    below: [R; M],
    above: [R; M],
}

impl<R: Real, const M: usize> Lattice<R, M> {
    /// Within `reach` of `centre`, or all over the bounds of a control that is `even`.
    #[inline(always)]
    fn new<const N: usize>(
        stage: &Stage<'_, N, M>,
        [controls, points]: [usize; 2],
        mut centre: [R; M],
        reach: [R; M],
        even: [R::Mask; M],
    ) -> Self {
        let (mut below, mut above) = (reach, reach);
        for j in 0..M {
            let (lower, upper) = stage.limits.controls[j];
            centre[j] = R::select(even[j], R::splat(0.5 * lower + 0.5 * upper), centre[j]);
            let reach = R::select(even[j], R::splat(f64::INFINITY), reach[j]);
            below[j] = reach.smaller(centre[j] - R::splat(lower));
            above[j] = reach.smaller(R::splat(upper) - centre[j]);
        }
        Self {
            controls,
            points,
            even,
            centre,
            below,
            above,
        }
    }

    #[inline(always)]
    fn dimensions(&self) -> usize {
        self.controls.min(DIMENSIONS)
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.points.pow(self.dimensions() as u32)
    }

    /// The digits of the candidate after `digits`, the first dimension fastest.
    #[inline(always)]
    fn advance(&self, digits: &mut [usize; DIMENSIONS]) {
        for digit in &mut digits[..self.dimensions()] {
            *digit += 1;
            if *digit < self.points {
                return;
            }
            *digit = 0;
        }
    }

    /// Control `j` at the point `digit` of its dimension, which may lie past the ends.
    #[inline(always)]
    fn coordinate(&self, j: usize, digit: f64) -> R {
        let t = digit * (2.0 / (self.points - 1) as f64) - 1.0;
        let side = if t < 0.0 {
            self.below[j]
        } else {
            self.above[j]
        };
        let t = R::select(self.even[j], R::splat(t), R::splat(t * t.abs()));
        side.mul_add(t, self.centre[j])
    }

    #[inline(always)]
    fn candidate(&self, digits: &[usize; DIMENSIONS]) -> [R; M] {
        let mut u = self.centre;
        for j in 0..M {
            u[j] = self.coordinate(j, digits[j % self.controls % DIMENSIONS] as f64);
        }
        u
    }

    /// Where the mean of `u` over the stages lies between the neighbours of a candidate.
    #[inline(always)]
    fn surrounds(&self, digits: &[usize; DIMENSIONS], u: &[R; M]) -> R::Mask {
        let mut inside = R::Mask::splat(true);
        for control in 0..self.controls {
            let (digit, zero) = (digits[control % DIMENSIONS] as f64, R::zeroed());
            let (mut over, mut under) = (zero, zero);
            for j in (control..M).step_by(self.controls) {
                over += u[j] - self.coordinate(j, digit - 1.0);
                under += self.coordinate(j, digit + 1.0) - u[j];
            }
            inside = inside & zero.le(over) & zero.le(under);
        }
        inside
    }

    /// Where a candidate's key is lower than all its neighbours' by `noise`.
    #[inline(always)]
    fn is_valley(
        &self,
        keys: &[R],
        index: usize,
        digits: &[usize; DIMENSIONS],
        noise: R,
    ) -> R::Mask {
        let (mut lowest, mut stride) = (R::splat(f64::INFINITY), 1);
        for &digit in &digits[..self.dimensions()] {
            if digit > 0 {
                lowest = lowest.smaller(keys[index - stride]);
            }
            if digit + 1 < self.points {
                lowest = lowest.smaller(keys[index + stride]);
            }
            stride *= self.points;
        }
        (keys[index] + noise).lt(lowest)
    }
}

/// One number that orders outcomes: the admissible by value, then the others by violation.
#[inline(always)]
fn key<R: Real, const N: usize, const M: usize>(outcome: &Outcome<R, N, M>) -> R {
    let rank = (outcome.violation() + R::splat(1.0)) * R::splat(INADMISSIBLE);
    R::select(outcome.admissible(), outcome.value, rank)
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    const CONTROLS: usize = if M == 0 { 1 } else { M / K::STAGES };

    /// How many points each dimension of the lattice has.
    #[inline(always)]
    fn points(&self) -> usize {
        let dimensions = Self::CONTROLS.min(DIMENSIONS);
        let most = [MOST_CANDIDATES, 11, 5, 3][dimensions - 1];
        let usual = [9, 5, 3, 3][dimensions - 1];
        let asked = self.stage.settings.search.unwrap_or(usual);
        // A control that will be applied is worth a finer look.
        let finer = if self.stage.caution.is_some() {
            2 * asked - 1
        } else {
            asked
        };
        finer.min(most)
    }

    /// Writes each candidate's key, and returns the best candidate.
    #[inline(always)]
    fn scan(
        &mut self,
        lattice: &Lattice<R, M>,
        lanes: R::Mask,
        keys: &mut [R],
    ) -> Outcome<R, N, M> {
        R::outline(
            #[inline(always)]
            || {
                let (mut best, mut digits) = (Outcome::none(lattice.centre), [0; DIMENSIONS]);
                let guess = self.stages;
                for slot in &mut keys[..lattice.len()] {
                    self.stages = guess;
                    let outcome = self
                        .evaluate::<0>(lattice.candidate(&digits), lanes)
                        .outcome;
                    best.take(outcome.beats(&best, R::zeroed()), &outcome);
                    *slot = key(&outcome);
                    lattice.advance(&mut digits);
                }
                self.stages = guess;
                best
            },
        )
    }

    /// A control with a finite objective, from lattices of every size around zero.
    #[inline(always)]
    fn rescue(&mut self, mut lanes: R::Mask, keys: &mut [R]) -> Outcome<R, N, M> {
        let (mut origin, mut bounded) = ([R::zeroed(); M], [lanes; M]);
        for j in 0..M {
            let (lower, upper) = self.stage.limits.controls[j];
            origin[j] = R::splat(0f64.clamp(lower, upper));
            bounded[j] = Mask::splat((upper - lower).is_finite());
        }
        let (mut found, shape) = (Outcome::none(origin), [Self::CONTROLS, self.points()]);
        for (round, scale) in [1.0, 1.0, 16.0, 0.06, 256.0, 4e-3, 1e5, 1e-5]
            .into_iter()
            .enumerate()
        {
            let even = if round == 0 {
                bounded
            } else {
                [Mask::splat(false); M]
            };
            let lattice = Lattice::new(self.stage, shape, origin, [R::splat(scale); M], even);
            found.take(lanes, &self.scan(&lattice, lanes, keys));
            lanes = lanes & !found.value.finite();
            if !lanes.any() {
                break;
            }
        }
        found
    }

    /// The lattice of the controls that could beat `first`.
    #[inline(always)]
    fn lattice(&self, first: &Descent<R, N, M>) -> Lattice<R, M> {
        let Descent {
            outcome, direction, ..
        } = first;
        let lowest = R::splat(self.stage.settings.discount * self.stage.lowest);
        let prize = (outcome.value - outcome.cost - lowest).abs();
        let (mut reach, mut even) = (direction.reach, [outcome.converged; M]);
        for j in 0..M {
            let (lower, upper) = self.stage.limits.controls[j];
            even[j] = R::splat(upper - lower).le(reach[j] + reach[j]);
            // Beyond this, the control's own cost outweighs all that the next state could save.
            let curvature = direction.curvature[j] * R::splat(K::STAGES as f64);
            let dear =
                (R::splat(2.0) * prize / curvature).sqrt() + R::splat(2.0) * outcome.u[j].abs();
            reach[j] *= R::splat(1.0 / K::STAGES as f64);
            reach[j] = R::select(outcome.admissible(), dear.smaller(reach[j]), reach[j]);
        }
        Lattice::new(
            self.stage,
            [Self::CONTROLS, self.points()],
            outcome.u,
            reach,
            even,
        )
    }
}

/// The best control in `lanes`.
#[inline(always)]
pub(super) fn global<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize>(
    objective: &mut Objective<'_, K, R, N, M>,
    warm: [R; M],
    lanes: R::Mask,
    keys: &mut [R; MOST_CANDIDATES],
    rows: &mut Vec<Row<M>>,
) -> Outcome<R, N, M> {
    let mut first = objective.descend(warm, lanes, rows);
    let lost = lanes & !first.outcome.value.finite();
    if lost.any() {
        let start = objective.rescue(lost, keys);
        let again = objective.descend(start.u, lost & start.value.finite(), rows);
        first.outcome.take(lost, &again.outcome);
        first.direction.take(lost, &again.direction);
        first.size = R::select(lost, again.size, first.size);
    }
    let (mut best, noise) = (first.outcome, R::splat(100.0 * NOISE) * first.size);
    let lanes = lanes & best.value.finite();
    let lattice = objective.lattice(&first);
    let sampled = objective.scan(&lattice, lanes, keys);

    let mut tried = R::splat(f64::NEG_INFINITY);
    for restart in 0..RESTARTS {
        let beaten = lanes & sampled.beats(&best, noise) & Mask::splat(restart == 0);
        let (mut start, mut digits) = (best.u, [0; DIMENSIONS]);
        // A valley with no admissible sample is worth a descent only if nothing else is admissible.
        let ceiling = R::select(
            best.admissible(),
            R::splat(INADMISSIBLE),
            R::splat(f64::INFINITY),
        );
        let mut lowest = ceiling;
        for index in 0..lattice.len() {
            let mut promising = tried.lt(keys[index]) & keys[index].lt(lowest);
            promising = promising & lattice.is_valley(keys, index, &digits, noise);
            if promising.any() {
                promising = promising & !lattice.surrounds(&digits, &first.outcome.u);
                start.take(promising, &lattice.candidate(&digits));
                lowest = R::select(promising, keys[index], lowest);
            }
            lattice.advance(&mut digits);
        }
        start.take(beaten, &sampled.u);
        tried = R::select(beaten, key(&sampled), lowest);
        let hopeful = lanes & (beaten | lowest.lt(ceiling));
        if !hopeful.any() {
            break;
        }
        let other = objective.descend(start, hopeful, rows).outcome;
        let gain = R::select(
            best.converged | !other.converged,
            R::splat(0.01) * noise,
            -noise,
        );
        best.take(other.beats(&best, gain), &other);
    }
    best
}
