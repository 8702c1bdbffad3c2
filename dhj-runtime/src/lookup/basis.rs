//! The B-splines of one axis, continued as straight lines beyond its ends.
//!
//! The recurrences are those of de Boor, *A Practical Guide to Splines*.

use std::vec::Vec;

use crate::numeric::{Mask, Real};

/// The most B-splines that are not zero at a point.
pub const WIDTH: usize = 6;

/// The most lanes of a [`Real`].
const MOST_LANES: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub struct Basis {
    pub degree: usize,
    /// Each end is there `degree + 1` times.
    knots: Vec<f64>,
}

impl Basis {
    /// On the range of `points`, with the knots `inner`.
    pub fn new(points: &[f64], degree: usize, inner: impl Iterator<Item = f64>) -> Self {
        let end = |point: f64| core::iter::repeat_n(point, degree + 1);
        let knots = end(points[0])
            .chain(inner)
            .chain(end(points[points.len() - 1]));
        Self {
            degree,
            knots: knots.collect(),
        }
    }

    /// One B-spline for each of `points`, by the not-a-knot condition.
    pub fn not_a_knot(points: &[f64], degree: usize) -> Self {
        let skipped = degree.div_ceil(2);
        Self::new(
            points,
            degree,
            points[skipped..points.len() - skipped].iter().copied(),
        )
    }

    /// How many B-splines there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    /// The first B-spline of the piece that holds `x`, or is nearest. A knot is in the piece above it.
    #[inline]
    fn first(&self, x: f64) -> usize {
        self.knots[self.degree + 1..self.len()].partition_point(|&knot| knot <= x)
    }

    /// The pieces that hold the lanes of `x`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn locate<R: Real>(&self, x: R) -> Piece<R> {
        let (lowest, highest) = (self.knots[0], self.knots[self.len()]);
        let mut piece = Piece {
            degree: self.degree,
            firsts: [0; MOST_LANES],
            knots: [R::zeroed(); 2 * (WIDTH - 1)],
            x,
            nearest: x.larger(R::splat(lowest)).smaller(R::splat(highest)),
        };
        for lane in 0..R::LANES {
            let first = self.first(x.lane(lane));
            piece.firsts[lane] = first;
            let around = &self.knots[first + 1..][..2 * self.degree];
            for (gathered, &knot) in piece.knots.iter_mut().zip(around) {
                gathered.lanes_mut()[lane] = knot;
            }
        }
        piece
    }
}

/// A point on an axis, and the piece that holds it, in each lane.
#[derive(Clone, Copy)]
pub struct Piece<R> {
    degree: usize,
    /// The first B-spline that is not zero there.
    pub firsts: [usize; MOST_LANES],
    /// The `degree` knots on each side.
    knots: [R; 2 * (WIDTH - 1)],
    x: R,
    /// The point, or the end of the axis that it is beyond.
    nearest: R,
}

impl<R: Real> Piece<R> {
    /// The derivative of some order of each B-spline from the first on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn weights(&self, order: usize) -> [R; WIDTH] {
        let (mut weights, is_inside) = (self.inside(order), self.x.equals(self.nearest));
        if order != 1 && !is_inside.all() {
            let slopes = self.inside(1);
            for i in 0..WIDTH {
                let beyond = match order {
                    0 => weights[i] + slopes[i] * (self.x - self.nearest),
                    _ => R::zeroed(),
                };
                weights[i] = R::select(is_inside, weights[i], beyond);
            }
        }
        weights
    }

    /// Raises the degree one at a time. The last `order` rounds differentiate.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn inside(&self, order: usize) -> [R; WIDTH] {
        let mut weights = [R::zeroed(); WIDTH];
        weights[0] = R::splat(f64::from(order <= self.degree));
        for degree in 1..=self.degree {
            let mut carried = R::zeroed();
            for i in 0..degree {
                let (lower, upper) = (
                    self.knots[self.degree + i - degree],
                    self.knots[self.degree + i],
                );
                let (falling, rising) = match degree + order > self.degree {
                    true => (R::splat(-(degree as f64)), R::splat(degree as f64)),
                    false => (upper - self.nearest, self.nearest - lower),
                };
                let share = weights[i] / (upper - lower);
                weights[i] = carried + falling * share;
                carried = rising * share;
            }
            weights[degree] = carried;
        }
        weights
    }
}
