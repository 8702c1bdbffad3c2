//! Keeps the energy of a conservative system from drifting as the step size changes.
//!
//! After each step the state is projected toward its first energy, as in Hairer, Lubich and Wanner,
//! *Geometric Numerical Integration*, section IV.4. The direction is a kick `p ← p + α F`, which
//! keeps the linear and angular momenta that the forces keep. It changes the energy by `α V·F`.
//! Where that slope is small the correction is damped, and it never exceeds the tolerance. What is
//! left over is taken up by later steps.

use super::trial::{Components, Position};
use crate::mechanics::Partials;
use crate::mechanics::scheme::Continuous;
use crate::mechanics::scheme::constrained::Reactions;
use crate::numeric::vector::dot;
use crate::numeric::{Real, Rounded};
use crate::parameters::Bound;

/// The correction is halved where `V·F` is this share of the mean size of its terms over the step.
const DAMPING: f64 = 1.0 / 16.0;

/// The energy of an orbit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Energy(Rounded);

/// `H`, or `p·V - L`.
#[inline]
fn energy<M: Continuous<N>, R: Real, const N: usize>(
    bound: &Bound<'_, M>,
    at: &Position<f64, N>,
) -> R {
    let [q, p, v] = [at.z[0], at.z[1], at.rates[0]].map(|values| values.map(R::splat));
    let mut partials = Partials::zero();
    M::first(
        bound,
        R::splat(at.t[0]),
        &q,
        if M::LAGRANGIAN { &v } else { &p },
        &mut partials,
    );
    if M::LAGRANGIAN {
        dot(&p, &v) - partials.value
    } else {
        partials.value
    }
}

impl Energy {
    /// That of the orbit through `start`.
    pub fn new<M: Continuous<N>, const N: usize>(
        bound: &Bound<'_, M>,
        start: &Position<f64, N>,
    ) -> Self {
        Self(if const { M::CONSERVATIVE } {
            energy(bound, start)
        } else {
            Rounded::splat(f64::NAN)
        })
    }

    /// Kicks `end`, which a step of `h` reached with this `travel`, by at most the `allowed` error.
    pub fn restore<M: Continuous<N>, const N: usize>(
        self,
        bound: &Bound<'_, M>,
        end: &mut Position<f64, N>,
        (h, travel): (f64, &Components<f64, N>),
        allowed: &[f64; N],
    ) {
        let ([q, p], [velocity, force]) = (end.z, end.rates);
        let terms: f64 = (0..N)
            .map(|n| (p[n] * velocity[n]).abs() + (q[n] * force[n]).abs())
            .sum();
        let error = energy::<M, f64, N>(bound, end) - self.0.value;
        let noise = self.0.known_error() + f64::EPSILON * terms;
        if !error.is_finite() || error.abs() <= noise {
            return;
        }
        // Free motion on a constraint has no force, and only its speed can be corrected.
        let is_free = force.iter().all(|&f| f == 0.0);
        let (mut direction, typical) = if is_free {
            (p, 0.0)
        } else {
            (force, dot(&travel[0], &travel[1]) / h / h)
        };
        if const { M::CONSTRAINTS > 0 } {
            let Ok(reactions) = Reactions::at(bound, &end.point(), M::CONSTRAINTS) else {
                return;
            };
            direction = reactions.tangential(&direction);
        }
        let slope = dot(&velocity, &direction);
        let weakness = DAMPING * typical / slope;
        let wanted = -error / slope / (1.0 + weakness * weakness);
        let limit = (0..N)
            .map(|n| allowed[n] / direction[n].abs())
            .fold(f64::INFINITY, f64::min);
        if !wanted.is_finite() {
            return;
        }
        for n in 0..N {
            let kick = wanted.clamp(-limit, limit) * direction[n] + end.compensation[1][n];
            end.z[1][n] = p[n] + kick;
            end.compensation[1][n] = kick - (end.z[1][n] - p[n]);
        }
        end.rates = end.point().field(bound);
    }
}
