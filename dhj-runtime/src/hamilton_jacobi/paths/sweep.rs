//! The linearised boundary problem of a whole path, solved in time linear in its length.
//!
//! The corrections that start on the source and close every gap so far form an affine space
//! `δz_j = U_j c_j + w_j`. Forward, `J_j U_j = U_{j+1} R_j` keeps `U` orthonormal, and `t_j` keeps
//! `w` orthogonal to it; backward, `c_j = R_j⁻¹ (c_{j+1} - t_j)`. Growing modes are thus only ever
//! divided by, and nothing is singular before the end, not even `∂q'/∂p`.
//!
//! This is the stabilised march of Ascher, Mattheij and Russell, *Numerical Solution of Boundary
//! Value Problems for Ordinary Differential Equations*, chapter 4.

use core::array::from_fn;
use std::vec::Vec;

use super::front::Front;
use crate::error::{Error, HamiltonJacobiFailure as Failure};
use crate::hamilton_jacobi::frame::{Vector, add_scaled, combine, image, orthogonalise};
use crate::hamilton_jacobi::storage::reserve;
use crate::mechanics::State;
use crate::numeric::vector::all_finite;

/// For each coordinate of phase space, how far a path is from a solution.
#[derive(Clone, Copy)]
pub struct Defects<const N: usize> {
    /// The sum of the squared gaps.
    pub gaps: Vector<N>,
    /// The largest correction.
    pub correction: Vector<N>,
    /// The largest magnitude before or after the correction.
    pub size: Vector<N>,
}

/// What the forward sweep leaves for the backward one: `N` columns a step, or one vector.
#[derive(Default)]
pub struct Sweep<const N: usize> {
    frames: Vec<Vector<N>>,
    triangles: Vec<[f64; N]>,
    shifts: Vec<[f64; N]>,
}

impl<const N: usize> Sweep<N> {
    /// The bytes that it takes for each step.
    pub const BYTES: usize = 8 * N * (3 * N + 1);

    pub fn reserve(&mut self, steps: usize) -> Result<(), Failure> {
        reserve(&mut self.frames, steps, N)?;
        reserve(&mut self.triangles, steps, N)?;
        reserve(&mut self.shifts, steps, 1)
    }

    /// Puts `states[0]` on the source, and writes the Newton step towards the position `end`.
    pub fn correct(
        &mut self,
        front: &mut Front<N>,
        states: &mut [State<N>],
        end: &[f64; N],
        corrections: &mut [Vector<N>],
    ) -> Result<Defects<N>, Error> {
        let steps = states.len() - 1;
        let zero = [[0.0; N]; 2];
        let mut defects = Defects {
            gaps: zero,
            correction: zero,
            size: zero,
        };
        self.frames.clear();
        self.triangles.clear();
        self.shifts.clear();

        (states[0], _) = front.start(states[0])?;
        let mut w = zero;
        self.frames.extend_from_slice(&front.frame.0);
        corrections[0] = w;
        for (pair, correction) in states.windows(2).zip(&mut corrections[1..]) {
            let (next, _) = (front.system)(pair[0], &mut front.jacobian)?;
            let mut gap = [next.q, next.p];
            add_scaled(&mut gap, -1.0, &[pair[1].q, pair[1].p]);
            add_scaled(&mut defects.gaps, 1.0, &gap.map(|half| half.map(|x| x * x)));
            front
                .frame
                .advance(&front.jacobian, |column| self.triangles.push(column));
            w = image(&front.jacobian, &w);
            add_scaled(&mut w, 1.0, &gap);
            self.shifts.push(orthogonalise(&front.frame.0, &mut w));
            self.frames.extend_from_slice(&front.frame.0);
            *correction = w;
        }

        let last = &states[steps];
        if !front.is_graph(steps) {
            return Err(Failure::Caustic { k: last.k }.into());
        }
        let miss: [f64; N] = from_fn(|i| end[i] - last.q[i]);
        add_scaled(&mut defects.gaps, 1.0, &[miss.map(|x| x * x), [0.0; N]]);
        let mut c = front.factors.solve(from_fn(|i| miss[i] - w[0][i]));
        for j in (0..=steps).rev() {
            add_scaled(
                &mut corrections[j],
                1.0,
                &combine(&self.frames[j * N..][..N], &c),
            );
            if !all_finite(corrections[j].as_flattened()) {
                return Err(Failure::Overflow { k: states[j].k }.into());
            }
            defects.include(&states[j], &corrections[j]);
            if j > 0 {
                c = self.back(j - 1, c);
            }
        }
        Ok(defects)
    }

    /// `R_j⁻¹ (c - t_j)`.
    fn back(&self, j: usize, c: [f64; N]) -> [f64; N] {
        let mut c = from_fn(|i| c[i] - self.shifts[j][i]);
        for (k, column) in self.triangles[j * N..][..N].iter().enumerate().rev() {
            c[k] /= column[k];
            for i in 0..k {
                c[i] -= column[i] * c[k];
            }
        }
        c
    }
}

impl<const N: usize> Defects<N> {
    fn include(&mut self, z: &State<N>, correction: &Vector<N>) {
        for (half, values) in [z.q, z.p].iter().enumerate() {
            for i in 0..N {
                let (value, change) = (values[i], correction[half][i]);
                self.correction[half][i] = self.correction[half][i].max(change.abs());
                self.size[half][i] = self.size[half][i]
                    .max(value.abs())
                    .max((value + change).abs());
            }
        }
    }
}
