//! The size of the cost at each step, and the sizes and weights of the rows.

use super::quad::{ZERO, each, largest, raise};
use super::rows::{Kind, Normal, normals};
use super::state::Solver;
use super::thresholds::{LEAST_UNIT, LEAST_WEIGHT, LIGHT_STEP};
use crate::numeric::vector::{larger, max_norm};
use crate::planner::layout::{BLOCK, Quad, packed, quads, quads_mut};

impl Solver<'_> {
    /// The largest change in the cost at each step of a block, as one unknown moves by its size:
    /// to first order, and from the curvature.
    #[inline(always)]
    pub fn cost_terms(&self, block: usize) -> (Quad, Quad) {
        let (shape, nz) = (&self.shape, self.shape.nz());
        let sizes = &quads(self.sizes.unknowns)[block * nz..][..nz];
        let gradient = &quads(self.model.gradient)[block * nz..][..nz];
        let hessian = &quads(self.model.hessian)[block * shape.triangle()..];
        let (mut slope, mut bend) = (ZERO, ZERO);
        for (j, (size, gradient)) in sizes.iter().zip(gradient).enumerate() {
            let curvature = hessian[packed(j, j)];
            raise(&mut slope, |l| gradient[l].abs() * size[l]);
            raise(&mut bend, |l| curvature[l].abs() * size[l] * size[l]);
        }
        let (path, end) = (shape.path.len(), shape.end.len());
        let along = (path - shape.path.kinks..path).map(|r| shape.path_row(block * BLOCK, r));
        let last = (end - shape.end.kinks..end).filter(|_| block + 1 == shape.blocks());
        for row in along.chain(last.map(|r| shape.end_row(r))) {
            for (size, normal) in sizes
                .iter()
                .zip(&quads(self.model.normals)[row / BLOCK * nz..])
            {
                raise(&mut slope, |l| normal[l].abs() * size[l]);
            }
        }
        (slope, bend)
    }

    /// Weighs each step by the heaviest cost from there on, so that a discounted step is solved
    /// alongside the others.
    pub fn weigh_steps(&mut self) {
        let steps = self.shape.steps;
        for block in 0..self.shape.blocks() {
            let (slope, bend) = self.cost_terms(block);
            quads_mut(self.kept.weights)[block] = each(|l| larger(slope[l], bend[l]));
        }
        let weights = &mut *self.kept.weights;
        let last = weights
            .iter()
            .rposition(|&weight| weight > 0.0)
            .unwrap_or(0);
        let mut heaviest = weights[last].max(LEAST_UNIT);
        for weight in weights.iter_mut().rev() {
            heaviest = heaviest.max(*weight);
            *weight = heaviest;
        }
        let light = LIGHT_STEP * heaviest;
        weights
            .iter_mut()
            .for_each(|weight| *weight = (*weight / light).clamp(LEAST_WEIGHT, 1.0));
        weights[steps + 1..].fill(1.0);
    }

    /// Sizes and weighs the rows, for the current phase.
    pub fn size_rows(&mut self) {
        let (shape, sections) = (self.shape, self.sections);
        let (nz, sizes) = (shape.nz(), &mut self.sizes);
        let (size, barrier, weights) = (
            quads_mut(sizes.rows),
            quads_mut(sizes.barrier),
            quads(sizes.steps),
        );
        for bound in self.catalogue.bounds(&sections) {
            for (row, block) in bound.quads(1, 0) {
                (size[row], barrier[row]) = ([sizes.z[bound.variable]; BLOCK], weights[block]);
            }
        }
        for Normal { row, block, slopes } in normals(&shape, &sections, self.model.normals) {
            (size[row], barrier[row]) = (quads(self.now.g)[row], weights[block]);
            for (slope, scale) in slopes.iter().zip(&sizes.z[..nz]) {
                raise(&mut size[row], |l| slope[l].abs() * scale);
            }
        }
        // A constraint has one size along the horizon.
        let (path, end) =
            size[sections.model / BLOCK..].split_at_mut(shape.path.len() * shape.blocks());
        let mut row = sections.model;
        for quads in path
            .chunks_exact_mut(shape.blocks())
            .chain(end[..shape.end.len()].chunks_exact_mut(1))
        {
            let (mut most, g) = (ZERO, &self.now.g[row..][..quads.len() * BLOCK]);
            quads.iter().for_each(|quad| raise(&mut most, |l| quad[l]));
            let value = max_norm(g);
            let size = [largest(most), value, 1.0]
                .into_iter()
                .find(|&size| size > LEAST_UNIT);
            quads.fill([size.unwrap_or(1.0); BLOCK]);
            row += g.len();
        }
        self.weigh_rows();
    }

    /// Leaves a weight only where there is a barrier, and a reciprocal size where a row is imposed.
    fn weigh_rows(&mut self) {
        let (restoring, sizes) = (self.restoring(), &mut self.sizes);
        self.sections.barriers = 0;
        for row in 0..self.sections.len {
            let (imposed, inequality) = match self.catalogue.kind(row) {
                Kind::Inequality => (true, true),
                Kind::Equality => (true, false),
                Kind::Piece => {
                    sizes.rows[row] = self.progress.unit * sizes.barrier[row];
                    (!restoring, !restoring)
                }
                _ => (false, false),
            };
            let weight = if inequality { sizes.barrier[row] } else { 0.0 };
            sizes.per_row[row] = if imposed { 1.0 / sizes.rows[row] } else { 0.0 };
            sizes.barrier[row] = weight;
            sizes.per_barrier[row] = if weight == 0.0 || weight == 1.0 {
                weight
            } else {
                1.0 / weight
            };
            self.sections.barriers += usize::from(inequality);
        }
    }
}
