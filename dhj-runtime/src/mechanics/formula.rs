//! A function of two vectors, with its first and second derivatives.

use nalgebra::SMatrix;

use super::state::zeros;
use crate::numeric::vector::all_finite;
use crate::numeric::{Isa, Real, ScalarTask, dispatch_scalar};
use crate::parameters::{Bound, Parameters};

/// The second derivatives of a function `G(a, b)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Hessian<const N: usize> {
    /// `∂²G/∂a_i∂a_j`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d11: SMatrix<f64, N, N>,
    /// `∂²G/∂a_i∂b_j`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d12: SMatrix<f64, N, N>,
    /// `∂²G/∂b_i∂b_j`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::matrix"))]
    pub d22: SMatrix<f64, N, N>,
}

/// A function `G(a, b)` with all its derivatives up to the second, from one pass.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct AllDerivatives<const N: usize> {
    /// `G`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array::number"))]
    pub value: f64,
    /// `D₁G`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub d1: [f64; N],
    /// `D₂G`.
    #[cfg_attr(feature = "serde", serde(with = "crate::serde_array"))]
    pub d2: [f64; N],
    /// The second derivatives.
    pub hessian: Hessian<N>,
}

/// `G`, `D₁G` and `D₂G`, in lanes.
#[derive(Clone, Copy, Debug)]
pub struct Partials<R, const N: usize> {
    /// `G`.
    pub value: R,
    /// `D₁G`.
    pub d1: [R; N],
    /// `D₂G`.
    pub d2: [R; N],
}

/// Where a kernel writes the nonzeros of a [`Hessian`], each block as `[column][row]`.
#[derive(Debug)]
pub struct SecondPartials<'a, R, const N: usize> {
    /// See [`Hessian::d11`].
    pub d11: &'a mut [[R; N]; N],
    /// See [`Hessian::d12`].
    pub d12: &'a mut [[R; N]; N],
    /// See [`Hessian::d22`].
    pub d22: &'a mut [[R; N]; N],
}

/// The derivatives in one parameter of all that a step's equations are made of.
#[derive(Clone, Copy, Debug)]
pub struct ParameterPartials<R, const N: usize> {
    /// Of `D₁G`.
    pub d1: [R; N],
    /// Of `D₂G`.
    pub d2: [R; N],
    /// Of the applied force.
    pub force: [R; N],
    /// Of the position constraints.
    pub position: [R; N],
    /// Of the velocity constraints.
    pub velocity: [R; N],
    /// Of the constraints' reaction.
    pub reaction: [R; N],
}

impl<const N: usize> ParameterPartials<f64, N> {
    /// Those of parameter `index`. `at` is as in [`Formula::parameter_partials`].
    pub(super) fn of<M: Formula<N>>(
        bound: &Bound<'_, M>,
        index: usize,
        t: f64,
        at: [&[f64; N]; 4],
    ) -> Self {
        let mut out = Self {
            d1: [0.0; N],
            d2: [0.0; N],
            force: [0.0; N],
            position: [0.0; N],
            velocity: [0.0; N],
            reaction: [0.0; N],
        };
        M::parameter_partials(bound, index, t, at, &mut out);
        out
    }
}

impl<R: Real, const N: usize> Partials<R, N> {
    #[inline(always)]
    pub(crate) fn zero() -> Self {
        Self {
            value: R::zeroed(),
            d1: [R::zeroed(); N],
            d2: [R::zeroed(); N],
        }
    }
}

/// The kernels of a function `G(t, a, b)`. The macros implement this.
#[doc(hidden)]
pub trait Formula<const N: usize>: Parameters {
    /// The operations in [`second`](Self::second).
    const OPERATIONS: usize;

    /// The value and the gradient.
    fn first<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        a: &[R; N],
        b: &[R; N],
        out: &mut Partials<R, N>,
    );

    /// Those, and the Hessian.
    fn second<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        a: &[R; N],
        b: &[R; N],
        out: &mut Partials<R, N>,
        hessian: &mut SecondPartials<'_, R, N>,
    );

    /// The nonzero derivatives in the parameter at `index` of `parameters(...)`. `at` is `a`, `b`,
    /// and for constraints the velocity and the multipliers.
    #[allow(unused_variables)]
    fn parameter_partials<R: Real>(
        bound: &Bound<'_, Self>,
        index: usize,
        t: R,
        at: [&[R; N]; 4],
        out: &mut ParameterPartials<R, N>,
    ) {
    }
}

