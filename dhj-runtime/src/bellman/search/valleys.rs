//! The global minimum: a descent from the warm start, then from each other valley that a coarse
//! lattice of controls shows.

use std::vec::Vec;

use super::super::objective::{INADMISSIBLE, Objective, Outcome};
use super::super::thresholds::{
    AFFINE_POINTS, DIMENSIONS, FAR, HALVINGS, IMPROVEMENT, MOST_POINTS, NEAR, POINTS,
    RESCUE_SCALES, RESTARTS, SLACK,
};
use super::descent::{Aim, Descent};
use super::lattice::Lattice;
use super::projection::Halfspace;
use crate::control::{ControlKernels, List};
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real};

/// The rank of each candidate of a lattice.
pub(super) type Ranks<R> = [R; MOST_POINTS[0]];

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    const CONTROLS: usize = if M == 0 { 1 } else { M / K::STAGES };

    /// How many controls a stage has, and how many points each of them gets.
    #[inline(always)]
    fn shape(&self) -> [usize; 2] {
        let dimensions = Self::CONTROLS.min(DIMENSIONS);
        let usual = if self.backup.is_bang_bang::<K>() {
            AFFINE_POINTS
        } else {
            // Under a quadratic cost valleys come from the next level, so a point a cell is enough.
            let per_cell = (self.backup.limits.span.ceil() as usize)
                .max(4)
                .saturating_add(1)
                | 1;
            POINTS[dimensions - 1].min(per_cell)
        };
        let asked = self.backup.settings.search.unwrap_or(usual);
        // A control that will be applied is worth a finer look.
        let points = if self.backup.caution.is_some() {
            asked.saturating_mul(2) - 1
        } else {
            asked
        };
        [Self::CONTROLS, points.min(MOST_POINTS[dimensions - 1])]
    }

    /// Writes each candidate's rank, and returns the best candidate.
    #[inline(always)]
    pub(super) fn scan(
        &mut self,
        lattice: &Lattice<R, M>,
        lanes: R::Mask,
        ranks: &mut Ranks<R>,
    ) -> Outcome<R, N, M> {
        R::outline(
            #[inline(always)]
            || {
                let (mut best, mut lowest) =
                    (Outcome::none(lattice.centre), R::splat(f64::INFINITY));
                let mut digits = [0; DIMENSIONS];
                for rank in &mut ranks[..lattice.len()] {
                    let outcome = self.evaluate(lattice.candidate(&digits), lanes);
                    *rank = outcome.rank();
                    best.take(rank.lt(lowest), &outcome);
                    lowest = rank.smaller(lowest);
                    lattice.advance(&mut digits);
                }
                best
            },
        )
    }

    /// A control where the model is finite, from lattices of every size around zero.
    #[inline(always)]
    fn rescue(&mut self, mut lanes: R::Mask, ranks: &mut Ranks<R>) -> [R; M] {
        let bounds = &self.backup.limits.controls;
        let (mut origin, mut even) = ([R::zeroed(); M], [lanes; M]);
        for j in 0..M {
            origin[j] = R::splat(0f64.clamp(bounds[j].0, bounds[j].1));
            even[j] = Mask::splat((bounds[j].1 - bounds[j].0).is_finite());
        }
        let mut found = origin;
        for scale in RESCUE_SCALES {
            let lattice = Lattice::new(bounds, self.shape(), origin, [R::splat(scale); M], even);
            let best = self.scan(&lattice, lanes, ranks);
            assign(lanes, &mut found, &best.u);
            (lanes, even) = (lanes & !best.hard.finite(), [Mask::splat(false); M]);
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
        for _ in 0..HALVINGS {
            for tip in 0..2 * Self::CONTROLS {
                self.point.u = lattice.tip(tip / 2, tip % 2 == 1);
                let mut allowed = R::Mask::splat(false);
                for j in 0..M {
                    allowed = allowed | !self.point.u[j].equals(lattice.centre[j]);
                }
                self.transition();
                for (&g, scale) in self
                    .constraints
                    .as_ref()
                    .iter()
                    .zip(&self.backup.limits.path)
                {
                    let holds = (g * R::splat(scale.factor)).le(R::splat(SLACK));
                    allowed = allowed & (holds | Mask::splat(scale.on_state));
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
    }

    /// The lattice of the controls that could beat `first`.
    #[inline(always)]
    fn lattice(&mut self, first: &Descent<R, N, M>, lanes: R::Mask) -> Lattice<R, M> {
        let (backup, outcome) = (self.backup, &first.outcome);
        let lowest = R::splat(backup.settings.discount * backup.next.read.lowest());
        let prize = (outcome.value - outcome.cost - lowest).abs();
        let (mut reach, mut even) = (first.reach, [lanes; M]);
        for j in 0..M {
            let (lower, upper) = backup.limits.controls[j];
            even[j] = R::splat(upper - lower).le(reach[j] + reach[j]);
            if !even[j].all() {
                // Beyond this, the control's own cost outweighs all that the next state could save.
                let curvature = first.curvature[j] * R::splat(K::STAGES as f64);
                let dear =
                    ((prize + prize) / curvature).sqrt() + R::splat(2.0) * outcome.u[j].abs();
                reach[j] *= R::splat(1.0 / K::STAGES as f64);
                reach[j] = R::select(outcome.admissible(), dear.smaller(reach[j]), reach[j]);
            }
        }
        let mut lattice = Lattice::new(
            &backup.limits.controls,
            self.shape(),
            outcome.u,
            reach,
            even,
        );
        if const { K::Constraints::<R>::LEN > 0 } && backup.limits.constrains_controls {
            self.confine(&mut lattice, lanes);
        }
        lattice
    }

    /// Lowers the margin near the boundary. The best of a few samples would overstate it, and so
    /// let the forbidden region grow at every step.
    #[inline(always)]
    pub(super) fn seek_safety(&mut self, lanes: R::Mask, scratch: &mut Vec<Halfspace<M>>) {
        let near = R::splat(
            if self.backup.measures_margin && self.backup.caution.is_none() {
                -NEAR
            } else {
                SLACK
            },
        );
        let lanes = lanes & near.lt(self.margin) & self.margin.lt(R::splat(FAR));
        if lanes.any() {
            self.descend(Aim::Margin, self.safest, lanes, scratch);
        }
    }

    /// The best control in `lanes`.
    #[inline(always)]
    pub(super) fn search(
        &mut self,
        warm: [R; M],
        lanes: R::Mask,
        ranks: &mut Ranks<R>,
        scratch: &mut Vec<Halfspace<M>>,
    ) -> Descent<R, N, M> {
        let mut best = self.descend(Aim::Value, warm, lanes, scratch);
        let lost = lanes & !best.outcome.hard.finite();
        if lost.any() {
            let start = self.rescue(lost, ranks);
            best.take(lost, &self.descend(Aim::Value, start, lost, scratch));
        }
        let finite = lanes & best.outcome.hard.finite();
        let mut lanes = finite & !(best.is_convex & best.converged & !lost);
        if !lanes.any() {
            self.seek_safety(finite, scratch);
            return best;
        }
        let mut lattice = self.lattice(&best, lanes);
        for is_zoomed in [false, true] {
            let sampled = self.scan(&lattice, lanes, ranks);
            if !is_zoomed {
                self.seek_safety(finite, scratch);
            }
            self.restart(&mut best, (&lattice, ranks, &sampled), lanes, scratch);
            // Near a kink of the next level, valleys can be as close as its cells.
            let (settings, mut is_coarse) = (self.backup.settings, R::Mask::splat(false));
            for j in 0..M {
                is_coarse = is_coarse | best.cell[j].lt(lattice.spacing(j));
            }
            lanes = lanes & is_coarse & best.outcome.admissible();
            lanes = lanes
                & !self
                    .backup
                    .next
                    .is_smooth(settings, &best.outcome.next, lanes);
            if is_zoomed || !lanes.any() {
                break;
            }
            lattice = lattice.around(&self.backup.limits.controls, best.outcome.u);
        }
        assign(
            !best.outcome.admissible() & self.margin.finite(),
            &mut best.outcome.u,
            &self.safest,
        );
        best
    }

    /// Descends the lowest valleys of a lattice, of which these are the ranks and the best outcome.
    #[inline(always)]
    fn restart(
        &mut self,
        best: &mut Descent<R, N, M>,
        (lattice, ranks, sampled): (&Lattice<R, M>, &Ranks<R>, &Outcome<R, N, M>),
        lanes: R::Mask,
        scratch: &mut Vec<Halfspace<M>>,
    ) {
        let (first, sampled_rank, noise) = (
            best.outcome.u,
            sampled.rank(),
            R::splat(IMPROVEMENT) * best.size,
        );
        let mut tried = R::splat(f64::NEG_INFINITY);
        for restart in 0..RESTARTS {
            // A valley with no admissible sample is worth a descent only if nothing else is admissible.
            let admissible = best.outcome.admissible();
            let ceiling = R::select(admissible, R::splat(INADMISSIBLE), R::splat(f64::INFINITY));
            let (mut start, mut lowest, mut digits) = (first, ceiling, [0; DIMENSIONS]);
            for index in 0..lattice.len() {
                let mut promising = tried.lt(ranks[index]) & ranks[index].lt(lowest);
                promising = promising & lattice.is_valley(ranks, index, &digits, noise);
                if promising.any() {
                    promising = promising & !lattice.surrounds(&digits, &first);
                    assign(promising, &mut start, &lattice.candidate(&digits));
                    lowest = R::select(promising, ranks[index], lowest);
                }
                lattice.advance(&mut digits);
            }
            let mut hopeful = lowest.lt(ceiling);
            if restart == 0 {
                let beaten = (sampled_rank + noise).lt(best.outcome.rank());
                assign(beaten, &mut start, &sampled.u);
                lowest = R::select(beaten, sampled_rank, lowest);
                let is_safer =
                    !admissible & !sampled_rank.lt(R::splat(INADMISSIBLE)) & self.margin.finite();
                assign(is_safer, &mut start, &self.safest);
                hopeful = hopeful | beaten | is_safer;
            }
            // At a node that is forbidden whatever the control, no control is wanted.
            let is_wanted = !(R::splat(SLACK).lt(self.margin) & self.margin.finite());
            hopeful = hopeful & lanes & (is_wanted | Mask::splat(self.backup.caution.is_some()));
            if !hopeful.any() {
                break;
            }
            let other = self.descend(Aim::Value, start, hopeful, scratch);
            let gain = R::select(best.converged | !other.converged, noise, -noise);
            best.take(
                hopeful & (other.outcome.rank() + gain).lt(best.outcome.rank()),
                &other,
            );
            tried = lowest;
        }
    }
}
