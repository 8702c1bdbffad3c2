//! The kinds of spline, and their basis functions.

use super::Grid;
use crate::error::GridError;
use crate::numeric::Real;

/// How a table interpolates. Each passes through the nodes and keeps its order up to an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Spline {
    /// Continuous, with error `O(h²)`. An axis needs 2 nodes.
    Linear,
    /// Two continuous derivatives, and error `O(h⁴)`. An axis needs 4 nodes.
    #[default]
    Cubic,
    /// Four continuous derivatives, and error `O(h⁶)`. An axis needs 6 nodes.
    Quintic,
}

impl Spline {
    /// The degree of its pieces.
    pub const fn degree(self) -> usize {
        2 * self.reach() + 1
    }

    /// How many nodes past a cell's corners its basis functions reach.
    pub(super) const fn reach(self) -> usize {
        match self {
            Self::Linear => 0,
            Self::Cubic => 1,
            Self::Quintic => 2,
        }
    }

    /// The basis function at the nodes `-reach..=reach`.
    pub(super) const fn at_nodes(self) -> &'static [f64] {
        match self {
            Self::Linear => &[1.0],
            Self::Cubic => &[1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0],
            Self::Quintic => &[
                1.0 / 120.0,
                26.0 / 120.0,
                66.0 / 120.0,
                26.0 / 120.0,
                1.0 / 120.0,
            ],
        }
    }

    /// Refuses a grid with an axis too short for this spline.
    pub(crate) fn check<const N: usize>(self, grid: &Grid<N>) -> Result<(), GridError> {
        let name = ["a linear spline", "a cubic spline", "a quintic spline"][self.reach()];
        let mut axes = grid.axes().iter().enumerate();
        axes.try_for_each(|(index, axis)| axis.require(index, self.degree() + 1, name))
    }
}

/// 6 times the pieces of the cubic B-spline over one cell, by powers of `t`.
const CUBIC: [[f64; 6]; 6] = [
    [1.0, -3.0, 3.0, -1.0, 0.0, 0.0],
    [4.0, 0.0, -6.0, 3.0, 0.0, 0.0],
    [1.0, 3.0, 3.0, -3.0, 0.0, 0.0],
    [0.0, 0.0, 0.0, 1.0, 0.0, 0.0],
    [0.0; 6],
    [0.0; 6],
];

/// 120 times those of the quintic one.
const QUINTIC: [[f64; 6]; 6] = [
    [1.0, -5.0, 10.0, -10.0, 5.0, -1.0],
    [26.0, -50.0, 20.0, 20.0, -20.0, 5.0],
    [66.0, 0.0, -60.0, 0.0, 30.0, -10.0],
    [26.0, 50.0, 20.0, -20.0, -20.0, 10.0],
    [1.0, 5.0, 10.0, 10.0, 5.0, -5.0],
    [0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
];

/// The `K` B-splines that cover a cell, each with two derivatives, at the fraction `t` of it.
///
/// Outside `[0, 1]` they go on as their Taylor polynomials of degree two.
#[inline(always)]
pub(super) fn basis<R: Real, const K: usize>(t: R) -> [[R; 3]; K] {
    let (pieces, scale) = const {
        if K == 4 {
            (CUBIC, 6.0)
        } else {
            (QUINTIC, 120.0)
        }
    };
    let inside = t.larger(R::splat(0.0)).smaller(R::splat(1.0));
    let past = t - inside;
    let mut basis = [[R::zeroed(); 3]; K];
    for j in 0..K {
        let [mut value, mut slope, mut half_curvature] = [R::zeroed(); 3];
        for power in (0..K).rev() {
            half_curvature = half_curvature.mul_add(inside, slope);
            slope = slope.mul_add(inside, value);
            value = value.mul_add(inside, R::splat(pieces[j][power] / scale));
        }
        let mean_slope = half_curvature.mul_add(past, slope);
        basis[j] = [
            mean_slope.mul_add(past, value),
            half_curvature.mul_add(past, mean_slope),
            half_curvature + half_curvature,
        ];
    }
    basis
}
