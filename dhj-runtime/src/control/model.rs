//! What `#[control_problem]` implements on a model. Kernels leave structural zeros unwritten.

use super::rows::{Rows, ends};
use super::{
    Columns, ControlDerivatives, ControlKernels, Derivatives, List, MOST_DISTURBANCES, Point, Row,
    Terminal, Transcription, Values,
};
use crate::error::{Constraint, StepFailure};
use crate::numeric::Real;
use crate::parameters::{Bound, Parameters, broken_at};

/// What discrete and continuous problems with `N` states and `U` controls have in common.
///
/// A model with equalities, or with kinks in its costs, implements this and the traits that build on
/// it a second time, with `L` true. That is the lifted form, which only the planner uses.
#[doc(hidden)]
pub trait ControlModel<const N: usize, const U: usize, const L: bool = false>: Parameters {
    /// The operations in the largest kernel.
    const OPERATIONS: usize;
    /// Whether nothing depends on the index or the time.
    const AUTONOMOUS: bool;
    /// See [`ControlKernels::DISTURBANCES`].
    const DISTURBANCES: usize;
    /// See [`ControlKernels::TARGET`].
    const TARGET: bool = false;
    /// See [`ControlKernels::AFFINE_IN_CONTROL`].
    const AFFINE_IN_CONTROL: bool;
    /// See [`ControlKernels::QUADRATIC_IN_CONTROL`].
    const QUADRATIC_IN_CONTROL: bool;
    /// See [`ControlKernels::AFFINE_IN_DISTURBANCE`].
    const AFFINE_IN_DISTURBANCE: bool;
    /// Where the derivative of `next` or `velocity` in `q` can be other than zero.
    const DYNAMICS_Q: &'static [[bool; N]; N];
    /// Likewise in `u`.
    const DYNAMICS_U: &'static [[bool; U]; N];
    /// See [`ControlKernels::PLANNER_ONLY`].
    const PLANNER_ONLY: Option<&'static str> = None;
    /// For each component of the dynamics and then each row, a digit for each of `q`, `u` and the
    /// clock: 1 if it can depend on that.
    const READS: &'static [u8];
    /// How many rows are the user's equalities.
    const EQUALITIES: usize = 0;
    /// The rows that hold the kinks of the running cost.
    const KINKS: &'static [Row] = &[];
    /// How many of those, from the first, belong to kinks that read neither `q` nor the clock.
    const CONTROL_KINK_ROWS: usize = 0;
    /// The rows that hold the kinks of the terminal cost.
    const TERMINAL_KINKS: &'static [Row] = &[];
    /// See [`Transcription::BOUNDARY_START`].
    const BOUNDARY_START: &'static [usize] = &[];

    /// The rows: the user's path constraints, then the equalities, then [`KINKS`](Self::KINKS).
    type Constraints<T: Copy + Send + Sync>: List<T>;
    /// The terminal constraints, then [`TERMINAL_KINKS`](Self::TERMINAL_KINKS).
    type TerminalConstraints<T: Copy + Send + Sync>: List<T>;
    /// One entry for each boundary condition.
    type Boundary<T: Copy + Send + Sync>: List<T>;
    /// See [`Transcription::Parameters`].
    type NamedParameters<T: Copy + Send + Sync>: List<T>;

    /// The bounds on `u`, as the user gave them.
    fn control_limits(_model: &Self) -> [(f64, f64); U] {
        [(f64::NEG_INFINITY, f64::INFINITY); U]
    }

    /// The bounds on `q`, likewise.
    fn state_limits(_model: &Self) -> [(f64, f64); N] {
        [(f64::NEG_INFINITY, f64::INFINITY); N]
    }

    /// See [`ControlKernels::disturbance_bounds`].
    #[inline(always)]
    fn disturbance_limits(_model: &Self) -> [(f64, f64); MOST_DISTURBANCES] {
        [(f64::NEG_INFINITY, f64::INFINITY); MOST_DISTURBANCES]
    }

