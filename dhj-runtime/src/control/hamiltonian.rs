//! The discrete control Hamiltonian `Ĥ(q, p, u) = p·f_d(q, u) - C_d(q, u)` at one point.

use core::array::from_fn;

use nalgebra::SMatrix;

use super::{ControlKernels, Derivatives, List, Point, Values};
use crate::error::{ControlFailure, StepFailure};
use crate::numeric::{Isa, Real, ScalarTask, dispatch_scalar};

/// `Ĥ(q, p_next, u)` with its first derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ControlHamiltonian<const N: usize, const M: usize> {
    /// `p_next·f_d - C_d`.
    pub value: f64,
    /// The derivative in `q`: along an extremal, the costate `p_k`.
    pub d1: [f64; N],
    /// The derivative in `p_next`, which is `f_d`.
    pub d2: [f64; N],
    /// The derivative in `u`.
    pub d3: [f64; M],
}

/// The second derivatives of `Ĥ(q, p_next, u)`. It is linear in `p_next`, so `d22` is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ControlHessian<const N: usize, const M: usize> {
    /// In `q` twice.
    pub d11: SMatrix<f64, N, N>,
    /// In `q`, down, and `p_next`, across: the transpose of `∂f_d/∂q`.
    pub d12: SMatrix<f64, N, N>,
    /// In `q` and `u`.
    pub d13: SMatrix<f64, N, M>,
    /// In `p_next` and `u`: `∂f_d/∂u`.
    pub d23: SMatrix<f64, N, M>,
    /// In `u` twice.
    pub d33: SMatrix<f64, M, M>,
}

/// Checks the arguments of a call, and puts them in a point.
pub(super) fn point<const N: usize, const M: usize>(
    k: i64,
    q: [f64; N],
    u: [f64; M],
) -> Result<Point<f64, N, M>, StepFailure> {
    if k.unsigned_abs() > 1 << f64::MANTISSA_DIGITS {
        return Err(StepFailure::IndexRange);
    }
    StepFailure::check_input("q", &q)?;
    StepFailure::check_input("u", &u)?;
    Ok(Point { k: k as f64, q, u })
}

/// Refuses NaN and infinities among results.
#[inline]
fn check_finite(parts: &[&[f64]]) -> Result<(), StepFailure> {
    let finite = |all, part: &&[f64]| part.iter().fold(all, |all, x| all & x.is_finite());
    if parts.iter().fold(true, finite) {
        Ok(())
    } else {
        Err(StepFailure::NonFinite)
    }
}

