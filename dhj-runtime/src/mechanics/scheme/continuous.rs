//! Hamilton's equations `q̇ = V(t, q, p)`, `ṗ = F(t, q, p)` of a Hamiltonian or a Lagrangian.

use super::momentum::Momentum;
use crate::error::StepFailure;
use crate::mechanics::{AllDerivatives, Formula};
use crate::numeric::{Real, lu};
use crate::parameters::Bound;

/// The speed at which a mass matrix is tested for singularity.
const PROBE_VELOCITY: f64 = 1e-3;

/// What the macro found in the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    /// `V = W p` with a constant `W`, and `F` does not depend on `p`.
    Mechanical,
    /// `V` does not depend on `q`, nor `F` on `p`.
    Separable,
    /// Anything else with formulas for `V` and `F`.
    General,
    /// A Lagrangian whose `V` takes Newton's method.
    Legendre,
}

/// The kernels of a continuous system. The macros implement those that its structure has.
#[allow(unused_variables)]
#[doc(hidden)]
pub trait Continuous<const N: usize>: Formula<N> {
    /// Which kernels there are.
    const STRUCTURE: Structure;
    /// Whether the [`Formula`] is `L(q, v)` and not `H(q, p)`.
    const LAGRANGIAN: bool;
    /// The operations in `V` and `F`.
    const FIELD_OPERATIONS: usize;
    /// Whether `F` includes an applied force.
    const FORCED: bool;
    /// Whether the motion keeps its energy: nothing changes with time, and no force does work.
    const CONSERVATIVE: bool;
    /// The number of constraints, which is at most `N`.
    const CONSTRAINTS: usize = 0;
    /// How many of them, from the first, are holonomic.
    const HOLONOMIC: usize = 0;

    /// `V`, if the system is separable.
    fn velocity<R: Real>(bound: &Bound<'_, Self>, t: R, p: &[R; N], velocity: &mut [R; N]) {}

    /// `F`, if the system is separable.
    fn force<R: Real>(bound: &Bound<'_, Self>, t: R, q: &[R; N], force: &mut [R; N]) {}

    /// `D₂L(q, v) - p` and the nonzeros of its Jacobian in `v`, for [`Structure::Legendre`].
    fn momentum<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        p: &[R; N],
        v: &[R; N],
        residual: &mut [R; N],
        jacobian: &mut [[R; N]; N],
    ) {
    }

    /// `F` in terms of the velocity, for [`Structure::Legendre`].
    fn force_at_velocity<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        v: &[R; N],
        force: &mut [R; N],
    ) {
    }

    /// The nonzero derivatives of the applied force in the formula's arguments, as `[row][column]`.
    fn force_jacobian<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        a: &[R; N],
        b: &[R; N],
        by_a: &mut [[R; N]; N],
        by_b: &mut [[R; N]; N],
    ) {
    }

    /// The holonomic constraints `g(t, q)`, and all constraints on the velocity, `c = B(t, q) v + b`.
    fn constraints<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        v: &[R; N],
        position: &mut [R; N],
        velocity: &mut [R; N],
    ) {
    }

    /// The nonzeros of `B`, as `[row][column]`.
    fn constraint_matrix<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        matrix: &mut [[R; N]; N],
    ) {
    }

    /// `Bᵀ impulse`.
    fn reaction<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        impulse: &[R; N],
        reaction: &mut [R; N],
    ) {
    }

    /// The nonzero derivatives in `q` of `c` and of `Bᵀ impulse`, as `[row][column]`.
    fn constraint_jacobians<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        v: &[R; N],
        impulse: &[R; N],
        of_velocity: &mut [[R; N]; N],
        of_reaction: &mut [[R; N]; N],
    ) {
    }

    /// `V` and `F`.
    #[inline(always)]
    fn field<R: Real>(
        bound: &Bound<'_, Self>,
        t: R,
        q: &[R; N],
        p: &[R; N],
        velocity: &mut [R; N],
        force: &mut [R; N],
    ) {
        if const { matches!(Self::STRUCTURE, Structure::Legendre) } {
            R::outline(
                #[inline(always)]
                || Momentum { bound, t, q, p }.field(velocity, force),
            );
        } else {
            Self::velocity(bound, t, p, velocity);
            Self::force(bound, t, q, force);
        }
    }
}

/// Why the steps of `M` have no generating function, if they have none.
pub(super) const fn not_generated<M: Continuous<N>, const N: usize>() -> Option<StepFailure> {
    let role = match (M::FORCED, M::CONSTRAINTS) {
        (_, count) if count > M::HOLONOMIC => "nonholonomic",
        (true, _) => "force",
        (false, 1..) => "holonomic",
        (false, 0) => return None,
    };
    Some(StepFailure::NoGeneratingFunction { role })
}

/// `failure`, unless the true cause is a Lagrangian whose mass matrix is singular at `q`.
#[cold]
#[inline(never)]
pub(super) fn diagnose<M: Continuous<N>, const N: usize>(
    model: &M,
    t: f64,
    q: [f64; N],
    failure: StepFailure,
) -> StepFailure {
    if !M::LAGRANGIAN {
        return failure;
    }
    // Not at rest, where a regular Lagrangian may be singular by accident.
    let velocity = core::array::from_fn(|i| PROBE_VELOCITY / (i + 1) as f64);
    let mut all = AllDerivatives::ZERO;
    all.fill(&Bound::unchecked(model), t, &q, &velocity);
    if all.finite() && !lu::is_regular(&mut all.hessian.d22.data.0) {
        StepFailure::Degenerate
    } else {
        failure
    }
}
