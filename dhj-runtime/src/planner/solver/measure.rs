//! How far an iterate is from optimal, over the whole horizon.

use super::quad::{ZERO, add, each, largest, peak, raise, total};
use super::state::Solver;
use super::thresholds::{
    CURVATURE_SHARE, GAP_SHARE, GRADIENT_FLOOR, LEAST_UNIT, ROUND_OFF, SLOPE_FLOOR,
};
use crate::numeric::vector::{larger, sum_of};
use crate::planner::layout::{BLOCK, quads};

/// The errors of an iterate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    pub cost: f64,
    /// The largest violation, in the user's units.
    pub violation: f64,
    /// The largest error in the dynamics and the rows, against its size.
    pub primal: f64,
    /// The largest entry of the Lagrangian's gradient, in units of cost.
    pub dual: f64,
    /// The size of that gradient's terms.
    pub gradient_scale: f64,
    /// The mean of `s λ / w`.
    pub gap: f64,
    /// The size against which `gap` is judged.
    pub gap_scale: f64,
    /// The optimality residual.
    pub residual: f64,
}

impl Errors {
    pub fn stationarity(&self) -> f64 {
        self.dual / self.gradient_scale
    }
}

impl Solver<'_> {
    /// The errors of the iterate. It also sets the objective's unit.
    pub fn measure(&mut self) -> Errors {
        let mut errors = self.vectorized(
            #[inline(always)]
            |solver| {
                let mut errors = Errors::default();
                solver.measure_dual(&mut errors);
                solver.measure_primal(&mut errors);
                errors
            },
        );
        errors.cost = sum_of(self.now.costs, self.now.costs, |cost, _| cost) + self.kink_cost();
        errors.residual =
            (errors.primal.max(errors.stationarity())).max(errors.gap / errors.gap_scale);
        errors
    }

    /// Weighs the steps and sizes the objective and the rows, for the current phase.
    pub fn size_phase(&mut self) {
        if self.restoring() {
            self.sizes.steps.fill(1.0);
        } else {
            self.sizes.steps.copy_from_slice(self.kept.weights);
            self.measure();
        }
        self.size_rows();
    }

    #[inline(always)]
    fn measure_dual(&mut self, errors: &mut Errors) {
        let (n, nz) = (self.shape.n, self.shape.nz());
        let [mut slopes, mut bends, mut weights, mut dual, mut scale] = [ZERO; 5];
        for (block, weight) in quads(self.sizes.steps).iter().enumerate() {
            let ((slope, bend), per_weight) = (self.cost_terms(block), each(|l| 1.0 / weight[l]));
            let (mut residual, mut terms) =
                (ZERO, each(|l| larger(slope[l], GRADIENT_FLOOR * bend[l])));
            let sizes = &quads(self.sizes.unknowns)[block * nz..][..nz];
            for (entry, size) in quads(self.model.residual)[block * nz..].iter().zip(sizes) {
                raise(&mut residual, |l| entry[l].abs() * size[l]);
            }
            for (y, size) in quads(self.duals.y)[block * n..][..n]
                .iter()
                .zip(&*self.sizes.z)
            {
                raise(&mut terms, |l| y[l].abs() * size);
            }
            add(&mut slopes, |l| slope[l]);
            add(&mut bends, |l| bend[l]);
            add(&mut weights, |l| weight[l]);
            raise(&mut dual, |l| residual[l] * per_weight[l]);
            raise(&mut scale, |l| terms[l] * per_weight[l]);
        }
        let weight = total(weights) - (self.shape.table(1) - self.shape.steps - 1) as f64;
        let (mut slope, progress) = (total(slopes) / weight, &mut self.progress);
        if let Some(penalty) = progress.penalty {
            let violation = self.infeasibility(&self.now);
            slope = penalty * violation * violation / weight;
            self.progress.unit = slope.max(LEAST_UNIT);
        } else if slope > 0.0 || progress.unit == 0.0 {
            // The curvature includes the multipliers', which may run away, or fall with `μ` for ever.
            let (bend, first) = (total(bends) / weight, &mut self.kept.curvature[0]);
            let share = if first.is_nan() || slope == 0.0 {
                1.0
            } else {
                CURVATURE_SHARE
            };
            *first = if first.is_nan() { bend } else { *first };
            let unit = slope.max(share * bend.min(*first));
            progress.unit = if unit > 0.0 {
                unit.max(LEAST_UNIT)
            } else {
                1.0
            };
            progress.largest_unit = progress.largest_unit.max(progress.unit);
        }
        let unit = self.progress.unit;
        errors.dual = largest(dual);
        errors.gradient_scale = largest(scale).max(GRADIENT_FLOOR * unit);
        errors.gap_scale = GAP_SHARE * slope.max(SLOPE_FLOOR * unit);
    }

    #[inline(always)]
    fn measure_primal(&self, errors: &mut Errors) {
        let (n, now, sizes) = (self.shape.n, &self.now, &self.sizes);
        for i in 0..self.shape.states {
            let gap = peak(quads(now.gap), n, i);
            errors.violation = larger(errors.violation, gap);
            errors.primal = larger(errors.primal, gap / sizes.z[i]);
        }
        let [mut products, mut primal, mut violation] = [ZERO; 3];
        let (g, s, lambda) = (quads(now.g), quads(now.s), quads(self.duals.lambda));
        let (per_row, per_barrier) = (quads(sizes.per_row), quads(sizes.per_barrier));
        let (soft, relaxed) = (self.sections.soft / BLOCK, self.first_relaxed() / BLOCK);
        let yielding = self.progress.penalty.map_or(0.0, f64::recip);
        for row in 0..g.len() {
            let (g, s, lambda, per_row) = (g[row], s[row], lambda[row], per_row[row]);
            add(&mut products, |l| s[l] * lambda[l] * per_barrier[row][l]);
            if row >= soft {
                let mut error = each(|l| (g[l] + s[l]) * per_row[l]);
                if row >= relaxed {
                    add(&mut error, |l| {
                        -yielding * lambda[l] * quads(sizes.rows)[row][l]
                    });
                }
                raise(&mut primal, |l| {
                    error[l].abs() - ROUND_OFF * s[l] * per_row[l]
                });
                let imposed = |l: usize| per_row[l] > 0.0;
                raise(&mut violation, |l| {
                    if !imposed(l) {
                        0.0
                    } else if s[l] > 0.0 {
                        g[l]
                    } else {
                        g[l].abs()
                    }
                });
            }
        }
        errors.gap = total(products) / self.sections.barriers.max(1) as f64;
        errors.primal = larger(errors.primal, largest(primal));
        errors.violation = larger(errors.violation, largest(violation));
    }
}
