//! The derivatives of a large `Ĥ` at one point, with a column of the Hessian in each lane.

use core::ops::Range;

use nalgebra::{ArrayStorage, SMatrix};

use super::hamiltonian::{Both, Step, lift};
use super::{ControlHamiltonian, ControlHessian, ControlKernels, Point};
use crate::error::{Error, StepFailure};
use crate::numeric::vector::{all_finite, splat};
use crate::numeric::{Mask, Real, Task};

/// Where [`ControlKernels::hamiltonian`] writes. Rows and columns count `q` and then `u`.
pub struct Columns<'a, R, const N: usize, const M: usize> {
    /// `Ĥ`, in every lane.
    pub value: R,
    /// `D₁Ĥ`, likewise.
    pub d1: [R; N],
    /// `D₂Ĥ`.
    pub d2: [R; N],
    /// `D₃Ĥ`.
    pub d3: [R; M],
    second: &'a mut ControlHessian<N, M>,
    /// Zero while all that `dynamics` was given is finite, and then NaN.
    dynamics_check: R,
    /// Likewise for `hessian`.
    hessian_check: R,
}

impl<R: Real, const N: usize, const M: usize> Columns<'_, R, N, M> {
    /// Writes part of row `i` of the Jacobian of `f_d`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn dynamics(&mut self, i: usize, columns: Range<usize>, entries: R) {
        self.dynamics_check = entries.mul_add(R::zeroed(), self.dynamics_check);
        for j in columns.clone() {
            *if j < N {
                &mut self.second.d12.data.0[i][j]
            } else {
                &mut self.second.d23.data.0[j - N][i]
            } = entries.lane(j - columns.start);
        }
    }

    /// Writes part of row `i` of the Hessian in `(q, u)`, none of it above the diagonal.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn hessian(&mut self, i: usize, columns: Range<usize>, entries: R) {
        self.hessian_check = entries.mul_add(R::zeroed(), self.hessian_check);
        let ControlHessian { d11, d13, d33, .. } = &mut self.second;
        for j in columns.clone() {
            let entry = entries.lane(j - columns.start);
            if i < N {
                (d11.data.0[i][j], d11.data.0[j][i]) = (entry, entry);
            } else if j < N {
                d13.data.0[i - N][j] = entry;
            } else {
                (d33.data.0[i - N][j - N], d33.data.0[j - N][i - N]) = (entry, entry);
            }
        }
    }
}

/// The derivatives of `Ĥ`: in columns where a vector has four lanes, and otherwise on one lane.
pub struct InColumns<'a, K, const N: usize, const M: usize> {
    /// The problem, which has [`IN_COLUMNS`](ControlKernels::IN_COLUMNS).
    pub kernels: &'a K,
    /// The state and the control.
    pub at: &'a Point<f64, N, M>,
    /// The costate.
    pub p: &'a [f64; N],
    /// Whether the second derivatives must be finite too.
    pub strict: bool,
}

const fn zeros<const ROWS: usize, const COLUMNS: usize>() -> SMatrix<f64, ROWS, COLUMNS> {
    SMatrix::from_array_storage(ArrayStorage([[0.0; ROWS]; COLUMNS]))
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> InColumns<'_, K, N, M> {
    /// Returns whether the results are finite.
    #[inline(always)]
    fn fill<R: Real>(&self, (first, second): &mut Both<N, M>) -> bool {
        let zero = R::zeroed();
        let mut units = [zero; 4];
        for lane in 0..4 {
            units[lane].lanes_mut()[lane] = 1.0;
        }
        let mut out = Columns {
            value: zero,
            d1: [zero; N],
            d2: [zero; N],
            d3: [zero; M],
            second,
            dynamics_check: zero,
            hessian_check: zero,
        };
        self.kernels
            .hamiltonian(&lift(self.at), &splat(self.p), &units, &mut out);
        first.value = out.value.lane(0);
        for a in 0..N {
            (first.d1[a], first.d2[a]) = (out.d1[a].lane(0), out.d2[a].lane(0));
        }
        for m in 0..M {
            first.d3[m] = out.d3[m].lane(0);
        }
        let hessian_check = if self.strict { out.hessian_check } else { zero };
        let checks = [out.value, out.dynamics_check, hessian_check];
        (all_finite(&checks) & all_finite(&out.d1) & all_finite(&out.d2) & all_finite(&out.d3))
            .all()
    }
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Task for InColumns<'_, K, N, M> {
    const OPERATIONS: usize = K::OPERATIONS;
    type Output = Result<Both<N, M>, Error>;

    #[inline(always)]
    fn run<R: Real>(self) -> Self::Output {
        if const { R::Narrow::LANES == 4 } {
            let first = ControlHamiltonian {
                value: 0.0,
                d1: [0.0; N],
                d2: [0.0; N],
                d3: [0.0; M],
            };
            let second = ControlHessian {
                d11: zeros(),
                d12: zeros(),
                d13: zeros(),
                d23: zeros(),
                d33: zeros(),
            };
            let mut result = Ok((first, second));
            if let Ok(both) = &mut result
                && !self.fill::<R::Narrow>(both)
            {
                result = Err(StepFailure::NonFinite.at(self.at.k as i64));
            }
            result
        } else {
            Step::derivatives_on::<R::Single>(self.kernels, *self.at, self.p, self.strict)
        }
    }
}
