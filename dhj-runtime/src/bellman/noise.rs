//! A random disturbance, as a quadrature rule.

use std::sync::Arc;
use std::vec::Vec;

use nalgebra::DMatrix;

use crate::control::MOST_DISTURBANCES;

/// The most points of a normal rule along one component, and of any rule in all.
const MOST_POINTS: (usize, usize) = (100, 100_000);

/// The distribution of a disturbance `w`, drawn anew at each step: points with probabilities.
///
/// [`Bellman::noise`](super::Bellman::noise) takes it, and the solve checks it.
#[derive(Clone, Debug, PartialEq)]
pub struct Noise {
    pub(super) points: Arc<[([f64; MOST_DISTURBANCES], f64)]>,
    /// The length of `w`.
    pub(super) len: usize,
    fault: Option<&'static str>,
}

impl Noise {
    /// `w` is each of `points` with the probability in `weights`. Those must add up to 1.
    pub fn new<const W: usize>(points: impl AsRef<[[f64; W]]>, weights: impl AsRef<[f64]>) -> Self {
        Self::from_rows(points.as_ref().as_flattened(), W, weights.as_ref())
    }

    /// Independent normal components with mean zero and these standard deviations, each on `points`
    /// Gauss–Hermite points. The mean of a polynomial of degree below `2 × points` is then exact.
    pub fn normal<const W: usize>(deviations: [f64; W], points: usize) -> Self {
        let refuse = |fault| Self {
            fault: Some(fault),
            ..Self::from_rows(&[], W, &[])
        };
        if !deviations
            .iter()
            .all(|&deviation| deviation >= 0.0 && deviation.is_finite())
        {
            return refuse("a standard deviation of the noise is negative or not finite");
        }
        let count = points
            .checked_pow(W as u32)
            .filter(|&count| count <= MOST_POINTS.1);
        let Some(count) = count.filter(|_| (1..=MOST_POINTS.0).contains(&points)) else {
            return refuse("normal noise takes 1 to 100 points a component, and 100,000 in all");
        };
        let rule = gauss_hermite(points);
        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        for mut index in 0..count {
            let mut weight = 1.0;
            for deviation in deviations {
                rows.push(deviation * rule[index % points].0);
                (weight, index) = (weight * rule[index % points].1, index / points);
            }
            weights.push(weight);
        }
        Self::from_rows(&rows, W, &weights)
    }

    /// The points are the `rows`, each of `len` numbers.
    pub(super) fn from_rows(rows: &[f64], len: usize, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let fault = if rows.len() != len * weights.len() || weights.is_empty() {
            Some("noise needs at least one point, and one weight for each")
        } else if !rows.iter().all(|w| w.is_finite()) {
            Some("a point of the noise is not finite")
        } else if !(weights.iter().all(|&weight| weight >= 0.0) && (total - 1.0).abs() <= 1e-9) {
            Some(
                "the weights of the noise are probabilities: none is negative, and they add up to 1",
            )
        } else {
            None
        };
        let padded = |row: &[f64]| core::array::from_fn(|i| *row.get(i).unwrap_or(&0.0));
        let points = rows
            .chunks(len.max(1))
            .map(padded)
            .zip(weights.iter().copied());
        Self {
            points: points.filter(|point| point.1 > 0.0).collect(),
            len,
            fault,
        }
    }

    /// What is wrong with it, for a problem whose `w` has `len` entries.
    pub(super) fn fault(&self, len: usize) -> Option<&'static str> {
        match len {
            0 => Some("`noise` needs a problem whose `next` or `velocity` takes a disturbance `w`"),
            _ if len != self.len => Some("the noise and the problem's `w` differ in length"),
            _ => self.fault,
        }
    }

    pub(super) fn mean(&self) -> [f64; MOST_DISTURBANCES] {
        core::array::from_fn(|i| self.points.iter().map(|(w, weight)| w[i] * weight).sum())
    }
}

/// The nodes and weights for the standard normal distribution, by the method of Golub and Welsch.
fn gauss_hermite(points: usize) -> Vec<(f64, f64)> {
    let entry = |i: usize, j: usize| {
        if i.abs_diff(j) == 1 {
            (i.max(j) as f64).sqrt()
        } else {
            0.0
        }
    };
    let eigen = DMatrix::from_fn(points, points, entry).symmetric_eigen();
    let pairs = eigen.eigenvalues.iter().zip(eigen.eigenvectors.row(0));
    let mut rule: Vec<(f64, f64)> = pairs.map(|(&node, first)| (node, first * first)).collect();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    let symmetric =
        |(low, high): (&(f64, f64), &(f64, f64))| ((low.0 - high.0) / 2.0, (low.1 + high.1) / 2.0);
    rule.iter().zip(rule.iter().rev()).map(symmetric).collect()
}
