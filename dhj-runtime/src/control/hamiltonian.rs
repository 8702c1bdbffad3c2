//! The discrete control Hamiltonian `Ĥ(q, p, u) = p·f_d(q, u) - C_d(q, u)` at one point.

use bytemuck::{cast, cast_ref};
use nalgebra::{ArrayStorage, SMatrix};

use super::{ControlKernels, Derivatives, List, Point, Values};
use crate::error::{ControlFailure, Error, StepFailure};
use crate::numeric::vector::{all_finite, axpy, dot, splat};
use crate::numeric::{Isa, Real, ScalarTask, dispatch_scalar};

/// `Ĥ(q, p_next, u)` with its first derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ControlHamiltonian<const N: usize, const M: usize> {
    /// `p_next·f_d - C_d`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub value: f64,
    /// The derivative in `q`: along an extremal, the costate `p_k`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub d1: [f64; N],
    /// The derivative in `p_next`, which is `f_d`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub d2: [f64; N],
    /// The derivative in `u`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub d3: [f64; M],
}

/// The second derivatives of `Ĥ(q, p_next, u)`. It is linear in `p_next`, so `d22` is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ControlHessian<const N: usize, const M: usize> {
    /// In `q` twice.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d11: SMatrix<f64, N, N>,
    /// In `q`, down, and `p_next`, across: the transpose of `∂f_d/∂q`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d12: SMatrix<f64, N, N>,
    /// In `q` and `u`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d13: SMatrix<f64, N, M>,
    /// In `p_next` and `u`: `∂f_d/∂u`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d23: SMatrix<f64, N, M>,
    /// In `u` twice.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d33: SMatrix<f64, M, M>,
}

/// The first and second derivatives of `Ĥ`.
pub(super) type Both<const N: usize, const M: usize> =
    (ControlHamiltonian<N, M>, ControlHessian<N, M>);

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
    Ok(Point::new(k as f64, q, u))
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
        dispatch_scalar(Isa::current(), Evaluate { kernels, at }).checked()
    }

    /// [`new`](Self::new) and [`derivatives`](Self::derivatives), on the caller's instruction set.
    #[inline(always)]
    pub fn derivatives_on<R: Real<Mask = bool>>(
        kernels: &K,
        at: Point<f64, N, M>,
        p: &[f64; N],
        strict: bool,
    ) -> Result<Both<N, M>, Error> {
        let step = Evaluate { kernels, at }.run::<R>().checked();
        let step = &step.map_err(|cause| cause.at(at.k as i64))?;
        Differentiate {
            kernels,
            step,
            p,
            strict,
        }
        .run::<R>()
    }

    #[inline]
    fn checked(self) -> Result<Self, StepFailure> {
        if all_finite(&self.values.next) & self.values.cost.is_finite() {
            Ok(self)
        } else if K::IMPLICIT && !all_finite(self.stages.as_ref()) {
            Err(ControlFailure::Stages.into())
        } else {
            Err(StepFailure::NonFinite)
        }
    }

    /// `Ĥ` at the costate `p`.
    pub fn hamiltonian(&self, p: &[f64; N]) -> f64 {
        dot(p, &self.values.next) - self.values.cost
    }

    /// The derivatives of `Ĥ`. The second ones need be finite only if `strict`.
    #[inline]
    pub fn derivatives(
        &self,
        kernels: &K,
        p: &[f64; N],
        strict: bool,
    ) -> Result<Both<N, M>, Error> {
        let task = Differentiate {
            kernels,
            step: self,
            p,
            strict,
        };
        dispatch_scalar(Isa::current(), task)
    }

    /// The stages, for the kernels of derivatives.
    #[inline(always)]
    pub fn stages<R: Real>(&self) -> K::Stages<R> {
        let mut stages = K::Stages::filled(R::zeroed());
        copy(self.stages.as_ref(), stages.as_mut());
        stages
    }

    /// Fills `out`, which comes as zeros, and returns `Ĥ` with its gradient if they are finite.
    #[inline(always)]
    pub fn expand<R: Real>(
        &self,
        kernels: &K,
        p: &[f64; N],
        out: &mut Derivatives<R, N, M>,
    ) -> Option<ControlHamiltonian<N, M>> {
        let (zero, lanes) = (R::zeroed(), &splat(p));
        let mut slopes = K::Constraints::filled(([zero; N], [zero; M]));
        kernels.derivatives(
            &lift(&self.at),
            &self.stages(),
            lanes,
            &List::filled(zero),
            out,
            &mut slopes,
        );
        let first = ControlHamiltonian {
            value: self.hamiltonian(p),
            d1: gradient(lanes, &out.next_q, &out.cost_q),
            d2: self.values.next,
            d3: gradient(lanes, &out.control.next_u, &out.control.cost_u),
        };
        (first.value.is_finite() & all_finite(&first.d1) & all_finite(&first.d3)).then_some(first)
    }
}

