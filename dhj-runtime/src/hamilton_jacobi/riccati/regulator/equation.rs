//! One step of the regulator's Bellman equation.

use super::extended::Extended;
use super::matrix::{Matrix, solve, symmetric};

/// The matrices of a [`Regulator`](super::Regulator).
#[derive(Clone)]
pub struct Equation {
    pub a: Matrix,
    pub b: Matrix,
    pub q: Matrix,
    pub r: Matrix,
    pub s: Matrix,
}

/// The best control when the next state costs `xᵀPx`.
pub struct Policy {
    /// `R + BᵀPB`.
    pub hessian: Matrix,
    /// `K = (R + BᵀPB)⁻¹ (BᵀPA + Sᵀ)`.
    pub gain: Matrix,
    /// `F = A - BK`.
    pub closed_loop: Matrix,
    /// `G = B (R + BᵀPB)⁻¹ Bᵀ`.
    pub gramian: Matrix,
}

impl Equation {
    /// `None` if `R + BᵀPB` is singular.
    pub fn policy(&self, p: &Matrix) -> Option<Policy> {
        let b_transposed = self.b.transpose();
        let bp = &b_transposed * p;
        let hessian = &bp * &self.b + &self.r;
        let [gain, response] = solve(&hessian, [&bp * &self.a + self.s.transpose(), b_transposed])?;
        Some(Policy {
            closed_loop: &self.a - &self.b * &gain,
            gramian: symmetric(&self.b * &response),
            hessian,
            gain,
        })
    }

    /// The cost of one step of `policy` and then `P`, `Q - SK - Kᵀ(Sᵀ - RK) + FᵀPF`.
    ///
    /// An error in `K` enters squared, and the precision survives the subtraction of `P`.
    pub fn cost(&self, policy: &Policy, p: &Matrix) -> Extended {
        let exact = |matrix: &Matrix| Extended::new(matrix.clone());
        let control = Extended::new(-&policy.gain);
        let closed_loop = exact(&self.a).plus_product(&exact(&self.b), &control);
        let gradient = Extended::new(self.s.transpose()).plus_product(&exact(&self.r), &control);
        let future = Extended::new(Matrix::zeros(p.nrows(), p.nrows()))
            .plus_product(&exact(p), &closed_loop);
        exact(&self.q)
            .plus_product(&exact(&self.s), &control)
            .plus_product(&control.transpose(), &gradient)
            .plus_product(&closed_loop.transpose(), &future)
    }
}
