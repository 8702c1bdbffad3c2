//! The B-splines of one axis, continued as straight lines beyond its ends.
//!
//! The recurrences are those of de Boor, *A Practical Guide to Splines*.

use std::vec::Vec;

/// The most B-splines that are not zero at a point.
pub const WIDTH: usize = 6;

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
    pub fn len(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    /// The first B-spline of the piece that holds `x`, or is nearest. A knot is in the piece above it.
    pub fn first(&self, x: f64) -> usize {
        self.knots[self.degree + 1..self.len()].partition_point(|&knot| knot <= x)
    }

    /// The derivative of some order, at `x`, of each B-spline from `first` on.
    pub fn weights(&self, first: usize, x: f64, order: usize) -> [f64; WIDTH] {
        let end = x.clamp(self.knots[0], self.knots[self.len()]);
        match order {
            _ if x == end => self.inside(first, x, order),
            0 => {
                let [value, slope] = [0, 1].map(|order| self.inside(first, end, order));
                core::array::from_fn(|i| value[i] + slope[i] * (x - end))
            }
            1 => self.inside(first, end, 1),
            _ => [0.0; WIDTH],
        }
    }

    /// Raises the degree one at a time. The last `order` rounds differentiate.
    fn inside(&self, first: usize, x: f64, order: usize) -> [f64; WIDTH] {
        let (span, mut weights) = (first + self.degree, [0.0; WIDTH]);
        weights[0] = f64::from(order <= self.degree);
        for degree in 1..=self.degree {
            let mut carried = 0.0;
            for i in 0..degree {
                let (lower, upper) = (self.knots[span + 1 + i - degree], self.knots[span + 1 + i]);
                let (falling, rising) = match degree + order > self.degree {
                    true => (-(degree as f64), degree as f64),
                    false => (upper - x, x - lower),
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