/// `pᵀ next - cost`, on one lane.
#[inline(always)]
pub(super) fn gradient<R: Real, const N: usize, const W: usize>(
    p: &[R; N],
    next: &[[R; W]; N],
    cost: &[R; W],
) -> [f64; W] {
    let mut sum = [R::zeroed(); W];
    axpy(R::splat(-1.0), cost, &mut sum);
    for a in 0..N {
        axpy(p[a], &next[a], &mut sum);
    }
    cast(sum)
}

/// `at` in every lane.
#[inline(always)]
pub(super) fn lift<R: Real, const N: usize, const M: usize>(
    at: &Point<f64, N, M>,
) -> Point<R, N, M> {
    Point {
        k: R::splat(at.k),
        q: splat(&at.q),
        u: splat(&at.u),
        w: splat(&at.w),
    }
}

/// A one-lane real has the layout of an `f64`, so this copy vanishes.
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

/// Builds the result where it is returned: it is large enough for each copy to show.
struct Differentiate<'a, K: ControlKernels<N, M>, const N: usize, const M: usize> {
    kernels: &'a K,
    step: &'a Step<K, N, M>,
    p: &'a [f64; N],
    strict: bool,
}

impl<K: ControlKernels<N, M>, const N: usize, const M: usize> ScalarTask
    for Differentiate<'_, K, N, M>
{
    type Output = Result<Both<N, M>, Error>;

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) -> Self::Output {
        let Self {
            kernels,
            step,
            p,
            strict,
        } = self;
        let mut out = Derivatives::<R, N, M>::zero();
        let first = step.expand(kernels, p, &mut out);
        // The mixed blocks in `p` are factors of `d1` and `d3`, and are checked with them.
        let finite = negate(out.qq.as_flattened_mut())
            & negate(out.uq.as_flattened_mut())
            & negate(out.control.uu.as_flattened_mut());
        let Some(first) = first.filter(|_| finite || !strict) else {
            return Err(StepFailure::NonFinite.at(step.at.k as i64));
        };
        let mut d23 = [[R::zeroed(); N]; M];
        for a in 0..N {
            for m in 0..M {
                d23[m][a] = out.control.next_u[a][m];
            }
        }
        Ok((
            first,
            ControlHessian {
                d11: by_columns(&out.qq),
                d12: by_columns(&out.next_q),
                d13: by_columns(&out.uq),
                d23: by_columns(&d23),
                d33: by_columns(&out.control.uu),
            },
        ))
    }
}

/// Negates `numbers`, leaving no `-0`, and says whether all are finite.
#[inline(always)]
fn negate<R: Real<Mask = bool>>(numbers: &mut [R]) -> bool {
    let mut finite = true;
    for x in numbers {
        *x = R::zeroed() - *x;
        finite &= x.finite();
    }
    finite
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn by_columns<R: Real, const ROWS: usize, const COLUMNS: usize>(
    columns: &[[R; ROWS]; COLUMNS],
) -> SMatrix<f64, ROWS, COLUMNS> {
    SMatrix::from_array_storage(ArrayStorage(*cast_ref(columns)))
}
