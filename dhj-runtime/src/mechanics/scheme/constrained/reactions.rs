//! How the constraints respond to impulses at one point, and what is round-off there.

use crate::error::StepFailure;
use crate::mechanics::scheme::Continuous;
use crate::mechanics::scheme::point::Point;
use crate::numeric::matrix::{Square, times};
use crate::numeric::vector::{all_finite, axpy, dot};
use crate::numeric::{Real, Rounded, lu};
use crate::parameters::Bound;

/// A pivot of `B W Bᵀ`, scaled to a unit diagonal, is the squared sine of the angle between one
/// constraint and those before it. Below this, rounding decides the reactions.
const RANK_TOLERANCE: f64 = 1e-13;
/// Gradients that span this share of their volume are collapsing. The points that are probed for it
/// are this far apart, as a share of their distance.
const COLLAPSE: f64 = 0.1;
/// So many probes cover six orders of magnitude.
const PROBES: usize = 128;

/// The first constraints at a point: `B`, the inverse mass `W`, and the factors of `K = B W Bᵀ`.
///
/// An impulse `Bᵀ ν` changes the velocity constraints by `K ν`.
pub(in super::super) struct Reactions<const N: usize> {
    count: usize,
    /// The rows of `B`.
    pub(super) matrix: [[f64; N]; N],
    pub(super) inverse_mass: Square<N>,
    /// `|K_kk|^(-1/2)`, by which rows and columns are scaled.
    norms: [f64; N],
    factors: [[f64; N]; N],
    pivots: [f64; N],
}

/// The sizes that a step's round-off is measured against.
///
/// A component that a constraint holds near zero still carries the rounding error of the forces
/// that balance there, so its own value says nothing.
#[derive(Clone, Copy)]
pub(in super::super) struct Scales<const N: usize> {
    /// Of each component of `q` and `p`.
    pub state: [[f64; N]; 2],
    /// Of each component of the velocity.
    pub(super) velocity: [f64; N],
    /// The rounding error of each `g`, and of each `c`.
    pub(super) noise: [[f64; N]; 2],
}

/// `Σ |a_i| b_i`.
pub(super) fn weighted<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    dot(&a.map(f64::abs), b)
}

impl<const N: usize> Point<N> {
    /// Whether the constraints' gradients collapse along a drift of up to `duration` from here.
    /// It is asked only to name the cause of a failure.
    #[cold]
    pub fn nears_rank_loss<M: Continuous<N>>(&self, bound: &Bound<'_, M>, duration: f64) -> bool {
        let velocity = self.rate(bound, 0);
        let log_volume = |tau: f64| {
            let mut point = Self {
                t: self.t + tau,
                ..*self
            };
            axpy(tau, &velocity, &mut point.q);
            match Reactions::at(bound, &point, M::CONSTRAINTS) {
                Ok(reactions) => reactions.log_volume(),
                Err(StepFailure::ConstraintRank) => f64::NEG_INFINITY,
                Err(_) => f64::NAN,
            }
        };
        let collapsed = log_volume(0.0) + Real::ln(COLLAPSE);
        let probes = core::iter::successors(Some(duration), |tau| Some(tau * (1.0 - COLLAPSE)));
        probes.take(PROBES).any(|tau| log_volume(tau) <= collapsed)
    }
}

impl<const N: usize> Reactions<N> {
    /// Those of the first `count` constraints.
    pub fn at<M: Continuous<N>>(
        bound: &Bound<'_, M>,
        point: &Point<N>,
        count: usize,
    ) -> Result<Self, StepFailure> {
        let mut new = Self {
            count,
            matrix: [[0.0; N]; N],
            inverse_mass: [[0.0; N]; N],
            norms: [0.0; N],
            factors: [[0.0; N]; N],
            pivots: [RANK_TOLERANCE; N],
        };
        M::constraint_matrix(bound, point.t, &point.q, &mut new.matrix);
        point.inverse_mass(bound, &mut new.inverse_mass)?;
        let coupling = &mut new.factors.as_flattened_mut()[..count * count];
        for k in 0..count {
            let response = times(&new.inverse_mass, &new.matrix[k]);
            for l in 0..count {
                coupling[k * count + l] = dot(&new.matrix[l], &response);
            }
            new.norms[k] = 1.0 / Real::sqrt(coupling[k * count + k].abs());
        }
        if !all_finite(coupling) {
            return Err(StepFailure::NonFinite);
        }
        for (index, entry) in coupling.iter_mut().enumerate() {
            *entry = *entry * new.norms[index / count] * new.norms[index % count];
        }
        let regular = lu::eliminate(count, coupling, &mut new.pivots).regular;
        regular.then_some(new).ok_or(StepFailure::ConstraintRank)
    }

