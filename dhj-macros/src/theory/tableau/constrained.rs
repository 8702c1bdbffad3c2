//! Where a scheme imposes constraints, and how its multipliers act on those conditions.
//!
//! A step of `s` stages has `s` multipliers for each constraint. One condition is that the step
//! ends on the velocity constraint. The other `s - 1` are that weighted sums of the constraint over
//! the stages vanish, with weights that span the polynomials of degree `s - 2`. Source: Jay,
//! *Specialized Runge–Kutta methods for index 2 differential-algebraic equations* (2006).

use super::{Double, Matrix, Tableau, inverse, product, round_rows};

/// An entry of the coupling below this is a zero that was rounded.
const ROUNDING: f64 = 1e-13;

/// The runtime's `Conditions`. Matrices are `[row][column]`.
pub struct Conditions {
    pub moments: Vec<Vec<f64>>,
    pub decoupling: Vec<Vec<f64>>,
}

impl Tableau {
    /// The conditions of a Gauss or a Lobatto scheme.
    ///
    /// Lobatto's sums are the integrals up to each later stage. For a holonomic constraint the
    /// runtime puts its value at that stage in their place.
    pub fn conditions(&self) -> Conditions {
        let s = self.nodes.len();
        let moment = |k: usize| {
            let weight = |(b, c): (&f64, &f64)| b * (2.0 * c - 1.0).powi(k as i32);
            self.weights.iter().zip(&self.nodes).map(weight).collect()
        };
        let moments: Vec<Vec<f64>> = match self.nodes[0] {
            0.0 => self.runge_kutta[1..].to_vec(),
            _ => (0..s - 1).map(moment).collect(),
        };
        // The momentum of stage `j` takes `1 - μ_lj` of the impulse at stage `l`.
        let shares = |j: usize| (0..s).map(|l| Double::new(1.0 - self.mu[l][j])).collect();
        let shares: Matrix = (0..s).map(shares).collect();
        let row = |moment: &Vec<f64>| {
            let moment: Vec<Double> = moment.iter().copied().map(Double::new).collect();
            product(&moment, &shares, ROUNDING)
        };
        let coupling: Matrix = moments
            .iter()
            .map(row)
            .chain([vec![Double::ONE; s]])
            .collect();
        let inverse = inverse(&coupling).expect("the conditions determine the multipliers");
        Conditions {
            moments,
            decoupling: round_rows(&inverse),
        }
    }
}
