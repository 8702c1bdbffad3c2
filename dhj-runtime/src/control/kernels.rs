//! The kernels of a control problem, in lanes.

use super::Columns;
use crate::error::{ControlFailure, StepFailure};
use crate::numeric::Real;

/// An array whose length only the model knows.
#[doc(hidden)]
pub trait List<T>: Copy + Send + Sync + AsRef<[T]> + AsMut<[T]> {
    /// The length.
    const LEN: usize;
    /// `value` in every entry.
    fn filled(value: T) -> Self;
}

impl<T: Copy + Send + Sync, const LEN: usize> List<T> for [T; LEN] {
    const LEN: usize = LEN;
    #[inline(always)]
    fn filled(value: T) -> Self {
        [value; LEN]
    }
}

/// The most entries that a disturbance may have.
pub const MOST_DISTURBANCES: usize = 4;

/// Where a kernel is evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Point<R, const N: usize, const M: usize> {
    /// The step's index. Every lane, even an unused one, holds a real step of the problem.
    pub k: R,
    /// The state.
    pub q: [R; N],
    /// The control.
    pub u: [R; M],
    /// The disturbance, of which a kernel reads [`ControlKernels::DISTURBANCES`] entries.
    pub w: [R; MOST_DISTURBANCES],
}

impl<R: Real, const N: usize, const M: usize> Point<R, N, M> {
    /// With no disturbance.
    #[inline(always)]
    pub fn new(k: R, q: [R; N], u: [R; M]) -> Self {
        let w = [R::zeroed(); MOST_DISTURBANCES];
        Self { k, q, u, w }
    }
}

/// `f_d` and `C_d`.
#[derive(Clone, Copy, Debug)]
pub struct Values<R, const N: usize> {
    /// `f_d(q, u)`.
    pub next: [R; N],
    /// `C_d(q, u)`.
    pub cost: R,
}

/// First derivatives of `f_d` and `C_d`, and second ones of `ℓ = C_d - p·f_d + ν·g`.
///
/// With no constraints `g`, `ℓ` is minus the control Hamiltonian. Matrices are `[row][column]`,
/// and symmetric ones are whole. Kernels leave structural zeros unwritten: start from zeros.
#[derive(Clone, Copy, Debug)]
pub struct Derivatives<R, const N: usize, const M: usize> {
    /// `∂f_d/∂q`.
    pub next_q: [[R; N]; N],
    /// `∂C_d/∂q`.
    pub cost_q: [R; N],
    /// `∂²ℓ/∂q²`.
    pub qq: [[R; N]; N],
    /// `∂²ℓ/∂u∂q`.
    pub uq: [[R; N]; M],
    /// The derivatives in the control alone.
    pub control: ControlDerivatives<R, N, M>,
}

/// The part of [`Derivatives`] that is in the control alone.
#[derive(Clone, Copy, Debug)]
pub struct ControlDerivatives<R, const N: usize, const M: usize> {
    /// `∂f_d/∂u`.
    pub next_u: [[R; M]; N],
    /// `∂C_d/∂u`.
    pub cost_u: [R; M],
    /// `∂²ℓ/∂u²`.
    pub uu: [[R; M]; M],
}

/// The terminal cost `Φ` with its gradient, and the Hessian of `Φ + ν·g`.
#[derive(Clone, Copy, Debug)]
pub struct Terminal<R, const N: usize> {
    /// `Φ(q)`.
    pub cost: R,
    /// `DΦ(q)`.
    pub gradient: [R; N],
    /// `D²(Φ + ν·g)(q)`.
    pub hessian: [[R; N]; N],
}

impl<R: Real, const N: usize, const M: usize> Derivatives<R, N, M> {
    /// All zeros.
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = R::zeroed();
        Self {
            next_q: [[zero; N]; N],
            cost_q: [zero; N],
            qq: [[zero; N]; N],
            uq: [[zero; N]; M],
            control: ControlDerivatives::zero(),
        }
    }
}

impl<R: Real, const N: usize, const M: usize> ControlDerivatives<R, N, M> {
    /// All zeros.
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = R::zeroed();
        Self {
            next_u: [[zero; M]; N],
            cost_u: [zero; M],
            uu: [[zero; M]; M],
        }
    }
}

impl<R: Real, const N: usize> Terminal<R, N> {
    /// All zeros.
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = R::zeroed();
        Self {
            cost: zero,
            gradient: [zero; N],
            hessian: [[zero; N]; N],
        }
    }
}

/// A control problem with its parameters read and checked.
///
/// A lane that cannot be evaluated comes back non-finite. No kernel allocates or panics.
#[doc(hidden)]
pub trait ControlKernels<const N: usize, const M: usize> {
    /// The operations in the largest kernel.
    const OPERATIONS: usize;
    /// How many internal-stage controls `u` holds, end to end; 1 for a discrete problem, and
    /// under `hold`.
    const STAGES: usize;
    /// Whether nothing depends on `k`.
    const AUTONOMOUS: bool;
    /// Whether [`values`](Self::values) iterates.
    const IMPLICIT: bool = false;
    /// Whether there is a [`hamiltonian`](Self::hamiltonian).
    const IN_COLUMNS: bool = false;
    /// The length of the user's `w`.
    const DISTURBANCES: usize = 0;
    /// Whether there is a [`target`](Self::target).
    const TARGET: bool = false;
    /// Whether this is a scheme of a problem with `velocity`.
    const CONTINUOUS: bool = false;
    /// Whether the user's dynamics, cost and constraints are all affine in `u`, with no branch on
    /// it. A scheme's step need not be.
    const AFFINE_IN_CONTROL: bool = false;
    /// Likewise in `w`.
    const AFFINE_IN_DISTURBANCE: bool = false;
    /// Whether they are affine in `u`, but for a cost that may be quadratic.
    const QUADRATIC_IN_CONTROL: bool = false;
    /// `equalities` or `boundary_conditions`, if the model has one: only the planner honours them.
    const PLANNER_ONLY: Option<&'static str> = None;
    /// Where `∂f_d/∂q` can be other than zero.
    const NEXT_Q: [[bool; N]; N];
    /// Where `∂f_d/∂u` can be other than zero.
    const NEXT_U: [[bool; M]; N];