/// One step of a problem, evaluated.
pub(super) struct Step<K: ControlKernels<N, M>, const N: usize, const M: usize> {
    pub at: Point<f64, N, M>,
    pub values: Values<f64, N>,
    pub constraints: K::Constraints<f64>,
    stages: K::Stages<f64>,
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> Step<K, N, M> {
    /// `f_d`, `C_d` and the constraints, with any stages solved from a cold start.
    pub fn new(kernels: &K, at: Point<f64, N, M>) -> Result<Self, StepFailure> {
        let step = dispatch_scalar(Isa::current(), Evaluate { kernels, at });
        if check_finite(&[&step.values.next, &[step.values.cost]]).is_ok() {
            Ok(step)
        } else if K::IMPLICIT && check_finite(&[step.stages.as_ref()]).is_err() {
            Err(ControlFailure::Stages.into())
        } else {
            Err(StepFailure::NonFinite)
        }
    }

    /// `Ĥ` at the costate `p`.
    pub fn hamiltonian(&self, p: &[f64; N]) -> f64 {
        (0..N).map(|a| p[a] * self.values.next[a]).sum::<f64>() - self.values.cost
    }

    /// The first derivatives of `Ĥ`, and the second ones, which may not be finite.
    pub fn derivatives(
        &self,
        kernels: &K,
        p: &[f64; N],
    ) -> Result<(ControlHamiltonian<N, M>, ControlHessian<N, M>), StepFailure> {
        let mut out = Derivatives::zero();
        dispatch_scalar(
            Isa::current(),
            Differentiate {
                kernels,
                step: self,
                p,
                out: &mut out,
            },
        );
        let Derivatives {
            next_q,
            cost_q,
            qq,
            uq,
            control,
        } = &out;
        let first = ControlHamiltonian {
            value: self.hamiltonian(p),
            d1: from_fn(|b| (0..N).map(|a| p[a] * next_q[a][b]).sum::<f64>() - cost_q[b]),
            d2: self.values.next,
            d3: from_fn(|m| {
                (0..N).map(|a| p[a] * control.next_u[a][m]).sum::<f64>() - control.cost_u[m]
            }),
        };
        check_finite(&[&[first.value], &first.d1, &first.d3])?;
        let second = ControlHessian {
            d11: SMatrix::from_fn(|a, b| 0.0 - qq[a][b]),
            d12: SMatrix::from_fn(|b, a| next_q[a][b]),
            d13: SMatrix::from_fn(|a, m| 0.0 - uq[m][a]),
            d23: SMatrix::from_fn(|a, m| control.next_u[a][m]),
            d33: SMatrix::from_fn(|m, n| 0.0 - control.uu[m][n]),
        };
        Ok((first, second))
    }
}

impl<const N: usize, const M: usize> ControlHessian<N, M> {
    /// The mixed blocks in `p_next` are first derivatives of `f_d`, and are checked as such.
    pub(super) fn check(&self) -> Result<(), StepFailure> {
        check_finite(&[
            self.d11.as_slice(),
            self.d13.as_slice(),
            self.d33.as_slice(),
        ])
    }
}

/// A one-lane real has the layout of an `f64`, so these copies vanish.
#[inline(always)]
fn lift<R: Real, const N: usize, const M: usize>(at: &Point<f64, N, M>) -> Point<R, N, M> {
    Point {
        k: R::splat(at.k),
        q: at.q.map(R::splat),
        u: at.u.map(R::splat),
    }
}

#[inline(always)]
fn copy<A: Real, B: Real>(from: &[A], to: &mut [B]) {
    to.copy_from_slice(bytemuck::cast_slice(from));
}

struct Evaluate<'a, K, const N: usize, const M: usize> {
    kernels: &'a K,
    at: Point<f64, N, M>,
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> ScalarTask for Evaluate<'_, K, N, M> {
    type Output = Step<K, N, M>;

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) -> Self::Output {
        let mut stages = K::Stages::filled(R::zeroed());
        let mut constraints = K::Constraints::filled(R::zeroed());
        let Values { next, cost } =
            self.kernels
                .values(&lift(&self.at), &mut stages, &mut constraints);
        let mut step = Step::<K, N, M> {
            at: self.at,
            values: Values {
                next: next.map(|x| x.lane(0)),
                cost: cost.lane(0),
            },
            constraints: List::filled(0.0),
            stages: List::filled(0.0),
        };
        copy(stages.as_ref(), step.stages.as_mut());
        copy(constraints.as_ref(), step.constraints.as_mut());
        step
    }
}

struct Differentiate<'a, K: ControlKernels<N, M>, const N: usize, const M: usize> {
    kernels: &'a K,
    step: &'a Step<K, N, M>,
    p: &'a [f64; N],
    out: &'a mut Derivatives<f64, N, M>,
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> ScalarTask
    for Differentiate<'_, K, N, M>
{
    type Output = ();

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) {
        let zero = R::zeroed();
        let mut stages = K::Stages::filled(zero);
        copy(self.step.stages.as_ref(), stages.as_mut());
        let mut constraints = K::Constraints::filled(([zero; N], [zero; M]));
        let (at, p, mut out) = (
            lift(&self.step.at),
            self.p.map(R::splat),
            Derivatives::zero(),
        );
        self.kernels.derivatives(
            &at,
            &stages,
            &p,
            &List::filled(zero),
            &mut out,
            &mut constraints,
        );
        copy(
            out.next_q.as_flattened(),
            self.out.next_q.as_flattened_mut(),
        );
        copy(&out.cost_q, &mut self.out.cost_q);
        copy(out.qq.as_flattened(), self.out.qq.as_flattened_mut());
        copy(out.uq.as_flattened(), self.out.uq.as_flattened_mut());
        let (from, to) = (&out.control, &mut self.out.control);
        copy(from.next_u.as_flattened(), to.next_u.as_flattened_mut());
        copy(&from.cost_u, &mut to.cost_u);
        copy(from.uu.as_flattened(), to.uu.as_flattened_mut());
    }
}
