//! What the macro supplies for a continuous problem: kernels at one stage, and coefficients.

use crate::control::{ControlModel, List, Point};
use crate::numeric::Real;
use crate::parameters::Bound;
use crate::stages::Coefficients;

/// `∂²ℓ/∂q²`, `∂²ℓ/∂u∂q` and `∂²ℓ/∂u²`.
pub type StageHessian<R, const N: usize, const U: usize> = ([[R; N]; N], [[R; N]; U], [[R; U]; U]);

/// The derivatives in the time, at one stage.
#[derive(Clone, Copy, Debug)]
pub struct InTime<R, const N: usize, const U: usize> {
    /// `∂f/∂t`.
    pub velocity: [R; N],
    /// `∂C/∂t`.
    pub cost: R,
    /// `∂²ℓ/∂t∂q`.
    pub tq: [R; N],
    /// `∂²ℓ/∂t∂u`.
    pub tu: [R; U],
    /// `∂²ℓ/∂t²`.
    pub tt: R,
}

impl<R: Real, const N: usize, const U: usize> InTime<R, N, U> {
    #[inline(always)]
    pub(super) fn zero() -> Self {
        let zero = R::zeroed();
        Self {
            velocity: [zero; N],
            cost: zero,
            tq: [zero; N],
            tu: [zero; U],
            tt: zero,
        }
    }
}

/// A problem with `velocity`, at one stage.
///
/// A [`Point`]'s `k` holds the time. Kernels leave structural zeros unwritten.
#[doc(hidden)]
pub trait ContinuousModel<const N: usize, const U: usize, const L: bool = false>:
    ControlModel<N, U, L>
{
    /// Where `∂²ℓ/∂q²` can be other than zero, with `ℓ = C - P·f + ν·g`.
    const QQ: &'static [[bool; N]; N];
    /// Where `∂²ℓ/∂u∂q` can be other than zero.
    const UQ: &'static [[bool; N]; U];
    /// The states in groups. The velocity of each needs only its own group and earlier ones.
    const BLOCKS: &'static [&'static [usize]];
    /// If no state feeds back on itself, the length of the longest chain of them.
    const DEPTH: Option<usize>;
    /// What keeps the model from having derivatives in the time.
    const OPAQUE_TIME: Option<&'static str> = None;

    /// The elementary functions that the derivatives need of the values.
    type Shared<R: Real>: List<R>;

    /// `f`.
    fn velocity<R: Real>(bound: &Bound<'_, Self>, at: &Point<R, N, U>, velocity: &mut [R; N]);

    /// `f` and `∂f/∂q`.
    fn linearise<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        velocity: &mut [R; N],
        velocity_q: &mut [[R; N]; N],
    );

    /// `C` and `g`.
    fn cost<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        shared: &mut Self::Shared<R>,
        cost: &mut R,
        constraints: &mut Self::Constraints<R>,
    );

    /// The first derivatives of `f`, `C` and `g`.
    fn slopes<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        shared: &Self::Shared<R>,
        velocity_q: &mut [[R; N]; N],
        velocity_u: &mut [[R; U]; N],
        cost: &mut ([R; N], [R; U]),
        constraints: &mut Self::Constraints<([R; N], [R; U])>,
    );

    /// The second derivatives of `ℓ`.
    fn curvature<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        shared: &Self::Shared<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut StageHessian<R, N, U>,
    );

    /// [`curvature`](Self::curvature) without the inequalities and equalities, for a stage where they
    /// need not be defined and `nu` is zero for them. The macro supplies it if a model has some, and
    /// a held scheme.
    #[inline(always)]
    fn unconstrained_curvature<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        shared: &Self::Shared<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut StageHessian<R, N, U>,
    ) {
        Self::curvature(bound, at, shared, p, nu, out);
    }

    /// The derivatives in the time, without the inequalities and equalities. `rows` gets `∂g/∂t`.
    #[inline(always)]
    fn in_time<R: Real>(
        _bound: &Bound<'_, Self>,
        _at: &Point<R, N, U>,
        _shared: &Self::Shared<R>,
        _p: &[R; N],
        _nu: &Self::Constraints<R>,
        _out: &mut InTime<R, N, U>,
        _rows: &mut Self::Constraints<R>,
    ) {
    }

    /// Those of the inequalities and equalities alone, with which `nu` and `rows` begin.
    #[inline(always)]
    fn constraints_in_time<R: Real>(
        _bound: &Bound<'_, Self>,
        _at: &Point<R, N, U>,
        _nu: &[R],
        _out: &mut InTime<R, N, U>,
        _rows: &mut [R],
    ) {
    }
}

/// Entry `I` of a problem's `schemes(...)`, which has `S` stages.
#[doc(hidden)]
pub trait StageCoefficients<const S: usize, const I: usize, const L: bool = false> {
    /// The scheme. Its weights are positive, unless it is held.
    const COEFFICIENTS: &'static Coefficients;
    /// `a = A M⁻¹`.
    const RUNGE_KUTTA: &'static [[f64; S]; S];
    /// The share of `h Vʲ` in the step's [`bend`](crate::control::ControlKernels::bend).
    const BEND: &'static [f64; S];
    /// Whether the stages share one control, and have no constraints of their own.
    const HELD: bool;
    /// Whether this is the classical Runge–Kutta method.
    const RK4: bool;
    /// The stages that have state bounds of their own: none that is one of the step's ends.
    const BOUNDED: &'static [usize];

    /// One entry for each row of a step. `rows.rs` has their order.
    type StepConstraints<T: Copy + Send + Sync>: List<T>;

    /// The stage velocities `V = M w` end to end, and then the model's `Shared` at each stage.
    type Solved<R: Real>: List<R>;

    /// The first stage that is not `q` itself.
    const FIRST: usize = zeros_from(&Self::RUNGE_KUTTA[0], 0) as usize;

    /// Whether each stage needs only earlier ones.
    const EXPLICIT: bool = {
        let mut i = 0;
        while i < S && zeros_from(&Self::RUNGE_KUTTA[i], i) {
            i += 1;
        }
        i == S
    };
}

const fn zeros_from(row: &[f64], mut j: usize) -> bool {
    while j < row.len() && row[j] == 0.0 {
        j += 1;
    }
    j == row.len()
}
