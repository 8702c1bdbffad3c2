//! What the macro supplies for a continuous problem: kernels at one stage, and coefficients.

use crate::control::{ControlModel, List, Point};
use crate::numeric::Real;
use crate::parameters::Bound;
use crate::stages::Coefficients;

/// `∂²ℓ/∂q²`, `∂²ℓ/∂u∂q` and `∂²ℓ/∂u²`.
pub type StageHessian<R, const N: usize, const U: usize> = ([[R; N]; N], [[R; N]; U], [[R; U]; U]);

/// A problem with `velocity`, at one stage.
///
/// A [`Point`]'s `k` holds the time. Kernels leave structural zeros unwritten.
pub trait ContinuousModel<const N: usize, const U: usize>: ControlModel<N, U> {
    /// Where `∂²ℓ/∂q²` can be other than zero, with `ℓ = C - P·f + ν·g`.
    const QQ: &'static [[bool; N]; N];
    /// Where `∂²ℓ/∂u∂q` can be other than zero.
    const UQ: &'static [[bool; N]; U];
    /// The states in groups. The velocity of each needs only its own group and earlier ones.
    const BLOCKS: &'static [&'static [usize]];
    /// If no state feeds back on itself, the length of the longest chain of them.
    const DEPTH: Option<usize>;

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

    /// The second derivatives of `C - P·f`, for a stage where `g` need not be defined. The macro
    /// supplies it if there are both constraints and a held scheme.
    #[inline(always)]
    fn unconstrained_curvature<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, U>,
        shared: &Self::Shared<R>,
        p: &[R; N],
        out: &mut StageHessian<R, N, U>,
    ) {
        Self::curvature(bound, at, shared, p, &List::filled(R::zeroed()), out);
    }
}

/// Entry `I` of a problem's `schemes(...)`, which has `S` stages.
pub trait StageCoefficients<const S: usize, const I: usize> {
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

    /// The user's constraints at each stage, then both bounds of each state at each of `BOUNDED`.
    /// It is empty if the scheme is held.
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