/// Above this many operations, FMA repays the cost of choosing it at run time.
const DISPATCH_OPERATIONS: usize = 100;

impl<const N: usize> Partials<f64, N> {
    /// The value and the gradient of `M` at a point.
    #[inline(always)]
    pub fn of<M: Formula<N> + ?Sized>(
        bound: &Bound<'_, M>,
        t: f64,
        a: &[f64; N],
        b: &[f64; N],
    ) -> Self {
        let mut out = Self::zero();
        M::first(bound, t, a, b, &mut out);
        out
    }
}

impl<const N: usize> AllDerivatives<N> {
    pub(crate) const ZERO: Self = Self {
        value: 0.0,
        d1: [0.0; N],
        d2: [0.0; N],
        hessian: Hessian {
            d11: zeros(),
            d12: zeros(),
            d22: zeros(),
        },
    };

    /// The derivatives of a model whose parameters break an assumption.
    #[doc(hidden)]
    #[cold]
    pub fn undefined() -> Self {
        let block = SMatrix::repeat(f64::NAN);
        Self {
            value: f64::NAN,
            d1: [f64::NAN; N],
            d2: [f64::NAN; N],
            hessian: Hessian {
                d11: block,
                d12: block,
                d22: block,
            },
        }
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn of<M: Formula<N> + ?Sized>(
        bound: &Bound<'_, M>,
        t: f64,
        a: &[f64; N],
        b: &[f64; N],
    ) -> Self {
        if const { M::OPERATIONS > DISPATCH_OPERATIONS && N <= 4 } {
            return dispatch_scalar(Isa::current(), Arguments { bound, t, a, b });
        }
        let mut out = Self::ZERO;
        out.fill(bound, t, a, b);
        out
    }

    /// Writes all but the structural zeros.
    #[inline(always)]
    pub(crate) fn fill<M: Formula<N> + ?Sized>(
        &mut self,
        bound: &Bound<'_, M>,
        t: f64,
        a: &[f64; N],
        b: &[f64; N],
    ) {
        let task = Fill {
            arguments: Arguments { bound, t, a, b },
            out: self,
        };
        if const { M::OPERATIONS > DISPATCH_OPERATIONS } {
            dispatch_scalar(Isa::current(), task);
        } else {
            task.run::<f64>();
        }
    }

    pub(crate) fn finite(&self) -> bool {
        let Hessian { d11, d12, d22 } = &self.hessian;
        let parts = [
            &[self.value][..],
            &self.d1,
            &self.d2,
            d11.as_slice(),
            d12.as_slice(),
            d22.as_slice(),
        ];
        parts.into_iter().all(all_finite)
    }
}

/// Where to evaluate. As a task it returns the derivatives, which spares small ones a copy.
struct Arguments<'a, M: Parameters + ?Sized, const N: usize> {
    bound: &'a Bound<'a, M>,
    t: f64,
    a: &'a [f64; N],
    b: &'a [f64; N],
}

impl<M: Formula<N> + ?Sized, const N: usize> ScalarTask for Arguments<'_, M, N> {
    type Output = AllDerivatives<N>;

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) -> AllDerivatives<N> {
        let mut all = AllDerivatives::ZERO;
        let (arguments, out) = (self, &mut all);
        Fill { arguments, out }.run::<R>();
        all
    }
}

struct Fill<'a, M: Parameters + ?Sized, const N: usize> {
    arguments: Arguments<'a, M, N>,
    out: &'a mut AllDerivatives<N>,
}

impl<M: Formula<N> + ?Sized, const N: usize> ScalarTask for Fill<'_, M, N> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real<Mask = bool>>(self) {
        use bytemuck::{cast, cast_mut, cast_ref};
        let Hessian { d11, d12, d22 } = &mut self.out.hessian;
        let mut hessian = SecondPartials {
            d11: cast_mut(&mut d11.data.0),
            d12: cast_mut(&mut d12.data.0),
            d22: cast_mut(&mut d22.data.0),
        };
        let mut first = Partials::<R, N>::zero();
        let Arguments { bound, t, a, b } = self.arguments;
        M::second(
            bound,
            R::splat(t),
            cast_ref(a),
            cast_ref(b),
            &mut first,
            &mut hessian,
        );
        (self.out.value, self.out.d1, self.out.d2) =
            (first.value.lane(0), cast(first.d1), cast(first.d2));
    }
}
