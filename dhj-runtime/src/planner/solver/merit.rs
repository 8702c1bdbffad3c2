//! What the line search judges a trajectory by.

use super::quad::{ZERO, add, column, each, total};
use super::state::Solver;
use super::thresholds::{NEGLIGIBLE_ERROR, ROUND_OFF};
use crate::numeric::vector::{larger, long_dot, sum_of};
use crate::planner::layout::{BLOCK, Trajectory, quads};

/// How infeasible a trajectory is, and its barrier cost.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Merit {
    pub theta: f64,
    pub phi: f64,
}

/// A block of products up to this can be multiplied without overflow.
const LARGEST_PRODUCT: f64 = 1e50;

/// `Σ w ln(a / b)` over the entries with `b > 0`, with one logarithm for many terms of equal `w`.
#[inline(always)]
pub(super) fn log_ratio(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    let (mut sum, mut products) = (0.0, [1.0; BLOCK]);
    for ((a, b), w) in quads(a).iter().zip(quads(b)).zip(quads(weights)) {
        let ratios = each(|l| if b[l] > 0.0 { a[l] / b[l] } else { 1.0 });
        if w.iter()
            .fold(true, |all, &w| all & ((w == 1.0) | (w == 0.0)))
        {
            products = each(|l| products[l] * ratios[l]);
        } else {
            sum += (0..BLOCK).map(|l| w[l] * libm::log(ratios[l])).sum::<f64>();
        }
        if !products.iter().fold(true, |all, &p| {
            all & (p > 1.0 / LARGEST_PRODUCT) & (p < LARGEST_PRODUCT)
        }) {
            sum += products.iter().map(|&p| libm::log(p)).sum::<f64>();
            products = [1.0; BLOCK];
        }
    }
    sum + libm::log(products.iter().product())
}

impl Solver<'_> {
    /// The 2-norm of the gaps and of `error(g, s)` in the rows before `last`, against their sizes
    /// and beyond their round-off. A row of the end counts once for each step.
    #[inline(always)]
    fn norm(&self, at: &Trajectory, last: usize, error: impl Fn(f64, f64) -> f64) -> f64 {
        let (steps, noise) = (
            self.shape.steps as f64,
            NEGLIGIBLE_ERROR * self.request.tolerance,
        );
        let excess = |error: f64| {
            let excess = larger(0.0, error - noise);
            excess * excess
        };
        let mut gaps = ZERO;
        for i in 0..self.shape.states {
            let per_size = 1.0 / self.sizes.z[i];
            column(quads(at.gap), self.shape.n, i)
                .for_each(|gap| add(&mut gaps, |l| excess(per_size * gap[l].abs())));
        }
        let (soft, end) = (self.sections.soft, self.sections.end);
        let [path, end] = [soft..end.min(last).max(soft), end..last.max(end)].map(|rows| {
            let (mut sum, per_size) = (ZERO, quads(&self.sizes.per_row[rows.clone()]));
            let values = quads(&at.g[rows.clone()]).iter().zip(quads(&at.s[rows]));
            for ((g, s), per_size) in values.zip(per_size) {
                add(&mut sum, |l| excess(error(g[l], s[l]) * per_size[l]));
            }
            total(sum)
        });
        libm::sqrt(total(gaps) + path + steps * end)
    }

    /// How far a trajectory is from meeting the dynamics and every row.
    pub fn infeasibility(&self, at: &Trajectory) -> f64 {
        self.norm(
            at,
            self.sections.len,
            |g, s| if s > 0.0 { g } else { g.abs() },
        )
    }

    /// The merit of a trajectory whose barrier terms are `-μ logs`.
    pub fn merit(&self, at: &Trajectory, logs: f64) -> Merit {
        let (relaxed, mu) = (self.first_relaxed(), self.progress.mu);
        let theta = self.norm(at, relaxed, |g, s| (g + s).abs() - ROUND_OFF * s);
        let mut phi = sum_of(at.costs, at.costs, |cost, _| cost) + self.kink_sum(at.s);
        phi -= mu * logs;
        if let Some(penalty) = self.progress.penalty {
            let errors = (relaxed..self.sections.len)
                .map(|row| (at.g[row] + at.s[row]) * self.sizes.per_row[row]);
            phi += 0.5 * penalty * errors.map(|error| error * error).sum::<f64>();
        }
        Merit { theta, phi }
    }

    /// The linear term of the barrier, for a table like `z`.
    pub fn damping_term(&self, z: &[f64]) -> f64 {
        let (nz, mut sum) = (self.shape.nz(), ZERO);
        for j in 0..nz {
            let slope = self.barrier_damping(j);
            if slope != 0.0 {
                for (z, weight) in column(quads(z), nz, j).zip(quads(self.sizes.steps)) {
                    add(&mut sum, |l| slope * weight[l] * z[l]);
                }
            }
        }
        total(sum)
    }

    /// The slope of `φ` along the step.
    pub fn slope(&self) -> f64 {
        let (now, step, system, mut barrier) = (&self.now, &self.step, &self.system, ZERO);
        for ((ds, s), weight) in
            (quads(step.s).iter().zip(quads(now.s))).zip(quads(self.sizes.barrier))
        {
            add(&mut barrier, |l| {
                if s[l] > 0.0 {
                    weight[l] * ds[l] / s[l]
                } else {
                    0.0
                }
            });
        }
        let mut slope = long_dot(self.model.gradient, step.z) + self.kink_sum(step.s);
        slope += self.progress.mu * (self.damping_term(step.z) - total(barrier));
        for row in
            (self.first_relaxed()..self.sections.len).filter(|&row| self.sizes.per_row[row] > 0.0)
        {
            let change = step.lambda[row] - system.error[row] / system.dual_regularization[row];
            slope += (now.g[row] + now.s[row]) * change;
        }
        slope
    }
}
