//! The kernels of a control problem, in lanes.

use super::Columns;
use crate::numeric::Real;

/// An array whose length only the model knows.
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

/// Where a kernel is evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Point<R, const N: usize, const M: usize> {
    /// The step's index. Every lane, even an unused one, holds a real step of the problem.
    pub k: R,
    /// The state.
    pub q: [R; N],
    /// The control.
    pub u: [R; M],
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
pub trait ControlKernels<const N: usize, const M: usize> {
    /// The operations in the largest kernel.
    const OPERATIONS: usize;
    /// How many internal-stage controls `u` holds, end to end; 1 for a discrete problem.
    const STAGES: usize;
    /// Whether nothing depends on `k`.
    const AUTONOMOUS: bool;
    /// Whether [`values`](Self::values) iterates.
    const IMPLICIT: bool = false;
    /// Whether there is a [`hamiltonian`](Self::hamiltonian).
    const IN_COLUMNS: bool = false;
    /// Where `∂f_d/∂q` can be other than zero.
    const NEXT_Q: [[bool; N]; N];
    /// Where `∂f_d/∂u` can be other than zero.
    const NEXT_U: [[bool; M]; N];

    /// One entry for each path constraint `g(q, u) ≤ 0`. A scheme lists the user's constraints at
    /// each stage, then the state bounds at each inner stage.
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

    /// What path constraint `index` is. `None` stands for an infinite state bound: that
    /// constraint is the constant -1, and a solver may skip it.
    fn constraint(&self, index: usize) -> Option<crate::error::Constraint>;

    /// See [`ControlProblem::broken_step`](super::ControlProblem::broken_step).
    fn broken_step(&self, k: i64) -> Option<crate::error::StepFailure>;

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
