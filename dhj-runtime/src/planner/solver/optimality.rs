//! The verdict: each optimality condition of each step, against that condition's own terms.
//!
//! This is the componentwise backward error of Oettli and Prager, Numer. Math. 6 (1964). It does
//! not depend on units, on a discount, or on unknowns that play no part in the condition.

use super::kinks::for_each_kink;
use super::quad::{ZERO, add, each, is_zero, largest, previous, raise};
use super::rows::{Normal, normals};
use super::state::Solver;
use super::thresholds::{CANCELLING, Floors, ROUND_OFF, SLACK_SHARE};
use crate::numeric::vector::{larger, max_of};
use crate::planner::layout::{BLOCK, Quad, packed, quads};

/// What a row is judged against.
#[derive(Default)]
struct RowTerms {
    /// The magnitude of its terms.
    magnitude: Quad,
    /// The slack that is not negligible.
    reach: Quad,
    /// The reciprocal of the multiplier that is not.
    per_multiplier: Quad,
}

impl Floors {
    /// What a violation is judged against, where its terms have this size.
    #[inline(always)]
    fn grain(&self, terms: f64) -> f64 {
        let absolute = larger(1.0, CANCELLING * terms);
        if self.absolute && absolute < terms {
            absolute
        } else {
            terms
        }
    }
}

impl Solver<'_> {
    /// The largest relative error in any condition of any step.
    pub fn optimality(&mut self, floors: Floors) -> f64 {
        let least_share = (ROUND_OFF / self.request.tolerance).clamp(CANCELLING, 1.0);
        let floors = Floors {
            multipliers: floors.multipliers.max(least_share),
            ..floors
        };
        let errors = self.vectorized(
            #[inline(always)]
            |solver| {
                solver.find_magnitudes(floors.primal, least_share);
                solver.sum_terms();
                solver.floor_terms(floors.dual);
                [solver.step_errors(&floors), solver.row_errors(&floors)]
            },
        );
        errors
            .as_flattened()
            .iter()
            .fold(self.kink_defect(), |most, &error| most.max(error))
    }

    /// The errors in the dynamics and in stationarity.
    #[inline(always)]
    fn step_errors(&self, floors: &Floors) -> [f64; 2] {
        let terms = &self.terms;
        let mut stationarity = ZERO;
        let sums = quads(terms.own).iter().zip(quads(terms.multiplied));
        for (residual, (own, multiplied)) in quads(self.model.residual).iter().zip(sums) {
            raise(&mut stationarity, |l| {
                residual[l].abs() / (own[l] + floors.multipliers * multiplied[l])
            });
        }
        let dynamics = max_of(self.now.gap, terms.gap, |gap: f64, terms: f64| {
            gap.abs() / floors.grain(terms)
        });
        [dynamics, largest(stationarity)]
    }

    /// Adds to the terms of a row those of its gradient's component `j`.
    #[inline(always)]
    fn add_row_terms(&self, block: usize, j: usize, slope: Quad, row: &mut RowTerms) {
        let (n, terms, at) = (self.shape.n, &self.terms, block * self.shape.nz() + j);
        let mut magnitude = quads(terms.magnitude)[at];
        if j < n {
            let source = previous(quads(terms.gap), n, block, j);
            raise(&mut magnitude, |l| source[l]);
        }
        let (own, multiplied) = (quads(terms.own)[at], quads(terms.multiplied)[at]);
        let per_gradient = each(|l| 1.0 / (own[l] + multiplied[l]));
        let curvature = quads(self.model.hessian)[block * self.shape.triangle() + packed(j, j)];
        let mut per_reach = [1.0 / terms.reach[j]; BLOCK];
        raise(&mut per_reach, |l| {
            curvature[l].abs() * per_gradient[l] / SLACK_SHARE
        });
        add(&mut row.magnitude, |l| slope[l].abs() * magnitude[l]);
        add(&mut row.reach, |l| slope[l].abs() / per_reach[l]);
        raise(&mut row.per_multiplier, |l| {
            slope[l].abs() * per_gradient[l]
        });
    }

    /// Adds those of one block of one of the model's rows.
    #[inline(always)]
    fn add_normal_terms(&self, block: usize, slopes: &[Quad], row: &mut RowTerms) {
        for (j, slope) in slopes.iter().enumerate() {
            if !is_zero(slope) {
                self.add_row_terms(block, j, *slope, row);
            }
        }
    }

    /// Raises `errors` to those of a quad of rows: in feasibility and in complementarity.
    #[inline(always)]
    fn judge_rows(&self, row: usize, terms: &RowTerms, floors: &Floors, errors: &mut [Quad; 2]) {
        let [g, s, lambda] =
            [&self.now.g, &self.now.s, &self.duals.lambda].map(|all| quads(all)[row]);
        let (size, per_size) = (quads(self.sizes.rows)[row], quads(self.sizes.per_row)[row]);
        if row * BLOCK < self.first_relaxed() {
            let violation = each(|l| if s[l] > 0.0 { g[l] } else { g[l].abs() });
            let grain = each(|l| floors.grain(terms.magnitude[l] + floors.primal * size[l]));
            raise(&mut errors[0], |l| {
                if per_size[l] > 0.0 {
                    violation[l] / grain[l]
                } else {
                    0.0
                }
            });
        }
        raise(&mut errors[1], |l| {
            lambda[l] * terms.per_multiplier[l] * s[l] / larger(s[l], terms.reach[l])
        });
    }

    /// The errors in the rows and in complementarity.
    #[inline(always)]
    fn row_errors(&self, floors: &Floors) -> [f64; 2] {
        let mut errors = [ZERO; 2];
        for bound in self.catalogue.bounds(&self.sections) {
            for (row, block) in bound.quads(1, 0) {
                let mut terms = RowTerms::default();
                self.add_row_terms(block, bound.variable, [1.0; BLOCK], &mut terms);
                self.judge_rows(row, &terms, floors, &mut errors);
            }
        }
        for Normal { row, block, slopes } in
            normals(&self.shape, &self.sections, self.model.normals)
        {
            if !self.catalogue.holds_pieces(row) {
                let mut terms = RowTerms::default();
                self.add_normal_terms(block, slopes, &mut terms);
                self.judge_rows(row, &terms, floors, &mut errors);
            }
        }
        // A piece counts only by its difference from the others, so they share their terms.
        let (nz, first) = (self.shape.nz(), self.sections.model / BLOCK);
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                let mut terms = RowTerms::default();
                let slopes = |row: usize| &quads(self.model.normals)[(row - first) * nz..][..nz];
                (kink.rows())
                    .for_each(|row| self.add_normal_terms(kink.block, slopes(row), &mut terms));
                (kink.rows()).for_each(|row| self.judge_rows(row, &terms, floors, &mut errors));
            },
        );
        errors.map(largest)
    }
}
