//! The coefficients of a Galerkin scheme, and the stages of one of its steps.

use nalgebra::SMatrix;

/// The most stages that a scheme may have.
pub const MAX_STAGES: usize = 8;

/// The coefficients of a Galerkin scheme with `S` stages and basis `ψ_j`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Tableau<const S: usize> {
    /// `A_ij`, the integral of `ψ_j` from 0 to `cⁱ`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub a: SMatrix<f64, S, S>,
    /// `B_j`, the integral of `ψ_j` from 0 to 1.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub b: [f64; S],
    /// `M_ij = ψ_j(cⁱ)`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub m: SMatrix<f64, S, S>,
    /// The quadrature's weights `b_i`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub weights: [f64; S],
    /// The quadrature's nodes `cⁱ`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub nodes: [f64; S],
    /// The order of convergence.
    pub order: usize,
}

/// The internal stages of one step, at which the paper's `K` is stationary.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stages<const N: usize, const S: usize> {
    /// The coefficients `wʲ` of the velocity in the scheme's basis.
    pub w: [[f64; N]; S],
    /// The momenta `Pⁱ` at the nodes.
    pub p: [[f64; N]; S],
    /// The positions `Qⁱ` at the nodes.
    pub q: [[f64; N]; S],
}

/// A Galerkin scheme as the macros compute it. Matrices are lists of rows.
///
/// The classical Runge–Kutta method has no basis, and its `extrapolation` and `curve` are empty.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    /// See [`Tableau::a`].
    pub a: &'static [&'static [f64]],
    /// See [`Tableau::b`].
    pub b: &'static [f64],
    /// See [`Tableau::m`].
    pub m: &'static [&'static [f64]],
    /// See [`Tableau::weights`].
    pub weights: &'static [f64],
    /// See [`Tableau::nodes`].
    pub nodes: &'static [f64],
    /// See [`Tableau::order`].
    pub order: usize,
    /// `M⁻¹`.
    pub m_inverse: &'static [&'static [f64]],
    /// `(A M⁻¹)_ij / b_j`, rounded so that the partner's `1 - μ_ji` is exact.
    pub mu: &'static [&'static [f64]],
    /// The Lagrange polynomial of node `j` at `1 + cⁱ`.
    pub extrapolation: &'static [&'static [f64]],
    /// Row `j`: the Chebyshev series on [0, 1] of the share of `h Vʲ` that the curve has covered.
    pub curve: &'static [&'static [f64]],
}

impl Coefficients {
    /// What users read.
    pub fn tableau<const S: usize>(&self) -> Tableau<S> {
        Tableau {
            a: SMatrix::from_fn(|i, j| self.a[i][j]),
            b: core::array::from_fn(|j| self.b[j]),
            m: SMatrix::from_fn(|i, j| self.m[i][j]),
            weights: core::array::from_fn(|i| self.weights[i]),
            nodes: core::array::from_fn(|i| self.nodes[i]),
            order: self.order,
        }
    }

    /// The share of `h Vʲ` that the curve has covered at `tau`, by Clenshaw's recurrence.
    pub(crate) fn covered(&self, j: usize, tau: f64) -> f64 {
        let x = 2.0 * tau - 1.0;
        let (last, before) = (self.curve[j].iter().rev()).fold((0.0, 0.0), |(last, before), &c| {
            (c + 2.0 * x * last - before, last)
        });
        last - x * before
    }
}