    /// The logarithm of `|det K|^½`, which is the volume that the constraints' gradients span.
    fn log_volume(&self) -> f64 {
        let inverse_pivot = |k: usize| self.factors.as_flattened()[k * self.count + k].abs();
        let logarithm = |k: usize| Real::ln(self.norms[k] * Real::sqrt(inverse_pivot(k)));
        -(0..self.count).map(logarithm).sum::<f64>()
    }

    /// `values ← K⁻¹ values`.
    pub(super) fn solve(&self, values: &mut [f64; N]) {
        let scale = |values: &mut [f64]| {
            values
                .iter_mut()
                .zip(self.norms)
                .for_each(|(x, norm)| *x *= norm)
        };
        let values = &mut values[..self.count];
        scale(values);
        lu::permute::<f64, 1, false>(&self.pivots, values.as_chunks_mut().0);
        lu::substitute::<f64, 1, false>(self.factors.as_flattened(), values.as_chunks_mut().0);
        scale(values);
    }

    /// The reaction `Bᵀ K⁻¹ values`, which changes the velocity constraints by `values`.
    pub(super) fn impulse(&self, mut values: [f64; N]) -> [f64; N] {
        self.solve(&mut values);
        values[self.count..].fill(0.0);
        times(&self.matrix, &values)
    }

    /// `change` of the momentum, less the reaction that keeps it from changing the constraints.
    pub fn tangential(&self, change: &[f64; N]) -> [f64; N] {
        let velocity = times(&self.inverse_mass, change);
        let reaction = self.impulse(core::array::from_fn(|k| dot(&self.matrix[k], &velocity)));
        core::array::from_fn(|n| change[n] - reaction[n])
    }

    /// The scales of a step of `h` from `point`, where the field is `rates`.
    pub(super) fn scales<M: Continuous<N>>(
        &self,
        bound: &Bound<'_, M>,
        point: &Point<N>,
        [velocity, force]: &[[f64; N]; 2],
        h: f64,
    ) -> Scales<N> {
        use core::array::from_fn;
        // The constraints' own terms are measured where a free step would end.
        let gain = times(&self.inverse_mass, force).map(|a| h * a);
        let sum = |a: f64, b: f64| Rounded::new(a + b, 0.5 * f64::EPSILON * b.abs());
        let q = from_fn(|n| sum(point.q[n], h * (velocity[n] + 0.5 * gain[n])));
        let v = from_fn(|n| sum(velocity[n], gain[n]));
        let (t, [mut g, mut c]) = (Rounded::splat(point.t + h), [[Rounded::splat(0.0); N]; 2]);
        M::constraints(bound, t, &q, &v, &mut g, &mut c);
        let mut noise = [g, c].map(|values| values.map(Rounded::known_error));

        let speeds = |momenta: &[f64; N]| {
            from_fn(|n| velocity[n].abs() + weighted(&self.inverse_mass[n], momenta))
        };
        let mut momenta: [f64; N] = from_fn(|n| point.p[n].abs() + (h * force[n]).abs());
        let free: [f64; N] = speeds(&momenta);
        for (k, row) in self.matrix.iter().enumerate().take(self.count) {
            let terms = weighted(row, &free).max(noise[1][k] / f64::EPSILON);
            for n in 0..N {
                momenta[n] += 0.5 * (row[n] * self.norms[k]).abs() * (terms * self.norms[k]);
            }
        }
        let velocity = speeds(&momenta);
        let positions = from_fn(|n| point.q[n].abs() + h.abs() * velocity[n]);
        for (k, row) in self.matrix.iter().enumerate().take(self.count) {
            for (noise, sizes) in noise.iter_mut().zip([&positions, &velocity]) {
                noise[k] = noise[k].max(0.5 * f64::EPSILON * weighted(row, sizes));
            }
        }
        Scales {
            state: [positions, momenta],
            velocity,
            noise,
        }
    }
}
