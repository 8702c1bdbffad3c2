//! Products with the gradients of the rows.

use super::quad::{ZERO, add, each, is_zero};
use super::rows::{Normal, Sections, normals};
use super::state::{Catalogue, Solver};
use crate::planner::layout::{Shape, packed, quads, quads_mut};

impl Solver<'_> {
    /// `into += (∂g/∂z)ᵀ weights`, for a table `into` like `z`.
    #[inline(always)]
    pub fn add_normals(
        (shape, sections, catalogue): (&Shape, &Sections, &Catalogue),
        gradients: &[f64],
        weights: &[f64],
        into: &mut [f64],
    ) {
        let (nz, weights, into) = (shape.nz(), quads(weights), quads_mut(into));
        for bound in catalogue.bounds(sections) {
            for (row, at) in bound.quads(nz, bound.variable) {
                let weight = weights[row];
                add(&mut into[at], |l| bound.sign * weight[l]);
            }
        }
        for Normal { row, block, slopes } in normals(shape, sections, gradients) {
            let weight = weights[row];
            for (sum, slope) in into[block * nz..].iter_mut().zip(slopes) {
                add(sum, |l| weight[l] * slope[l]);
            }
        }
    }

    /// `step.s = (∂g/∂z) step.z`.
    #[inline(always)]
    pub fn along_normals(&mut self) {
        let (nz, dz, into) = (self.shape.nz(), quads(self.step.z), quads_mut(self.step.s));
        for bound in self.catalogue.bounds(&self.sections) {
            for (row, at) in bound.quads(nz, bound.variable) {
                let dz = dz[at];
                into[row] = each(|l| bound.sign * dz[l]);
            }
        }
        for Normal { row, block, slopes } in
            normals(&self.shape, &self.sections, self.model.normals)
        {
            let mut sum = ZERO;
            for (dz, slope) in dz[block * nz..].iter().zip(slopes) {
                add(&mut sum, |l| dz[l] * slope[l]);
            }
            into[row] = sum;
        }
    }

    /// `H += Σ stiffness ∇g ∇gᵀ`, in the Hessian that is factored.
    #[inline(always)]
    pub fn condense_rows(&mut self) {
        let (triangle, stiffness) = (self.shape.triangle(), quads(self.system.stiffness));
        let hessian = quads_mut(self.factors.hessian);
        for bound in self.catalogue.bounds(&self.sections) {
            for (row, at) in bound.quads(triangle, packed(bound.variable, bound.variable)) {
                let stiffness = stiffness[row];
                add(&mut hessian[at], |l| stiffness[l]);
            }
        }
        for Normal { row, block, slopes } in
            normals(&self.shape, &self.sections, self.model.normals)
        {
            for (i, slope) in slopes
                .iter()
                .enumerate()
                .filter(|(_, slope)| !is_zero(slope))
            {
                let weighted = each(|l| stiffness[row][l] * slope[l]);
                let sums = &mut hessian[block * triangle + packed(i, 0)..][..=i];
                for (sum, other) in sums.iter_mut().zip(slopes) {
                    add(sum, |l| weighted[l] * other[l]);
                }
            }
        }
    }
}
