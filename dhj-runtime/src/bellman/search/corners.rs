//! The search where bounded controls enter a continuous problem linearly.

use std::vec::Vec;

use super::super::objective::Objective;
use super::super::settings::Goal;
use super::super::thresholds::{AFFINE_POINTS, BEND, DIMENSIONS, NOISE, SLACK};
use super::descent::{Aim, Descent};
use super::lattice::Lattice;
use super::projection::Halfspace;
use super::valleys::Ranks;
use crate::control::ControlKernels;
use crate::numeric::vector::assign;
use crate::numeric::{Mask, Real};

impl<K: ControlKernels<N, M>, R: Real, const N: usize, const M: usize> Objective<'_, K, R, N, M> {
    /// Where `u` is at a bound in every component, or else at the middle if `or_middle`.
    #[inline(always)]
    fn is_corner(&self, u: &[R; M], or_middle: bool) -> R::Mask {
        let mut corner = R::Mask::splat(true);
        for j in 0..M {
            let (lower, upper) = self.backup.limits.controls[j];
            let middle = if or_middle {
                0.5 * lower + 0.5 * upper
            } else {
                lower
            };
            let gap = (u[j] - R::splat(lower))
                .smaller(R::splat(upper) - u[j])
                .smaller((u[j] - R::splat(middle)).abs());
            corner = corner & gap.le(R::splat(NOISE * (upper - lower)));
        }
        corner
    }

    /// The best control where it is nearly always at a corner of its bounds. A descent follows only
    /// where the lattice shows that the objective bends.
    #[inline(always)]
    pub(super) fn search_corners(
        &mut self,
        warm: [R; M],
        lanes: R::Mask,
        ranks: &mut Ranks<R>,
        scratch: &mut Vec<Halfspace<M>>,
    ) -> Descent<R, N, M> {
        let (bounds, everywhere) = (&self.backup.limits.controls, R::Mask::splat(true));
        let lattice = Lattice::new(bounds, [M, AFFINE_POINTS], warm, warm, [everywhere; M]);
        let outcome = self.scan(&lattice, lanes, ranks);
        let (mut bends, mut digits, lowest) = (
            !self.is_corner(&outcome.u, false),
            [0; DIMENSIONS],
            outcome.rank(),
        );
        for index in 0..lattice.len() {
            for j in 0..M {
                if digits[j] == 1 {
                    let stride = AFFINE_POINTS.pow(j as u32);
                    let (low, middle, high) =
                        (ranks[index - stride], ranks[index], ranks[index + stride]);
                    let is_line =
                        ((low - middle) + (high - middle)).le(R::splat(BEND) * (middle - lowest));
                    bends = bends | low.smaller(high).equals(lowest) & !is_line;
                }
            }
            lattice.advance(&mut digits);
        }
        let mut best = Descent {
            reach: warm,
            ..Descent::at(outcome)
        };
        // A stationary solve settles only if no node gives up a better control that it had.
        let (mut start, kept) = (outcome.u, lanes & !self.is_corner(&warm, true));
        if self.backup.is_repeated && kept.any() {
            let is_better = kept
                & self
                    .descend(Aim::Keep, warm, kept, scratch)
                    .outcome
                    .rank()
                    .lt(lowest);
            assign(is_better, &mut start, &warm);
            bends = bends | is_better;
        }
        self.seek_safety(lanes & !self.is_corner(&self.safest, false), scratch);
        assign(!outcome.admissible(), &mut start, &self.safest);
        if self.goal() == Goal::Avoid {
            // No control can do better than never to come closer.
            bends = bends & !(outcome.admissible() & outcome.value.le(-self.clearance));
        }
        let lanes = lanes & bends & self.margin.le(R::splat(SLACK));
        if lanes.any() {
            best.take(lanes, &self.descend(Aim::Value, start, lanes, scratch));
        }
        best
    }
}
