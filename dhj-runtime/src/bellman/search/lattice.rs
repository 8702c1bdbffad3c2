//! The controls that the coarse search tries.

use super::super::thresholds::DIMENSIONS;
use crate::numeric::{Mask, Real};

/// Candidate controls. Each moves all the stages of a step alike.
pub(super) struct Lattice<R: Real, const M: usize> {
    /// How many controls one stage has.
    controls: usize,
    /// How many points each dimension has.
    points: usize,
    /// Where a control's points run evenly from bound to bound.
    even: [R::Mask; M],
    /// Elsewhere they crowd around the centre.
    pub centre: [R; M],
    below: [R; M],
    above: [R; M],
}

impl<R: Real, const M: usize> Lattice<R, M> {
    /// Within `reach` of `centre`, or all over the bounds of a control that is `even`.
    #[inline(always)]
    pub fn new(
        bounds: &[(f64, f64); M],
        [controls, points]: [usize; 2],
        mut centre: [R; M],
        reach: [R; M],
        even: [R::Mask; M],
    ) -> Self {
        let (mut below, mut above) = (reach, reach);
        for j in 0..M {
            let (lower, upper) = bounds[j];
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

    /// The mean distance between the points of control `j`.
    #[inline(always)]
    pub fn spacing(&self, j: usize) -> R {
        (self.below[j] + self.above[j]) * R::splat(1.0 / (self.points - 1) as f64)
    }

    /// An even lattice about `centre`, that spans one spacing of this one each way.
    #[inline(always)]
    pub fn around(&self, bounds: &[(f64, f64); M], centre: [R; M]) -> Self {
        let mut reach = centre;
        for j in 0..M {
            reach[j] = self.spacing(j);
        }
        let finer = Self::new(
            bounds,
            [self.controls, self.points],
            centre,
            reach,
            [Mask::splat(false); M],
        );
        Self {
            even: [Mask::splat(true); M],
            ..finer
        }
    }

    /// The point at one end of one control's line through the centre.
    #[inline(always)]
    pub fn tip(&self, control: usize, upper: bool) -> [R; M] {
        let (mut u, digit) = (self.centre, if upper { self.points - 1 } else { 0 });
        for j in (control..M).step_by(self.controls) {
            u[j] = self.coordinate(j, digit as f64);
        }
        u
    }

    /// Spaces it evenly over `factor` times its extent.
    #[inline(always)]
    pub fn shrink(&mut self, lanes: R::Mask, factor: R) {
        for j in 0..M {
            self.below[j] = R::select(lanes, self.below[j] * factor, self.below[j]);
            self.above[j] = R::select(lanes, self.above[j] * factor, self.above[j]);
            self.even[j] = self.even[j] | lanes;
        }
    }

    #[inline(always)]
    fn dimensions(&self) -> usize {
        self.controls.min(DIMENSIONS)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.points.pow(self.dimensions() as u32)
    }

    /// The digits of the candidate after `digits`, the first dimension fastest.
    #[inline(always)]
    pub fn advance(&self, digits: &mut [usize; DIMENSIONS]) {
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
    pub fn candidate(&self, digits: &[usize; DIMENSIONS]) -> [R; M] {
        let mut u = self.centre;
        for j in 0..M {
            u[j] = self.coordinate(j, digits[j % self.controls % DIMENSIONS] as f64);
        }
        u
    }

    /// Where the mean of `u` over the stages lies between the neighbours of a candidate.
    #[inline(always)]
    pub fn surrounds(&self, digits: &[usize; DIMENSIONS], u: &[R; M]) -> R::Mask {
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

    /// Where a candidate's rank is lower than all its neighbours' by `noise`.
    #[inline(always)]
    pub fn is_valley(
        &self,
        ranks: &[R],
        index: usize,
        digits: &[usize; DIMENSIONS],
        noise: R,
    ) -> R::Mask {
        let (mut lowest, mut stride) = (R::splat(f64::INFINITY), 1);
        for &digit in &digits[..self.dimensions()] {
            if digit > 0 {
                lowest = lowest.smaller(ranks[index - stride]);
            }
            if digit + 1 < self.points {
                lowest = lowest.smaller(ranks[index + stride]);
            }
            stride *= self.points;
        }
        (ranks[index] + noise).lt(lowest)
    }
}
