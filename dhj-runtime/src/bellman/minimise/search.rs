//! The global minimum: a descent from the warm start, then from each other valley that a coarse
//! lattice of controls shows.

use std::vec::Vec;

use super::super::level::{FAR, SLACK};
use super::super::settings::MOST_CANDIDATES;
use super::lattice::{DIMENSIONS, Lattice};
use super::newton::{Descent, NOISE};
use super::objective::{Lanewise, Objective, Outcome};
use super::projection::Row;
use crate::control::{ControlKernels, List};
use crate::numeric::{Mask, Real};

/// How many valleys are tried besides the first.
const RESTARTS: usize = 2;
/// The key of a candidate that is not admissible is this times its violation.
const INADMISSIBLE: f64 = 1e300;

/// The margin is minimised in a forbidden region, and up to this many cells from it.
const NEAR: f64 = 4.0;
/// The price of a cell of margin in that search: in any units, the cost is nothing beside it.
const FEAR: f64 = 1e80;
/// The most times that the lattice is halved to fit the constraints on the control.
const HALVINGS: usize = 16;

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

    /// Shrinks `lattice` until it spans what the constraints on the control alone allow.
    #[inline(always)]
    fn confine(&mut self, lattice: &mut Lattice<R, M>, lanes: R::Mask) {
        let (mut open, mut halved) = (lanes, R::Mask::splat(false));
        let stages = self.stages;
        for _ in 0..HALVINGS {
            for tip in 0..2 * Self::CONTROLS {
                self.point.u = lattice.tip(tip / 2, tip % 2 == 1);
                let mut moved = R::Mask::splat(false);
                for j in 0..M {
                    moved = moved | !self.point.u[j].equals(lattice.centre[j]);
                }
                self.transition();
                let mut allowed = moved;
                for (g, scale) in self
                    .constraints
                    .as_ref()
                    .iter()
                    .zip(&self.stage.limits.path)
                {
                    allowed = allowed & (R::Mask::splat(scale.is_some()) | g.le(R::splat(SLACK)));
                }
                open = open & !allowed;
            }
            if !open.any() {
                break;
            }
            lattice.shrink(open, R::splat(0.5));
            halved = halved | open;
        }
        // Where no size helped, the centre is at fault: go back to the first.
        let back = R::select(open, R::splat((1u32 << HALVINGS) as f64), R::splat(2.0));
        lattice.shrink(halved, back);
        self.stages = stages;
    }

    /// Lowers the margin near the boundary. The best of a few samples would overstate it, and so
    /// let the forbidden region grow at every step.
    #[inline(always)]
    fn seek_safety(&mut self, lanes: R::Mask, rows: &mut Vec<Row<M>>) {
        let mut cornered = lanes;
        for j in 0..M {
            let ((lower, upper), u) = (self.stage.limits.controls[j], self.safest[j]);
            cornered = cornered & (u.le(R::splat(lower)) | R::splat(upper).le(u));
        }
        let lanes =
            lanes & !cornered & R::splat(-NEAR).lt(self.margin) & self.margin.lt(R::splat(FAR));
        if lanes.any() && !self.stage.next.margins.is_empty() {
            self.fear = Some(R::splat(FEAR));
            self.descend(self.safest, lanes, rows);
            self.fear = None;
        }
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

/// The best control in `lanes`, and how far each of its components can usefully move.
#[inline(always)]
pub(super) fn global<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize>(
    objective: &mut Objective<'_, K, R, N, M>,
    warm: [R; M],
    lanes: R::Mask,
    keys: &mut [R; MOST_CANDIDATES],
    rows: &mut Vec<Row<M>>,
) -> (Outcome<R, N, M>, [R; M]) {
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
    let mut lattice = objective.lattice(&first);
    if const { K::Constraints::<R>::LEN > 0 } && objective.stage.limits.constrains_controls {
        objective.confine(&mut lattice, lanes);
    }
    let sampled = objective.scan(&lattice, lanes, keys);

    objective.seek_safety(lanes, rows);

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
        let saved = !best.admissible() & objective.margin.le(R::splat(SLACK));
        start.take(saved, &objective.safest);
        let hopeful = lanes & (saved | beaten | lowest.lt(ceiling));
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
    (best, first.direction.reach)
}
