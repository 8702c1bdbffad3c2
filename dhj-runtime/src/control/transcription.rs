//! A control problem as the planner sees it.

use super::{ControlKernels, Derivatives, List, Point};
use crate::error::{Constraint, ControlFailure, StepFailure};
use crate::numeric::Real;

/// What one entry `g` of a [`Transcription`]'s constraints stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Row {
    /// `g ≤ 0`. At the end, `Constraint::Path` numbers the terminal constraints.
    Inequality(Constraint),
    /// `g = 0`, for this entry of `equalities`.
    Equality(usize),
    /// An infinite state bound at a stage, which a solver skips.
    Unused,
    /// The constant 0. With the `pieces` rows that follow it, it adds their maximum to the cost.
    Kink {
        /// At least 1.
        pieces: usize,
    },
    /// One of those pieces.
    Piece,
}

/// The derivatives of a step in its size `h`, with `ℓ = C_d - p·f_d + ν·g`.
#[derive(Clone, Copy, Debug)]
pub struct InStepSize<R, const N: usize, const M: usize> {
    /// `∂f_d/∂h`.
    pub next: [R; N],
    /// `∂C_d/∂h`.
    pub cost: R,
    /// `∂²ℓ/∂h∂q`.
    pub hq: [R; N],
    /// `∂²ℓ/∂h∂u`.
    pub hu: [R; M],
    /// `∂²ℓ/∂h²`.
    pub hh: R,
}

impl<R: Real, const N: usize, const M: usize> InStepSize<R, N, M> {
    /// All zeros.
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = R::zeroed();
        Self {
            next: [zero; N],
            cost: zero,
            hq: [zero; N],
            hu: [zero; M],
            hh: zero,
        }
    }
}

/// A function of the start and the end, with its gradients in the two.
pub type BoundaryRow<const N: usize> = (f64, [[f64; N]; 2]);

/// A Hessian in the start and the end: block `[a][b]` has rows in the `a`th and columns in the `b`th.
pub type BoundaryHessian<const N: usize> = [[[[f64; N]; N]; 2]; 2];

/// Kernels whose cost is smooth, because its convex kinks are listed among the constraints.
///
/// The constraints of a step are the inequalities as [`ControlKernels::Constraints`] lists them, then
/// the [`EQUALITIES`](Self::EQUALITIES), then the [`KINK_ROWS`](Self::KINK_ROWS). The terminal
/// ones are the user's, then the [`TERMINAL_KINK_ROWS`](Self::TERMINAL_KINK_ROWS).
///
/// The defaults are those of a discrete problem that has only inequalities.
#[doc(hidden)]
pub trait Transcription<const N: usize, const M: usize>: ControlKernels<N, M> + Sized {
    /// How many of a step's rows are equalities: the user's at each stage, or once under `hold`.
    const EQUALITIES: usize = 0;
    /// How many of a step's rows are a [`Row::Kink`] or a [`Row::Piece`].
    const KINK_ROWS: usize = 0;
    /// Likewise at the end.
    const TERMINAL_KINK_ROWS: usize = 0;
    /// The components of the start that the boundary conditions read, in order.
    const BOUNDARY_START: &'static [usize] = &[];

    /// One entry for each boundary condition.
    type Boundary<T: Copy + Send + Sync>: List<T>;
    /// One entry for each field that `parameters(...)` names.
    type Parameters<T: Copy + Send + Sync>: List<T>;

    /// What row `index` of a step is.
    fn row(&self, index: usize) -> Row {
        self.constraint(index).map_or(Row::Unused, Row::Inequality)
    }

    /// What terminal row `index` is.
    fn terminal_row(&self, index: usize) -> Row {
        Row::Inequality(Constraint::Path(index))
    }

    /// The components of `q` and `u` on which row `index` of a step can depend, be it only through
    /// a branch, and whether it can depend on the step size.
    fn reads(&self, _index: usize) -> ([bool; N], [bool; M], bool) {
        ([true; N], [true; M], false)
    }

    /// Likewise for a component of `f_d`.
    fn next_reads(&self, _index: usize) -> ([bool; N], [bool; M], bool) {
        ([true; N], [true; M], false)
    }

    /// The boundary conditions `b`, and the Hessian of `ν·b`. Structural zeros are left unwritten.
    fn boundary(
        &self,
        _ends: &[[f64; N]; 2],
        _nu: &Self::Boundary<f64>,
        _rows: &mut Self::Boundary<BoundaryRow<N>>,
        _hessian: &mut BoundaryHessian<N>,
    ) {
    }

    /// A scheme's `h`; `None` for a discrete problem.
    fn step_size(&self) -> Option<f64> {
        None
    }

    /// The same scheme with step size `h`, whose step 0 starts when step `first` of this one does.
    ///
    /// It fails for a discrete problem, for an `h` that is not positive, and for a model that
    /// cannot be differentiated in time.
    fn resized(&self, _first: i64, _h: f64) -> Result<Self, StepFailure> {
        Err(ControlFailure::NoStepSize.into())
    }

    /// As [`ControlKernels::derivatives`], and in the step size too, of which the times of the
    /// stages are functions. `rows_h` gets `∂g/∂h`.
    #[inline(always)]
    #[expect(
        clippy::too_many_arguments,
        reason = "those of `derivatives`, and two results"
    )]
    fn derivatives_with_step_size<R: Real>(
        &self,
        at: &Point<R, N, M>,
        stages: &Self::Stages<R>,
        p: &[R; N],
        nu: &Self::Constraints<R>,
        out: &mut Derivatives<R, N, M>,
        constraints: &mut Self::Constraints<([R; N], [R; M])>,
        in_h: &mut InStepSize<R, N, M>,
        rows_h: &mut Self::Constraints<R>,
    ) {
        self.derivatives(at, stages, p, nu, out, constraints);
        (*in_h, *rows_h) = (InStepSize::zero(), List::filled(R::zeroed()));
    }

    /// An estimate of the exact flow over the step, less `next`, from two half steps under the same
    /// control. `stages` and `next` are from [`ControlKernels::values`]. It is zero for a discrete problem.
    #[inline(always)]
    fn local_error<R: Real>(
        &self,
        _at: &Point<R, N, M>,
        _stages: &Self::Stages<R>,
        _next: &[R; N],
    ) -> [R; N] {
        [R::zeroed(); N]
    }

    /// The gradient of `ℓ = C_d - p·f_d + ν·g` in the parameters. No bound depends on one.
    #[inline(always)]
    fn parameter_slopes<R: Real>(
        &self,
        _at: &Point<R, N, M>,
        _stages: &Self::Stages<R>,
        _p: &[R; N],
        _nu: &Self::Constraints<R>,
    ) -> Self::Parameters<R> {
        List::filled(R::zeroed())
    }

    /// That of the terminal cost, plus the terminal rows and the boundary conditions, each times its
    /// multiplier.
    fn terminal_parameter_slopes(
        &self,
        _ends: &[[f64; N]; 2],
        _terminal_nu: &Self::TerminalConstraints<f64>,
        _boundary_nu: &Self::Boundary<f64>,
    ) -> Self::Parameters<f64> {
        List::filled(0.0)
    }
}
