//! A local minimum, by sequential quadratic programming in a trust region, in each lane.
//!
//! The objective has kinks, so the model also holds one cutting plane, from the point last left or
//! refused. That is a proximal bundle method with two elements: Kiwiel, *Proximity control in bundle
//! methods for convex nondifferentiable minimization* (1990). On a smooth objective the plane is
//! idle, and the steps are Newton's. They are judged by the exact `ℓ∞` penalty function.
//!
//! A descent has converged when the constraints hold and the model promises less than `GAIN`. It
//! gives up when the linearised constraints cannot be met, or radius or evaluations run out.

use std::vec::Vec;

use super::super::objective::{Expansion, Multipliers, Objective, Outcome};
use super::super::thresholds::{
    ACCEPTED, EVALUATIONS, EXCURSION, GAIN, KINK_GAIN, LEAST_RADIUS, LOCALITY, MARGIN_GAIN, NOISE,
    SLACK, SWITCH_GAIN, TRUSTED,
};
use super::model::{Cut, Proposal};
use super::projection::Halfspace;
use crate::control::ControlKernels;
use crate::numeric::vector::{assign, dot};
use crate::numeric::{Mask, Real};

/// What a descent lowers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    Value,
    Margin,
    /// Nothing: it only evaluates its start.
    Keep,
}

/// The best point of a descent, and the objective's scales at its last one.
pub(super) struct Descent<R: Real, const N: usize, const M: usize> {
    pub outcome: Outcome<R, N, M>,
    pub converged: R::Mask,
    pub is_convex: R::Mask,
    pub reach: [R; M],
    pub cell: [R; M],
    pub curvature: [R; M],
    pub size: R,
}

impl<R: Real, const N: usize, const M: usize> Descent<R, N, M> {
    /// One that stops at `outcome`. Its scales mean nothing.
    #[inline(always)]
    pub fn at(outcome: Outcome<R, N, M>) -> Self {
        Self {
            outcome,
            converged: Mask::splat(true),
            is_convex: Mask::splat(true),
            reach: outcome.u,
            cell: outcome.u,
            curvature: outcome.u,
            size: outcome.value,
        }
    }

    #[inline(always)]
    pub fn take(&mut self, mask: R::Mask, other: &Self) {
        self.outcome.take(mask, &other.outcome);
        self.converged = mask & other.converged | !mask & self.converged;
        assign(mask, &mut self.reach, &other.reach);
        assign(mask, &mut self.cell, &other.cell);
        assign(mask, &mut self.curvature, &other.curvature);
        self.size = R::select(mask, other.size, self.size);
    }
}

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    /// Descends from `start` in `lanes`.
    #[inline(always)]
    pub(super) fn descend(
        &mut self,
        aim: Aim,
        start: [R; M],
        lanes: R::Mask,
        scratch: &mut Vec<Halfspace<M>>,
    ) -> Descent<R, N, M> {
        R::outline(
            #[inline(always)]
            || self.iterate(aim, start, lanes, scratch),
        )
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        aim: Aim,
        mut u: [R; M],
        mut active: R::Mask,
        scratch: &mut Vec<Halfspace<M>>,
    ) -> Descent<R, N, M> {
        let (zero, one, never) = (R::zeroed(), R::splat(1.0), R::Mask::splat(false));
        let (fine, coarse) = match aim {
            Aim::Margin => (MARGIN_GAIN, MARGIN_GAIN),
            _ if self.backup.takes_corners::<K>() => (SWITCH_GAIN, SWITCH_GAIN),
            _ if self.backup.caution.is_some() => (GAIN, GAIN),
            _ => (GAIN, KINK_GAIN),
        };
        // A control that will be applied is worth the last step, which squares its error.
        let polishes = self.backup.caution.is_some() && aim == Aim::Value;
        let (mut here, mut best) = (Expansion::zero(u), Outcome::none(u));
        let (mut multipliers, mut cut, mut proposal) =
            (Multipliers::zero(), Cut::none(), Proposal::<R, M>::none());
        let (mut radius, mut excess, mut converged) = (one, zero, never);
        for evaluation in 0..EVALUATIONS {
            let (outcome, mut trial) = self.expand(u, &multipliers, active);
            if aim == Aim::Margin {
                self.aim_at_margin(&outcome, &mut trial);
            }
            let (noise, was_admissible) = (R::splat(NOISE) * here.size, best.admissible());
            // An earlier point must not win by what the slack of the constraints is worth.
            let tie = proposal.penalty.mul_add(R::splat(SLACK), noise);
            best.take(active & outcome.rank().le(best.rank() + tie), &outcome);
            let (trial_excess, mut usable) = (trial.excess(), trial.value.finite());
            for j in 0..M {
                usable = usable & trial.gradient[j].finite();
            }
            if evaluation == 0 {
                (here, excess, active) = (
                    trial,
                    trial_excess,
                    active & usable & Mask::splat(aim != Aim::Keep),
                );
            } else {
                active = active & !converged;
                let promised = proposal.penalty.mul_add(excess, proposal.gain);
                let fall =
                    (proposal.penalty).mul_add(excess - trial_excess, here.value - trial.value);
                // Until a control is admissible, the constraints come first.
                let restores = !was_admissible & (trial_excess + trial_excess).lt(excess);
                let accepted = active
                    & usable
                    & (restores
                        | (R::splat(ACCEPTED) * promised.smaller(here.size)).lt(fall + noise))
                    & trial_excess.le(excess.larger(R::splat(EXCURSION)));

                // The plane comes from whichever of the two points is not kept.
                let (mut step, mut length) = (trial.u, zero);
                for j in 0..M {
                    step[j] -= here.u[j];
                    length = length.larger(step[j].abs() / here.reach[j]);
                }
                let (before, after) = (dot(&here.gradient, &step), dot(&trial.gradient, &step));
                let rise = trial.value - here.value;
                let gap = R::select(accepted, rise - before, after - rise).abs();
                let gap = gap.larger(R::splat(LOCALITY) * (after - before).abs());
                cut = Cut {
                    gradient: trial.gradient,
                    gap: R::select(usable, gap, R::splat(f64::INFINITY)),
                };
                assign(accepted, &mut cut.gradient, &here.gradient);

                let grown = length * R::splat(4.0);
                let grown = R::select(proposal.is_cut, grown, grown.larger(radius)).smaller(one);
                let trusted =
                    accepted & (restores | (R::splat(TRUSTED) * promised).le(fall + noise));
                let brackets = usable & zero.lt(after);
                let shrunk =
                    length.smaller(radius) * R::select(brackets, R::splat(0.75), R::splat(0.25));
                radius = R::select(trusted, grown, shrunk);
                here.take(accepted, &trial);
                excess = R::select(accepted, trial_excess, excess);
                active = active & R::splat(LEAST_RADIUS).lt(radius);
            }
            if !active.any() {
                break;
            }

            proposal = self.propose(&here, &cut, radius, active, &mut multipliers, scratch);
            active = active & proposal.is_feasible;
            let tolerance = R::select(proposal.is_cut, R::splat(coarse), R::splat(fine));
            let is_small = proposal.gain.abs().le(tolerance * here.size);
            converged = converged | active & is_small & excess.equals(zero);
            active = active & (!converged | Mask::splat(polishes));
            if !active.any() {
                break;
            }
            for j in 0..M {
                u[j] = here.u[j] + proposal.step[j];
            }
        }
        Descent {
            outcome: best,
            converged,
            is_convex: here.is_convex,
            reach: here.reach,
            cell: here.cell,
            curvature: here.curvature,
            size: here.size,
        }
    }
}
