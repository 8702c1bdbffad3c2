//! What the error of a step is measured against.
//!
//! Each component is judged by its own size over the step, so the units do not matter. Two kinds of
//! component cannot be accurate relative to themselves, however short the step:
//! - one that starts from zero, as when a force sets in. It is judged by a share of what it came to
//!   in the longer steps that were refused;
//! - one whose rate is the round-off of terms that cancel. A running error bound finds those.

use super::trial::{Components, Position, Trial};
use crate::mechanics::scheme::Continuous;
use crate::numeric::vector::max_norm;
use crate::numeric::{Real, Rounded};
use crate::parameters::Bound;

/// The share of its change in a refused step that counts toward a component's size.
const REACH_SHARE: f64 = 1e-6;
/// The sums of a step's increments differ by this share of their size from rounding alone.
const SUM_NOISE: f64 = 4.0 * f64::EPSILON;
/// The size of a state that is zero: small, but far from underflow in a product.
const SMALLEST_SIZE: f64 = 1e-280;

/// How far each component went in refused steps, and over how much more time they reached.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach<const N: usize> {
    travel: Components<f64, N>,
    duration: f64,
}

impl<const N: usize> Reach<N> {
    pub const NONE: Self = Self {
        travel: [[0.0; N]; 2],
        duration: 0.0,
    };

    /// Notes a refused step of `h`. One whose iteration diverged says nothing.
    pub fn refuse(&mut self, h: f64, trial: &Trial<f64, N>) {
        if trial.converged == 1.0 {
            self.duration = self.duration.max(h.abs());
            for index in 0..2 * N {
                let (half, n) = (index / N, index % N);
                let reached = trial.travel[half][n].max(trial.error[half][n]);
                if reached.is_finite() {
                    self.travel[half][n] = self.travel[half][n].max(reached);
                }
            }
        }
    }

    /// Notes an accepted step of `h`.
    pub fn accept(&mut self, h: f64) {
        self.duration -= h.abs();
        if self.duration < 0.0 {
            *self = Self::NONE;
        }
    }

    /// The size of each component in a trial from `start`.
    pub fn sizes(&self, start: &Position<f64, N>, trial: &Trial<f64, N>) -> Components<f64, N> {
        core::array::from_fn(|half| {
            let sizes: [f64; N] = core::array::from_fn(|n| {
                start.z[half][n].abs() + trial.travel[half][n] + REACH_SHARE * self.travel[half][n]
            });
            let least = f64::EPSILON * max_norm(&sizes) + SMALLEST_SIZE;
            sizes.map(|size| size + least)
        })
    }
}

/// The largest error beyond `noise`, relative to `sizes`. It is infinite if the trial is not finite.
pub(super) fn relative_error<const N: usize>(
    trial: &Trial<f64, N>,
    sizes: &Components<f64, N>,
    noise: &Components<f64, N>,
) -> f64 {
    let mut largest = 0.0_f64;
    for half in 0..2 {
        for n in 0..N {
            let excess = trial.error[half][n] - SUM_NOISE * trial.travel[half][n] - noise[half][n];
            if !(excess + trial.ends[1].z[half][n]).is_finite() {
                return f64::INFINITY;
            }
            largest = largest.max(excess / sizes[half][n]);
        }
    }
    largest
}

/// What the rounding errors of the field near `at` add to each component in a step of `h`.
///
/// A component in which that is more than the tolerance passes it on to those that depend on it.
#[inline(never)]
pub(super) fn rounding_errors<M: Continuous<N>, const N: usize>(
    bound: &Bound<'_, M>,
    at: &Position<f64, N>,
    h: f64,
    sizes: &Components<f64, N>,
    tolerance: f64,
) -> Components<f64, N> {
    let mut state = at.z.map(|half| Rounded::from_lane(&half, 0));
    let (t, mut is_noisy) = (Rounded::new(at.t[0], 0.0), [[false; N]; 2]);
    loop {
        let [mut velocity, mut force] = [[Rounded::splat(0.0); N]; 2];
        M::field(bound, t, &state[0], &state[1], &mut velocity, &mut force);
        let noise = [velocity, force].map(|rates| rates.map(|rate| h.abs() * rate.known_error()));
        let mut is_complete = true;
        for index in 0..2 * N {
            let (half, n) = (index / N, index % N);
            if !is_noisy[half][n] && noise[half][n] > tolerance * sizes[half][n] {
                state[half][n].error += noise[half][n].min(sizes[half][n]);
                (is_noisy[half][n], is_complete) = (true, false);
            }
        }
        if is_complete {
            return noise;
        }
    }
}
