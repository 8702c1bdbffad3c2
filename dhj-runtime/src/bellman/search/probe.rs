//! A second look, without derivatives, at a point where a descent did not converge.
//!
//! A pole, a cusp and a jump all stop a descent. Only towards a pole, or on a way to infinity, does
//! the objective fall as much over each further decade as over the one before.

use super::super::objective::{Objective, Outcome};
use super::super::thresholds::{
    ABYSS, COMPASS_END, COMPASS_FACTORS, COMPASS_ROUNDS, COMPASS_START, FALL_DISTANCE, FALL_NOISE,
    FALL_RATIO, RUNAWAY,
};
use crate::control::ControlKernels;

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
        let noise = FALL_NOISE * values[3].abs();
        far > noise && middle > FALL_RATIO * far && near > FALL_RATIO * middle
    }

    /// Goes downhill from `start`, one control at a time. `reach` is the scale of each.
    #[cold]
    pub(super) fn probe(&mut self, start: [f64; M], reach: [f64; M]) -> Finding<N, M> {
        let finest =
            |u: &[f64; M], j: usize| COMPASS_END * u[j].abs().max(COMPASS_START * reach[j]);
        let Some(mut best) = start.first().and_then(|&u| self.vary(start, 0, u)) else {
            return Finding::Nothing;
        };
        let (mut steps, mut settled) = (reach.map(|reach| COMPASS_START * reach), false);
        for _ in 0..COMPASS_ROUNDS {
            settled = true;
            for j in 0..M {
                let Outcome { u, value, .. } = best;
                let step = steps[j].max(finest(&u, j));
                let lower = [step, -step]
                    .into_iter()
                    .find_map(|step| self.vary(u, j, u[j] + step).filter(|o| o.value < value));
                settled &= lower.is_none() && step <= finest(&u, j);
                steps[j] = step
                    * if lower.is_some() {
                        COMPASS_FACTORS.0
                    } else {
                        COMPASS_FACTORS.1
                    };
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
            let beside = |i: i32| finest(&u, j) * FALL_DISTANCE.powi(i + 2);
            self.keeps_falling(u, j, &|i| u[j] - beside(i))
                || self.keeps_falling(u, j, &|i| u[j] + beside(i))
                || u[j].abs() > RUNAWAY * reach[j]
                    && self.keeps_falling(u, j, &|i| u[j] / FALL_DISTANCE.powi(i))
        });
        match unbounded {
            Some(j) => Finding::Unbounded(j),
            None if settled => Finding::Bottom(best),
            None => Finding::Nothing,
        }
    }
}
