//! Kinks of the cost, each a term `max(g_0, g_1, ..)` with `g_0 = 0`.
//!
//! The term becomes an unknown `t` in the cost, with the inequalities `g_i - t ≤ 0`. The slack of
//! the first is `t` itself, and the multipliers sum to 1. Eliminating `dt` from Newton's equations
//! only subtracts a weighted mean from the rows' gradients and errors, so the recursion never sees it.

use super::quad::{ZERO, add, each, largest, raise, total};
use super::rows::Sections;
use super::state::Solver;
use crate::control::Row;
use crate::planner::layout::{BLOCK, Quad, Shape, quads, quads_mut};
use crate::planner::model::Model;

/// The rows of one kink in one block.
#[derive(Clone, Copy)]
pub(super) struct Kink {
    /// The index of the quad of `g_0` among the rows.
    first: usize,
    /// Its block of the horizon.
    pub block: usize,
    stride: usize,
    len: usize,
}

impl Kink {
    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len).map(move |i| self.first + i * self.stride)
    }
}

/// Calls `visit` on every kink.
pub(super) fn for_each_kink(
    model: &dyn Model,
    shape: &Shape,
    sections: &Sections,
    visit: &mut dyn FnMut(Kink),
) {
    let (path, end, blocks) = (shape.path.len(), shape.end.len(), shape.blocks());
    let along =
        (path - shape.path.kinks..path).map(|r| (model.row(r), shape.path_row(0, r), blocks));
    let last = (end - shape.end.kinks..end).map(|r| (model.end_row(r), shape.end_row(r), 1));
    for (row, at, stride) in along.chain(last) {
        if let Row::Kink { pieces } = row {
            let (first, len) = ((sections.model + at) / BLOCK, pieces + 1);
            for (first, block) in (first..).zip(blocks - stride..blocks) {
                visit(Kink {
                    first,
                    block,
                    stride,
                    len,
                });
            }
        }
    }
}

/// Each step's `numerator / denominator`, or zero where no row has any weight.
#[inline(always)]
fn mean(numerator: Quad, denominator: Quad) -> Quad {
    each(|l| {
        if denominator[l] > 0.0 {
            numerator[l] / denominator[l]
        } else {
            0.0
        }
    })
}

impl Solver<'_> {
    /// Subtracts `t` from the trial's pieces.
    pub fn lift_kinks(&mut self) {
        let (g, s) = (quads_mut(self.trial.g), quads(self.trial.s));
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                (kink.rows()).for_each(|row| add(&mut g[row], |l| -s[kink.first][l]));
            },
        );
    }

    /// `Σ t` over the kinks, for the slacks `s` or a step in them.
    pub fn kink_sum(&self, s: &[f64]) -> f64 {
        let mut sum = ZERO;
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                add(&mut sum, |l| quads(s)[kink.first][l]);
            },
        );
        total(sum)
    }

    /// What the kinks truly add to the cost of the iterate.
    pub fn kink_cost(&self) -> f64 {
        let (g, mut sum) = (quads(self.now.g), ZERO);
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                let mut most = ZERO;
                (kink.rows()).for_each(|row| raise(&mut most, |l| g[row][l] - g[kink.first][l]));
                add(&mut sum, |l| most[l]);
            },
        );
        total(sum)
    }

    /// Puts each `t` about `μ w` above its largest piece, and makes the multipliers sum to 1.
    pub fn centre_kinks(&mut self) {
        let (g, s) = (quads_mut(self.now.g), quads_mut(self.now.s));
        let (lambda, mu) = (quads_mut(self.duals.lambda), self.progress.mu);
        let barrier = quads(self.sizes.barrier);
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                let (zero, weight, mut most, mut sum) =
                    (g[kink.first], barrier[kink.first], ZERO, ZERO);
                (kink.rows()).for_each(|row| raise(&mut most, |l| g[row][l] - zero[l]));
                for row in kink.rows() {
                    let below = each(|l| most[l] - (g[row][l] - zero[l]));
                    s[row] = each(|l| {
                        if weight[l] > 0.0 {
                            below[l] + kink.len as f64 * mu * weight[l]
                        } else {
                            0.0
                        }
                    });
                    let central = mean(each(|l| mu * weight[l]), s[row]);
                    raise(&mut lambda[row], |l| central[l]);
                    add(&mut sum, |l| lambda[row][l]);
                }
                for row in kink.rows() {
                    g[row] = each(|l| g[row][l] - zero[l] - s[kink.first][l]);
                    lambda[row] = mean(lambda[row], sum);
                }
            },
        );
    }

    /// Subtracts from each kink's gradients their mean, weighted by the stiffnesses.
    pub fn centre_kink_normals(&mut self) {
        let (nz, first) = (self.shape.nz(), self.sections.model / BLOCK);
        let (normals, stiffness) = (quads_mut(self.model.normals), quads(self.system.stiffness));
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                let mut weights = ZERO;
                (kink.rows()).for_each(|row| add(&mut weights, |l| stiffness[row][l]));
                let share = mean([1.0; BLOCK], weights);
                for j in 0..nz {
                    let (at, mut sum) = (|row: usize| (row - first) * nz + j, ZERO);
                    (kink.rows())
                        .for_each(|row| add(&mut sum, |l| stiffness[row][l] * normals[at(row)][l]));
                    (kink.rows())
                        .for_each(|row| add(&mut normals[at(row)], |l| -sum[l] * share[l]));
                }
            },
        );
    }

    /// Shifts each kink's errors by the `dt` with which its new multipliers sum to 1.
    pub fn centre_kink_errors(&mut self) {
        let (system, lambda) = (&mut self.system, quads(self.duals.lambda));
        let (error, centring) = (quads_mut(system.error), quads(system.centring));
        let (stiffness, inverse) = (quads(system.stiffness), quads(system.inverse));
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                let (mut weights, mut excess) = (ZERO, [-1.0; BLOCK]);
                for r in kink.rows() {
                    add(&mut weights, |l| stiffness[r][l]);
                    add(&mut excess, |l| {
                        lambda[r][l] + stiffness[r][l] * error[r][l]
                            - centring[r][l] * inverse[r][l]
                    });
                }
                let dt = mean(excess, weights);
                (kink.rows()).for_each(|row| add(&mut error[row], |l| -dt[l]));
            },
        );
    }

    /// The largest distance of a kink's multipliers from a sum of 1.
    pub fn kink_defect(&self) -> f64 {
        let (lambda, barrier, mut most) =
            (quads(self.duals.lambda), quads(self.sizes.barrier), ZERO);
        for_each_kink(
            self.request.model,
            &self.shape,
            &self.sections,
            &mut |kink| {
                let mut sum = each(|l| -f64::from(barrier[kink.first][l] > 0.0));
                (kink.rows()).for_each(|row| add(&mut sum, |l| lambda[row][l]));
                raise(&mut most, |l| sum[l].abs());
            },
        );
        largest(most)
    }
}
