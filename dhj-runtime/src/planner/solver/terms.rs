//! The magnitudes of the terms of each step's optimality conditions.

use super::quad::{ZERO, add, column, each, following, largest, peak, previous, raise};
use super::rows::{Normal, normals};
use super::state::Solver;
use super::thresholds::{LIGHTEST, SLACK_SHARE};
use crate::numeric::vector::larger;
use crate::planner::layout::{Quad, packed, quads, quads_mut};

impl Solver<'_> {
    /// Each entry's magnitude. An offset that a component keeps along the whole horizon counts
    /// for little.
    #[inline(always)]
    pub fn find_magnitudes(&mut self, floor: f64, least_share: f64) {
        let (nz, z) = (self.shape.nz(), quads(self.now.z));
        for j in 0..nz {
            let (first, mut range) = (z[j][0], ZERO);
            for (z, size) in column(z, nz, j).zip(column(quads(self.sizes.unknowns), nz, j)) {
                raise(&mut range, |l| {
                    if size[l] > 0.0 {
                        (z[l] - first).abs()
                    } else {
                        0.0
                    }
                });
            }
            let (most, least) = (peak(z, nz, j), floor * self.sizes.z[j]);
            let share = larger(least_share, (2.0 * largest(range) / most).min(1.0));
            let magnitudes = quads_mut(self.terms.magnitude)[j..].iter_mut().step_by(nz);
            for (magnitude, z) in magnitudes.zip(column(z, nz, j)) {
                *magnitude = each(|l| share * z[l].abs() + least);
            }
            self.terms.range[j] = share * most;
            self.terms.reach[j] =
                (share * most.max(self.sizes.z[j])).min(SLACK_SHARE * self.sizes.z[j]);
        }
    }

    /// Sums the magnitudes of the terms of the gaps and of the Lagrangian's gradient.
    #[inline(always)]
    pub fn sum_terms(&mut self) {
        let (n, nz, triangle) = (self.shape.n, self.shape.nz(), self.shape.triangle());
        let (y, lambda) = (quads(self.duals.y), quads(self.duals.lambda));
        let (model, terms) = (&self.model, &mut self.terms);
        let (magnitudes, gaps) = (quads(terms.magnitude), quads_mut(terms.gap));
        let (all_own, all_multiplied) = (quads_mut(terms.own), quads_mut(terms.multiplied));
        for block in 0..self.shape.blocks() {
            let at = block * nz..(block + 1) * nz;
            let (own, multiplied) = (&mut all_own[at.clone()], &mut all_multiplied[at.clone()]);
            let (magnitude, gradient) = (&magnitudes[at.clone()], &quads(model.gradient)[at]);
            for j in 0..nz {
                let mut sum = each(|l| gradient[j][l].abs());
                let row = &quads(model.hessian)[block * triangle + packed(j, 0)..][..=j];
                for (i, entry) in row[..j].iter().enumerate() {
                    add(&mut sum, |l| entry[l].abs() * magnitude[i][l]);
                    add(&mut own[i], |l| entry[l].abs() * magnitude[j][l]);
                }
                own[j] = each(|l| sum[l] + row[j][l].abs() * magnitude[j][l]);
                multiplied[j] = if j < n {
                    previous(y, n, block, j).map(f64::abs)
                } else {
                    ZERO
                };
            }
            for i in 0..n {
                let (mut sum, y) = (following(magnitudes, nz, block, i), y[block * n + i]);
                let row = &quads(model.jacobian)[(block * n + i) * nz..][..nz];
                for ((slope, magnitude), multiplied) in
                    row.iter().zip(magnitude).zip(&mut *multiplied)
                {
                    add(&mut sum, |l| slope[l].abs() * magnitude[l]);
                    add(multiplied, |l| (slope[l] * y[l]).abs());
                }
                gaps[block * n + i] = sum;
            }
        }
        for Normal { row, block, slopes } in normals(&self.shape, &self.sections, model.normals) {
            let sums = if self.catalogue.holds_pieces(row) {
                &mut *all_own
            } else {
                &mut *all_multiplied
            };
            for (sum, slope) in sums[block * nz..].iter_mut().zip(slopes) {
                add(sum, |l| (slope[l] * lambda[row][l]).abs());
            }
        }
        for (copy, i) in self.request.copies() {
            all_multiplied[i][0] += all_multiplied[copy][0];
        }
    }

    /// The largest term of any of the conditions of a block's steps, in units of cost.
    #[inline(always)]
    fn step_terms(&self, block: usize) -> Quad {
        let (nz, triangle, terms) = (self.shape.nz(), self.shape.triangle(), &self.terms);
        let usual = quads(self.sizes.steps)[block].map(|weight| weight * self.progress.unit);
        let (slope, _) = self.cost_terms(block);
        let mut most = each(|l| {
            if slope[l] == 0.0 || self.restoring() {
                LIGHTEST * usual[l]
            } else {
                0.0
            }
        });
        for (j, at) in (block * nz..(block + 1) * nz).enumerate() {
            let (own, multiplied) = (quads(terms.own)[at], quads(terms.multiplied)[at]);
            let (size, range) = (quads(self.sizes.unknowns)[at], terms.range[j]);
            let curvature = quads(self.model.hessian)[block * triangle + packed(j, j)];
            raise(&mut most, |l| (own[l] + multiplied[l]) * size[l]);
            raise(&mut most, |l| {
                usual[l].min(curvature[l].abs() * range * size[l])
            });
        }
        most
    }

    /// Adds to each condition's own terms a share `floor` of the lightest cost at its step.
    #[inline(always)]
    pub fn floor_terms(&mut self, floor: f64) {
        let (nz, triangle) = (self.shape.nz(), self.shape.triangle());
        for block in 0..self.shape.blocks() {
            quads_mut(self.terms.steps)[block] = self.step_terms(block);
        }
        let (steps, sizes) = (quads(self.terms.steps), quads(self.sizes.unknowns));
        let mut lightest: f64 = 1.0;
        for j in (0..nz).filter(|_| !self.restoring()) {
            let mut share = ZERO;
            for (block, step) in steps.iter().enumerate() {
                let (slope, size) = (
                    quads(self.model.gradient)[block * nz + j],
                    sizes[block * nz + j],
                );
                let curvature = quads(self.model.hessian)[block * triangle + packed(j, j)];
                let term = |l: usize| (slope[l].abs() + curvature[l].abs() * size[l]) * size[l];
                raise(&mut share, |l| {
                    if slope[l] == 0.0 {
                        0.0
                    } else {
                        term(l) / step[l]
                    }
                });
            }
            lightest = if largest(share) > 0.0 {
                lightest.min(largest(share))
            } else {
                lightest
            };
        }
        let floor = floor * lightest.max(LIGHTEST);
        let sums = quads_mut(self.terms.own)
            .chunks_exact_mut(nz)
            .zip(quads(self.terms.multiplied).chunks_exact(nz));
        for (((own, multiplied), sizes), step) in sums.zip(sizes.chunks_exact(nz)).zip(steps) {
            for ((own, multiplied), size) in own.iter_mut().zip(multiplied).zip(sizes) {
                // Nothing is asked of what is given, or of an unknown that nothing but its bounds reads.
                let idle = each(|l| {
                    if own[l] + multiplied[l] == 0.0 {
                        f64::INFINITY
                    } else {
                        0.0
                    }
                });
                add(own, |l| {
                    if size[l] > 0.0 {
                        floor * step[l] / size[l] + idle[l]
                    } else {
                        f64::INFINITY
                    }
                });
            }
        }
    }
}
