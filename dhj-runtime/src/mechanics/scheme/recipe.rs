//! What the macros say about a scheme, and the forms that the solvers want it in.

use super::{Clock, Continuous};
use crate::mechanics::{Differentiable, Direction};
use crate::parameters::{Bound, Parameters};
use crate::stages::layout::Row;
use crate::stages::{Coefficients, MAX_STAGES};

/// The scheme at place `I` in a model's list. The macros implement this.
#[doc(hidden)]
pub trait Method<const N: usize, const I: usize>: Continuous<N> + Sized {
    /// Its coefficients.
    const RECIPE: &'static Recipe;
    /// [`Explicit`](super::Explicit) or [`Implicit`](super::Implicit).
    type SchemeEngine<'a>: SchemeEngine<'a, Self, N>
    where
        Self: 'a;
}

/// Marks a [`Method`] that has internal stages and a curve.
#[diagnostic::on_unimplemented(message = "a composition has no Galerkin tableau, stages or curve")]
#[doc(hidden)]
pub trait Galerkin<const I: usize> {}

/// The engine of a scheme.
#[doc(hidden)]
pub trait SchemeEngine<'a, M: Parameters, const N: usize>: Differentiable<N> + Clone {
    /// The engine that takes steps of `clock`.
    fn new(bound: Bound<'a, M>, recipe: &'static Recipe, clock: Clock) -> Self;
}

/// Where a scheme imposes constraints. Matrices are lists of rows, and empty without constraints.
///
/// Each constraint has a multiplier at each of the `s` stages. The first `s - 1` conditions are
/// sums over the stages, and the last is the velocity constraint at the end of the step.
#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    /// The weight of each stage in each sum.
    pub moments: &'static [&'static [f64]],
    /// The inverse of `T`, where `T ⊗ B W Bᵀ` is the derivative of the conditions in the impulses,
    /// for a short step.
    pub decoupling: &'static [&'static [f64]],
}

/// One stage of an explicit scheme: a kick of `p` and a drift of `q`, in either order.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    /// The share of the step.
    pub weight: f64,
    /// The time, as a fraction of the step.
    pub node: f64,
    /// Whether the kick comes first.
    pub kick_first: bool,
}

/// A drift and then a kick, each as its weight and its node. A weight may be zero.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    /// `q += h × weight × velocity`.
    pub drift: (f64, f64),
    /// `p += h × weight × force`.
    pub kick: (f64, f64),
}

/// A scheme that is explicit for its model.
#[derive(Clone, Copy, Debug)]
pub struct Splitting {
    /// The stages, in order.
    pub stages: &'static [Stage],
    /// The same with neighbours merged. The first has no drift.
    pub forward: &'static [Move],
    /// The inverse step, which runs with `-h`.
    pub backward: &'static [Move],
}

/// A scheme: a Galerkin method, run once for each sub-step.
#[derive(Debug)]
pub struct Recipe {
    pub(super) coefficients: Coefficients,
    pub(super) substeps: &'static [f64],
    pub(super) splitting: Splitting,
    pub(super) conditions: Conditions,
    pub(super) order: usize,
    forward: IncrementForm,
    backward: IncrementForm,
}

impl Recipe {
    /// The times of all stages, as fractions of the step.
    pub(super) fn nodes(&self) -> impl Iterator<Item = f64> {
        let substeps = self.substeps.iter().scan(0.0, |end, &length| {
            *end += length;
            Some((*end - length, length))
        });
        substeps.flat_map(|(start, length)| {
            self.coefficients
                .nodes
                .iter()
                .map(move |node| start + node * length)
        })
    }

    /// The splitting is empty where the scheme is implicit.
    pub const fn new(
        coefficients: Coefficients,
        substeps: &'static [f64],
        splitting: Splitting,
        conditions: Conditions,
        order: usize,
    ) -> Self {
        let (forward, backward) = (
            IncrementForm::new(&coefficients, true),
            IncrementForm::new(&coefficients, false),
        );
        Self {
            coefficients,
            substeps,
            splitting,
            conditions,
            order,
            forward,
            backward,
        }
    }

