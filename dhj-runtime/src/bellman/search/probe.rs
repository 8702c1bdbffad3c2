//! A second look, without derivatives, at a point where a descent did not converge.
//!
//! A pole, a cusp and a jump all stop a descent. Only towards a pole, or on a way to infinity, does
//! the objective fall as much over each further decade as over the one before.

use super::super::objective::{Objective, Outcome};
use super::super::thresholds::{ABYSS, COMPASS_ROUNDS};
use crate::control::ControlKernels;

/// The ratio of one distance to the next, where the falls are compared.
const RATIO: f64 = 16.0;

/// What lies downhill from a point.
pub(super) enum Finding<const N: usize, const M: usize> {
    /// No move of one control improves on this.
    Bottom(Outcome<f64, N, M>),
    /// The objective falls without bound along this control.
    Unbounded(usize),
    Nothing,
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Objective<'_, K, f64, N, M> {
    /// The outcome of `u` with control `j` set to `to`, if that is admissible.
    #[inline(never)]
    fn vary(&mut self, mut u: [f64; M], j: usize, to: f64) -> Option<Outcome<f64, N, M>> {
        u[j] = to;
        Some(self.evaluate(u, true)).filter(Outcome::admissible)
    }

    /// Whether the falls do not shrink as control `j` goes through `way(3)`, …, `way(0)`.
    fn keeps_falling(&mut self, u: [f64; M], j: usize, way: &dyn Fn(i32) -> f64) -> bool {
        let values = [0, 1, 2, 3].map(|i| self.vary(u, j, way(i)).map_or(f64::NAN, |o| o.value));
        let [near, middle, far] = [0, 1, 2].map(|i| values[i + 1] - values[i]);
        let noise = 1e-12 * values[3].abs();
        far > noise && middle > 0.9 * far && near > 0.9 * middle
    }

    /// Goes downhill from `start`, one control at a time. `reach` is the scale of each.
    #[cold]
    pub(super) fn probe(&mut self, start: [f64; M], reach: [f64; M]) -> Finding<N, M> {
        let finest = |u: &[f64; M], j: usize| 1e-15 * u[j].abs().max(1e-6 * reach[j]);
        let Some(mut best) = start.first().and_then(|&u| self.vary(start, 0, u)) else {
            return Finding::Nothing;
        };
        let (mut steps, mut settled) = (reach.map(|reach| 1e-6 * reach), false);
        for _ in 0..COMPASS_ROUNDS {
            settled = true;
            for j in 0..M {
                let Outcome { u, value, .. } = best;
                let step = steps[j].max(finest(&u, j));
                let lower = [step, -step]
                    .into_iter()
                    .find_map(|step| self.vary(u, j, u[j] + step).filter(|o| o.value < value));
                settled &= lower.is_none() && step <= finest(&u, j);
                steps[j] = step * if lower.is_some() { 2.0 } else { 0.25 };
                best = lower.unwrap_or(best);
                if best.value < ABYSS {
                    return Finding::Unbounded(j);
                }
            }
            if settled {
                break;
            }
        }
        let u = best.u;
        let unbounded = (0..M).find(|&j| {
            let beside = |i: i32| finest(&u, j) * RATIO.powi(i + 2);
            self.keeps_falling(u, j, &|i| u[j] - beside(i))
                || self.keeps_falling(u, j, &|i| u[j] + beside(i))
                || u[j].abs() > 1e12 * reach[j]
                    && self.keeps_falling(u, j, &|i| u[j] / RATIO.powi(i))
        });
        match unbounded {
            Some(j) => Finding::Unbounded(j),
            None if settled => Finding::Bottom(best),
            None => Finding::Nothing,
        }
    }
}