    /// One entry for each path constraint `g(q, u) ≤ 0`. A scheme lists the user's constraints at
    /// each stage, then the state bounds at each inner stage. Under `hold` there are only the
    /// user's, at the start of the step.
    type Constraints<T: Copy + Send + Sync>: List<T>;
    /// One entry for each terminal constraint `g(q) ≤ 0`.
    type TerminalConstraints<T: Copy + Send + Sync>: List<T>;
    /// What `values` leaves for the derivatives: a scheme's solved stages, for which zeros are a
    /// cold start, or a discrete problem's elementary functions.
    type Stages<R: Real>: List<R>;

    /// The bounds on `u`, as the user gave them: unchecked, and infinite if there are none.
    fn control_bounds(&self) -> [(f64, f64); M];

    /// The bounds on `q`, likewise.
    fn state_bounds(&self) -> [(f64, f64); N];

    /// The bounds on `w`, likewise. Entries past [`DISTURBANCES`](Self::DISTURBANCES) are infinite.
    #[inline(always)]
    fn disturbance_bounds(&self) -> [(f64, f64); MOST_DISTURBANCES] {
        [(f64::NEG_INFINITY, f64::INFINITY); MOST_DISTURBANCES]
    }

    /// The target function, at most zero inside the target set; infinite if there is none. For a
    /// scheme the step's index `k` may be fractional: the time is `t0 + k h`.
    #[inline(always)]
    fn target<R: Real>(&self, _k: R, _q: &[R; N]) -> R {
        R::splat(f64::INFINITY)
    }

    /// The gradient of [`target`](Self::target) in `q`.
    #[inline(always)]
    fn target_gradient<R: Real>(&self, _k: R, _q: &[R; N]) -> [R; N] {
        [R::zeroed(); N]
    }

    /// The path within the step is about `q + s (next - q) - s (1 - s) bend`, for `s` in [0, 1].
    /// `stages` and `next` are from [`values`](Self::values). It is zero for a discrete problem.
    #[inline(always)]
    fn bend<R: Real>(
        &self,
        _at: &Point<R, N, M>,
        _stages: &Self::Stages<R>,
        _next: &[R; N],
    ) -> [R; N] {
        [R::zeroed(); N]
    }

    /// What path constraint `index` is. `None` stands for an infinite state bound: that
    /// constraint is the constant -1, and a solver may skip it.
    fn constraint(&self, index: usize) -> Option<crate::error::Constraint>;

    /// See [`ControlProblem::broken_step`](super::ControlProblem::broken_step).
    fn broken_step(&self, k: i64) -> Option<StepFailure>;

    /// `f_d`, `C_d` and `g`. `stages` comes in as a guess and goes out solved.
    fn values<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &mut Self::Stages<R>,
        constraints: &mut Self::Constraints<R>,
    ) -> Values<R, N>;

    /// All derivatives, for the costate `p = p_{k+1}` and multipliers `nu`. `stages` is what
    /// [`values`](Self::values) left at this point. `constraints` gets `(∂g/∂q, ∂g/∂u)`.
    fn derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        constraints: &mut Self::Constraints<([R; N], [R; M])>,
    );

    /// As [`derivatives`](Self::derivatives), in the control alone.
    fn control_derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut ControlDerivatives<R, N, M>,
        constraints: &mut Self::Constraints<[R; M]>,
    );

    /// `Ĥ` with its derivatives at the one point that fills four lanes, each of which takes a column.
    /// `units[j]` is 1 in lane `j` and 0 in the others.
    fn hamiltonian<R: Real>(
        &self,
        _at: &Point<R, N, M>,
        _p: &[R; N],
        _units: &[R; 4],
        _out: &mut Columns<R, N, M>,
    ) {
    }

    /// The terminal cost, zero if there is none, and each terminal constraint with its gradient.
    /// Structural zeros are left unwritten.
    fn terminal<R: Real>(
        &self,
        q: &[R; N],
        nu: &Self::TerminalConstraints<R>,
        out: &mut Terminal<R, N>,
        constraints: &mut Self::TerminalConstraints<(R, [R; N])>,
    );
}

/// For a solver that would otherwise ignore `equalities` and `boundary_conditions`.
pub(crate) fn refuse_equalities<K: ControlKernels<N, M>, const N: usize, const M: usize>(
    _kernels: &K,
) -> Result<(), StepFailure> {
    match K::PLANNER_ONLY {
        Some(function) => Err(ControlFailure::PlannerOnly { function }.into()),
        None => Ok(()),
    }
}