    #[inline]
    pub(super) fn form(&self, direction: Direction) -> &IncrementForm {
        if direction == Direction::Forward {
            &self.forward
        } else {
            &self.backward
        }
    }
}

/// A matrix as `[j][i]`: column `j` is a vector over the stages `i`.
pub(super) type Columns = [Row<f64>; MAX_STAGES];

/// The stage equations in the increments `Lʲ = h b_j Vʲ` and `Rʲ = h b_j Fʲ`:
///
/// `Qⁱ = q + Σ μ_ij Lʲ`, `Pⁱ = p + Σ (1 - μ_ji) Rʲ`, and then `q' = q + Σ Lʲ`, `p' = p + Σ Rʲ`.
///
/// These are the paper's stationarity conditions, with `V = M w`. Since `1 - μ` is exact, the map
/// with the rounded coefficients is exactly symplectic.
///
/// Where the velocity is `W p`, `Qⁱ = q + h W (γ_i p + Σ η_ij Rʲ)` needs half the work, and
/// `q' = q + h W (p + Σ (1 - γ_j) Rʲ)`. That is symplectic if `η_ij + γ_j = η_ji + γ_i`, which
/// holds exactly because all these numbers are multiples of `ε`.
#[derive(Clone, Debug)]
pub(super) struct IncrementForm {
    pub stages: usize,
    pub weights: Row<f64>,
    pub nodes: Row<f64>,
    /// `μ_ij` for the positions, and `1 - μ_ji` for the momenta.
    pub mu: [Columns; 2],
    pub gamma: Row<f64>,
    pub eta: Columns,
    /// The next step's increments, extrapolated from this one's.
    pub extrapolation: Columns,
}

const fn round_to_ulp_of_one(x: f64) -> f64 {
    let scaled = x / f64::EPSILON;
    (scaled + 0.5_f64.copysign(scaled)) as i64 as f64 * f64::EPSILON
}

impl IncrementForm {
    /// The inverse step is the adjoint method run with `-h`: `1 - μ` at the nodes `1 - c`.
    const fn new(coefficients: &Coefficients, forward: bool) -> Self {
        let Coefficients {
            weights,
            nodes,
            mu,
            extrapolation,
            ..
        } = *coefficients;
        let (stages, zero) = (weights.len(), Row([0.0; MAX_STAGES]));
        let none = [zero; MAX_STAGES];
        let mut form = Self {
            stages,
            weights: zero,
            nodes: zero,
            mu: [none; 2],
            gamma: zero,
            eta: none,
            extrapolation: none,
        };
        let mut index = 0;
        while index < stages * stages {
            let (i, j) = (index / stages, index % stages);
            let entry = if forward { mu[i][j] } else { 1.0 - mu[i][j] };
            form.weights.0[i] = weights[i];
            form.nodes.0[i] = if forward { nodes[i] } else { 1.0 - nodes[i] };
            form.mu[0][j].0[i] = entry;
            form.mu[1][i].0[j] = 1.0 - entry;
            form.gamma.0[i] += entry * weights[j];
            if j + 1 == stages {
                form.gamma.0[i] = round_to_ulp_of_one(form.gamma.0[i]);
            }
            form.extrapolation[j].0[i] = extrapolation[i][j] * weights[i] / weights[j];
            index += 1;
        }
        while index > 0 {
            index -= 1;
            let (i, j) = (index / stages, index % stages);
            let (mut eta, mut k) = (0.0, 0);
            while k < stages {
                eta += form.mu[0][k].0[i] * weights[k] * form.mu[1][j].0[k];
                k += 1;
            }
            if i <= j {
                form.eta[j].0[i] = round_to_ulp_of_one(eta);
                form.eta[i].0[j] = round_to_ulp_of_one(eta) + (form.gamma.0[j] - form.gamma.0[i]);
            }
        }
        form
    }
}