    /// The target function, if there is one. `clock` is the index, or with `velocity` the time.
    #[inline(always)]
    fn target<R: Real>(_bound: &Bound<'_, Self>, _clock: R, _q: &[R; N], _out: &mut R) {}

    /// Its gradient in `q`.
    #[inline(always)]
    fn target_gradient<R: Real>(
        _bound: &Bound<'_, Self>,
        _clock: R,
        _q: &[R; N],
        _out: &mut [R; N],
    ) {
    }

    /// See [`Transcription::boundary`].
    #[inline(always)]
    fn boundary<R: Real>(
        _bound: &Bound<'_, Self>,
        _ends: &[[R; N]; 2],
        _nu: &Self::Boundary<R>,
        _rows: &mut Self::Boundary<(R, [[R; N]; 2])>,
        _hessian: &mut [[[[R; N]; N]; 2]; 2],
    ) {
    }

    /// The gradient in the parameters of `ℓ`, without the inequalities and equalities.
    #[inline(always)]
    fn parameter_slopes<R: Real>(
        _bound: &Bound<'_, Self>,
        _at: &Point<R, N, U>,
        _p: &[R; N],
        _nu: &[R],
        _out: &mut Self::NamedParameters<R>,
    ) {
    }

    /// That of the inequalities and equalities alone, with which `nu` begins.
    #[inline(always)]
    fn constraint_parameter_slopes<R: Real>(
        _bound: &Bound<'_, Self>,
        _at: &Point<R, N, U>,
        _nu: &[R],
        _out: &mut Self::NamedParameters<R>,
    ) {
    }

    /// See [`Transcription::terminal_parameter_slopes`].
    #[inline(always)]
    fn terminal_parameter_slopes<R: Real>(
        _bound: &Bound<'_, Self>,
        _ends: &[[R; N]; 2],
        _nu: &[R],
        _boundary_nu: &[R],
        _out: &mut Self::NamedParameters<R>,
    ) {
    }

    /// See [`ControlKernels::terminal`].
    fn terminal<R: Real>(
        bound: &Bound<'_, Self>,
        q: &[R; N],
        nu: &Self::TerminalConstraints<R>,
        out: &mut Terminal<R, N>,
        constraints: &mut Self::TerminalConstraints<(R, [R; N])>,
    );
}

/// A matrix that is true at `entries`, each a row and a column.
pub const fn pattern<const ROWS: usize, const COLUMNS: usize>(
    mut entries: &[(usize, usize)],
) -> [[bool; COLUMNS]; ROWS] {
    let mut pattern = [[false; COLUMNS]; ROWS];
    while let [(row, column), rest @ ..] = entries {
        pattern[*row][*column] = true;
        entries = rest;
    }
    pattern
}

/// A problem with `next`. The methods are those of [`ControlKernels`].
#[doc(hidden)]
pub trait DiscreteModel<const N: usize, const M: usize, const L: bool = false>:
    ControlModel<N, M, L>
{
    /// Whether there is a [`hamiltonian`](Self::hamiltonian).
    const IN_COLUMNS: bool = false;

    /// The elementary functions that the derivatives need of the values.
    type Shared<R: Real>: List<R>;

    /// `f_d`, `C_d` and `g`.
    fn values<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, M>,
        shared: &mut Self::Shared<R>,
        out: &mut Values<R, N>,
        constraints: &mut Self::Constraints<R>,
    );

    /// `Ĥ` with its derivatives, a column in each lane.
    fn hamiltonian<R: Real>(
        _bound: &Bound<'_, Self>,
        _at: &Point<R, N, M>,
        _p: &[R; N],
        _units: &[R; 4],
        _out: &mut Columns<R, N, M>,
    ) {
    }

    /// All derivatives.
    fn derivatives<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, M>,
        shared: &Self::Shared<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        constraints: &mut Self::Constraints<([R; N], [R; M])>,
    );

    /// The derivatives in the control alone.
    fn control_derivatives<R: Real>(
        bound: &Bound<'_, Self>,
        at: &Point<R, N, M>,
        shared: &Self::Shared<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut ControlDerivatives<R, N, M>,
        constraints: &mut Self::Constraints<[R; M]>,
    );
}

/// The [`ControlKernels`] of a [`DiscreteModel`].
pub struct DiscreteKernels<'a, K: Parameters, const L: bool = false>(Bound<'a, K>);

impl<'a, K: Parameters, const L: bool> DiscreteKernels<'a, K, L> {
    /// Reads and checks the parameters.
    #[inline]
    pub fn new(model: &'a K) -> Result<Self, StepFailure> {
        Ok(Self(Bound::new(model)?))
    }
}

impl<K: DiscreteModel<N, M, L>, const N: usize, const M: usize, const L: bool> ControlKernels<N, M>
    for DiscreteKernels<'_, K, L>
{
    const OPERATIONS: usize = K::OPERATIONS;
    const STAGES: usize = 1;
    const AUTONOMOUS: bool = K::AUTONOMOUS;
    const IN_COLUMNS: bool = K::IN_COLUMNS;
    const DISTURBANCES: usize = K::DISTURBANCES;
    const TARGET: bool = K::TARGET;
    const AFFINE_IN_CONTROL: bool = K::AFFINE_IN_CONTROL;
    const QUADRATIC_IN_CONTROL: bool = K::QUADRATIC_IN_CONTROL;
    const AFFINE_IN_DISTURBANCE: bool = K::AFFINE_IN_DISTURBANCE;
    const PLANNER_ONLY: Option<&'static str> = K::PLANNER_ONLY;
    const NEXT_Q: [[bool; N]; N] = *K::DYNAMICS_Q;
    const NEXT_U: [[bool; M]; N] = *K::DYNAMICS_U;

    type Constraints<T: Copy + Send + Sync> = K::Constraints<T>;
    type TerminalConstraints<T: Copy + Send + Sync> = K::TerminalConstraints<T>;
    type Stages<R: Real> = K::Shared<R>;

    fn control_bounds(&self) -> [(f64, f64); M] {
        K::control_limits(self.0.model)
    }

    fn state_bounds(&self) -> [(f64, f64); N] {
        K::state_limits(self.0.model)
    }

    #[inline(always)]
    fn disturbance_bounds(&self) -> [(f64, f64); MOST_DISTURBANCES] {
        K::disturbance_limits(self.0.model)
    }

    #[inline(always)]
    fn target<R: Real>(&self, k: R, q: &[R; N]) -> R {
        let mut value = R::splat(f64::INFINITY);
        K::target(&self.0, k, q, &mut value);
        value
    }

    #[inline(always)]
    fn target_gradient<R: Real>(&self, k: R, q: &[R; N]) -> [R; N] {
        let mut gradient = [R::zeroed(); N];
        K::target_gradient(&self.0, k, q, &mut gradient);
        gradient
    }

    fn constraint(&self, index: usize) -> Option<Constraint> {
        K::row(index).inequality()
    }

    fn broken_step(&self, k: i64) -> Option<StepFailure> {
        broken_at(self.0.model, [k as f64])
    }

    #[inline(always)]
    fn values<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &mut Self::Stages<R>,
        constraints: &mut Self::Constraints<R>,
    ) -> Values<R, N> {
        let mut out = Values {
            next: [R::zeroed(); N],
            cost: R::zeroed(),
        };
        constraints.as_mut().fill(R::zeroed());
        K::values(&self.0, at, stages, &mut out, constraints);
        out
    }

    #[inline(always)]
    fn derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        constraints: &mut Self::Constraints<([R; N], [R; M])>,
    ) {
        K::derivatives(&self.0, at, stages, p, nu, out, constraints);
    }

    #[inline(always)]
    fn control_derivatives<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut ControlDerivatives<R, N, M>,
        constraints: &mut Self::Constraints<[R; M]>,
    ) {
        K::control_derivatives(&self.0, at, stages, p, nu, out, constraints);
    }

    #[inline(always)]
    fn hamiltonian<R: Real>(
        &self,
        at: &Point<R, N, M>,
        p: &[R; N],
        units: &[R; 4],
        out: &mut Columns<R, N, M>,
    ) {
        K::hamiltonian(&self.0, at, p, units, out);
    }

    #[inline(always)]
    fn terminal<R: Real>(
        &self,
        q: &[R; N],
        nu: &Self::TerminalConstraints<R>,
        out: &mut Terminal<R, N>,
        constraints: &mut Self::TerminalConstraints<(R, [R; N])>,
    ) {
        K::terminal(&self.0, q, nu, out, constraints);
    }
}

impl<K: DiscreteModel<N, M, L>, const N: usize, const M: usize, const L: bool> Transcription<N, M>
    for DiscreteKernels<'_, K, L>
{
    const EQUALITIES: usize = K::EQUALITIES;
    const KINK_ROWS: usize = K::KINKS.len();

    ends!(0);

    fn row(&self, index: usize) -> Row {
        K::row(index)
    }

    fn reads(&self, index: usize) -> ([bool; N], [bool; M], bool) {
        let (q, u, _) = K::row_reads(index);
        (q, u, false)
    }

    fn next_reads(&self, index: usize) -> ([bool; N], [bool; M], bool) {
        let (q, u, _) = K::dynamics_reads(index);
        (q, u, false)
    }

    #[inline(always)]
    fn parameter_slopes<R: Real>(
        &self,
        at: &Point<R, N, M>,
        _stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
    ) -> Self::Parameters<R> {
        let (one, mut sum) = (R::splat(1.0), K::NamedParameters::filled(R::zeroed()));
        K::add_free_slopes(&self.0, at, (p, nu.as_ref()), one, sum.as_mut());
        K::add_imposed_slopes(&self.0, at, nu.as_ref(), one, sum.as_mut());
        sum
    }
}
